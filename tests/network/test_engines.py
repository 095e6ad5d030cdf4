"""Each engine against the sum that defines a graph."""

import math
import tracemalloc
from itertools import islice

import numpy as np
import pytest

from tests.network.graphs import random_graph, rank_plan, value_of
from tests.oracles import circuit_matrix, random_circuit
from tests.rewrite.test_graph_rules import graph_tensor
from zxtn.circuit.lowering import lower
from zxtn.circuit.phase import EIGHTH, HALF, unit
from zxtn.diagram.graph import Box, Graph, Weight
from zxtn.miter.stages.blocks import cancel as blocks
from zxtn.network.cutting import cutting_search
from zxtn.network.engines import ENGINES
from zxtn.network.plan import Request
from zxtn.network.rank import sweep as rank_sweep
from zxtn.network.statevector import Simulator
from zxtn.network.tree.engine import tree_search
from zxtn.rewrite import splits
from zxtn.runtime import jit
from zxtn.runtime.budget import Budget


@pytest.mark.parametrize("seed", range(40))
def test_engines_agree_with_the_plain_sum_and_bound_their_error(seed):
    rng = np.random.default_rng(seed)
    exact = seed % 2 == 0
    graph = random_graph(rng, int(rng.integers(2, 14)), rng.choice([0.15, 0.3, 0.6]), exact, ends=seed % 3)
    if not exact:
        graph.add_box(Box(1, 0), Weight(0, complex(*rng.normal(size=2))))
    ends = rng.integers(2, size=seed % 3).tolist()
    expected = graph_tensor(graph).reshape((2,) * len(ends))[tuple(ends)]
    request = Request(memory=rng.choice([64, 1e9]), bounded=True, extended=seed % 4 == 1)
    plans = [
        rank_plan(graph, request),
        *(offer.plan for offer in islice(tree_search(graph, request._replace(memory=2000)), 2)),
    ]
    plans += [offer.plan for offer in islice(cutting_search(graph, request, Budget()), 3) if offer.plan]
    if exact:
        plans.append(rank_plan(graph, request._replace(exact=True)))
        assert value_of(plans[-1], ends).scalar.is_exact
    for plan in plans:
        value = value_of(plan, ends)
        assert complex(value.scalar) == pytest.approx(expected, abs=1e-10)
        assert value.log2_total_error < -25


@pytest.mark.parametrize(("count", "density"), [(40, 0.5), (70, 0.06), (60, 0.1)])
def test_tiled_and_plain_kernels_agree_with_exact_arithmetic(count, density, monkeypatch):
    graph = random_graph(np.random.default_rng(count), count, density, exact=True)
    request = Request(1e9, bounded=True)
    exact = complex(value_of(rank_plan(graph, request._replace(exact=True), 10)).scalar)
    tiled = rank_plan(graph, request, 10)
    assert tiled.bytes >= 16 << 13
    monkeypatch.setattr(rank_sweep, "FEWEST_TILED_BITS", 12)
    values = [value_of(tiled)]
    monkeypatch.setattr(rank_sweep, "FEWEST_TILED_BITS", 99)
    values.append(value_of(rank_plan(graph, request, 10)))
    values.append(value_of(rank_plan(graph, request._replace(extended=True), 10)))
    for value in values:
        assert abs(complex(value.scalar) - exact) <= 2**value.log2_total_error < 1e-9 * 2 ** (count / 2)


def test_the_trees_error_bound_holds_against_exact_arithmetic():
    graph = random_graph(np.random.default_rng(1), 200, 0.012, exact=True)
    graph.phases = [phase | EIGHTH for phase in graph.phases]
    exact = complex(value_of(rank_plan(graph, Request(1e9, exact=True), 30)).scalar)
    value = value_of(next(tree_search(graph, Request(1e9, bounded=True))).plan)
    assert 0 < abs(complex(value.scalar) - exact) <= 2**value.log2_total_error < 1e-7 * abs(exact)


