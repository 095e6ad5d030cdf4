"""The line-based formats of reversible and Clifford+T benchmarks: `.qc` and RevLib's `.real`."""

import re
from collections.abc import Iterator

from zxtn.circuit.circuit import Circuit, Operation
from zxtn.circuit.gates import GATES
from zxtn.circuit.modifiers import Body
from zxtn.formats.text import shown
from zxtn.runtime import limits
from zxtn.runtime.errors import InputError

_QC_GATES = {"h": "h", "x": "x", "not": "x", "tof": "x", "cnot": "x", "y": "y", "z": "z", "zd": "z", "z*": "z"}
_QC_GATES |= {"s": "s", "p": "s", "s*": "sdg", "p*": "sdg", "t": "t", "t*": "tdg", "swap": "swap", "f": "swap"}
_QC_GATES |= {"cz": "z", "ccz": "z", "sd": "sdg", "td": "tdg"}
_REAL_GATES = {"t": "x", "f": "swap", "v": "sx", "v+": "sxdg", "h": "h", "x": "x", "y": "y", "z": "z"}
_REAL_LABELS = (".version", ".inputs", ".outputs", ".inputbus", ".outputbus", ".state")


def _rows(text: str) -> Iterator[tuple[int, str, list[str]]]:
    for number, line in enumerate(text.split("\n"), 1):
        if words := re.findall(r"[^\s,();]+", line.partition("#")[0]):
            yield number, words[0], words[1:]


def _wire_table(names: list[str]) -> dict[str, int]:
    if len(names) > limits.QUBITS:
        raise InputError(f"more than {limits.QUBITS:,} qubits, the limit")
    table = {name: wire for wire, name in enumerate(names)}
    if len(table) < len(names):
        raise InputError(f"the wire {shown(next(n for w, n in enumerate(names) if table[n] != w))} is named twice")
    return table


def _wires(names: list[str], table: dict[str, int]) -> list[int]:
    for name in names:
        if name not in table:
            raise InputError(f"unknown wire {shown(name)}")
    _wire_table(names)
    return [table[name] for name in names]


def _gate(name: str, operands: list[str], table: dict[str, int]) -> list[Operation]:
    """A gate on the last operands, controlled by the others. A control written -a or a' fires on 0."""
    width = GATES[name].num_qubits
    if len(operands) < width:
        raise InputError(f"this gate needs at least {width} wire(s)")
    controls = operands[:-width]
    states = [int(control in table) for control in controls]
    names = [control if control in table else control.removeprefix("-").removesuffix("'") for control in controls]
    gate = Body(width, [Operation(name, tuple(range(width)))]).controlled(states)
    return gate.on(_wires(names + operands[-width:], table))


def _extend(circuit: Circuit, operations: list[Operation], line: int) -> None:
    if len(circuit.operations) + len(operations) > limits.OPERATIONS:
        raise InputError(f"the circuit expands to more than {limits.OPERATIONS:,} gates, the limit")
    circuit.operations += operations
    circuit.lines += [line] * len(operations)


