"""Transport libraries divide by masses, so they get a problem without the nodes that can carry none."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any

import numpy as np
from scipy import sparse

from problems import Problem, Solution
from problems.arrays import Ints
from solvers.adapter import Settings, SolveFunction
from solvers.outside.forms import selected


def on_live_nodes(solve: SolveFunction, keeps_points: bool = False) -> SolveFunction:
    """Wrap an adapter, so that it gets only nodes that can carry mass, and by default a matrix in place of points."""

    def in_form(problem: Problem) -> Problem:
        return problem if keeps_points or problem.cost.form == "sparse" else problem.densified()

    @wraps(solve)
    def wrapped(given: Problem, settings: Settings, **parameters: Any) -> Solution:
        rows, columns = (np.flatnonzero(side.live()) for side in given.sides)
        if (len(rows), len(columns)) == given.shape:
            return solve(in_form(given), settings, **parameters)
        if not (len(rows) and len(columns)):
            return Solution(sparse.csr_array(given.shape))

        def trace(current: Callable[[], Solution]) -> None:
            settings.trace(lambda: restored(current(), rows, columns, given.shape))

        problem, own = copy.copy(given), copy.copy(settings)
        problem.a, problem.b = given.a[rows], given.b[columns]
        problem.cost = selected(given.cost, rows, columns)
        object.__setattr__(own, "trace", trace)
        return restored(solve(in_form(problem), own, **parameters), rows, columns, given.shape)

    return wrapped


def restored(solution: Solution, rows: Ints, columns: Ints, shape: tuple[int, int]) -> Solution:
    """An answer for some of the nodes, as one for all. The others carry nothing, at a potential of −∞."""
    plan = f = g = None
    if solution.plan is not None:
        own = sparse.coo_array(solution.plan)
        plan = sparse.coo_array((own.data, (rows[own.row], columns[own.col])), shape=shape)
    if solution.f is not None:
        f, g = (np.full(size, -np.inf) for size in shape)
        f[rows], g[columns] = solution.f, solution.g
    return replace(solution, plan=plan, f=f, g=g)
