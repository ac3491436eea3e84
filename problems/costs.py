"""Costs: stored, computed from two point sets, or computed from points on a line.

This is the judge's arithmetic, so it is plain NumPy and SciPy. The solvers have kernels of their own.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from problems.arrays import Floats, Ints, as_floats, as_points, refuse

METRICS = ("sqeuclidean", "euclidean", "cityblock", "cosine")
BLOCK_ENTRIES = 1 << 16  # a block of this size stays in the processor's cache


class Cost(ABC):
    """An n × m cost. `inf` forbids a pair."""

    form: str
    shape: tuple[int, int]

    @abstractmethod
    def block(self, rows: slice) -> Floats:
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

    def dense(self) -> Floats:
        """The whole matrix. Do not write to it: it may be the stored one."""
        return self.block(slice(None))

    def row_minima(self, g: Floats) -> Floats:
        """min_j (C_ij − g_j) for each row i."""
        return np.concatenate([(self.block(rows) - g).min(axis=1) for rows in _blocks(*self.shape)])

    def column_minima(self, f: Floats) -> Floats:
        """min_i (C_ij − f_i) for each column j."""
        return self.transposed().row_minima(f)

    def lowest(self) -> float:
        return float(self.row_minima(np.zeros(self.shape[1])).min())


class StoredCost(Cost):
    form = "stored"

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        self.shape = (matrix.shape[0], matrix.shape[1])

    def block(self, rows: slice) -> Floats:
        return self.matrix[rows]

    def at(self, rows: Ints, columns: Ints) -> Floats:
        return self.matrix[rows, columns]

    def transposed(self) -> Cost:
        return stored_cost(self.matrix.T)

    def floored(self, floor: float) -> Cost:
        return stored_cost(np.maximum(self.matrix, floor))

    def column_minima(self, f: Floats) -> Floats:
        minima = np.full(self.shape[1], np.inf)
        for rows in _blocks(*self.shape):
            np.minimum(minima, (self.matrix[rows] - f[rows, None]).min(axis=0), out=minima)
        return minima


class PointCost(Cost):
    form = "points"

    def __init__(self, x: Floats, y: Floats, metric: str, floor: float = 0.0) -> None:
        self.x, self.y, self.metric, self.floor = x, y, metric, floor
        self.shape = (len(x), len(y))

    def block(self, rows: slice) -> Floats:
        costs = cdist(self.x[rows], self.y, self.metric)
        return np.maximum(costs, self.floor, out=costs) if self.floor else costs

    def at(self, rows: Ints, columns: Ints) -> Floats:
        costs = np.zeros(len(rows))
        for axis in range(self.x.shape[1]):
            difference = self.x[rows, axis] - self.y[columns, axis]
            costs += np.abs(difference) if self.metric == "cityblock" else difference**2
        return np.maximum(np.sqrt(costs) if self.metric == "euclidean" else costs, self.floor)

    def transposed(self) -> Cost:
        return type(self)(self.y, self.x, self.metric, self.floor)

    def floored(self, floor: float) -> Cost:
        return type(self)(self.x, self.y, self.metric, floor)


class LineCost(PointCost):
    """A convex function of x − y. With both sides sorted, a row's best column never decreases with the row."""

    form = "line"

    def row_minima(self, g: Floats) -> Floats:
        """Halve the rows again and again, searching only between the neighbours' best columns: O((n + m) log n)."""
        n = self.shape[0]
        minima = np.full(n, np.inf)
        usable = np.flatnonzero(g > -np.inf)
        if usable.size == 0:
            return minima
        row_order = np.argsort(self.x[:, 0], kind="stable")
        column_order = usable[np.argsort(self.y[usable, 0], kind="stable")]
        # best[r] belongs to the r-th row counted from 1; the two ends are sentinels.
        best = np.zeros(n + 2, dtype=np.int64)
        best[-1] = len(column_order) - 1
        for step in 2 ** np.arange(n.bit_length())[::-1]:
            ranks = np.arange(step, n + 1, 2 * step)
            first = best[ranks - step]
            lengths = best[np.minimum(ranks + step, n + 1)] - first + 1
            starts = np.cumsum(lengths) - lengths
            positions = np.arange(lengths.sum()) + np.repeat(first - starts, lengths)
            rows, columns = row_order[ranks - 1], column_order[positions]
            values = self.at(np.repeat(rows, lengths), columns) - g[columns]
            minima[rows] = np.minimum.reduceat(values, starts)
            winners = np.flatnonzero(values == np.repeat(minima[rows], lengths))
            best[ranks] = positions[winners[np.searchsorted(winners, starts)]]
        return minima


def stored_cost(values: Any) -> StoredCost:
    matrix = as_floats(values, "cost", copy=False)
    if matrix.ndim != 2:
        raise ValueError(f"cost must be a matrix, but its shape is {matrix.shape}")
    if not matrix.min() > -np.inf:
        refuse(matrix, ~(matrix > -np.inf), "cost", "a cost is a number, or inf for a forbidden pair")
    return StoredCost(matrix)


def point_cost(x: Any, y: Any, metric: str) -> PointCost:
    if metric not in METRICS:
        raise ValueError(f"unknown metric {metric!r}; choose from {', '.join(METRICS)}")
    x, y = as_points(x, "x"), as_points(y, "y")
    if x.shape[1] != y.shape[1]:
        raise ValueError(f"mismatched shapes: points of x have {x.shape[1]} coordinates, those of y {y.shape[1]}")
    if metric == "cosine":
        # 1 − cos is half the squared distance on the unit sphere, which does not cancel for near points.
        x, y, metric = _on_sphere(x, "x"), _on_sphere(y, "y"), "sqeuclidean"
    if max(np.abs(x).max(), np.abs(y).max()) > 1e150:
        raise ValueError("coordinates beyond 1e150 overflow when squared; rescale the points")
    return (LineCost if x.shape[1] == 1 else PointCost)(x, y, metric)


def _on_sphere(points: Floats, name: str) -> Floats:
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    if not lengths.all():
        raise ValueError(f"{name}[{lengths.argmin()}] is the origin, where the cosine metric is undefined")
    return as_floats(points / (lengths * np.sqrt(2)), name)


def _blocks(n: int, m: int) -> list[slice]:
    height = max(4, BLOCK_ENTRIES // m)
    return [slice(start, start + height) for start in range(0, n, height)]
