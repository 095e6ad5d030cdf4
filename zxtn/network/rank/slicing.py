"""Slices an order until it fits a request, mending the order as it goes and sharing what work the slices can."""

import math
import random

import numpy as np

from zxtn.diagram.graph import Graph
from zxtn.network.plan import Request
from zxtn.network.rank.job import size_of, slice_cost
from zxtn.network.rank.order import Orderer
from zxtn.network.rank.sharing import Sharing, Slicing, sharings
from zxtn.network.rank.stretches import Stretch, order_of
from zxtn.network.rank.windows import widest_window
from zxtn.rewrite.splits import insert_twist
from zxtn.runtime.arrays import Ints
from zxtn.runtime.budget import Budget

_MOST_SLICED = 400
_SPIDER_CANDIDATES = 100
_LARGEST_EXTENDED = 1 << 30
"""Bytes. A step in extended precision cannot be interrupted, which limits its size."""


def usable_memory(request: Request) -> float:
    return min(request.memory, _LARGEST_EXTENDED if request.extended else math.inf)


def fits(slicing: Slicing, request: Request) -> bool:
    return slicing.bytes <= usable_memory(request) and request.allows(slicing.slice_seconds, 1 << len(slicing.sliced))


class Slicer:
    """One randomised attempt on one order.

    With no `anchors`, each slice goes where it saves most. Otherwise the slices are stacked on so many evenly spread
    places, which breaks a long plateau into humps that can each be sliced alone.
    """

    def __init__(self, graph: Graph, order: list[int], request: Request, chance: random.Random, anchors: int = 0):
        self._graph, self._order, self._request, self._chance = graph, list(order), request, chance
        self._sliced: list[int] = []
        self._ranks = Orderer.of(graph, order).ranks(np.arange(len(order)))
        shares = np.cumsum(2.0 ** (self._ranks - self._ranks.max()))
        spread = (np.arange(anchors) + 1 + chance.gauss(0, 0.02)) / (anchors + 1)
        self._anchors = np.searchsorted(shares, spread * shares[-1]).tolist()

    def best(self, sweeps: float, limit: float, budget: Budget) -> Slicing | None:
        """The cheapest slicing met that fits and takes under `limit` seconds. `sweeps` of annealing follow a slice.

        Loops are slow to find, so each way to share waits until no further slice could be cheaper than its best hope.
        """
        found: Slicing | None = None
        waiting: list[Sharing] = []
        while len(self._sliced) <= _MOST_SLICED:
            seconds, size = slice_cost([self._ranks], [0], self._request)
            whole = Slicing(self._graph, [Stretch(self._order, [])], self._sliced, seconds, size)
            least = seconds * size_of(len(self._sliced))
            found = self._best_shared(waiting, least, limit, budget) or found
            limit = found.seconds if found else limit
            if least >= limit:
                break
            if fits(whole, self._request):
                found, limit = (whole, whole.seconds) if whole.seconds < limit else (found, limit)
                break
            waiting += sharings(whole, self._ranks, self._request)
            if budget.remaining < 0 or not self._slice_once(sweeps, budget):
                break
        return self._best_shared(waiting, math.inf, limit, budget) or found

    def _best_shared(self, waiting: list[Sharing], hope: float, limit: float, budget: Budget) -> Slicing | None:
        """Take out and try each sharing that might cost less than both `hope` and `limit`."""
        found = None
        waiting.sort(key=lambda sharing: -sharing.least_seconds)
        while waiting and waiting[-1].least_seconds < min(hope, limit) and budget.remaining > 0:
            option = waiting.pop().looped(limit, self._chance)
            if option is not None and fits(option, self._request):
                found, limit = option, option.seconds
        return found

    def _slice_once(self, sweeps: float, budget: Budget) -> bool:
        """Slice by a window or by one spider, whichever lowers the cost more. False if there is nothing to slice."""
        ranks, order = self._ranks, self._order
        if self._anchors:
            centre = self._anchors[len(self._sliced) % len(self._anchors)]
            worths = [1.0] * len(ranks)
        else:
            worths = (2.0 ** (ranks - ranks.max()) + 1e-300).tolist()
            centre = self._chance.choice(np.flatnonzero(ranks == ranks.max()).tolist())
        window = widest_window(self._graph.neighbours, order, centre, worths, self._chance)
        if window is None:
            return False
        graph = self._graph.copy()
        spider, places = insert_twist(graph, window.twist), np.arange(len(order))
        orderer = Orderer.of(graph, order)
        if not self._anchors:
            plain = Orderer.of(self._graph, order)
            candidates = self._chance.sample(range(len(order)), min(len(order), _SPIDER_CANDIDATES))
            cost, place = min((plain.cost(np.delete(places, place)), place) for place in candidates)
            if cost < orderer.cost(places):
                graph, spider, places, orderer = self._graph, order[place], np.delete(places, place), plain
            chance = np.random.default_rng(self._chance.getrandbits(32))
            places = orderer.annealed(places, int(sweeps * len(places)), chance, budget, heat=0.3)
        self._graph, self._order, self._ranks = graph, [order[place] for place in places], orderer.ranks(places)
        self._sliced = [*self._sliced, spider]
        return True


def ranks_along(graph: Graph, stretches: list[Stretch]) -> list[Ints]:
    """The rank of each cut of each stretch, with its own looped spiders fixed and the others' summed."""
    order = order_of(stretches)
    orderer, places, found, first = Orderer.of(graph, order), np.arange(len(order)), [], 0
    for spiders, looped in stretches:
        ranks = orderer.ranks(np.delete(places, slice(first, first + len(looped))))
        found.append(ranks[first : first + len(spiders) + 1])
        first += len(looped) + len(spiders)
    return found
