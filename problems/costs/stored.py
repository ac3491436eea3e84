"""A cost that is stored as a matrix."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints, as_floats, refuse
from problems.costs.base import BLOCK_ENTRIES, FORBIDDING, Cost, Extent, row_blocks

LONG_ROW = 512  # NumPy copies rows that are shorter than its buffer, which only pays for those shorter than this
HUGE = 1e150
UNTHREADED = 8192  # OpenBLAS wakes its threads for a dot product of over 10,000 entries, which is slow on busy cores


class StoredCost(Cost):
    form = "stored"

    def __init__(self, matrix: Floats, came_plain: bool = False) -> None:
        self.matrix = matrix
        self.came_plain = came_plain  # no pair was forbidden then, but the caller may refill the matrix
        self.shape = (matrix.shape[0], matrix.shape[1])

    def block(self, rows: slice | Ints) -> Floats:
        return self.matrix[rows]

    def at(self, rows: Ints, columns: Ints) -> Floats:
        return self.matrix[rows, columns]

    def transposed(self) -> Cost:
        return StoredCost(as_floats(self.matrix.T, "cost", copy=False))

    def floored(self, floor: float) -> Cost:
        return stored_cost(np.maximum(self.matrix, floor))

    def extent(self) -> Extent:
        highest = self.matrix.max()
        allowed = highest if highest < np.inf else self.matrix.max(where=self.matrix < np.inf, initial=-np.inf)
        return Extent(float(self.matrix.min()), float(allowed), bool(highest == np.inf))

    def allowed_pairs(self) -> tuple[Ints, Ints] | None:
        if _is_plain(self.matrix) or self.matrix.max() < np.inf:
            return None
        rows, columns = np.nonzero(self.matrix < np.inf)
        return rows, columns

    def column_minima(self, f: Floats, g: Floats | None = None) -> Floats:
        minima = np.full(self.shape[1], np.inf) if g is None else g.copy()
        if self.matrix.size <= BLOCK_ENTRIES:
            return np.minimum(minima, np.minimum.reduce(self.matrix - f[:, None]), out=minima)
        with _unbuffered() if len(minima) > LONG_ROW else nullcontext():
            for rows in row_blocks(*self.shape):
                np.minimum(minima, np.minimum.reduce(self.matrix[rows] - f[rows, None]), out=minima)
        return minima


def refuse_sparse(values: Any) -> None:
    """A sparse DataFrame says what its missing entries are, but if it says 0, it hardly means that they are free."""
    kinds = list(values.dtypes) if hasattr(values, "columns") and hasattr(values, "dtypes") else []
    if sparse.issparse(values) or any(getattr(kind, "fill_value", np.inf) != np.inf for kind in kinds):
        raise ValueError("cost is sparse: use Problem.from_sparse, for which a missing pair is forbidden and not free")


def stored_cost(values: Any) -> StoredCost:
    refuse_sparse(values)
    matrix = as_floats(values, "cost", copy=False)
    if matrix.ndim != 2:
        raise ValueError(f"cost must be a matrix, but its shape is {matrix.shape}")
    if _is_plain(matrix):
        return StoredCost(matrix, came_plain=True)
    if not matrix.min() > -np.inf:
        rule = "a cost is a number, or inf for a forbidden pair (see also Problem.from_sparse)"
        refuse(matrix, ~(matrix > -np.inf), "cost", rule)
    if any(FORBIDDING in matrix[rows] for rows in row_blocks(*matrix.shape)):
        matrix = as_floats(np.where(matrix == FORBIDDING, np.inf, matrix), "cost", copy=False)
    return StoredCost(matrix)


def _is_plain(matrix: Floats) -> bool:
    """Whether no entry is NaN, infinite or huge. The sum of the squares tells in one pass."""
    if matrix.size <= UNTHREADED:
        return bool(np.vdot(matrix, matrix) < np.inf)
    if matrix.size <= BLOCK_ENTRIES:  # two passes in the cache take less time than setting up what follows
        return bool(-HUGE < np.minimum.reduce(matrix, None) <= np.maximum.reduce(matrix, None) < HUGE)
    entries, spare = matrix.ravel(), matrix.size % UNTHREADED
    first, pieces = entries[:spare], entries[spare:].reshape(-1, UNTHREADED)
    with np.errstate(all="ignore"):
        return bool(np.vdot(first, first) + np.add.reduce(np.vecdot(pieces, pieces)) < np.inf)


@contextmanager
def _unbuffered() -> Iterator[None]:
    with np.errstate():  # which puts the buffer's size back
        np.setbufsize(LONG_ROW)
        yield
