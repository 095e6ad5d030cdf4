"""Where two circuits part: by their text, by the gadgets that survive, or by where cancellation stalls."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, takewhile, zip_longest

import numpy as np

from zxtn.circuit.gate_array import GateArray
from zxtn.circuit.phase import QUARTER
from zxtn.miter.locating.clifford import clifford_fault
from zxtn.miter.locating.fault import Suspect, likeliest
from zxtn.miter.locating.mending import Mended, mend
from zxtn.miter.locating.stalls import fronts
from zxtn.miter.miter import Miter
from zxtn.miter.offers import Residue
from zxtn.miter.places import MOST_DIFFERENCES, MOST_LINES, Difference
from zxtn.miter.stages.blocks.cancel import cancel_open, cancel_open_once
from zxtn.miter.stages.gadgets.stage import NAME as GADGET_MERGING
from zxtn.runtime.arrays import Ints
from zxtn.runtime.budget import Budget
from zxtn.runtime.distinct import distinct

_LEAST_LIMIT, _NOISY = 1e-11, 1e-5
_MENDING_SECONDS, _MENDING_SECONDS_PER_GATE = 3, 2e-4
_QUICK_MENDING_SECONDS = 1.0
_MANY_WIRES = 16
_FEW, _MOST_OF_THE_ERROR = 8, 0.8


def find_differences(miter: Miter, residue: Residue | None, distance: float, budget: Budget) -> list[Difference]:
    """The places where a miter's circuits part, the likeliest first. `residue` is what gave the best bounds."""
    found = _by_text(miter)
    merged = residue
    while merged is not None and merged.stage != GADGET_MERGING:
        merged = merged.parent
    if not found and merged is not None:
        # A fault can keep innocent gadgets from merging, so repairs that make blocks cancel are the better guide.
        mended = _mended(miter, budget.limited_to(_QUICK_MENDING_SECONDS))
        found = [repair.place for repair in mended.repairs]
        if not (found and mended.is_whole):
            found += _by_gadgets(miter, merged.miter) or _by_frame(miter, budget)
    if not found:
        limit = min(max(residue.limit if residue else 0, _LEAST_LIMIT), distance / 100)
        found = _by_cancellation(miter, limit, budget)
    if not found:  # all that is left may be a permutation
        found = [_difference([], residue.miter.qubits.tolist())] if residue and residue.miter.width else []
    return found[:MOST_DIFFERENCES]


def few_faults(miter: Miter, shares: Sequence[Difference], budget: Budget) -> list[Difference]:
    """The exact places, if a few places with these shares of the error hold most of it and repairs mend them all."""
    is_concentrated = sum(place.share or 0 for place in shares[:_FEW]) >= _MOST_OF_THE_ERROR
    mended = _mended(miter, budget) if is_concentrated else None
    return [repair.place for repair in mended.repairs] if mended and mended.is_whole else []


def _mended(miter: Miter, budget: Budget) -> Mended:
    share = budget.limited_to(
        min(_MENDING_SECONDS + _MENDING_SECONDS_PER_GATE * len(miter.gates), budget.remaining / 2)
    )
    return Mended(miter, []) if len(miter.gates.matrices) else mend(miter, share)


def _difference(sources: Iterable[int], qubits: Iterable[int]) -> Difference:
    """The first lines of each circuit, from sources in order of suspicion."""
    sources = [*dict.fromkeys(sources)]
    a_lines, b_lines = ([sign * line for line in sources if sign * line > 0][:MOST_LINES] for sign in (-1, 1))
    return Difference(tuple(sorted(a_lines)), tuple(sorted(b_lines)), tuple(sorted(set(qubits))))


def _sides(miter: Miter) -> tuple[Ints, Ints]:
    """The positions of A's gates and of B's, each in its own circuit's order."""
    return np.flatnonzero(miter.gates.sources < 0)[::-1], np.flatnonzero(miter.gates.sources > 0)


def _by_text(miter: Miter) -> list[Difference]:
    """The stretch in which the circuits differ, if they are the same gate for gate outside a short one."""
    places_a, places_b = _sides(miter)
    a, b = miter.gates.take(places_a[::-1]).inverse(), miter.gates.take(places_b)
    prefix = _common_length(a.relabelled(miter.closure), b)
    backwards = (gates.take(np.arange(len(gates) - 1, prefix - 1, -1)) for gates in (a, b))
    suffix = _common_length(*backwards)
    rest_a, rest_b = (gates.take(np.arange(prefix, len(gates) - suffix)) for gates in (a, b))
    lines = [distinct(rest.sources).tolist() for rest in (rest_a, rest_b)]
    if not 0 < max(map(len, lines)) <= MOST_LINES // 4 or (miter.closure != np.arange(miter.width)).any():
        return []
    around = [] if lines[1] else b.sources[max(0, prefix - 1) : prefix + 1].tolist()
    return [_difference([*lines[0], *lines[1], *around], [*rest_a.wires.tolist(), *rest_b.wires.tolist()])]


def _common_length(a: GateArray, b: GateArray) -> int:
    count = min(len(a), len(b))
    unequal = (a.kinds[:count] != b.kinds[:count]) | (a.phases[:count] != b.phases[:count])
    count = int(np.append(unequal | (a.arities[:count] != b.arities[:count]), True).argmax())
    operand = np.append(a.wires[: a.starts[count]] != b.wires[: a.starts[count]], True).argmax()
    return int(np.searchsorted(a.starts, operand, side="right")) - 1


