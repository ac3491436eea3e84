"""Project and Forget, tuned: a pruning oracle, a pool of constraints between its passes, and over-relaxation."""

from contextlib import suppress

import numpy as np

from problems import Problem, Solution
from solvers.adapter import Settings
from solvers.kernels.edges import merged
from solvers.oracles import oracle_for
from solvers.oracles.oracle import OutOfTime
from solvers.project_forget.pool import project_and_forget, workspace
from solvers.project_forget.state import Patience, State

POOL = 12  # constraints for each row
REDUCTION = 0.01  # a round ends when the pool's error is this share of the oracle's worst violation
FIRST_SWEEPS = 22.0
GAMMA_GROWTH = 1.2


def solve(problem: Problem, settings: Settings) -> Solution:
    state = State(problem, _first_softening(problem))
    oracle, patience, sweeps = oracle_for(problem.cost, settings), Patience(rounds=60), FIRST_SWEEPS
    nearly_there = False
    with suppress(OutOfTime):
        while not settings.expired():
            if state.softening < 1:
                state.soften(min(1.0, GAMMA_GROWTH * state.softening))
            # A pass that is expected only to confirm the answer need not fill a pool.
            if nearly_there and state.distance(oracle.search(state.f, state.g, 1).violation, settings).factor <= 1:
                break
            found = oracle.search(state.f, state.g, POOL, np.inf)
            share = REDUCTION
            if state.softening == 1:
                distance = state.distance(found.violation, settings)
                if distance.factor <= 1 or patience.exhausted(distance):
                    break
                share = max(share, 0.2 / distance.factor)  # no further than the level needs
                nearly_there = share * distance.factor < 10
            pool = state.edges = merged(problem.shape, state.edges, found.by_row, found.by_column)
            target, space = share * found.violation.max(), workspace(len(pool.rows), sum(problem.shape))
            sweeps = project_and_forget(pool, state.rows, state.columns, target, sweeps, _budget(state), space)
            state.forget()
            settings.trace(state.solution)
    return state.solution()


def _budget(state: State) -> int:
    """The most projections between two chances for Ctrl-C and the time limit. Curved ones may search for a root."""
    return 1 << (25 if state.rows.penalty.is_quadratic and state.columns.penalty.is_quadratic else 20)


def _first_softening(problem: Problem) -> float:
    """An entropy potential of e^(γa) pushes partners that only destroy so far down that projections hardly move them.

    Such a pair therefore starts where γa ≤ 1, and works its way up.
    """
    rows, columns = problem.sides
    if not (max(rows.floor, columns.floor) > -np.inf and (rows.only_destroys or columns.only_destroys)):
        return 1.0
    return 1 / max(1.0, *(side.gamma * side.mass.max() for side in (rows, columns)))
