"""Find the one angle that a compiler got wrong."""

from pathlib import Path

import zxtn

here = Path(__file__).parent
result = zxtn.compare(here / "qft.qasm", here / "qft-faulty.qasm")
print(f"{result.verdict}: distance {result.distance:.4f}")
lines = (here / "qft-faulty.qasm").read_text().splitlines()
for number in result.differences[0].b_lines:
    print(f"line {number}: {lines[number - 1]}")
