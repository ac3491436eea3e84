"""The small problem on which a solver does its importing and compiling, off the clock."""

import numpy as np

from problems import Problem

SIZE = 12
GAMMA = 10.0


def warm_up_problem(form: str, regularizer: str) -> Problem:
    """It shares its form and regularizers with the measured problem, and none of its data."""
    rng = np.random.default_rng(987654321)
    a, b = rng.dirichlet(np.full(SIZE, 5.0), size=2)
    x, y = rng.random((2, SIZE, 1 if form == "line" else 3))
    problem = Problem.from_points(x, y, a, b, gamma=GAMMA, regularizer=regularizer)
    return problem.densified() if form == "stored" else problem
