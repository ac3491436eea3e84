"""The certificate: both bounds, and how far the plan can be from the optimum that lies between them."""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from problems.judge.answer import checked
from problems.judge.blurred.verdict import certified_in_tiles, lower_in_tiles
from problems.judge.careful import Potentials, careful_lower, careful_plan_bound, drifts
from problems.judge.guesses.implied import with_potentials
from problems.judge.plan import PlanBound, plan_bound
from problems.judge.potentials import PotentialsBound, potentials_bound
from problems.plans import Entries
from problems.problem import Problem
from problems.regularizers import Exact, TotalVariation
from problems.rounding import (
    FEW_OPERATIONS,
    GUARD,
    GUARD_AT_ZERO,
    NEGLIGIBLE,
    ROUNDING,
    SHARP,
    harmless,
    have_rounded_totals,
)
from problems.solution import UNSOUND, Certificate, Solution

# From an answer's error so far to a reference's `lower_bound`, if that is worth having.
SecondOpinion = Callable[[float], float]


class Interval(NamedTuple):
    """It holds the optimum. `error` is how far that can be from the plan's objective, as a share of it."""

    lower: float
    upper: float
    error: float


def certify(problem: Problem, solution: Solution, *, reference: Solution | None = None) -> Certificate:
    """Bound how far an answer is from feasible and from optimal, believing nothing that its solver says.

    Args:
        problem: The problem.
        solution: The answer, from any source. It may lack its potentials, or its plan, as `Solution` describes.
        reference: Another answer to the problem, whose potentials may prove more than the solution's own. It is
            checked like any other, so a bad one can only fail to help.

    Returns:
        The `Certificate`. Its errors are infinite if the plan holds NaN.

    Raises:
        ValueError: An answer does not have the problem's shape.

    Example:
        >>> from problems import Problem, Solution
        >>> problem = Problem([0.5, 0.5], [0.25, 0.75], [[1, 3], [2, 1]], regularizer="exact")
        >>> certify(problem, Solution([[0.25, 0.25], [0, 0.5]])).meets()
        True
        >>> costly = certify(problem, Solution([[0.125, 0.375], [0.125, 0.375]]))
        >>> print(costly.primal_objective, costly.dual_objective, costly.objective_error)
        1.5 1.875 0.2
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
        if plan is None or problem.epsilon:
            return lower_in_tiles(problem, plan, f, g)
        f, g = with_potentials(problem, plan, f, g)
        below = potentials_bound(problem, f, g)
        if FEW_OPERATIONS * below.turnover > SHARP * abs(below.lower):
            return max(below.lower, careful_lower(problem, Entries.of(plan, problem.cost), (f, g)))
        return below.lower


def quick_certificate(problem: Problem, solution: Solution) -> Certificate:
    """For a solver's stopping test: by the potentials that came, in plain sums."""
    certificate = certified(problem, solution, level=math.inf).certificate
    assert certificate
    return certificate


def certified(
    problem: Problem, solution: Solution, second_opinion: SecondOpinion = lambda error: -math.inf, level: float = SHARP
) -> Solution:
    """A copy of the answer with a CSR plan, both potentials and its certificate.

    Slower ways to a narrower interval are tried only while the objective's error is above `level`.
    """
    plan, given_f, given_g = checked(problem, solution)
    if plan is None or problem.epsilon:
        return certified_in_tiles(problem, replace(solution, plan=plan, f=given_f, g=given_g), second_opinion, level)
    with np.errstate(all="ignore"):
        f, g = with_potentials(problem, plan, given_f, given_g)
        if np.count_nonzero(np.isfinite(plan.data)) < len(plan.data):
            certificate = replace(UNSOUND, nnz=plan.nnz)
        else:
            above, below = plan_bound(problem, plan, level), potentials_bound(problem, f, g)
            own = best = _proved(above, below, (f, g), level)
            if own.error > level:
                best = _best_of(own, above, _guesses(problem, plan, given_f is None and given_g is None), level)
                own = own if best is own else _interval(above, own.lower, best.upper)
            error = min(own.error, best.error)
            if (bound := second_opinion(error)) > best.lower:
                helped = _interval(above, bound, best.upper).error
                error = min(error, helped) if helped < math.inf else helped
            certificate = Certificate(
                primal_objective=own.lower,
                dual_objective=math.inf if math.isnan(own.upper) else own.upper,
                primal_feasibility=below.violation / (problem.gamma + problem.gamma_columns),
                dual_feasibility=above.worst_error,
                gap=own.error,
                nnz=len(above.usable.flows),
                objective_error=error,
                infeasibility=above.misplaced,
            )
    return replace(
        solution, plan=plan, f=f, g=g, certificate=certificate, _labels=problem._labels, _maximize=problem.maximize
    )


