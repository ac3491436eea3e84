"""Trajectories on a line. An optimal plan is a staircase through the cells (i, j), from top left to bottom right.

Given the first row's potential t, the rest follows: each step's constraint is tight, which gives the next potential
and so its marginal, and the path goes down or right as the row or the column runs out first. A higher t makes rows
give less and columns take more, so whether a trajectory is too high or too low is monotone in t.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from problems.arrays import Floats
from solvers.kernels.edges import Indices
from solvers.kernels.jit import inlined, inner, unsigned
from solvers.kernels.line import Metric, line_cost
from solvers.kernels.scalars import MOST_GUESSES, QUADRATIC, next_guess

RIGHT, DOWN = range(2)


class Side(NamedTuple):
    kind: int  # quadratic or exponential
    points: Floats
    mass: Floats
    cap: Floats  # the potential at and above which a node moves nothing
    last: Indices  # the last node of the other side that it could ever trade with, or −1


class Line(NamedTuple):
    rows: Side
    columns: Side
    metric: Metric
    per_gamma: float
    moves: NDArray[np.int8]  # moves[i + j] leaves the cell (i, j)


@inlined
def cost_at(line: Line, i: int, j: int) -> float:
    return line_cost(line.metric, line.rows.points[unsigned(i)] - line.columns.points[unsigned(j)])


@inlined
def _marginal(side: Side, per_gamma: float, k: int, potential: float) -> float:
    excess = potential if side.kind == QUADRATIC else math.exp(potential)
    marginal = side.mass[unsigned(k)] - excess * per_gamma
    return marginal if marginal > 0 else 0.0


@inlined
def _enter(line: Line, i: int, j: int, t: float) -> tuple[float, float, float]:
    """(f, g, spare) in a tree's first cell. `spare` is what the row has left less what the column still wants."""
    g = cost_at(line, i, j) - t
    return t, g, _marginal(line.rows, line.per_gamma, i, t) - _marginal(line.columns, line.per_gamma, j, g)


@inner
def too_high(line: Line, i: int, j: int, f: float, g: float, spare: float, ties_down: bool) -> tuple[bool, int]:
    """Follow a trajectory until some mass is certain to be left over. Returns the verdict and the steps taken."""
    first = i + j
    while True:
        if spare < 0 or (spare == 0 and ties_down):
            if i + 1 == len(line.rows.mass) or (i >= line.columns.last[j] and g < line.columns.cap[j]):
                return True, i + j - first
            i += 1
            f = cost_at(line, i, j) - g
            spare += _marginal(line.rows, line.per_gamma, i, f)
        else:
            if j + 1 == len(line.columns.mass) or (j >= line.rows.last[i] and f < line.rows.cap[i]):
                return False, i + j - first
            j += 1
            g = cost_at(line, i, j) - f
            spare -= _marginal(line.columns, line.per_gamma, j, g)


@inner
def shoot(line: Line, i: int, j: int, t: float) -> tuple[bool, int]:
    f, g, spare = _enter(line, i, j, t)
    return too_high(line, i, j, f, g, spare, True)


@inner
def parting(line: Line, i: int, j: int, low: float, high: float) -> tuple[int, int, bool]:
    """Record the moves that two trajectories share. Returns their last cell, and whether they part there, not fail."""
    low_f, low_g, low_spare = _enter(line, i, j, low)
    high_f, high_g, high_spare = _enter(line, i, j, high)
    while low_spare < 0 or high_spare > 0:
        if low_spare < 0:
            if i >= line.columns.last[j]:
                return i, j, False
            line.moves[i + j] = DOWN
            i += 1
            low_f, high_f = cost_at(line, i, j) - low_g, cost_at(line, i, j) - high_g
            low_spare += _marginal(line.rows, line.per_gamma, i, low_f)
            high_spare += _marginal(line.rows, line.per_gamma, i, high_f)
        else:
            if j >= line.rows.last[i]:
                return i, j, False
            line.moves[i + j] = RIGHT
            j += 1
            low_g, high_g = cost_at(line, i, j) - low_f, cost_at(line, i, j) - high_f
            low_spare -= _marginal(line.columns, line.per_gamma, j, low_g)
            high_spare -= _marginal(line.columns, line.per_gamma, j, high_g)
    return i, j, True


@inlined
def _rate(side: Side, marginal: float, potential: float) -> float:
    """φ''(potential), or 0 where the marginal is held at 0."""
    if marginal == 0:
        return 0.0
    return 1.0 if side.kind == QUADRATIC else math.exp(potential)


@inner
def closing(line: Line, first_i: int, first_j: int, steps: int, low: float, high: float) -> tuple[float, float, float]:
    """The t in [low, high] at which the recorded moves use up a row and a column at once, and those two's (f, g)."""
    t, stride = (low + high) / 2, np.inf
    for _ in range(MOST_GUESSES):
        i, j, f, g = first_i, first_j, t, cost_at(line, first_i, first_j) - t
        given, taken = _marginal(line.rows, line.per_gamma, i, f), _marginal(line.columns, line.per_gamma, j, g)
        spare, volume, rate = given - taken, given, _rate(line.rows, given, f) + _rate(line.columns, taken, g)
        for _step in range(steps):
            if line.moves[i + j] == DOWN:
                i += 1
                f = cost_at(line, i, j) - g
                given = _marginal(line.rows, line.per_gamma, i, f)
                spare, volume, rate = spare + given, volume + given, rate + _rate(line.rows, given, f)
            else:
                j += 1
                g = cost_at(line, i, j) - f
                taken = _marginal(line.columns, line.per_gamma, j, g)
                spare, rate = spare - taken, rate + _rate(line.columns, taken, g)
        better, low, high, stride = next_guess(t, -spare, rate * line.per_gamma, low, high, stride)
        if abs(spare) <= 4e-16 * volume or not abs(better - t) > 4e-16 * (abs(f) + abs(g)):
            break
        t = better
    return t, f, g
