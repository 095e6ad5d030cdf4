"""Turns what a sweep leaves on its stacks back into gates."""

import numpy as np

from zxtn.circuit.gate_array import BLOCK, GateArray
from zxtn.circuit.gates import PHASE
from zxtn.miter.stages.blocks.algebra import copy, follow
from zxtn.miter.stages.blocks.kernels import SIDE_ERROR, Stacks, charge
from zxtn.runtime.arrays import Complexes, Ints
from zxtn.runtime.jit import for_steps, kernel

_Gates = tuple[Ints, Ints, Ints, Ints, Ints, Complexes]


@kernel
def _settle_held(s: Stacks) -> None:
    """Move each held matrix into the block beneath it, if there is one."""
    for wire in range(len(s.tops)):
        top = s.tops[wire]
        if s.holding[wire] and top >= 0 and s.arities[s.nodes[top]] == 2:
            follow(s.store[top >> 1], s.held[wire], top & 1)
            s.holding[wire] = False
            charge(s.spent, SIDE_ERROR, SIDE_ERROR)


@kernel
def _add_single(gates: _Gates, gate: int, index: int, matrix: Complexes, wire: int, source: int) -> None:
    kinds, starts, wires, phases, sources, matrices = gates
    kinds[gate], phases[gate], sources[gate] = BLOCK, index, source
    wires[starts[gate]], starts[gate + 1] = wire, starts[gate] + 1
    copy(matrix, matrices[index], 2)


@kernel
def _collect(s: Stacks, settles: bool, gates: _Gates, positions: Ints) -> tuple[int, int]:
    """Write each node after the matrices that lead into it, and then the held ones. Counts the gates and matrices."""
    kinds, starts, wires, phases, sources, matrices = gates
    gate = index = 0
    if settles:
        _settle_held(s)
    for node in range(0, len(s.arities), 2):
        arity = s.arities[node]
        if arity == 2:
            copy(s.store[node >> 1], matrices[index], 4)
            kinds[gate], phases[gate], index = BLOCK, index, index + 1
        elif arity:
            for slot in range(node, node + arity):
                _add_single(gates, gate, index, s.store[slot >> 1, 2 * (slot & 1) :], s.wires[slot], s.sources[node])
                gate, index = gate + 1, index + 1
            kinds[gate], phases[gate] = PHASE, s.phases[node >> 1]
        if arity:
            for place in range(arity):
                wires[starts[gate] + place] = s.wires[node + place]
            sources[gate], starts[gate + 1], positions[node] = s.sources[node], starts[gate] + arity, gate
            gate += 1
    for wire in range(len(s.tops)):
        if s.holding[wire]:
            _add_single(gates, gate, index, s.held[wire], wire, s.held_sources[wire])
            gate, index = gate + 1, index + 1
    return gate, index


def survivors_of(stacks: Stacks, settles: bool = False) -> tuple[GateArray, Ints]:
    """The gates left on the stacks, and each node's position among them (with -1 as the last entry).

    If it `settles`, held matrices first join the blocks beneath them.
    """
    nodes, operands = np.count_nonzero(stacks.arities), int(stacks.arities.sum())
    singles = operands - 2 * np.count_nonzero(stacks.arities == 2) + np.count_nonzero(stacks.holding)
    kinds, starts = np.empty(nodes + singles, dtype=np.int8), np.zeros(nodes + singles + 1, dtype=np.int64)
    wires, phases = np.empty(operands + singles, dtype=np.int32), np.empty(len(kinds), dtype=np.int64)
    sources, matrices = np.empty(len(kinds), dtype=np.int32), np.zeros((len(kinds), 4, 4), dtype=complex)
    positions = np.full(len(stacks.arities) + 1, -1, dtype=np.int32)
    collect = for_steps(_collect, len(stacks.arities) + 60 * (len(kinds) + len(stacks.tops)))
    count, used = collect(stacks, settles, (kinds, starts, wires, phases, sources, matrices), positions)
    arrays = kinds[:count], starts[: count + 1], wires[: starts[count]], phases[:count], sources[:count]
    return GateArray(*arrays, matrices[:used]), positions
