"""The history of one sweep of block cancellation."""

from dataclasses import replace

import numpy as np

from zxtn.circuit.frame import Frame, Pauli, product
from zxtn.circuit.gate_array import BLOCK, GateArray, Row
from zxtn.circuit.gates import PHASE, SWAP
from zxtn.circuit.phase import EIGHTH, MASK, QUARTER, RADIANS
from zxtn.miter.miter import Miter
from zxtn.miter.scorers.propagation.history import NEVER, History, Limits, Rotation, Slip, Term
from zxtn.miter.scorers.propagation.local import as_rotations, dagger, pulled_back, tensor
from zxtn.miter.scorers.propagation.peeling import Cone, Peeled, peel
from zxtn.miter.scorers.propagation.runs import spelled
from zxtn.miter.stages.blocks.kernels import CANCELLED, SWAPPED, WORST
from zxtn.miter.stages.blocks.survivors import survivors_of
from zxtn.runtime.arrays import ROUNDOFF, Complexes, Floats, Ints
from zxtn.runtime.budget import Budget

_LARGEST_HELD_ERROR = 0.3
_NEGLIGIBLE_TERM = 1e-7
"""A pulled-back error loses the terms under this share of its size."""


def block_history(miter: Miter, junction: int, limits: Limits, is_wary: bool, budget: Budget) -> History:
    """For a miter whose gates on two wires are Clifford primitives before the junction, and that has no wider ones."""
    peeled = peel(miter, junction, limits, is_wary, budget)
    stacks, (homes, flags, _, _), notes, _, cones = peeled
    cancelling = np.flatnonzero(flags & CANCELLED)
    factors = notes.factors[notes.rows[cancelling]]
    errors = dagger(tensor(factors[:, 0], factors[:, 1])) @ stacks.store[homes[cancelling] >> 1]
    bare, held_errors, phases = _take_held_errors(miter, peeled)
    angles, average, worst = as_rotations(np.concatenate([errors, held_errors]))

    walk = _Walk(miter, junction, peeled, budget)
    slips, lost = [], 0.0
    for gate, row in zip(cancelling.tolist(), angles, strict=False):
        node = int(homes[gate])
        wires, cone = walk.cancel(gate, node), cones.get(gate, [])
        if cone is None:
            lost += float(np.abs(row[1:]).sum())
        elif cone:
            row, wires, misfit = _pull_back(row, wires, cone)
            lost += misfit
        if cone is not None and (terms := walk.terms(row, wires)):
            slips.append(Slip(gate, terms, node))
    walk.read_until(junction)
    for wire, row in zip(bare.tolist(), angles[len(errors) :], strict=True):
        if terms := walk.terms(row[::4], [wire]):
            slips.append(Slip(len(homes), terms, len(stacks.nodes) + wire))

    turns = np.rint(np.concatenate([phases, -angles[:, 0]]) / RADIANS).astype(np.int64).tolist()
    noise, size = float(stacks.spent[WORST]) + len(turns) * 8 * ROUNDOFF, float(np.abs(angles).sum())
    rest, rest_junction = _rest(miter, junction, peeled)
    rest = rest.charged(average + lost + noise, worst + lost + noise)
    rest = replace(rest, phase=(rest.phase + sum(turns)) & MASK).charged(64 * ROUNDOFF * size)
    drift = walk.drift + 4 * noise
    return History(
        miter,
        rest,
        walk.rotations(),
        slips,
        junction,
        rest_junction,
        drift,
        _groups(miter, junction, peeled),
        limits[1],
    )


