"""The miter of two circuits: B, then A backwards, closed into a ring."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from zxtn.circuit.circuit import Circuit
from zxtn.circuit.gate_array import GateArray, ranges
from zxtn.circuit.gates import PHASE, SWAP, H, X
from zxtn.circuit.lowering import Lowered, NotUnitaryError, lower
from zxtn.circuit.phase import HALF, MASK, RADIANS
from zxtn.miter.ledger import Ledger
from zxtn.miter.pairing import Pairing, pair_up
from zxtn.runtime.arrays import Bools, Ints
from zxtn.runtime.jit import for_steps, kernel


@dataclass(frozen=True, eq=False)
class Miter:
    """The number e^(i phase) tr(P M) / tr(P), to within `ledger`.

    M applies `gates` and then carries each wire w round to wire `closure[w]`. P projects the `ancillas` on 0.
    Sources are positive for lines of B and negative for lines of A. `qubits` names each wire's logical qubit.
    """

    gates: GateArray
    closure: Ints
    ancillas: Bools
    qubits: Ints
    phase: int = 0
    ledger: Ledger = field(default_factory=Ledger)

    @staticmethod
    def on_open_wires(gates: GateArray, width: int) -> Miter:
        """The miter of some gates alone: no ancillas, and each wire closed on itself."""
        wires = np.arange(width)
        return Miter(gates, wires, np.zeros(width, dtype=bool), wires)

    @property
    def width(self) -> int:
        return len(self.closure)

    @cached_property
    def size(self) -> int:
        """The number of gates on two or more wires."""
        return int(np.count_nonzero(self.gates.arities > 1))

    def charged(self, average: float, worst: float | None = None, squares: float = 0.0) -> Miter:
        """The miter with a change of these Hilbert-Schmidt and operator norms on its ledger.

        A projector can single out the worst inputs, so with ancillas the operator norm counts for both.
        """
        if worst is not None and self.ancillas.any():
            average = worst
        return replace(self, ledger=self.ledger.plus(average, worst, squares))

    def adjoint(self) -> Miter:
        """The miter of M†, whose number is the conjugate."""
        gates = self.gates.inverse().relabelled(self.closure)
        return replace(self, gates=gates, closure=np.argsort(self.closure), phase=-self.phase & MASK)

    def turned(self, weights: Ints | None = None) -> Miter:
        """The same ring cut at its middle: the gates nearer to the start than to the end go to the end.

        Nearness is depth, in which each gate counts for its weight. Gates in the future of an ancilla stay.
        """
        gates = self.gates
        weights = np.ones(len(gates), dtype=np.int64) if weights is None else weights.astype(np.int64)
        depths = np.zeros((2, len(gates)), dtype=np.int64)
        measure = for_steps(_depths, 30 * len(gates))
        measure(gates.starts, gates.wires, weights, self.ancillas * (len(gates) + 1), 1, depths[0])
        measure(gates.starts, gates.wires, weights, np.zeros(self.width, dtype=np.int64), -1, depths[1])
        moves = depths[0] < depths[1]
        moved = gates.take(np.flatnonzero(moves)).relabelled(np.argsort(self.closure))
        kept = gates.take(np.flatnonzero(~moves))
        joined = GateArray.join([kept, replace(moved, matrices=gates.matrices[:0])])
        return replace(self, gates=replace(joined, phases=np.concatenate([kept.phases, moved.phases])))

    def opened(self) -> GateArray:
        """Gates whose product is M: the miter's own, then swaps for its closure."""
        bound_for, swaps = self.closure.tolist(), []
        for wire in np.flatnonzero(self.closure != np.arange(self.width)).tolist():
            while (target := bound_for[wire]) != wire:
                bound_for[wire], bound_for[target] = bound_for[target], target
                swaps.append((SWAP, (wire, target), 0, 0))
        return GateArray.join([self.gates, GateArray.of(swaps)]) if swaps else self.gates

    def trimmed(self) -> Miter:
        """The miter without its idle wires."""
        closure = self.closure.copy()
        # Wires that end on the projector may meet it in any order, so those that started there return to themselves.
        returning = self.ancillas & self.ancillas[closure]
        closure[self.ancillas[closure] & ~returning] = np.flatnonzero(self.ancillas & ~returning)
        closure[returning] = np.flatnonzero(returning)
        busy = closure != np.arange(self.width)
        busy[self.gates.wires] = True
        return replace(self, closure=closure).on_wires(np.flatnonzero(busy), self.gates)

    def on_wires(self, wires: Ints, gates: GateArray) -> Miter:
        """The miter of some gates on some wires, which neither they nor the closure leave."""
        renamed = np.zeros(self.width, dtype=np.int64)
        renamed[wires] = np.arange(len(wires))
        closure, ancillas, qubits = renamed[self.closure[wires]], self.ancillas[wires], self.qubits[wires]
        return replace(self, gates=gates.relabelled(renamed), closure=closure, ancillas=ancillas, qubits=qubits)

    def component_labels(self) -> Ints:
        """For each wire, the least wire that gates and the closure connect it to."""
        labels = np.arange(self.width)
        links = np.repeat(self.gates.wires[self.gates.starts[:-1]], self.gates.arities)
        linked = links != self.gates.wires
        firsts = np.concatenate([links[linked], labels])
        seconds = np.concatenate([self.gates.wires[linked], self.closure])
        while (apart := labels[firsts] != labels[seconds]).any():
            firsts, seconds = labels[firsts[apart]], labels[seconds[apart]]
            np.minimum.at(labels, np.maximum(firsts, seconds), np.minimum(firsts, seconds))
            while (labels[labels] != labels).any():
                labels = labels[labels]
        return labels


