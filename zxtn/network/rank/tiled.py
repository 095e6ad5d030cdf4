"""Several butterflies in one pass over a long array, a cache-sized tile at a time."""

import functools
import operator
from typing import NamedTuple

import numpy as np

from zxtn.network.rank.butterflies import (
    FUSED,
    GENERAL,
    HALF_TABLE,
    IDLE,
    IMAGINARY_SHIFT,
    KIND,
    REAL_SHIFT,
    ROW_PAIR,
    SHIFT,
    SIGN_MASK,
    TWIST,
    USED_AFTER,
    USED_BEFORE,
    VECTOR_SIGNS,
    WALSH,
    fused_vectors,
    general_rows,
)
from zxtn.network.rank.schedule import Echelon
from zxtn.network.tiles import (
    LANE_BITS,
    LANES,
    ROW_BITS,
    Tiling,
    deposit,
    fetch_vector,
    gather,
    new_tile,
    over_tiles,
    scatter,
    tiling,
)
from zxtn.runtime.arrays import Bools, Complexes, Floats, Ints
from zxtn.runtime.bits import members, popcount
from zxtn.runtime.budget import Budget
from zxtn.runtime.jit import compiled, inline_kernel, kernel
from zxtn.runtime.simd import WIDTH, aligned, lane_sum, splat

_FEWEST_ROW_BITS = 6
_PIVOTS, _USED, _MEASURES = range(3)
"""The columns of a group: row bits that tell its rows apart, the index bits in use, and whether it takes the norm."""


class Groups(NamedTuple):
    """A pass's steps in groups of `FUSED`, filled up with idle ones. A general step is alone in its group."""

    heads: Ints
    steps: Ints
    tables: Floats
    used_before: int
    used_after: int


@inline_kernel
def _vector_signs(step: Ints, start: int) -> int:
    """A bit for each vector of the row that starts at this index: the parity of its first lane."""
    return int(step[VECTOR_SIGNS] ^ -(popcount(start & step[SIGN_MASK]) & 1))


