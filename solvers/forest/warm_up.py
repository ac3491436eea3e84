"""The starts' examples lead through the kernels, so that a measured problem compiles none."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from problems import Problem
from problems.regularizers import regularizer_pair
from solvers.adapter import Settings
from solvers.forest import method, tuning
from solvers.forest.pivoting.candidates import no_candidates, restricted
from solvers.forest.rounds import Rounds
from solvers.forest.settling.ceilings import may_reach_any_ceiling
from solvers.forest.stage import Run, Stage
from solvers.forest.starts import STARTERS, greedy
from solvers.warm_up import warm_up_problem


@cache
def rehearse(form: str, axes: int, regularizer: str) -> None:
    for problem in _examples(form, axes, regularizer):
        method.solve(problem, Settings())
    if form == "points" and axes >= tuning.SHORTLISTED_AXES:  # a large problem's short lists are a sparse one
        rehearse("sparse", 0, "exact")
    # No start leads to the rest: centring, the plain method, and the windows of a large problem.
    small = warm_up_problem(form, regularizer, axes, size=2)
    stage = Stage(small.sides, small.cost, Run(Settings()))
    if may_reach_any_ceiling(stage):
        simplex = Rounds(stage, greedy.unmoved(stage)).simplex
        simplex.settled_answer()
        simplex.centring.applied(simplex.forest, simplex.sides, simplex.piece)
    method.plainly(stage)
    restricted(no_candidates(1), np.arange(1), np.zeros(1, np.int32))


def _examples(form: str, axes: int, regularizer: str) -> Iterator[Problem]:
    """Of the starts that a problem of this kind may reach. Points may get their matrix stored."""
    for example in (starter.example for starter in STARTERS):
        if _is_linear(example.regularizer) and not _is_linear(regularizer):
            continue
        example = example if _is_linear(example.regularizer) else example._replace(regularizer=regularizer)
        if form in example.forms:
            yield (example._replace(axes=axes) if form == "points" and not example.ticks else example).problem(form)
        if form == "points" and "stored" in example.forms:
            yield example.problem("stored")


def _is_linear(regularizer: str) -> bool:
    return not any(kind.smooth for kind in regularizer_pair(regularizer))
