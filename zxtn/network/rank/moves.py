"""Moves entries between the arrays of two stretches, where a linear map sends each of some indices to another."""

import functools
from typing import NamedTuple

import numpy as np

from zxtn.network.tiles import span
from zxtn.runtime.arrays import Complexes, Floats, Ints
from zxtn.runtime.bits import popcount
from zxtn.runtime.budget import Budget
from zxtn.runtime.jit import for_steps, kernel
from zxtn.runtime.simd import WIDTH, aligned, exchange, load, store
from zxtn.runtime.threads import over_ranges

TRANSFER_SECONDS = 1.8e-9
"""Seconds on one core for each entry that enters or leaves a stretch."""
_LOW_BITS, _BLOCKS_PER_CHECK, _THREADED_BLOCKS = 10, 1 << 16, 64
_RUN = WIDTH // 2
"""Complex entries in a vector."""


class Placing(NamedTuple):
    """Entry s ^ `source`, times `factor` and (-1)^|s & sign|, replaces or `adds` to entry t ^ `target`."""

    source: int
    target: int
    sign: int
    factor: complex
    adds: bool


@kernel
def move_entries(
    target: Complexes, source: Complexes, lows: Ints, highs: Ints, placing: Placing, first: int, end: int
) -> None:
    """(s, t) is lows[:, i] ^ highs[:, j], for every i and for j from `first` to `end`."""
    for block in range(first, end):
        for low in range(lows.shape[1]):
            index, place = lows[0, low] ^ highs[0, block], np.uint64(lows[1, low] ^ highs[1, block] ^ placing.target)
            value = placing.factor * source[np.uint64(index ^ placing.source)]
            value = -value if popcount(index & placing.sign) & 1 else value
            target[place] = target[place] + value if placing.adds else value


@kernel
def move_vectors(
    target: Complexes,
    source: Complexes,
    lows: Ints,
    highs: Ints,
    placing: Placing,
    factors: Floats,
    first: int,
    end: int,
) -> None:
    """The same where the map keeps the entries of a vector together.

    `factors` holds, for each parity of a vector's first entry, what multiplies its doubles and their other parts.
    """
    before, after = 2 * (placing.source & _RUN - 1), 2 * (placing.target & _RUN - 1)
    for block in range(first, end):
        for low in range(0, lows.shape[1], _RUN):
            index, place = lows[0, low] ^ highs[0, block], lows[1, low] ^ highs[1, block] ^ placing.target & -_RUN
            value = exchange(load(source, 2 * (index ^ placing.source & -_RUN)), before)
            table = 2 * WIDTH * (popcount(index & placing.sign) & 1)
            value = exchange(load(factors, table) * value + load(factors, table + WIDTH) * exchange(value, 1), after)
            store(target, 2 * place, load(target, 2 * place) + value if placing.adds else value)


class Move:
    """The map that sends each of the index bits `sources` to its partner in `targets`."""

    def __init__(self, sources: list[int], targets: list[int]):
        self._lows = np.array([span(sources[:_LOW_BITS]), span(targets[:_LOW_BITS])])
        self._highs = np.array([span(sources[_LOW_BITS:]), span(targets[_LOW_BITS:])])
        self._keeps_vectors = sources[:2] == targets[:2] == [1, 2]

    def run(self, target: Complexes, source: Complexes, placing: Placing, budget: Budget, threaded: bool) -> None:
        blocks, size = self._highs.shape[1], self._lows.shape[1]
        placing = placing._replace(factor=complex(placing.factor))
        arguments = target, source, self._lows, self._highs, placing
        if self._keeps_vectors:
            work = functools.partial(for_steps(move_vectors, 20 * blocks * size), *arguments, _factors(placing))
        else:
            work = functools.partial(for_steps(move_entries, 10 * blocks * size), *arguments)
        for first in range(0, blocks, _BLOCKS_PER_CHECK):
            end = min(blocks, first + _BLOCKS_PER_CHECK)
            if threaded and blocks >= _THREADED_BLOCKS:
                over_ranges(work, first, end)
            else:
                work(first, end)
            budget.advance(TRANSFER_SECONDS * (end - first) * size)


def _factors(placing: Placing) -> Floats:
    signs = np.repeat([1 - 2 * ((entry & placing.sign).bit_count() & 1) for entry in range(_RUN)], 2)
    even = np.concatenate([placing.factor.real * signs, placing.factor.imag * signs * ([-1, 1] * _RUN)])
    return np.concatenate([even, -even])


def zeros(length: int, used: int, threaded: bool) -> Complexes:
    """An array whose first `used` entries, and at least a vector, are zero. Fresh memory is slow, so threads help."""
    array = aligned(2 * length).view(complex)
    if threaded and used >= _THREADED_BLOCKS << _LOW_BITS:
        over_ranges(lambda first, end: array[first:end].fill(0), 0, used)
    else:
        array[: max(used, WIDTH)] = 0
    return array
