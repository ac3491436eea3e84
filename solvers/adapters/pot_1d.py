"""POT's solvers for points on a line, which sort them. Neither gives potentials."""

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats
from problems.costs import Cost, LineCost
from solvers.adapter import Adapter, OnPoints, Settings, Unsupported
from solvers.outside.assignment import are_equal, matching
from solvers.outside.balanced import on_masses


def solve(problem: Problem, settings: Settings) -> Solution:
    if problem.regularizer == "exact":
        return on_masses(_balanced, problem.a, problem.b, problem.cost)
    return _partial(problem)


def _balanced(a: Floats, b: Floats, cost: Cost) -> Solution:
    import ot

    assert isinstance(cost, LineCost)
    total = a.sum()  # it multiplies masses together, which could overflow
    plan = ot.emd_1d(cost.x, cost.y, a / total, b / total, cost.metric, dense=False, check_marginals=False)
    plan.data *= total
    return Solution(plan)


def _partial(problem: Problem) -> Solution:
    """It gives the cost of matching each further pair. Those that cost less than dropping both ends are kept."""
    import ot

    assert isinstance(problem.cost, LineCost)
    x, y = problem.cost.x[:, 0], problem.cost.y[:, 0]
    rows, columns, further = ot.partial.partial_wasserstein_1d(x, y, p=2 if problem.cost.metric == "sqeuclidean" else 1)
    kept = np.count_nonzero(np.less(further, 2 * problem.gamma))
    rows, columns = rows[:kept], columns[:kept]
    return matching(rows[np.argsort(x[rows])], columns[np.argsort(y[columns])], problem.a[0], problem.shape)


def check_problem(problem: Problem) -> None:
    if not isinstance(problem.cost, LineCost):
        raise Unsupported("pot-1d takes only points on a line")
    if problem.regularizer == "exact":
        return
    if problem.regularizer != "tv" or problem.gamma != problem.gamma_columns:
        raise Unsupported("pot-1d takes the same regularizer and the same γ on both sides")
    if not are_equal(problem.a, problem.b):
        raise Unsupported("with tv, pot-1d needs every point to have the same mass")


ADAPTERS = [
    Adapter(
        "pot-1d",
        solve,
        "POT's sorting methods for a line",
        "pot",
        "rivals",
        ("exact", "tv"),
        check_problem,
        on_points=OnPoints.GEOMETRY,
        modules=("ot",),
    )
]
