"""The upper bound: what the plan costs, once it is made feasible."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from problems.arrays import Floats
from problems.costs.base import row_blocks
from problems.judge.guesses.mending import mended_plans
from problems.plans import Entries
from problems.problem import Problem
from problems.regularizers import ROUNDING

NEGLIGIBLE = 1e-12  # a charge for repair that is under this share of the objective is not worth lowering
MOST_PAIRS = 1 << 26  # in an outer product


class PlanBound(NamedTuple):
    upper: float
    as_returned: float  # the objective before any repair, which is no bound
    misplaced: float  # all the mass that breaks a rule, as a share of the problem's
    worst_error: float  # the most mass by which one entry or marginal does
    usable: Entries


def plan_bound(problem: Problem, plan: sparse.csr_array) -> PlanBound:
    given = Entries.of(plan, problem.cost)
    is_usable = (given.flows > 0) & (given.costs < np.inf)
    usable = given.where(is_usable)
    marginals = usable.marginals()
    rows, columns = problem.sides
    errors = [each for each in (rows.errors(marginals[0]), columns.errors(marginals[1])) if each is not None]
    if usable is given and not errors:
        objective = given.cost() + total_penalty(problem, *marginals)
        return PlanBound(objective, objective, 0.0, 0.0, usable)

    dropped = np.abs(given.flows[~is_usable])
    misplaced = dropped.sum() + max((each.sum() for each in errors), default=0.0)
    worst = max(each.max(initial=0.0) for each in (dropped, *errors))
    allowed = given.where(given.costs < np.inf)
    possible = (np.clip(sums, 0, side.room()) for side, sums in zip(problem.sides, allowed.marginals(), strict=True))
    as_returned = allowed.cost() + total_penalty(problem, *possible)
    upper = _repaired(problem, usable, as_returned)
    return PlanBound(upper, as_returned, float(misplaced / mass_in_play(problem, usable)), float(worst), usable)


def total_penalty(problem: Problem, row_sums: Floats, column_sums: Floats) -> float:
    """The dual objective less <C,P>, for a feasible plan with these marginals."""
    rows, columns = problem.sides
    return float(np.add.reduce(rows.penalty(row_sums)) + np.add.reduce(columns.penalty(column_sums)))


def mass_in_play(problem: Problem, entries: Entries) -> float:
    """The lighter side's total, or the mass that moves if that is more. A plan's errors are measured against it."""
    lighter, heavier = sorted(side.total for side in problem.sides)
    return max(lighter, float(entries.flows.sum())) or heavier


def _repaired(problem: Problem, entries: Entries, as_returned: float) -> float:
    """The usual rounding ships along any pair, however dear. Mending the plan first may waive that charge."""
    upper = _rounded(problem, entries)
    if not any(side.ships_all for side in problem.sides):
        return upper
    mendings = mended_plans(problem, entries)
    while upper - as_returned > NEGLIGIBLE * abs(as_returned) and (plan := next(mendings, None)) is not None:
        mended = Entries.of(plan, problem.cost)
        mended = mended.where((mended.flows > 0) & (mended.costs < np.inf))
        upper = min(upper, max(_rounded(problem, mended), as_returned))
    return upper + ROUNDING * abs(upper)


def _rounded(problem: Problem, entries: Entries) -> float:
    """Altschuler, Weed and Rigollet (2017): scale down what ships too much, then ship what an exact side has left."""
    for own, side in enumerate(problem.sides):
        shrink = np.fmin(1.0, side.room() / entries.marginals()[own])
        entries = entries._replace(flows=entries.flows * shrink[entries.ends[own]])
    marginals = entries.marginals()
    objective = entries.cost() + total_penalty(problem, *marginals)
    for own, side in enumerate(problem.sides):
        if side.ships_all and side.errors(marginals[own]) is not None:
            return objective + _charge_for_the_rest(problem, marginals, own)
    return objective


def _charge_for_the_rest(problem: Problem, marginals: tuple[Floats, Floats], own: int) -> float:
    """What it adds to spread each shortfall of side `own` over the other side's room."""
    side, other = problem.sides[own], problem.sides[1 - own]
    received = marginals[1 - own]
    left = _beyond_rounding(side.mass - marginals[own], side.mass)
    room = _beyond_rounding(other.mass - received, other.mass) if other.only_destroys else 1.0 * other.live()
    rest = float(left.sum())
    if not (rest and room.any()):
        return 0.0
    intake = room * (rest / room.sum())
    shipping = _coupling_cost(problem, *((left, intake) if own == 0 else (intake, left)))
    if shipping < math.inf:
        return shipping + float((other.penalty(received + intake) - other.penalty(received)).sum())
    # That takes a forbidden pair. The problem has a plan, so there is a way round, through each node once at most.
    extent = problem.cost.extent()
    detours = min(problem.shape) - 1 if other.only_destroys else 0
    route = extent.highest + detours * (extent.highest - extent.lowest)
    rises = np.maximum(other.penalty(np.minimum(received + rest, other.room())) - other.penalty(received), 0.0)
    return rest * route + float(rises.sum() if other.only_destroys else rises.max())  # as penalties are convex


def _beyond_rounding(amounts: Floats, mass: Floats) -> Floats:
    return np.where(amounts > ROUNDING * mass, amounts, 0.0)


def _coupling_cost(problem: Problem, sent: Floats, received: Floats) -> float:
    """Of the outer product over the total. If that is too large, of a random pairing, which costs about the same."""
    rows, columns = np.flatnonzero(sent), np.flatnonzero(received)
    if len(rows) * len(received) <= MOST_PAIRS and problem.cost.form != "sparse":
        shares = received[columns] / received.sum()
        blocks = (rows[part] for part in row_blocks(len(rows), len(received)))
        return float(sum(sent[block] @ problem.cost.block(block)[:, columns] @ shares for block in blocks))
    shuffler = np.random.default_rng(0)
    rows, columns = shuffler.permutation(rows), shuffler.permutation(columns)
    row_ends, column_ends = sent[rows].cumsum(), received[columns].cumsum()
    starts = np.unique(np.concatenate([[0.0], row_ends[:-1], column_ends[:-1]]))
    costs = problem.cost.at(
        rows[np.searchsorted(row_ends[:-1], starts, "right")],
        columns[np.searchsorted(column_ends[:-1], starts, "right")],
    )
    return float(costs @ np.diff(starts, append=row_ends[-1]))
