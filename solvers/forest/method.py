"""The whole method: reduce, start, rounds, and the plain method if those have not reached the optimum."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress

import numpy as np

from problems import Problem, Solution
from problems.judge import certified
from problems.judge.limits import LARGEST_OPTIMUM
from solvers import scaling
from solvers.adapter import Settings
from solvers.allocator import release_freed_memory
from solvers.blas import threads_limited
from solvers.forest import tuning
from solvers.forest.finish import as_solution
from solvers.forest.optimality import is_optimal
from solvers.forest.reductions import (
    BEFORE_THE_PLAIN_METHOD,
    BEFORE_THE_ROUNDS,
    BEFORE_THE_START,
    WITH_THE_DUST,
    Reductions,
)
from solvers.forest.reductions.light import DustSetAside
from solvers.forest.rounds import Rounds
from solvers.forest.stage import Answer, Run, Stage
from solvers.forest.starts import choose_start
from solvers.forest.starts.earlier import EARLIER
from solvers.forest.starts.start import Quality, Start
from solvers.kernels.evening import evened
from solvers.oracles.oracle import OutOfTime
from solvers.rounding import PILED_UP

Attempt = tuple[Answer, bool]  # and whether it has passed the test of optimality already
Trace = Callable[[Callable[[], Answer]], None]  # is offered a way to get the answer so far


def solve(problem: Problem, settings: Settings, earlier: Solution | None = None) -> Solution:
    """`earlier` is an answer to a like problem, with a CSR plan and both potentials."""
    whole = Stage(problem.sides, problem.cost, Run(settings))
    one_blas_thread = threads_limited(1, "blas") if max(whole.shape) > tuning.BLAS_THREADS_FROM else nullcontext()
    with np.errstate(all="ignore"), one_blas_thread:  # potentials beyond the range of floats make harmless NaNs
        return as_solution(_first_good(problem, whole, _attempts(whole, earlier)), whole.run)


def _first_good(problem: Problem, whole: Stage, attempts: Iterator[Attempt]) -> Answer:
    """Or the best, if none is good."""
    settings = whole.settings
    best = None
    least_error = np.inf
    with suppress(OutOfTime):
        for answer, has_passed in attempts:
            if has_passed or is_optimal(whole, answer):
                return answer
            even = answer._replace(edges=evened(whole.sides, answer.edges))
            if is_optimal(whole, even) or (settings.expired() and not best):
                return even
            for own in (even, answer):  # where rounding leaves a doubt, as with an optimum near zero, the judge decides
                certificate = certified(problem, as_solution(own, whole.run), level=settings.gap_tol).certificate
                assert certificate
                is_proved = certificate.gap <= settings.gap_tol and certificate.infeasibility <= PILED_UP
                if is_proved or certificate.primal_objective > LARGEST_OPTIMUM:
                    return own
                if (error := max(certificate.objective_error, certificate.infeasibility)) < least_error or not best:
                    best, least_error = own, error
    return best or Answer.empty(whole.shape)


def _attempts(whole: Stage, earlier: Solution | None) -> Iterator[Attempt]:
    """Answers by ever slower ways."""
    yield from _fast_attempts(Reductions(whole, BEFORE_THE_START), earlier)
    if EARLIER in whole.run.route:
        yield from _fast_attempts(Reductions(whole, BEFORE_THE_START), None)
    if DustSetAside.name in whole.run.route:  # with an optimum near zero, even dust matters
        yield from _fast_attempts(Reductions(whole, WITH_THE_DUST), None)
    yield plainly(whole), False


def _fast_attempts(reductions: Reductions, earlier: Solution | None) -> Iterator[Attempt]:
    stage = reductions.stage

    def trace(current: Callable[[], Answer]) -> None:
        stage.settings.trace(lambda: as_solution(reductions.back(current()), stage.run))

    starts = [choose_start(stage, optimum, reductions.forward(Answer.of(earlier)) if earlier else None)]
    if starts[0].quality is Quality.OPTIMAL:
        # The test is far quicker while the nodes are still in order.
        may_test = reductions.applied and all(own.only_rearranges for own in reductions.applied)
        yield reductions.back(starts[0].answer), bool(may_test) and is_optimal(stage, starts[0].answer)
    if min(stage.shape):
        yield reductions.back(_by_rounds(stage, starts.pop(), trace)), False


def optimum(stage: Stage, start: Start | None = None) -> Answer:
    """For a start that solves an easier stage. It may fall short, as any start may."""
    starts = [start or choose_start(stage, optimum)]
    return starts[0].answer if starts[0].quality is Quality.OPTIMAL else _by_rounds(stage, starts.pop())


def _by_rounds(stage: Stage, start: Start, trace: Trace = lambda current: None) -> Answer:
    """Its callers hand the start over and keep no hold on it, as its memory is better spent on the rounds."""
    reductions = Reductions(stage, BEFORE_THE_ROUNDS)
    rounds = Rounds(reductions.stage, start._replace(answer=reductions.forward(start.answer)))
    del start
    if max(stage.shape) >= tuning.RELEASED_FROM:
        release_freed_memory()
    while rounds.run_one():
        trace(lambda: reductions.back(rounds.answer()))
    return reductions.back(rounds.answer())


def plainly(whole: Stage) -> Answer:
    reductions = Reductions(whole, BEFORE_THE_PLAIN_METHOD)
    stage = reductions.stage
    whole.run.route.append("plain method")
    if not min(stage.shape):
        return reductions.back(choose_start(stage, optimum).answer)
    return reductions.back(Answer(*scaling.optimum(stage.sides, stage.cost, stage.settings)))
