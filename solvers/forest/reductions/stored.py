"""Few points, or those with very many axes, get their matrix, so that each cost is computed once."""

import numpy as np

from problems.arrays import Floats
from problems.costs import PointCost, StoredCost
from solvers.forest import tuning
from solvers.forest.reductions.reduction import Reduction
from solvers.forest.stage import Stage
from solvers.rounding import CANCELLED
from solvers.small import paths


class MatrixStored(Reduction):
    name = "matrix stored"

    def __init__(self, whole: Stage, matrix: Floats) -> None:
        self.stage = Stage(whole.sides, StoredCost(matrix), whole.run)

    @classmethod
    def of(cls, whole: Stage) -> Reduction | None:
        n, m = whole.shape
        cost = whole.cost
        if not isinstance(cost, PointCost) or cost.form == "line":
            return None
        if whole.is_linear and n * m <= paths.MOST_PAIRS:  # for the shortest paths
            return cls(whole, cost.dense())
        if cost.x.shape[1] < tuning.STORED_FROM_AXES or n * m > tuning.MOST_STORED:
            return None
        matrix = cost.dense() if cost.metric == "cityblock" else _by_a_product(cost)
        return None if matrix is None else cls(whole, matrix)


def _by_a_product(cost: PointCost) -> Floats | None:
    """Where the product cancels, costs are computed directly. None if that is so for many."""
    centre = cost.y.mean(axis=0)
    x, y = cost.x - centre, cost.y - centre
    lengths = np.einsum("ij,ij->i", x, x), np.einsum("ij,ij->i", y, y)
    y *= -2
    matrix = x @ y.T
    matrix += lengths[0][:, None]
    matrix += lengths[1]
    rows, columns = np.divmod(np.flatnonzero(matrix < 2 / CANCELLED * lengths[0][:, None]), len(y))
    if len(rows) > matrix.size // 100:
        return None
    if cost.metric != "sqeuclidean":
        np.sqrt(matrix, out=matrix)
    matrix[rows, columns] = cost.at(rows, columns)
    return np.maximum(matrix, cost.floor, out=matrix) if cost.floor else matrix
