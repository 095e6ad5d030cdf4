"""Turned graphs, fused butterflies and moves between arrays, against plain sums and exact arithmetic."""

import random

import numpy as np
import pytest

from tests.network.graphs import exact_value, log2_miss, random_graph, rank_plan, seeds, value_of
from tests.rewrite.test_graph_rules import graph_tensor
from zxtn.circuit.phase import EIGHTH, HALF, TURN
from zxtn.diagram.graph import Box, Weight
from zxtn.network.plan import Request
from zxtn.network.rank import butterflies, tiled
from zxtn.network.rank import job as rank_job
from zxtn.network.rank.job import RankJob
from zxtn.network.rank.moves import Move, Placing
from zxtn.network.rank.slicing import Slicer, ranks_along
from zxtn.network.rank.weights import summed_spiders
from zxtn.network.tiles import span
from zxtn.runtime import jit
from zxtn.runtime.budget import Budget


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr("zxtn.network.rank.sweep.FEWEST_TILED_BITS", 12)


@pytest.fixture
def always_turned(monkeypatch):
    monkeypatch.setattr(rank_job, "_TURNING_SECONDS", 0)


def add_leaves(graph, rng, exact):
    """Make a third of the spiders the hubs of gadgets."""
    for hub in range(0, len(graph), 3):
        graph.phases[hub] = HALF * int(rng.integers(2))
        graph.toggle_edge(hub, graph.add_spider(EIGHTH * int(rng.integers(8)) if exact else int(rng.integers(TURN))))


@pytest.mark.parametrize("seed", seeds(30))
def test_a_turned_graph_keeps_its_plain_sum(seed, always_turned):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, int(rng.integers(3, 11)), 0.5, exact=seed % 4 == 0, ends=seed % 3)
    add_leaves(graph, rng, seed % 4 == 0)
    if seed % 5 == 0:
        graph.add_box(Box(2, 0), Weight(0, complex(*rng.normal(size=2))))
    ends = rng.integers(2, size=seed % 3).tolist()
    value = value_of(rank_plan(graph, Request(rng.choice([64, 1e9]), bounded=True)), ends)
    assert complex(value.scalar) == pytest.approx(graph_tensor(graph).reshape((2,) * len(ends))[tuple(ends)], abs=1e-10)
    assert value.log2_total_error < -25


@pytest.mark.parametrize("seed", seeds(8))
def test_turned_and_shared_slices_find_the_exact_value_within_their_error(seed, always_turned):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 60, 0.5, exact=True, ends=seed % 2, reach=18)
    add_leaves(graph, rng, True)
    ends, request = [1] * (seed % 2), Request(16 * 2**15.7, bounded=True, loose=seed % 4 < 2)
    best = Slicer(graph, summed_spiders(graph), request, random.Random(seed)).best(0, np.inf, Budget())
    job = RankJob(best.graph, best.stretches, best.sliced, request, ranks_along(best.graph, best.stretches))
    value = value_of(job, ends)
    assert log2_miss(value, exact_value(graph, ends)) <= value.log2_total_error < len(graph) / 2 - 15


def test_every_kind_of_butterfly_agrees_with_extended_precision(monkeypatch):
    seen, kinds = set(), tiled._kinds
    monkeypatch.setattr(tiled, "_kinds", lambda *steps: seen.update((found := kinds(*steps)).tolist()) or found)
    graph = random_graph(np.random.default_rng(0), 66, 0.5, reach=15)
    truth = value_of(rank_plan(graph, Request(1e9, bounded=True, extended=True), 0)).scalar
    for seconds in (0, 1):
        monkeypatch.setattr(rank_job, "_TURNING_SECONDS", seconds)
        value = value_of(rank_plan(graph, Request(1e9, bounded=True), 0))
        assert log2_miss(value, truth) <= value.log2_total_error < truth.log2_magnitude - 25
    assert seen == {
        getattr(butterflies, name) for name in ("GENERAL", "SHIFT", "WALSH", "REAL_SHIFT", "IMAGINARY_SHIFT")
    }


@pytest.mark.parametrize("seed", seeds(12))
def test_a_move_sends_each_entry_to_its_place(seed, monkeypatch):
    monkeypatch.setattr(jit, "INTERPRETED_STEPS", -1 if seed % 3 else np.inf)
    rng, kept = np.random.default_rng(seed), 2 * (seed % 2)
    sources, targets = ((1 << np.r_[:kept, kept + rng.permutation(13 - kept)[: 11 - kept]]).tolist() for _ in range(2))
    source, target = rng.normal(size=(2, 1 << 14)).view(complex)
    placing = Placing(*rng.integers(1 << 13, size=3).tolist(), complex(*rng.normal(size=2)), seed % 4 < 2)
    expected, places = target.copy(), span(targets) ^ placing.target
    signs = (-1.0) ** np.bitwise_count(span(sources) & placing.sign)
    expected[places] = expected[places] * placing.adds + placing.factor * signs * source[span(sources) ^ placing.source]
    Move(sources, targets).run(target, source, placing, Budget(), True)
    np.testing.assert_allclose(target, expected, atol=1e-14)
