"""The parametric cutting engine: fixes a few parities as symbols, and sums the Clifford branches in a kernel.

The branches' sums are integers in Z[ω], so the value of a Clifford+T graph is exact. Parities with other phases, the
spiders of boxes and the graph's ends are fixed for a whole slice.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from zxtn.circuit.phase import EIGHTH, HALF, MASK
from zxtn.diagram.graph import Graph
from zxtn.diagram.scalar import ZERO, Scalar
from zxtn.network.parametric.cuts import Basis, greedy_basis, is_clifford, split_off
from zxtn.network.parametric.elimination import edge_vectors, new_forms
from zxtn.network.parametric.kernels import ALWAYS, LANE_BITS, Polynomial, sum_branches
from zxtn.network.parametric.phase_sum import Bits, PhaseSum, bit_rows, counted
from zxtn.network.parametric.sides import one_side, two_sided_basis
from zxtn.network.plan import Entry, Offer, Plan, Request, Search, fixed_bits
from zxtn.network.value import Value
from zxtn.runtime.arrays import Ints
from zxtn.runtime.bits import mask_of
from zxtn.runtime.budget import Budget
from zxtn.runtime.jit import for_steps
from zxtn.runtime.simd import WIDTH
from zxtn.runtime.threads import core_count, over_ranges

_MOST_SPIDERS, _MOST_TERMS, _MOST_CUTS = 6000, 3000, 56
_SLICE_SECONDS, _SHARED_SLICE, _SECONDS_PER_CHECK = 1e-3, 0.2, 0.2
_LONGEST_SLICE = 4.0
"""Long, because the threads of the matrix products that begin a slice keep the other cores busy for a while."""
_SIDES_SECONDS, _SIDES_GAIN, _MOST_SIDED = 2.0, 4, 128
_VECTOR_SECONDS, _EDGE_SECONDS, _UPDATE_SECONDS = 1e-6, 1.2e-8, 1.2e-9
_PAIR_SECONDS, _CUT_SECONDS = 4e-9, 4e-4
_FRUITLESS_ROUNDS = 5


def _vector_seconds(inner: int, split: int = 0) -> float:
    """The time of one vector of branches."""
    edges = split * (inner - split) or inner**2 / 2
    return _VECTOR_SECONDS + edges * (_EDGE_SECONDS + _UPDATE_SECONDS * (min(split, inner - split) or inner / 2) / 3)


class ParametricJob:
    """Slice j starts from the sum of the `outer` vectors that j's bits pick, and runs over those of the `basis`."""

    method = "parametric cutting"

    def __init__(self, graph: Graph, phase_sum: PhaseSum, outer: Bits, basis: Basis):
        self.graph, self._sum, self._outer, self._basis = graph, phase_sum, outer, basis
        cuts, inner = map(len, basis)
        self.slices = 1 << len(outer)
        self._vectors = 1 << max(0, cuts - LANE_BITS)
        is_long = self.slices * self._vectors * _vector_seconds(inner) > 10 * _SLICE_SECONDS
        split = self._polynomial(np.bitwise_xor.reduce(outer, axis=0, initial=0))[1] if is_long else 0
        self._slice_seconds = _SLICE_SECONDS + self._vectors * _vector_seconds(inner, split)
        self.seconds = self.slices * self._slice_seconds
        spiders = len(phase_sum.spiders)
        scratch = 8 * WIDTH * edge_vectors(inner, 0) * (core_count() if self._vectors > 1 else 1)
        self.bytes = 24.0 * spiders * (len(phase_sum.phases) + spiders) + 48 * (cuts + inner) ** 2 + scratch

    @property
    def recipe(self) -> dict[str, Any]:
        spiders = np.array(self._sum.spiders, dtype=np.int64)
        outer, cut, inner = ([spiders[row == 1].tolist() for row in rows] for rows in (self._outer, *self._basis))
        return {"engine": "parametric", "outer": outer, "cut": cut, "inner": inner}

    @cached_property
    def _forms(self) -> tuple[Bits, Ints, Ints, Ints]:
        """The vectors, each parity's values on them, and the edges between them and on each."""
        vectors = np.vstack(self._basis)
        edges = counted(counted(vectors, self._sum.edges) & 1, vectors.T)
        return vectors, counted(self._sum.parities, vectors.T) & 1, edges + edges.T, edges.diagonal()

    @cached_property
    def _cubic(self) -> Ints:
        """The part of the polynomial that no slice changes."""
        values = self._forms[1][self._sum.is_odd]
        cubic = np.zeros((values.shape[1],) * 2, dtype=np.int64)
        for bit in range(len(self._basis.cut)):
            hit = values[values[:, bit] == 1]
            cubic |= (counted(hit.T, hit) & 1) << bit
        return cubic

    def _polynomial(self, start: Bits) -> tuple[Polynomial, int]:
        """The phases in eighths of a turn, by a parity = Σ y - 2 Σ y y' + 4 Σ y y' y'' modulo 8.

        If every branch is real and bipartite, the inner bits of one side come first, and their number is returned.
        """
        (vectors, values, edges, loops), cuts, form = self._forms, len(self._basis.cut), self._sum
        eighths = form.phases // EIGHTH * (1 - 2 * (counted(form.parities, start) & 1)) & 7
        linear = counted(eighths, values) + 4 * (
            loops + counted(vectors, counted(form.edges + form.edges.T, start) & 1)
        )
        quadratic = 4 * edges - 2 * counted(values.T * eighths, values)
        np.fill_diagonal(quadratic, linear)
        cubic = self._cubic | (quadratic >> 2 & 1) * ALWAYS
        np.fill_diagonal(cubic, 0)
        is_real = not (quadratic[:, cuts:] & 2).any()
        side = one_side(cubic[cuts:, cuts:] != 0) & is_real
        order = np.concatenate([np.arange(cuts), cuts + np.argsort(~side, kind="stable")])
        return Polynomial(quadratic[np.ix_(order, order)], cubic[np.ix_(order, order)], is_real), int(side.sum())

    def sided_inner(self, chance: np.random.Generator, budget: Budget) -> Bits:
        """Inner vectors with the same span, between which the first slice's branches are bipartite if that is found."""
        (cuts, _), inner = map(len, self._basis), self._basis.inner
        polynomial, split = self._polynomial(np.zeros(inner.shape[1], dtype=np.uint8))
        if split or not polynomial.is_real:
            return inner
        masks = np.append(1 << np.arange(cuts), ALWAYS)[:, None, None]
        change = two_sided_basis((polynomial.cubic[cuts:, cuts:] & masks != 0).astype(np.uint8), chance, budget)
        return inner if change is None else (counted(change, inner) & 1).astype(np.uint8)

    def _factor(self, start: Bits) -> Scalar:
        """The term of the sum at a slice's start."""
        form, flipped = self._sum, counted(self._sum.parities, start) & 1
        ones = mask_of(spider for spider, bit in zip(form.spiders, start.tolist(), strict=True) if bit)
        phase = sum(form.phases[flipped == 1].tolist()) + HALF * int(counted(start, form.edges) @ start)
        factor = form.scalar * Scalar(phase=phase & MASK)
        for box, weight in self.graph.boxes.items():
            if ones & box.ones == box.ones and not ones & box.zeros:
                factor *= Scalar.of(weight.label) * Scalar(phase=weight.phase)
        return factor

    def run(self, index: int, ends: Sequence[int], budget: Budget, threaded: bool) -> Value:
        bits = fixed_bits((), 0, self.graph.ends, ends)
        if bits is None:
            return Value(ZERO)
        start = np.array([bits.get(spider, 0) for spider in self._sum.spiders], dtype=np.uint8)
        for place, vector in enumerate(self._outer):
            start ^= vector * (index >> place & 1)
        (polynomial, split), inner = self._polynomial(start), len(self._basis.inner)
        run = for_steps(sum_branches, self._vectors * (2000 + (inner + 100) * inner**2))

        def work(first: int, end: int) -> Ints:
            tally = np.zeros((inner + 1, 8), dtype=np.int64)
            run(polynomial, new_forms(inner, split), tally, first, end)
            return tally

        stride, tallies = max(1, int(self._vectors * _SECONDS_PER_CHECK / self._slice_seconds)), []
        for first in range(0, self._vectors, stride):
            end = min(first + stride, self._vectors)
            seconds = self._slice_seconds * (end - first) / self._vectors
            tallies += (
                over_ranges(work, first, end, seconds)
                if threaded and seconds > 2 * _SLICE_SECONDS
                else [work(first, end)]
            )
            budget.advance(seconds)
        tally = np.sum(tallies, axis=0)[: inner // 2 + 1]
        counts = (tally[:, :4] - tally[:, 4:]).T.tolist()
        a, b, c, d = (sum(count << inner // 2 - pairs for pairs, count in enumerate(column)) for column in counts)
        return Value(self._factor(start) * Scalar(2 * (inner - inner // 2) - 1, 0, (a, b, c, d)))


def _held(graph: Graph, form: PhaseSum) -> Basis | None:
    """The basis without the ends, cut at each parity that the kernel cannot follow. None if they are too many."""
    everything = np.eye(len(form.spiders), dtype=np.uint8)
    basis = Basis(everything[:0], everything[~np.isin(form.spiders, graph.ends)])
    for parity in [*form.parities[~form.is_eighths], *everything[np.isin(form.spiders, list(graph.boxes_at))]]:
        basis = split_off(basis, counted(basis.inner, parity))
        if len(basis.cut) > _MOST_CUTS // 2:
            return None
    return basis


def _search_seconds(terms: int) -> float:
    return min(terms / 2, 30) * (_CUT_SECONDS + _PAIR_SECONDS * terms**2 / 2)


def _sliced_job(graph: Graph, form: PhaseSum, held: Bits, basis: Basis, request: Request) -> ParametricJob:
    seconds = min(_SHARED_SLICE if request.fewest_slices > 1 else _LONGEST_SLICE, request.longest_slice)
    fast = max(0, LANE_BITS + int(math.log2(seconds / _vector_seconds(len(basis.inner)))))
    return ParametricJob(graph, form, np.vstack([held, basis.cut[fast:]]), basis._replace(cut=basis.cut[:fast]))


def parametric_search(graph: Graph, request: Request, budget: Budget) -> Search:
    """Offers from ever more greedy searches, for as long as they find smaller cuts."""
    form = PhaseSum(graph)
    held = _held(graph, form)
    if held is None or len(form.phases) > _MOST_TERMS:
        return
    odd, chance = form.parities[form.is_odd], np.random.default_rng(request.seed)
    most, tries, fruitless = _MOST_CUTS - len(held.cut), 1, 0
    while fruitless < _FRUITLESS_ROUNDS:
        best, plan = None, None
        for _ in range(tries):
            basis = greedy_basis(odd, held.inner, most, chance, budget)
            if basis is not None and len(basis.cut) <= most and is_clifford(odd, basis.inner):
                best, most = basis, len(basis.cut) - 1
        if best is not None:
            job = _sliced_job(graph, form, held.cut, best, request)
            if _SIDES_SECONDS < job.seconds < _SIDES_GAIN * request.horizon and len(best.inner) <= _MOST_SIDED:
                whole = ParametricJob(graph, form, held.cut[:0], best._replace(cut=np.vstack([held.cut, best.cut])))
                job = _sliced_job(
                    graph, form, held.cut, best._replace(inner=whole.sided_inner(chance, budget)), request
                )
            plan = Plan(((job,),))
        tries, fruitless = tries + 1, 0 if plan else fruitless + 1
        yield Offer(plan, tries * _search_seconds(len(odd)))


def parametric_entry(graph: Graph, is_full: bool, request: Request, budget: Budget) -> Entry | None:
    """The engine pays where few spiders carry many gadgets, as CCZ gates leave them."""
    terms = graph.count_non_clifford()
    if not is_full or len(graph) > _MOST_SPIDERS:
        return None
    is_promising = 2 * len(graph) > 3 * terms
    return Entry(lambda: parametric_search(graph, request, budget), _search_seconds(terms), 0.25 if is_promising else 8)


def parametric_job(graph: Graph, recipe: dict[str, Any], request: Request) -> ParametricJob:
    """The job that a checkpoint describes."""
    form = PhaseSum(graph)
    outer, cut, inner = (bit_rows(list(map(mask_of, recipe[key])), form.spiders) for key in ("outer", "cut", "inner"))
    return ParametricJob(graph, form, outer, Basis(cut, inner))
