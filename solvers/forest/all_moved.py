"""The staircase of a line on which every node ships just its mass. It steps down or right as the running totals say.

At a tie, where a row and a column run out together, the next potential may lie anywhere between the two that make a
corner tight. It is taken as near to zero as that allows, so a wide gap between two points makes no potential large.
"""

import numpy as np
from numpy.typing import NDArray

from problems.arrays import Floats
from solvers.forest.stage import Stage
from solvers.forest.start import Fit, Start
from solvers.kernels.edges import Edges
from solvers.kernels.jit import inlined, kernel


def all_moved(stage: Stage) -> Start:
    n, m = stage.shape
    totals = np.concatenate([side.mass[:-1].cumsum(dtype=np.longdouble) for side in stage.sides])
    order = np.argsort(totals, kind="stable")
    down, totals = order < n - 1, totals[order]
    rows = np.append(False, down).cumsum(dtype=np.int32)
    columns = np.arange(n + m - 1, dtype=np.int32) - rows
    path = Edges(rows, columns, stage.oracle.costs(rows, columns), np.zeros(len(rows)))

    is_tie, other_corners = np.zeros(len(rows), bool), np.zeros(len(rows))
    is_tie[1:-1] = down[:-1] & ~down[1:] & (totals[:-1] == totals[1:])
    other_corners[is_tie] = stage.oracle.costs(rows[is_tie] - 1, columns[is_tie] + 1)
    f, g = np.empty(n), np.empty(m)
    _descend(path, is_tie, other_corners, f, g)
    return Start(path, f, g, Fit.EVERYTHING)


@kernel
def _descend(path: Edges, is_tie: NDArray[np.bool_], other_corners: Floats, f: Floats, g: Floats) -> None:
    """Fill in the potentials. A tie's edge moves to the corner that is tight or, if neither is, gets a cost of ∞."""
    f[0] = g[0] = _finite(path.costs[0] / 2)
    row = 0
    for e in range(1, len(is_tie)):
        i, j, cost = path.rows[e], path.columns[e], path.costs[e]
        if i == row:
            g[j] = _finite(cost - f[i])
        elif not is_tie[e]:
            f[i] = _finite(cost - g[j])
        else:
            following = path.costs[e + 1]
            low, wanted, high = following - (other_corners[e] - f[row]), following / 2, cost - g[j]
            f[i] = _finite(min(max(wanted, low), high))
            if wanted < low:
                path.rows[e], path.columns[e], path.costs[e] = row, j + 1, other_corners[e]
            elif wanted < high:
                path.costs[e] = np.inf
        row = i


@inlined
def _finite(potential: float) -> float:
    """A matrix that only looks like a line may forbid a pair on the path."""
    return potential if abs(potential) < np.inf else 0.0
