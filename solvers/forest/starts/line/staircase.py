"""The fast path for a line: find the optimal staircase in one sweep, to start from.

A tree ends at a tie, where a row and a column run out together. It is a true one if the trajectory that goes down
from it is too high and the one that goes right is too low; what remains is then a problem of its own. Bisection finds
one tree at the price of many long shots, so between bisections we guess whole runs of trees and test only a few ties.
"""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import LineCost
from problems.jit import inlined, inner, kernel, read_only, wide
from solvers.forest import tuning
from solvers.forest.basis.trees import Sides
from solvers.forest.picked import Picked
from solvers.forest.settling.ceilings import capped, may_reach_any_ceiling
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.line.partners import last_partners
from solvers.forest.starts.line.shooting import (
    DOWN,
    Line,
    Side,
    State,
    closing,
    cost_at,
    enter,
    fresh_origin,
    parting,
    too_high,
)
from solvers.forest.starts.start import Optimum, Quality, Start
from solvers.kernels.edges import blank_edges
from solvers.kernels.penalties import LARGEST_EXPONENT, fill_potentials
from solvers.kernels.points import Metric, points_of
from solvers.kernels.roots import MOST_GUESSES
from solvers.rounding import HUGE, ONE_STEP, REAL, SQUARABLE


class Ties(NamedTuple):
    i: Ints
    j: Ints
    f: Floats
    g: Floats


def applies(stage: Stage) -> bool:
    """It needs a smooth side, whose marginals tell how far off a trajectory is."""
    return stage.on_a_line and not stage.is_linear