def _guesses(problem: Problem, plan: sparse.csr_array, came_bare: bool) -> Iterator[Potentials]:
    """Potentials from the plan alone. If it came with none, the first guess has been judged already."""
    if not came_bare:
        yield with_potentials(problem, plan, None, None)
    if plan.nnz < sum(problem.shape):  # it may be a vertex, whose every entry is meant
        yield with_potentials(problem, plan, None, None, literally=True)
    if TotalVariation in problem.regularizers and not any(side.smooth for side in problem.sides):
        # Potentials near a large γ lose their digits, and those of exact transport may do as well.
        balanced = copy.copy(problem)
        balanced.regularizers = Exact, Exact
        yield with_potentials(balanced, plan, None, None)


def _best_of(best: Interval, above: PlanBound, guesses: Iterator[Potentials], level: float) -> Interval:
    for guess in guesses:
        found = _proved(above, potentials_bound(above.problem, *guess), guess, level)
        if found.error <= level:
            return found
        if found.lower > best.lower:
            best = found
    return best


def _proved(above: PlanBound, below: PotentialsBound, given: Potentials, level: float) -> Interval:
    """By the `given` potentials, whose bound in plain sums is `below`."""
    is_harmless = _is_rounding_harmless(above, below, level)
    found = _interval(above, below.lower, above.upper if is_harmless else _with_rounding(above, below))
    if found.error <= min(level, SHARP):
        return found
    if found.lower < 0 and abs(above.upper) <= GUARD * above.full_price:
        # The plan is as good as free, which zero potentials may prove best.
        trivial = potentials_bound(above.problem, *map(np.zeros, above.problem.shape))
        if trivial.lower > found.lower:
            found = _proved(above, trivial, trivial.feasible, level)
    within_reach = NEGLIGIBLE * (below.turnover + above.stakes()) + level * abs(above.upper)
    if found.error > level and above.upper - below.lower <= within_reach < math.inf:
        return min(found, *_proved_with_care(above, below, given), key=lambda each: each.error)
    return found


def _proved_with_care(above: PlanBound, below: PotentialsBound, given: Potentials) -> Iterator[Interval]:
    problem, above = above.problem, careful_plan_bound(above)
    lower = max(below.lower, careful_lower(problem, above.usable, given))
    yield _interval(above, lower, _with_rounding(above, below))
    if above.misplaced <= ROUNDING and have_rounded_totals(problem.a, problem.b):
        # The masses' last digits are noise, so the plan may choose them. Any repair is still charged for.
        lower = careful_lower(problem, above.usable, given, drifts(above))
        yield _interval(above, min(lower, above.upper), above.upper)


def _is_rounding_harmless(above: PlanBound, below: PotentialsBound, level: float) -> bool:
    """A quick test that `_with_rounding` would change nothing that matters."""
    costs, size, stakes = above.usable.costs, abs(above.upper), below.turnover
    if np.count_nonzero(costs) < len(costs):  # mass that is placed for free may have no gain to show for it
        stakes += above.stakes()
    return bool(ROUNDING * stakes <= harmless(level) * size and below.lower - above.upper <= ROUNDING * size)


def _with_rounding(above: PlanBound, below: PotentialsBound) -> float:
    """The upper bound, with what it may cost to settle the mass that is taken for rounding.

    A node's potential is the price of its mass. But it may be zero at a huge node whose rounding has swallowed a real
    shipment, so the mean price that the plan pays is charged on top.
    """
    worth = 0.0
    for amounts, potentials in zip(above.unsettled(), below.feasible, strict=True):
        prices = np.abs(potentials) + above.mean_price
        worth += float(np.add.reduce(amounts * prices, where=prices < np.inf))
    return above.upper + max(0.0, worth - ROUNDING * abs(above.upper))


def _interval(above: PlanBound, lower: float, upper: float) -> Interval:
    """The error is the span of both bounds and of the plan's objective before repair, over their size.

    No relative error can be small if the optimum is zero, so the size has a guard.
    """
    if not math.isfinite(lower + upper + above.as_returned):
        return Interval(lower, upper, math.inf)
    least, most = min(lower, upper, above.as_returned), max(lower, upper, above.as_returned)
    size = max(most, -least)
    if lower - upper > NEGLIGIBLE * size and lower - upper > NEGLIGIBLE * above.full_price:
        return Interval(lower, upper, math.inf)  # the bounds cross, so what was taken for rounding was more than that
    if most - least > SHARP * size:
        guard = above.full_price * (GUARD_AT_ZERO if least <= 0 <= most else GUARD)
        size = max(size, guard if guard < math.inf else 0.0)
    return Interval(lower, upper, (most - least) / size if size else 0.0)
