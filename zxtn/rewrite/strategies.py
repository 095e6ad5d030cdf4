"""Rewriting from light to full, driven by work lists."""

from collections.abc import Callable
from enum import IntEnum

from zxtn.circuit.phase import EIGHTH, HALF, QUARTER
from zxtn.diagram.graph import Graph
from zxtn.rewrite import rules
from zxtn.rewrite.fusion import Fused, graph_of
from zxtn.runtime.bits import lowest, mask_of, members
from zxtn.runtime.budget import Budget
from zxtn.runtime.errors import OutOfBudgetError
from zxtn.runtime.journal import SILENT, Journal

_WIDEST_UNFOLDED_BOX = 4
_MOST_SPIDERS = 40_000
_FEW = 6


class Level(IntEnum):
    """How far to rewrite. Each level has the rules of those before it."""

    FUSED = 0  # colour change, fusion, Hopf
    LIGHT = 1  # copy, identity removal, π-commutation, gadget fusion: these never add an edge
    CLIFFORD = 2  # local complementation, pivoting, bialgebra
    FULL = 3  # small boxes as gadgets, gadget pivots
    BOUNDARY = 4  # boundary pivots, which tidy an open diagram


def reduced(fused: Fused, level: Level, budget: Budget, journal: Journal = SILENT) -> Graph:
    """The graph of a fused diagram, rewritten as far as a level goes."""

    def shrink(part: Graph) -> None:
        budget.check()
        reduce(part, min(level, Level.FULL), budget, journal)
        if len(part) > _MOST_SPIDERS or not budget.fits(0, len(part) ** 2 / 4):
            raise OutOfBudgetError(f"the diagram keeps more than {len(part):,} spiders, too many to rewrite")

    graph = graph_of(fused, shrink, journal)
    reduce(graph, level, budget, journal)
    journal.stage(f"{level.name.lower()} ZX rewriting", len(fused.phases), len(graph), "spiders")
    return graph.compacted()


def reduce(graph: Graph, level: Level, budget: Budget, journal: Journal = SILENT, touched: int | None = None) -> None:
    """Rewrite a graph in place until no rule of the level matches.

    If the graph was already reduced, `touched` may give the mask of the spiders that have changed since.
    """
    rewriter = _Rewriter(graph, budget, journal)
    rewriter.run(graph.alive if touched is None else touched, min(level, Level.LIGHT) if graph.boxes else level)
    if graph.boxes and level > Level.LIGHT:
        if level >= Level.FULL:
            unfold_boxes(graph, _WIDEST_UNFOLDED_BOX, True, journal)
        rewriter.run(graph.alive, level)


def unfold_boxes(graph: Graph, widest: int, keep_exact: bool, journal: Journal = SILENT) -> None:
    """Turn each box that is a pure phase on at most `widest` spiders into gadgets.

    A box stays if its gadgets' phases would have to be rounded. With `keep_exact`, so does one whose phase is a
    multiple of π/4 if theirs would not be.
    """
    for box, weight in list(graph.boxes.items()):
        arity = (box.ones | box.zeros).bit_count()
        spoils = weight.phase % EIGHTH == 0 and (weight.phase >> arity - 1) % EIGHTH != 0
        divides = weight.phase % (1 << arity - 1) == 0
        if weight.label == 1 and arity <= widest and divides and not (keep_exact and spoils):
            journal.rewrite("box to gadgets", *members(box.ones | box.zeros))
            rules.unfold_box(graph, box)