def start(stage: Stage, optimum: Optimum) -> Start:
    """Past its budget, it hands over the part of the staircase that it has found."""
    n, m = stage.shape
    line = _line(stage)
    ties = Ties(np.empty(min(n, m), np.int64), np.empty(min(n, m), np.int64), np.empty(min(n, m)), np.empty(min(n, m)))
    path = Answer(blank_edges(n + m), np.zeros(n), np.zeros(m))
    cursor = (0, 0, 0, 0.0, 0.0)
    for _ in range(1 + tuning.STAIRCASE_WORK * (n + m) // tuning.MOST_WORK):
        if cursor[0] == n or cursor[1] == m or stage.settings.expired():
            break
        cursor = _sweep(line, ties, path, *cursor)
    return Start(path._replace(edges=path.edges.select(slice(cursor[2]))), Quality.LIKELY_OPTIMAL)


def _highest(stage: Stage) -> float:
    """Of the costs, roughly."""
    if isinstance(stage.cost, LineCost):
        return stage.cost.extent().highest or 1.0
    return stage.sample_costs().max(initial=0.0) or 1.0


def _line(stage: Stage) -> Line:
    n, m = stage.shape
    rows, columns = stage.sides
    cost = stage.cost
    sides = Sides(*stage.penalties, np.empty(0))
    if may_reach_any_ceiling(stage):  # nothing else would keep t finite
        depths = [LARGEST_EXPONENT if side.smooth else -side.floor for side in stage.sides]
        deepest = max((depth for depth in depths if depth < np.inf), default=0.0)
        sides = capped(stage, sides, 2 * _highest(stage) + 2 * deepest)
    plenty = np.inf
    if max(rows.floor, columns.floor) > -np.inf:
        highest = _highest(stage)
        plenty = 1e3 * sum(side.total + len(side.mass) * (1 + highest) / side.gamma for side in stage.sides)
    a, b = read_only(rows.mass), read_only(columns.mass)
    f = np.empty(n)
    g = np.empty(m)
    fill_potentials(sides.rows, a, a, f)
    fill_potentials(sides.columns, b, b, g)
    x: Floats | Ints
    y: Floats | Ints
    if isinstance(cost, LineCost):
        x = cost.x[:, 0]
        y = cost.y[:, 0]
        metric = points_of(cost).metric
        matrix = np.empty((0, 0))
    else:
        picked = Picked.of(cost)
        x, y = picked.rows, picked.columns
        metric = Metric(False, False, 0.0)
        matrix = picked.whole.matrix
    last_columns, last_rows = last_partners(stage, f, g)
    return Line(
        Side(sides.rows, plenty, x.astype(float), a, f, last_columns),
        Side(sides.columns, plenty, y.astype(float), b, g, last_rows),
        *(metric, read_only(matrix), np.empty(n + m, np.int8)),
    )


@kernel
def _sweep(
    line: Line, ties: Ties, path: Answer, i: int, j: int, count: int, low: float, high: float
) -> tuple[int, int, int, float, float]:
    """Add to `count` edges from the cell (i, j) on, for a bounded time. [low, high] is a hint for the first t."""
    n = len(line.rows.mass)
    m = len(line.columns.mass)
    work = 0
    true = wide(1)
    while work < tuning.MOST_WORK:
        while i < n and j < m and (line.rows.last[i] < j or line.columns.last[j] < i):
            i, j = (i + 1, j) if line.rows.last[i] < j else (i, j + 1)  # it has no partner left
        if i == n or j == m:
            break
        work += _bisect(line, ties, i, j, low, high)
        guessed = _guess(line, ties, 4 * true)  # a guess that soon goes wrong may still run on and on
        true = 1  # the ties before `true` are true, and so is every tie before a true one
        false = guessed + 1
        while false - true > 1:
            middle = (true + false) // 2
            side, steps = _test(line, ties, middle - 1)
            true, false, work = (middle, false, work + steps) if side == 0 else (true, middle, work + steps)
        for k in range(true):
            count = _record(line, ties, k, path, count, i + j)
            i, j = ties.i[k] + 1, ties.j[k] + 1
        if i < n and j < m:
            low, high = _window(line, ties, true - 1)
    return i, j, count, low, high


@inlined
def _window(line: Line, ties: Ties, k: int) -> tuple[float, float]:
    """The first potentials of the next tree that violate neither corner of tie k."""
    i, j = ties.i[k], ties.j[k]
    low = cost_at(line, i + 1, j + 1) - (cost_at(line, i, j + 1) - ties.f[k])
    return low, max(low, cost_at(line, i + 1, j) - ties.g[k])


@inner
def _test(line: Line, ties: Ties, k: int) -> tuple[int, int]:
    """0 if tie k is true, +1 if it is too high and −1 if it is too low; and the steps taken."""
    steps = 0
    for down in (True, False):
        high, taken = too_high(line, State(ties.i[k], ties.j[k], ties.f[k], ties.g[k], 0.0), down)
        steps += taken
        if high != down:
            return 1 if high else -1, steps
    return 0, steps


@inner
def _bisect(line: Line, ties: Ties, i: int, j: int, low: float, high: float) -> int:
    """Find the tree that starts at (i, j), and make its end tie 0. Returns the steps taken."""
    origin = fresh_origin(i, j)
    scale = abs(low) + cost_at(line, i, j) + min(abs(line.rows.cap[i]), abs(line.columns.cap[j]))
    stride = max(high - low, REAL * scale, 1 / SQUARABLE)
    work = 0
    for direction in (1, -1):  # widen the hint until it brackets the truth
        while stride < HUGE:
            is_high, steps = too_high(line, enter(line, origin, high if direction > 0 else low)[0], True)
            work += steps + 1
            if is_high == (direction > 0):
                break
            low, high = (high, high + stride) if direction > 0 else (low - stride, low)
            stride *= 4

    previous = tried = -1
    guesses = 0
    scale = cost_at(line, i, j)
    while True:
        parted, alive = parting(line, origin, low, high)
        length = parted.low.i + parted.low.j - origin.low.i - origin.low.j
        middle = (low + high) / 2
        exhausted = not high - low > ONE_STEP * (abs(middle) + scale) or guesses > MOST_GUESSES
        if exhausted or length == previous != tried:  # the same cell twice running is worth a test
            t, end = closing(line, origin, length, low, high)
            ties.i[0], ties.j[0], ties.f[0], ties.g[0] = end.i, end.j, end.f, end.g
            side, steps = _test(line, ties, wide(0))
            work += steps
            tried = length
            if side == 0 or (
                exhausted and not (alive and (length or origin.fresh) and parted.low.spare > parted.high.spare)
            ):
                return work
            if exhausted:
                origin = parted
                low = -parted.low.spare
                high = -parted.high.spare
                scale = min(-low, high)
                guesses = 0
                previous = -1
                tried = -1
                continue
            middle = t if low < t < high else middle
        if not origin.fresh and scale > 0:  # a jump can be huge, and a shot with a huge surplus is long
            middle = min(max(middle, 2 * min(high, -scale)), 2 * max(low, scale))
        for _ in range(4 if length > 100 and origin.fresh else 1):  # in a long tree, a shot costs less than a parting
            is_high, steps = too_high(line, enter(line, origin, middle)[0], True)
            low, high = (low, middle) if is_high else (middle, high)
            work += steps
            middle = (low + high) / 2
        work = work + length + 1
        previous = length
        guesses += 1


@inner
def _guess(line: Line, ties: Ties, most: int) -> int:
    """After tie 0, end each tree at the first tie that its window allows, until that fails. Returns the count."""
    count = wide(1)
    while True:
        i, j = ties.i[count - 1] + 1, ties.j[count - 1] + 1
        if i == len(line.rows.mass) or j == len(line.columns.mass) or count == most:
            return count
        low, high = _window(line, ties, count - 1)
        parted, alive = parting(line, fresh_origin(i, j), low, high)
        if not alive:
            return count
        end = closing(line, fresh_origin(i, j), parted.low.i + parted.low.j - i - j, low, high)[1]
        ties.i[count], ties.j[count], ties.f[count], ties.g[count] = end.i, end.j, end.f, end.g
        count += 1


@inlined
def _record(line: Line, ties: Ties, k: int, path: Answer, count: int, first: int) -> int:
    """Follow the tree that ends at tie k back to its first cell, whose i + j is `first`. Returns the new count."""
    i = ties.i[k]
    j = ties.j[k]
    edges = path.edges
    path.f[i] = ties.f[k]
    path.g[j] = ties.g[k]
    total = count + i + j - first + 1
    for e in range(total - 1, count - 1, -1):
        edges.rows[e] = i
        edges.columns[e] = j
        edges.costs[e] = cost_at(line, i, j)
        if e > count and line.moves[i + j - 1] == DOWN:
            i -= 1
            path.f[i] = cost_at(line, i, j) - path.g[j]
        elif e > count:
            j -= 1
            path.g[j] = cost_at(line, i, j) - path.f[i]
    return total
