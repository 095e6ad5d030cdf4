"""One sweep of block cancellation, as kernels.

Gates stream onto a stack of nodes on each wire, with a one-wire matrix held above each stack. A node is a two-wire
block, or a phase on more wires. It has one slot for each of its wires, numbered on from an even number.
"""

import math
from typing import NamedTuple

import numpy as np

from zxtn.circuit.gate_array import BLOCK
from zxtn.circuit.gates import PHASE, SWAP, H, X
from zxtn.circuit.phase import HALF, MASK, QUARTER, to_radians, unit
from zxtn.miter.stages.blocks.algebra import (
    apply_pair,
    apply_single,
    average_norm,
    copy,
    factor,
    follow,
    precede,
    pull_axis_back,
    purity,
    set_coupling,
    set_identity,
    split_coupling,
    square,
    swap_outputs,
    swap_sides,
    worst_norm,
)
from zxtn.runtime.arrays import ROUNDOFF, Bools, Complexes, Floats, Ints
from zxtn.runtime.jit import kernel

MERGED, COMMUTED, SWAPPED, CANCELLED = 1, 2, 4, 8
"""Flags for what a gate set off."""

AVERAGE, WORST, SQUARES = 0, 1, 2
"""Places in the array of errors spent."""

# Operator-norm bounds on the rounding of one product of unitaries; docs/bounds.md derives them.
_PHASE_ERROR, _SINGLE_ERROR, SIDE_ERROR, _PAIR_ERROR = 8 * ROUNDOFF, 12 * ROUNDOFF, 17 * ROUNDOFF, 34 * ROUNDOFF
_SWAP_MARGIN = 1e-3
_LOOK_BACK = 64
_ROOT_HALF = math.sqrt(0.5)


class Stacks(NamedTuple):
    """The state of a sweep. A node goes by the number of its first slot."""

    places: Ints  # for each incoming wire, the wire that now carries it
    tops: Ints  # for each wire, its top slot or -1
    held: Complexes  # for each wire, the matrix above its stack
    holding: Bools  # for each wire, whether that matrix may differ from the identity
    held_sources: Ints
    wires: Ints  # for each slot
    below: Ints  # for each slot, the next slot down its wire or -1
    nodes: Ints  # for each slot, its node
    arities: Ints  # for each node; 0 once it is gone
    phases: Ints  # for each wide node, at half its number
    sources: Ints  # for each node
    store: Complexes  # a 4x4 matrix for each two slots: a block, or the 2x2 matrices that lead into a wide node
    spent: Floats
    singles: Complexes  # scratch
    pairs: Complexes  # scratch
    incoming: Ints  # the inverse of `places`


@kernel
def charge(spent: Floats, average: float, worst: float) -> None:
    spent[AVERAGE] += average
    spent[WORST] += worst


@kernel
def hold_primitive(matrix: Complexes, kind: int, phase: int) -> float:
    """Apply a one-wire primitive to a 2x2 matrix, and return the rounding."""
    turn = unit(phase) if kind == PHASE else 1.0 + 0j
    for column in range(2):
        top, bottom = matrix[0, column], matrix[1, column]
        if kind == H:
            matrix[0, column], matrix[1, column] = (top + bottom) * _ROOT_HALF, (top - bottom) * _ROOT_HALF
        elif kind == X:
            matrix[0, column], matrix[1, column] = bottom, top
        else:
            matrix[1, column] = bottom * turn
    return _PHASE_ERROR if kind == H or (kind == PHASE and phase % QUARTER) else 0.0


@kernel
def _rounds_to_product(pair: Complexes, limit: float, singles: Complexes, pairs: Complexes, spent: Floats) -> bool:
    """Whether `pair` is within `limit` of a product. If so it is charged, and the factors are singles[0] and [1]."""
    factor(pair, singles[0], singles[1], pairs[1])
    average = average_norm(pairs[1])
    if not average <= limit:
        return False
    charge(spent, average + _SINGLE_ERROR, worst_norm(pairs[1], pairs[2]) + _SINGLE_ERROR)
    spent[SQUARES] += average * average
    return True


