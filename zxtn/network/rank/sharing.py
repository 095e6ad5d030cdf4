"""Finds slices that share their work: each hump in an order's ranks gets a loop of its own."""

import math
import random
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from zxtn.diagram.graph import Graph
from zxtn.network.plan import Request
from zxtn.network.rank.job import entry_bytes, job_seconds, size_of, slice_cost, sweep_seconds
from zxtn.network.rank.stretches import Stretch, order_of
from zxtn.network.rank.windows import widest_window
from zxtn.rewrite.splits import insert_twist
from zxtn.runtime.arrays import Ints

_MOST_LOOPED = 10
_MOST_HUMPS = 6
_RAMP = 4
"""Bits by which the arrays before the first loop and after the last may be kept under those between loops."""


class Slicing(NamedTuple):
    """A graph with the value of the first one, how to sum it, and the predicted seconds and bytes of one slice."""

    graph: Graph
    stretches: list[Stretch]
    sliced: list[int]
    slice_seconds: float
    bytes: float

    @property
    def seconds(self) -> float:
        return job_seconds(self.slice_seconds, len(self.sliced), self.bytes)


class Sharing:
    """An order of one stretch, split at the cuts `bounds` into stretches of which every other one is a hump.

    `least_seconds` is its cost if every window were as wide as it can be, and infinite if no loops could make it fit.
    """

    def __init__(self, whole: Slicing, ranks: Ints, bounds: tuple[int, ...], request: Request):
        self._whole, self._bounds, self._request = whole, bounds, request
        self._ranks = [ranks[first : end + 1] for first, end in pairwise(bounds)]
        self.least_seconds = size_of(len(whole.sliced)) * sum(map(self._least_seconds, range(len(self._ranks))))

    def _least_seconds(self, number: int) -> float:
        ranks, seconds = self._ranks[number], sweep_seconds(self._ranks[number], self._request)
        if number % 2 == 0:
            return seconds
        beside = sum(size_of(self._ranks[other].max()) for other in (number - 1, number + 1))
        room = self._request.memory / entry_bytes(self._request) - beside
        if room < 1:
            return math.inf
        heights = range(int(math.log2(room)), int(ranks.max()))
        loops = sum(math.ceil(np.sum(ranks > height) / (2 * ranks.max() + 2)) for height in heights)
        return seconds * size_of(loops - len(heights)) if loops <= _MOST_LOOPED else math.inf

    def looped(self, limit: float, chance: random.Random) -> Slicing | None:
        """With enough looped spiders to fit, and any more that save time. None if that takes `limit` seconds."""
        graph, (whole,), sliced = self._whole.graph.copy(), self._whole.stretches, self._whole.sliced
        stretches = [Stretch(whole.spiders[first:end], []) for first, end in pairwise(self._bounds)]
        ranks = [own.copy() for own in self._ranks]
        found = None
        while True:
            seconds, size = slice_cost(ranks, [len(looped) for _, looped in stretches], self._request)
            if seconds * size_of(len(sliced)) >= limit:
                return found
            if size <= self._request.memory:
                option = Slicing(
                    graph.copy(), [Stretch(own, [*looped]) for own, looped in stretches], sliced, seconds, size
                )
                if option.seconds >= limit and found is not None:
                    return found
                found, limit = (option, option.seconds) if option.seconds < limit else (None, limit)
            lengths = [size_of(own.max()) for own in ranks]
            number = max(range(1, len(ranks), 2), key=lambda number: sum(lengths[number - 1 : number + 2]))
            is_full = len(stretches[number].looped) == _MOST_LOOPED
            if is_full or not _loop_once(graph, stretches, number, ranks[number], chance):
                return found


def _loop_once(graph: Graph, stretches: list[Stretch], number: int, ranks: Ints, chance: random.Random) -> bool:
    """Give a stretch one more looped spider, and lower its ranks in place."""
    before, after = order_of(stretches[:number]), order_of(stretches[number + 1 :])
    worths = [0.0] * len(before) + (2.0 ** (ranks - ranks.max())).tolist() + [0.0] * len(after)
    centre = len(before) + chance.choice(np.flatnonzero(ranks == ranks.max()).tolist())
    order = [*before, *stretches[number].spiders, *after]
    window = widest_window(graph.neighbours, order, centre, worths, chance)
    if window is not None:
        stretches[number].looped.append(insert_twist(graph, window.twist))
        ranks[window.first - len(before) : window.last - len(before) + 1] -= 1
    return window is not None


def _humps(ranks: Ints, level: int, depth: int) -> tuple[int, ...]:
    """The ends of the order and of each run of ranks above a level. The outermost go `depth` lower, if that is near."""
    edges = np.flatnonzero(np.diff(ranks > level))
    edges[1::2] += 1
    ramp = np.flatnonzero(ranks > max(0, level - depth))
    if edges[0] - ramp[0] < 3 * _RAMP:
        edges[0] = ramp[0] - 1
    if ramp[-1] - edges[-1] < 3 * _RAMP:
        edges[-1] = ramp[-1] + 1
    return 0, *edges.tolist(), len(ranks) - 1


def sharings(whole: Slicing, ranks: Ints, request: Request) -> list[Sharing]:
    """Ways to loop over the humps of an order that does not fit, for a few heights at which a hump starts."""
    entries = request.memory / entry_bytes(request)
    if request.exact or request.extended or entries < 64 or not 1 < whole.bytes / request.memory < 2**_MOST_LOOPED:
        return []
    top = int(math.log2(entries))
    splits = {_humps(ranks, level, depth) for level in range(top - 3, top + 1) for depth in (_RAMP // 2, _RAMP)}
    return [Sharing(whole, ranks, bounds, request) for bounds in sorted(splits) if len(bounds) <= 2 * _MOST_HUMPS + 2]
