"""Slices that lower the rank of every cut in a window of an order.

`splits.insert_twist` turns any set of spiders into a slice that toggles the edges within the set, which changes the
matrix across a cut by one of rank 1. The cut's rank falls if the set's left part is a sum of the matrix's columns,
its right part is a sum of its rows, and the set has odd parity under a quadratic form. The sets that do so for a cut
of rank r span 2r dimensions, and each further cut costs about one, so a window reaches about 2r spiders. At the other
cuts the rank stays as it was.
"""

import random
from collections.abc import Iterator, Sequence
from itertools import chain, combinations
from typing import NamedTuple

from zxtn.network.rank.schedule import renumbered
from zxtn.runtime.bits import mask_of, members

_DRAWS = 8


class Window(NamedTuple):
    """A mask of spiders whose twist lowers the cuts from `first` to `last`, where cut j has j spiders on its left."""

    twist: int
    first: int
    last: int


def _conditions(rows: Sequence[int], start: int) -> tuple[list[int], Iterator[list[int]]]:
    """Some spiders before the cut `start` whose edges across it span those of all; and, as the cut passes each later
    spider, the new sets of passed spiders whose edges across it cancel. A twist must share an even number with each.
    """
    basis: dict[int, tuple[int, int]] = {}  # by the length of its mask, the edges of a set, and the set

    def cancelling(spider: int, cut: int) -> list[int]:
        edges, subset = rows[spider] >> cut << cut, 1 << spider
        while row := basis.get(edges.bit_length()):
            edges, subset = edges ^ row[0], subset ^ row[1]
        if edges.bit_length() <= cut:
            return [subset]
        basis[edges.bit_length()] = edges, subset
        return []

    def onwards() -> Iterator[list[int]]:
        for cut in range(start + 1, len(rows) + 1):
            yield ([basis.pop(cut)[1]] if cut in basis else []) + cancelling(cut - 1, cut)

    return [spider for spider in range(start)[::-1] if not cancelling(spider, start)], onwards()


def _reversed_bits(mask: int, count: int) -> int:
    return int(f"{mask:0{count}b}"[::-1], 2)


def _restricted(basis: list[int], conditions: list[int]) -> list[int]:
    for condition in conditions:
        parities = [(candidate & condition).bit_count() & 1 for candidate in basis]
        if 1 in parities:
            pivot = basis[place := parities.index(1)]
            basis = [candidate ^ pivot if odd else candidate for candidate, odd in zip(basis, parities, strict=True)]
            del basis[place]
    return basis


def _lowers(candidate: int, count: int) -> bool:
    return (candidate & candidate >> count).bit_count() % 2 == 1


def _lowering(basis: list[int], count: int) -> int | None:
    """A member of the span that lowers the rank, if there is one. A quadratic form shows on one or two vectors."""
    return next((c for c in chain(basis, (a ^ b for a, b in combinations(basis, 2))) if _lowers(c, count)), None)


def widest_window(
    neighbours: Sequence[int], order: Sequence[int], centre: int, worths: Sequence[float], chance: random.Random
) -> Window | None:
    """A window grown from the cut `centre`, each time towards the next cut with the greater worth.

    A cut that is worth nothing ends the growth on its side. A candidate is two masks of places in one integer: a set of
    spiders, and above it the spiders right of the central cut whose columns add up to the set's left part.
    """
    rows, count, left = renumbered(neighbours, order), len(order), (1 << centre) - 1
    mirrored = renumbered(neighbours, order[::-1])
    (before, rightwards), (after, leftwards) = _conditions(rows, centre), _conditions(mirrored, count - centre)
    basis = [rows[place] & ~left for place in before]
    basis += [rows[~place] & left | 1 << 2 * count + ~place for place in after]
    if not basis:
        return None
    conditions = {-1: ([_reversed_bits(subset, count) for subset in found] for found in leftwards), 1: rightwards}
    reach = {-1: centre, 1: centre}
    while directions := [step for step in conditions if 0 <= reach[step] + step <= count]:
        step = max(directions, key=lambda step: (worths[reach[step] + step], -abs(reach[step] - centre)))
        narrower = _restricted(basis, next(conditions[step])) if worths[reach[step] + step] else []
        if _lowering(narrower, count) is None:
            del conditions[step]
        else:
            basis, reach[step] = narrower, reach[step] + step
    found = _lowering(basis, count)
    assert found is not None
    for other in chance.choices(basis, k=_DRAWS):
        found = found ^ other if _lowers(found ^ other, count) else found
    return Window(mask_of(order[place] for place in members(found & (1 << count) - 1)), reach[-1], reach[1])
