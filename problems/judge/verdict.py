"""The certificate: both bounds, and how far the plan can be from the optimum that lies between them."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from problems.judge.answer import checked
from problems.judge.guesses.implied import with_potentials
from problems.judge.plan import PlanBound, mass_in_play, plan_bound
from problems.judge.potentials import potentials_bound
from problems.plans import Entries
from problems.problem import Problem
from problems.solution import Certificate, Solution

SHARP = 1e-10  # a relative error so small needs no guard
GUARD = 1e-6  # of what moving all the mass would cost, at the mean price that the plan pays
GUARD_AT_ZERO = 1e-3  # the same, if the optimum may be zero

SecondOpinion = Callable[
    [float], float
]  # from an answer's own gap to a reference's `lower_bound`, if it is worth having


def certify(problem: Problem, solution: Solution, *, reference: Solution | None = None) -> Certificate:
    """Judge an answer. One that holds NaN gets infinite errors; a misshapen one raises ValueError.

    `reference` is another answer to the problem, whose potentials may prove more than the solution's own. It is checked
    like any other, so a bad one changes nothing.
    """
    bound = -math.inf if reference is None else lower_bound(problem, reference)
    certificate = certified(problem, solution, lambda gap: bound).certificate
    assert certificate
    return certificate


def lower_bound(problem: Problem, reference: Solution) -> float:
    """What an answer's potentials prove."""
    try:
        plan, f, g = checked(problem, reference)
    except ValueError as error:
        raise ValueError(f"the reference does not fit this problem: {error}") from None
    with np.errstate(all="ignore"):
        return potentials_bound(problem, *with_potentials(problem, plan, f, g)).lower


def certified(problem: Problem, solution: Solution, second_opinion: SecondOpinion = lambda gap: -math.inf) -> Solution:
    """A copy of the answer with a CSR plan, both potentials and its certificate."""
    plan, f, g = checked(problem, solution)
    with np.errstate(all="ignore"):
        f, g = with_potentials(problem, plan, f, g)
        if np.count_nonzero(np.isfinite(plan.data)) < len(plan.data):
            certificate = Certificate(-math.inf, math.inf, math.inf, math.inf, math.inf, plan.nnz, math.inf, math.inf)
        else:
            above = plan_bound(problem, plan)
            below = potentials_bound(problem, f, g)
            gap = _error(problem, above, below.lower)
            bound = second_opinion(gap)
            certificate = Certificate(
                primal_objective=below.lower,
                dual_objective=math.inf if math.isnan(above.upper) else above.upper,
                primal_feasibility=below.violation / (problem.gamma + problem.gamma_columns),
                dual_feasibility=above.worst_error,
                gap=gap,
                nnz=len(above.usable.flows),
                objective_error=min(gap, _error(problem, above, bound)) if bound > below.lower else gap,
                infeasibility=above.misplaced,
            )
    return replace(solution, plan=plan, f=f, g=g, certificate=certificate, _labels=problem._labels)


def _error(problem: Problem, plan: PlanBound, lower: float) -> float:
    """The width of an interval that holds the optimum and the plan's objective, before and after repair, over its size.

    No relative error can be small if the optimum is zero. So the size has a guard, made only of costs that the plan
    pays: it scales as the objective does, and no unused cost can inflate it.
    """
    if not math.isfinite(plan.upper + plan.as_returned + lower):
        return math.inf
    least, most = min(lower, plan.upper, plan.as_returned), max(lower, plan.upper, plan.as_returned)
    size = max(most, -least)
    if most - least <= SHARP * size:
        return (most - least) / size if size else 0.0
    full_price = _mean_price(problem, plan.usable) * mass_in_play(problem, plan.usable)
    if (
        lower < 0 and abs(most) <= GUARD * full_price
    ):  # the plan is as good as free, which zero potentials may prove best
        zeros = np.zeros(problem.shape[0]), np.zeros(problem.shape[1])
        if (trivial := potentials_bound(problem, *zeros).lower) > lower:
            return _error(problem, plan, trivial)
    guard = full_price * (GUARD_AT_ZERO if least <= 0 <= most else GUARD)
    return (most - least) / max(size, guard if guard < math.inf else 0.0)


def _mean_price(problem: Problem, entries: Entries) -> float:
    """What the plan pays in costs and penalties, for each unit of the mass that is not placed for free."""
    paid = np.abs(entries.costs) @ entries.flows
    mass = entries.flows[entries.costs != 0].sum()
    for side, marginal in zip(problem.sides, entries.marginals(), strict=True):
        if penalty := np.abs(side.penalty(np.minimum(marginal, side.room()))).sum():
            paid += penalty
            mass += side.total if side.penalty(side.mass).any() else np.abs(side.mass - marginal).sum()
    if paid:
        return float(paid / mass)
    rewards = -problem.cost.row_minima(np.zeros(problem.shape[1]))  # only these can beat a plan that pays nothing
    return float(rewards[rewards > 0].min()) if rewards.max() > 0 else 0.0
