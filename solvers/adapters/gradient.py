"""Projected gradient descent on the plan: plain, and accelerated (FISTA) with gradient restarts.

With γ for the rows and γ' for the columns, the Hessian's largest eigenvalue is at most γm + γ'n, where a row has up
to m partners and a column up to n. The step is its inverse. The other regularizers' gradients have no Lipschitz
constant, and so no sound fixed step.
"""

import itertools

import numpy as np

from problems import Problem, Solution
from solvers.adapter import Adapter, Settings
from solvers.blas import one_blas_thread
from solvers.outside.dense_plan import DenseDual
from solvers.outside.listed_plan import dual_of, most_partners, solution_of
from solvers.outside.pairs import count_pairs

CHECK_EVERY = 50
ROUNDING = 1e-16
THREADED_FROM = 1 << 19  # entries; below this, BLAS threads cost more than they save


def solve_plain(problem: Problem, settings: Settings) -> Solution:
    with one_blas_thread(count_pairs(problem) < THREADED_FROM):
        return _plain(problem, settings)


def solve_accelerated(problem: Problem, settings: Settings) -> Solution:
    with one_blas_thread(count_pairs(problem) < THREADED_FROM):
        return _accelerated(problem, settings)


def _plain(problem: Problem, settings: Settings) -> Solution:
    dual = dual_of(problem, settings)
    step = _step(dual)
    plan, moved = np.zeros((2, *dual.cost.shape))
    for iteration in itertools.count(1):
        dual.gradient(dual.marginals(plan), out=moved)
        moved *= -step
        moved += plan
        plan, moved = np.maximum(moved, 0, out=moved), plan
        if settings.expired() or (iteration % CHECK_EVERY == 0 and _finished(dual, plan, moved)):
            break
    return solution_of(dual, plan, iteration)


def _accelerated(problem: Problem, settings: Settings) -> Solution:
    dual = dual_of(problem, settings)
    step = _step(dual)
    plan, ahead, moved = np.zeros((3, *dual.cost.shape))
    since_restart = 0
    for iteration in itertools.count(1):
        dual.gradient(dual.marginals(ahead), out=moved)
        moved *= -step
        moved += ahead
        np.maximum(moved, 0, out=moved)
        if settings.expired() or (iteration % CHECK_EVERY == 0 and _finished(dual, moved, ahead)):
            break
        ahead -= moved
        momentum = np.subtract(moved, plan, out=plan)
        since_restart = 0 if np.vdot(ahead, momentum) > 0 else since_restart + 1  # O'Donoghue and Candès's test
        np.multiply(momentum, since_restart / (since_restart + 3), out=ahead)
        ahead += moved
        plan, moved = moved, plan
    return solution_of(dual, moved, iteration)


def _step(dual: DenseDual) -> float:
    m, n = most_partners(dual)
    return 1 / (dual.problem.gamma * m + dual.problem.gamma_columns * n)


def _finished(dual: DenseDual, plan: np.ndarray, before: np.ndarray) -> bool:
    """Solved, or at a point that a step no longer changes beyond rounding."""
    return dual.is_solved(plan) or np.abs(plan - before).max() <= ROUNDING * plan.max()


ADAPTERS = [
    Adapter("projected-gradient", solve_plain, "Projected gradient descent on the plan", regularizers=("quadratic",)),
    Adapter("accelerated-gradient", solve_accelerated, "FISTA with restarts on the plan", regularizers=("quadratic",)),
]