@pytest.mark.parametrize(("phase", "each"), [(0, 2), (HALF + (1 << 48), 2 * math.sin(math.pi * 2**-12))])
def test_long_sums_neither_overflow_nor_underflow(phase, each):
    graph, count = Graph(), 3000
    for _ in range(count):
        graph.add_spider(phase)
    for plan in (rank_plan(graph, Request(1e9), 0), next(tree_search(graph, Request(1e9))).plan):
        assert value_of(plan).scalar.log2_magnitude == pytest.approx(count * math.log2(each))


@pytest.mark.parametrize(
    ("engine", "count", "density", "exact"),
    [("rank", 48, 0.5, False), ("rank", 40, 0.5, True), ("tree", 70, 0.08, False), ("branching", 36, 0.5, False)],
)
def test_a_run_stays_within_its_memory(engine, count, density, exact, monkeypatch):
    monkeypatch.setattr(jit, "INTERPRETED_STEPS", -1)
    graph = random_graph(np.random.default_rng(0), count, density, exact)
    request = Request(3 << 20 if engine != "branching" else 8 << 20, exact, bounded=True)
    search = ENGINES[engine].enter(graph, True, request, Budget()).start()
    (job,) = next(offer.plan for offer in islice(search, 4) if offer.plan and offer.plan.bytes <= request.memory).jobs
    job.run(0, (), Budget(), False)  # loads the kernels
    tracemalloc.start()
    job.run(0, (), Budget(), False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert job.bytes / 20 < peak <= job.bytes + (1 << 19)


@pytest.mark.parametrize("legs", [3, 4, 5, 6])
@pytest.mark.parametrize("phase", [0, HALF])
def test_cat_states_split_into_terms_without_their_t_phases(legs, phase):
    graph = random_graph(np.random.default_rng(legs), 8, 0.5, exact=True, ends=2)
    graph.phases = [old | EIGHTH for old in graph.phases]
    hub = graph.add_spider(phase)
    for leg in range(legs):
        graph.toggle_edge(hub, leg)
    assert splits.cat_hubs(graph) == [hub]
    terms = splits.cut_cat(graph, hub)
    np.testing.assert_allclose(sum(map(graph_tensor, terms)), graph_tensor(graph), atol=1e-10)
    assert [term.count_non_clifford() for term in terms] == [8 - legs] * (2 if legs <= 4 else 3)


@pytest.mark.parametrize("weight", [Weight(EIGHTH), Weight(0, 0.3 - 2j)])
def test_wide_boxes_are_cut_and_contracted(weight):
    graph = random_graph(np.random.default_rng(0), 9, 0.4)
    graph.add_box(box := Box(0b1011010, 0b100100), weight)
    (expected,) = graph_tensor(graph)
    assert sum(map(graph_tensor, splits.cut_box(graph, box))) == pytest.approx([expected])
    assert complex(value_of(next(tree_search(graph, Request(1e9))).plan).scalar) == pytest.approx(expected)


@pytest.mark.parametrize(("width", "columns"), [(2, 64), (3, 64), (9, 1), (9, 64), (10, 512)])
def test_the_state_vector_kernel_matches_dense_matrices(width, columns, monkeypatch):
    monkeypatch.setattr(jit, "INTERPRETED_STEPS", -1)
    rng = np.random.default_rng(width)
    circuit = random_circuit(rng, width, 25)
    lowered = lower(circuit)
    fused = blocks.fuse(lowered.gates, width, Budget())
    simulator = Simulator(fused.gates, fused.closure)
    states = simulator.new_states(columns)
    states[:] = start = rng.normal(size=states.shape) + 1j * rng.normal(size=states.shape)
    moved = unit(lowered.phase) * simulator.apply(states, Budget()).reshape(states.shape)
    np.testing.assert_allclose(moved, circuit_matrix(circuit) @ start, atol=1e-11)
