"""What a plan pays, as the measure of what rounding is worth and of how near to zero an objective is.

Only costs that the plan pays count, so these scale as the objective does, and no unused cost can inflate them.
"""

from collections.abc import Iterator

import numpy as np

from problems.arrays import Floats
from problems.plans import Entries
from problems.problem import Problem
from problems.rounding import GUARD_AT_ZERO, HALF_A_COUNT, are_counts, have_rounded_totals


def mass_in_play(problem: Problem, entries: Entries) -> float:
    """The lighter side's total, or the mass that moves if that is more. A plan's errors are measured against it."""
    lighter, heavier = sorted(side.total for side in problem.sides)
    return max(lighter, float(entries.flows.sum())) or heavier


def mean_price(problem: Problem, entries: Entries, marginals: tuple[Floats, Floats]) -> float:
    """What the plan pays in costs and penalties, for each unit of the mass that is not placed for free."""
    bills = list(_bills(problem, entries, marginals))
    if paid := sum(payments.sum() for payments, _, _ in bills):
        return float(paid / sum(amounts.sum() for _, amounts, _ in bills))
    rewards = -problem.cost.row_minima(np.zeros(problem.shape[1]))  # only these can beat a plan that pays nothing
    return float(rewards[rewards > 0].min()) if rewards.max() > 0 else 0.0


def full_price(problem: Problem, entries: Entries, marginals: tuple[Floats, Floats]) -> float:
    """What the plan would pay if the nodes that pay did so for all of their mass."""
    price = mean_price(problem, entries, marginals) * _paying_mass(problem, entries, marginals)
    payments = entries.costs * entries.flows
    paid = np.abs(payments).sum()
    if abs(payments.sum()) < GUARD_AT_ZERO * paid and have_rounded_totals(problem.a, problem.b):
        # Payments cancel, as when costs are shifted. A pair that is nearly free is then so only by that shift.
        usual_cost = np.abs(entries.costs * payments).sum() / paid
        return max(price, float(usual_cost) * mass_in_play(problem, entries))
    return price


def _paying_mass(problem: Problem, entries: Entries, marginals: tuple[Floats, Floats]) -> float:
    """The mass in play, or less if the nodes that pay have far less.

    A huge mass that is placed for free must not make light of what small nodes pay for all that they have.
    """
    payments, amounts, owned = map(np.concatenate, zip(*_bills(problem, entries, marginals), strict=True))
    if not payments.any():  # a reward that the plan misses may be the lightest node's
        return float(min(side.mass.min(where=side.mass > 0, initial=side.total) for side in problem.sides))
    shares = np.fmin(amounts / owned, 1.0)
    if are_counts(problem.a) and are_counts(problem.b):
        shares[amounts > HALF_A_COUNT] = 1.0
    mean_share = (payments / payments.sum() * shares).sum()
    # With this margin, a plan whose nodes pay for all of their mass gets a guard no larger than what it pays.
    return float(min(mass_in_play(problem, entries), amounts.sum() / mean_share / GUARD_AT_ZERO))


def _bills(problem: Problem, entries: Entries, marginals: tuple[Floats, Floats]) -> Iterator[tuple[Floats, ...]]:
    """Payments, the amounts of mass that they are for, and the masses of the nodes that those are part of."""
    lighter_ends = np.minimum(problem.a.take(entries.rows), problem.b.take(entries.columns))
    yield np.abs(entries.costs) * entries.flows, entries.flows * (entries.costs != 0), lighter_ends
    for side, marginal in zip(problem.sides, marginals, strict=True):
        if side.has_gamma and (penalties := np.abs(side.penalty(np.minimum(marginal, side.room())))).any():
            yield penalties, side.mass if side.penalty(side.mass).any() else np.abs(side.mass - marginal), side.mass
