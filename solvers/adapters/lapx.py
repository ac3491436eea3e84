"""lapx: Jonker and Volgenant's method for the assignment problem, on a matrix or a sparse graph."""

from functools import partial
from typing import Literal

import numpy as np

from problems import Problem, Solution
from problems.arrays import Ints
from problems.costs import Cost, SparseCost
from solvers.adapter import Adapter, Settings
from solvers.outside.assignment import assign_by, check_assignment
from solvers.outside.forms import best_form

LISTED_UP_TO = 0.1


def solve(
    problem: Problem, settings: Settings, *, method: Literal["lapjvr", "lapjvx", "lapjvh"] = "lapjvr"
) -> Solution:
    return assign_by(partial(_match, method), problem)


def _match(method: str, given: Cost) -> tuple[Ints, Ints]:
    import lap

    if given.shape[0] != given.shape[1]:
        return getattr(lap, method)(given.dense(), extend_cost=True, return_cost=False)
    cost = best_form(given, LISTED_UP_TO)
    if not isinstance(cost, SparseCost):
        return getattr(lap, method)(cost.matrix, return_cost=False)
    pairs, n = cost.pairs, cost.shape[0]
    # It takes no negative cost, and 1e6 is its infinity, which no path may reach. A power of two rounds nothing.
    costs = pairs.data - min(pairs.data.min(), 0.0)
    costs = np.ldexp(costs, -np.frexp(n * costs.max())[1])
    return np.arange(n), lap.lapmod(n, costs, pairs.indptr, pairs.indices, return_cost=False)[0]


ADAPTERS = [
    Adapter(
        "lapx",
        solve,
        "Jonker and Volgenant's method",
        "lapx",
        "rivals",
        ("exact", "capacity"),
        check_assignment,
        modules=("lap",),
    )
]
