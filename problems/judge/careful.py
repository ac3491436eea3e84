"""Both bounds once more, for an answer whose terms cancel so far that plain sums cannot judge it. It is slow."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import Cost, PointCost, SparseCost
from problems.costs.base import row_blocks
from problems.judge.compensated import difference_rounded_down, exact_dot, lost_in_sums
from problems.judge.plan import PlanBound, total_penalty
from problems.plans import Entries
from problems.problem import Problem
from problems.regularizers import Regularizer
from problems.rounding import FEW_OPERATIONS, ROUNDING

MOST_PAIRS_OF_POINTS = 1 << 24  # that are gone through one by one

Potentials = tuple[Floats, Floats]


def careful_plan_bound(above: PlanBound) -> PlanBound:
    """With the plan's cost and its marginals' errors as they truly are. A repaired plan is left as it is."""
    problem, entries = above.problem, above.usable
    objective = exact_dot(entries.costs, entries.flows) + total_penalty(problem, *above.marginals)
    if above.residues or math.isnan(objective):
        return above
    parts = zip(problem.sides, above.marginals, _lost(above), strict=True)
    residues = [side.forgiven(sums) + np.abs(lost) for side, sums, lost in parts]
    return replace(above, upper=objective, as_returned=objective, residues=residues)


def drifts(above: PlanBound) -> list[Floats]:
    """How far each mass would have to move, for the plan to meet it as well as the judge takes it to."""
    found = []
    for side, sums, lost in zip(above.problem.sides, above.marginals, _lost(above), strict=True):
        errors = sums - side.mass
        is_met = side.ships_all | (np.abs(errors) <= side.allowance())
        found.append(lost if side.smooth else errors * is_met + lost)
    return found


def _lost(above: PlanBound) -> list[Floats]:
    entries = above.usable
    return [lost_in_sums(ends, entries.flows, sums) for ends, sums in zip(entries.ends, above.marginals, strict=True)]


def careful_lower(problem: Problem, entries: Entries, given: Potentials, drifted: list[Floats] | None = None) -> float:
    """With no rounding in the constraints or in linear gains, so that none need be taken off.

    `drifted` is added to the masses. The plan's `entries` only tell which pairs are meant to be tight.
    """
    if isinstance(problem.cost, PointCost) and math.prod(problem.shape) > MOST_PAIRS_OF_POINTS:
        return -math.inf
    terms = []
    for own, potentials in enumerate(_feasible(problem, *_tightened(problem, entries, *given))):
        side = problem.sides[own]
        if not potentials.min() >= side.floor:
            return -math.inf
        prices = np.where(side.live(), np.minimum(potentials, side.ceiling), 0.0)
        if side.smooth:
            gains = side.gain(potentials)
            terms.append((np.ones(len(gains)), gains - FEW_OPERATIONS * np.abs(gains)))
        else:
            terms.append((side.mass, prices))
        if drifted:
            terms.append((drifted[own], prices))
    lower = exact_dot(*map(np.concatenate, zip(*terms, strict=True)))
    return -math.inf if math.isnan(lower) else lower


def _tightened(problem: Problem, entries: Entries, f: Floats, g: Floats) -> Potentials:
    """Move the potentials' last digits to where they do least harm, since under a huge flow even those are dear."""
    _, i, j, flows, costs = entries
    # Two exact sides can be shifted for free, and potentials near zero have the finest digits.
    shift = f[i[flows.argmax()]] if len(flows) and all(side.ships_all for side in problem.sides) else 0.0
    # Shrinking them leaves each free pair as tight as it was, and gives each dear one some slack.
    f, g = (1 - ROUNDING) * (f - shift), (1 - ROUNDING) * (g + shift)
    # A pair that carries most of its lighter end's mass is made exactly tight by that end.
    is_main = 2 * flows > np.minimum(problem.a[i], problem.b[j])
    by_row = is_main & (problem.a[i] < problem.b[j])
    by_column = is_main & ~by_row
    f[i[by_row]] = difference_rounded_down(costs, g[j])[by_row]
    g[j[by_column]] = difference_rounded_down(costs, f[i])[by_column]
    return f, g


def _feasible(problem: Problem, f: Floats, g: Floats) -> Potentials:
    """The lighter end of each violated pair gives way, unless its floor is in the way."""
    rows, columns = problem.sides
    f, g = np.maximum(f, rows.floor), np.maximum(g, columns.floor)
    for i, j, costs in _nearly_tight(problem.cost, f, g):
        highest_f, highest_g = difference_rounded_down(costs, g[j]), difference_rounded_down(costs, f[i])
        row_gives = _weights(rows, i, highest_f) < _weights(columns, j, highest_g)
        np.minimum.at(f, i[row_gives], highest_f[row_gives])
        np.minimum.at(g, j[~row_gives], highest_g[~row_gives])
    return f, g


def _weights(side: Regularizer, nodes: Ints, lowered: Floats) -> Floats:
    return np.where(lowered >= side.floor, side.mass[nodes], np.inf)


def _nearly_tight(cost: Cost, f: Floats, g: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Rows, columns and costs that include all violated pairs. Rounding can hide one only in a tie."""
    if isinstance(cost, SparseCost):
        i, j = cost.allowed_pairs()
        close = cost.pairs.data - f[i] <= g[j]
        yield i[close], j[close], cost.pairs.data[close]
        return
    for rows in row_blocks(*cost.shape):
        block = cost.block(rows)
        i, j = np.nonzero(block - f[rows, None] <= g)
        yield rows.start + i, j, block[i, j]
