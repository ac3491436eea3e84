"""A cost in the form that a library is best at."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints
from problems.costs import Cost, PointCost, SparseCost, StoredCost

SAMPLED_ROWS = 32


def best_form(cost: Cost, listed_up_to: float) -> StoredCost | SparseCost:
    """A list of the allowed pairs if they are at most this share of all pairs, and otherwise a matrix."""
    n, m = cost.shape
    if isinstance(cost, SparseCost):
        return cost if cost.pairs.nnz <= listed_up_to * n * m else StoredCost(cost.dense())
    matrix = cost.dense()
    allowed = np.mean(matrix[:: 1 + n // SAMPLED_ROWS] < np.inf)  # a sample spares the usual matrix a whole pass
    return listed(matrix) if allowed <= listed_up_to else StoredCost(matrix)


def listed(matrix: Floats) -> SparseCost:
    """The pairs that a matrix allows."""
    n, m = matrix.shape
    places = np.flatnonzero(matrix < np.inf)
    starts = np.searchsorted(places, m * np.arange(n + 1))
    return SparseCost(sparse.csr_array((matrix.take(places), places % m, starts), shape=(n, m)))


def changed(cost: StoredCost | SparseCost, change: Callable[[Floats], Floats]) -> StoredCost | SparseCost:
    """The same pairs in the same form, at other costs."""
    if isinstance(cost, StoredCost):
        return StoredCost(change(cost.matrix))
    pairs = cost.pairs
    return SparseCost(sparse.csr_array((change(pairs.data), pairs.indices, pairs.indptr), shape=cost.shape))


def selected(cost: Cost, rows: Ints, columns: Ints) -> Cost:
    """The cost between some of the nodes, given in rising order, in the same form."""
    if isinstance(cost, PointCost):
        return cost.selected(rows, columns)
    if isinstance(cost, SparseCost):
        return SparseCost(cost.pairs[rows][:, columns])
    return StoredCost(cost.block(rows).take(columns, axis=1))
