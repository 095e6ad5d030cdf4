"""A graph as the GF(2) engines see it: two weights for each summed spider, and a factor from the fixed ones."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from zxtn.circuit.phase import EIGHTH, HALF, MASK, QUARTER, extended_unit, signed, unit
from zxtn.diagram.graph import Graph
from zxtn.diagram.scalar import ONE, ZERO, Scalar
from zxtn.network.plan import fixed_bits
from zxtn.network.value import one_plus
from zxtn.runtime.arrays import Complexes, Floats, Ints

MOST_SPIDERS = 6000
PHASE_ROUNDOFFS = 4.0
STEEPEST_LEAF = HALF - HALF // 32
"""A leaf whose phase is no larger leaves its hub a first weight of 1, and a second one of at most 21."""
_FACTOR_ROUNDOFFS = 14


class Rounded(NamedTuple):
    """Two weights for each spider, neither far above 1, the factor taken out of them all, and each spider's error
    relative to its larger weight."""

    weights: Complexes
    factor: Scalar
    roundoffs: Floats


def _half_tangent(phase: int) -> float:
    """tan(phase / 2), to 8 roundoffs of its own size."""
    if abs(phase) > QUARTER:
        return math.copysign(1 / _half_tangent(HALF - abs(phase)), phase)
    return math.tan(phase / HALF * (math.pi / 2))


def suits(graph: Graph) -> bool:
    """Whether the engines take a graph: its only boxes are on one spider."""
    return len(graph) <= MOST_SPIDERS and all((box.ones | box.zeros).bit_count() == 1 for box in graph.boxes)


def summed_spiders(graph: Graph) -> list[int]:
    """The spiders that need a place in an order: all but the ends, and one leaf of each spider that has any."""
    leaves: dict[int, int] = {}
    pinned = {*graph.ends, *graph.boxes_at}
    for leaf in graph.spiders():
        hub = graph.neighbours[leaf].bit_length() - 1
        if graph.neighbours[leaf].bit_count() == 1 and not {leaf, hub} & pinned and leaf not in leaves:
            leaves.setdefault(hub, leaf)
    left_out = {*leaves.values(), *graph.ends}
    return [spider for spider in graph.spiders() if spider not in left_out]


class Weights:
    """The weights of the spiders in `order`, for each assignment of the `sliced` ones and the graph's ends.

    The spiders in neither list are leaves, each summed into its hub's weights.
    """

    def __init__(self, graph: Graph, order: Sequence[int], sliced: Sequence[int], extended: bool = False):
        self._graph, self._order, self._sliced, self._extended = graph, order, sliced, extended
        listed = {*order, *sliced, *graph.ends}
        self.leaves = {graph.neighbours[s].bit_length() - 1: s for s in graph.spiders() if s not in listed}

    @cached_property
    def rounded(self) -> Rounded:
        graph, factor = self._graph, ONE
        turn = extended_unit if self._extended else unit
        weights = np.ones((len(self._order), 2), dtype=np.clongdouble if self._extended else complex)
        roundoffs = np.full(len(self._order), PHASE_ROUNDOFFS)
        for place, spider in enumerate(self._order):
            weights[place, 1] = turn(graph.phases[spider])
            if spider in self.leaves:
                phase = signed(graph.phases[self.leaves[spider]])
                if abs(phase) <= STEEPEST_LEAF and not self._extended:
                    weights[place, 1] *= -1j * _half_tangent(phase)
                    factor *= Scalar.one_plus(phase)
                else:
                    weights[place] *= one_plus(turn(phase & MASK)), one_plus(-turn(phase & MASK))
                roundoffs[place] += _FACTOR_ROUNDOFFS
            if spider in graph.boxes_at:
                factor *= Scalar(2 * self._apply_boxes(weights[place], spider))
                roundoffs[place] += _FACTOR_ROUNDOFFS * len(graph.boxes_at[spider])
        return Rounded(weights, factor, roundoffs)

    def _apply_boxes(self, row: Complexes, spider: int) -> int:
        """Multiply a spider's weights by its boxes, and return the power of 2 that keeps the larger one near 1."""
        turn = extended_unit if self._extended else unit
        exponents = [0, 0]
        for box in sorted(self._graph.boxes_at[spider]):
            weight, bit = self._graph.boxes[box], int(bool(box.ones))
            label = Scalar.of(weight.label)
            row[bit] *= 0 if label.is_zero else label.factor * turn(weight.phase)
            shift = math.frexp(abs(row[bit]))[1]
            row[bit] *= math.ldexp(1, -shift)
            exponents[bit] += label.sqrt2_power // 2 + shift
        top = max((exponent for exponent, entry in zip(exponents, row, strict=True) if entry), default=0)
        row *= [math.ldexp(1, min(0, exponent - top)) for exponent in exponents]
        return top

    @cached_property
    def exact(self) -> Ints:
        """For each spider and bit, the coefficients of 1, ω, ω² and ω³."""
        powers = np.concatenate([np.eye(4, dtype=np.int64), -np.eye(4, dtype=np.int64)] * 2)
        weights = np.zeros((len(self._order), 2, 4), dtype=np.int64)
        for row, spider in zip(weights, self._order, strict=True):
            own = self._graph.phases[spider] // EIGHTH
            row[:] = powers[0], powers[own]
            if spider in self.leaves:
                leaf = self._graph.phases[self.leaves[spider]] // EIGHTH
                row += powers[leaf], -powers[own + leaf]
        return weights

    def fixed(self, index: int, ends: Sequence[int]) -> tuple[Scalar, Ints]:
        """The factor that a slice's fixed spiders give, and the signs that they put on the weights."""
        graph, bits = self._graph, fixed_bits(self._sliced, index, self._graph.ends, ends)
        factor, phase, flipped = ZERO if bits is None else graph.scalar, 0, 0
        for spider, bit in (bits or {}).items():
            phase += bit * (graph.phases[spider] + HALF * (flipped >> spider & 1))
            flipped ^= bit * graph.neighbours[spider]
            if spider in self.leaves:
                factor *= Scalar.one_plus(graph.phases[self.leaves[spider]] + HALF * bit)
            for box in graph.boxes_at.get(spider, ()):
                if bool(box.ones) == bit:
                    factor *= Scalar.of(graph.boxes[box].label) * Scalar(phase=graph.boxes[box].phase)
        return factor * Scalar(phase=phase & MASK), signs_of(flipped, self._order)


def signs_of(flipped: int, spiders: Sequence[int]) -> Ints:
    """For each spider, what its two weights are multiplied by if those in the mask `flipped` gain a phase of π."""
    return np.array([(1, 1 - 2 * (flipped >> spider & 1)) for spider in spiders], dtype=np.int64).reshape(-1, 2)
