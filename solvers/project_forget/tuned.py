"""Project and Forget, tuned: a pruning oracle, a pool of constraints between its passes, and over-relaxation."""

from contextlib import suppress

import numpy as np

from problems import Problem, Solution
from problems.regularizers import ENTROPY, EXPONENTIAL, QUADRATIC
from solvers.adapter import Settings
from solvers.kernels.edges import merged
from solvers.kernels.oracle import OutOfTime, TileOracle
from solvers.project_forget.pool import project_and_forget, workspace
from solvers.project_forget.state import Patience, State

POOL = 12  # constraints for each row
REDUCTION = 0.01  # a round ends when the pool's error is this share of the oracle's worst violation
FIRST_SWEEPS = 22.0
GAMMA_GROWTH = 1.2


def solve(problem: Problem, settings: Settings) -> Solution:
    state = State(problem, _first_gamma(problem))
    oracle, patience, sweeps = TileOracle(problem.cost, settings), Patience(rounds=60), FIRST_SWEEPS
    nearly_there = False
    with suppress(OutOfTime):
        while not settings.expired():
            if state.gamma < problem.gamma:
                state.raise_gamma(min(problem.gamma, GAMMA_GROWTH * state.gamma))
            # A pass that is expected only to confirm the answer need not fill a pool.
            if nearly_there and state.distance(oracle.search(state.f, state.g, 1).violation, settings).factor <= 1:
                break
            found = oracle.search(state.f, state.g, POOL, np.inf)
            share = REDUCTION
            if state.gamma == problem.gamma:
                distance = state.distance(found.violation, settings)
                if distance.factor <= 1 or patience.exhausted(distance):
                    break
                share = max(share, 0.2 / distance.factor)  # no further than the level needs
                nearly_there = share * distance.factor < 10
            pool = state.edges = merged(problem.shape, state.edges, found.by_row, found.by_column)
            target, space = share * found.violation.max(), workspace(len(pool.rows), sum(problem.shape))
            sweeps = project_and_forget(pool, state.rows, state.columns, target, sweeps, _budget(problem), space)
            state.forget()
            settings.trace(state.solution)
    return state.solution()


def _budget(problem: Problem) -> int:
    """The most projections between two chances for Ctrl-C and the time limit. Mixed ones each search for a root."""
    rows, columns = problem.regularizers
    return 1 << (20 if rows is not columns else 25 if rows is QUADRATIC else 22)


def _first_gamma(problem: Problem) -> float:
    """An entropy potential of e^(γa) pushes its exponential partners so far down that projections hardly move them.

    That pair of regularizers therefore starts where γa ≤ 1, and works its way up.
    """
    if set(problem.regularizers) != {ENTROPY, EXPONENTIAL}:
        return problem.gamma
    return problem.gamma / max(1.0, problem.gamma * max(problem.a.max(), problem.b.max()))
