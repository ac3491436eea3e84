"""Small problems that lead through the kernels, so that a large one compiles none.

Every solve rehearses the usual ways for its form and regularizers. Before a measurement, the rare ones are added.
"""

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
def rehearse_the_usual(form: str, axes: int, regularizer: str) -> None:
    for problem in _usual(form, axes, regularizer):
        method.solve(problem, Settings())
    if form == "points":
        _rehearse_windows()


@cache
def rehearse_all(form: str, axes: int, regularizer: str) -> None:
    rehearse_the_usual(form, axes, regularizer)
    for problem in _rare(form, axes, regularizer):
        method.solve(problem, Settings())
    _rehearse_windows()


def _usual(form: str, axes: int, regularizer: str) -> Iterator[Problem]:
    is_linear = not any(_are_smooth(regularizer))
    if is_linear and form == "line":
        yield Problem.from_points([0, 1], [0, 1], regularizer="exact")
        yield Problem.from_points([0, 1], [0, 1], [1, 1], [1, 2], 1, regularizer="tv")
        return
    yield from _for_the_rounds(form, axes, regularizer)
    if regularizer == "exact" and form != "sparse":
        yield warm_up_problem("stored", "exact")  # for the small simplex
    if is_linear and form == "sparse":
        yield warm_up_problem("sparse", "exact", special=True)  # for the auction
        yield warm_up_problem("sparse", "exact", size=math.isqrt(tuning.SINKHORN_FROM) + 1)


def _rare(form: str, axes: int, regularizer: str) -> Iterator[Problem]:
    yield from _for_the_rounds(form, axes, regularizer)
    if form == "stored" or axes == MANY_AXES:  # a large matrix may turn out to be like a line
        yield from _for_the_rounds("stored", axes, regularizer)
        yield gaussian(tuning.SMALL).densified()
    if not all(_are_smooth(regularizer)):
        yield Problem([1, 1], [1, 1], [[1.0, 1e6], [1e6, 1.0]], 1e7, "tv")  # for centring
    if form == "points" and not any(_are_smooth(regularizer)):
        yield _on_a_lattice()
    if not any(_are_smooth(regularizer)):
        yield assignment(2)  # for the shortest paths
        yield warm_up_problem("stored", "exact")
        yield warm_up_problem("sparse", "exact", special=True)
        yield from _for_the_rounds("stored", axes, regularizer)
        yield Problem.from_points([0, 1], [0, 1], regularizer="exact")


def _for_the_rounds(form: str, axes: int, regularizer: str) -> Iterator[Problem]:
    """From a coarse start, and from a greedy one."""
    own = "quadratic" if regularizer == "quadratic" else "kl"  # all others share one kernel
    yield warm_up_problem(form, own, axes, size=tuning.SMALL)
    small = warm_up_problem(form, own, axes, size=30)
    yield Problem(small.a, small.b, small.cost, 1e9, own)


def _on_a_lattice() -> Problem:
    x = np.argwhere(np.ones((math.isqrt(tuning.LATTICE_FROM) + 1,) * 2))
    return Problem.from_points(x, x + 1, metric="cityblock", regularizer="exact")


def _rehearse_windows() -> None:
    """Only a large problem has them, so their kernels are called directly."""
    restricted(no_candidates(1), np.arange(1), np.zeros(1, np.int32))
    without_cycles(blank_edges(0), 1, 1)


def _are_smooth(regularizer: str) -> list[bool]:
    return [kind.smooth for kind in regularizer_pair(regularizer)]
