"""A cost that is listed for some pairs, and forbids the rest."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints
from problems.costs.base import FORBIDDING, Cost, Extent, winners


class SparseCost(Cost):
    """Only the pairs that are listed are allowed."""

    form = "sparse"

    def __init__(self, pairs: sparse.csr_array) -> None:
        """`pairs` has sorted indices, no repeats and no infinite entries."""
        self.pairs = pairs
        self.shape = (pairs.shape[0], pairs.shape[1])

    def block(self, rows: slice | Ints) -> Floats:
        listed = self.pairs[rows].tocoo()
        block = np.full(listed.shape, np.inf)
        block[listed.row, listed.col] = listed.data
        return block

    def at(self, rows: Ints, columns: Ints) -> Floats:
        if not (len(rows) and self.pairs.nnz):
            return np.full(len(rows), np.inf)
        pairs = self.pairs
        # Counted from 1, as SciPy gives 0 for a pair that is not listed.
        numbers = np.arange(1, pairs.nnz + 1, dtype=pairs.indptr.dtype)
        places = sparse.csr_array((numbers, pairs.indices, pairs.indptr), shape=self.shape)[rows, columns]
        return np.where(places > 0, pairs.data.take(places - 1), np.inf)

    def transposed(self) -> Cost:
        return SparseCost(self.pairs.T.tocsr())

    def floored(self, floor: float) -> Cost:
        pairs = self.pairs
        return SparseCost(
            sparse.csr_array((np.maximum(pairs.data, floor), pairs.indices, pairs.indptr), shape=self.shape)
        )

    def extent(self) -> Extent:
        costs = self.pairs.data
        forbids = len(costs) < self.shape[0] * self.shape[1]
        return Extent(float(costs.min(initial=np.inf)), float(costs.max(initial=-np.inf)), forbids)

    def allowed_pairs(self) -> tuple[Ints, Ints]:
        return np.arange(self.shape[0]).repeat(np.diff(self.pairs.indptr)), self.pairs.indices

    def row_minima(self, g: Floats, f: Floats | None = None) -> Floats:
        rows, columns = self.allowed_pairs()
        minima = np.full(self.shape[0], np.inf) if f is None else f.copy()
        np.minimum.at(minima, rows, self.pairs.data - g[columns])
        return minima

    def column_minima(self, f: Floats, g: Floats | None = None) -> Floats:
        pairs = self.pairs
        minima = np.full(self.shape[1], np.inf) if g is None else g.copy()
        np.minimum.at(minima, pairs.indices, pairs.data - f.repeat(np.diff(pairs.indptr)))
        return minima

    def best_columns(self, g: Floats, f: Floats) -> Ints:
        rows, columns = self.allowed_pairs()
        return winners(rows, columns, self.pairs.data - g[columns], f)


def is_tidy(matrix: Any) -> bool:
    """Whether it is just as a SparseCost keeps its pairs."""
    if not (isinstance(matrix, sparse.csr_array | sparse.csr_matrix) and matrix.ndim == 2 and matrix.nnz):
        return False
    return matrix.dtype == np.float64 and matrix.has_canonical_format and np.abs(matrix.data).max() < FORBIDDING


def sparse_cost(
    listed: sparse.coo_array, labels: Sequence[Sequence[Any] | None] = (None, None), name: str = "cost"
) -> SparseCost:
    def pair(k: int) -> str:
        ends = [int(each[k]) for each in listed.coords]
        return " → ".join(repr(own[end] if own else end) for own, end in zip(labels, ends, strict=True))

    if not min(listed.shape):
        raise ValueError(f"{name} is empty")
    if listed.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, but its type is {listed.dtype}")
    costs = listed.data.astype(np.float64)
    if len(bad := np.flatnonzero(~(costs > -np.inf))):
        raise ValueError(
            f"{name} has {costs[bad[0]]:g} for the pair {pair(bad[0])}: a cost is a number, or inf for a forbidden pair"
        )
    pairs = sparse.coo_array((costs, listed.coords), shape=listed.shape).tocsr()
    if pairs.nnz == len(costs) and costs.max(initial=0.0) < FORBIDDING:  # else some were added up, or must go
        pairs.data.flags.writeable = False
        return SparseCost(pairs)
    keys = listed.row.astype(np.int64) * listed.shape[1] + listed.col
    order = np.argsort(keys, kind="stable")
    again = keys[order[1:]] == keys[order[:-1]]
    if len(clashes := np.flatnonzero(again & (costs[order[1:]] != costs[order[:-1]]))):
        raise ValueError(f"{name} lists the pair {pair(order[clashes[0]])} more than once, with different costs")
    order = order[np.append(True, ~again)[: len(order)] & (costs[order] < FORBIDDING)]
    starts = np.append(0, np.bincount(listed.row[order], minlength=listed.shape[0]).cumsum())
    pairs = sparse.csr_array((costs[order], listed.col[order], starts), shape=listed.shape)
    pairs.data.flags.writeable = False
    return SparseCost(pairs)