@kernel
def _look_back(s: Stacks, first: int, second: int, limit: float) -> int:
    """Try to commute the coupling of the new block, pairs[0], back into the last block on the same two wires.

    Returns that block, or -1. On success the new block's one-wire parts are held on its wires.
    """
    wires, below, nodes, arities, store, singles, pairs = (
        s.wires,
        s.below,
        s.nodes,
        s.arities,
        s.store,
        s.singles,
        s.pairs,
    )
    slot, depth = s.tops[first], 0
    while slot >= 0 and depth < _LOOK_BACK and arities[nodes[slot]] == 2 and wires[slot ^ 1] != second:
        slot, depth = below[slot], depth + 1
    if slot < 0 or depth == _LOOK_BACK or arities[nodes[slot]] != 2:
        return -1
    target = nodes[slot]
    copy(pairs[0], pairs[3], 4)
    angle = split_coupling(pairs[3], singles[2], singles[3], pairs[1])
    set_coupling(pairs[3], -angle, singles[2], singles[3])
    apply_pair(pairs[0], pairs[3])
    misfit = 0.0
    for side in range(2):
        slot, depth = s.tops[second if side else first], 0
        while nodes[slot] != target:
            if arities[nodes[slot]] != 2 or depth == _LOOK_BACK:
                return -1
            step = pull_axis_back(store[slot >> 1], slot & 1, singles[2 + side], pairs[1], pairs[2])
            misfit += abs(math.sin(angle)) * step
            slot, depth = below[slot], depth + 1
            if not misfit <= 2 * limit + depth * 1e-14:
                return -1
    if not _rounds_to_product(pairs[3], limit, singles, pairs, s.spent):
        return -1
    charge(s.spent, misfit / 2, misfit)
    s.spent[SQUARES] += misfit * misfit / 4
    for side in range(2):
        wire = second if side else first
        copy(singles[side], s.held[wire], 2)
        s.holding[wire] = True
        slot = s.tops[wire]
        while nodes[slot] != target:
            charge(s.spent, 4 * _PAIR_ERROR, 4 * _PAIR_ERROR)
            slot = below[slot]
    set_coupling(pairs[3], angle, singles[2], singles[3])
    if wires[target] != first:
        swap_sides(pairs[3])
    apply_pair(pairs[3], store[target >> 1])
    charge(s.spent, 4 * _PAIR_ERROR, 4 * _PAIR_ERROR)
    return int(target)


@kernel
def _remove_block(s: Stacks, node: int) -> None:
    """Replace a block by its factors, singles[0] and [1], which join whatever lies above it."""
    for side in range(2):
        wire, single = s.wires[node + side], s.singles[side]
        above = s.tops[wire]
        if above == node + side:
            apply_single(s.held[wire], single)
            copy(single, s.held[wire], 2)
            s.holding[wire], s.tops[wire], s.held_sources[wire] = True, s.below[above], s.sources[node]
        else:
            while s.below[above] != node + side:
                above = s.below[above]
            precede(s.store[above >> 1], single, above & 1)
            s.below[above] = s.below[node + side]
        charge(s.spent, SIDE_ERROR, SIDE_ERROR)
    s.arities[node] = 0


@kernel
def _add_block(
    s: Stacks, first: int, second: int, free: int, limit: float, commute: bool, error: float
) -> tuple[int, int]:
    """Stream the block pairs[0], whose product with another has this rounding `error`.

    Returns the node that took it, `free` if a new one, and flags for what happened.
    """
    work, tops, held, spent = s.pairs[0], s.tops, s.held, s.spent
    top = tops[first]
    flags = MERGED if top >= 0 and tops[second] == top ^ 1 and s.arities[s.nodes[top]] == 2 else 0
    for side in range(2):
        wire = second if side else first
        if s.holding[wire]:
            if flags:
                follow(s.store[top >> 1], held[wire], tops[wire] & 1)
            else:
                precede(work, held[wire], side)
            set_identity(held[wire], 2)
            s.holding[wire] = False
            charge(spent, SIDE_ERROR, SIDE_ERROR)
    if flags:
        node = int(s.nodes[top])
        if top & 1:
            swap_sides(work)
        apply_pair(work, s.store[node >> 1])
        charge(spent, error, error)
    else:
        node = _look_back(s, first, second, limit) if commute else -1
        if node >= 0:
            flags = COMMUTED
        else:
            node = free
            copy(work, s.store[node >> 1], 4)
            s.arities[node] = 2
            for side in range(2):
                wire = second if side else first
                s.wires[node + side], s.nodes[node + side], s.below[node + side] = wire, node, tops[wire]
                tops[wire] = node + side
    block = s.store[node >> 1]
    pure = purity(block)
    if pure < 0.49 and flags != COMMUTED:
        swap_outputs(block)
        swapped = purity(block)
        if swapped > pure + _SWAP_MARGIN:
            pure, flags = swapped, flags | SWAPPED
            s.incoming[first], s.incoming[second] = s.incoming[second], s.incoming[first]
            s.places[s.incoming[first]], s.places[s.incoming[second]] = first, second
        else:
            swap_outputs(block)
    if pure > 1 - 3 * limit * limit - 1e-9 and _rounds_to_product(block, limit, s.singles, s.pairs, spent):
        _remove_block(s, node)
        flags |= CANCELLED
    return node, flags


