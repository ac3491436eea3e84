"""Some rows and columns of a cost, in any order."""

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import Cost, PointCost, SparseCost, StoredCost
from problems.costs.base import Extent


class Picked(Cost):
    """Of a stored matrix, which is not copied."""

    form = "stored"

    def __init__(self, whole: StoredCost, rows: Ints, columns: Ints) -> None:
        self.whole, self.rows, self.columns = whole, rows, columns
        self.shape = len(rows), len(columns)

    @classmethod
    def of(cls, cost: Cost) -> "Picked":
        if isinstance(cost, Picked):
            return cost
        assert isinstance(cost, StoredCost)
        return cls(cost, np.arange(cost.shape[0]), np.arange(cost.shape[1]))

    def block(self, rows: slice | Ints) -> Floats:
        return self.whole.matrix[self.rows[rows, None], self.columns]

    def at(self, rows: Ints, columns: Ints) -> Floats:
        return self.whole.at(self.rows[rows], self.columns[columns])

    def transposed(self) -> Cost:
        return StoredCost(self.dense()).transposed()

    def floored(self, floor: float) -> Cost:
        return StoredCost(self.dense()).floored(floor)

    def extent(self) -> Extent:
        return self.whole.extent()

    def allowed_pairs(self) -> tuple[Ints, Ints] | None:
        return StoredCost(self.dense()).allowed_pairs()


def selected(cost: Cost, rows: Ints, columns: Ints) -> Cost:
    if isinstance(cost, PointCost):
        return cost.selected(rows, columns)
    if isinstance(cost, SparseCost):
        return SparseCost(cost.pairs[rows][:, columns])
    picked = Picked.of(cost)
    return Picked(picked.whole, picked.rows[rows], picked.columns[columns])
