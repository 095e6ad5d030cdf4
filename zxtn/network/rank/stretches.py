"""Slices that share their work: a spider that is sliced along one stretch of the order only.

Before its stretch, all that such a spider does is a sign on the array's entries. After it, all that it does is a shift
of their indices. So the array before the stretch is computed once, the stretch is swept for each value of the spider,
and the results are added into one array from which the sweep goes on.
"""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from zxtn.diagram.scalar import Scalar
from zxtn.network.rank.moves import Move, Placing, zeros
from zxtn.network.rank.schedule import Echelon, renumbered, walsh_schedule
from zxtn.network.rank.sweep import LEAST_SQUARE, Sweep, sweep_along
from zxtn.network.rank.weights import PHASE_ROUNDOFFS, signs_of
from zxtn.network.value import log2_sum
from zxtn.runtime.arrays import Complexes, Floats
from zxtn.runtime.bits import members
from zxtn.runtime.budget import Budget
from zxtn.runtime.simd import WIDTH

_LARGEST_GAP = 200
SweepMaker = Callable[[list[int], list[int]], Sweep]


class Stretch(NamedTuple):
    """Spiders that are swept once for each assignment of the `looped` ones, whose weights have modulus 1.

    In a list of stretches the first, the last and every other one loop over nothing, and may be empty.
    """

    spiders: list[int]
    looped: list[int]


class Trace(NamedTuple):
    """For each assignment of a stretch's looped spiders and each cut, log2 of a bound on the array's norm and on the
    rounding just done to it, in roundoffs. `error` bounds all that came before the stretch."""

    norms: Floats
    roundings: Floats
    error: float


class _Vector(NamedTuple):
    """An array, the power of 2 that it must be multiplied by, and log2 of bounds in those units on its norm and, in
    roundoffs, on its latest rounding and on its whole error."""

    array: Complexes
    exponent: int
    norm: float
    rounding: float
    error: float


def trace_of(norms: Floats, slips: Floats, rounding: float = -math.inf, error: float = -math.inf) -> Trace:
    """The trace of one sweep, from the norm at each cut and what its array came with."""
    return Trace(norms[None], np.concatenate([[rounding], norms[:-1] + slips])[None], error)


def _swept(
    sweep: Sweep, start: _Vector, weights: Complexes, measures: bool, budget: Budget, threaded: bool
) -> tuple[_Vector, Trace]:
    shift, norms = sweep.run(start.array, start.norm, weights, measures, budget, threaded)
    gain = sweep.gains.sum()
    error = log2_sum([start.error + gain, log2_sum(norms[:-1] + sweep.slips + gain - np.cumsum(sweep.gains))])
    end = _Vector(start.array, start.exponent + shift, norms[-1] - shift, -math.inf, error - shift)
    units = start.exponent
    return end, trace_of(norms + units, sweep.slips, start.rounding + units, start.error + units)


