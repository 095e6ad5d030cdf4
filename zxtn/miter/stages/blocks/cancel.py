"""Block cancellation: undoes what compilers do (Euler angles, two-qubit resynthesis, routing)."""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from zxtn.circuit.gate_array import BLOCK, GateArray
from zxtn.circuit.phase import MASK
from zxtn.circuit.synthesis import NEGLIGIBLE, synthesise
from zxtn.miter.miter import Miter
from zxtn.miter.stages.blocks import kernels as block_sweep
from zxtn.miter.stages.blocks.kernels import Stacks
from zxtn.miter.stages.blocks.survivors import survivors_of
from zxtn.runtime.arrays import Complexes, Floats, Ints
from zxtn.runtime.budget import Budget
from zxtn.runtime.jit import compiled, repays_compiling
from zxtn.runtime.journal import SILENT, Journal

FLOATING_POINT = 3e-14
"""The rounding limit that drops nothing but floating-point noise."""

_GATES_PER_CHECK = 1 << 19
_RULES = {
    block_sweep.MERGED: "block merge",
    block_sweep.COMMUTED: "commutation",
    block_sweep.SWAPPED: "swap removal",
    block_sweep.CANCELLED: "block cancellation",
}


class Swept(NamedTuple):
    """The result of a sweep.

    `fates[g]` is the new gate that holds old gate g, or -1 if g cancelled or had one wire.
    `threads` gives, for each old operand, the new wire that carried it.
    """

    miter: Miter
    fates: Ints
    threads: Ints


Trail = tuple[Ints, Ints, Ints, Floats]
"""For each gate its node and its flags, for each operand its wire, and for each gate the error so far."""


def stacks_for(miter: Miter) -> Stacks:
    arities = miter.gates.arities
    slots = len(miter.gates.wires) + np.count_nonzero(arities & 1) - 2 * np.count_nonzero(arities == 1)
    return block_sweep.empty_stacks(miter.width, int(slots))


def empty_trail(gates: GateArray, with_errors: bool = False) -> Trail:
    homes, flags = np.full(len(gates), -1, dtype=np.int32), np.zeros(len(gates), np.int8)
    return homes, flags, np.empty_like(gates.wires), np.zeros(len(gates) * with_errors)


def arrays_of(gates: GateArray) -> tuple[Ints, Ints, Ints, Ints, Ints, Complexes]:
    return gates.kinds, gates.starts, gates.wires, gates.phases, gates.sources, np.ascontiguousarray(gates.matrices)


def sweep(miter: Miter, limit: float, commute: bool, budget: Budget, journal: Journal = SILENT) -> Swept:
    """One pass that fuses gates into blocks and drops each block that is within `limit` of a product."""
    gates = miter.gates
    stacks, trail, arrays = stacks_for(miter), empty_trail(gates, journal.enabled), arrays_of(gates)
    stream = block_sweep.stream
    if repays_compiling(stream, 50 * len(gates) + 700 * len(stacks.nodes)):
        stream = compiled(stream)
    free = 0
    for start in range(0, len(gates), _GATES_PER_CHECK):
        budget.check()
        free = stream(stacks, arrays, (start, min(start + _GATES_PER_CHECK, len(gates)), free), limit, commute, trail)
    homes, flags, threads, errors = trail
    if journal.enabled:
        for gate in np.flatnonzero(flags).tolist():
            qubits = miter.qubits[threads[gates.starts[gate] : gates.starts[gate + 1]]].tolist()
            rules = [rule for flag, rule in _RULES.items() if flags[gate] & flag]
            for rule in rules:
                error = float(errors[gate] - (errors[gate - 1] if gate else 0)) * (rule == rules[-1])
                journal.rewrite(rule, *qubits, line=int(gates.sources[gate]), error=error)
    survivors, positions = survivors_of(stacks, settles=True)
    closure = np.empty_like(miter.closure)
    closure[stacks.places] = miter.closure
    miter = replace(miter, gates=survivors, closure=closure).charged(*stacks.spent.tolist())
    del stacks
    return Swept(miter, positions[homes], threads)


def fuse(gates: GateArray, width: int, budget: Budget) -> Miter:
    """Gates on open wires as fewer, larger ones. The miter's closure takes the place of their swaps."""
    return sweep(Miter.on_open_wires(gates, width), 0.0, False, budget).miter


def in_primitives(miter: Miter, negligible: float = NEGLIGIBLE) -> Miter:
    """The miter with its blocks written out as primitives, dropping angles under `negligible`."""
    if not (miter.gates.kinds == BLOCK).any():
        return miter
    gates, phase, error = synthesise(miter.gates, negligible)
    return replace(miter, gates=gates, phase=(miter.phase + phase) & MASK).charged(error)


def cancel_open(miter: Miter, limit: float, budget: Budget) -> Swept:
    """Sweep until nothing shrinks, without turning the ring, so that the operator itself is kept."""
    miter, fates, threads = sweep(miter, limit, False, budget)
    size = miter.size + 1
    while 1 < miter.size < size:
        size = miter.size
        for _ in range(2):  # the second inversion undoes the first
            count = len(miter.gates)
            miter, moves, _ = sweep(miter.adjoint(), limit, True, budget)
            fates = np.where(fates < 0, -1, np.append(moves, -1)[count - 1 - fates.clip(0)])
    return Swept(miter, fates, threads)


_cancelled: WeakKeyDictionary[Miter, dict[float, Swept]] = WeakKeyDictionary()


def cancel_open_once(miter: Miter, limit: float, budget: Budget) -> Swept:
    """`cancel_open`, shared by all who ask about one miter. They must not change its arrays."""
    known = _cancelled.setdefault(miter, {})
    if limit not in known:
        known[limit] = cancel_open(miter, limit, budget)
    return known[limit]


def cancel_blocks(miter: Miter, limit: float, commute: bool, budget: Budget, journal: Journal = SILENT) -> Miter:
    """Sweep and turn the ring until nothing shrinks. With `commute`, blocks also move through one another."""
    before = miter
    miter = sweep(miter, limit, commute and miter.gates.matrices.size > 0, budget, journal).miter.trimmed()
    stale = int(commute and limit > FLOATING_POINT and miter.size == before.size)  # a higher limit found nothing new
    while miter.size and stale < 1 + commute:
        size = miter.size
        # A coupling moves only backwards, so every other pass runs on the adjoint.
        backwards = commute and stale == 0
        miter = miter.adjoint() if backwards else miter
        miter = sweep(miter.turned(), limit, commute, budget, journal).miter
        miter = (miter.adjoint() if backwards else miter).trimmed()
        stale = 0 if miter.size < size else stale + 1
    name = f"block cancellation{' with commutation' * commute} at {limit:.0e}"
    journal.stage(name, before.size, miter.size, "multi-qubit gates", miter.ledger.average - before.ledger.average)
    return miter
