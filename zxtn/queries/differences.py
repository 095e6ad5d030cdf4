"""Where two circuits part.

Cancelling from the outputs alone stalls at the last fault, and from the inputs alone at the first. A single fault lies
between the two stalls, on a qubit that they share.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from zxtn.circuit.gate_array import GateArray
from zxtn.circuit.miter import Miter
from zxtn.circuit.phase import QUARTER
from zxtn.queries.residues import Residue
from zxtn.rewrite.blocks import sweep
from zxtn.runtime.arrays import Ints
from zxtn.runtime.budget import Budget

MOST_LINES = 20
MOST_DIFFERENCES = 10
_LEAST_LIMIT = 1e-11
_BLOCKS_OF_ONE_FAULT = 4


@dataclass(frozen=True)
class Difference:
    """One place where the circuits part: source lines of each, and the logical qubits."""

    a_lines: tuple[int, ...]
    b_lines: tuple[int, ...]
    qubits: tuple[int, ...]


def find_differences(miter: Miter, residue: Residue | None, distance: float, budget: Budget) -> list[Difference]:
    """The places where a miter's circuits part, the likeliest first. `residue` is what gave the best bounds."""
    found = _by_text(miter)
    if not found and residue is not None and residue.primitives is not None:
        found = _by_gadgets(miter, residue.primitives)
    if not found:
        limit = min(max(residue.limit if residue else 0, _LEAST_LIMIT), distance / 100)
        found = list(_Stalls(miter, limit, budget).differences())
    if not found:  # all that is left may be a permutation
        found = [_difference([], residue.blocks.qubits.tolist())] if residue and residue.blocks.width else []
    return found[:MOST_DIFFERENCES]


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
    lines = [np.unique(rest.sources).tolist() for rest in (rest_a, rest_b)]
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


def _one_sided(miter: Miter, limit: float, budget: Budget) -> tuple[Miter, Ints, Ints]:
    """Cancel without turning the ring: what is left, each gate's block in it or -1, and each operand's qubit."""
    miter, fates, threads = sweep(miter, limit, False, budget)
    size = miter.size + 1
    while 1 < miter.size < size:
        size = miter.size
        for _ in range(2):
            count = len(miter.gates)
            miter, moves, _ = sweep(replace(miter, gates=miter.gates.inverse()), limit, True, budget)
            fates = np.where(fates < 0, -1, np.append(moves, -1)[count - 1 - fates.clip(0)])
    return miter, fates, threads


