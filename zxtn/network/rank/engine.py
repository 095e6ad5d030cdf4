"""The GF(2)-compressed engine: contracts a graph-like diagram, dense or not, in time set by the rank of its cuts."""

import math
import random
from collections.abc import Sequence
from typing import Any

import numpy as np

from zxtn.diagram.graph import Graph
from zxtn.network.plan import Entry, Offer, Plan, Request, Search, sliced_seconds
from zxtn.network.rank.cuts import cut_ranks
from zxtn.network.rank.job import RankJob
from zxtn.network.rank.order import Orderer
from zxtn.network.rank.slicing import Slicer, ranks_along, usable_memory
from zxtn.network.rank.stretches import Stretch
from zxtn.network.rank.weights import suits, summed_spiders
from zxtn.rewrite.strategies import unfold_boxes
from zxtn.runtime.bits import lowest
from zxtn.runtime.budget import Budget

_WORTH_SLICING = 8
_SPECTRAL_FROM = 200
_SPECTRAL_SECONDS = 6e-5
_ATTEMPT_SECONDS, _QUICK_ATTEMPT = 1e-4, 0.1
"""One attempt at slicing, for each spider and each halving of the memory."""
_ANCHORS = (0, 1, 1, 0, 2, 1, 0, 3)
_LONGEST_COOLING, _FRESH_COOLING, _MOST_FRESH_MISSES = 400, 100, 6
_LONG_PLATEAU = 30
_WIDEST_SPARSE_BOX = 3


class RankPlanner:
    """Holds the best order found for one graph, and turns it into a job."""

    def __init__(self, graph: Graph, request: Request, hint: Sequence[int] = ()):
        self._graph, self._request = graph, request
        self.spiders = summed_spiders(graph)
        places = {spider: place for place, spider in enumerate(self.spiders)}
        self._orderer = Orderer.of(graph, self.spiders)
        self._chance = np.random.default_rng(request.seed)
        self._attempts = self._fresh_misses = 0
        self._sliced: RankJob | None = None
        self.order = np.array([places[s] for s in dict.fromkeys([*hint, *places]) if s in places], dtype=np.int64)

    def seconds_per_sweep(self) -> float:
        return len(self.order) * self._orderer.seconds_per_move(self.order)

    def try_wire_order(self) -> None:
        """Try the spiders wire by wire, each after its earliest neighbour on the wires before."""
        rows = np.array([self._graph.rows[spider] for spider in self.spiders])
        earliest = [lowest(self._graph.neighbours[spider] | 1 << spider) for spider in self.spiders]
        self.order = min(
            [self.order, np.lexsort(np.array([earliest, rows])), np.argsort(rows, kind="stable")],
            key=self._orderer.cost,
        )

    def try_spectral_orders(self) -> None:
        self.order = min([self.order, *self._orderer.sweeps()], key=self._orderer.cost)

    def anneal(self, sweeps: float, budget: Budget) -> None:
        """Long searches are several coolings, since each ends in another valley.

        Most of them start from a random order, for as long as such starts come near the best.
        """
        plateau, fresh = self._plateau(), 0.7 * sweeps
        if plateau > _LONG_PLATEAU:  # heat would only roughen it, unless another shape is better altogether
            sweeps /= 2
            self._cool(sweeps, _LONG_PLATEAU / plateau / 8, budget)
        while sweeps > 2 * _FRESH_COOLING and fresh > 0 and self._fresh_misses < _MOST_FRESH_MISSES:
            self._start_afresh(budget)
            sweeps, fresh = sweeps - _FRESH_COOLING, fresh - _FRESH_COOLING
        coolings = math.ceil(sweeps / _LONGEST_COOLING)
        for _ in range(coolings):
            self._cool(sweeps / coolings, 1, budget)

    def _start_afresh(self, budget: Budget) -> None:
        start = self._chance.permutation(self.order)
        order = self._orderer.annealed(start, _FRESH_COOLING * len(start), self._chance, budget, heat=2)
        ratio = self._orderer.cost(order) / self._orderer.cost(self.order)
        self._fresh_misses = 0 if ratio < 2 else self._fresh_misses + (1 if ratio < 16 else 3)
        self.order = order if ratio < 1 else self.order

    def _plateau(self) -> float:
        """The order's cost, counted in its widest cuts."""
        ranks = self._orderer.ranks(self.order)
        return float(np.sum(2.0 ** (ranks - ranks.max())))

    def _cool(self, sweeps: float, heat: float, budget: Budget) -> None:
        self.order = self._orderer.annealed(self.order, int(sweeps * len(self.order)), self._chance, budget, heat)

    @property
    def hint(self) -> list[int]:
        """The best order, as a start for a similar graph."""
        return [self.spiders[place] for place in self.order.tolist()]

    def job(self, sweeps: float, budget: Budget) -> RankJob:
        """A job for the best order, sliced to fit the request unless it is far too slow anyway.

        The search for slices takes about as long as `sweeps` of annealing.
        """
        request = self._request
        whole = RankJob(self._graph, [Stretch(self.hint, [])], [], request, [self._orderer.ranks(self.order)])
        reach = math.inf if request.must_fit else _WORTH_SLICING * max(request.horizon, 10)
        guess = sliced_seconds(whole.seconds, whole.bytes, usable_memory(request))
        is_ready = whole.bytes <= usable_memory(request) and request.allows(whole.seconds, 1)
        if is_ready or guess > _WORTH_SLICING * reach or whole.seconds > reach:
            return whole
        halvings = max(1.0, math.log2(whole.bytes / usable_memory(request)))
        allowed, each = sweeps * self.seconds_per_sweep(), _ATTEMPT_SECONDS * halvings * len(self.order)
        if each > max(2 * allowed, _QUICK_ATTEMPT) and whole.seconds > 20 * each and not request.must_fit:
            return whole  # the search for orders will go on, and slicing this one would hold it up
        attempts = 2 + int(allowed / max(each, 1e-9)) if sweeps > 1 else 1
        mending = sweeps / attempts / halvings / 2
        is_long = self._plateau() > _LONG_PLATEAU
        for _ in range(attempts):
            anchors = _ANCHORS[(self._attempts + is_long) % len(_ANCHORS)]
            self._attempts += 1
            slicer = Slicer(self._graph, self.hint, request, random.Random(request.seed + self._attempts), anchors)
            if found := slicer.best(mending, self._sliced.seconds if self._sliced else _WORTH_SLICING * reach, budget):
                ranks = ranks_along(found.graph, found.stretches)
                job = RankJob(found.graph, found.stretches, found.sliced, request, ranks)  # it may need a reverse sweep
                self._sliced = min(job, self._sliced or job, key=lambda job: job.seconds)
            if budget.remaining < 0:
                break
        return self._sliced or whole


