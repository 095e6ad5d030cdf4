"""Reads a file's plain lines as arrays. `PlainLines` reads one line of each shape, and so decides what they mean."""

import heapq
import math
import operator
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from zxtn.circuit.circuit import NOT_GATES, Operation
from zxtn.circuit.gate_array import starts_of
from zxtn.circuit.modifiers import Body
from zxtn.circuit.packing import Batch, among
from zxtn.circuit.parameters import Angle
from zxtn.formats.qasm import shapes
from zxtn.formats.qasm.plain_lines import PlainLines
from zxtn.formats.qasm.shapes import FIRST, HIGHEST, INDEXED, INDICES, NEXT, NUMBER, SHAPE, START, TEXT, TEXT_END
from zxtn.runtime import limits
from zxtn.runtime.arrays import Floats, Ints
from zxtn.runtime.jit import compiled, repays_compiling

_STEPS_SAVED_PER_LINE, _FEWEST_LINES, _CHARACTERS_PER_LINE = 6, 60, 16
_FEW_SHAPES, _LINES_PER_SHAPE, _SHAPES_PER_CHECK = 24, 6, 1 << 12
_SHORTEST_RUN, _LONGEST_BODY, _MOST_BODIES = 3, 40, 8
_MOST_BYTES = 1 << 30
"""So that places in the text and in its shapes fit 32 bits."""
_BLANK = chr(shapes.BLANK)
_SCALES = {_BLANK: 1.0, f"{_BLANK}*pi": math.pi, f"pi*{_BLANK}": math.pi}


class _Meaning(NamedTuple):
    """A line's qubits are `qubits` plus its indices, and its numbers give the `params` whose scale is not 0.

    `gate` is a name in zxtn's table, or the operations of a defined gate on the line's operands.
    """

    gate: str | tuple[Operation, ...]
    qubits: Sequence[int]
    params: Sequence[Angle]
    error: float = 0.0
    scales: Sequence[float] = ()


class Run(NamedTuple):
    """Consecutive lines, how many operations they give, and the error of the definitions that they use."""

    lines: int
    operations: int
    error: float


def in_bulk(text: str) -> "BulkLines | None":
    """The lines of a text, unless they are too few or too varied for this way to be the faster one."""
    lines, size = len(text) / _CHARACTERS_PER_LINE, len(text) * (1 if text.isascii() else 4)
    if size >= _MOST_BYTES or (size > limits.OPERATIONS and text.count("\n") > 2 * limits.OPERATIONS):
        return None
    if lines < _FEWEST_LINES or not repays_compiling(shapes.scan_lines, _STEPS_SAVED_PER_LINE * lines):
        return None
    bulk = BulkLines(text)
    return bulk if bulk.is_repetitive else None


def _is_short_and_plain(body: Body) -> bool:
    steps = body.operations
    is_small = 0 < len(steps) <= _LONGEST_BODY and body.width <= INDEXED
    return is_small and not any(s.name in NOT_GATES or {*map(type, s.params)} - {float} or s.fault() for s in steps)


