"""The fast path for a line: find the optimal staircase in one sweep, and plant it as the starting forest.

A tree ends at a tie, where a row and a column run out together. It is a true one if the trajectory that goes down
from it is too high and the one that goes right is too low; what remains is then a problem of its own. Bisection finds
one tree at the price of many long shots, so between bisections we guess whole runs of trees and test only a few ties.
"""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import LineCost
from solvers.adapter import Settings
from solvers.forest.shooting import DOWN, Line, Side, closing, cost_at, parting, shoot, too_high
from solvers.forest.trees import Forest, link, potentials
from solvers.kernels.edges import Indices
from solvers.kernels.jit import inlined, inner, kernel, wide
from solvers.kernels.line import Metric, line_cost, metric_of
from solvers.kernels.scalars import MOST_GUESSES

STEPS = 1 << 25  # between two chances for Ctrl-C and the time limit


class Ties(NamedTuple):
    i: Ints
    j: Ints
    f: Floats
    g: Floats


def plant_staircase(forest: Forest, cost: LineCost, settings: Settings) -> None:
    """`forest` is empty, and the points are sorted. The trees are left unsettled."""
    (n, m), metric, (f, g) = cost.shape, metric_of(cost), potentials(forest)
    x, y = cost.x[:, 0].copy(), cost.y[:, 0].copy()
    rows = Side(forest.row_kind, x, forest.mass[:n], f, _last_partners(metric, x, f, y, g))
    columns = Side(forest.column_kind, y, forest.mass[n:], g, _last_partners(metric, y, g, x, f))
    line = Line(rows, columns, metric, 1 / forest.gamma, np.empty(n + m, np.int8))
    ties = Ties(np.empty(min(n, m), np.int64), np.empty(min(n, m), np.int64), np.empty(min(n, m)), np.empty(min(n, m)))
    i, j, low, high = 0, 0, 0.0, 0.0
    while i < n and j < m and not settings.expired():
        i, j, low, high = _sweep(line, ties, forest, i, j, low, high)


def _last_partners(metric: Metric, points: Floats, caps: Floats, others: Floats, other_caps: Floats) -> Indices:
    leaves = 1 << (len(others) - 1).bit_length()
    highest, last = np.full(2 * leaves, -np.inf), np.empty(len(points), np.int32)
    highest[leaves : leaves + len(others)] = other_caps
    _find_last_partners(metric, points, caps, others, highest, last)
    return last


@kernel
def _find_last_partners(metric: Metric, x: Floats, caps: Floats, y: Floats, highest: Floats, last: Indices) -> None:
    """For each i, the last j with C_ij < caps_i + caps_j, by a search from the right in a binary tree of maxima."""
    leaves = len(highest) // 2
    for node in range(leaves - 1, 0, -1):
        highest[node] = max(highest[2 * node], highest[2 * node + 1])
    for i in range(len(x)):
        node, width, last[i] = 1, leaves, -1
        while node:
            first = min(node * width - leaves, len(y) - 1)
            distance = max(y[first] - x[i], x[i] - y[min(first + width, len(y)) - 1], 0.0)
            if line_cost(metric, distance) >= caps[i] + highest[node]:
                while node % 2 == 0:
                    node, width = node // 2, width * 2
                node -= 1
            elif width > 1:
                node, width = 2 * node + 1, width // 2
            else:
                last[i] = first
                break


@kernel
def _sweep(
    line: Line, ties: Ties, forest: Forest, i: int, j: int, low: float, high: float
) -> tuple[int, int, float, float]:
    """Plant trees from the cell (i, j) on, for about STEPS steps. [low, high] is a hint for the first potential."""
    n, m, work = len(line.rows.mass), len(line.columns.mass), 0
    while work < STEPS:
        while i < n and j < m and (line.rows.last[i] < j or line.columns.last[j] < i):
            i, j = (i + 1, j) if line.rows.last[i] < j else (i, j + 1)  # it has no partner left
        if i == n or j == m:
            break
        work += _bisect(line, ties, i, j, low, high)
        guessed = _guess(line, ties)
        true, false = 1, guessed + 1  # the ties before `true` are true, and so is every tie before a true one
        while false - true > 1:
            middle = (true + false) // 2
            side, steps = _test(line, ties, middle - 1)
            true, false, work = (middle, false, work + steps) if side == 0 else (true, middle, work + steps)
        for k in range(true):
            _plant(line, forest, i, j, ties.i[k], ties.j[k])
            i, j = ties.i[k] + 1, ties.j[k] + 1
        if i < n and j < m:
            low, high = _window(line, ties, true - 1)
    return i, j, low, high