def _by_gadgets(miter: Miter, residue: Miter) -> list[Difference]:
    """One place for each gadget that survived merging, the largest first."""
    gates = residue.gates
    gadgets = np.flatnonzero((gates.phases % QUARTER != 0) & (gates.sources != 0))
    sizes = np.abs((gates.phases[gadgets] + 2 * QUARTER) % (4 * QUARTER) - 2 * QUARTER)
    sources = [*dict.fromkeys(gates.sources[gadgets[np.argsort(-sizes, kind="stable")]].tolist())][:MOST_DIFFERENCES]
    wires = (miter.gates.take(np.flatnonzero(miter.gates.sources == source)).wires for source in sources)
    return [_difference([source], some.tolist()) for source, some in zip(sources, wires, strict=True)]


def _by_frame(miter: Miter, budget: Budget) -> list[Difference]:
    for ring, sign in ((miter, 1), (miter.adjoint(), -1)):
        sources, wires = clifford_fault(ring, sign, budget)
        if sources:
            return [_difference(sources, wires)]
    return []


def _by_cancellation(miter: Miter, limit: float, budget: Budget, may_mend: bool = True) -> list[Difference]:
    """A single fault's place, or else those that repairs find, or else the blocks at which cancellation stalls."""
    gates, (places_a, places_b) = miter.gates, _sides(miter)
    _, from_outputs, threads = cancel_open_once(miter, limit, budget)

    @functools.cache
    def from_inputs() -> Ints:
        halves = [gates.take(places_b).inverse(), gates.take(places_a[::-1]).inverse().relabelled(miter.closure)]
        fates, inside_out = np.full(len(gates), -1), replace(miter, gates=GateArray.join(halves))
        fates[np.concatenate([places_b[::-1], places_a])] = cancel_open(inside_out, limit, budget).fates
        return fates

    def cuts(places: Ints, way: int) -> Iterator[int]:
        """Just after the last gate that survives from the outputs, and just before the first from the inputs."""
        yield max(places[from_outputs[::way][places] >= 0].tolist(), default=-1) + 1
        yield from places[from_inputs()[::way][places] >= 0][:1].tolist()

    lines: list[int] = []
    qubits: list[int] = []
    is_single = False
    # In the adjoint, A's gates come first and all positions are mirrored.
    for ring, places, way in ((miter, places_b, 1), (miter.adjoint(), len(gates) - 1 - places_a, -1)):
        best = likeliest(ring, places, cuts(places, way), limit, budget)
        lines += ring.gates.sources[[suspect.gate for suspect in best]].tolist()
        is_single |= bool(best) and best[0].rank[0] <= 2
        if best and len(best[0].wires) + len(qubits) <= 4:
            qubits += _qubits_at(best[0], ring.gates, threads if way > 0 else _mirrored(gates, threads))

    def differs_all_over() -> bool:
        """A few faults leave one end or the other free to cancel some way."""
        cancelled = (np.count_nonzero(fates[gates.arities > 1] < 0) for fates in (from_outputs, from_inputs()))
        return miter.width > _MANY_WIRES and int(max(cancelled)) < miter.width / 2

    if may_mend and not is_single and not differs_all_over() and (found := _by_mending(miter, limit, budget)):
        return found
    if lines:
        return [_difference(lines, qubits)]

    places = places_b if (from_outputs[places_b] >= 0).any() else places_a
    stalls = zip_longest(_stalls(gates, from_outputs, places[::-1]), _stalls(gates, from_inputs(), places))
    blocks = [block for pair in islice(stalls, MOST_DIFFERENCES) for block in pair if block is not None]
    on_qubits = replace(gates, wires=threads)
    return [*dict.fromkeys(_difference(_with_neighbours(gates, b), on_qubits.take(b).wires.tolist()) for b in blocks)]


def _by_mending(miter: Miter, limit: float, budget: Budget) -> list[Difference]:
    """The places of the repairs that work, and then of whatever is left."""
    if limit > _NOISY:
        return []
    mended = _mended(miter, budget)
    found = [repair.place for repair in mended.repairs]
    return found if mended.is_whole or not found else found + _by_cancellation(mended.miter, limit, budget, False)


def _mirrored(gates: GateArray, threads: Ints) -> Ints:
    """Each operand's qubit, for the gates in reverse."""
    return replace(gates, wires=threads).take(np.arange(len(gates))[::-1]).wires


def _qubits_at(suspect: Suspect, gates: GateArray, threads: Ints) -> list[int]:
    """The logical qubits on a suspect's wires, read from the nearest gate on each."""
    operands = [np.flatnonzero(gates.wires == wire) for wire in suspect.wires]
    return [int(threads[some[np.abs(some - gates.starts[suspect.gate]).argmin()]]) for some in operands if len(some)]


def _stalls(gates: GateArray, fates: Ints, order: Ints) -> Iterator[Ints]:
    """The gates of each surviving block that comes first on all its wires, when one circuit is read in this order."""
    return (np.flatnonzero(fates == fates[gate]) for gate in fronts(gates, fates, order))


def _with_neighbours(gates: GateArray, block: Ints) -> list[int]:
    """The sources of a block's gates, and then of the one-wire gates among and beside them, the nearest first."""
    owners, is_passed = np.repeat(np.arange(len(gates)), gates.arities), gates.arities == 1
    steps: dict[int, int] = {}
    for side in (block[gates.sources[block] > 0], block[gates.sources[block] < 0]):
        is_inside = is_passed.copy()
        is_inside[side] = True
        for wire in distinct(gates.take(side).wires).tolist():
            line = owners[gates.wires == wire]
            for onward in (line[line >= side.min()], line[line <= side.max()][::-1]):
                reached = takewhile(is_inside.item, onward.tolist())
                steps |= {gate: min(step, steps.get(gate, step)) for step, gate in enumerate(reached)}
    return list(map(int, gates.sources[[*block, *sorted(steps, key=steps.__getitem__)]]))
