"""Score a circuit against its compiled form."""

from pathlib import Path

import zxtn

here = Path(__file__).parent
result = zxtn.compare(here / "qft.qasm", here / "qft-compiled.qasm")
print(result.verdict, f"with a distance of at most {result.distance_bounds[1]:.1e}")