@kernel
def _run_general(rows: Ints, base: int, tile: Floats, groups: Groups, number: int) -> float:
    step, pivot, total = groups.steps[FUSED * number], groups.heads[number, _PIVOTS], 0.0
    for count in range(len(rows) // 2):
        row = count + (count & -pivot)
        signs = _vector_signs(step, base ^ rows[row])
        total += general_rows(tile, row, step, groups.tables, 2 * FUSED * HALF_TABLE * number, signs)
    return total


@kernel
def _run_fused(array: Complexes, layout: Tiling, index: int, tile: Floats, groups: Groups, number: int) -> float:
    """Run a group on a tile, while its share of the next tile is fetched."""
    (rows, lanes, outer), (heads, steps, tables, before, after) = layout, groups
    base, next_base = deposit(index, outer), deposit(index + 1, outer)
    first, second, third = steps[FUSED * number], steps[FUSED * number + 1], steps[FUSED * number + 2]
    x, y, z = first[ROW_PAIR], second[ROW_PAIR], third[ROW_PAIR]
    kinds, table = (first[KIND], second[KIND], third[KIND]), 2 * FUSED * HALF_TABLE * number
    pivots, measures, unused = heads[number, _PIVOTS], heads[number, _MEASURES] != 0, ~heads[number, _USED]
    share = -(-8 // len(heads))
    fetched, row, total = number * share * (len(rows) // 8), 0, splat(0.0)
    for _ in range(len(rows) // 8):
        start = base ^ rows[row]
        eight = row, row ^ x, row ^ y, row ^ x ^ y, row ^ z, row ^ x ^ z, row ^ y ^ z, row ^ x ^ y ^ z
        u, v, w = _vector_signs(first, start), _vector_signs(second, start), _vector_signs(third, start)
        for vector in range(LANES // WIDTH):
            for ahead in range(fetched, min(fetched + share, len(rows))):
                place = next_base ^ rows[np.uint64(ahead)] ^ lanes[WIDTH * vector]
                if not (place & ~before and place & ~after):
                    fetch_vector(array, place)
            if not start & unused:
                places = (
                    table + HALF_TABLE * (u >> vector & 1),
                    table + HALF_TABLE * (2 + (v >> vector & 1)),
                    table + HALF_TABLE * (4 + (w >> vector & 1)),
                )
                total = total + fused_vectors(tile, eight, WIDTH * vector, kinds, tables, places, measures)
        fetched, row = fetched + share, (row | pivots) + 1 & ~pivots
    return lane_sum(total)


@kernel
def tiled_steps(
    array: Complexes, layout: Tiling, groups: Groups, tile: Floats, squares: Floats, first: int, end: int
) -> None:
    """Run butterflies on a range of tiles. `squares` gains the squared norm after each group that measures it."""
    for index in range(first, end):
        base = deposit(index, layout.outer)
        gather(array, layout.rows, layout.lanes, base, groups.used_before, tile)
        for number in range(len(groups.heads)):
            if groups.steps[FUSED * number, KIND] == GENERAL:
                squares[number] += _run_general(layout.rows, base, tile, groups, number)
            else:
                squares[number] += _run_fused(array, layout, index, tile, groups, number)
        scatter(array, layout.rows, layout.lanes, base, groups.used_after, tile)


class _Grouping(NamedTuple):
    """The part of `Groups` that a slice's signs do not change."""

    heads: Ints
    steps: Ints
    sources: list[int]
    """The step of the pass that each of `steps` stands for."""
    is_odd: Bools
    """The parity of each entry of the tables' first halves."""
    lasts: list[int]


class TiledPass(NamedTuple):
    """A layout of tiles, the steps in its terms, and the ways in which they have been grouped so far."""

    layout: Tiling
    steps: Ints
    groupings: dict[tuple[int, ...], _Grouping]


def tiled_pass(steps: list[list[int]]) -> TiledPass:
    """The pass for as many of a schedule's steps, from the first on, as pair entries within one tile."""
    places: dict[int, int] = {}  # by the length of its mask, a row bit
    basis: list[int] = []
    taken = []
    steady, passing, pivots = steps[0][2], 0, 0
    for pair, sign, before, after in steps:
        row_pair = 0
        while (place := places.get(pair.bit_length())) is not None:
            pair, row_pair = pair ^ basis[place], row_pair ^ 1 << place
        pivot = 1 << pair.bit_length() - 1 if pair >= WIDTH else 0
        if (pivot and len(basis) == ROW_BITS) or (steady & after & ~pivots & ~pivot).bit_count() <= LANE_BITS:
            break
        if pivot:
            places[pair.bit_length()], row_pair = len(basis), row_pair ^ 1 << len(basis)
            basis.append(pair)
        taken.append((row_pair, sign, 0 if pivot else pair, before, after, 0, GENERAL))
        steady, passing, pivots = steady & after, passing | before | after, pivots | pivot
    basis += [1 << bit for bit in members(steady & ~pivots)[:-LANE_BITS]][: max(0, _FEWEST_ROW_BITS - len(basis))]
    layout, rows = tiling(basis, steady, passing), np.array(taken, dtype=np.int64)
    parities = np.bitwise_count(layout.lanes[::WIDTH] & rows[:, SIGN_MASK, None]).astype(np.int64) & 1
    rows[:, VECTOR_SIGNS] = parities @ (1 << np.arange(LANES // WIDTH))
    return TiledPass(layout, rows, {})


def _kinds(steps: Ints, numbers: Complexes, turns: Ints) -> Ints:
    is_plain = (steps[:, ROW_PAIR] != 0) & (steps[:, TWIST] == 0) & (numbers[:, 0] == 1)
    is_shift = is_plain & (numbers[:, 1] == 1)
    is_walsh = is_plain & (turns == 1) & (numbers[:, 2] == 1) & (numbers[:, 1] == -numbers[:, 3])
    others = numbers[:, 2:]
    shifts = np.where(others.imag.any(axis=1), np.where(others.real.any(axis=1), SHIFT, IMAGINARY_SHIFT), REAL_SHIFT)
    return np.where(is_shift, shifts, np.where(is_walsh, WALSH, GENERAL))


def _group(tiled: TiledPass, kinds: list[int], first: int) -> tuple[list[int], list[int], int]:
    """The steps from `first` on that share a group, the row masks of a whole group, and their pivots."""
    pairs = tiled.steps[:, ROW_PAIR].tolist()
    if kinds[first] == GENERAL:
        return [first], [max(pairs[first], 1), 0, 0], 1 << max(pairs[first], 1).bit_length() - 1
    echelon, taken = Echelon(), []
    for number in range(first, min(first + FUSED, len(pairs))):
        if kinds[number] == GENERAL or not echelon.add(pairs[number], 0)[0]:
            break
        taken.append(number)
    spares = [1 << bit for bit in range(FUSED) if len(echelon.rows) < FUSED and echelon.add(1 << bit, 0)[0]]
    return taken, [pairs[number] for number in taken] + spares, sum(echelon.rows)


def _grouping(tiled: TiledPass, kinds: list[int], measures: bool) -> _Grouping:
    rows, lanes, _ = tiled.layout
    uses = (tiled.steps[:, USED_BEFORE] | tiled.steps[:, USED_AFTER]).tolist()
    heads, lasts, sources, uppers = [], [-1], [], []
    columns: list[tuple[int, int]] = []
    while lasts[-1] + 1 < len(kinds):
        taken, masks, pivots = _group(tiled, kinds, lasts[-1] + 1)
        used = functools.reduce(operator.or_, [*rows[masks].tolist(), *(uses[number] for number in taken)])
        heads.append((pivots, used, measures or taken[-1] == len(kinds) - 1))
        lasts.append(taken[-1])
        sources += [*taken, taken[0], taken[0]][:FUSED]
        columns += zip(masks, [*(kinds[number] for number in taken), IDLE, IDLE], strict=False)
        x, y, z = masks
        uppers += [(0, x, 0, 0) if kinds[taken[0]] == GENERAL else (0, y, z, y ^ z), (0, z, x, x ^ z), (0, x, y, x ^ y)]
    steps, (pairs, steps_kinds) = tiled.steps[sources], np.array(columns).T
    steps[:, ROW_PAIR], steps[:, KIND] = np.where(steps_kinds == GENERAL, steps[:, ROW_PAIR], pairs), steps_kinds
    parities = np.bitwise_count((rows[uppers][:, :, None] ^ lanes[:WIDTH]) & steps[:, SIGN_MASK, None, None]) & 1
    return _Grouping(np.array(heads), steps, sources, parities[:, None, :, None, :] != 0, lasts[1:])


def _grouped(tiled: TiledPass, numbers: Complexes, measures: bool) -> tuple[Groups, list[int]]:
    """The groups, and the last step of each."""
    turns = np.bitwise_count(tiled.layout.rows[tiled.steps[:, ROW_PAIR]] & tiled.steps[:, SIGN_MASK]) & 1
    kinds = _kinds(tiled.steps, numbers, turns).tolist()
    if (key := (measures, *kinds)) not in tiled.groupings:
        tiled.groupings[key] = _grouping(tiled, kinds, measures)
    heads, steps, sources, is_odd, lasts = tiled.groupings[key]
    values, tables = _values(numbers, kinds, turns)[sources, :, None, :, None], aligned(2 * HALF_TABLE * len(steps))
    halves = tables.reshape(len(steps), 2, 4, 4, WIDTH)
    halves[:] = values
    np.copyto(halves, values[:, ::-1], where=is_odd)
    return Groups(heads, steps, tables, int(tiled.steps[0, USED_BEFORE]), int(tiled.steps[-1, USED_AFTER])), lasts


def _values(numbers: Complexes, kinds: list[int], turns: Ints) -> Floats:
    """For each step and each parity of an entry, the four doubles that its kind of butterfly reads."""
    values = numbers[:, [[0, 2], [1, 3]]]
    for value, kind, turn, (_, _, even, odd) in zip(values, kinds, turns.tolist(), numbers.tolist(), strict=True):
        if kind in (SHIFT, REAL_SHIFT, IMAGINARY_SHIFT):
            value[:] = ((even, odd), (odd, even)) if turn else ((even, even), (odd, odd))
        elif kind == WALSH:
            value[:] = (odd, 1), (-odd, -1)
    return np.ascontiguousarray(values).view(float)


def run_tiled(
    array: Complexes,
    tiled: TiledPass,
    numbers: Complexes,
    measures: bool,
    seconds: float,
    budget: Budget,
    threaded: bool,
) -> dict[int, float]:
    """Run a pass. Returns the array's squared norm after its last step, and if it `measures`, after every few."""
    groups, lasts = _grouped(tiled, numbers, measures)
    shares = {}

    def work(first: int, end: int) -> None:
        shares[first] = np.zeros(len(lasts))
        compiled(tiled_steps)(array, tiled.layout, groups, new_tile(tiled.layout), shares[first], first, end)

    over_tiles(work, tiled.layout, seconds, budget, threaded)
    squares = np.sum([shares[first] for first in sorted(shares)], axis=0).tolist()
    return dict(zip(lasts, squares, strict=True)) if measures else {lasts[-1]: squares[-1]}