@kernel
def _add_wide(s: Stacks, wires: Ints, phase: int, free: int, limit: float) -> tuple[int, int]:
    """Stream a phase on three or more incoming wires. It merges with a like one across diagonal matrices."""
    top = s.tops[s.places[wires[0]]]
    node = int(s.nodes[top]) if top >= 0 else -1
    merges, misfit = node >= 0 and s.arities[node] == len(wires), 0.0
    for incoming in wires:
        wire = s.places[incoming]
        merges = merges and s.tops[wire] >= 0 and s.nodes[s.tops[wire]] == node
        misfit += math.sqrt(max(square(s.held[wire, 0, 1]), square(s.held[wire, 1, 0])))
    if not (merges and misfit <= limit * len(wires)):
        s.arities[free], s.phases[free >> 1] = len(wires), phase
        for index in range(len(wires)):
            wire, slot = s.places[wires[index]], free + index
            s.wires[slot], s.nodes[slot], s.below[slot], s.tops[wire] = wire, free, s.tops[wire], slot
            copy(s.held[wire], s.store[slot >> 1, 2 * (slot & 1) :], 2)
            set_identity(s.held[wire], 2)
            s.holding[wire] = False
        return free, 0
    charge(s.spent, 2 * misfit, 2 * misfit)
    s.phases[node >> 1] = (int(s.phases[node >> 1]) + phase) & MASK
    left = abs(to_radians(s.phases[node >> 1]))
    if left > limit:
        return node, MERGED
    charge(s.spent, left + len(wires) * _SINGLE_ERROR, left + len(wires) * _SINGLE_ERROR)
    for slot in range(node, node + len(wires)):
        wire, single = s.wires[slot], s.singles[0]
        copy(s.store[slot >> 1, 2 * (slot & 1) :], single, 2)
        apply_single(s.held[wire], single)
        copy(single, s.held[wire], 2)
        s.holding[wire], s.tops[wire] = True, s.below[slot]
    s.arities[node] = 0
    return node, MERGED | CANCELLED


@kernel
def stream(
    s: Stacks,
    gates: tuple[Ints, Ints, Ints, Ints, Ints, Complexes],
    span: tuple[int, int, int],
    limit: float,
    commute: bool,
    trail: tuple[Ints, Ints, Ints, Floats],
) -> int:
    """Stream the gates from span[0] to span[1], taking slots from span[2] on. Returns the next free slot.

    `trail` receives each gate's node and flags, the wire that each of its operands was on, and if it has room
    the error so far.
    """
    kinds, starts, operands, phases, sources, matrices = gates
    homes, flags, threads, errors = trail
    places, held, holding, spent, work = s.places, s.held, s.holding, s.spent, s.pairs[0]
    free = span[2]
    for gate in range(span[0], span[1]):
        kind, start, arity, phase = kinds[gate], starts[gate], starts[gate + 1] - starts[gate], int(phases[gate])
        for slot in range(start, start + arity):
            threads[slot] = places[operands[slot]]
        first, last = threads[start], threads[start + arity - 1]
        if arity == 1:
            error = _SINGLE_ERROR * holding[first]
            if kind == BLOCK:
                apply_single(matrices[phase], held[first])
            else:
                error = hold_primitive(held[first], kind, phase)
            charge(spent, error, error)
            holding[first], s.held_sources[first] = True, sources[gate]
        elif kind == SWAP:
            s.incoming[first], s.incoming[last] = s.incoming[last], s.incoming[first]
            places[s.incoming[first]], places[s.incoming[last]] = first, last
        else:
            if arity == 2:
                if kind == BLOCK:
                    copy(matrices[phase], work, 4)
                    error = _PAIR_ERROR
                else:
                    set_identity(work, 4)
                    error = hold_primitive(work[2:, 2:], kind, phase)
                    charge(spent, error, error)
                node, flags[gate] = _add_block(s, first, last, free, limit, commute, error)
            else:
                error = 2 * hold_primitive(held[last], H, 0) if kind == X else 0.0
                node, flags[gate] = _add_wide(
                    s, operands[start : start + arity], HALF if kind == X else phase, free, limit
                )
                if kind == X:
                    hold_primitive(held[last], H, 0)
                    holding[last] = True
                charge(spent, error, error)
            homes[gate] = node
            if node == free:
                s.sources[node] = sources[gate]
                free += arity + (arity & 1)
        if len(errors):
            errors[gate] = spent[AVERAGE]
    return free


def empty_stacks(width: int, slots: int) -> Stacks:
    wires, below, nodes, arities, sources = np.zeros((5, slots), dtype=np.int32)
    held = np.zeros((width, 2, 2), dtype=complex)
    held[:, 0, 0] = held[:, 1, 1] = 1
    return Stacks(
        places=np.arange(width),
        incoming=np.arange(width),
        tops=np.full(width, -1, dtype=np.int32),
        held=held,
        holding=np.zeros(width, dtype=bool),
        held_sources=np.zeros(width, dtype=np.int32),
        wires=wires,
        below=below,
        nodes=nodes,
        arities=arities,
        phases=np.zeros(slots // 2, dtype=np.int64),
        sources=sources,
        store=np.empty((slots // 2, 4, 4), dtype=complex),
        spent=np.zeros(3),
        singles=np.zeros((4, 2, 2), dtype=complex),
        pairs=np.zeros((4, 4, 4), dtype=complex),
    )
