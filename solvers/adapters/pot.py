"""POT's solvers for unbalanced transport without blur. Its `reg_m` is γ, and its L2 penalty is the quadratic."""

from typing import Any

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats
from problems.quiet import silenced
from solvers.adapter import Adapter, Settings, Unsupported
from solvers.outside.dense_plan import DenseDual
from solvers.outside.lasso import with_positive_costs
from solvers.outside.live import on_live_nodes
from solvers.outside.quasi_newton import check_size, first_plan, minimise

DIVERGENCES = {"quadratic": "l2", "kl": "kl"}
MM_STEPS = 100  # between two looks at the level and the clock; the plan is the method's whole state, so none is lost


@on_live_nodes
def solve_mm(problem: Problem, settings: Settings) -> Solution:
    import ot

    dual = DenseDual(problem, settings)
    # A multiplicative update never revives an entry, and POT's own start is zero wherever a mass is.
    plan = np.full(problem.shape, (problem.a.sum() + problem.b.sum() or 1.0) / (2 * dual.cost.size))
    steps = 0
    while True:
        before, steps = plan, steps + MM_STEPS
        plan = ot.unbalanced.mm_unbalanced(
            problem.a,
            problem.b,
            dual.cost,
            _weights(problem),
            div=DIVERGENCES[problem.regularizer],
            G0=plan,
            numItermax=MM_STEPS,
            stopThr=0,
        )
        if settings.expired() or dual.is_solved(plan) or np.abs(plan - before).max() <= 1e-15 * plan.max():
            return Solution(plan, iterations=steps)
        plan[(plan > 0) & (plan < 1e-200)] = 1e-200  # subnormal numbers would slow every later step manyfold


@on_live_nodes
def solve_lbfgsb(problem: Problem, settings: Settings) -> Solution:
    import ot

    dual, divergence = DenseDual(problem, settings), DIVERGENCES[problem.regularizer]
    runs = []

    def watched(objective: Any, start: Floats, jac: Any, **_: Any) -> Any:
        """POT takes no callback, but it does take the method to minimise its objective with."""
        runs.append(minimise(dual, objective, start, jac))
        return runs[-1]

    with silenced():
        plan = ot.unbalanced.lbfgsb_unbalanced(
            problem.a,
            problem.b,
            dual.cost,
            0,
            _weights(problem),
            regm_div=divergence,
            G0=first_plan(dual),
            method=watched,
        )
    return Solution(plan, iterations=runs[-1].nit)


def solve_path(problem: Problem, settings: Settings) -> Solution:
    """It takes no time limit, and keeps a dense plan for every breakpoint of the path."""
    import ot

    shifted = with_positive_costs(problem)
    if shifted.cost.extent().forbids:
        raise Unsupported("pot-regpath cannot express forbidden pairs")
    a, b, cost = shifted.a, shifted.b, shifted.cost.dense()
    with np.errstate(all="ignore"):
        if ((a[:, None] + b) / cost).max() <= 1 / problem.gamma:  # no pair is worth using, and POT would print that
            return Solution(np.zeros(problem.shape))
        plan, _, breakpoints = ot.regpath.regularization_path(a, b, cost, 1 / problem.gamma, itmax=10**9)
    return Solution(plan.reshape(problem.shape), iterations=len(breakpoints))


def _weights(problem: Problem) -> tuple[float, float]:
    return problem.gamma, problem.gamma_columns


def _check_alike(problem: Problem) -> None:
    if problem.regularizer not in DIVERGENCES:
        raise Unsupported("POT takes the same kind of penalty on both sides")


def _check_lbfgsb(problem: Problem) -> None:
    _check_alike(problem)
    check_size(len(problem.a) * len(problem.b))


def _check_path(problem: Problem) -> None:
    if problem.gamma != problem.gamma_columns:
        raise Unsupported("pot-regpath takes the same γ on both sides")


ADAPTERS = [
    Adapter(name, solve, summary, "pot", "rivals", regularizers, check, modules=("ot",))
    for name, solve, summary, regularizers, check in (
        ("pot-mm", solve_mm, "POT's majorisation-minimisation", tuple(DIVERGENCES), _check_alike),
        ("pot-lbfgsb", solve_lbfgsb, "POT's L-BFGS-B", tuple(DIVERGENCES), _check_lbfgsb),
        ("pot-regpath", solve_path, "POT's regularization path", ("quadratic",), _check_path),
    )
]
