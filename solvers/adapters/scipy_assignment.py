"""SciPy's shortest augmenting paths for the assignment problem, on a matrix or a sparse graph."""

import numpy as np

from problems import Problem, Solution
from problems.arrays import Ints
from problems.costs import Cost, SparseCost
from solvers.adapter import Adapter, Settings
from solvers.outside.assignment import assign_by, check_assignment
from solvers.outside.forms import best_form

LISTED_UP_TO = 0.5


def solve(problem: Problem, settings: Settings) -> Solution:
    return assign_by(_match, problem)


def _match(given: Cost) -> tuple[Ints, Ints]:
    from scipy.optimize import linear_sum_assignment
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    cost = best_form(given, LISTED_UP_TO)
    if not isinstance(cost, SparseCost):
        return linear_sum_assignment(cost.matrix)
    graph = cost.pairs.copy()
    graph.data[graph.data == 0] = np.finfo(float).tiny  # it takes a zero for a missing pair
    return min_weight_full_bipartite_matching(graph)


ADAPTERS = [
    Adapter(
        "scipy-assignment",
        solve,
        "SciPy's shortest augmenting paths",
        "scipy",
        None,
        ("exact", "capacity"),
        check_assignment,
    )
]
