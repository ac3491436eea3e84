"""Coordinate descent on the plan: a complete solver for the harness."""

import numpy as np

from problems import Problem, Solution, certify
from solvers import Settings, Unsupported


def solve(problem: Problem, settings: Settings) -> Solution:
    if problem.regularizer != "quadratic" or problem.gamma_columns != problem.gamma:
        raise Unsupported("only the quadratic regularizer, with one γ")
    cost, gamma = problem.cost.dense(), problem.gamma
    plan, f, g = np.zeros(problem.shape), gamma * problem.a, gamma * problem.b
    while not settings.expired() and not certify(problem, Solution(plan)).meets(settings.tol, settings.gap_tol):
        for i, j in np.argwhere((plan > 0) | (f[:, None] + g > cost)):
            step = max((f[i] + g[j] - cost[i, j]) / (2 * gamma), -plan[i, j])
            plan[i, j] += step
            f[i] -= gamma * step
            g[j] -= gamma * step
        settings.trace(lambda: Solution(plan))
    return Solution(plan)
