"""The plans that the experiments compare: DROT's from our exact solver, and the baselines from POT."""

import sys
from typing import Any

import numpy as np

from harness.report.plotting import style
from problems import Problem, Solution
from problems.arrays import Floats
from problems.quiet import silenced
from solvers import solve

GAP = 1e-9
CERTIFIED = f"Every DROT plan is from the forest solver, with a certified gap of at most {GAP:g}."
STYLES = {name: style(position) for position, name in enumerate(("quadratic", "exponential", "entropy"))}  # the paper's
SINKHORN_STEPS = 1000


def drot(a: Floats, b: Floats, cost: Floats, gamma: float, regularizer: str) -> tuple[Problem, Solution]:
    with silenced():  # entropy's floor, and that no mass moves, which the reports state
        problem = Problem(a, b, cost, gamma, regularizer)
        return problem, solve(problem, "forest", gap_tol=GAP)


def exact_ot(a: Floats, b: Floats, cost: Floats) -> Solution:
    import ot

    plan, log = ot.emd(np.array(a), np.array(b), np.array(cost), numItermax=10**9, log=True)
    return Solution(plan, log["u"], log["v"])


def sinkhorn(a: Floats, b: Floats, cost: Floats, blur: float, penalty: float | None = None) -> Floats:
    """ROT, or with a penalty on the marginals' KL divergence, UOT."""
    import ot

    with silenced():  # the reports give the marginals' error instead
        if penalty is None:
            # Constants taken off rows and columns change no plan, and keep e^(−C/blur) from underflowing.
            cost = cost - cost.min(axis=1, keepdims=True)
            return ot.sinkhorn(a, b, cost - cost.min(axis=0), blur, numItermax=SINKHORN_STEPS, stopThr=1e-7)
        return ot.sinkhorn_unbalanced(a, b, cost, blur, penalty, reg_type="entropy", numItermax=SINKHORN_STEPS)


def marginal_error(plan: Any, a: Floats, b: Floats) -> float:
    """‖P1 − a‖₁ + ‖Pᵀ1 − b‖₁."""
    return float(np.abs(plan.sum(axis=1) - a).sum() + np.abs(plan.sum(axis=0) - b).sum())


def announce(step: str) -> None:
    print(step, file=sys.stderr, flush=True)
