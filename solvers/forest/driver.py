"""Choose a start, and run from it to the optimum."""

from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from problems import Problem, Solution
from problems.costs import LineCost
from problems.regularizers import Quadratic
from solvers.adapter import Settings
from solvers.forest.answer import finished
from solvers.forest.ceilings import are_blurred
from solvers.forest.coarse import Coarsening
from solvers.forest.run import Run
from solvers.forest.stage import Prepared, Stage
from solvers.forest.staircase import staircase
from solvers.forest.start import Start, start_from
from solvers.oracles.oracle import OutOfTime
from solvers.warm_up import traits, warm_up_problem

SMALL = 400  # nodes, up to which a cold start is as quick
ROUGHLY = 0.02  # the share of its columns that a stage may leave violated, if it only leads to a start
STIFFNESS = 100.0


def solve(problem: Problem, settings: Settings, earlier: Solution | None = None) -> Solution:
    """`earlier` is an answer to a like problem, with a CSR plan and both potentials."""
    _rehearse(*traits(problem.cost))
    return _solve(problem, settings, earlier)


@cache
def _rehearse(form: str, axes: int) -> None:
    """Compile all that this form of cost may need, so that a small problem warms up for a large one."""
    _solve(warm_up_problem(form, "quadratic", axes, size=SMALL), Settings(), None)


def _solve(problem: Problem, settings: Settings, earlier: Solution | None) -> Solution:
    # Potentials beyond the range of floats make harmless NaNs in the comparisons.
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        prepared = Prepared(problem, settings, ordered=sum(problem.shape) > SMALL)
        stage, run = prepared.stage, Run(prepared.stage)

        def current(solution: Solution | None = None) -> Solution:
            return prepared.restored(
                finished(stage, solution or run.solution(final=False), run.ending.found if run.ending else None)
            )

        def finish(start: Start | None) -> Solution:
            with suppress(OutOfTime):
                run.begin(start)
                settings.trace(current)
                while run.next_round():
                    settings.trace(current)
            return run.solution()

        if not min(stage.shape):
            return current()
        try:
            warm = earlier and not isinstance(stage.cost, LineCost)
            solution = finish(start_from(stage, prepared.taken(earlier)) if earlier and warm else _start(stage))
        except OutOfTime:
            return current()
        if are_blurred(stage, solution) and not settings.expired():  # keep the plan, and find its potentials anew
            run = Run(stage)
            solution = finish(start_from(stage, Solution(solution.plan, 0 * solution.f, 0 * solution.g)))
        return current(solution)


def _start(stage: Stage) -> Start | None:
    if isinstance(stage.cost, LineCost):
        return staircase(stage)
    if sum(stage.shape) <= SMALL:
        return None
    if stage.places:
        coarsening = Coarsening(stage)
        return coarsening.refined(_roughly_solved(coarsening.stage))
    if not any(side.smooth for side in stage.sides):
        return start_from(stage, _roughly_solved(_smoothed(stage)))
    return None


def _roughly_solved(stage: Stage) -> Solution:
    run = Run(stage)
    run.begin(_start(stage))
    while run.next_round(ROUGHLY):
        pass
    return run.solution()


def _smoothed(stage: Stage) -> Stage:
    """With corners on both sides, a tree's whole surplus sits on one node, and moves only as fast as trees are settled.

    A stiff quadratic spreads it out, and has nearly the same optimal plan.
    """
    typical = np.median(np.abs(stage.sample_costs()))
    rows, columns = (
        Quadratic(side.mass, STIFFNESS * (min(side.ceiling, typical) or 1.0) / (side.mass.mean() or 1.0))
        for side in stage.sides
    )
    smoothed = replace(stage, sides=(rows, columns))
    smoothed.oracle = stage.oracle
    return smoothed
