"""Pins a single fault to its gate.

Cut the ring just after gate g of B, and the miter is the fault seen from there. Near the fault that operator lives on
a few wires, so it can be carried through B's gates as a small matrix. It is simplest at the faulty gate itself.
"""

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zxtn.circuit.gate_array import GateArray
from zxtn.circuit.matrices import apply_gate, gates_matrix
from zxtn.circuit.phase import MASK
from zxtn.miter.miter import Miter
from zxtn.miter.stages.blocks.cancel import cancel_open
from zxtn.runtime.arrays import Complexes, Ints
from zxtn.runtime.budget import Budget
from zxtn.runtime.distinct import distinct

_MOST_WIRES = 5
_MOST_STEPS = 600
_CHUNK = 512
_RUNNERS_UP = 8
_PLAIN_FAULT = (2, 8, 0)
"""The rank of a fault that is no more than a permutation of two coupled wires."""
_MOST_WIDE_STEPS = 12
_NOISE = 0.03
"""What counts as zero, relative to the fault."""


class Suspect(NamedTuple):
    """A gate of B, the wires that the fault has there, and a rank that is least where the gate explains it best."""

    rank: tuple[int, ...]
    gate: int
    wires: tuple[int, ...]


_IDENTITY = np.eye(2)[:, None, :]


@functools.lru_cache(maxsize=256)
def _embedded(kind: int, axes: tuple[int, ...], phase: int, width: int) -> tuple[Complexes, Complexes]:
    """The matrix of a primitive on some of `width` wires, and its inverse."""
    columns = np.eye(1 << width, dtype=complex).reshape((2,) * width + (-1,))
    matrix = apply_gate(columns, kind, axes, phase, columns[:0]).reshape(1 << width, -1)
    return matrix, matrix.conj().T


class _Deviation(NamedTuple):
    """The miter less its multiple of the identity, on some wires."""

    wires: tuple[int, ...]
    matrix: Complexes

    def narrowed(self, candidates: Iterable[int]) -> "_Deviation":
        """Without those of the candidate wires on which it is the identity."""
        wires, matrix, noise = list(self.wires), self.matrix, _NOISE * abs(self.matrix).max()
        for wire in candidates:
            before = 1 << wires.index(wire)
            blocks = matrix.reshape((before, 2, len(matrix) // 2 // before) * 2).transpose(1, 4, 0, 2, 3, 5)
            a, b, c, d = blocks.reshape(4, len(matrix) // 2, -1)
            if abs(a - d).max() <= noise and abs(b).max() <= noise and abs(c).max() <= noise:
                wires.remove(wire)
                matrix = a
        return _Deviation(tuple(wires), matrix)

    def moved(self, kind: int, gate_wires: Sequence[int], phase: int) -> "_Deviation":
        """gate · deviation · gate†, for a primitive."""
        wires, matrix = self
        for wire in gate_wires:
            if wire not in wires:
                wires, matrix = (*wires, wire), (matrix[:, None, :, None] * _IDENTITY).reshape(2 * len(matrix), -1)
        gate, inverse = _embedded(kind, tuple(map(wires.index, gate_wires)), phase, len(wires))
        return _Deviation(wires, gate @ matrix @ inverse)


def likeliest(miter: Miter, places: Ints, cuts: Iterable[int], limit: float, budget: Budget) -> list[Suspect]:
    """Those of B's gates, at `places` in the miter, that best explain a fault near one of the positions `cuts`.

    The best come first. The list is empty if the miter is not small when cut at any of them.
    """
    found: list[Suspect] = []
    for cut in cuts:
        found = sorted(found + _suspects(miter, places, cut, limit, budget))
        if found and found[0].rank[:3] <= _PLAIN_FAULT and found[0].rank[2] == 0:
            break
    best = [suspect for suspect in found if suspect.rank[:-1] == found[0].rank[:-1]]
    # A fault on two wires looks much the same from several gates nearby.
    near = [suspect for suspect in found if 1 < suspect.rank[0] == found[0].rank[0] and suspect.rank[2] == 0]
    return best + near[:_RUNNERS_UP]


def _suspects(miter: Miter, places: Ints, cut: int, limit: float, budget: Budget) -> list[Suspect]:
    gates = miter.gates
    before = gates.take(np.arange(cut)).relabelled(np.argsort(miter.closure))
    turned = replace(miter, gates=GateArray.join([gates.take(np.arange(cut, len(gates))), before]))
    start = _deviation(cancel_open(turned, limit, budget).miter, limit)
    if start is None:
        return []
    own = gates.take(places)
    starts = own.starts[:-1][own.arities == 2]
    keys = distinct(own.wires[starts].astype(np.int64) * miter.width + own.wires[starts + 1])
    couplings = {frozenset(divmod(key, miter.width)) for key in keys.tolist()}
    found = []
    for order, sign in ((places[places >= cut], 1), (places[places < cut][::-1], -1)):
        for steps, (gate, wires, deviation) in enumerate(_walk(start, gates, order, sign, budget)):
            support, sizes = set(deviation.wires), abs(deviation.matrix)
            entries = int(np.count_nonzero(sizes > _NOISE * sizes.max()))
            is_apart = len(support) == 2 and support not in couplings
            is_whole = int(gates.phases[gate]) != 0 or len(support) > 1
            rank = len(support) + is_apart, entries, len(support ^ set(wires)), not is_whole, steps
            found.append(Suspect(rank, gate, deviation.wires))
    return found


def _deviation(left: Miter, limit: float) -> _Deviation | None:
    gates = left.opened()
    singles = np.flatnonzero(gates.arities == 1)
    a, b, _, d = gates.matrices[gates.phases[singles], :2, :2].reshape(-1, 4).T
    gates = gates.take(np.delete(np.arange(len(gates)), singles[np.abs(a - d) + np.abs(b) <= 20 * limit]))
    wires, renamed = np.unique(gates.wires, return_inverse=True)
    if not 0 < len(wires) <= _MOST_WIRES:
        return None
    matrix = gates_matrix(replace(gates, wires=renamed), len(wires))
    matrix -= np.trace(matrix) / len(matrix) * np.eye(len(matrix))
    return _Deviation(tuple(wires.tolist()), matrix).narrowed(wires.tolist())


def _walk(
    deviation: _Deviation, gates: GateArray, order: Ints, sign: int, budget: Budget
) -> Iterator[tuple[int, list[int], _Deviation]]:
    """Carry the deviation forwards or (sign -1) backwards, and give it on both sides of each gate that it meets."""
    steps = wide_steps = 0
    patience = _MOST_WIDE_STEPS if len(deviation.wires) <= 2 else _MOST_STEPS // 8
    for first in range(0, len(order), _CHUNK):
        budget.check()
        chunk = order[first : first + _CHUNK]
        for gate, (kind, wires, phase, _) in zip(chunk.tolist(), gates.take(chunk), strict=True):
            if set(wires).isdisjoint(deviation.wires):
                continue
            yield gate, list(wires), deviation
            # A swap widens the deviation for a few steps. Any longer, and the fault has been left behind.
            steps, wide_steps = steps + 1, (wide_steps + 1) * (len(deviation.wires) > 2)
            if len({*wires, *deviation.wires}) > _MOST_WIRES or steps > _MOST_STEPS or wide_steps > patience:
                return
            deviation = deviation.moved(kind, wires, sign * phase & MASK)
            deviation = deviation.narrowed(wires) if len(wires) > 1 else deviation
            yield gate, list(wires), deviation
