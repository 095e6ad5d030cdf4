"""The rank-tree engine: merges sets of spiders along a tree, with each cut compressed to its rank over GF(2).

An order must carry every finished branch of a tree-like graph while it works on the next. A tree need not, though its
steps cost several times as much for each entry. It is not sliced, and leaves to orders whatever does not fit.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from zxtn.diagram.graph import Graph
from zxtn.diagram.scalar import ZERO, Scalar
from zxtn.network.branching.merges import FIRST, MERGED, SECOND, TERM_SECONDS, Merge, Side
from zxtn.network.branching.search import Brancher, rotate
from zxtn.network.plan import Entry, Offer, Plan, Request, Search
from zxtn.network.rank.engine import RankPlanner
from zxtn.network.rank.order import Orderer
from zxtn.network.rank.schedule import renumbered
from zxtn.network.rank.sweep import LEAST_SQUARE, stir
from zxtn.network.rank.weights import Weights, suits
from zxtn.network.value import SECOND_ORDER, Value, log2_sum
from zxtn.runtime.arrays import ROUNDOFF, Complexes
from zxtn.runtime.budget import Budget

_FEWEST_SPIDERS, _MOST_SPIDERS = 32, 2000
_MERGE_SECONDS = 2e-4
_BOUND_COST = 2.6
_LARGEST_SHIFT = 100
_LARGEST_MERGE = 60
_FIRST_SWEEPS, _ORDER_SWEEPS = 200, 4


class _Array(NamedTuple):
    """An array times 2^exponent, and log2 of a bound on the norm of that product."""

    entries: Complexes
    exponent: int
    norm: float


def _measured(entries: Complexes, exponent: int) -> _Array:
    parts = entries.view(float)
    norm = math.log2(float(np.einsum("i,i", parts, parts)) + LEAST_SQUARE) / 2
    shift = round(norm) if abs(norm) > _LARGEST_SHIFT else 0
    if shift:
        entries *= 2.0**-shift
    return _Array(entries, exponent + shift, norm + exponent)


class BranchingJob:
    """Merges the `spiders` along `path`, whose results are numbered on from them."""

    method = "GF(2) tree contraction"
    slices = 1

    def __init__(self, graph: Graph, spiders: list[int], path: list[tuple[int, int]], request: Request):
        self.graph, self._spiders, self._path, self._bounded = graph, spiders, path, request.bounded
        masks = renumbered(graph.neighbours, spiders)
        sides = [Side(1 << place, [mask], [1 << place]) for place, mask in enumerate(masks)]
        self._merges: list[Merge] = []
        for first, second in path:
            self._merges.append(Merge(sides[first], sides[second]))
            sides.append(self._merges[-1].side)
        sizes = 2.0 ** np.minimum([merge.ranks for merge in self._merges], 400)
        terms = sizes[:, FIRST] * sizes[:, SECOND]
        self.seconds = float(TERM_SECONDS * terms.sum() + _MERGE_SECONDS * len(path))
        self.seconds *= _BOUND_COST if request.bounded else 1
        forks = np.min(path, axis=1) >= len(spiders)
        self.bytes = float(16 * (2 * sizes[forks, :MERGED].sum() + sizes.sum(axis=1).max()))
        self.is_runnable = terms.max() <= 2.0**_LARGEST_MERGE

    @property
    def recipe(self) -> dict[str, Any]:
        return {"engine": "branching", "spiders": self._spiders, "path": self._path}

    @cached_property
    def _weights(self) -> Weights:
        return Weights(self.graph, self._spiders, ())

    def run(self, index: int, ends: Sequence[int], budget: Budget, threaded: bool) -> Value:
        factor, signs = self._weights.fixed(0, ends)
        if factor.is_zero:
            return Value(ZERO)
        weights, taken_out, _ = self._weights.rounded
        arrays = [_measured(row, 0) for row in weights * signs]
        for pair, merge in zip(self._path, self._merges, strict=True):
            a, b = (arrays[node] for node in pair)
            arrays.append(_measured(merge.run(MERGED, a.entries, b.entries, budget, threaded), a.exponent + b.exponent))
            if min(pair) < len(self._spiders) <= max(pair):  # nothing is passed down to a spider
                arrays[max(pair)] = arrays[max(pair)]._replace(entries=weights[0])
            del a, b
        scalar = Scalar.of(complex(arrays[-1].entries[0]), 2 * arrays[-1].exponent)
        error = self._log2_error(arrays, budget, threaded) if self._bounded else math.inf
        return Value(factor * taken_out).times(Value(scalar, error))

    def _log2_error(self, arrays: list[_Array], budget: Budget, threaded: bool) -> float:
        """Each merge's rounding times the norm of the rest of the sum, from a pass down the tree."""
        count, roundoffs = len(self._spiders), self._weights.rounded.roundoffs
        rests, terms = {len(arrays) - 1: _Array(np.ones(1, dtype=complex), 0, 0.0)}, []
        for node, pair in reversed(list(enumerate(self._path, count))):
            rest, merge = rests.pop(node), self._merges[node - count]
            inner = merge.ranks[FIRST] + merge.ranks[SECOND] - merge.ranks[MERGED]
            rounding = 1.5 * (2**inner + 2 + sum(roundoffs[child] for child in pair if child < count))
            terms.append(math.log2(rounding) + inner / 2 + arrays[pair[0]].norm + arrays[pair[1]].norm + rest.norm)
            stir(rest.entries, len(rest.entries) - 1, rest.norm - rest.exponent, node)
            for target in (FIRST, SECOND):
                if pair[target] >= count:
                    other = arrays[pair[1 - target]]
                    below = merge.run(target, other.entries, rest.entries, budget, threaded)
                    rests[pair[target]] = _measured(below, other.exponent + rest.exponent)
        return log2_sum(terms) + math.log2(SECOND_ORDER * ROUNDOFF)


def branching_search(graph: Graph, request: Request, budget: Budget) -> Search:
    """Offers from ever longer runs of annealing, which start from a quick linear order."""
    planner = RankPlanner(graph, request)
    if len(planner.order) < 3:
        return
    planner.try_wire_order()
    planner.try_spectral_orders()
    planner.anneal(min(_ORDER_SWEEPS, 0.02 / planner.seconds_per_sweep()), budget)
    spiders, chance = planner.hint, np.random.default_rng(request.seed)
    ranks = Orderer.of(graph, spiders).ranks(np.arange(len(spiders)))
    brancher, moves = Brancher(renumbered(graph.neighbours, spiders), ranks), _FIRST_SWEEPS * len(spiders)
    while True:
        brancher.anneal(moves, chance, budget)
        job = BranchingJob(graph, spiders, brancher.path(), request)
        fits = job.is_runnable and job.bytes <= request.memory and request.allows(job.seconds, 1)
        moves *= 2
        yield Offer(Plan(((job,),)) if fits else None, moves * brancher.seconds_per_move())


def branching_entry(graph: Graph, is_full: bool, request: Request, budget: Budget) -> Entry | None:
    is_plain = not (request.exact or request.extended or request.entrywise)
    if not (is_full and is_plain and suits(graph) and _FEWEST_SPIDERS <= len(graph) <= _MOST_SPIDERS):
        return None
    seconds = 0.02 + _FIRST_SWEEPS * 1e-8 * len(graph) ** 2
    return Entry(lambda: branching_search(graph, request, budget), seconds, 4, rotate)


def branching_job(graph: Graph, recipe: dict[str, Any], request: Request) -> BranchingJob:
    """The job that a checkpoint describes."""
    return BranchingJob(graph, recipe["spiders"], [(first, second) for first, second in recipe["path"]], request)
