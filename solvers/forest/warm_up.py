"""Small problems that lead through all the kernels that a large one may need, so that it compiles none."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from problems import Problem, gaussian
from problems.generators import assignment
from problems.regularizers import regularizer_pair
from solvers.adapter import Settings
from solvers.forest import method, tuning
from solvers.forest.basis.crossover import without_cycles
from solvers.forest.pivoting.candidates import no_candidates, restricted
from solvers.kernels.edges import blank_edges
from solvers.warm_up import MANY_AXES, warm_up_problem


@cache
def warm_up(form: str, axes: int, regularizer: str) -> None:
    for problem in _rehearsals(form, axes, regularizer):
        method.solve(problem, Settings())
    if form != "line":
        _rehearse_windows()


def _rehearse_windows() -> None:
    """Only a large problem has them, so their kernels are called directly."""
    restricted(no_candidates(1), np.arange(1), np.zeros(1, np.int32))
    without_cycles(blank_edges(0), 1, 1)


def _rehearsals(form: str, axes: int, regularizer: str) -> Iterator[Problem]:
    are_smooth = [kind.smooth for kind in regularizer_pair(regularizer)]
    own = "quadratic" if regularizer == "quadratic" else "kl"  # all others share one kernel
    yield warm_up_problem(form, own, axes, size=tuning.SMALL)
    small = warm_up_problem(form, own, axes, size=30)
    yield Problem(small.a, small.b, small.cost, 1e9, own)  # for the greedy start
    if form == "stored" or axes == MANY_AXES:  # a large matrix may turn out to be like a line
        yield warm_up_problem("stored", own, size=tuning.SMALL)
        yield gaussian(tuning.SMALL).densified()
    if not all(are_smooth):
        yield Problem([1, 1], [1, 1], [[1.0, 1e6], [1e6, 1.0]], 1e7, "tv")  # for centring
    if not any(are_smooth):
        yield warm_up_problem("stored", "exact")
        yield assignment(2)
        yield warm_up_problem("stored", own, size=30)
        yield warm_up_problem("sparse", "exact", special=True)
        if form == "sparse":
            yield warm_up_problem("sparse", "exact", size=math.isqrt(tuning.SINKHORN_FROM) + 1)
        if form in ("line", "stored") or axes == MANY_AXES:
            yield Problem.from_points(np.arange(2.0), np.arange(2.0), regularizer="exact")
            yield Problem.from_points([0, 1], [0, 1], [1, 1], [1, 2], 1, "cityblock", "tv")