class _Stalls:
    """The blocks that survive cancellation from each end. A *thread* is a qubit's path through a circuit's swaps."""

    def __init__(self, miter: Miter, limit: float, budget: Budget):
        gates = self._gates = miter.gates
        self._limit = limit
        self._sides = places_a, places_b = _sides(miter)
        self._left, self._from_outputs, self._threads = _one_sided(miter, limit, budget)
        mirrored = GateArray.join(
            [gates.take(places_b).inverse(), gates.take(places_a[::-1]).inverse().relabelled(miter.closure)]
        )
        self._from_inputs = np.full(len(gates), -1)
        self._from_inputs[np.concatenate([places_b[::-1], places_a])] = _one_sided(
            replace(miter, gates=mirrored), limit, budget
        )[1]
        self._owners = np.repeat(np.arange(len(gates)), gates.arities)

    def _threads_of(self, gates: Ints) -> set[int]:
        return set(self._threads[np.isin(self._owners, gates)].tolist())

    def _edge(self, fates: Ints, last: bool) -> list[Ints]:
        """The surviving blocks that no other follows (or precedes) in B or, where B has none, in A."""
        edge: list[Ints] = []
        covered: set[int] = set()
        for places in self._sides[::-1]:
            survivors = places[fates[places] >= 0][:: -1 if last else 1]
            seen: set[int] = set()
            for gate in survivors.tolist():
                threads = set(self._threads[self._gates.starts[gate] : self._gates.starts[gate + 1]].tolist())
                if not threads & (seen | covered) and len(edge) < 2 * MOST_DIFFERENCES:
                    edge.append(np.flatnonzero(fates == fates[gate]))
                seen |= threads
            covered |= seen
        return edge

    def differences(self) -> Iterator[Difference]:
        both = np.flatnonzero((self._from_outputs >= 0) & (self._from_inputs >= 0))
        lasts, firsts = self._edge(self._from_outputs, True), self._edge(self._from_inputs, False)
        told: set[int] = set()
        if len(both) and len(set(self._from_outputs[both].tolist())) <= _BLOCKS_OF_ONE_FAULT:
            groups: list[tuple[set[int], Ints]] = []
            for fate in np.unique(self._from_outputs[both]):
                block = both[self._from_outputs[both] == fate]
                threads = self._threads_of(block)
                for other in [group for group in groups if group[0] & threads]:
                    groups = [group for group in groups if group is not other]
                    threads, block = threads | other[0], np.concatenate([block, other[1]])
                groups.append((threads, block))
            for threads, block in groups:
                told |= threads
                yield self._around(threads, block)
        elif len(both):
            for block in lasts + firsts:
                told |= self._threads_of(block)
                yield self._around(self._threads_of(block), block)
        ends = [
            [threads for block in edge if not (threads := self._threads_of(block)) & told] for edge in (lasts, firsts)
        ]
        shared = [last & first for last in ends[0] for first in ends[1] if last & first]
        for threads in [*sorted(shared, key=len), *self._loose_threads(), *ends[0], *ends[1]]:
            if not threads & told:
                told |= threads
                yield self._around(threads, both[:0])

    def _loose_threads(self) -> list[set[int]]:
        """Threads on which all blocks cancelled and a one-wire difference is left, the largest first."""
        gates = self._left.gates
        singles = gates.take(np.flatnonzero(gates.arities == 1))
        a, b, _, d = gates.matrices[singles.phases, :2, :2].reshape(-1, 4).T
        sizes = np.hypot(np.abs(a - d) / 2, np.abs(b)) * (np.bincount(gates.wires)[singles.wires] == 1)
        return [{int(singles.wires[place])} for place in np.argsort(-sizes) if sizes[place] > 10 * self._limit]

    def _around(self, threads: set[int], anchors: Ints) -> Difference:
        """The lines on some threads, at the anchor gates or else between the two stalls."""
        ranked: list[tuple[float, int]] = []
        arities, sources = self._gates.arities, self._gates.sources
        for places in self._sides:
            for thread in threads:
                line = places[np.isin(places, self._owners[self._threads == thread])]
                marks = np.flatnonzero(np.isin(line, anchors)).tolist()
                if not marks:
                    marks = [max(np.flatnonzero(self._from_outputs[line] >= 0).tolist(), default=-1)]
                    marks.append(min(np.flatnonzero(self._from_inputs[line] >= 0).tolist(), default=len(line)))
                low, high = min(marks), max(marks)
                is_inside = np.zeros(len(line), dtype=bool)
                is_inside[max(low, 0) : high + 1] = True
                runs = np.cumsum(arities[line] > 1)
                start, end = (
                    runs[mark] if 0 <= mark < len(line) else -1 if mark < 0 else runs[-1] + 1 if len(line) else 0
                    for mark in (low, high)
                )
                for place, gate in enumerate(line.tolist()):
                    single = arities[gate] == 1
                    gap = min(abs(runs[place] + 0.5 * single - start), abs(runs[place] + 0.5 * single - end))
                    if is_inside[place] and len(anchors):
                        ranked.append((0.1 * single, int(sources[gate])))
                    elif is_inside[place]:
                        ranked.append(
                            (min(gap, 4) + gap / 1000 if single else 5 + gap if gap else 1, int(sources[gate]))
                        )
                    elif gap < 1:
                        ranked.append((1 if len(anchors) else 6, int(sources[gate])))
        return _difference([source for _, source in sorted(ranked)], threads)
