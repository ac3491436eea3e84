"""A problem as the flat vectors and the sparse matrix that general-purpose optimisers take."""

import numpy as np
from scipy import sparse

from problems import Problem, Solution
from problems.arrays import Floats
from problems.costs import SparseCost, StoredCost


def count_pairs(problem: Problem) -> int:
    """How many can carry mass, found without listing them."""
    rows, columns = (side.live() for side in problem.sides)
    if isinstance(problem.cost, SparseCost):
        i, j = problem.cost.allowed_pairs()
        return int(np.count_nonzero(rows[i] & columns[j]))
    if isinstance(problem.cost, StoredCost) and problem.cost.matrix.max() == np.inf:
        return int(np.count_nonzero((problem.cost.matrix < np.inf) & rows[:, None] & columns))
    return int(rows.sum()) * int(columns.sum())


class Pairs:
    """The pairs that can carry mass, and the nodes: rows first, then columns.

    Left out are forbidden pairs, and nodes that can carry no mass, whose potential is −∞.
    """

    def __init__(self, problem: Problem) -> None:
        self.shape = problem.shape
        live_rows, live_columns = (side.live() for side in problem.sides)
        if listed := problem.cost.allowed_pairs():
            usable = live_rows[listed[0]] & live_columns[listed[1]]
            self.rows, self.columns = (ends[usable].astype(np.int32) for ends in listed)
            self.costs = problem.cost.at(self.rows, self.columns)
        else:
            rows, columns = np.flatnonzero(live_rows).astype(np.int32), np.flatnonzero(live_columns).astype(np.int32)
            self.rows, self.columns = rows.repeat(len(columns)), np.tile(columns, len(rows))
            self.costs = problem.cost.dense()[live_rows[:, None] & live_columns]
        self.live = np.concatenate([live_rows, live_columns])
        self.masses = np.concatenate([problem.a, problem.b])[self.live]
        self.sides = [type(side)(side.mass[side.live()], side.gamma) for side in problem.sides if side.live().any()]

    def incidence(self) -> sparse.csc_array:
        """Nodes × pairs, so that it maps a plan to its marginals."""
        count = len(self.costs)
        index = np.int32 if 2 * count < 2**31 else np.int64
        node = (np.cumsum(self.live) - 1).astype(index)
        ends = np.empty((count, 2), index)
        ends[:, 0], ends[:, 1] = node[self.rows], node[self.shape[0] :][self.columns]
        starts = np.arange(0, 2 * count + 1, 2, dtype=index)
        return sparse.csc_array((np.ones(2 * count), ends.ravel(), starts), shape=(len(self.masses), count))

    def solution(self, flows: Floats, potentials: Floats | None = None) -> Solution:
        plan = sparse.coo_array((flows, (self.rows, self.columns)), shape=self.shape)
        if potentials is None:
            return Solution(plan)
        every = np.full(len(self.live), -np.inf)
        every[self.live] = potentials
        return Solution(plan, every[: self.shape[0]], every[self.shape[0] :])
