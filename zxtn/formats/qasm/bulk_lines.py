"""Reads a file's plain lines as arrays. `PlainLines` reads one line of each shape, and so decides what they mean."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from zxtn.circuit.circuit import Operation
from zxtn.circuit.gate_array import ranges
from zxtn.circuit.packing import Batch
from zxtn.formats.qasm import shapes
from zxtn.formats.qasm.plain_lines import PlainLines
from zxtn.formats.qasm.shapes import FIRST, HIGHEST, INDEXED, INDICES, NEXT, NUMBER, SHAPE, START, TEXT, TEXT_END
from zxtn.runtime import limits
from zxtn.runtime.arrays import Floats, Ints
from zxtn.runtime.jit import compiled, repays_compiling

_STEPS_SAVED_PER_LINE, _FEWEST_LINES, _CHARACTERS_PER_LINE = 6, 60, 16
_FEW_SHAPES, _LINES_PER_SHAPE, _SHAPES_PER_CHECK = 24, 6, 1 << 12
_MOST_BYTES = 1 << 30
"""So that places in the text and in its shapes fit 32 bits."""
_BLANK = chr(shapes.BLANK)
_SCALES = {_BLANK: 1.0, f"{_BLANK}*pi": math.pi, f"pi*{_BLANK}": math.pi}


class _Meaning(NamedTuple):
    """A line's qubits are `model`'s plus its indices, and its numbers give the parameters whose scale is not 0."""

    model: Operation
    scales: list[float]


def in_bulk(text: str) -> "BulkLines | None":
    """The lines of a text, unless they are too few or too varied for this way to be the faster one."""
    lines, size = len(text) / _CHARACTERS_PER_LINE, len(text) * (1 if text.isascii() else 4)
    if size >= _MOST_BYTES or (size > limits.OPERATIONS and text.count("\n") > 2 * limits.OPERATIONS):
        return None
    if lines < _FEWEST_LINES or not repays_compiling(shapes.scan_lines, _STEPS_SAVED_PER_LINE * lines):
        return None
    bulk = BulkLines(text)
    return bulk if bulk.is_repetitive else None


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
        self._meanings: list[_Meaning] = []
        self._meaning_of = np.zeros(count, dtype=np.int32)
        self._runs: list[tuple[int, int, int]] = []
        self._taken = [self._meaning_of[:0]]
        self.unread = self._one_by_one()

    def _one_by_one(self) -> Iterator[str]:
        while self._line < self._count:
            self._line += 1
            yield self._text(self._line - 1)

    def _text(self, line: int) -> str:
        start, end = self._scan.lines[line : line + 2, START].tolist()
        return self._raw[start : end - 1].decode("utf-8", "surrogatepass")

    def take_run(self, plain: PlainLines, position: int) -> int:
        """Take some or all of the plain lines that come next, as the operations from `position` on, and count them."""
        lines, doubtful, first = self._scan.lines, self._doubtful, self._line
        if plain is not self._plain:  # a definition may have changed what lines mean
            for line in self._trusted:
                heapq.heappush(doubtful, line)
            self._plain, self._trusted = plain, []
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
        self._line = doubtful[0] if doubtful else self._count
        if self._line > first:
            self._runs.append((position, first, self._line - first))
            self._taken.append(self._meaning_of[lines[first : self._line, SHAPE]])
        return self._line - first

    def _learn(self, line: int, plain: PlainLines) -> bool:
        """Give a line's shape its meaning, if that holds for every line that has the shape."""
        model = plain[self._text(line)]
        if model is None:
            return False
        row = self._scan.lines[line].tolist()
        shape = self._scan.shapes[row[SHAPE]].tolist()
        text = self._scan.texts[shape[TEXT] : shape[TEXT_END]].tobytes().partition(b";")[0].decode("utf-8", "replace")
        params, _, operands = text.partition("(")[2].partition(")") if model.params else ("", "", text)
        scales = [_SCALES.get(param, 0.0) for param in params.split(",") if param]
        if sum(map(bool, scales)) != params.count(_BLANK):
            return False
        if _BLANK in operands:
            sizes = plain.register_sizes(self._text(line))
            if len(sizes) > INDEXED or operands.count("[") != operands.count(_BLANK):
                return False
            if any(highest >= size for highest, size in zip(shape[HIGHEST:], sizes, strict=False)):
                return False
            bases = [qubit - index for qubit, index in zip(model.qubits, row[INDICES:], strict=False)]
            model = model._replace(qubits=tuple(bases))
        self._meaning_of[row[SHAPE]] = len(self._meanings)
        self._meanings.append(_Meaning(model, scales))
        return True

    def batches(self) -> Iterator[tuple[Batch, Ints]]:
        """The gates of all the runs, with their lines."""
        if not self._runs:
            return
        positions, firsts, lengths = np.array(self._runs).T
        positions, lines, meanings = ranges(positions, lengths), ranges(firsts, lengths), np.concatenate(self._taken)
        numbers = np.fromiter(map(float, self._scan.numbers[: self._digits].tobytes().split(b",")[:-1]), float)
        by_name: dict[str, list[int]] = defaultdict(list)
        for number, meaning in enumerate(self._meanings):
            by_name[meaning.model.name].append(number)
        for members in by_name.values():
            places = np.full(len(self._meanings), -1, dtype=np.int32)
            places[members] = range(len(members))
            which = places.take(meanings)
            (chosen,) = (which >= 0).nonzero()
            alike = [self._meanings[number] for number in members]
            own = lines[chosen]
            yield Batch(alike[0].model, positions[chosen], *self._arguments(alike, which[chosen], own, numbers)), own

    def _arguments(self, meanings: list[_Meaning], which: Ints, lines: Ints, numbers: Floats) -> tuple[Ints, Floats]:
        rows = self._scan.lines.take(lines, axis=0)
        qubits = np.array([model.qubits for model, _ in meanings], dtype=np.int32).take(which, axis=0)
        qubits[:, :INDEXED] += rows[:, INDICES : INDICES + qubits.shape[1]]
        params = np.array([model.params for model, _ in meanings], dtype=float).take(which, axis=0)
        if any(any(scales) for _, scales in meanings):
            scales = np.array([scales for _, scales in meanings])
            places, scales = ((scales != 0).cumsum(axis=1) - 1).take(which, axis=0), scales.take(which, axis=0)
            np.multiply(numbers.take(places + rows[:, NUMBER, None], mode="clip"), scales, params, where=scales != 0)
        return qubits, params
