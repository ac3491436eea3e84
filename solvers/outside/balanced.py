"""Exact and total-variation problems for a solver of balanced transport.

Total variation gets a ground node on each side. The ground column takes what a row does not ship, and the ground row
supplies what a column does not receive.
"""

from collections.abc import Callable

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats
from problems.regularizers import ROUNDING

Emd = Callable[[Floats, Floats, Floats], tuple[Floats, Floats, Floats]]  # (a, b, cost) to (plan, f, g)


def solve_by(emd: Emd, problem: Problem) -> Solution:
    (rows, columns), extent, cost = problem.sides, problem.cost.extent(), problem.cost.dense()
    # More than any way round a forbidden pair can cost.
    dear = 2 * (abs(extent.highest) + min(problem.shape) * (extent.highest - extent.lowest)) + 1
    dear += 2 * sum(side.ceiling for side in problem.sides if side.ceiling < np.inf)
    dear = dear if dear < np.inf else 1.0
    cost = np.minimum(cost, dear) if extent.forbids else cost
    totals = problem.a.sum(), problem.b.sum()
    even = abs(totals[0] - totals[1]) <= ROUNDING * totals[0]
    idle_ground = min(rows.ceiling, columns.ceiling) >= (
        dear if extent.forbids else 2 * max(extent.highest, -extent.lowest)
    )
    if even and totals[0] and idle_ground:
        plan, f, g = emd(problem.a.copy(), problem.b.copy(), cost)
        shift = (f.max() + f.min() - g.max() - g.min()) / 4
        return Solution(plan, f - shift, g + shift)

    # A node can also be rid of its mass by having its cheapest partner create some.
    (n, m), partners = problem.shape, (cost.argmin(axis=1), cost.argmin(axis=0))
    creating = cost.min(axis=1) - columns.floor, cost.min(axis=0) - rows.floor
    grounded = np.block(
        [[cost, np.minimum(creating[0], rows.ceiling)[:, None]], [np.minimum(creating[1], columns.ceiling), 0.0]]
    )
    spare = sum(totals) or 1.0  # flows from ground to ground, which ties the two's potentials
    plan, f, g = emd(np.append(problem.a, totals[1] + spare), np.append(problem.b, totals[0] + spare), grounded)
    plan[np.arange(n), partners[0]] += plan[:n, m] * (creating[0] < rows.ceiling)
    plan[partners[1], np.arange(m)] += plan[n, :m] * (creating[1] < columns.ceiling)
    return Solution(plan[:n, :m], np.maximum(f[:n] + g[m], rows.floor), np.maximum(g[:m] + f[n], columns.floor))
