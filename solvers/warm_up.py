"""The small problem on which a solver does its importing and compiling, off the clock."""

import numpy as np
from scipy import sparse

from problems import Problem
from problems.costs import Cost, PointCost
from problems.costs.points import MANY_AXES
from solvers.adapter import Adapter, Settings, Unsupported

SIZE = 12
GAMMA = 10.0
EPSILON = 0.1  # for each axis


def traits(cost: Cost) -> tuple[str, int]:
    """The form and the number of axes, as far as they decide which code runs."""
    return cost.form, int(np.clip(cost.x.shape[1], 2, MANY_AXES)) if isinstance(cost, PointCost) else 2


def warm_up_problem(
    form: str, regularizer: str, axes: int = 3, size: int = SIZE, special: bool = False, epsilon: float | None = None
) -> Problem:
    """It shares its form, regularizers and axes with the measured problem, and none of its data.

    It has an entropic term if `epsilon` is given, but with a weight that suits its own costs.

    A `special` one has all that a specialist may ask for besides: equal masses, and a distance as its cost.
    """
    rng = np.random.default_rng(987654321)
    a, b = np.full((2, size), 1 / size) if special else rng.dirichlet(np.full(size, 5.0), size=2)
    x, y = rng.random((2, size, 1 if form == "line" else axes if form == "points" else 3))
    metric, epsilon = "cityblock" if special else "sqeuclidean", epsilon and EPSILON * x.shape[1]
    return in_form(Problem.from_points(x, y, a, b, GAMMA, metric, regularizer, epsilon=epsilon), form)


def in_form(problem: Problem, form: str) -> Problem:
    """From a problem between points, none of whose costs is zero."""
    if form == "sparse":
        pairs = sparse.csr_array(problem.cost.dense())
        return Problem.from_sparse(
            pairs, problem.a, problem.b, problem.gamma, problem.regularizer, epsilon=problem.epsilon
        )
    return problem.densified() if form == "stored" else problem


def rehearsal_for(adapter: Adapter, form: str, regularizer: str, axes: int, epsilon: float | None = None) -> Problem:
    """A warm-up problem of the solver's own class. Raises Unsupported if the form or regularizer rules it out."""
    problem = warm_up_problem(form, regularizer, axes, epsilon=epsilon)
    try:
        adapter.check_supported(problem)
    except Unsupported:
        problem = warm_up_problem(form, regularizer, axes, special=True, epsilon=epsilon)
        adapter.check_supported(problem)
    return problem


def compile_for(adapter: Adapter, problem: Problem) -> None:
    """Compile, or load from the cache, all of our kernels that the adapter may need for problems like this one."""
    if adapter.compile_for:
        adapter.compile_for(problem)
    elif adapter.compiled:
        adapter.solve(problem, Settings())