def _take_held_errors(miter: Miter, peeled: Peeled) -> tuple[Ints, Complexes, Floats]:
    """Clear the matrices held on bare wires that are near a phase, or near diagonal before the projector.

    Returns those wires, their errors as 4x4 matrices, and their phases.
    """
    stacks = peeled.stacks
    phases = np.angle(np.diagonal(stacks.held, axis1=1, axis2=2))
    is_data = ~miter.ancillas[miter.closure[stacks.incoming]]
    phases[is_data] = np.angle(np.trace(stacks.held[is_data], axis1=1, axis2=2))[:, None]
    errors = np.exp(-1j * phases)[:, :, None] * stacks.held
    is_small = np.linalg.norm(errors - np.eye(2), axis=(1, 2)) <= _LARGEST_HELD_ERROR
    bare = np.flatnonzero(is_small & stacks.holding & (stacks.tops < 0))
    stacks.holding[bare] = False
    return bare, tensor(errors[bare], np.eye(2, dtype=complex)[None]), phases[bare, 0]


def _pull_back(angles: Floats, wires: list[int], cone: Cone) -> tuple[Floats, list[int], float]:
    """An error's angles and wires under the pending blocks, and the operator norm of what that loses."""
    size, angles = float(np.abs(angles[1:]).sum()), np.append(0, angles[1:])
    wires = [*dict.fromkeys([*wires, *(wire for _, *pair in cone for wire in pair)])]
    wide = np.zeros((4,) * len(wires))
    wide.reshape(16, -1)[:, 0] = angles
    for block, *pair in cone:
        wide = pulled_back(wide, block, [wires.index(wire) for wire in pair])
    sizes = np.abs(wide.ravel())
    is_kept = sizes > _NEGLIGIBLE_TERM * size
    # A product of rotations is within half their squared total angle of the exponential of their sum.
    lost = (size**2 + sizes.sum() ** 2) / 2 + sizes[~is_kept].sum() + sizes[0] + 2**14 * ROUNDOFF * size
    return wide.ravel() * is_kept, wires, float(lost)


class _Walk:
    """The first circuit's nodes as rotations, and the Clifford frame on top of those that are alive."""

    def __init__(self, miter: Miter, junction: int, peeled: Peeled, budget: Budget):
        gates, (homes, flags, threads, _) = miter.gates, peeled.trail
        pairs = np.flatnonzero(homes[:junction] >= 0)
        leads = peeled.notes.leads[peeled.notes.rows[pairs]].reshape(-1, 2, 2)
        busy = np.flatnonzero((leads != np.eye(2)).any(axis=(1, 2)))
        kinds, phases, _, self.drift = spelled(leads[busy])
        self._spellings = dict(zip(busy.tolist(), zip(kinds.tolist(), phases.tolist(), strict=True), strict=True))
        starts = gates.starts[pairs]
        columns = pairs, homes[pairs], threads[starts], threads[starts + 1], gates.kinds[pairs], flags[pairs] & SWAPPED
        self._gates = list(zip(*(column.tolist() for column in columns), strict=True))
        self._next, self._budget, self._wires = 0, budget, peeled.stacks.wires.tolist()
        self._frame = Frame(miter.width)
        self._bottoms: dict[int, list[tuple[Pauli, Pauli]]] = {}
        self._births: list[tuple[int, int, float, int, int]] = []
        self._deaths: dict[int, int] = {}

    def read_until(self, end: int) -> None:
        frame = self._frame
        while self._next < len(self._gates) and self._gates[self._next][0] < end:
            gate, node, first, second, kind, is_swapped = self._gates[self._next]
            self._budget.check()
            if node not in self._bottoms:
                self._bottoms[node] = [(frame.xs[wire], frame.zs[wire]) for wire in (first, second)]
            for side, wire in enumerate((first, second)):
                for step, phase in zip(*self._spellings.get(2 * self._next + side, ((), ())), strict=True):
                    if excess := (phase + EIGHTH) % QUARTER - EIGHTH:
                        x, z, turns = frame.zs[wire]
                        self._births.append((x, z, (0.5 - (turns >> 1)) * excess * RADIANS, gate, node))
                    if step != PHASE or phase != excess:
                        frame.apply(step, wire, wire, phase - excess)
            frame.apply(kind, first, second, 0)
            if is_swapped:
                frame.apply(SWAP, first, second, 0)
            self._next += 1

    def cancel(self, gate: int, node: int) -> list[int]:
        """Go on to the gate that cancels a node, and return the node's wires."""
        self.read_until(gate + 1)
        self._budget.check()
        wires, self._deaths[node] = self._wires[node : node + 2], gate
        for wire, (x_row, z_row) in zip(wires, self._bottoms.get(node, ()), strict=False):
            self._frame.xs[wire], self._frame.zs[wire] = x_row, z_row
        return wires  # type: ignore[no-any-return]

    def terms(self, angles: Floats, wires: list[int]) -> list[Term]:
        """Rotations about Paulis on some wires, as the frame now sees them. The one about the identity is left out."""
        letters = []
        for wire in reversed(wires):
            x_row, z_row = self._frame.xs[wire], self._frame.zs[wire]
            letters.append((x_row, z_row, product(x_row, z_row, 1)))
        terms, chosen = [], angles[1:].nonzero()[0] + 1
        for pauli, angle in zip(chosen.tolist(), angles[chosen].tolist(), strict=True):
            x = z = turns = 0
            for rows in letters:
                if pauli & 3:
                    x, z, turns = product((x, z, turns), rows[(pauli & 3) - 1])
                pauli >>= 2
            terms.append((x, z, -angle if turns & 2 else angle))
        return terms

    def rotations(self) -> list[Rotation]:
        return [Rotation(*birth, self._deaths.get(node, NEVER)) for *birth, node in self._births]  # type: ignore


