"""One order of the GF(2)-compressed engine as a job, with its cost model and its bound on rounding."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from zxtn.diagram.graph import Graph
from zxtn.diagram.scalar import ZERO
from zxtn.network.plan import Request
from zxtn.network.rank.exact import BITS_PER_SWEEP, MODULAR_SECONDS, exact_sweep
from zxtn.network.rank.moves import TRANSFER_SECONDS
from zxtn.network.rank.schedule import Schedule, renumbered, schedule
from zxtn.network.rank.stretches import Program, Stretch, Trace, mirrored, order_of, trace_of
from zxtn.network.rank.sweep import (
    BUTTERFLY_SECONDS,
    EXTENDED_SECONDS,
    FEWEST_TILED_BITS,
    GATHER_SECONDS,
    extended_sweep,
    step_slips,
)
from zxtn.network.rank.turning import kinds_of, turned
from zxtn.network.rank.weights import Weights
from zxtn.network.tiles import ROW_BITS
from zxtn.network.value import SECOND_ORDER, Value, log2_sum
from zxtn.runtime.arrays import EXTENDED_ROUNDOFF, ROUNDOFF, Complexes, Ints
from zxtn.runtime.budget import Budget

_SECONDS_PER_SPIDER = 4e-6
_TILED_STEP_COST = 15
"""What setting up a step on tiles and waking the threads costs, counted in the plain overhead of a spider."""
_SECONDS_PER_SWEEP = 1.5e-4
_SECONDS_PER_FRESH_BYTE, _SECONDS_PER_FIRST_BYTE = 1e-10, 1.5e-9
"""Each slice maps its arrays anew, but only the first waits for a virtual machine's host to find the pages."""
_READY_BYTES = 1 << 30
_REVERSED_COST, _MEASURED_COST = 2.1, 2.3
"""A run with a reverse sweep against one without, and the same if the norm is measured every few steps."""
_TURNING_SECONDS = 4e-7
_QUICK_SECONDS = 0.02
_MOST_QUICK_LOSS, _MOST_LOSS = 20, 36
"""Bits that the bound from operator norms may lose before a reverse sweep is run: about 1e-7 and 1e-2 of the value."""
_LOSS_PER_FALL, _LOSS_PER_LEVEL_STEP = 0.5, 0.3


def entry_bytes(request: Request) -> int:
    return 64 if request.exact else 256 if request.extended else 16


def size_of(rank: float) -> float:
    return float(2.0 ** min(rank, 900))


