"""POT's network simplex between points, which computes each cost when it needs it and so stores no matrix."""

from typing import Any

from problems import Problem, Solution
from problems.arrays import Floats
from problems.costs import Cost, PointCost
from solvers.adapter import Adapter, OnPoints, Settings, Unsupported
from solvers.outside.balanced import solve_by
from solvers.outside.simplex import cost_unit, run_simplex

POWERS = {"sqeuclidean": 2, "euclidean": 1, "cityblock": 1}  # of a length, in each metric that it takes


def solve(problem: Problem, settings: Settings) -> Solution:
    return solve_by(_emd, problem)


def _emd(a: Floats, b: Floats, cost: Cost) -> Solution:
    import ot

    assert isinstance(cost, PointCost)
    unit = cost_unit(cost.extent().highest)
    length = unit ** (1 / POWERS[cost.metric])

    def call(*masses: Floats, **options: Any) -> tuple[Any, dict[str, Any]]:
        x, y = cost.x / length, cost.y / length
        _, log = ot.lp.emd2_lazy(x, y, *masses, cost.metric, return_matrix=True, check_marginals=False, **options)
        return log["G"], log

    return run_simplex(call, a, b, unit)


def check_problem(problem: Problem) -> None:
    if not isinstance(problem.cost, PointCost):
        raise Unsupported(f"pot-lazy takes points, and this cost is {problem.cost.form}")
    if problem.cost.metric not in POWERS:
        raise Unsupported(f"pot-lazy cannot compute the {problem.cost.metric} metric")


ADAPTERS = [
    Adapter(
        "pot-lazy",
        solve,
        "POT's network simplex between points, with no matrix",
        "pot",
        "rivals",
        ("exact",),
        check_problem,
        on_points=OnPoints.EACH_PAIR,
        modules=("ot",),
    )
]
