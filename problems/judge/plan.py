"""The upper bound: what the plan costs, once it is made feasible."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from problems.arrays import Floats
from problems.costs.base import BLOCK_ENTRIES, row_blocks
from problems.judge.guesses.mending import mended_plans
from problems.judge.prices import full_price, mass_in_play, mean_price
from problems.plans import Entries
from problems.problem import Problem
from problems.regularizers import Regularizer
from problems.rounding import EPSILON, HALF_A_COUNT, NEGLIGIBLE, ROUNDING, SHARP, are_counts, harmless

MOST_PAIRS = 1 << 26  # in an outer product


@dataclass
class PlanBound:
    problem: Problem
    usable: Entries
    marginals: tuple[Floats, Floats]  # of the usable entries, but for slight errors that were waived
    upper: float  # the objective after any repair, which is a bound but for what `unsettled` is worth
    as_returned: float  # the objective before any repair, which is no bound
    misplaced: float = 0.0  # all the mass that breaks a rule, as a share of the problem's
    worst_error: float = 0.0  # the most mass by which one entry or marginal does
    residues: list[Floats] | None = None  # what `unsettled` gives, if a repair or exact sums have told

    @cached_property
    def mean_price(self) -> float:
        return mean_price(self.problem, self.usable, self.marginals)

    @cached_property
    def full_price(self) -> float:
        return full_price(self.problem, self.usable, self.marginals)

    def stakes(self) -> float:
        """What all the mass would cost on the dearest pair in use. Rounding errors are small shares of this."""
        return float(np.maximum.reduce(np.abs(self.usable.costs), initial=0.0)) * self.problem.sides[0].total

    def unsettled(self) -> list[Floats]:
        """For each node of each side, the mass that `upper` takes for rounding, or that rounding may hide from it."""
        return self.residues or _unsettled(self.problem, self.marginals)


class Repair(NamedTuple):
    objective: float
    residues: list[Floats]


class Rest(NamedTuple):
    """What an exact side has `left` to ship, which is the columns if `own` is 1, and where the other side takes it."""

    own: int
    left: Floats
    intake: Floats
    residues: list[Floats]


def plan_bound(problem: Problem, plan: sparse.csr_array, level: float = SHARP) -> PlanBound:
    given = Entries.of(plan, problem.cost)
    is_usable = (given.flows > 0) & (given.costs < np.inf)
    usable = given.where(is_usable)
    marginals = usable.marginals()
    rows, columns = problem.sides
    errors = [each for each in (rows.misplaced(marginals[0]), columns.misplaced(marginals[1])) if each is not None]
    if usable is given and (bound := _unrepaired(problem, usable, marginals, errors, level)):
        return bound

    dropped = np.abs(given.flows[~is_usable])
    misplaced = dropped.sum() + max((each.sum() for each in errors), default=0.0)
    share = float(misplaced / mass_in_play(problem, usable))
    worst = float(max(each.max(initial=0.0) for each in (dropped, *errors)))
    allowed = given.where(given.costs < np.inf)
    possible = (np.clip(sums, 0, side.room()) for side, sums in zip(problem.sides, allowed.marginals(), strict=True))
    as_returned = allowed.cost() + total_penalty(problem, *possible)
    upper, residues = _repaired(problem, usable, as_returned)
    return PlanBound(problem, usable, marginals, upper, as_returned, share, worst, residues)


def _unrepaired(
    problem: Problem, entries: Entries, marginals: tuple[Floats, Floats], errors: list[Floats], level: float
) -> PlanBound | None:
    """The plan as it is, if its errors are slight and no repair of them could cost enough to matter at this level."""
    rows, columns = problem.sides
    stray, shipping = sum(map(np.add.reduce, errors)), entries.cost()
    penalties = rows.total_penalty(marginals[0]), columns.total_penalty(marginals[1])
    waived = _waivable(problem, rows, penalties[0]), _waivable(problem, columns, penalties[1])
    if any(waived):
        met = rows.mass if waived[0] else marginals[0], columns.mass if waived[1] else marginals[1]
        objective = shipping + total_penalty(problem, *met)
        if _are_harmless(problem, stray + sum(waived), objective, level):
            return PlanBound(problem, entries, met, objective, objective)
    objective = shipping + sum(penalties)
    if stray and not _are_harmless(problem, stray, objective, level):
        return None
    return PlanBound(problem, entries, marginals, objective, objective)


def _waivable(problem: Problem, side: Regularizer, penalty: float) -> float:
    """The mass that a tv side pays for, if that is only rounding which a large γ would magnify."""
    if side.smooth or not penalty or not _are_slight(problem, unmoved := penalty / side.gamma):
        return 0.0
    may_be_real = problem.cost.extent().forbids or (unmoved > HALF_A_COUNT and are_counts(side.mass))
    return 0.0 if may_be_real else unmoved


def _are_harmless(problem: Problem, errors: float, objective: float, level: float) -> bool:
    return _are_slight(problem, errors) and 2 * errors * _dearest_route(problem) <= harmless(level) * abs(objective)


def _are_slight(problem: Problem, errors: float) -> bool:
    """Whether they are rounding to the whole problem, though not to their own nodes. Most solvers leave such."""
    return errors <= ROUNDING * min(problem.sides[0].total, problem.sides[1].total)


def _dearest_route(problem: Problem) -> float:
    """No unit of mass costs more to place. A way round forbidden pairs goes through each node once at most."""
    lowest, highest, forbids = problem.cost.extent()
    return max(highest, -lowest) + forbids * min(problem.shape) * (highest - lowest)


def total_penalty(problem: Problem, row_sums: Floats, column_sums: Floats) -> float:
    """The dual objective less <C,P>, for a feasible plan with these marginals."""
    rows, columns = problem.sides
    return rows.total_penalty(row_sums) + columns.total_penalty(column_sums)


def _unsettled(problem: Problem, marginals: tuple[Floats, Floats]) -> list[Floats]:
    return [side.forgiven(sums) + EPSILON * sums for side, sums in zip(problem.sides, marginals, strict=True)]


def _repaired(problem: Problem, entries: Entries, as_returned: float) -> Repair:
    """The usual rounding ships along any pair, however dear. Mending the plan first may waive that charge."""
    upper, residues = _rounded(problem, entries)
    if not any(side.ships_all for side in problem.sides):
        return Repair(upper, residues)
    negligible = NEGLIGIBLE * abs(as_returned) + EPSILON * float(np.abs(entries.costs * entries.flows).sum())
    mendings = mended_plans(problem, entries)
    while upper - as_returned > negligible and (plan := next(mendings, None)) is not None:
        mended = Entries.of(plan, problem.cost)
        repair = _rounded(problem, mended.where((mended.flows > 0) & (mended.costs < np.inf)))
        if repair.objective < upper:
            upper, residues = max(repair.objective, as_returned), repair.residues
    return Repair(upper + ROUNDING * abs(upper), residues)


def _rounded(problem: Problem, entries: Entries) -> Repair:
    """Altschuler, Weed and Rigollet (2017): scale down what ships too much, then ship what an exact side has left."""
    marginals = entries.marginals()
    for own, side in enumerate(problem.sides):
        too_much = marginals[own] - side.room() > leeway(side)
        if too_much.any():
            shrink = np.where(too_much, side.room() / marginals[own], 1.0)
            entries = entries._replace(flows=entries.flows * shrink[entries.ends[own]])
            marginals = entries.marginals()
    objective = entries.cost() + total_penalty(problem, *marginals)
    own, left, intake, residues = rest_of(problem, marginals)
    if left.any():
        objective += _charge_for_the_rest(problem, own, left, intake, marginals[1 - own])
    return Repair(objective, residues)


def leeway(side: Regularizer) -> Floats | float:
    """How far beyond its room a marginal may be, and not be scaled down."""
    return 0.0 if side.smooth else side.allowance()


def rest_of(problem: Problem, marginals: tuple[Floats, Floats]) -> Rest:
    """For marginals that are within their room."""
    left = [_room_left(side, sums) for side, sums in zip(problem.sides, marginals, strict=True)]
    owed = [each * side.ships_all for side, each in zip(problem.sides, left, strict=True)]
    residues = [each - paid_for for each, paid_for in zip(_unsettled(problem, marginals), owed, strict=True)]
    due = [each.sum() for each in owed]
    own = int(due[1] > due[0])
    if not due[own]:
        return Rest(own, owed[own], owed[1 - own], residues)

    other, room = problem.sides[1 - own], left[1 - own]
    if other.only_destroys and (excess := due[own] - room.sum()) > 0:
        # The totals agree, so this went missing in the rounding of larger nodes. It still has to be paid for.
        overflow = other.mass / other.total * excess
        room = room + overflow
        residues[1 - own] += overflow
    return Rest(own, left[own], room / room.sum() * due[own], residues)


def _room_left(side: Regularizer, marginal: Floats) -> Floats:
    """What each node can still take, beyond rounding. Nodes without a limit all get the same."""
    if not side.only_destroys:
        return 1.0 * side.live()
    room = side.mass - marginal
    return np.where(room > side.allowance(), room, 0.0)


def _charge_for_the_rest(problem: Problem, own: int, left: Floats, intake: Floats, received: Floats) -> float:
    """What it adds to ship what side `own` has left, so that the other side gets `intake` on top of `received`."""
    other, rest = problem.sides[1 - own], float(left.sum())
    shipping = _coupling_cost(problem, *((left, intake) if own == 0 else (intake, left)))
    if shipping < math.inf:
        return shipping + float((other.penalty(received + intake) - other.penalty(received)).sum())
    return charge_for_a_way_round(problem, own, rest, received)


def charge_for_a_way_round(problem: Problem, own: int, rest: float, received: Floats) -> float:
    """Past forbidden pairs. The problem has a plan, so there is a way, which goes through each node once at most."""
    other, extent = problem.sides[1 - own], problem.cost.extent()
    detours = min(problem.shape) - 1 if other.only_destroys else 0
    route = extent.highest + detours * (extent.highest - extent.lowest)
    rises = np.maximum(other.penalty(np.minimum(received + rest, other.room())) - other.penalty(received), 0.0)
    return rest * route + float(rises.sum() if other.only_destroys else rises.max())  # as penalties are convex


def _coupling_cost(problem: Problem, sent: Floats, received: Floats) -> float:
    """Of the outer product over the total. If that is too large, of a random pairing, which costs about the same."""
    rows, columns = np.flatnonzero(sent), np.flatnonzero(received)
    is_slight = _are_slight(problem, sent.sum())  # then a fair price is not worth a pass over the cost
    if len(rows) * len(received) <= (BLOCK_ENTRIES if is_slight else MOST_PAIRS) and problem.cost.form != "sparse":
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