@kernel
def _depths(starts: Ints, wires: Ints, weights: Ints, reached: Ints, direction: int, depths: Ints) -> None:
    """The heaviest chain of gates up to and including each gate, from the start (direction 1) or the end (-1)."""
    for step in range(len(weights)):
        gate = step if direction > 0 else len(weights) - 1 - step
        for slot in range(starts[gate], starts[gate + 1]):
            depths[gate] = max(depths[gate], reached[wires[slot]] + weights[gate])
        for slot in range(starts[gate], starts[gate + 1]):
            reached[wires[slot]] = depths[gate]


def unitary_miter(a: object, b: object) -> Miter | None:
    """The miter of two unitary circuits with no garbage, or None for any other pair. Measurements only pair outputs."""
    if isinstance(a, Circuit) and isinstance(b, Circuit):
        with contextlib.suppress(NotUnitaryError):
            lowered_a, lowered_b = lower(a), lower(b)
            pairing = pair_up(a, b, lowered_a.measured, lowered_b.measured)
            return None if pairing.garbage else miter_of(lowered_a, lowered_b, pairing)
    return None


def miter_of(a: Lowered, b: Lowered, pairing: Pairing) -> Miter:
    """The miter whose number is tr(U†V) / 2^k. Its wires are the logical qubits at B's input."""
    (inputs_a, inputs_b), (outputs_a, outputs_b) = pairing.inputs, pairing.outputs
    wires_b = np.argsort(inputs_b)
    wires_a = np.zeros(pairing.width, dtype=np.int64)
    wires_a[outputs_a] = wires_b[outputs_b]
    closure = np.argsort(wires_a[inputs_a])
    (gates_a, error_a), (gates_b, error_b) = without_triples(a.gates), without_triples(b.gates)
    gates_a = replace(gates_a, sources=-gates_a.sources).inverse().relabelled(wires_a)
    flips = GateArray.of((X, (qubit,), 0, 0) for qubit, bit in pairing.ancillas.items() if bit)
    gates = GateArray.join([flips, gates_b.relabelled(wires_b), gates_a, flips.relabelled(np.argsort(closure))])
    ancillas = np.zeros(pairing.width, dtype=bool)
    ancillas[list(pairing.ancillas)] = True
    ledger = Ledger().plus(a.error + b.error + error_a + error_b)
    return Miter(gates, closure, ancillas, np.arange(pairing.width), (b.phase - a.phase) & MASK, ledger)


_TRIPLE = [
    *[(H, (2,), 0), (X, (1, 2), 0), (PHASE, (2,), -1), (X, (0, 2), 0), (PHASE, (2,), 1), (X, (1, 2), 0)],
    *[(PHASE, (2,), -1), (X, (0, 2), 0), (PHASE, (1,), 1), (PHASE, (2,), 1), (H, (2,), 0), (X, (0, 1), 0)],
    *[(PHASE, (0,), 1), (PHASE, (1,), -1), (X, (0, 1), 0)],
]
"""The six-CNOT Toffoli that compilers use, with each phase in quarters of the whole."""


def without_triples(gates: GateArray) -> tuple[GateArray, float]:
    """The gates with those on three wires written out, so that they meet compiled ones, and the rounding."""
    is_triple = gates.arities == 3
    if not is_triple.any():
        return gates, 0.0
    triples = gates.take(np.flatnonzero(is_triple))
    template = GateArray.of((kind, wires, 0, 0) for kind, wires, _ in _TRIPLE)
    copies = template.take(np.tile(np.arange(len(template)), len(triples)))
    is_not = triples.kinds == X
    quarters = np.where(is_not, HALF, triples.phases) >> 2
    copies = replace(
        copies,
        kinds=np.where((copies.kinds == H) & ~np.repeat(is_not, len(template)), PHASE, copies.kinds).astype(np.int8),
        wires=triples.wires.reshape(-1, 3)[:, template.wires].ravel(),
        phases=np.outer(quarters, [sign for _, _, sign in _TRIPLE]).ravel() & MASK,
        sources=np.repeat(triples.sources, len(template)),
    )
    firsts = np.where(is_triple, len(gates) + len(template) * (np.cumsum(is_triple) - 1), np.arange(len(gates)))
    written = GateArray.join([gates, copies]).take(ranges(firsts, np.where(is_triple, len(template), 1)))
    return written, 8 * RADIANS * int(np.count_nonzero(triples.phases & 3))