def read_qc(text: str, name: str) -> Circuit:
    """A `.qc` circuit. Wires missing from `.i` are ancillas, in the states of `.c` or else in 0."""
    main = Circuit(0, name=name)
    wires: dict[str, int] = {}
    subcircuits: dict[str, Circuit] = {}
    current: tuple[str, Circuit, dict[str, int]] | None = None
    finished, line = False, 1
    try:
        for line, word, rest in _rows(text):
            if current is None:
                if finished:
                    raise InputError(f"{shown(word)} comes after the circuit's END")
                if word == ".v" and not wires:
                    wires, main.num_qubits = _wire_table(rest), len(rest)
                elif word == ".i":
                    main.ancillas = dict.fromkeys(sorted(set(wires.values()) - set(_wires(rest, wires))), 0)
                elif word == ".c":
                    if len(rest) != len(main.ancillas) or not set(rest) <= {"0", "1"}:
                        raise InputError(f".c needs a 0 or 1 for each of the {len(main.ancillas)} wires not in .i")
                    main.ancillas = dict(zip(main.ancillas, map(int, rest), strict=True))
                elif word == ".o":
                    _wires(rest, wires)
                elif word.upper() == "BEGIN":
                    current = (rest[0], Circuit(len(rest) - 1), _wire_table(rest[1:])) if rest else ("", main, wires)
                elif word != ".ol":
                    raise InputError(f"expected one .v line, .i, .o, .c or BEGIN, found {shown(word)}")
            elif word.upper() == "END":
                subcircuits[current[0]], finished, current = current[1], current[1] is main, None
            elif word in subcircuits:
                called = subcircuits[word]
                if len(rest) != called.num_qubits:
                    raise InputError(f"{word} takes {called.num_qubits} wire(s), not {len(rest)}")
                _extend(current[1], Body(len(rest), called.operations).on(_wires(rest, current[2])), line)
                if sum(len(other.operations) for other in subcircuits.values()) > limits.OPERATIONS:
                    raise InputError(f"the subcircuits expand to more than {limits.OPERATIONS:,} gates, the limit")
            elif gate := _QC_GATES.get("tof" if re.fullmatch(r"t[0-9]+", word) else word.lower()):
                _extend(current[1], _gate(gate, rest, current[2]), line)
            else:
                raise InputError(f"unknown gate {shown(word)}")
        if not finished:
            raise InputError("the file ends before the circuit's END")
    except InputError as fault:
        raise InputError(f"{name}:{line}: {fault}") from None
    return main


def read_real(text: str, name: str) -> Circuit:
    """A RevLib circuit, with its constant inputs as ancillas and its garbage outputs."""
    circuit = Circuit(0, name=name)
    wires: dict[str, int] = {}
    declared, stage, line = None, "header", 1
    try:
        for line, word, rest in _rows(text):
            word = word.lower()
            if stage == "gates" and word != ".end":
                _extend(circuit, _real_gate(word, rest, wires), line)
            elif stage == "gates":
                stage = "done"
            elif stage == "done":
                raise InputError(f"{shown(word)} comes after .end")
            elif word == ".numvars":
                declared = "".join(rest)
            elif word == ".variables" and not wires:
                wires, circuit.num_qubits = _wire_table(rest), len(rest)
            elif word == ".constants":
                circuit.ancillas = {wire: int(mark) for wire, mark in _marks(rest, "01", len(wires))}
            elif word == ".garbage":
                circuit.garbage = frozenset(wire for wire, _ in _marks(rest, "1", len(wires)))
            elif word == ".begin":
                if declared not in (None, str(len(wires))):
                    raise InputError(f".numvars says {shown(str(declared))} but .variables names {len(wires)} wires")
                stage = "gates"
            elif word not in _REAL_LABELS:
                raise InputError(f"{shown(word)} is not supported in the header")
        if stage != "done":
            raise InputError("the file ends before .end")
    except InputError as fault:
        raise InputError(f"{name}:{line}: {fault}") from None
    return circuit


def _marks(words: list[str], allowed: str, count: int) -> list[tuple[int, str]]:
    marks = "".join(words)
    if len(marks) != count or not set(marks) <= {"-", *allowed}:
        raise InputError(f"expected one of {', '.join('-' + allowed)} for each of the {count} wires in .variables")
    return [(wire, mark) for wire, mark in enumerate(marks) if mark != "-"]


def _real_gate(word: str, operands: list[str], wires: dict[str, int]) -> list[Operation]:
    found = re.fullmatch(r"(pi|p\+|p|v\+|[tfvhxyz])([0-9]{0,9})", word)
    if found is None:
        raise InputError(f"unknown gate {shown(word)}")
    if found[2] and int(found[2]) != len(operands):
        raise InputError(f"{word} takes {int(found[2])} wire(s), not {len(operands)}")
    if found[1] in _REAL_GATES:
        return _gate(_REAL_GATES[found[1]], operands, wires)
    if len(operands) < 3:
        raise InputError("a Peres gate needs at least 3 wires")
    toffoli, cnot = _gate("x", operands, wires), _gate("x", operands[:-1], wires)
    return toffoli + cnot if found[1] == "p" else cnot + toffoli
