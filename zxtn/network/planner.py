"""One planner over rewriting levels and engines, whose effort follows the predicted run."""

import math
import sys
import time
from dataclasses import dataclass, replace
from enum import Enum

from zxtn.circuit.phase import QUARTER
from zxtn.diagram.diagram import Diagram
from zxtn.diagram.graph import Graph
from zxtn.network.context import Context
from zxtn.network.engines import ENGINES
from zxtn.network.execution import execute
from zxtn.network.plan import Entry, Offer, Plan, Request, Search, sliced_seconds
from zxtn.network.value import Value
from zxtn.rewrite.fusion import fuse
from zxtn.rewrite.strategies import Level, reduce, reduced, unfold_boxes
from zxtn.runtime.arrays import EXTENDED_ROUNDOFF, ROUNDOFF
from zxtn.runtime.budget import format_size
from zxtn.runtime.errors import OutOfBudgetError
from zxtn.runtime.jit import compile_seconds, repays_compiling

FARTHEST_HORIZON = 1e7
"""Core-seconds beyond which no run is planned in detail."""
_EFFORT = 0.3
"""Seconds of search for each second of the best run found."""
_EARLY_SECONDS = 0.1
"""Up to here a search gets twice that, since its first rounds gain the most."""
_STALLED, _PATIENCE, _LEAST_PATIENCE = 1.15, 0.1, 1.0
"""A search that gains less than this in its second half ends, once it has cost that share of the run and so long."""
_LONGEST_SEARCH = 240.0
_SHORTEST_SEARCH = 0.25
_LONG, _CLIFFORD_RATIO = 10_000, 20
_WIDEST_GADGET_BOX = 6
_REDUCE_SECONDS = 2e-5
_STEPS_PER_SECOND = 5e6
_PLANNED_SHARE = 0.9
"""The share of memory for what plans count."""
_UNSLICED_PENALTY, _MISFIT_PENALTY = 4, 2.0**20
_RUN_MARGIN = 1.2
"""The search stops while so many times the best run's predicted time are left."""
_LIGHT, _FULL = "light ZX rewriting", "full ZX rewriting"


class Precision(Enum):
    """The arithmetic of a value with an error bound. Each one's text goes after the name of a method."""

    DOUBLE = ""
    EXACT = " in exact arithmetic"
    EXTENDED = " in extended precision"


def precisions(is_clifford_t: bool) -> list[Precision]:
    """The arithmetics to try in turn until the bounds are narrow enough."""
    if is_clifford_t:
        return [Precision.DOUBLE, Precision.EXACT]
    return [Precision.DOUBLE, Precision.EXTENDED] if EXTENDED_ROUNDOFF < ROUNDOFF else [Precision.DOUBLE]


def request_for(context: Context, precision: Precision | None = None) -> Request:
    """A request within the context's memory, with an error bound if there is a `precision`."""
    memory = context.workers.slice_memory(context.budget.memory * _PLANNED_SHARE)
    request = Request(memory, precision is Precision.EXACT, precision is not None, precision is Precision.EXTENDED)
    return request._replace(horizon=min(context.budget.remaining / context.workers.wall_seconds(1.0), FARTHEST_HORIZON))


@dataclass
class _Searcher:
    """An entry, and how its search has gone."""

    entry: Entry
    next_seconds: float
    rewriting: str
    search: Search | None = None
    best: Plan | None = None
    spent: float = 0.0


def plan_diagram(diagram: Diagram, request: Request, context: Context, rival: float = math.inf) -> Plan | None:
    """The cheapest plan found for a diagram, whose open ends are fixed when it runs. It may not fit the budget.

    `rival` is the core-seconds of a way that the caller already has, which limits the search.
    """
    graph = first_graph(diagram, context)
    return plan_graph(graph, request, context, rival)


def first_graph(diagram: Diagram, context: Context) -> Graph:
    """The graph after light rewriting, or after full rewriting if it is long and nearly all Clifford."""
    fused = fuse(diagram, context.journal)
    non_clifford = sum(phase % QUARTER != 0 for phase in fused.phases)
    is_long_clifford = len(fused.phases) > _LONG and _CLIFFORD_RATIO * non_clifford < len(fused.phases)
    return reduced(fused, Level.FULL if is_long_clifford else Level.LIGHT, context.budget, context.journal)