@inlined
def _window(line: Line, ties: Ties, k: int) -> tuple[float, float]:
    """The first potentials of the next tree that violate neither corner of tie k."""
    i, j = ties.i[k], ties.j[k]
    low = cost_at(line, i + 1, j + 1) - (cost_at(line, i, j + 1) - ties.f[k])
    return low, max(low, cost_at(line, i + 1, j) - ties.g[k])


@inner
def _test(line: Line, ties: Ties, k: int) -> tuple[int, int]:
    """0 if tie k is true, +1 if it is too high and −1 if it is too low; and the steps taken."""
    i, j = ties.i[k], ties.j[k]
    steps = 0
    for down in (True, False):
        high, taken = too_high(line, i, j, ties.f[k], ties.g[k], 0.0, down)
        steps += taken
        if high != down:
            return 1 if high else -1, steps
    return 0, steps


@inner
def _bisect(line: Line, ties: Ties, i: int, j: int, low: float, high: float) -> int:
    """Find the tree that starts at (i, j), and make its end tie 0. Returns the steps taken."""
    scale = abs(low) + cost_at(line, i, j) + line.rows.mass[i] / line.per_gamma
    stride, work = max(high - low, 1e-9 * scale, 1e-100), 0
    for direction in (1, -1):  # widen the hint until it brackets the truth
        while stride < 1e300:
            is_high, steps = shoot(line, i, j, high if direction > 0 else low)
            work += steps + 1
            if is_high == (direction > 0):
                break
            low, high = (high, high + stride) if direction > 0 else (low - stride, low)
            stride *= 4

    previous = tried = -1
    for _ in range(MOST_GUESSES):
        ties.i[0], ties.j[0] = parting(line, i, j, low, high)[:2]
        length, middle = ties.i[0] + ties.j[0] - i - j, (low + high) / 2
        exhausted = not high - low > 4e-16 * (abs(middle) + cost_at(line, i, j))
        if exhausted or length == previous != tried:  # the same cell twice running is worth a test
            t, ties.f[0], ties.g[0] = closing(line, i, j, length, low, high)
            side, steps = _test(line, ties, wide(0))
            work, tried = work + steps, length
            if exhausted or side == 0:
                break
            low, high = (low, t) if side > 0 else (t, high)
            middle = (low + high) / 2
        is_high, steps = shoot(line, i, j, middle)
        low, high = (low, middle) if is_high else (middle, high)
        work, previous = work + steps + length + 1, length
    return work


@inner
def _guess(line: Line, ties: Ties) -> int:
    """After tie 0, end each tree at the first tie that its window allows, until that fails. Returns the count."""
    count = wide(1)
    while True:
        i, j = ties.i[count - 1] + 1, ties.j[count - 1] + 1
        if i == len(line.rows.mass) or j == len(line.columns.mass):
            return count
        low, high = _window(line, ties, count - 1)
        end_i, end_j, parted = parting(line, i, j, low, high)
        if not parted:
            return count
        _, ties.f[count], ties.g[count] = closing(line, i, j, end_i + end_j - i - j, low, high)
        ties.i[count], ties.j[count] = end_i, end_j
        count += 1


@inner
def _plant(line: Line, forest: Forest, i: int, j: int, end_i: int, end_j: int) -> None:
    """Each move hangs a node on the latest one of the other side, so the staircase's order is a preorder."""
    root, last, node, parent = i, i, forest.n + j, i
    while True:
        forest.parent[node], forest.cost[node] = parent, cost_at(line, i, j)
        link(forest, last, node)
        last = node
        if i + j == end_i + end_j:
            break
        i, j = (i + 1, j) if line.moves[i + j] == DOWN else (i, j + 1)
        node, parent = (i, forest.n + j) if line.moves[i + j - 1] == DOWN else (forest.n + j, i)
    link(forest, last, root)
    while last != root:
        forest.size[forest.parent[last]] += forest.size[last]
        last = forest.preceding[last]
    forest.unsettled[root] = 1
