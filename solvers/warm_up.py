"""The small problem on which a solver does its importing and compiling, off the clock."""

import numpy as np
from scipy import sparse

from problems import Problem
from problems.costs import Cost, PointCost
from solvers.adapter import Adapter, Settings, Unsupported

SIZE = 12
GAMMA = 10.0
MANY_AXES = 8  # from here on, points are treated another way


def traits(cost: Cost) -> tuple[str, int]:
    """The form and the number of axes, as far as they decide which code runs."""
    return cost.form, MANY_AXES if isinstance(cost, PointCost) and cost.x.shape[1] >= MANY_AXES else 2


def warm_up_problem(form: str, regularizer: str, axes: int = 3, size: int = SIZE, special: bool = False) -> Problem:
    """It shares its form and regularizers with the measured problem, and none of its data.

    A `special` one has all that a specialist may ask for besides: equal masses, and a distance as its cost.
    """
    rng = np.random.default_rng(987654321)
    a, b = np.full((2, size), 1 / size) if special else rng.dirichlet(np.full(size, 5.0), size=2)
    x, y = rng.random((2, size, 1 if form == "line" else MANY_AXES if axes >= MANY_AXES else 3))
    return in_form(Problem.from_points(x, y, a, b, GAMMA, "cityblock" if special else "sqeuclidean", regularizer), form)


def in_form(problem: Problem, form: str) -> Problem:
    """From a problem between points, none of whose costs is zero."""
    if form == "sparse":
        pairs = sparse.csr_array(problem.cost.dense())
        return Problem.from_sparse(pairs, problem.a, problem.b, problem.gamma, problem.regularizer)
    return problem.densified() if form == "stored" else problem


def rehearsal_for(adapter: Adapter, form: str, regularizer: str, axes: int) -> Problem:
    """A warm-up problem of the solver's own class. Raises Unsupported if the form or regularizer rules it out."""
    problem = warm_up_problem(form, regularizer, axes)
    try:
        adapter.check_supported(problem)
    except Unsupported:
        problem = warm_up_problem(form, regularizer, axes, special=True)
        adapter.check_supported(problem)
    return problem


def compile_for(adapter: Adapter, problem: Problem) -> None:
    """Compile, or load from the cache, all of our kernels that the adapter may need for problems like this one."""
    if adapter.compile_for:
        adapter.compile_for(problem)
    elif adapter.compiled:
        adapter.solve(problem, Settings())