class _Rewriter:
    """Each matcher looks at one free spider, and returns the mask that its rule touched or None."""

    def __init__(self, graph: Graph, budget: Budget, journal: Journal):
        self._graph = graph
        self._budget = budget
        self._note = journal.rewrite
        self._ends = mask_of(graph.ends)
        self._gadgets: dict[int, tuple[int, int]] = {}
        self._boundary_pivots = False

    def run(self, touched: int, level: Level) -> None:
        """Keep one work list for each matcher, and always serve the cheapest matcher that has work."""
        graph = self._graph
        matchers: list[Callable[[int], int | None]] = [
            self._match_light,
            self._match_clifford,
            self._match_gadget_pivot,
        ]
        del matchers[level:]
        if level >= Level.LIGHT:
            matchers.append(self._match_gadget_fusion)
        self._boundary_pivots = level == Level.BOUNDARY
        waiting, steps, stage = [touched] * len(matchers), 0, 0
        while stage < len(matchers) and not graph.factor.is_zero:
            work = waiting[stage] & graph.alive & ~self._ends
            changed = None
            while work and changed is None:
                spider = lowest(work)
                work ^= 1 << spider
                if graph.phases[spider] % QUARTER == 0 or not graph.neighbours[spider] or stage == 0:
                    changed = None if spider in graph.boxes_at else matchers[stage](spider)
            waiting[stage] = work
            if changed is None:
                stage += 1
                continue
            waiting = [waiting[0] | self._sparse(changed), *(mask | changed for mask in waiting[1:])]
            stage, steps = 0, steps + 1
            if steps % 64 == 0:
                self._budget.check()
        if graph.factor.is_zero and not graph.ends:
            graph.alive, graph.boxes, graph.boxes_at = 0, {}, {}

    def _sparse(self, mask: int) -> int:
        """Some of these spiders, among them all that have few enough neighbours for a light rule."""
        if mask.bit_count() <= _FEW:
            return mask
        neighbours = self._graph.neighbours
        return mask_of([spider for spider in members(mask) if neighbours[spider].bit_count() <= 2])

    def _is_free(self, spider: int) -> bool:
        return not self._ends >> spider & 1 and spider not in self._graph.boxes_at

    def _match_light(self, spider: int) -> int | None:
        graph = self._graph
        around, phase = graph.neighbours[spider], graph.phases[spider]
        if not around:
            self._note("scalar", spider)
            return rules.remove_isolated(graph, spider)
        if phase % HALF or around.bit_count() > 2:
            return None
        low, high = lowest(around), around.bit_length() - 1
        if low == high:
            if self._ends & around:
                return None
            self._note("copy", spider, low)
            return rules.copy_state(graph, spider, low)
        kept, merged = (high, low) if self._ends >> high & 1 else (low, high)
        if phase and self._ends >> merged & 1:
            return None
        self._note("π-commutation" if phase else "identity removal", spider, kept, merged)
        return rules.remove_identity(graph, spider, kept, merged)

    def _match_clifford(self, spider: int) -> int | None:
        graph = self._graph
        phases, neighbours = graph.phases, graph.neighbours
        if phases[spider] % HALF:
            self._note("local complementation", spider)
            return rules.complement(graph, spider)
        rest = neighbours[spider] & ~self._ends
        while rest:
            other = lowest(rest)
            if phases[other] % HALF == 0 and other not in graph.boxes_at:
                self._note("pivot" if neighbours[spider] & neighbours[other] else "bialgebra", spider, other)
                return rules.pivot(graph, spider, other)
            rest ^= 1 << other
        return None

    def _match_gadget_pivot(self, spider: int) -> int | None:
        graph = self._graph
        around = members(graph.neighbours[spider])
        if any(graph.neighbours[other] == 1 << spider for other in around):
            return None
        leaves = [other for other in around if self._is_free(other)]
        if not leaves and self._boundary_pivots:
            leaves = [other for other in around if self._ends >> other & 1]
        if not leaves:
            return None
        leaf = min(leaves, key=lambda other: graph.neighbours[other].bit_count())
        self._note("gadget pivot" if self._is_free(leaf) else "boundary pivot", spider, leaf)
        return rules.pivot_to_gadget(graph, spider, leaf) | 1 << spider

    def _match_gadget_fusion(self, hub: int) -> int | None:
        graph = self._graph
        leaf = next((other for other in members(graph.neighbours[hub]) if self._is_gadget(hub, other)), None)
        if leaf is None:
            return None
        targets = graph.neighbours[hub] ^ 1 << leaf
        other_hub, other_leaf = self._gadgets.get(targets, (hub, leaf))
        matches = other_hub not in (hub, leaf) and graph.neighbours[other_hub] == targets | 1 << other_leaf
        if not (matches and self._is_gadget(other_hub, other_leaf)):
            self._gadgets[targets] = hub, leaf
            return None
        for gadget in ((hub, leaf), (other_hub, other_leaf)):
            if graph.phases[gadget[0]]:
                self._note("π-commutation", *gadget)
                rules.flip_gadget(graph, *gadget)
        self._note("gadget fusion", hub, other_hub)
        return rules.fuse_gadgets(graph, hub, leaf, other_leaf)

    def _is_gadget(self, hub: int, leaf: int) -> bool:
        graph = self._graph
        return (
            graph.neighbours[leaf] == 1 << hub
            and graph.phases[hub] % HALF == 0
            and self._is_free(hub)
            and self._is_free(leaf)
        )
