"""A bare call of each rival's library, written as its own users would write it.

It gets its input ready made, off its clock: a matrix, a graph, or arcs with whole costs and masses. Only from points
does it build a matrix itself.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from benchmarks.timing import Work
from problems import Problem
from solvers.outside.simplex import PIVOTS

COST_UNITS = 1e9  # to a cost of 1
MASS_UNITS = 1e12  # in all


def emd(library: Any, problem: Any) -> Work:
    import ot

    emd = partial(library.emd, problem.a / problem.a.sum(), problem.b / problem.b.sum(), numItermax=PIVOTS)
    if problem.cost.form == "points":
        return lambda: emd(ot.dist(problem.cost.x, problem.cost.y))
    return partial(emd, (problem.cost.pairs.tocoo() if problem.cost.form == "sparse" else problem.cost.dense()).copy())


def lazy(problem: Any) -> Work:
    import ot

    return partial(ot.lp.emd2_lazy, problem.cost.x.copy(), problem.cost.y.copy(), numItermax=PIVOTS)


def sorting(problem: Any) -> Work:
    import ot

    if problem.regularizer == "tv":
        return partial(ot.partial.partial_wasserstein_1d, problem.cost.x, problem.cost.y)
    return partial(ot.emd_1d, problem.cost.x, problem.cost.y, problem.a, problem.b, dense=False)


def scipy(problem: Any) -> Work:
    if problem.cost.form == "sparse":
        return partial(min_weight_full_bipartite_matching, problem.cost.pairs.copy())
    return lambda: linear_sum_assignment(problem.cost.dense())


def lapx(problem: Any) -> Work:
    import lap

    if problem.cost.form == "sparse":
        pairs = problem.cost.pairs.copy()
        return partial(lap.lapmod, len(problem.a), pairs.data, pairs.indptr, pairs.indices)
    return lambda: lap.lapjvr(problem.cost.dense())


def _whole(a: Any, b: Any) -> Any:
    """Supplies, and demands as negative ones."""
    supplies = np.rint(np.r_[a, -b] * (MASS_UNITS if (a % 1).any() else 1)).astype(np.int64)
    supplies[0] -= supplies.sum()
    return supplies


def _every_pair(matrix: Any) -> sparse.coo_array:
    return sparse.coo_array((matrix.ravel(), np.indices(matrix.shape).reshape(2, -1)))


def _network(problem: Any) -> tuple[Any, ...]:
    pairs = problem.cost.pairs.tocoo() if problem.cost.form == "sparse" else _every_pair(problem.cost.dense())
    units = COST_UNITS if (pairs.data % 1).any() else 1
    tails, heads, costs = np.array([pairs.row, len(problem.a) + pairs.col, np.rint(units * pairs.data)], np.int64)
    return _whole(problem.a, problem.b), tails, heads, costs


def _grid(problem: Problem) -> tuple[Any, ...]:
    side = round(len(problem.a) ** 0.5)
    path = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side))
    tails, heads = np.array(sparse.kronsum(path, path, format="csr").nonzero(), np.int64)
    return _whole(problem.a, problem.b).reshape(2, -1).sum(axis=0), tails, heads, np.ones_like(tails)


def lemon(problem: Problem, network_of: Callable[[Problem], tuple[Any, ...]] = _network) -> Work:
    from pylmcf.pylmcf_cpp import lmcf

    supplies, tails, heads, costs = network_of(problem)
    return partial(lmcf, supplies, tails, heads, np.full(len(costs), np.iinfo(np.int64).max), costs)


def ortools(problem: Problem) -> Work:
    from ortools.graph.python import linear_sum_assignment, min_cost_flow

    n, (supplies, tails, heads, costs) = len(problem.a), _network(problem)
    columns, capacities = heads - n, np.minimum(supplies[tails], -supplies[heads])

    def assign() -> object:
        solver = linear_sum_assignment.SimpleLinearSumAssignment()
        solver.add_arcs_with_cost(tails, columns, costs)
        assert solver.solve() == solver.OPTIMAL
        return [solver.right_mate(row) for row in range(n)]

    def flow() -> object:
        solver = min_cost_flow.SimpleMinCostFlow()
        arcs = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
        solver.set_nodes_supplies(np.arange(len(supplies)), supplies)
        assert solver.solve() == solver.OPTIMAL
        return solver.flows(arcs)

    return assign if np.ptp(problem.a) == 0 else flow


def pot(problem: Problem) -> Work:
    import ot

    return emd(ot, problem)


def lemon_on_the_grid(problem: Problem) -> Work:
    return lemon(problem, _grid)


def product_and_lapx(problem: Any) -> Work:
    import lap

    x, y = problem.cost.x, problem.cost.y
    return lambda: lap.lapjvr(np.square(x).sum(axis=1)[:, None] + np.square(y).sum(axis=1) - 2 * x @ y.T)
