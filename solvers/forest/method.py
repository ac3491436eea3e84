"""The whole method: reduce, start, rounds, finish."""

from collections.abc import Callable
from contextlib import nullcontext

import numpy as np

from problems import Problem, Solution
from solvers.adapter import Settings
from solvers.allocator import release_freed_memory
from solvers.blas import threads_limited
from solvers.forest import tuning
from solvers.forest.finish import as_solution
from solvers.forest.reductions import BEFORE_THE_ROUNDS, BEFORE_THE_START, Reductions
from solvers.forest.rounds import Rounds
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts import choose_start
from solvers.forest.starts.earlier import from_earlier
from solvers.forest.starts.start import Quality, Start
from solvers.oracles.oracle import OutOfTime

Trace = Callable[[Callable[[], Answer]], None]  # is offered a way to get the answer so far


def solve(problem: Problem, settings: Settings, earlier: Solution | None = None) -> Solution:
    """`earlier` is an answer to a like problem, with a CSR plan and both potentials."""
    with np.errstate(all="ignore"):  # potentials beyond the range of floats make harmless NaNs
        reductions = Reductions(Stage(problem.sides, problem.cost, settings), BEFORE_THE_START)

        def trace(current: Callable[[], Answer]) -> None:
            settings.trace(lambda: as_solution(reductions.back(current())))

        try:
            start = from_earlier(reductions.stage, reductions.forward(Answer.of(earlier))) if earlier else None
            with threads_limited(1, "blas") if max(problem.shape) >= tuning.BLAS_THREADS_FROM else nullcontext():
                return as_solution(reductions.back(optimum(reductions.stage, start, trace)))
        except OutOfTime:  # before the first round
            return as_solution(Answer.empty(problem.shape))


def optimum(stage: Stage, start: Start | None = None, trace: Trace = lambda current: None) -> Answer:
    """A start may call this on an easier stage."""
    start = start or choose_start(stage, optimum)
    if start.quality is Quality.OPTIMAL:
        return start.answer
    reductions = Reductions(stage, BEFORE_THE_ROUNDS)
    rounds = Rounds(reductions.stage, start._replace(answer=reductions.forward(start.answer)))
    del start  # its memory is better spent on the rounds
    if max(stage.shape) >= tuning.RELEASED_FROM:
        release_freed_memory()
    while rounds.run_one():
        trace(lambda: reductions.back(rounds.answer()))
    return reductions.back(rounds.answer())