def sweep_seconds(ranks: Ints, request: Request) -> float:
    """The predicted time, on one core, of one sweep through cuts with these ranks."""
    sizes = 2.0 ** np.minimum(np.maximum(ranks[1:], ranks[:-1]), 900)
    entries = float(sizes.sum() + sizes[ranks[1:] < ranks[:-1]].sum())
    overhead = len(ranks) * _SECONDS_PER_SPIDER + _SECONDS_PER_SWEEP
    if request.exact:
        return (entries * MODULAR_SECONDS + 4 * overhead) * (1.1 * len(ranks) // BITS_PER_SWEEP + 1)
    if request.extended:
        return entries * EXTENDED_SECONDS + 30 * overhead
    overhead += _SECONDS_PER_SPIDER * _TILED_STEP_COST * int(np.count_nonzero(ranks >= FEWEST_TILED_BITS))
    return entries * (BUTTERFLY_SECONDS + GATHER_SECONDS / ROW_BITS) + overhead


def slice_cost(ranks: Sequence[Ints], counts: Sequence[int], request: Request) -> tuple[float, float]:
    """The seconds and bytes of one slice, from the ranks along each stretch and how many spiders it loops over."""
    sizes = [entry_bytes(request) * size_of(own.max()) for own in ranks]
    seconds, peak = _SECONDS_PER_FRESH_BYTE * sum(sizes), max(sizes)
    for number, (own, count) in enumerate(zip(ranks, counts, strict=True)):
        moved = size_of(ranks[number - 1][-1]) + size_of(own[-1]) if number % 2 else 0
        seconds += size_of(count) * (sweep_seconds(own, request) + TRANSFER_SECONDS * moved)
        peak = max(peak, sum(sizes[number - 1 : number + 2]) if number % 2 else 0)
    return seconds, peak


def job_seconds(slice_seconds: float, sliced: int, size: float) -> float:
    """The time of all the slices of so many spiders."""
    return slice_seconds * size_of(sliced) + _SECONDS_PER_FIRST_BYTE * max(0.0, size - _READY_BYTES)


class RankJob:
    """Sums the spiders of `stretches` one by one, for each assignment of the `sliced` ones and the graph's ends.

    `ranks` holds the rank of each cut of each stretch.
    """

    def __init__(
        self, graph: Graph, stretches: list[Stretch], sliced: Sequence[int], request: Request, ranks: list[Ints]
    ):
        self.graph, self.stretches, self.sliced, self.request = graph, stretches, list(sliced), request
        self.order, self.ranks, self.slices = order_of(stretches), ranks, 1 << len(sliced)
        seconds, self.bytes = slice_cost(ranks, [len(looped) for _, looped in stretches], request)
        self._plain_seconds = seconds * size_of(len(sliced))
        self.method = "GF(2) contraction" + " with shared slices" * (len(stretches) > 1)
        self._is_rounded = not request.exact and not request.extended
        self._reverses = request.extended or (self._is_rounded and self._needs_reverse(self._plain_seconds))
        self._measures = self._reverses and not request.loose
        if self._reverses and self._is_rounded:
            seconds *= _MEASURED_COST if self._measures else _REVERSED_COST
        self.seconds = job_seconds(seconds, len(sliced), min(self.bytes, request.memory))

    @property
    def recipe(self) -> dict[str, Any]:
        return {"engine": "rank", "stretches": self.stretches, "sliced": self.sliced}

    def _needs_reverse(self, seconds: float) -> bool:
        """Whether the bound from operator norms, which is free, would leave too few digits of a typical value."""
        if not self.request.loose:
            return self.request.bounded
        changes = np.concatenate([np.diff(own) for own in self.ranks])
        cutting = (len(self.sliced) + sum(len(looped) for _, looped in self.stretches)) / 2
        loss = _LOSS_PER_FALL * np.sum(changes < 0) + _LOSS_PER_LEVEL_STEP * np.sum(changes == 0) + cutting
        if seconds < _QUICK_SECONDS:
            return bool(loss > _MOST_QUICK_LOSS)
        if loss > _MOST_LOSS and max(own.max() for own in self.ranks) < 60:  # many level steps may well be unitary
            looped = {spider for stretch in self.stretches for spider in stretch.looped}
            swept = self._weights.rounded.weights[[spider not in looped for spider in self.order]]
            gains = np.concatenate([sweep.gains for sweep in self._forward.sweeps])
            losses = gains - np.log2(np.maximum(np.linalg.norm(swept, axis=1), 1e-300))
            loss = losses.sum() + cutting
            if looped:  # the last stretch is reversed in any case
                loss += self.ranks[-1][0] / 2 - losses[len(losses) - len(self.stretches[-1].spiders) :].sum()
        return bool(loss > _MOST_LOSS)

    @cached_property
    def _swept_graph(self) -> Graph:
        """The graph, turned for cheaper steps if the run is long enough to repay that."""
        if not self._is_rounded or self._plain_seconds < _TURNING_SECONDS * len(self.order) * (len(self.order) + 500):
            return self.graph
        weights = Weights(self.graph, self.order, self.sliced)
        sweeps = Program(
            self.graph.neighbours, self.stretches, weights.rounded.weights, weights.rounded.roundoffs
        ).sweeps
        kinds = [kind for sweep in sweeps for kind in kinds_of(sweep.schedule)]
        spiders = [spider for stretch in self.stretches for spider in stretch.spiders]
        return turned(self.graph, zip(spiders, kinds, strict=True), weights.leaves)

    @cached_property
    def _weights(self) -> Weights:
        return Weights(self._swept_graph, self.order, self.sliced, self.request.extended)

    @cached_property
    def _schedule(self) -> Schedule:
        return schedule(renumbered(self.graph.neighbours, self.order))

    @cached_property
    def _forward(self) -> Program:
        weights, _, roundoffs = self._weights.rounded
        return Program(self._swept_graph.neighbours, self.stretches, weights, roundoffs)

    @cached_property
    def _backward(self) -> tuple[Program, list[int]]:
        """The mirrored program, or its first stretch alone, and the place in `order` of each of its spiders."""
        stretches, places = mirrored(self.stretches), {spider: place for place, spider in enumerate(self.order)}
        rows = [places[spider] for spider in order_of(stretches)]
        weights, _, roundoffs = self._weights.rounded
        count = None if self._reverses else 1
        return Program(
            self._swept_graph.neighbours, stretches, weights[rows].astype(complex), roundoffs[rows], True, count
        ), rows

    def run(self, index: int, ends: Sequence[int], budget: Budget, threaded: bool) -> Value:
        factor, signs = self._weights.fixed(index, ends)
        if factor.is_zero:
            return Value(ZERO)
        if self.request.exact:
            return Value(
                factor * exact_sweep(self._schedule, self._weights.exact * signs[:, :, None], budget, threaded)
            )
        weights, taken_out, roundoffs = self._weights.rounded
        weights = weights * signs
        if self.request.extended:
            scalar, norms = extended_sweep(self._schedule, weights, budget)
            error, traces = math.inf, [trace_of(norms, step_slips(self._schedule, weights, roundoffs))]
        else:
            scalar, error, traces = self._forward.run(weights, self._measures, budget, threaded)
        if self._reverses or (self.request.bounded and len(self.stretches) > 1):
            error = min(error, self._weighted_roundings(traces, weights, budget, threaded))
        roundoff = EXTENDED_ROUNDOFF if self.request.extended else ROUNDOFF
        return Value(factor * taken_out).times(Value(scalar, error + math.log2(SECOND_ORDER * roundoff)))

    def _weighted_roundings(self, traces: list[Trace], weights: Complexes, budget: Budget, threaded: bool) -> float:
        """Each rounding, times the norm of the rest of the sum as a functional on the array.

        That functional is the Walsh transform of the reverse sweep's array at the same cut. The roundings before the
        stretches that are reversed are bounded together.
        """
        program, rows = self._backward
        rests = program.run(weights[rows].astype(complex), self._measures, budget, threaded)[2]
        terms = []
        for trace, rest, sweep in zip(traces[::-1], rests, program.sweeps, strict=False):
            reaches = (rest.norms + sweep.schedule.ranks / 2)[:, ::-1]
            terms.append(log2_sum(trace.roundings + reaches))
        return log2_sum([*terms, trace.error + reaches[0, 0]])
