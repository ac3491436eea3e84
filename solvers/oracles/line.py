"""Sorted points on a line, and their oracle: a row's best column never decreases with the row."""

import numpy as np

from problems.arrays import Floats
from problems.costs import LineCost
from problems.jit import inlined, kernel, read_only
from solvers.kernels.edges import Edges, Indices, bare_pairs
from solvers.kernels.points import Metric, fill_costs, points_of
from solvers.oracles.oracle import Found, Oracle


@inlined
def line_cost(metric: Metric, difference: float) -> float:
    cost = difference * difference if metric.squares and not metric.rooted else abs(difference)
    return cost if cost > metric.floor else metric.floor


class LineOracle(Oracle):
    """Finds each node's best partner in O((n + m) log(n + m)). It needs sorted points and finite potentials."""

    def __init__(self, cost: LineCost) -> None:
        self.cost = cost
        self.shape = cost.shape
        self.x = read_only(cost.x[:, 0])
        self.y = read_only(cost.y[:, 0])
        self.metric = points_of(cost).metric

    def costs(self, rows: Indices, columns: Indices) -> Floats:
        costs = np.empty(len(rows))
        fill_costs(points_of(self.cost), rows, columns, costs)
        return costs

    def search(self, f: Floats, g: Floats, count: int, reach: float = 0.0) -> Found:
        """A row lists its best column and that one's neighbours, whatever the reach."""
        by_row, by_column = self._partners(self.x, self.y, g), self.best_rows(f)
        if count > 1:
            rows, columns = np.repeat(by_row.rows, count), np.repeat(by_row.columns, count)
            columns += np.tile(np.arange(count, dtype=np.int32) - count // 2, len(f))
            np.clip(columns, 0, len(g) - 1, out=columns)
            by_row = bare_pairs(rows, columns, self.costs(rows, columns))
        violation = f.take(by_column.rows)
        violation -= by_column.costs
        violation += g
        return Found(by_row, by_column, np.maximum(violation, 0.0, out=violation))

    def best_rows(self, f: Floats) -> Edges:
        """One for each column."""
        return self._partners(self.y, self.x, f).transposed()

    def _partners(self, points: Floats, others: Floats, potentials: Floats) -> Edges:
        count = len(points)
        best = np.zeros(count + 2, np.int32)
        costs = np.empty(count)
        _best_partners(self.metric, points, others, potentials, best, costs)
        return bare_pairs(np.arange(count, dtype=np.int32), best[1:-1], costs)


@kernel
def _best_partners(metric: Metric, x: Floats, y: Floats, g: Floats, best: Indices, costs: Floats) -> None:
    """best[r] is for the r-th point counted from 1, and lies between those of the two points found before it."""
    n = len(x)
    step = 1
    best[n + 1] = len(y) - 1
    while 2 * step <= n:
        step *= 2
    while step:
        for rank in range(step, n + 1, 2 * step):
            least = np.inf
            winner = best[rank - step]
            for j in range(best[rank - step], best[min(rank + step, n + 1)] + 1):
                key = line_cost(metric, x[rank - 1] - y[j]) - g[j]
                least, winner = min(key, least), j if key < least else winner
            best[rank] = winner
            costs[rank - 1] = line_cost(metric, x[rank - 1] - y[winner])
        step //= 2
