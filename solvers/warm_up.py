"""The small problem on which a solver does its importing and compiling, off the clock."""

import numpy as np
from scipy import sparse

from problems import Problem
from problems.costs import Cost, PointCost

SIZE = 12
GAMMA = 10.0
MANY_AXES = 8  # from here on, points are treated another way


def traits(cost: Cost) -> tuple[str, int]:
    """The form and the number of axes, as far as they decide which code runs."""
    return cost.form, MANY_AXES if isinstance(cost, PointCost) and cost.x.shape[1] >= MANY_AXES else 2


def warm_up_problem(form: str, regularizer: str, axes: int = 3, size: int = SIZE) -> Problem:
    """It shares its form and regularizers with the measured problem, and none of its data."""
    rng = np.random.default_rng(987654321)
    a, b = rng.dirichlet(np.full(size, 5.0), size=2)
    x, y = rng.random((2, size, 1 if form == "line" else MANY_AXES if axes >= MANY_AXES else 3))
    problem = Problem.from_points(x, y, a, b, gamma=GAMMA, regularizer=regularizer)
    if form == "sparse":
        return Problem.from_sparse(sparse.coo_array(problem.cost.dense()), a, b, GAMMA, regularizer)
    return problem.densified() if form == "stored" else problem
