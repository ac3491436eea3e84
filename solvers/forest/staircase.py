"""The fast path for a line: find the optimal staircase in one sweep, to start from.

A tree ends at a tie, where a row and a column run out together. It is a true one if the trajectory that goes down
from it is too high and the one that goes right is too low; what remains is then a problem of its own. Bisection finds
one tree at the price of many long shots, so between bisections we guess whole runs of trees and test only a few ties.
"""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import LineCost
from problems.regularizers import ROUNDING
from solvers.forest.all_moved import all_moved
from solvers.forest.ceilings import capped, may_reach_any_ceiling
from solvers.forest.partners import last_partners
from solvers.forest.shooting import DOWN, Line, Side, State, closing, cost_at, enter, fresh_origin, parting, too_high
from solvers.forest.stage import Stage
from solvers.forest.start import Fit, Start
from solvers.forest.trees import Sides
from solvers.kernels.edges import Edges, blank_edges
from solvers.kernels.jit import inlined, inner, kernel, read_only, wide
from solvers.kernels.penalties import LARGEST_EXPONENT, fill_potentials, penalty_of
from solvers.kernels.points import Metric, points_of
from solvers.kernels.roots import MOST_GUESSES

STEPS = 1 << 25  # between two chances for Ctrl-C and the time limit
UNEVEN = 1 + 1e-9  # breaks ties, and is too near 1 to change the path otherwise


class Ties(NamedTuple):
    i: Ints
    j: Ints
    f: Floats
    g: Floats


class Path(NamedTuple):
    """A start without its `Fit`: an enum among a kernel's arguments adds 0.3 ms to each call."""

    edges: Edges
    f: Floats
    g: Floats


def staircase(stage: Stage) -> Start:
    """The cost is a line's, or a stored one that is like it."""
    (n, m), (rows, columns) = stage.shape, stage.sides
    if not (rows.smooth or columns.smooth) and abs(rows.total - columns.total) <= ROUNDING * rows.total:
        start = all_moved(stage)
        if np.abs(start.f).max() <= rows.ceiling and np.abs(start.g).max() <= columns.ceiling:
            return start
    line = _line(stage)
    ties = Ties(np.empty(min(n, m), np.int64), np.empty(min(n, m), np.int64), np.empty(min(n, m)), np.empty(min(n, m)))
    path, cursor = Path(blank_edges(n + m), np.zeros(n), np.zeros(m)), (0, 0, 0, 0.0, 0.0)
    while cursor[0] < n and cursor[1] < m and not stage.settings.expired():
        cursor = _sweep(line, ties, path, *cursor)
    return Start(path.edges.select(slice(cursor[2])), path.f, path.g, Fit.EVERYTHING)


def _highest(stage: Stage) -> float:
    """Of the costs, roughly."""
    if stage.places:
        return stage.cost.extent().highest or 1.0
    return np.abs(np.nan_to_num(stage.sample_costs(), posinf=0)).max() or 1.0


def _line(stage: Stage) -> Line:
    (n, m), (rows, columns), cost = stage.shape, stage.sides, stage.cost
    sides = Sides(penalty_of(rows), penalty_of(columns), np.empty(0))
    if may_reach_any_ceiling(stage):  # nothing else would keep t finite
        depths = [LARGEST_EXPONENT if side.smooth else -side.floor for side in stage.sides]
        deepest = max((depth for depth in depths if depth < np.inf), default=0.0)
        sides = capped(stage, sides, 2 * _highest(stage) + 2 * deepest)
    plenty = np.inf
    if max(rows.floor, columns.floor) > -np.inf:
        highest = _highest(stage)
        plenty = 1e3 * sum(side.total + len(side.mass) * (1 + highest) / side.gamma for side in stage.sides)
    # With corners on both sides, equal masses tie at every step, and each tie would need a bisection of its own.
    a = read_only(rows.mass if rows.smooth or columns.smooth else rows.mass * UNEVEN)
    b, f, g = read_only(columns.mass), np.empty(n), np.empty(m)
    fill_potentials(sides.rows, a, a, f)
    fill_potentials(sides.columns, b, b, g)
    x: Floats | Ints
    y: Floats | Ints
    if isinstance(cost, LineCost):
        x, y, metric, matrix = cost.x[:, 0], cost.y[:, 0], points_of(cost).metric, np.empty((0, 0))
    else:
        (x, y), metric, matrix = stage.picks or (np.arange(n), np.arange(m)), Metric(False, False, 0.0), cost.dense()
    last_columns, last_rows = last_partners(stage, f, g)
    return Line(
        Side(sides.rows, plenty, x.astype(float), a, f, last_columns),
        Side(sides.columns, plenty, y.astype(float), b, g, last_rows),
        *(metric, read_only(matrix), np.empty(n + m, np.int8)),
    )