class _Loop:
    """A stretch with looped spiders. `neighbours` are theirs and then the others', numbered from the first looped one,
    and `sent` is what the bits of the incoming array send. `onward` is what those of the outgoing one send."""

    def __init__(self, neighbours: list[int], count: int, sent: dict[int, int], sweep_of: SweepMaker):
        self._count, self._sent, self._neighbours = count, sent, neighbours[:count]
        echelon, kept, merged = Echelon(), [], {}
        for place, parities in sent.items():
            left, index = echelon.add(parities >> count, place)
            if left:
                kept.append(place)
            else:
                merged[place] = index
        self._merged, self._ones = merged, np.ones((len(merged), 2), dtype=complex)
        self._merging = Sweep(walsh_schedule(merged, sum(sent)), self._ones, np.zeros(len(merged)), False)
        self._enter = Move(kept, [1 << bit for bit in range(len(kept))])
        self.sweep = sweep_of([mask >> count for mask in neighbours[count:]], [sent[place] >> count for place in kept])
        steps = self.sweep.schedule
        self._leave = Move(list(steps.sent), [1 << bit for bit in range(len(steps.sent))])
        echelon, self._shifts = Echelon(), []
        self.onward: list[int] = []
        for parities in [*steps.sent.values(), *(mask >> len(neighbours) for mask in self._neighbours)]:
            bit = 1 << len(self.onward)
            left, index = echelon.add(parities, bit)
            self._shifts.append(bit if left else index ^ bit)
            self.onward += [parities] * bool(left)
        del self._shifts[: len(steps.sent)]

    def run(
        self, source: _Vector, length: int, weights: Complexes, measures: bool, budget: Budget, threaded: bool
    ) -> tuple[_Vector, Trace]:
        """The sum over the looped spiders, in a new array of this length. The source is overwritten.

        Entries that only the looped spiders tell apart are summed with their signs, for all assignments at once.
        """
        count, steps = self._count, self.sweep.schedule
        total, work = zeros(length, 1 << len(self.onward), threaded), zeros(steps.length, 0, False)
        merging = len(self._merged)
        scale, _ = self._merging.run(source.array, source.norm, self._ones, False, budget, threaded)
        norm, error = (bound + merging / 2 - scale for bound in (source.norm, source.error))
        start = _Vector(work, source.exponent + scale, norm, norm + merging, log2_sum([error, norm + merging]))
        exponent, norms, errors, traces = 0, [], [], []
        for bits in range(1 << count):
            sign = sum(place for place, parities in self._sent.items() if (parities & bits).bit_count() & 1)
            odd = [pair for pair in self._merged.values() if (pair & sign).bit_count() & 1]
            work[:WIDTH] = 0
            self._enter.run(
                work, source.array, Placing(functools.reduce(operator.xor, odd, 0), 0, sign, 1, False), budget, threaded
            )
            factor, flipped, shift = 1 + 0j, 0, 0
            for spider in members(bits):
                factor *= weights[spider, 1] * (1 - 2 * (flipped >> spider & 1))
                flipped, shift = flipped ^ self._neighbours[spider], shift ^ self._shifts[spider]
            signs = signs_of(flipped, range(count, len(weights)))
            end, trace = _swept(self.sweep, start, weights[count:] * signs, measures, budget, threaded)
            if not bits or end.exponent > exponent + _LARGEST_GAP:
                if bits:
                    total[: 1 << len(self.onward)] *= math.ldexp(1, exponent - end.exponent)
                exponent = end.exponent
            factor *= math.ldexp(1, end.exponent - exponent)
            self._leave.run(total, work, Placing(0, shift, 0, factor, True), budget, threaded)
            norms.append(end.norm + end.exponent)
            errors.append(end.error + end.exponent)
            traces.append(trace)
        rounding = log2_sum(norms) + math.log2(2**count + (count + 1) * (PHASE_ROUNDOFFS + 3)) - exponent
        used = total[: 1 << len(self.onward)].view(float)
        norm = math.log2(float(np.einsum("i,i", used, used)) + LEAST_SQUARE) / 2
        result = _Vector(total, exponent, norm, rounding, log2_sum([log2_sum(errors) - exponent, rounding]))
        rows = (np.concatenate([trace[field] for trace in traces]) for field in (0, 1))
        return result, Trace(next(rows), next(rows), source.error + source.exponent)


def order_of(stretches: Sequence[Stretch]) -> list[int]:
    """All the spiders, with each stretch's looped ones before its others."""
    return [spider for spiders, looped in stretches for spider in (*looped, *spiders)]


def mirrored(stretches: Sequence[Stretch]) -> list[Stretch]:
    return [Stretch(spiders[::-1], looped) for spiders, looped in stretches[::-1]]


class Program:
    """The sweeps of a list of stretches, or of the first `count`. Its weights follow `order_of(stretches)`."""

    def __init__(
        self,
        neighbours: Sequence[int],
        stretches: Sequence[Stretch],
        weights: Complexes,
        roundoffs: Floats,
        stirred: bool = False,
        count: int | None = None,
    ):
        masks, first = renumbered(neighbours, order_of(stretches)), 0
        self.sweeps: list[Sweep] = []
        self._loops: dict[int, _Loop] = {}
        self._ranges: list[slice] = []
        for number, (spiders, looped) in enumerate(stretches[:count]):
            part = slice(first, first + len(looped) + len(spiders))
            own, swept = [mask >> first for mask in masks[part]], slice(first + len(looped), part.stop)
            sweep_of = functools.partial(
                sweep_along, weights=weights[swept], roundoffs=roundoffs[swept], stirred=stirred
            )
            if number % 2:
                self._loops[number] = _Loop(own, len(looped), self.sweeps[-1].schedule.sent, sweep_of)
                self.sweeps.append(self._loops[number].sweep)
            else:
                self.sweeps.append(sweep_of(own, self._loops[number - 1].onward if number else []))
            self._ranges.append(part)
            first = part.stop

    def run(
        self, weights: Complexes, measures: bool, budget: Budget, threaded: bool
    ) -> tuple[Scalar, float, list[Trace]]:
        """The sum, log2 of a bound in roundoffs on its error from operator norms, and each stretch's trace."""
        vector = _Vector(zeros(self.sweeps[0].schedule.length, 1, False), 0, 0.0, -math.inf, -math.inf)
        vector.array[0], traces = 1, []
        for number, part in enumerate(self._ranges):
            if number in self._loops:
                length = self.sweeps[number + 1].schedule.length
                vector, trace = self._loops[number].run(vector, length, weights[part], measures, budget, threaded)
            else:
                vector, trace = _swept(self.sweeps[number], vector, weights[part], measures, budget, threaded)
            traces.append(trace)
        return Scalar.of(complex(vector.array[0]), 2 * vector.exponent), vector.error + vector.exponent, traces
