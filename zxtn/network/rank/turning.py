"""Local complementations that make a sweep's butterflies cheap, and change no rank.

A spider's step is a Walsh butterfly, or 1 + w P for a Pauli operator P. The second kind takes two multiplications
for each entry if w is real or imaginary, against four or more. Complementing about a spider turns a Walsh step into
the second kind, and a phase w into a real number. Each neighbour's P gains a factor of i.
"""

from collections.abc import Iterable

import numpy as np

from zxtn.circuit.phase import EIGHTH, HALF, MASK, QUARTER, signed
from zxtn.diagram.graph import Graph
from zxtn.network.rank.schedule import PAIR, SIGN, Schedule
from zxtn.network.rank.weights import STEEPEST_LEAF
from zxtn.runtime.bits import members

ANY, WALSH, HERMITIAN, SKEW = range(4)
"""Kinds of spider: one that changes the rank, one with a Walsh step, and the two squares that P can have."""


def kinds_of(schedule: Schedule) -> list[int]:
    steps = schedule.steps[schedule.lasts]
    turns = np.bitwise_count(steps[:, PAIR] & steps[:, SIGN]) & 1
    kinds = np.where(schedule.mixes[schedule.lasts, 1, 0] == 0, WALSH, HERMITIAN + turns)
    return [int(kind) for kind in np.where(np.diff(schedule.ranks) != 0, ANY, kinds)]


def _complement(graph: Graph, around: int) -> None:
    """Multiply by i to the power of these spiders' parity."""
    for spider in members(around):
        graph.neighbours[spider] ^= around ^ 1 << spider
        graph.add_phase(spider, QUARTER)


def turned(graph: Graph, kinds: Iterable[tuple[int, int]], leaves: dict[int, int]) -> Graph:
    """A graph with the same value and ranks, given some spiders with their kinds, and the leaf of each hub."""
    graph, odd = graph.copy(), 0
    for spider, kind in sorted(kinds, key=lambda pair: pair[0] not in leaves):  # hubs first, while they are Pauli
        if spider in graph.boxes_at:
            continue
        phase, around = graph.phases[spider], graph.neighbours[spider]
        if spider in leaves:
            if kind != WALSH or phase % HALF:
                continue
            around ^= 1 << leaves[spider]
            graph.add_phase(leaves[spider], QUARTER if phase else -QUARTER)
            graph.phase -= QUARTER if phase else 0
        else:
            is_skew = kind >= HERMITIAN and (kind == SKEW) != (odd >> spider & 1)
            if is_skew or phase % QUARTER == 0 or abs(signed(phase + QUARTER & MASK)) > STEEPEST_LEAF:
                continue
            graph.toggle_edge(spider, graph.add_spider(phase + QUARTER & MASK))
            graph.phases[spider] = QUARTER
            graph.phase -= EIGHTH
            graph.sqrt2_power -= 1
        _complement(graph, around)
        odd ^= around
    return graph
