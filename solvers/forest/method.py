"""The whole method: reduce, start, rounds, finish."""

from collections.abc import Callable

import numpy as np

from problems import Problem, Solution
from solvers.adapter import Settings
from solvers.forest.finish import as_solution
from solvers.forest.reductions import BEFORE_THE_ROUNDS, BEFORE_THE_START, Reductions
from solvers.forest.rounds import run_rounds
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts import choose_start
from solvers.forest.starts.start import Quality
from solvers.oracles.oracle import OutOfTime

Trace = Callable[[Callable[[], Answer]], None]  # is offered a way to get the answer so far


def solve(problem: Problem, settings: Settings, earlier: Solution | None = None) -> Solution:
    """`earlier` is an answer to a like problem, with a CSR plan and both potentials."""

    def finish(answer: Answer) -> Solution:
        return as_solution(reductions.back(answer), problem.shape)

    def trace(current: Callable[[], Answer]) -> None:
        settings.trace(lambda: finish(current()))

    with np.errstate(all="ignore"):  # potentials beyond the range of floats make harmless NaNs
        try:
            reductions = Reductions(Stage(problem.sides, problem.cost, settings), BEFORE_THE_START)
            known = reductions.forward(Answer.of(earlier)) if earlier else None
            return finish(optimum(reductions.stage, known, trace=trace))
        except OutOfTime:  # before there was anything to hand back
            return as_solution(Answer.empty(problem.shape), problem.shape)


def optimum(stage: Stage, earlier: Answer | None = None, trace: Trace | None = None) -> Answer:
    """A start may call this on an easier stage."""
    start = choose_start(stage, earlier, optimum)
    if start.quality is Quality.OPTIMAL:
        return start.answer
    reductions = Reductions(stage, BEFORE_THE_ROUNDS)
    start = start._replace(answer=reductions.forward(start.answer))
    for current in run_rounds(reductions.stage, start):
        if trace:
            trace(lambda: reductions.back(current()))  # noqa: B023
    return reductions.back(current())
