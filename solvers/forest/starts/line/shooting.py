"""Trajectories on a line. An optimal plan is a staircase through the cells (i, j), from top left to bottom right.

Given the first row's potential t, the rest follows: each step's constraint is tight, which gives the next potential
and so its marginal, and the path goes down or right as the row or the column runs out first. A higher t makes rows
give less and columns take more, so whether a trajectory is too high or too low is monotone in t.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from problems.arrays import Floats
from problems.jit import inlined, inner, unsigned
from solvers.kernels.edges import Indices
from solvers.kernels.penalties import Penalty, respond
from solvers.kernels.points import Metric
from solvers.kernels.roots import MOST_GUESSES
from solvers.oracles.line import line_cost
from solvers.rounding import ONE_STEP

RIGHT, DOWN = range(2)


class Side(NamedTuple):
    penalty: Penalty
    plenty: float  # the marginal of a node below its floor
    points: Floats
    mass: Floats
    cap: Floats  # the potential at and above which a node moves nothing
    last: Indices  # the last node of the other side that it could ever trade with, or −1


class Line(NamedTuple):
    rows: Side
    columns: Side
    metric: Metric
    matrix: Floats  # if it is not empty it has the costs, and the points are its rows and columns
    moves: NDArray[np.int8]  # moves[i + j] leaves the cell (i, j)


class State(NamedTuple):
    i: int
    j: int
    f: float
    g: float
    spare: float  # what the row has left, less what the column still wants


class Origin(NamedTuple):
    """Where trajectories start. In a tree's first cell, t is the row's potential.

    When floats can no longer tell two values of t apart, as at a jump in a marginal, the search goes on from the last
    cell that their trajectories share. There t is minus the spare mass, and runs between their two states.
    """

    fresh: bool
    low: State
    high: State


@inlined
def fresh_origin(i: int, j: int) -> Origin:
    return Origin(True, State(i, j, 0.0, 0.0, 0.0), State(i, j, 0.0, 0.0, 0.0))


@inlined
def cost_at(line: Line, i: int, j: int) -> float:
    x, y = line.rows.points[unsigned(i)], line.columns.points[unsigned(j)]
    return line.matrix[unsigned(x), unsigned(y)] if len(line.matrix) else line_cost(line.metric, x - y)


@inlined
def _marginal(side: Side, k: int, potential: float) -> tuple[float, float]:
    """And the rate at which it falls as the potential rises."""
    mass = side.mass[unsigned(k)]
    penalty = side.penalty
    if penalty.is_quadratic:
        marginal = mass - potential * (1 / penalty.gamma)
        rate = 1 / penalty.gamma
    elif penalty.floor <= potential <= penalty.ceiling:
        _, rate, marginal = respond(penalty, potential, mass)
    else:
        return side.plenty if potential < penalty.floor else 0.0, 0.0
    return (marginal, rate) if marginal > 0 else (0.0, 0.0)


@inner
def enter(line: Line, origin: Origin, t: float) -> tuple[State, float]:
    """The first state, and the rate at which its spare mass falls as t rises."""
    low, high = origin.low, origin.high
    if not origin.fresh:
        share = (low.spare + t) / (low.spare - high.spare)
        return State(low.i, low.j, low.f + share * (high.f - low.f), low.g + share * (high.g - low.g), -t), 1.0
    g = cost_at(line, low.i, low.j) - t
    (given, rate), (taken, other_rate) = _marginal(line.rows, low.i, t), _marginal(line.columns, low.j, g)
    return State(low.i, low.j, t, g, given - taken), rate + other_rate


@inlined
def _step(line: Line, state: State, down: bool) -> tuple[State, float]:
    i, j, f, g, spare = state
    if down:
        f = cost_at(line, i + 1, j) - g
        given, rate = _marginal(line.rows, i + 1, f)
        return State(i + 1, j, f, g, spare + given), rate
    g = cost_at(line, i, j + 1) - f
    taken, rate = _marginal(line.columns, j + 1, g)
    return State(i, j + 1, f, g, spare - taken), rate


@inner
def too_high(line: Line, state: State, ties_down: bool) -> tuple[bool, int]:
    """Follow a trajectory until some mass is certain to be left over. Returns the verdict and the steps taken."""
    rows = line.rows
    columns = line.columns
    first = state.i + state.j
    while True:
        i, j, f, g, spare = state
        if spare < 0 or (spare == 0 and ties_down):
            if i + 1 == len(rows.mass) or (i >= columns.last[j] and g < columns.cap[j]) or -2 * spare > columns.plenty:
                return True, i + j - first
            state = _step(line, state, True)[0]
        else:
            if j + 1 == len(columns.mass) or (j >= rows.last[i] and f < rows.cap[i]) or 2 * spare > rows.plenty:
                return False, i + j - first
            state = _step(line, state, False)[0]


@inner
def parting(line: Line, origin: Origin, lower: float, higher: float) -> tuple[Origin, bool]:
    """Record the moves that two trajectories share. Returns their last cell, and whether they part there, not fail."""
    low, high = enter(line, origin, lower)[0], enter(line, origin, higher)[0]
    while low.spare < 0 or high.spare > 0:
        down = low.spare < 0
        stranded = low.i >= line.columns.last[low.j] if down else low.j >= line.rows.last[low.i]
        if stranded or 2 * max(high.spare, -low.spare) > line.rows.plenty:
            return Origin(False, low, high), False
        line.moves[low.i + low.j] = DOWN if down else RIGHT
        low, high = _step(line, low, down)[0], _step(line, high, down)[0]
    return Origin(False, low, high), True


@inner
def closing(line: Line, origin: Origin, steps: int, low: float, high: float) -> tuple[float, State]:
    """The t in [low, high] at which the recorded moves use up a row and a column at once, and the state there."""
    t = (low + high) / 2
    stride = np.inf
    lever = (
        1.0 if origin.fresh else (origin.high.f - origin.low.f) / (origin.low.spare - origin.high.spare)
    )  # of t on the potentials
    for _ in range(MOST_GUESSES):
        state, rate = enter(line, origin, t)
        volume = abs(state.spare)
        for _move in range(steps):
            state, own_rate = _step(line, state, line.moves[state.i + state.j] == DOWN)
            volume += abs(state.spare)
            rate += lever * own_rate
        low = t if state.spare > 0 else low
        high = high if state.spare > 0 else t
        better = t + state.spare / rate
        resolution = ONE_STEP * (abs(state.f) + abs(state.g) if origin.fresh else abs(t))
        if abs(state.spare) <= ONE_STEP * volume or abs(better - t) <= resolution:
            break
        if not (low < better < high and abs(better - t) < 0.7 * stride):
            better = low + (high - low) / 2
        if not abs(better - t) > resolution:
            break
        t, stride = better, abs(better - t)
    return t, state
