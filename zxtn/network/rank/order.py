"""Orders of spiders whose cuts have low rank over GF(2), found by simulated annealing."""

import math
from collections.abc import Sequence

import numpy as np

from zxtn.diagram.graph import Graph
from zxtn.network.rank.cuts import Table, arrange, cut_ranks, measure, new_table, relocate
from zxtn.network.rank.schedule import renumbered
from zxtn.runtime.arrays import Floats, Ints
from zxtn.runtime.bits import members
from zxtn.runtime.budget import Budget
from zxtn.runtime.jit import for_steps, kernel

_TIMES, _TEMPERATURES = (0, 0.8, 1), np.log([0.12, 0.012, 0.001])
"""The cooling, in shares of the total cost. Its last part smooths long plateaus, where one cut is a small share."""


@kernel
def _anneal(table: Table, order: Ints, best: Ints, draws: Floats, costs: Floats) -> float:
    """For each row (pick, pick, temperature) of `draws`, take a spider out and put it back by a heat bath.

    The cost of an order is the sum of 2^rank over its cuts. `costs[0, 0]` starts as the cost to beat; the best order
    that beats it goes to `best`, and its cost is returned.
    """
    count, lowest, ranks = len(order), costs[0, 0], table.ranks
    arrange(table, order)
    for move in range(len(draws)):
        origin = int(draws[move, 0] * count)
        measure(table, order, origin)
        before, after, least = 0.0, 0.0, math.inf
        for index in range(count):
            before += costs[2, ranks[1, index]]
            costs[0, index] = before
        for index in range(count - 1, -1, -1):
            after += costs[2, ranks[0, index]]
            costs[0, index] += after
            least = min(least, costs[0, index])
        total, power = 0.0, 1 / draws[move, 2] / least
        for index in range(count):
            excess = (costs[0, index] - least) * power
            total += math.exp(-excess) if excess < 12 else 0.0
            costs[1, index] = total
        place = 0
        while costs[1, place] <= draws[move, 1] * total and place < count - 1:
            place += 1
        relocate(table, order, origin, place)
        if costs[0, place] < lowest:
            lowest = costs[0, place]
            for index in range(count):
                best[index] = order[index]
    return float(lowest)


class Orderer:
    """Measures and improves orders of some or all of the spiders of one graph."""

    def __init__(self, neighbours: Sequence[int]):
        count = len(neighbours)
        self._neighbours, self._table = neighbours, new_table(neighbours)
        self._costs = np.zeros((3, count + 2))
        self._costs[2] = 2.0 ** np.minimum(np.arange(count + 2), 900)

    @staticmethod
    def of(graph: Graph, spiders: Sequence[int]) -> "Orderer":
        """For some of a graph's spiders, each named by its place in the list."""
        return Orderer(renumbered(graph.neighbours, spiders))

    def ranks(self, order: Ints) -> Ints:
        """The rank of each cut, from the empty one to the full one."""
        for_steps(cut_ranks, 20 * len(order) ** 2)(self._table, order)
        return self._table.ranks[0, : len(order) + 1].copy()

    def cost(self, order: Ints) -> float:
        return float(self._costs[2, self.ranks(order)].sum())

    def seconds_per_move(self, order: Ints) -> float:
        return len(order) * float(3e-8 + 3e-9 * self.ranks(order).mean() + 1e-9 * self._table.rows.shape[1])

    def annealed(self, order: Ints, moves: int, chance: np.random.Generator, budget: Budget, heat: float = 1) -> Ints:
        """The best order met while cooling from `order`. It stops early at the deadline."""
        best, order, lowest = order.copy(), order.copy(), self.cost(order)
        stride = max(1, int(0.1 / self.seconds_per_move(order))) if len(order) > 2 else 0
        for first in range(0, moves if stride else 0, stride or 1):
            if budget.remaining < 0:
                break
            cooled = np.arange(first, min(moves, first + stride)) / moves
            temperatures = np.exp(np.interp(cooled, _TIMES, _TEMPERATURES)) * heat ** (1 - cooled)
            draws = np.column_stack([chance.random((len(cooled), 2)), temperatures])
            self._costs[0, 0] = lowest
            run = for_steps(_anneal, 20 * len(draws) * len(order) ** 2)
            lowest = run(self._table, order, best, draws, self._costs)
        return best

    def sweeps(self) -> list[Ints]:
        """Orders that cross a sparse graph along its longest directions, from its Laplacian's lowest modes."""
        count = len(self._neighbours)
        around = [members(mask) for mask in self._neighbours]
        degrees = np.array([len(spiders) for spiders in around])
        if count < 8 or degrees.mean() > 16:
            return []
        rows, columns = np.repeat(np.arange(count), degrees), np.concatenate(around).astype(np.int64)
        if count <= 500:
            laplacian = np.diag(degrees).astype(float)
            laplacian[rows, columns] = -1
            modes = np.linalg.eigh(laplacian)[1]
        else:
            from scipy import sparse
            from scipy.sparse.linalg import eigsh

            matrix = sparse.diags(degrees * 1.0) - sparse.csc_matrix(
                (np.ones(len(rows)), (rows, columns)), (count, count)
            )
            modes = eigsh(matrix.tocsc(), 3, sigma=-1e-4, v0=np.cos(np.arange(count)), tol=1e-4)[1]
        angles = np.arange(12) * math.pi / 12
        return [np.argsort(math.cos(angle) * modes[:, 1] + math.sin(angle) * modes[:, 2]) for angle in angles]