class BulkLines:
    """The lines of a text, counted from 0. A reader takes runs of those whose shapes have a meaning, and gets the
    others one by one from `unread`."""

    def __init__(self, text: str):
        self._raw = text.encode("utf-8", "surrogatepass") + b"\n"
        self._count, self._line = self._raw.count(b"\n"), 0
        self._scan = shapes.new_scan(self._count, len(self._raw))
        count, self._digits = compiled(shapes.scan_lines)(np.frombuffer(self._raw, np.uint8), self._scan)
        self.is_repetitive = count <= _FEW_SHAPES + self._count / _LINES_PER_SHAPE
        self._doubtful: list[int] = self._scan.shapes[:count, FIRST].tolist()
        """A heap with a line of each shape that has no meaning yet."""
        self._plain: PlainLines | None = None
        self._trusted: list[int] = []
        """A line of each shape that has one."""
        self._ambiguous: set[int] = set()
        """The shapes whose lines have to be read one by one."""
        self._bodies: set[tuple[Operation, ...]] = set()
        self._meanings: list[_Meaning] = []
        self._meaning_of, self._length_of = np.zeros((2, count), dtype=np.int32)
        self._error_of = np.zeros(count)
        self._runs: list[tuple[Ints, Ints, Ints]] = []
        """For each line of a run: its number, the position of its first operation, and its meaning."""
        self.unread = self._one_by_one()

    def _one_by_one(self) -> Iterator[str]:
        while self._line < self._count:
            self._line += 1
            yield self._text(self._line - 1)

    def _text(self, line: int) -> str:
        start, end = self._scan.lines[line : line + 2, START].tolist()
        return self._raw[start : end - 1].decode("utf-8", "surrogatepass")

    def take_run(self, plain: PlainLines, position: int) -> Run:
        """Take some or all of the plain lines that come next, as the operations from `position` on."""
        lines, doubtful, first = self._scan.lines, self._doubtful, self._line
        if plain is not self._plain:  # a definition may have changed what lines mean
            for line in self._trusted:
                heapq.heappush(doubtful, line)
            self._plain, self._trusted, self._ambiguous = plain, [], set()
        most = len(self._trusted) + _SHAPES_PER_CHECK
        while doubtful:
            line = doubtful[0]
            if line >= first and (len(self._trusted) == most or not self._learn(line, plain)):
                break
            heapq.heappop(doubtful)
            if line >= first:
                self._trusted.append(line)
                continue
            while (line := lines.item(line, NEXT)) and line < first:
                pass
            if line:
                heapq.heappush(doubtful, line)
        if (end := doubtful[0] if doubtful else self._count) < first + _SHORTEST_RUN:
            return Run(0, 0, 0.0)
        self._line = end
        own = lines[first : self._line, SHAPE].astype(np.intp)
        offsets = starts_of(self._length_of.take(own))
        self._runs.append((np.arange(first, self._line), position + offsets[:-1], self._meaning_of.take(own)))
        return Run(len(own), int(offsets[-1]), float(self._error_of.take(own).sum()))

    def _learn(self, line: int, plain: PlainLines) -> bool:
        """Give a line's shape its meaning, if that holds for every line that has the shape."""
        written, row = self._text(line), self._scan.lines[line].tolist()
        shape = row[SHAPE]
        if shape in self._ambiguous or (example := self._example(written, plain)) is None:
            return False
        scales = self._scales(shape, written, len(example.params), plain)
        if scales is None:
            self._ambiguous.add(shape)
            return False
        bases = [*map(operator.sub, example.qubits, row[INDICES:]), *example.qubits[INDEXED:]]
        self._meaning_of[shape], self._error_of[shape] = len(self._meanings), example.error
        self._length_of[shape] = 1 if isinstance(example.gate, str) else len(example.gate)
        self._meanings.append(example._replace(qubits=bases, scales=scales))
        return True

    def _example(self, line: str, plain: PlainLines) -> _Meaning | None:
        """What one line means. Each defined gate costs a pass over all the lines, so only the first few are taken."""
        if model := plain[line]:
            return _Meaning(model.name, model.qubits, model.params)
        if (call := plain.call(line)) is None or not _is_short_and_plain(body := call[0]):
            return None
        if len(self._bodies) < _MOST_BODIES:
            self._bodies.add(tuple(body.operations))
        return _Meaning(gate, call[1], (), body.error) if (gate := tuple(body.operations)) in self._bodies else None

    def _scales(self, shape: int, line: str, count: int, plain: PlainLines) -> list[float] | None:
        """The scales of so many parameters, or None if the shape's other lines may differ from this one in kind."""
        row = self._scan.shapes[shape].tolist()
        text = self._scan.texts[row[TEXT] : row[TEXT_END]].tobytes().partition(b";")[0].decode("utf-8", "replace")
        params, _, operands = text.partition("(")[2].partition(")") if "(" in text else ("", "", text)
        scales = [_SCALES.get(param, 0.0) for param in params.split(",")][:count]
        if _BLANK in operands:
            sizes = plain.register_sizes(line)
            if len(sizes) > INDEXED or operands.count("[") != operands.count(_BLANK):
                return None
            if any(map(operator.ge, row[HIGHEST:], sizes)):
                return None
        return scales if sum(map(bool, scales)) == params.count(_BLANK) else None

    def batches(self) -> Iterator[tuple[Batch, Ints]]:
        """The gates of all the runs, with their lines."""
        if not self._runs:
            return
        lines, positions, meanings = map(np.concatenate, zip(*self._runs, strict=True))
        self._runs.clear()
        numbers = np.fromiter(map(float, self._scan.numbers[: self._digits].tobytes().split(b",")[:-1]), float)
        by_gate: dict[tuple[object, int], list[int]] = defaultdict(list)
        for number, meaning in enumerate(self._meanings):
            by_gate[meaning.gate, len(meaning.qubits)].append(number)
        for members in by_gate.values():
            chosen, which = among(members, len(self._meanings), meanings)
            if not len(chosen):
                continue
            alike, own, starts = [self._meanings[number] for number in members], lines[chosen], positions[chosen]
            qubits, params = self._arguments(alike, which, own, numbers)
            if isinstance(gate := alike[0].gate, str):
                yield Batch(Operation(gate, ()), starts, qubits, params), own
                continue
            for offset, step in enumerate(gate):
                params = np.tile(np.array(step.params, dtype=float), (len(own), 1))
                yield Batch(step, starts + offset, qubits[:, list(step.qubits)], params), own

    def _arguments(self, meanings: list[_Meaning], which: Ints, lines: Ints, numbers: Floats) -> tuple[Ints, Floats]:
        rows = self._scan.lines.take(lines, axis=0)
        qubits = np.array([meaning.qubits for meaning in meanings], dtype=np.int32).take(which, axis=0)
        qubits[:, :INDEXED] += rows[:, INDICES : INDICES + qubits.shape[1]]
        params = np.array([meaning.params for meaning in meanings], dtype=float).take(which, axis=0)
        if any(any(meaning.scales) for meaning in meanings):
            scales = np.array([meaning.scales for meaning in meanings])
            places, scales = ((scales != 0).cumsum(axis=1) - 1).take(which, axis=0), scales.take(which, axis=0)
            np.multiply(numbers.take(places + rows[:, NUMBER, None], mode="clip"), scales, params, where=scales != 0)
        return qubits, params
