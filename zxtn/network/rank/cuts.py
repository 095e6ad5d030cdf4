"""The ranks over GF(2) of all the cuts of an order, from one elimination.

Rows join a basis in order, each reduced until its latest column is no other's. The rank of a cut is then the number of
rows so far whose latest column lies beyond it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zxtn.runtime.arrays import Ints
from zxtn.runtime.bits import bit_length, trailing_zeros
from zxtn.runtime.jit import inline_kernel, kernel

_WORD = 62
_HOPELESS_RANK = 128
_TAKEN = 2
"""Marks a column that is the latest of a row of the basis. The bit below says if that row meets the absent spider."""


class Table(NamedTuple):
    """A graph, and space to measure its orders in. Masks are split into words."""

    adjacency: Ints
    rows: Ints
    """For each spider, the places in the order of its neighbours."""
    basis: Ints
    """Rows by their latest column, and two more: the row that is being reduced, and the absent spider's."""
    marks: Ints
    ranks: Ints


def new_table(neighbours: Sequence[int]) -> Table:
    count, words = len(neighbours), len(neighbours) // _WORD + 1
    raw = np.frombuffer(b"".join(mask.to_bytes(8 * words, "little") for mask in neighbours), np.uint8)
    bits = np.zeros((count, words, 64), dtype=np.uint8)
    bits[:, :, :_WORD] = (
        np.unpackbits(raw, bitorder="little")
        .reshape(count, 64 * words)[:, : _WORD * words]
        .reshape(count, words, _WORD)
    )
    adjacency = np.packbits(bits, bitorder="little").view("<i8").astype(np.int64).reshape(count, words)
    shapes = (count, words), (count + 2, words), (count,), (2, count + 1)
    return Table(adjacency, *(np.zeros(shape, dtype=np.int64) for shape in shapes))


@kernel
def arrange(table: Table, order: Ints) -> None:
    """Fill `rows` for an order of some or all of the spiders."""
    adjacency, rows, _, places, _ = table
    for spider in range(len(places)):
        places[spider] = -1
    for place in range(len(order)):
        places[order[place]] = place
    for spider in order:
        for word in range(rows.shape[1]):
            rows[spider, word] = 0
        for word in range(rows.shape[1]):
            around = adjacency[spider, word]
            while around:
                around, place = around & around - 1, places[_WORD * word + trailing_zeros(around)]
                if place >= 0:
                    rows[spider, place // _WORD] |= 1 << place % _WORD


@kernel
def relocate(table: Table, order: Ints, origin: int, place: int) -> None:
    """Move the spider at `origin` to another place, in `order` and in `rows`."""
    rows, spider, step = table.rows, order[origin], 1 if place > origin else -1
    for index in range(origin, place, step):
        order[index] = order[index + step]
    order[place] = spider
    if place == origin:
        return
    first, last = min(origin, place), max(origin, place)
    for other in order:
        carry = rows[other, origin // _WORD] >> origin % _WORD & 1
        for word in range(place // _WORD, origin // _WORD - step, -step):
            low, high, old = max(first - _WORD * word, 0), min(last - _WORD * word, _WORD - 1), rows[other, word]
            span = (1 << high) - (1 << low) | 1 << high
            if step > 0:
                moved, carry = (old & span) >> 1 & span | carry << high, old >> low & 1
            else:
                moved, carry = (old & span) << 1 & span | carry << low, old >> high & 1
            rows[other, word] = old & ~span | moved


@inline_kernel
def _reduce(basis: Ints, marks: Ints, row: int, passed: int) -> tuple[int, int]:
    """Reduce a row on the columns after `passed`. Returns its latest column, and the sum of the marks it met."""
    lowest, met, own = max(passed, 0) // _WORD, 0, np.uint64(row)
    for word in range(basis.shape[1] - 1, lowest - 1, -1):
        bits = basis[own, word]
        while bits:
            column = _WORD * word + bit_length(bits) - 1
            other = np.uint64(column)
            if column <= passed or not marks[other]:
                basis[own, word] = bits
                return column, met
            bits, met = bits ^ basis[other, np.uint64(word)], met ^ marks[other]
            lower = word
            while lower > lowest:
                lower -= 1
                basis[own, np.uint64(lower)] ^= basis[other, np.uint64(lower)]
        basis[own, word] = 0
    return -1, met


@inline_kernel
def _copy_row(basis: Ints, row: int, source: Ints, spider: int, passed: int) -> None:
    for word in range(max(passed, 0) // _WORD, basis.shape[1]):
        basis[np.uint64(row), np.uint64(word)] = source[np.uint64(spider), np.uint64(word)]


@kernel
def measure(table: Table, order: Ints, absent: int) -> None:
    """The rank of each cut of an arranged order, once the spider at the place `absent`, if not -1, is taken out.

    ranks[0] has that spider on the left of each cut, and ranks[1] on the right. Once a rank is hopelessly high, it
    stands for all the later ones.
    """
    _, rows, basis, marks, ranks = table
    new, extra = len(basis) - 2, len(basis) - 1
    word, bit = (absent // _WORD, 1 << absent % _WORD) if absent >= 0 else (0, 0)
    for place in range(len(order)):
        marks[place] = 0
    latest, rank, is_apart, cut = -1, 0, 0, 0
    if absent >= 0:
        _copy_row(basis, extra, rows, order[absent], -1)
        latest = _reduce(basis, marks, extra, -1)[0]
    ranks[0, 0], ranks[1, 0] = latest >= 0, 0
    for place in range(len(order)):
        if place == absent:
            continue
        if rank <= _HOPELESS_RANK:
            rank, is_apart = rank - (marks[place] >> 1), is_apart | marks[place] & 1
            _copy_row(basis, new, rows, order[place], place)
            basis[new, word] &= ~bit
            column, met = _reduce(basis, marks, new, place)
            meets = met & 1 ^ (rows[order[place], word] & bit != 0)
            if column > place:
                _copy_row(basis, column, basis, new, place)
                marks[column], rank = _TAKEN | meets, rank + 1
                latest = _reduce(basis, marks, extra, place)[0] if column == latest else latest
            else:
                is_apart |= meets
        cut += 1
        ranks[0, cut], ranks[1, cut] = rank + (latest > place), rank + is_apart


@kernel
def cut_ranks(table: Table, order: Ints) -> None:
    """Put the rank of each cut of an order, after 0, 1, ... spiders, in ranks[0]."""
    arrange(table, order)
    measure(table, order, -1)
