"""The command line's grammar."""

import argparse
import re
from typing import NoReturn

from zxtn import __version__
from zxtn.queries.compare import DEFAULT_TOLERANCE
from zxtn.runtime.budget import DEFAULT_TIMEOUT
from zxtn.runtime.errors import InputError

_STATUSES = "Exit status: 0 equivalent or computed, 1 different, 2 bad input or usage, 3 undecided or out of budget."
_BITS = "character i is qubit i (Qiskit prints the reverse)"
_FILE = "OpenQASM 2 or 3, .qc, .real or PyZX JSON; - reads standard input"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _qubits(text: str) -> list[int]:
    if not re.fullmatch(r"[0-9]{1,9}([, ]+[0-9]{1,9})*", text.strip()):
        raise argparse.ArgumentTypeError(f"expected numbers such as 2,0,1, not {text!r}")
    return [int(number) for number in re.findall(r"[0-9]+", text)]


def _add_params(parser: argparse.ArgumentParser) -> None:
    help_text = "bind a parameter, as in theta=pi/4; may be repeated"
    parser.add_argument("--param", action="append", default=[], metavar="NAME=VALUE", help=help_text)


def _add_budget(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--timeout", type=float, default=DEFAULT_TIMEOUT, metavar="S", help="seconds, or inf (default: %(default)g)")
    add("--memory", metavar="SIZE", help="working memory, such as 8G (default: half of what is free)")


def _add_query(parser: argparse.ArgumentParser) -> None:
    _add_budget(parser)
    _add_params(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run slices on this Dask scheduler's workers")
    parser.add_argument("--explain", action="store_true", help="show each stage and the plans considered")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _add_tolerance(parser: argparse.ArgumentParser) -> None:
    help_text = "the largest distance that counts as equivalent (default: %(default)g)"
    parser.add_argument("--tolerance", type=float, default=DEFAULT_TOLERANCE, metavar="D", help=help_text)


def _add_circuit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("circuit", metavar="CIRCUIT", help=_FILE)
    parser.add_argument("--input", metavar="BITS", help="the input's bits (default: zeros)")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="zxtn", description="How close are two quantum circuits?", epilog=_STATUSES)
    parser.add_argument("--version", action="version", version=f"zxtn {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, epilog=_STATUSES, allow_abbrev=False)

    compare = command("compare", "score two circuits by their Hilbert-Schmidt distance, with bounds")
    compare.add_argument("a", metavar="A", help=_FILE)
    compare.add_argument("b", metavar="B", help="the circuit to check against A")
    _add_tolerance(compare)
    _add_query(compare)
    roles = compare.add_argument_group("qubits", "Lists such as 2,0,1. A layout gives each logical qubit's wire.")
    for name, suffix in (("B", ""), ("A", "-a")):
        for side, verb in (("input", "start"), ("output", "end")):
            roles.add_argument(
                f"--{side}-layout{suffix}", type=_qubits, metavar="LIST", help=f"where qubits {verb} in {name}"
            )
    roles.add_argument("--ancillas", type=_qubits, default=[], metavar="LIST", help="logical qubits that start in 0")
    roles.add_argument("--garbage", type=_qubits, default=[], metavar="LIST", help="logical outputs that do not count")

    batch = command("batch", "compare many pairs, printing one JSON line for each")
    batch.add_argument(
        "pairs", metavar="LIST", help="a file, or -, with two paths a line: split by a tab, or else by spaces"
    )
    _add_tolerance(batch)
    _add_budget(batch)

    amplitude = command("amplitude", "compute <output|U|input>")
    plan = command("plan", "predict the time, memory and slices of an amplitude without computing it")
    for each, count in ((amplitude, "+"), (plan, "*")):
        _add_circuit(each)
        each.add_argument("outputs", nargs=count, metavar="OUTPUT_BITS", help=f"{_BITS}; several share their work")
        each.add_argument(
            "--exact", action="store_true", help="for Clifford+T: (a + bω + cω² + dω³) / √2^k in integers"
        )
        _add_query(each)
    amplitude.add_argument("--checkpoint", metavar="FILE", help="save progress here, and resume from it")

    probability = command("probability", "compute the chance of an outcome, with some qubits summed over")
    _add_circuit(probability)
    probability.add_argument("outcome", metavar="BITS", help=f"0, 1 or ? for each qubit; {_BITS}")
    _add_query(probability)

    draw = command("draw", "draw a diagram, or the residue of two circuits' miter, as SVG")
    convert = command("convert", "write a circuit as OpenQASM, or a circuit or diagram as PyZX JSON")
    for each in (draw, convert):
        each.add_argument("file", metavar="FILE", help=_FILE)
        each.add_argument("-o", "--output", metavar="OUT", help="the file to write (default: standard output)")
        _add_params(each)
    draw.add_argument("other", nargs="?", metavar="OTHER", help="a second circuit")
    convert.add_argument("--to", choices=("qasm3", "qasm2", "json"), help="default: json if OUT ends so, else qasm3")

    command("warm-up", "compile all kernels now, so that no later run waits for them")
    return parser
