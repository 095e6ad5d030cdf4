"""Races zxtn against its peers: python -m benchmarks.race --help."""

import argparse
import importlib.util
import json
import tempfile
from dataclasses import replace
from pathlib import Path

import zxtn
from benchmarks import report
from benchmarks.runner import run_tool
from benchmarks.tools import TOOLS, Row

_TINY = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[8];\n' + 6 * "".join(
    f"h q[{qubit}];\nt q[{qubit}];\ncx q[{qubit}],q[{(qubit + 1) % 8}];\n" for qubit in range(8)
)


def without_layout(path: str, width: int, target: Path) -> str:
    """A copy for the tools that know nothing of layouts: on logical qubits, with the final permutation as CNOTs."""
    circuit = zxtn.load(path)
    if circuit.input_layout is None and circuit.num_qubits == width:
        return path
    starts = [*(circuit.input_layout or ()), *(w for w in range(width) if w not in (circuit.input_layout or ()))]
    ends = [
        *(circuit.output_layout or starts),
        *(w for w in range(width) if w not in (circuit.output_layout or starts)),
    ]
    operations = [op._replace(qubits=tuple(map(starts.index, op.qubits))) for op in circuit.operations]
    plain = replace(circuit, num_qubits=width, operations=operations, input_layout=None, output_layout=None)
    places = list(map(starts.index, ends))
    for qubit in range(width):
        if (place := places[qubit]) != qubit:
            plain.append("cx", qubit, place).append("cx", place, qubit).append("cx", qubit, place)
            places[places.index(qubit)], places[qubit] = place, qubit
    target.write_text(zxtn.dumps(plain, "qasm2"))
    return str(target)


def read_rows(folder: Path, chosen: list[str], scratch: Path) -> list[Row]:
    files = [folder / name for name in ("pairs.json", "amplitudes.json")]
    rows = [row for file in files if file.exists() for row in json.loads(file.read_text())]
    rows = [row for row in rows if not chosen or {row["family"], row["name"]} & set(chosen)]
    for row in rows:
        row |= {key: str(folder / row[key]) for key in ("a", "b", "circuit") if key in row}
        if "a" in row:
            width = max(zxtn.load(row[side]).num_qubits for side in "ab")
            row |= {
                f"plain_{side}": without_layout(row[side], width, scratch / f"{row['name']}.plain-{side}.qasm")
                for side in "ab"
            }
    return rows


def tiny_rows(scratch: Path) -> list[Row]:
    """Problems on which each tool warms up."""
    (path := scratch / "tiny.qasm").write_text(_TINY)
    pair = dict.fromkeys(("a", "b", "plain_a", "plain_b"), str(path)) | {"distance": [0, 0], "want": "equivalent"}
    return [pair, {"circuit": str(path), "output": "0" * 8}]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chosen", nargs="*", help="families or names of rows (default: all)")
    parser.add_argument("--seed", type=int, default=0, help="for the generated problems")
    parser.add_argument("--folder", type=Path, help="take the problems from here instead")
    parser.add_argument("--timeout", type=float, default=10, help="seconds for each tool on each row")
    parser.add_argument("--peers", nargs="*", choices=list(TOOLS)[1:], default=list(TOOLS)[1:])
    parser.add_argument("--out", type=Path, default=Path("race"), help="writes OUT.md and OUT.png")
    options = parser.parse_args()
    for tool in options.peers:
        if missing := [
            module for module in TOOLS[tool].modules if not importlib.util.find_spec(module.partition(".")[0])
        ]:
            parser.error(f"{tool} needs {missing[0]}: see docs/benchmarks.md, or leave it out with --peers")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if options.folder is None:
            from benchmarks.problems import generate

            generate(scratch, options.seed)
        rows = read_rows(options.folder or scratch, options.chosen, scratch)
        if not rows:
            parser.error("no such rows")
        answers: report.Answers = {}
        for tool in ["zxtn", *options.peers]:
            for row, answer in run_tool(tool, rows, tiny_rows(scratch), options.timeout):
                answers.setdefault(tool, {})[row["name"]] = answer
                print(
                    f"{tool:17}{row['name']:38}{answer['seconds']:8.3f} s  {report.outcome(row, answer):13}{answer}",
                    flush=True,
                )
    rows = report.with_references(rows, answers)
    source = f"the folder {options.folder.name}" if options.folder else f"generated from seed {options.seed}"
    options.out.with_suffix(".md").write_text(report.markdown(rows, answers, options.timeout, source))
    report.plot(rows, answers, options.timeout, options.out.with_suffix(".png"))


if __name__ == "__main__":
    main()
