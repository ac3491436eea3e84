"""The lower bound: what the potentials gain, once they are made feasible."""

import math
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.problem import Problem
from problems.regularizers import ROUNDING

TERM_ROUNDING = 1e-15  # the share of each node's gain that rounding may have added


class PotentialsBound(NamedTuple):
    lower: float
    violation: float  # of the potentials as they were given, in units of cost


def potentials_bound(problem: Problem, f: Floats, g: Floats) -> PotentialsBound:
    """Make them feasible by g_j ← min(g_j, min_i(C_ij − f_i)), and keep each side above its floor."""
    if np.count_nonzero(f < np.inf) + np.count_nonzero(g < np.inf) < len(f) + len(g):
        return PotentialsBound(-math.inf, math.inf)
    rows, columns = problem.sides
    lowered = problem.cost.column_minima(f, g)
    violation = max(0.0, np.fmax.reduce(g - lowered))
    if rows.floor > -math.inf and f.min() < rows.floor:
        violation = max(violation, rows.floor - f.min())
        f = np.maximum(f, rows.floor)
        lowered = problem.cost.column_minima(f, g)
    if columns.floor > -math.inf and lowered.min() < columns.floor:  # g cannot give way any further, so f must
        violation = max(violation, columns.floor - g.min())
        lowered = np.maximum(lowered, columns.floor)
        f = np.maximum(problem.cost.row_minima(lowered, f), rows.floor)  # only rounding can take it below
    return PotentialsBound(total_gain(problem, f, lowered), float(violation))


def total_gain(problem: Problem, f: Floats, g: Floats) -> float:
    """The primal objective. Where huge gains cancel, their rounding could prove anything, so it is taken off."""
    rows, columns = problem.sides
    gains = np.concatenate([rows.gain(f), columns.gain(g)])
    total = float(np.add.reduce(gains))
    rounding = TERM_ROUNDING * float(np.add.reduce(np.abs(gains)))
    if not math.isfinite(rounding):
        return -math.inf
    return total - max(0.0, rounding - ROUNDING * abs(total))