def plan_graph(graph: Graph, request: Request, context: Context, rival: float, rewriting: str = _LIGHT) -> Plan | None:
    """As `plan_diagram`, for a graph that has had light rewriting. Each component gets its own plan."""
    plan = Plan(factor=graph.scalar, rewriting=rewriting)
    ends = set(graph.ends)
    groups: list[list[int]] = [[]]  # the first holds every component that has an end
    for spiders in graph.components():
        if ends.isdisjoint(spiders):
            groups.append(spiders)
        else:
            groups[0] += spiders
    for spiders in filter(None, groups):
        part = _Contest(graph.part(spiders), request, context, rival, rewriting).run()
        if part is None:
            return None
        plan = plan.times(part)
    return plan


def fully_reduced(graph: Graph, exact: bool, context: Context) -> Graph:
    """A copy of the graph after full rewriting, with boxes as gadgets where that is cheap and keeps it exact."""
    full = graph.copy()
    reduce(full, Level.FULL, context.budget, context.journal)
    if full.boxes and not exact:
        unfold_boxes(full, _WIDEST_GADGET_BOX, False, context.journal)
        reduce(full, Level.FULL, context.budget, context.journal)
    context.journal.stage(_FULL, len(graph), len(full), "spiders")
    return full.compacted()


class _Contest:
    """The engines' searches on one connected graph take turns until more search would not repay its time."""

    def __init__(self, graph: Graph, request: Request, context: Context, rival: float, rewriting: str):
        self._request, self._context, self._rival = request, context, rival
        self._searchers: list[_Searcher] = []
        self._best: Plan | None = None
        self._history: list[tuple[float, float]] = []
        self._allowance = min(0.5 * context.budget.remaining, _LONGEST_SEARCH)
        self._enter(graph, rewriting)
        if rewriting == _LIGHT:
            seconds = _REDUCE_SECONDS * (len(graph) + len(graph.boxes))
            is_mostly_clifford = 3 * graph.count_non_clifford() < 2 * len(graph)
            entry = Entry(lambda: self._rewrite_fully(graph), seconds, 0.1 if is_mostly_clifford else 4)
            self._searchers.append(_Searcher(entry, seconds, _FULL))

    def _enter(self, graph: Graph, rewriting: str) -> None:
        for engine in ENGINES.values():
            if entry := engine.enter(graph, rewriting == _FULL, self._request, self._context.budget):
                self._searchers.append(_Searcher(entry, entry.seconds, rewriting))

    def _rewrite_fully(self, graph: Graph) -> Search:
        full = fully_reduced(graph, self._request.exact, self._context)
        if not graph.boxes and (full.neighbours, full.phases) == (graph.neighbours, graph.phases):
            for searcher in self._searchers:  # their searches would be made twice
                searcher.next_seconds = math.inf
        if len(full.components()) == 1:
            self._enter(full, _FULL)
        else:
            rival = min(self._rival, self._cost(self._best))
            yield Offer(plan_graph(full, self._request, self._context, rival, _FULL), math.inf)

    def _cost(self, plan: Plan | None) -> float:
        """Core-seconds, with a guess at the price of slicing for a plan that does not fit the memory."""
        if plan is None:
            return math.inf
        seconds = sliced_seconds(plan.seconds, plan.bytes, self._request.memory) * self._request.batch
        if plan.bytes <= self._request.memory:
            return seconds
        return seconds * _UNSLICED_PENALTY * (_MISFIT_PENALTY if self._request.must_fit else 1)

    def run(self) -> Plan | None:
        while searcher := self._next_searcher():
            try:
                self._take_turn(searcher)
            except OutOfBudgetError:
                if self._best is None:
                    raise
                break
        for plan in filter(None, (searcher.best for searcher in self._searchers)):
            outcome = "cheapest for its diagram" if plan is self._best else "passed over"
            self._context.journal.plan(
                plan.method, self._context.workers.wall_seconds(plan.seconds), plan.bytes, outcome
            )
        return self._best

    def _take_turn(self, searcher: _Searcher) -> None:
        seconds, searcher.next_seconds = searcher.next_seconds, math.inf
        if searcher.search is None:
            steps = min(self._cost(self._best), self._rival, 1e3) * _STEPS_PER_SECOND
            if searcher.entry.kernel is not None and not repays_compiling(searcher.entry.kernel, steps):
                return
            searcher.search = searcher.entry.start()
        started, modules = time.time() - compile_seconds(), len(sys.modules)
        plan, searcher.next_seconds = next(searcher.search, Offer(None, math.inf))
        # A turn that had to load a library says nothing about the price of searching.
        measured = time.time() - compile_seconds() - started if len(sys.modules) == modules else seconds
        searcher.spent += max(seconds / 2, measured)
        if plan is not None and self._cost(plan) < self._cost(searcher.best):
            searcher.best = replace(plan, rewriting=plan.rewriting or searcher.rewriting)
            self._best = min(searcher.best, self._best or searcher.best, key=self._cost)
        if self._best is not None:
            self._history.append((sum(other.spent for other in self._searchers), self._cost(self._best)))

    def _next_searcher(self) -> _Searcher | None:
        spent = sum(searcher.spent for searcher in self._searchers)
        waiting = [searcher for searcher in self._searchers if searcher.next_seconds < math.inf]
        if self._best is None and self._rival == math.inf:
            waiting = [searcher for searcher in waiting if spent < self._allowance or searcher.search is None]
        elif self._context.budget.remaining < 0:
            return None
        elif self._is_hopeless(spent):  # only an engine that has not been asked yet could change that
            waiting = [
                s for s in waiting if s.search is None and s.next_seconds < min(_SHORTEST_SEARCH, self._rival / 8)
            ]
        else:
            run_seconds = self._context.workers.wall_seconds(min(self._cost(self._best), self._rival))
            effort = max(_EFFORT * run_seconds, min(2 * _EFFORT * run_seconds, _EARLY_SECONDS))
            limit, remaining = min(effort, self._allowance), self._context.budget.remaining
            if (
                run_seconds < remaining
                and spent > max(_LEAST_PATIENCE, _PATIENCE * run_seconds)
                and self._gain(spent / 2) < _STALLED
            ):
                return None
            if _RUN_MARGIN * run_seconds < remaining:
                limit = min(limit, spent + (remaining - _RUN_MARGIN * run_seconds) / 2)
            searcher = min(waiting, key=self._claim, default=None)
            return searcher if searcher and spent + searcher.next_seconds / 2 <= limit else None
        return min(waiting, key=self._claim, default=None)

    def _claim(self, searcher: _Searcher) -> float:
        """The searcher with the least claim goes next. One that lags far behind the best waits longer."""
        lag = 1.0
        if searcher.best is not None and self._best is not None:
            lag += max(0.0, math.log2((self._cost(searcher.best) + 1e-9) / (self._cost(self._best) + 1e-9)))
        elif searcher.search is not None:
            lag = 3.0
        return (searcher.spent + searcher.next_seconds) * searcher.entry.handicap * lag**2

    def _gain(self, since: float) -> float:
        """The factor by which the best run has shortened since the search had cost so many seconds."""
        earlier = next((seconds for when, seconds in reversed(self._history) if when <= since), math.inf)
        return max(1.0, earlier / max(self._cost(self._best), 1e-9)) if earlier < math.inf else math.inf

    def _is_hopeless(self, spent: float) -> bool:
        """Whether the best run would stay over the budget even if each doubling of the search gained a bit more."""
        if spent < max(_SHORTEST_SEARCH, self._allowance / 50) or self._best is None:
            return False
        gain = 0.5 + min(1.5, math.log2(self._gain(spent / 4)) / 2)
        doublings = math.log2(max(self._allowance / spent, 1))
        return bool(self._cost(self._best) / _UNSLICED_PENALTY > self._request.horizon * 2 ** (gain * doublings))


