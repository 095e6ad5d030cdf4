"""From any diagram to graph-like form, by colour change, spider fusion and the Hopf rule."""

from collections.abc import Callable
from typing import NamedTuple

from zxtn.diagram.diagram import H_BOX, X_SPIDER, Diagram
from zxtn.diagram.graph import Box, Graph, Weight
from zxtn.diagram.scalar import Scalar
from zxtn.runtime.bits import mask_of
from zxtn.runtime.journal import SILENT, Journal

_CHUNK = 3000


class Fused(NamedTuple):
    """A graph-like diagram as plain lists, whose size is linear however many spiders there are.

    Each factor is a list of spiders with the weight that applies when they are all 1, or None for an edge.
    """

    phases: list[int]
    rows: list[float]
    factors: list[tuple[list[int], Weight | None]]
    ends: list[int]
    scalar: Scalar


def fuse(diagram: Diagram, journal: Journal = SILENT) -> Fused:
    """Turn X-spiders into Z-spiders, and fuse the spiders that plain edges join. Outputs come first among the ends."""
    diagram.require_bound()
    kinds = diagram.kinds
    leader = list(range(len(kinds)))

    def find(vertex: int) -> int:
        while leader[vertex] != vertex:
            leader[vertex] = leader[leader[vertex]]
            vertex = leader[vertex]
        return vertex

    legs: dict[int, list[int]] = {vertex: [] for vertex, kind in enumerate(kinds) if kind == H_BOX}
    ranks = [float(vertex) for vertex in leader]
    edges = []
    for first, second, hadamard in diagram.edges:
        hadamard = bool(hadamard) ^ (kinds[first] == X_SPIDER) ^ (kinds[second] == X_SPIDER)
        if first in legs or second in legs:
            ends = [first, second]
            for side, vertex in enumerate(ends):
                if vertex in legs:  # a box reads spiders only, so each of its legs gets one
                    ends[side] = len(leader)
                    legs[vertex].append(len(leader))
                    leader.append(len(leader))
                    ranks.append(vertex)
            first, second = ends
        if hadamard:
            edges.append((first, second))
        elif (first := find(first)) != (second := find(second)):
            leader[max(first, second)] = min(first, second)
            journal.rewrite("fusion", first, second)
    leaders = sorted((v for v in range(len(leader)) if leader[v] == v and v not in legs), key=ranks.__getitem__)
    numbers = dict(zip(leaders, range(len(leaders)), strict=True))
    spiders = [numbers.get(find(vertex), -1) for vertex in range(len(leader))]
    phases = [0] * len(leaders)
    for vertex, phase in enumerate(diagram.phases):
        if phase and vertex not in legs:
            phases[spiders[vertex]] += phase
    factors: list[tuple[list[int], Weight | None]] = [([spiders[a], spiders[b]], None) for a, b in edges]
    for box, ends in legs.items():
        weight = Weight(0, diagram.labels[box]) if box in diagram.labels else Weight(diagram.phases[box])
        factors.append(([spiders[end] for end in ends], weight))
    if journal.enabled:
        for vertex in (vertex for vertex, kind in enumerate(kinds) if kind == X_SPIDER):
            journal.rewrite("colour change", vertex)
    ends = [spiders[vertex] for vertex in diagram.outputs + diagram.inputs]
    rows = [diagram.places.get(vertex, (0, 0))[1] for vertex in leaders]
    return Fused(phases, rows, factors, ends, diagram.scalar * Scalar(-len(edges)))


def graph_of(fused: Fused, shrink: Callable[[Graph], None] | None = None, journal: Journal = SILENT) -> Graph:
    """The graph of a fused diagram, in which parallel edges have cancelled.

    With `shrink`, a long diagram is loaded in chunks and shrunk after each, which keeps its bit masks short.
    """
    graph = Graph()
    graph.factor = fused.scalar
    count = len(fused.phases)
    if shrink is None or count <= 2 * _CHUNK:
        for phase, row in zip(fused.phases, fused.rows, strict=True):
            graph.add_spider(phase, row)
        _multiply(graph, fused.factors, journal)
        graph.ends = list(fused.ends)
        return graph
    chunks: list[list[tuple[list[int], Weight | None]]] = [[] for _ in range(0, count, _CHUNK)]
    last_use = [0] * count
    for factor in fused.factors:
        chunk = max(factor[0], default=0) // _CHUNK
        chunks[chunk].append(factor)
        for spider in factor[0]:
            last_use[spider] = max(last_use[spider], chunk)
    for end in fused.ends:
        last_use[end] = len(chunks)
    places: dict[int, int] = {}
    for chunk, factors in enumerate(chunks):
        for spider in range(chunk * _CHUNK, min(count, (chunk + 1) * _CHUNK)):
            places[spider] = graph.add_spider(fused.phases[spider], fused.rows[spider])
        _multiply(graph, [([places[spider] for spider in spiders], weight) for spiders, weight in factors], journal)
        needed = [spider for spider in places if last_use[spider] > chunk]
        graph.ends = [places[spider] for spider in needed]
        shrink(graph)
        graph = graph.compacted()
        places = dict(zip(needed, graph.ends, strict=True))
    graph.ends = [places[end] for end in fused.ends]
    return graph


def _multiply(graph: Graph, factors: list[tuple[list[int], Weight | None]], journal: Journal) -> None:
    for spiders, weight in factors:
        if weight is not None:
            graph.add_box(Box(mask_of(spiders), 0), weight)
        else:
            if journal.enabled and graph.neighbours[spiders[0]] >> spiders[1] & 1:
                journal.rewrite("Hopf", *spiders)
            graph.toggle_edge(*spiders)
