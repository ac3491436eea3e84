"""Masses and costs as 64-bit integers, for the codes that take nothing else."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from problems import Solution
from problems.arrays import Floats, Ints
from problems.costs import SparseCost, StoredCost

TOTAL_MASS = 2**58  # units, at most; the codes add a few such totals together
FEW_UNITS = 2**40  # in all; with more, any masses would pass for whole multiples
ROUNDING = 2.0**-49  # of a mass: a few of its last bits
FINE = 1e-7  # of the objective: the most that rounding the costs should be able to add


class Masses(NamedTuple):
    a: Ints
    b: Ints
    unit: float


def whole_masses(a: Floats, b: Floats, roomy: bool = False) -> Masses:
    """As few units as are exact, since some codes are quicker then. If none are, as many as fit.

    The totals stay equal, unless `roomy`: then rounding lowers a and raises b, so that it never rules out a plan.
    """
    n, total = len(a), a.sum()
    both = np.concatenate([a, b])
    for unit in (both.min(), 1.0, total / math.lcm(n, len(b))):
        whole = multiples(both, unit, ROUNDING) if total <= FEW_UNITS * unit else None
        if whole is not None and whole[:n].sum() == whole[n:].sum():
            return Masses(whole[:n], whole[n:], unit)
    unit = unit_for(total, TOTAL_MASS)
    supplies = (a / unit).astype(np.int64)
    if roomy:
        return Masses(supplies, np.ceil(b / unit * (total / b.sum() + ROUNDING)).astype(np.int64), unit)
    demands = (b / unit).astype(np.int64)
    demands[demands.argmax()] += supplies.sum() - demands.sum()
    return Masses(supplies, demands, unit)


def multiples(values: Floats, unit: float, tolerance: float) -> Ints | None:
    """How many units each value is, if all are whole numbers of them to within this share."""
    counts = values / unit
    whole = np.rint(counts)
    return whole.astype(np.int64) if (np.abs(counts - whole) <= tolerance * counts).all() else None


def unit_for(value: float, most: float) -> float:
    """The finest power of two of which `value` is at most `most`. Dividing by it rounds nothing."""
    return math.ldexp(1.0, math.frexp(value / most)[1])


def on_whole_costs(attempt: Callable[[Ints], Solution], cost: StoredCost | SparseCost, most: float) -> Solution:
    """Solve a balanced problem by `attempt(costs)`, for costs from 0 to `most`, row by row. Its plan is a COO array.

    Costs are rounded down, which keeps the potentials feasible. A matrix must forbid no pair.
    """
    costs = cost.pairs.data if isinstance(cost, SparseCost) else cost.matrix.ravel()
    if shift := min(costs.min(), 0.0):
        costs = costs - shift
    highest = costs.max()
    if highest <= most and costs[-1] % 1 == 0 and np.array_equal(whole := costs.astype(np.int64), costs):
        return _in_units(attempt(whole), 1.0, shift)
    while True:
        unit = unit_for(highest, most)
        answer = attempt(np.divide(costs, unit, out=np.empty(len(costs), np.int64), casting="unsafe"))
        plan = answer.plan
        paid = cost.at(plan.row, plan.col) - shift
        # No optimal plan uses a pair that is dearer than a route through every node at the costs of this one. So a
        # few huge costs, which made the unit too coarse for the rest, can be cut down to that.
        enough = sum(cost.shape) * paid.max()
        if unit * plan.data.sum() <= FINE * (paid @ plan.data) or not 0 < enough < highest / 2:
            return _in_units(answer, unit, shift)
        costs, highest = np.minimum(costs, enough), enough


def _in_units(answer: Solution, unit: float, shift: float) -> Solution:
    return answer if answer.f is None else Solution(answer.plan, unit * answer.f + shift, unit * answer.g)
