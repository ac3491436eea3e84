"""Choose a start, and run from it to the optimum."""

from contextlib import suppress
from functools import cache

import numpy as np

from problems import Problem, Solution, gaussian
from solvers.adapter import Settings
from solvers.forest.answer import finished
from solvers.forest.ceilings import may_reach_any_ceiling
from solvers.forest.coarse import Coarsening
from solvers.forest.run import Run
from solvers.forest.stage import Prepared, Stage
from solvers.forest.staircase import staircase
from solvers.forest.start import Start, start_from
from solvers.oracles.oracle import OutOfTime
from solvers.warm_up import traits, warm_up_problem

SMALL = 400  # nodes, up to which a cold start is as quick
ROUGHLY = 0.02  # the share of its columns that a stage may leave violated, if it only leads to a start


def solve(problem: Problem, settings: Settings, earlier: Solution | None = None) -> Solution:
    """`earlier` is an answer to a like problem, with a CSR plan and both potentials."""
    _rehearse(*traits(problem.cost))
    return _solve(problem, settings, earlier)


def warm_up(problem: Problem) -> None:
    """Compile all that a problem with this one's form and regularizers may need, however large."""
    solve(problem, Settings())
    if problem.cost.form == "stored":  # a large one may turn out to be like a line
        _solve(gaussian(SMALL).densified(), Settings(), None)
    if may_reach_any_ceiling(Stage(problem.sides, problem.cost, Settings())):
        _rehearse_free_levels()


@cache
def _rehearse(form: str, axes: int) -> None:
    """Compile the coarse start too, so that a small problem warms up for a large one."""
    _solve(warm_up_problem(form, "quadratic", axes, size=SMALL), Settings(), None)


@cache
def _rehearse_free_levels() -> None:
    """Compile what only `exact` and `tv` need: both kinds of staircase, and centring."""
    line, barred = np.arange(2.0), [[1.0, 1e6], [1e6, 1.0]]
    for problem in (
        Problem.from_points(line, line, regularizer="exact"),
        Problem.from_points(line, line, [1, 1], [1, 2], gamma=1, regularizer="tv"),
        Problem([1, 1], [1, 1], barred, regularizer="exact"),
    ):
        _solve(problem, Settings(), None)


def _solve(problem: Problem, settings: Settings, earlier: Solution | None) -> Solution:
    # Potentials beyond the range of floats make harmless NaNs in the comparisons.
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        prepared = Prepared(problem, settings, ordered=sum(problem.shape) > SMALL)
        stage, run = prepared.stage, Run(prepared.stage)

        def current() -> Solution:
            return prepared.restored(finished(stage, run.solution(final=False), None))

        with suppress(OutOfTime):
            if min(stage.shape):
                warm = earlier and not stage.on_a_line  # a staircase is sooner found than mended
                run.begin(start_from(stage, prepared.taken(earlier)) if earlier and warm else _start(stage))
                settings.trace(current)
                while run.next_round():
                    settings.trace(current)
        solution = run.solution()
        remainder = run.ending.remainder if run.ending else None
        run.release()
        return prepared.restored(finished(stage, solution, remainder))


def _start(stage: Stage) -> Start | None:
    if stage.on_a_line:
        return staircase(stage)
    if stage.places and sum(stage.shape) > SMALL:
        coarsening = Coarsening(stage)
        return coarsening.refined(_roughly_solved(coarsening.stage))
    return None


def _roughly_solved(stage: Stage) -> Solution:
    run = Run(stage)
    run.begin(_start(stage))
    while run.next_round(ROUGHLY):
        pass
    return run.solution()
