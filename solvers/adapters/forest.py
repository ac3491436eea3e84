"""Our exact solver."""

from problems import Problem, Solution
from solvers.adapter import Adapter, OnPoints, Settings


def solve(problem: Problem, settings: Settings, start: Solution | None = None) -> Solution:
    from solvers.forest import driver

    return driver.solve(problem, settings, start)


def warm_up(problem: Problem) -> None:
    from solvers.forest import driver

    driver.warm_up(problem)


ADAPTERS = [
    Adapter(
        "forest",
        solve,
        "Exact active-set method on the plan's forest",
        compiled=True,
        solve_from=solve,
        compile_for=warm_up,
        on_points=OnPoints.GEOMETRY,
    )
]
