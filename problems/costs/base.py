"""What every form of cost can be asked, and the answers by brute force."""

import sys
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints

BLOCK_ENTRIES = 1 << 16  # a block of this size stays in the processor's cache
FORBIDDING = sys.float_info.max  # it is read as inf, which is what it was before np.nan_to_num


class Extent(NamedTuple):
    """Bounds on the costs of the allowed pairs, and whether any pair is forbidden."""

    lowest: float
    highest: float
    forbids: bool


class Cost:
    """An n × m cost. `inf` forbids a pair. It is no ABC, as that would slow down each isinstance."""

    form: str
    shape: tuple[int, int]

    @abstractmethod
    def block(self, rows: slice | Ints) -> Floats:
        """Some whole rows of the matrix."""

    @abstractmethod
    def at(self, rows: Ints, columns: Ints) -> Floats:
        """The costs of the pairs (rows[k], columns[k])."""

    @abstractmethod
    def transposed(self) -> "Cost":
        """The same cost, seen from the columns."""

    @abstractmethod
    def floored(self, floor: float) -> "Cost":
        """max(C, floor)."""

    @abstractmethod
    def extent(self) -> Extent:
        """Found in one pass over what is stored, so for points the bounds are loose."""

    def dense(self) -> Floats:
        """The whole matrix. Do not write to it: it may be the stored one."""
        return self.block(slice(None))

    def row_minima(self, g: Floats, f: Floats | None = None) -> Floats:
        """min_j (C_ij − g_j) for each row i, or f_i if that is less."""
        minima = np.concatenate([(self.block(rows) - g).min(axis=1) for rows in row_blocks(*self.shape)])
        return minima if f is None else np.minimum(minima, f)

    def column_minima(self, f: Floats, g: Floats | None = None) -> Floats:
        """min_i (C_ij − f_i) for each column j, or g_j if that is less."""
        return self.transposed().row_minima(f, g)

    def best_columns(self, g: Floats, f: Floats) -> Ints:
        """For each row i, a column that minimises C_ij − g_j, or −1 if none brings that under f_i."""
        best = np.empty(len(f), np.int64)
        for rows in row_blocks(*self.shape):
            keys = self.block(rows) - g
            columns = keys.argmin(axis=1)
            best[rows] = np.where(keys[np.arange(len(keys)), columns] < f[rows], columns, -1)
        return best

    def allowed_pairs(self) -> tuple[Ints, Ints] | None:
        """Their rows and columns, or None if all are allowed."""
        return None

    def lowest(self) -> float:
        return float(self.row_minima(np.zeros(self.shape[1])).min())


def row_blocks(n: int, m: int) -> list[slice]:
    height = max(4, BLOCK_ENTRIES // m)
    return [slice(start, start + height) for start in range(0, n, height)]


def winners(groups: Ints, entrants: Ints, keys: Floats, limits: Floats) -> Ints:
    """For each group, an entrant with the least key, or −1 if no key is under the group's limit."""
    least = limits.copy()
    np.minimum.at(least, groups, keys)
    won = (keys == least[groups]) & (keys < limits[groups])
    best = np.full(len(limits), -1)
    best[groups[won]] = entrants[won]
    return best
