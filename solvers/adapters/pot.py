"""POT's three solvers for unbalanced transport with an L2 penalty, which is the quadratic problem with reg_m = γ."""

import contextlib
import io
import warnings

import numpy as np

from problems import Problem, Solution
from solvers.adapter import Adapter, Settings
from solvers.adapters.lbfgsb import check_size
from solvers.outside.blas import one_blas_thread
from solvers.outside.dense_plan import DenseDual
from solvers.outside.lasso import refuse_forbidden_pairs, with_positive_costs

MM_STEPS = 100  # between two looks at the level and the clock
LBFGSB_WORK = 2e7  # variables × iterations, likewise: a restart forgets the curvature, so it comes seldom


def solve_mm(problem: Problem, settings: Settings) -> Solution:
    import ot

    dual = DenseDual(problem, settings)
    # A multiplicative update never revives an entry, and POT's own start is zero wherever a mass is.
    plan = np.full(problem.shape, (problem.a.sum() + problem.b.sum() or 1.0) / (2 * dual.cost.size))
    while True:
        before = plan
        plan = ot.unbalanced.mm_unbalanced(
            problem.a, problem.b, dual.cost, problem.gamma, div="l2", G0=plan, numItermax=MM_STEPS, stopThr=0
        )
        if settings.expired() or dual.is_solved(plan) or np.abs(plan - before).max() <= 1e-15 * plan.max():
            return Solution(plan)
        plan[(plan > 0) & (plan < 1e-200)] = 1e-200  # subnormal numbers would slow every later step manyfold


def solve_lbfgsb(problem: Problem, settings: Settings) -> Solution:
    import ot

    check_size(len(problem.a) * len(problem.b))
    dual, plan, lowest = DenseDual(problem, settings), np.zeros(problem.shape), np.inf
    options = {"reg_div": "l2", "regm_div": "l2", "numItermax": max(20, int(LBFGSB_WORK / plan.size)), "stopThr": 0}
    while True:
        with warnings.catch_warnings(action="ignore"), one_blas_thread():
            plan = ot.unbalanced.lbfgsb_unbalanced(
                problem.a, problem.b, dual.cost, 0, problem.gamma, G0=plan, **options
            )
        value = dual.value(plan, dual.marginals(plan))
        if settings.expired() or dual.is_solved(plan) or value >= lowest:
            return Solution(plan)
        lowest = value


def solve_path(problem: Problem, settings: Settings) -> Solution:
    """It takes no time limit, and keeps a dense plan for every breakpoint of the path."""
    import ot

    shifted = with_positive_costs(problem)
    refuse_forbidden_pairs(shifted, "pot-regpath")
    with contextlib.redirect_stdout(io.StringIO()), np.errstate(all="ignore"):
        plan = ot.regpath.regularization_path(
            shifted.a, shifted.b, shifted.cost.dense(), 1 / problem.gamma, itmax=10**9
        )[0]
    return Solution(plan.reshape(problem.shape))


ADAPTERS = [
    Adapter(name, function, summary, "pot", "rivals", ("quadratic",))
    for name, function, summary in (
        ("pot-mm", solve_mm, "POT's majorisation-minimisation"),
        ("pot-lbfgsb", solve_lbfgsb, "POT's L-BFGS-B"),
        ("pot-regpath", solve_path, "POT's regularization path"),
    )
]
