"""Project and Forget, tuned: a pruning oracle, few new constraints a round, and over-relaxed projections."""

from contextlib import suppress

from problems import Problem, Solution
from problems.regularizers import ENTROPY, EXPONENTIAL
from solvers.adapter import Settings
from solvers.kernels.edges import merged
from solvers.kernels.oracle import OutOfTime, TileOracle
from solvers.project_forget.components import grouped, project_groups
from solvers.project_forget.state import Patience, State

PER_ROW = 2  # violated constraints added for each row in a round
REDUCTION = 0.1  # a round ends when the list's error is this share of the oracle's worst violation
FIRST_SWEEPS, GROWTH = 30, 1.3  # early lists are far from the final one, so they get few sweeps
GAMMA_GROWTH = 1.2
PROJECTIONS = 1 << 25  # at most, between two chances for Ctrl-C and the time limit


def solve(problem: Problem, settings: Settings) -> Solution:
    state = State(problem, _first_gamma(problem))
    oracle, patience = TileOracle(problem.cost, settings), Patience(rounds=100)
    sweeps = float(FIRST_SWEEPS)
    with suppress(OutOfTime):
        while not settings.expired():
            if state.gamma < problem.gamma:
                state.raise_gamma(min(problem.gamma, GAMMA_GROWTH * state.gamma))
            found = oracle.search(state.f, state.g, PER_ROW)
            if state.gamma == problem.gamma:
                distance = state.distance(found.violation, settings)
                if distance <= 1 or patience.exhausted(distance):
                    break
            active = merged(problem.shape, state.edges, found.by_row, found.by_column)
            state.edges, bounds = grouped(active, problem.shape)
            sweeps = min(GROWTH * sweeps, PROJECTIONS / (1000 + len(active.rows)))
            target = REDUCTION * found.violation.max()
            project_groups(state.edges, bounds, state.rows, state.columns, state.gamma, target, int(sweeps))
            state.forget()
            settings.trace(state.solution)
    return state.solution()


def _first_gamma(problem: Problem) -> float:
    """An entropy potential of e^(γa) pushes its exponential partners so far down that projections hardly move them.

    That pair of regularizers therefore starts where γa ≤ 1, and works its way up.
    """
    if set(problem.regularizers) != {ENTROPY, EXPONENTIAL}:
        return problem.gamma
    return problem.gamma / max(1.0, problem.gamma * max(problem.a.max(), problem.b.max()))
