"""Problems with `exact`, `tv` or `capacity`, for a method that solves balanced transport.

Each side gets a ground node. The ground column takes what a row does not ship, and the ground row
supplies what a column does not receive.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import sparse

from problems import Problem, Solution
from problems.arrays import Floats, Ints
from problems.costs import Cost, SparseCost, StoredCost
from problems.costs.base import Extent
from problems.rounding import ROUNDING
from solvers.outside.forms import selected
from solvers.outside.live import restored

Method: TypeAlias = Callable[[Floats, Floats, Cost], Solution]  # its masses are positive, and its plan may be dense


def solve_by(method: Method, problem: Problem) -> Solution:
    """The method gets equal totals. With `exact` on both sides, the cost keeps its form."""
    rows, columns = problem.sides
    if rows.ships_all and columns.ships_all:
        return on_masses(method, problem.a, problem.b, problem.cost)
    answer = _centred(on_masses(method, problem.a, problem.b, problem.cost)) if _all_moves(problem) else None
    answer = answer or _grounded(method, problem)
    if answer.f is None:
        return answer
    return Solution(answer.plan, np.maximum(answer.f, rows.floor), np.maximum(answer.g, columns.floor))


def on_masses(method: Method, a: Floats, b: Floats, cost: Cost) -> Solution:
    """Run a method on the nodes that have mass."""
    if a.all() and b.all():
        return method(a, b, cost)
    rows, columns = np.flatnonzero(a), np.flatnonzero(b)
    if not (len(rows) and len(columns)):
        return Solution(sparse.csr_array(cost.shape))
    return restored(method(a[rows], b[columns], selected(cost, rows, columns)), rows, columns, cost.shape)


def dearest_route(extent: Extent, shape: tuple[int, int]) -> float:
    """More than any way round a forbidden pair can cost."""
    return 2 * (abs(extent.highest) + min(shape) * (extent.highest - extent.lowest)) or 1.0


def _all_moves(problem: Problem) -> bool:
    """Whether a ground would be idle. Its cost could then be so high that the others drown in rounding."""
    rows, columns = problem.sides
    if not (rows.total and abs(rows.total - columns.total) <= ROUNDING * rows.total):
        return False
    extent = problem.cost.extent()
    return not extent.forbids and min(rows.ceiling, columns.ceiling) >= 2 * max(extent.highest, -extent.lowest)


def _centred(answer: Solution) -> Solution:
    """With potentials as near to zero as a common shift brings them."""
    if answer.f is None:
        return answer
    f, g = (own[own > -np.inf] for own in (answer.f, answer.g))
    shift = (f.max() + f.min() - g.max() - g.min()) / 4
    return Solution(answer.plan, answer.f - shift, answer.g + shift)


def _grounded(method: Method, problem: Problem) -> Solution:
    rows, columns = problem.sides
    n, m = problem.shape
    cost = problem.cost if isinstance(problem.cost, SparseCost) else StoredCost(problem.cost.dense())
    # A node can also be rid of its mass by having its cheapest partner create some.
    via_column = cost.row_minima(np.zeros(m)) - columns.floor
    via_row = cost.column_minima(np.zeros(n)) - rows.floor
    bordered = _bordered(cost, np.minimum(via_column, rows.ceiling), np.minimum(via_row, columns.ceiling))
    spare = max(problem.a.max(), problem.b.max()) or 1.0  # flows from ground to ground, which ties the two's potentials
    a, b = np.append(problem.a, columns.total + spare), np.append(problem.b, rows.total + spare)
    answer = on_masses(method, a, b, bordered)

    plan = sparse.coo_array(answer.plan)
    i, j = plan.row.copy(), plan.col.copy()
    by_row = (j == m) & np.append(via_column < rows.ceiling, False)[i]
    by_column = (i == n) & np.append(via_row < columns.ceiling, False)[j]
    if by_row.any():
        j[by_row] = _cheapest_partners(cost)[i[by_row]]
    if by_column.any():
        i[by_column] = _cheapest_partners(cost.transposed())[j[by_column]]
    real = (i < n) & (j < m)
    plan = sparse.coo_array((plan.data[real], (i[real], j[real])), shape=(n, m))
    if answer.f is None:
        return Solution(plan)
    return Solution(plan, answer.f[:n] + answer.g[m], answer.g[:m] + answer.f[n])


def _bordered(cost: StoredCost | SparseCost, column: Floats, row: Floats) -> Cost:
    """With a last column and a last row, which meet at no cost."""
    if isinstance(cost, StoredCost):
        return StoredCost(np.block([[cost.matrix, column[:, None]], [row, 0.0]]))
    n, m = cost.shape
    i, j = cost.allowed_pairs()
    i, j = np.r_[i, np.arange(n), np.full(m + 1, n)], np.r_[j, np.full(n, m), np.arange(m + 1)]
    costs = np.r_[cost.pairs.data, column, row, 0.0]
    allowed = costs < np.inf
    return SparseCost(sparse.csr_array((costs[allowed], (i[allowed], j[allowed])), shape=(n + 1, m + 1)))


def _cheapest_partners(cost: Cost) -> Ints:
    n, m = cost.shape
    return cost.best_columns(np.zeros(m), np.full(n, np.inf))
