"""Cache blocking for long arrays indexed by bit strings.

A run of steps that each pair entry i with entry i ^ d stays inside the cosets of the span of its masks d. A tile holds
`LANES` such cosets side by side, real and imaginary parts apart, so that every step is a vectorised loop in the cache.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from zxtn.runtime.arrays import Complexes, Floats, Ints
from zxtn.runtime.bits import mask_of, members
from zxtn.runtime.budget import Budget
from zxtn.runtime.jit import inline_kernel, kernel
from zxtn.runtime.simd import WIDTH, aligned, exchange, load, prefetch, splat, store, unzip, zipped
from zxtn.runtime.threads import over_ranges

LANE_BITS = 5
LANES = 1 << LANE_BITS
ROW = 2 * LANES + WIDTH
"""Doubles from one row of a tile to the next: real parts, imaginary parts, and a gap against cache conflicts."""
ROW_BITS = 9
_ROWS_AHEAD = 8
_SECONDS_PER_CHECK = 0.2


class Tiling(NamedTuple):
    """Entry (row, lane) of tile t is the array's entry rows[row] ^ lanes[lane] ^ (t spread over the bits `outer`)."""

    rows: Ints
    lanes: Ints
    outer: int


def span(masks: Sequence[int]) -> Ints:
    """The xor of each subset of the masks."""
    points = np.zeros(1 << len(masks), dtype=np.int64)
    for place, mask in enumerate(masks):
        points[1 << place : 2 << place] = points[: 1 << place] ^ mask
    return points


def tiling(masks: Sequence[int], steady: int, passing: int = 0) -> Tiling:
    """Tiles whose row bits are these masks, whose highest bits must all differ.

    They cover the indices within `steady | passing`. Lanes run over `steady` bits only.
    """
    pivots = mask_of(mask.bit_length() - 1 for mask in masks)
    lanes = [1 << bit for bit in members(steady & ~pivots)[::-1][:LANE_BITS]]
    return Tiling(span(masks), span(lanes), (steady | passing) & ~pivots & ~sum(lanes))


def new_tile(layout: Tiling) -> Floats:
    return aligned(len(layout.rows) * ROW)


def over_tiles(
    work: Callable[[int, int], object], layout: Tiling, seconds: float, budget: Budget, threaded: bool
) -> None:
    """Call `work(first, end)` on ranges that cover all tiles, which together take about `seconds`."""
    count = 1 << layout.outer.bit_count()
    stride = max(2, int(count * _SECONDS_PER_CHECK / max(seconds, _SECONDS_PER_CHECK)))
    for first in range(0, count, stride):
        end = min(count, first + stride)
        if threaded and seconds > 2e-4:
            over_ranges(work, first, end, seconds * (end - first) / count)
        else:
            work(first, end)
        budget.advance(seconds * (end - first) / count)


@kernel
def deposit(count: int, mask: int) -> int:
    """The bits of `count`, spread over the set bits of `mask`."""
    spread = 0
    while count:
        spread |= (mask & -mask) * (count & 1)
        count, mask = count >> 1, mask & (mask - 1)
    return spread


@inline_kernel
def fetch_vector(array: Complexes, index: int) -> None:
    """Ask for the vector of entries around an index, so that it arrives while other work is done."""
    prefetch(array, 2 * (index & -WIDTH))
    prefetch(array, 2 * (index & -WIDTH) + WIDTH)


@kernel
def gather(array: Complexes, rows: Ints, lanes: Ints, base: int, used: int, tile: Floats) -> None:
    """Fill a tile from the array, with zeros for the rows that have a bit outside `used`."""
    for row in range(len(rows)):
        start, ahead = base ^ rows[row], base ^ rows[(row + _ROWS_AHEAD) & (len(rows) - 1)]
        if start & ~used:
            for place in range(0, 2 * LANES, WIDTH):
                store(tile, row * ROW + place, splat(0.0))
        elif lanes[WIDTH - 1] == WIDTH - 1:  # the lanes of a vector are neighbours in the array, in some order
            for lane in range(0, LANES, WIDTH):
                fetch_vector(array, ahead ^ lanes[lane])
                place = 2 * (start & -WIDTH ^ lanes[lane])
                real, imag = unzip(load(array, place), load(array, place + WIDTH))
                store(tile, row * ROW + lane, exchange(real, start & WIDTH - 1))
                store(tile, row * ROW + LANES + lane, exchange(imag, start & WIDTH - 1))
        else:
            for lane in range(LANES):
                value = array[np.uint64(start ^ lanes[lane])]
                tile[np.uint64(row * ROW + lane)], tile[np.uint64(row * ROW + LANES + lane)] = value.real, value.imag


@kernel
def scatter(array: Complexes, rows: Ints, lanes: Ints, base: int, used: int, tile: Floats) -> None:
    """Write a tile back, but for the rows that have a bit outside `used`."""
    for row in range(len(rows)):
        start = base ^ rows[row]
        if start & ~used:
            continue
        if lanes[WIDTH - 1] == WIDTH - 1:
            for lane in range(0, LANES, WIDTH):
                real = exchange(load(tile, row * ROW + lane), start & WIDTH - 1)
                low, high = zipped(real, exchange(load(tile, row * ROW + LANES + lane), start & WIDTH - 1))
                store(array, 2 * (start & -WIDTH ^ lanes[lane]), low)
                store(array, 2 * (start & -WIDTH ^ lanes[lane]) + WIDTH, high)
        else:
            for lane in range(LANES):
                value = complex(tile[np.uint64(row * ROW + lane)], tile[np.uint64(row * ROW + LANES + lane)])
                array[np.uint64(start ^ lanes[lane])] = value
