"""Looks for an input on which two circuits provably differ, however rare such inputs are."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, zip_longest

import numpy as np

from zxtn.circuit.gate_array import GateArray
from zxtn.circuit.gates import X
from zxtn.miter.clusters import ClusterState
from zxtn.miter.miter import Miter
from zxtn.miter.paulis import block_defects
from zxtn.miter.places import Witness
from zxtn.miter.stages.blocks.cancel import cancel_open, cancel_open_once
from zxtn.runtime.arrays import Complexes, Ints
from zxtn.runtime.budget import Budget
from zxtn.runtime.errors import OutOfBudgetError

LABELS = "01+-rl"
STATES: Complexes = np.array([[1, 0], [0, 1], *(np.array([1, turn]) * math.sqrt(0.5) for turn in (1, -1, 1j, -1j))])
_ZERO, _ONE, _PLUS = 0, 1, 2
_LIMIT = 1e-11
_MOST_AIMS = 6
_MOST_NAMED = 8


def find_witness(miter: Miter, budget: Budget, above: float = 0.0, enough: float = 1.0) -> Witness | None:
    """The best witness with a bound over `above`, for a miter as written. The search ends once one reaches `enough`.

    The witness's input is empty if only an entangled one was found.
    """
    best = None
    with contextlib.suppress(OutOfBudgetError, MemoryError):
        for witness in _witnesses(miter, budget, is_thorough=enough > above):
            if witness.worst_case > max(above, 0.0 if best is None else best.worst_case * 1.01):
                best = witness
                if best.worst_case >= enough:
                    break
    return best


def _witnesses(miter: Miter, budget: Budget, is_thorough: bool) -> Iterator[Witness]:
    """Entangled inputs cannot be shown, so only a search for the worst case tries them."""
    left, fates, _ = cancel_open_once(miter, _LIMIT, budget)
    aims = _aims(miter, fates)
    aimed = (_input_for(ring, cut, states, budget) for ring, cut, states in aims)
    rng = np.random.default_rng(0)
    plain = [np.zeros(miter.width, dtype=np.int64), *(rng.integers(top, size=miter.width) for top in (2, 6, 6))]
    seen, largest = set(), 0.0
    for states in chain(aimed, plain) if miter.gates.arities.max(initial=0) > 2 else chain(plain, aimed):
        states = np.where(miter.ancillas, _ZERO, states)
        if states.tobytes() not in seen:
            seen.add(states.tobytes())
            yield (witness := _witness_at(left, states, budget))
            largest = max(largest, witness.worst_case)
    if is_thorough and not miter.ancillas.any() and largest <= _LIMIT:
        for ring, cut, states in aims:
            yield _entangled_witness(ring, cut, states, budget)


def _aims(miter: Miter, fates: Ints) -> list[tuple[Miter, int, Ints]]:
    """Cuts just before the last gates of each circuit that survive, and states there that would set them off.

    A's gates come first in the adjoint, which has the same witnesses.
    """
    sides = []
    for ring, alive, sign in ((miter, fates >= 0, 1), (miter.adjoint(), fates[::-1] >= 0, -1)):
        own = np.flatnonzero(alive & (ring.gates.sources * sign > 0))[::-1]
        wide = own[ring.gates.arities[own] > 2]
        sides.append([(ring, gate) for gate in dict.fromkeys([*wide[:_MOST_AIMS].tolist(), *own[:1].tolist()])])
    aims = []
    for ring, gate in islice(filter(None, chain.from_iterable(zip_longest(*sides))), _MOST_AIMS):
        gates = ring.gates
        wires = gates.wires[gates.starts[gate] : gates.starts[gate + 1]]
        is_wide, cut = len(wires) > 2, gate
        while not is_wide and cut and gates.sources[cut - 1] == gates.sources[gate]:
            cut -= 1
        for others, last in ((_ZERO, _PLUS), (_ONE, _PLUS)) if is_wide else ((_ONE, _ZERO), (_ZERO, _PLUS)):
            states = np.full(miter.width, others)
            states[wires] = _ONE
            states[wires[-1]] = _ZERO if is_wide and gates.kinds[gate] == X else last
            aims.append((ring, cut, states))
    return aims


def _input_for(ring: Miter, cut: int, states: Ints, budget: Budget) -> Ints:
    """The product input that comes nearest to giving these states at a cut."""
    start = ClusterState(STATES[states]).run(ring.gates.take(np.arange(cut)).inverse(), budget)
    densities = np.array([np.eye(2) if (own := start.density(wire)) is None else own for wire in range(ring.width)])
    return np.asarray(np.einsum("si,wij,sj->ws", STATES.conj(), densities, STATES).real.round(9).argmax(axis=1))


def _run(miter: Miter, states: Ints, budget: Budget) -> tuple[ClusterState, float]:
    """The miter's output, and a lower bound on its distance from each multiple of the input by a phase."""
    gates = miter.opened()
    end = ClusterState(STATES[states]).run(gates, budget)
    error = 2 * (end.error + float(block_defects(gates).sum())) + miter.ledger.worst
    return end, max(0.0, 2 * math.sin(end.angle_from(STATES[states]) / 2) - error * (1 + 1e-6))


def _witness_at(miter: Miter, states: Ints, budget: Budget) -> Witness:
    end, low = _run(miter, states, budget)
    changes = np.zeros(miter.width)
    for wire, state in enumerate(STATES[states] if low else ()):
        if (density := end.density(wire)) is not None:
            changes[wire] = 1 - (state.conj() @ density @ state).real
    changed = sorted(miter.qubits[changes > changes.max(initial=0) / 2].tolist())
    named = ", ".join(map(str, changed[:_MOST_NAMED])) + " and others" * (len(changed) > _MOST_NAMED)
    where = f", and running B and then undoing A changes qubit{'s' * (len(changed) > 1)} {named}" * bool(changed)
    return Witness("".join(LABELS[state] for state in states), f"the outputs {_apart(low)}{where}", low)


def _entangled_witness(ring: Miter, cut: int, states: Ints, budget: Budget) -> Witness:
    """Without ancillas, the worst case is the same wherever the ring is cut."""
    gates = ring.gates
    before = gates.take(np.arange(cut)).relabelled(np.argsort(ring.closure))
    turned = replace(ring, gates=GateArray.join([gates.take(np.arange(cut, len(gates))), before]))
    _, low = _run(cancel_open(turned, _LIMIT, budget).miter, states, budget)
    source = int(gates.sources[cut])
    place = f"line {abs(source)} of {'B' if source > 0 else 'A'}"
    return Witness("", f"the outputs {_apart(low)} for an entangled input that sets off {place}", low)


def _apart(low: float) -> str:
    """Words for states that are at least this far apart, whatever their phases."""
    if low > math.sqrt(2) - 1e-6:
        return "are orthogonal"
    return f"have an infidelity of at least {0.995 * low**2 * (1 - low**2 / 4):.3g}"
