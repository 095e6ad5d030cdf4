"""The ranks of an order's cuts, and the moves that improve it, against Gaussian elimination."""

import numpy as np
import pytest

from tests.network.graphs import random_graph, seeds
from zxtn.network.rank import cuts
from zxtn.network.rank.order import Orderer
from zxtn.runtime import jit
from zxtn.runtime.budget import Budget


def cut_rank(graph, left, right):
    basis, mask = [], sum(1 << int(spider) for spider in right)
    for spider in left:
        row = graph.neighbours[spider] & mask
        for other in basis:
            row = min(row, row ^ other)
        basis += [row] * bool(row)
    return len(basis)


def test_annealing_lowers_the_ranks():
    graph, order = random_graph(np.random.default_rng(0), 70, 0.1), np.random.default_rng(1).permutation(70)
    orderer = Orderer(graph.neighbours)
    assert orderer.ranks(order).tolist() == [cut_rank(graph, order[:cut], order[cut:]) for cut in range(71)]
    assert orderer.cost(orderer.annealed(order, 1000, np.random.default_rng(0), Budget())) < orderer.cost(order) / 8


@pytest.mark.parametrize("seed", seeds(8))
def test_a_moved_order_gives_the_ranks_with_one_spider_on_either_side(seed):
    rng, form = np.random.default_rng(seed), jit.compiled if seed % 2 else lambda kernel: kernel
    graph = random_graph(rng, (9, 63, 70, 130)[seed // 2 % 4], rng.choice([0.04, 0.3]))
    table, order = cuts.new_table(graph.neighbours), rng.permutation(len(graph))[1:].copy()
    expected = order.tolist()
    form(cuts.arrange)(table, order)
    for origin, place in rng.integers(len(order), size=(6, 2)).tolist():
        form(cuts.relocate)(table, order, origin, place)
        expected.insert(place, expected.pop(origin))
    assert order.tolist() == expected
    form(cuts.measure)(table, order, origin)
    absent = [expected.pop(origin)]
    for cut in range(len(order)):
        left, right = expected[:cut], expected[cut:]
        assert table.ranks[:, cut].tolist() == [
            cut_rank(graph, left + absent, right),
            cut_rank(graph, left, right + absent),
        ]
