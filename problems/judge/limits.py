"""Words for the limits of double precision, where one of them may be why an answer was not certified."""

import numpy as np

from problems.arrays import Floats
from problems.judge.plan import plan_bound
from problems.judge.potentials import potentials_bound
from problems.judge.prices import mass_in_play
from problems.problem import Problem
from problems.regularizers import Entropy, Exponential, KullbackLeibler, Regularizer, TotalVariation
from problems.rounding import EPSILON, FEW_OPERATIONS, NEGLIGIBLE, ROUNDING
from problems.solution import Solution

LARGEST_OPTIMUM = 1e170  # beyond this, the solvers' products of two terms overflow
SMALLEST_OPTIMUM = 1e-280  # the terms of one that is smaller underflow, and lose their digits
LARGEST_EXPONENT = 300  # from about here, such an optimum comes within reach


def limit_met(problem: Problem, judged: Solution) -> str:
    """For an answer as `certified` returns it. Empty if no limit is in sight."""
    assert judged.certificate
    if problem.epsilon or judged.epsilon:  # these limits are those of plans without blur
        return ""
    with np.errstate(all="ignore"):
        named = (_of_regularizer(problem, own) for own in (0, 1))
        words = [*filter(None, named), _of_cancellation(problem, judged)]
    if judged.certificate.primal_objective > LARGEST_OPTIMUM:
        words.append("the optimum is beyond 1e170; lower γ or the masses")
    if max(abs(judged.certificate.primal_objective), abs(judged.certificate.dual_objective)) < SMALLEST_OPTIMUM:
        words.append(f"the optimum is under {SMALLEST_OPTIMUM:.0e}, which is too near zero for double precision")
    return "; ".join(dict.fromkeys(filter(None, words)))


def _of_regularizer(problem: Problem, own: int) -> str:
    side, other = problem.sides[own], problem.sides[1 - own]
    if isinstance(side, Entropy) and (exponent := side.gamma * _stranded(problem, own)) > LARGEST_EXPONENT:
        return (
            f"entropy's potential is e^(γ × unmoved mass), and that exponent may reach {exponent:.3g} here, which is "
            "too much for double precision"
        )
    if isinstance(side, Entropy) and (exponent := side.gamma * side.mass.max()) > 1 / ROUNDING:
        return (
            f"entropy's potential is e^(γ × unmoved mass), and with γ × mass at {exponent:.3g}, double precision "
            "cannot tell that exponent"
        )
    if isinstance(side, KullbackLeibler) and not other.only_destroys:
        lowest = problem.cost.extent().lowest
        if lowest < -LARGEST_EXPONENT * side.gamma:
            return (
                f"kl creates e^(−cost/γ) times its mass, which is too much for double precision at a cost of "
                f"{lowest:.3g}, below −{LARGEST_EXPONENT}γ; raise γ"
            )
    if isinstance(side, Exponential) and isinstance(other, TotalVariation) and 0 < side.total < ROUNDING * other.total:
        return (
            f"all of the exponential side's mass, {side.total:.3g}, is rounding in double precision beside the "
            f"{other.total:.3g} of tv"
        )
    return ""


def _stranded(problem: Problem, own: int) -> float:
    """The most mass that one node of this side may have to keep."""
    side, other = problem.sides[own], problem.sides[1 - own]
    if other.only_destroys:
        excess = side.mass.max() if problem.cost.extent().forbids else side.total - other.total
        return float(min(side.mass.max(), excess))
    cost = problem.cost.transposed() if own else problem.cost
    is_alone = cost.row_minima(np.where(other.live(), 0.0, -np.inf)) == np.inf
    return float(side.mass.max(where=is_alone, initial=0.0))


def _of_cancellation(problem: Problem, judged: Solution) -> str:
    """The plan's objective is as near to the lower bound as the rounding of their terms lets it be."""
    assert judged.certificate
    lower, upper = sorted((judged.certificate.primal_objective, judged.certificate.dual_objective))
    if not upper - lower < np.inf or judged.certificate.infeasibility > NEGLIGIBLE:
        return ""
    above, below = plan_bound(problem, judged.plan), potentials_bound(problem, judged.f, judged.g)
    terms = below.turnover + above.mean_price * mass_in_play(problem, above.usable)
    unpriced = sum(map(_penalty_of_rounding, problem.sides, above.marginals)) + EPSILON * above.stakes()
    if not min(upper, above.as_returned) - lower <= ROUNDING * terms + unpriced < np.inf:
        return ""
    masses, costs = np.concatenate([problem.a, problem.b]), problem.cost.extent()
    return (
        f"double precision cannot tell, with masses from {masses.min(where=masses > 0, initial=masses.max()):.3g} to "
        f"{masses.max():.3g} and costs from {costs.lowest:.3g} to {costs.highest:.3g}: the optimum lies in "
        f"[{lower:.12g}, {upper:.12g}]"
    )


def _penalty_of_rounding(side: Regularizer, marginal: Floats) -> float:
    """What a large γ makes of the marginals' last digits."""
    nearby = marginal - FEW_OPERATIONS * side.total
    return float(np.abs(side.penalty(np.maximum(nearby, 0.0)) - side.penalty(np.minimum(marginal, side.room()))).sum())