def _rest(miter: Miter, junction: int, peeled: Peeled) -> tuple[Miter, int]:
    """What is left on the stacks, and its junction. Before that, gate by gate, are the nodes that nothing reached."""
    gates, stacks, (homes, flags, threads, _) = miter.gates, peeled.stacks, peeled.trail
    is_untouched = np.append((stacks.arities > 0) & (peeled.notes.heights == 0), False)
    kept = np.flatnonzero(is_untouched[homes[:junction]])
    matrices = np.zeros((2 * len(kept), 4, 4), dtype=complex)
    matrices[:, :2, :2] = peeled.notes.leads[peeled.notes.rows[kept]].reshape(-1, 2, 2)
    rows: list[Row] = []
    for count, (kind, wires, phase, source) in enumerate(replace(gates, wires=threads).take(kept)):
        rows += [(BLOCK, (wire,), 2 * count + side, source) for side, wire in enumerate(wires)]
        rows += [(kind, wires, phase, source)] + [(SWAP, wires, 0, source)] * bool(flags[kept[count]] & SWAPPED)
    pending, _ = survivors_of(stacks._replace(arities=stacks.arities * ~is_untouched[:-1]))
    closure = miter.closure[stacks.incoming]
    return replace(miter, gates=GateArray.join([GateArray.of(rows, matrices), pending]), closure=closure), len(rows)


def _groups(miter: Miter, junction: int, peeled: Peeled) -> Ints:
    """Each gate's node. An error on one wire shows in the node under it, or else at the wire's end."""
    gates, (homes, _, threads, _) = miter.gates, peeled.trail
    order = np.argsort(threads, kind="stable")
    owners, wires = np.repeat(np.arange(len(gates)), gates.arities)[order], threads[order]
    steps, is_pair = np.arange(len(order)), homes[owners] >= 0
    before = np.maximum.accumulate(steps * is_pair)
    after = np.minimum.accumulate(np.where(is_pair, steps, len(steps) - 1)[::-1])[::-1]
    nearest = np.where(owners < junction, before, after)
    is_found = is_pair[nearest] & (wires[nearest] == wires)
    groups = np.empty_like(homes)
    groups[owners] = np.where(is_found, homes[owners[nearest]], len(peeled.stacks.nodes) + wires)
    return groups
