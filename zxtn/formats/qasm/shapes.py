"""A kernel that sorts lines by their shape: their text without its decimal parameters and its qubits' indices.

In a shape, `BLANK` stands for a number that is a parameter, alone or times pi. For an index it stands before the number
of the first operand that has the same index, so that `cx q[1],q[1]` differs from `cx q[0],q[1]`.
"""

from typing import Any, NamedTuple

import numpy as np

from zxtn.runtime.arrays import Ints
from zxtn.runtime.jit import inline_kernel, kernel

BLANK, INDEXED = 0, 3
"""Indices are taken out of the first so many operands."""
NEWLINE = ord("\n")
_SEMICOLON, _OPEN, _CLOSE, _COMMA, _LEFT, _RIGHT, _SPACE, _MINUS, _PLUS, _POINT, _ZERO, _NINE, _E = b";(),[] -+.09e"
_P, _I, _STAR = b"pi*"
_MOST_PROBES, _MOST_DIGITS, _MOST_INDEX_DIGITS, _LOWER_CASE = 64, 40, 9, 32
START, SHAPE, NEXT, NUMBER, INDICES = range(5)
"""The columns of a line: where it starts, its shape, the next line of that shape or 0, and its first number."""
TEXT, TEXT_END, FIRST, LAST, HIGHEST = range(5)
"""The columns of a shape: where its text lies, its first and last lines, and each operand's highest index."""


class Scan(NamedTuple):
    """`lines` has one more row, for the end. `numbers` gets the text of the parameters, with a comma after each."""

    lines: Ints
    shapes: Ints
    texts: Any
    numbers: Any
    table: Ints


def new_scan(count: int, size: int) -> Scan:
    """For so many lines and bytes. Most of the room for shapes is never touched, and so takes no memory."""
    lines, shapes = (np.zeros((count + 1, INDICES + INDEXED), dtype=np.int32) for _ in range(2))
    texts, numbers = np.empty(2 * size, dtype=np.uint8), np.empty(size, dtype=np.uint8)
    return Scan(lines, shapes, texts, numbers, np.zeros(2 << count.bit_length(), dtype=np.int32))


@inline_kernel
def _is_at(data: Any, place: int, first: int, second: int, third: int) -> bool:
    return bool(data[place] == first and data[place + 1] == second and data[place + 2] == third)


@inline_kernel
def _after_digits(data: Any, place: int) -> int:
    while _ZERO <= data[np.uint64(place)] <= _NINE:
        place += 1
    return place


@inline_kernel
def _after_decimal(data: Any, start: int) -> int:
    """The end of a decimal number far within the range of floats, if it or *pi ends a parameter, or else its start."""
    first = start + int(data[start] == _SPACE)
    first += int(data[first] == _MINUS)
    place = whole = _after_digits(data, first)
    if data[place] == _POINT:
        place = _after_digits(data, place + 1)
    if data[place] | _LOWER_CASE == _E:
        exponent = place + 1 + int(data[place + 1] == _MINUS or data[place + 1] == _PLUS)
        place = _after_digits(data, exponent)
        if not 0 < place - exponent <= 2:
            return start
    follower = data[place + 3 * int(_is_at(data, place, _STAR, _P, _I))]
    is_whole_parameter = (follower == _COMMA) | (follower == _CLOSE)
    return place if is_whole_parameter and 0 < whole - first < _MOST_DIGITS else start


@inline_kernel
def _shape_of(data: Any, scan: Scan, line: int, first: int, digits: int) -> tuple[int, int]:
    """Write a line's shape to `texts` from `first` on. Returns its end, and that of the `digits` of all numbers."""
    lines, _, texts, numbers, _ = scan
    place, end, count = int(lines[line, START]), first, lines[line, NUMBER]
    depth = operand = 0
    while True:
        byte = data[np.uint64(place)]
        if byte == NEWLINE:
            break
        texts[np.uint64(end)], end, place = byte, end + 1, place + 1
        if byte == _SEMICOLON:
            depth = -1
        elif byte == _CLOSE:
            depth = 0 if depth == 1 else -1
        elif (byte == _OPEN and not depth) or (byte == _COMMA and depth == 1):
            if _is_at(data, place, _P, _I, _STAR):
                texts[end], texts[end + 1], texts[end + 2], end, place = _P, _I, _STAR, end + 3, place + 3
            depth, after = 1, _after_decimal(data, place)
            if after > place:
                for digit in range(place, after):
                    numbers[np.uint64(digits)], digits = data[np.uint64(digit)], digits + 1
                numbers[digits], texts[end] = _COMMA, BLANK
                digits, end, place, count = digits + 1, end + 1, after, count + 1
        elif byte == _COMMA:
            operand += 1
        elif byte == _LEFT and not depth and operand < INDEXED:
            after, index, same = _after_digits(data, place), 0, 0
            if 0 < after - place <= _MOST_INDEX_DIGITS and data[after] == _RIGHT:
                for digit in range(place, after):
                    index = 10 * index + int(data[np.uint64(digit)]) - _ZERO
                lines[line, INDICES + operand] = index
                while lines[line, INDICES + same] != index:
                    same += 1
                texts[end], texts[end + 1], end, place = BLANK, _ZERO + same, end + 2, after
    lines[line + 1, START], lines[line + 1, NUMBER] = place + 1, count
    return end, digits


@inline_kernel
def _slot_of(scan: Scan, first: int, end: int) -> int:
    """The slot that holds this text's shape plus 1. If there is none, or the search is too long, a slot with 0."""
    _, shapes, texts, _, table = scan
    code = 0
    for place in range(first, end):
        code = (code * 33 + int(texts[np.uint64(place)])) & 0x7FFFFFFF
    slot = (code * 0x9E3779B1 >> 24) & (len(table) - 1)
    for _ in range(_MOST_PROBES):
        if not table[slot]:
            break
        place, other = first, int(shapes[table[slot] - 1, TEXT])
        if shapes[table[slot] - 1, TEXT_END] - other == end - first:
            while place < end and texts[np.uint64(place)] == texts[np.uint64(other)]:
                place, other = place + 1, other + 1
            if place == end:
                return slot
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = 0
    return slot


@kernel
def scan_lines(data: Any, scan: Scan) -> tuple[int, int]:
    """Scan a text that ends with a line end. Shapes are numbered as they appear. Returns how many there are, and the
    length of the numbers' text."""
    lines, shapes, _, _, table = scan
    count = first = digits = 0
    for line in range(len(lines) - 1):
        end, digits = _shape_of(data, scan, line, first, digits)
        slot = _slot_of(scan, first, end)
        if table[slot]:
            lines[shapes[table[slot] - 1, LAST], NEXT] = line
        else:
            shapes[count, TEXT], shapes[count, TEXT_END], shapes[count, FIRST] = first, end, line
            table[slot], count, first = count + 1, count + 1, end
        shape = table[slot] - 1
        lines[line, SHAPE], shapes[shape, LAST] = shape, line
        for operand in range(INDEXED):
            shapes[shape, HIGHEST + operand] = max(shapes[shape, HIGHEST + operand], lines[line, INDICES + operand])
    return count, digits
