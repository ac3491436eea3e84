"""Put a problem in the form that the forest works on, and an answer back in the form that was asked."""

import copy

import numpy as np
from scipy import sparse

from problems import Problem, Solution
from problems.arrays import Floats, Ints
from problems.costs import LineCost, PointCost

MANY_AXES = 32  # with more, computing the costs again in each round takes much longer than storing them
STORABLE = 1 << 26  # entries: half a gigabyte


class Prepared:
    """A line's points are sorted, and a small cost between points of many coordinates is stored."""

    def __init__(self, given: Problem) -> None:
        self.problem = given
        self.orders: tuple[Ints, Ints] | None = None
        cost, (n, m) = given.cost, given.shape
        if isinstance(cost, LineCost):
            rows, columns = self.orders = (
                np.argsort(cost.x[:, 0], kind="stable"),
                np.argsort(cost.y[:, 0], kind="stable"),
            )
            self.problem = copy.copy(given)
            self.problem.a, self.problem.b = given.a[rows], given.b[columns]
            self.problem.cost = LineCost(cost.x[rows], cost.y[columns], cost.metric, cost.floor)
        elif isinstance(cost, PointCost) and cost.x.shape[1] > MANY_AXES and n * m <= STORABLE:
            self.problem = given.densified()

    def restored(self, solution: Solution) -> Solution:
        if self.orders is None:
            return solution
        (rows, columns), plan = self.orders, solution.plan
        plan = sparse.coo_array((plan.data, (rows[plan.row], columns[plan.col])), shape=plan.shape)
        return Solution(plan, _unsorted(solution.f, rows), _unsorted(solution.g, columns))


def _unsorted(values: Floats, order: Ints) -> Floats:
    result = np.empty_like(values)
    result[order] = values
    return result
