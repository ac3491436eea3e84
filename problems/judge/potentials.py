"""The lower bound: what the potentials gain, once they are made feasible."""

import math
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.problem import Problem
from problems.rounding import FEW_OPERATIONS, ROUNDING


class PotentialsBound(NamedTuple):
    lower: float
    violation: float  # of the potentials as they were given, in units of cost
    feasible: tuple[Floats, Floats]  # the potentials that prove it
    turnover: float  # the sum of the sizes of their gains, which is far above `lower` where those cancel


def potentials_bound(problem: Problem, f: Floats, g: Floats) -> PotentialsBound:
    """Make them feasible by g_j ← min(g_j, min_i(C_ij − f_i)), and keep each side above its floor."""
    if np.count_nonzero(f < np.inf) + np.count_nonzero(g < np.inf) < len(f) + len(g):
        return _bound(problem, f, g, math.inf)._replace(lower=-math.inf)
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
    return _bound(problem, f, lowered, float(violation))


def total_gain(problem: Problem, f: Floats, g: Floats) -> float:
    """The primal objective of feasible potentials."""
    return _bound(problem, f, g, 0.0).lower


def _bound(problem: Problem, f: Floats, g: Floats, violation: float) -> PotentialsBound:
    """Where huge gains cancel, their rounding could prove anything, so it is taken off."""
    rows, columns = problem.sides
    gains = np.concatenate([rows.gain(f), columns.gain(g)])
    total, turnover = float(np.add.reduce(gains)), float(np.add.reduce(np.abs(gains)))
    rounding = max(0.0, FEW_OPERATIONS * turnover - ROUNDING * abs(total))
    return PotentialsBound(total - rounding if turnover < math.inf else -math.inf, violation, (f, g), turnover)
