"""Transport libraries divide by masses, so they get a problem without the nodes that can carry none."""

import copy
from collections.abc import Callable
from functools import wraps

import numpy as np

from problems import Problem, Solution
from problems.costs import StoredCost
from solvers.adapter import Settings, SolveFunction


def on_live_nodes(solve: SolveFunction) -> SolveFunction:
    """Wrap an adapter, so that it gets a stored cost and only nodes that can carry mass."""

    @wraps(solve)
    def wrapped(given: Problem, settings: Settings) -> Solution:
        rows, columns = (np.flatnonzero(side.live()) for side in given.sides)
        if (len(rows), len(columns)) == given.shape:
            return solve(given.densified(), settings)
        if not (len(rows) and len(columns)):
            return Solution(np.zeros(given.shape))

        def restored(solution: Solution) -> Solution:
            plan, (f, g) = np.zeros(given.shape), (np.full(size, -np.inf) for size in given.shape)
            plan[np.ix_(rows, columns)] = solution.plan
            if solution.f is None:
                return Solution(plan)
            f[rows], g[columns] = solution.f, solution.g
            return Solution(plan, f, g)

        def trace(current: Callable[[], Solution]) -> None:
            settings.trace(lambda: restored(current()))

        problem, own = copy.copy(given), copy.copy(settings)
        problem.a, problem.b = given.a[rows], given.b[columns]
        problem.cost = StoredCost(given.cost.block(rows).take(columns, axis=1))
        object.__setattr__(own, "trace", trace)
        return restored(solve(problem, own))

    return wrapped