@kernel
def _sweep(
    line: Line, ties: Ties, path: Path, i: int, j: int, count: int, low: float, high: float
) -> tuple[int, int, int, float, float]:
    """Add to `count` edges from the cell (i, j) on, for about STEPS steps. [low, high] is a hint for the first t."""
    n, m, work, true = len(line.rows.mass), len(line.columns.mass), 0, wide(1)
    while work < STEPS:
        while i < n and j < m and (line.rows.last[i] < j or line.columns.last[j] < i):
            i, j = (i + 1, j) if line.rows.last[i] < j else (i, j + 1)  # it has no partner left
        if i == n or j == m:
            break
        work += _bisect(line, ties, i, j, low, high)
        guessed = _guess(line, ties, 4 * true)  # a guess that soon goes wrong may still run on and on
        true, false = 1, guessed + 1  # the ties before `true` are true, and so is every tie before a true one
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
    origin, scale = (
        fresh_origin(i, j),
        abs(low) + cost_at(line, i, j) + min(abs(line.rows.cap[i]), abs(line.columns.cap[j])),
    )
    stride, work = max(high - low, 1e-9 * scale, 1e-100), 0
    for direction in (1, -1):  # widen the hint until it brackets the truth
        while stride < 1e300:
            is_high, steps = too_high(line, enter(line, origin, high if direction > 0 else low)[0], True)
            work += steps + 1
            if is_high == (direction > 0):
                break
            low, high = (high, high + stride) if direction > 0 else (low - stride, low)
            stride *= 4

    previous = tried = -1
    guesses, scale = 0, cost_at(line, i, j)
    while True:
        parted, alive = parting(line, origin, low, high)
        length, middle = parted.low.i + parted.low.j - origin.low.i - origin.low.j, (low + high) / 2
        exhausted = not high - low > 4e-16 * (abs(middle) + scale) or guesses > MOST_GUESSES
        if exhausted or length == previous != tried:  # the same cell twice running is worth a test
            t, end = closing(line, origin, length, low, high)
            ties.i[0], ties.j[0], ties.f[0], ties.g[0] = end.i, end.j, end.f, end.g
            side, steps = _test(line, ties, wide(0))
            work, tried = work + steps, length
            if side == 0 or (
                exhausted and not (alive and (length or origin.fresh) and parted.low.spare > parted.high.spare)
            ):
                return work
            if exhausted:
                origin, low, high = parted, -parted.low.spare, -parted.high.spare
                scale, guesses, previous, tried = min(-low, high), 0, -1, -1
                continue
            middle = t if low < t < high else middle
        if not origin.fresh and scale > 0:  # a jump can be huge, and a shot with a huge surplus is long
            middle = min(max(middle, 2 * min(high, -scale)), 2 * max(low, scale))
        for _ in range(4 if length > 100 and origin.fresh else 1):  # in a long tree, a shot costs less than a parting
            is_high, steps = too_high(line, enter(line, origin, middle)[0], True)
            low, high = (low, middle) if is_high else (middle, high)
            work, middle = work + steps, (low + high) / 2
        work, previous, guesses = work + length + 1, length, guesses + 1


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
def _record(line: Line, ties: Ties, k: int, path: Path, count: int, first: int) -> int:
    """Follow the tree that ends at tie k back to its first cell, whose i + j is `first`. Returns the new count."""
    i, j, edges = ties.i[k], ties.j[k], path.edges
    path.f[i], path.g[j], total = ties.f[k], ties.g[k], count + i + j - first + 1
    for e in range(total - 1, count - 1, -1):
        edges.rows[e], edges.columns[e], edges.costs[e] = i, j, cost_at(line, i, j)
        if e > count and line.moves[i + j - 1] == DOWN:
            i -= 1
            path.f[i] = cost_at(line, i, j) - path.g[j]
        elif e > count:
            j -= 1
            path.g[j] = cost_at(line, i, j) - path.f[i]
    return total