def rank_search(graph: Graph, request: Request, budget: Budget) -> Search:
    """Offers from a few plain orders, and then from ever longer runs of annealing."""
    if graph.boxes:
        graph = graph.copy()
        unfold_boxes(graph, _WIDEST_SPARSE_BOX, request.exact)
    if not suits(graph):
        return
    planner = RankPlanner(graph, request)
    planner.try_wire_order()
    if len(planner.order) > _SPECTRAL_FROM:
        yield Offer(Plan(((planner.job(0, budget),),)), _SPECTRAL_SECONDS * len(planner.order))
        planner.try_spectral_orders()
    sweeps = min(4.0, 0.02 / max(planner.seconds_per_sweep(), 1e-9))
    yield Offer(Plan(((planner.job(0, budget),),)), sweeps * planner.seconds_per_sweep())
    while True:
        planner.anneal(sweeps, budget)
        job = planner.job(sweeps, budget)
        sweeps *= 2
        is_sliced = len(job.stretches) > 1 or job.slices > 1
        yield Offer(Plan(((job,),)), sweeps * planner.seconds_per_sweep() * (1 + is_sliced))


def rank_entry(graph: Graph, is_full: bool, request: Request, budget: Budget) -> Entry | None:
    if request.entrywise or (is_full and not suits(graph)):
        return None
    seconds = 5e-4 + 2e-5 * (len(graph) + 2 * len(graph.boxes))
    return Entry(
        lambda: rank_search(graph, request, budget), seconds, 2 - is_full, None if request.exact else cut_ranks
    )


def rank_job(graph: Graph, recipe: dict[str, Any], request: Request) -> RankJob:
    """The job that a checkpoint describes. Version 1 has one `order` in place of stretches."""
    stretches = [Stretch(*parts) for parts in recipe.get("stretches") or [(recipe["order"], [])]]
    return RankJob(graph, stretches, recipe["sliced"], request, ranks_along(graph, stretches))
