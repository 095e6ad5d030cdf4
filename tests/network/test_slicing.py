"""Slices along windows of an order, and slices that share their work."""

import random

import numpy as np
import pytest

from tests.network.graphs import exact_value, log2_miss, random_graph, seeds, value_of
from tests.rewrite.test_graph_rules import graph_tensor
from zxtn.network.plan import Request
from zxtn.network.rank import job as rank_job
from zxtn.network.rank.engine import RankPlanner
from zxtn.network.rank.job import RankJob
from zxtn.network.rank.order import Orderer
from zxtn.network.rank.slicing import Slicer, ranks_along
from zxtn.network.rank.weights import summed_spiders
from zxtn.network.rank.windows import widest_window
from zxtn.rewrite.splits import insert_twist
from zxtn.runtime.budget import Budget


@pytest.mark.parametrize("seed", seeds(5))
def test_a_twist_keeps_the_tensor(seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 8, 0.4, ends=2)
    twisted = graph.copy()
    insert_twist(twisted, int(rng.integers(256)))
    np.testing.assert_allclose(graph_tensor(twisted), graph_tensor(graph), atol=1e-11)


@pytest.mark.parametrize("seed", seeds(10))
def test_a_window_lowers_its_cuts_and_raises_none(seed):
    graph, order = random_graph(np.random.default_rng(seed), 80, 0.5, reach=10), list(range(80))
    before = Orderer.of(graph, order).ranks(np.arange(80))
    twist, first, last = widest_window(graph.neighbours, order, 40, [1.0] * 81, random.Random(seed))
    insert_twist(graph, twist)
    drops = before - Orderer.of(graph, order).ranks(np.arange(80))
    assert (drops[first : last + 1] == 1).all()
    assert drops.min() == 0
    assert last - first >= before[40]


def sliced_job(graph, request, seed):
    slicer = Slicer(graph, summed_spiders(graph), request, random.Random(seed), anchors=seed % 3)
    best = slicer.best(0, np.inf, Budget())
    return RankJob(best.graph, best.stretches, best.sliced, request, ranks_along(best.graph, best.stretches))


@pytest.mark.parametrize("seed", seeds(18))
def test_shared_slices_find_the_exact_value_within_their_error(seed, monkeypatch):
    monkeypatch.setattr(rank_job, "_SECONDS_PER_SWEEP", 0)
    monkeypatch.setattr(rank_job, "_SECONDS_PER_SPIDER", 0)
    monkeypatch.setattr(rank_job, "_MOST_QUICK_LOSS", 99)
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 44 + 8 * (seed % 3), 0.5, exact=True, ends=seed % 2, reach=12)
    ends = rng.integers(2, size=seed % 2).tolist()
    request = Request(memory=16 * 2**8.7, bounded=True, loose=seed % 4 < 2)
    job, truth = sliced_job(graph, request, seed), exact_value(graph, ends)
    assert job.bytes <= request.memory
    assert job.slices > 1 or len(job.stretches) > 1
    value = value_of(job, ends)
    assert log2_miss(value, truth) <= value.log2_total_error < len(graph) / 2 - (12 if request.loose else 27)


@pytest.mark.parametrize("loose", [False, True])
def test_a_plateau_is_sliced_in_separate_loops_on_tiled_arrays(loose, monkeypatch):
    monkeypatch.setattr(rank_job, "_SECONDS_PER_SWEEP", 0)
    monkeypatch.setattr(rank_job, "_SECONDS_PER_SPIDER", 0)
    graph = random_graph(np.random.default_rng(1), 100, 0.5, exact=True, reach=18)
    request = Request(memory=16 * 2**15.7, bounded=True, loose=loose)
    job = min((sliced_job(graph, request, seed) for seed in (1, 4)), key=lambda job: job.seconds)
    assert sum(bool(looped) for _, looped in job.stretches) >= 2
    value = value_of(job)
    assert log2_miss(value, exact_value(graph)) <= value.log2_total_error < 50 - 15


def test_slicing_a_dense_graph_to_a_sixteenth_costs_little():
    graph, costs = random_graph(np.random.default_rng(0), 64, 0.5), []
    whole = RankPlanner(graph, Request(2**60)).job(0, Budget())
    for exact in (False, True):
        roomy, tight = (Request(size * whole.bytes * (4 if exact else 1), exact) for size in (1, 1 / 16))
        jobs = [RankPlanner(graph, request).job(0, Budget()) for request in (roomy, tight)]
        assert jobs[1].bytes <= tight.memory
        costs.append(jobs[1].seconds / jobs[0].seconds)
    assert max(costs) < 1.5
