"""The plain method that `forest` falls back on: shortest paths with capacity scaling, for any regularizers.

It follows Edmonds and Karp (1972), and Minoux (1984) for convex penalties. It has no basis and no start, and shares
none of the choices that make `forest` fast. docs/algorithms.md says why it always ends.
"""

import numpy as np

from problems.arrays import Floats
from problems.costs import Cost, PointCost
from problems.regularizers import Capacity, Regularizer
from solvers.adapter import Settings
from solvers.kernels.edges import Edges, merged
from solvers.kernels.graphs import without_cycles
from solvers.oracles import oracle_for
from solvers.rounding import PILED_UP
from solvers.scaling.phases import balanced

LISTED = 16  # new pairs for each row, in one pass of the oracle
ROUGH = 1 / 64  # of the mean mass: the last step, for as long as the list of pairs is far from whole
DEAR = 1e6  # times a row's cheap costs, from which a pair that is not needed would take the potentials' digits

Sides = tuple[Regularizer, Regularizer]


def optimum(sides: Sides, cost: Cost, settings: Settings) -> tuple[Edges, Floats, Floats]:
    """The plan, which is a forest, and both potentials. Raises OutOfTime."""
    n, m = cost.shape
    f, g = _feasible(sides, cost, np.zeros(n), np.zeros(m))
    oracle = oracle_for(cost, settings)
    cheapest = merged((n, m), oracle.search(f, g, LISTED, np.inf).by_row)
    pairs = merged((n, m), cheapest, _pairs_with_a_plan(sides, cost, cheapest))
    for last_step in (ROUGH * (sides[0].total + sides[1].total) / (n + m), 0.0):
        while True:  # each turn but the last lists a new pair
            pairs.flows[:] = 0.0
            plan, f, g = balanced(sides, pairs, *_feasible(sides, cost, f, g), settings, last_step)
            found = oracle.search(f, g, LISTED, np.inf)
            is_violated = found.violation > PILED_UP * (np.abs(f[found.by_column.rows]) + np.abs(g))
            longer = merged((n, m), pairs, found.by_column.select(is_violated))
            if len(longer.rows) == len(pairs.rows):
                break
            pairs = merged((n, m), longer, found.by_row)
    return without_cycles(plan, n, m), f, g


def completed(sides: Sides, cost: Cost, plan: Edges, settings: Settings) -> Edges:
    """The plan with what an exact side lacks, shipped by the first ways that are found, whatever those cost."""
    n, m = cost.shape
    pairs = merged((n, m), plan, _allowed_pairs(cost))
    free = pairs._replace(costs=np.zeros(len(pairs.rows)))
    most = 2 * plan.flows.sum()
    rows, columns = (side if side.ships_all else Capacity(np.minimum(side.room(), most), 1.0) for side in sides)
    plan = without_cycles(balanced((rows, columns), free, np.zeros(n), np.zeros(m), settings)[0], n, m)
    return plan._replace(costs=cost.at(*plan.ends))


def _feasible(sides: Sides, cost: Cost, f: Floats, g: Floats) -> tuple[Floats, Floats]:
    """The rows give way down to their floor, and then the columns."""
    rows, columns = sides
    f = np.maximum(cost.row_minima(g, f), rows.floor)
    return f, np.maximum(cost.column_minima(f, g), columns.floor)


def _allowed_pairs(cost: Cost) -> Edges:
    rows, columns = cost.allowed_pairs() or np.indices(cost.shape).reshape(2, -1)
    return Edges(rows.astype(np.int32), columns.astype(np.int32), cost.at(rows, columns), np.zeros(len(rows)))


def _pairs_with_a_plan(sides: Sides, cost: Cost, cheapest: Edges) -> Edges:
    """A staircase that fills both sides in proportion to their masses, or all pairs if it meets one that is barred."""
    ends = [side.mass[:-1].cumsum() / (side.total or 1.0) for side in sides]
    goes_down = np.argsort(np.concatenate(ends), kind="stable") < len(ends[0])
    rows, columns = (np.append(0, moves.cumsum()).astype(np.int32) for moves in (goes_down, ~goes_down))
    stairs = Edges(rows, columns, cost.at(rows, columns), np.zeros(len(rows)))
    cheap = np.quantile(np.abs(cheapest.costs), 1 / LISTED) if len(cheapest.costs) else 0.0
    return stairs if isinstance(cost, PointCost) or stairs.costs.max() <= DEAR * cheap else _allowed_pairs(cost)