def require_fit(plan: Plan | None, core_seconds: float, request: Request, context: Context, hope: float = 1) -> Plan:
    """The plan, if `core_seconds` of it can finish within the budget when it runs `hope` times as fast as predicted."""
    if plan is None:
        raise OutOfBudgetError("no plan was found: the diagram is too wide for every engine")
    seconds = context.workers.wall_seconds(sliced_seconds(core_seconds, plan.bytes, request.memory))
    fits = not plan.parts or (seconds <= hope * context.budget.remaining and plan.bytes <= request.memory)
    decline_unless(fits, plan.method, seconds, plan.bytes)
    return plan


def decline_unless(fits: bool, method: str, seconds: float, size: float) -> None:
    if not fits:
        message = f"the best plan found ({method}) needs about {seconds:.3g} s and {format_size(size)}"
        raise OutOfBudgetError(message, seconds, size)


def evaluate(
    diagram: Diagram, context: Context, precision: Precision | None = None, loose: bool = False
) -> tuple[Value, str]:
    """The value of a closed diagram, and the method that gave it.

    With a `precision` it has a bound on its error, which `loose` allows to be wide where that saves time.
    """
    request = request_for(context, precision)._replace(loose=loose)
    plan = plan_diagram(diagram, request, context)
    plan = require_fit(plan, plan.seconds if plan else math.inf, request, context)
    return execute(plan, (), context.budget, context.workers), plan.method + (precision.value if precision else "")
