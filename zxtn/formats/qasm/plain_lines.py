"""A short cut past the parser for the lines that compilers write: one gate, plain numbers, single qubits."""

import math
import re

from zxtn.circuit.circuit import Operation
from zxtn.circuit.gates import GATES
from zxtn.circuit.modifiers import Body
from zxtn.formats.qasm.dialects import DIALECTS
from zxtn.formats.qasm.library import Library
from zxtn.formats.qasm.operands import Register
from zxtn.formats.qasm.values import Scope
from zxtn.runtime.errors import InputError

_NUMBER = r"[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?"
_MULTIPLE_OF_PI = re.compile(rf" *(-?)(?:({_NUMBER})\*)?pi(?:([*/])(-?{_NUMBER}))? *").fullmatch
_QUBIT = re.compile(r"\s*([\w$]+)(?:\[([0-9]{1,9})\])?\s*").fullmatch
_UNDOUBTED = GATES.keys() - {"gphase", *(name for dialect in DIALECTS for name in dialect.doubts)}
"""Words that are no keywords, and whose first use needs no warning from the parser."""
_MOST_REMEMBERED = 1 << 15
_LARGEST = 1e308
_new = tuple.__new__


def _split(line: str) -> tuple[str, str | None, str]:
    """The name, the parameters if there are brackets, and the rest."""
    name, bracket, rest = line.partition("(")
    if bracket:
        numbers, _, labels = rest.partition(")")
        return name, numbers, labels
    name, _, labels = line.lstrip().partition(" ")
    return name, None, labels


class PlainLines(dict[str, Operation | None]):
    """Maps a line that is one gate of zxtn's table to its operation. Any other line maps to None and becomes `missed`.

    A line that it cannot vouch for, a faulty one included, is left to the parser. Equal lines share one operation.
    """

    def __init__(self, library: Library, scope: Scope):
        self.missed: str | None = None
        self._library, self._scope = library, scope
        self._gates: dict[str, tuple[str, int, int] | None] = {}
        self._singles: dict[str, int] = {}
        self._qubits: dict[str, tuple[int, ...]] = {}
        self._params: dict[str, tuple[float, ...]] = {}
        self._expanded: dict[str, tuple[list[Operation], float]] = {}

    def trim(self) -> None:
        """Keep what is remembered small, in files whose angles never repeat."""
        for table in (self, self._qubits, self._params, self._expanded):
            if len(table) > _MOST_REMEMBERED:
                table.clear()

    def __missing__(self, line: str) -> Operation | None:
        if parts := self._parts(line):
            name, params, qubits = parts
            if name not in self._gates and name in _UNDOUBTED:
                self.allow(name)
            gate = self._gates.get(name)
            if gate and gate[1] == len(qubits) and gate[2] == len(params):
                operation = self[line] = _new(Operation, (gate[0], qubits, params, 0, False, None, ()))
                return operation
        self.missed = line
        return None

    def expansion(self, line: str) -> tuple[list[Operation], float] | None:
        """The operations and the error of a plain line whose gate is defined by the file or by its dialect."""
        if line not in self._expanded:
            if (call := self.call(line)) is None:
                return None
            self._expanded[line] = call[0].on(call[1]), call[0].error
        return self._expanded[line]

    def call(self, line: str) -> tuple[Body, tuple[int, ...]] | None:
        """What the gate of such a line does, and the qubits that it is called on."""
        parts = self._parts(line)
        if parts is None or parts[0] not in self._gates:
            return None
        name, params, qubits = parts
        try:
            body = self._library.plain_body(name, params, len(qubits))
        except InputError:
            return None
        return (body, qubits) if body.width == len(qubits) else None

    def allow(self, name: str) -> None:
        """Note that the parser took this word for a gate, so it is no keyword."""
        if name not in self._gates:
            rule = self._library.rule(name)
            self._gates[name] = (rule, *GATES[rule][:2]) if isinstance(rule, str) else None

    def register_sizes(self, line: str) -> list[int]:
        """For each operand of a plain line, the size of its register, or 0 for one that may overlap another."""
        names = [found[1] for found in map(_QUBIT, _split(line)[2].partition(";")[0].split(",")) if found]
        return [len(places) * isinstance(places, range) for places, _, _ in map(self._scope.__getitem__, names)]

    def _parts(self, line: str) -> tuple[str, tuple[float, ...], tuple[int, ...]] | None:
        name, numbers, labels = _split(line)
        params = () if numbers is None else self._params.get(numbers) or self._read_params(numbers)
        qubits = self._qubits.get(labels) or self._read_qubits(labels)
        return None if params is None or qubits is None else (name.strip(), params, qubits)

    def _read_params(self, text: str) -> tuple[float, ...] | None:
        try:
            if "," in text or "pi" in text:
                params = self._params[text] = tuple(map(self._number, text.split(",")))
                return params
            value = float(text)
        except (ValueError, ZeroDivisionError):
            return None
        return (value,) if -_LARGEST <= value <= _LARGEST else None

    def _number(self, text: str) -> float:
        """The same double that the parser would give."""
        if "pi" in text and "pi" not in self._scope and (found := _MULTIPLE_OF_PI(text)):
            sign, factor, symbol, last = found.groups()
            value = float(sign + (factor or "1")) * math.pi
            if symbol:
                value = value * float(last) if symbol == "*" else value / float(last)
        else:
            value = float(text)
        if not -_LARGEST <= value <= _LARGEST:
            raise ValueError
        return value

    def _read_qubits(self, labels: str) -> tuple[int, ...] | None:
        listed, semicolon, after = labels.partition(";")
        if not semicolon or after.lstrip()[:2] not in ("", "//"):
            return None
        places = []
        for label in listed.split(","):
            if (qubit := self._singles.get(label)) is None and (qubit := self._read_qubit(label)) is None:
                return None
            places.append(qubit)
        if len(set(places)) < len(places):
            return None
        qubits = self._qubits[labels] = tuple(places)
        return qubits

    def _read_qubit(self, label: str) -> int | None:
        found = _QUBIT(label)
        register = found and self._scope.get(found[1])
        if not (found and isinstance(register, Register) and register.quantum and (found[2] or register.single)):
            return None
        if (index := int(found[2] or 0)) < len(register.places):
            self._singles[label] = register.places[index]
        return self._singles.get(label)
