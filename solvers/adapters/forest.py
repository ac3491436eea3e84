"""Our exact solver."""

from problems import Problem, Solution
from solvers.adapter import Adapter, Settings


def solve(problem: Problem, settings: Settings) -> Solution:
    from solvers.forest import driver

    return driver.solve(problem, settings)


ADAPTERS = [Adapter("forest", solve, "Exact active-set method on the plan's forest", compiled=True)]
