"""Costs: stored, listed for some pairs only, or computed from two point sets or from points on a line.

This is the judge's arithmetic, so it is plain NumPy and SciPy. The solvers have kernels of their own.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from problems.arrays import Floats, Ints, as_floats, as_points, refuse
from problems.minima import least_keys

METRICS = ("sqeuclidean", "euclidean", "cityblock", "cosine", "haversine")
EARTH_RADIUS = 6371.0088  # km, the mean
BLOCK_ENTRIES = 1 << 16  # a block of this size stays in the processor's cache
LONG_ROW = 512  # NumPy copies rows that are shorter than its buffer, which only pays for those shorter than this


class Extent(NamedTuple):
    """Bounds on the costs of the allowed pairs, and whether any pair is forbidden."""

    lowest: float
    highest: float
    forbids: bool


class Cost(ABC):
    """An n × m cost. `inf` forbids a pair."""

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
        return self.every_pair(g, f)

    def every_pair(self, g: Floats, f: Floats | None) -> Floats:
        """As `row_minima`, by brute force."""
        minima = np.concatenate([(self.block(rows) - g).min(axis=1) for rows in _blocks(*self.shape)])
        return minima if f is None else np.minimum(minima, f)

    def column_minima(self, f: Floats, g: Floats | None = None) -> Floats:
        """min_i (C_ij − f_i) for each column j, or g_j if that is less."""
        return self.transposed().row_minima(f, g)

    def allowed_pairs(self) -> tuple[Ints, Ints] | None:
        """Their rows and columns, or None if all are allowed."""
        return None

    def lowest(self) -> float:
        return float(self.row_minima(np.zeros(self.shape[1])).min())


class StoredCost(Cost):
    form = "stored"

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        self.shape = (matrix.shape[0], matrix.shape[1])

    def block(self, rows: slice | Ints) -> Floats:
        return self.matrix[rows]

    def at(self, rows: Ints, columns: Ints) -> Floats:
        return self.matrix[rows, columns]

    def transposed(self) -> Cost:
        return stored_cost(self.matrix.T)

    def floored(self, floor: float) -> Cost:
        return stored_cost(np.maximum(self.matrix, floor))

    def extent(self) -> Extent:
        highest = self.matrix.max()
        allowed = highest if highest < np.inf else self.matrix.max(where=self.matrix < np.inf, initial=-np.inf)
        return Extent(float(self.matrix.min()), float(allowed), bool(highest == np.inf))

    def allowed_pairs(self) -> tuple[Ints, Ints] | None:
        if self.matrix.max() < np.inf:
            return None
        rows, columns = np.nonzero(self.matrix < np.inf)
        return rows, columns

    def column_minima(self, f: Floats, g: Floats | None = None) -> Floats:
        minima = np.full(self.shape[1], np.inf) if g is None else g.copy()
        with _unbuffered() if len(minima) > LONG_ROW else nullcontext():
            for rows in _blocks(*self.shape):
                np.minimum(minima, np.minimum.reduce(self.matrix[rows] - f[rows, None]), out=minima)
        return minima


class SparseCost(Cost):
    """Only the pairs that are listed are allowed."""

    form = "sparse"

    def __init__(self, pairs: sparse.csr_array) -> None:
        """`pairs` has sorted indices, no repeats and no infinite entries."""
        self.pairs, self.shape = pairs, (pairs.shape[0], pairs.shape[1])

    def block(self, rows: slice | Ints) -> Floats:
        listed = self.pairs[rows].tocoo()
        block = np.full(listed.shape, np.inf)
        block[listed.row, listed.col] = listed.data
        return block

    def at(self, rows: Ints, columns: Ints) -> Floats:
        own_rows, own_columns = self.allowed_pairs()
        keys, wanted = np.append(own_rows * self.shape[1] + own_columns, -1), np.int64(self.shape[1]) * rows + columns
        places = np.searchsorted(keys[:-1], wanted)
        return np.where(keys[places] == wanted, np.append(self.pairs.data, np.inf)[places], np.inf)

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
        (rows, columns), minima = self.allowed_pairs(), np.full(self.shape[0], np.inf) if f is None else f.copy()
        np.minimum.at(minima, rows, self.pairs.data - g[columns])
        return minima

    def column_minima(self, f: Floats, g: Floats | None = None) -> Floats:
        (rows, columns), minima = self.allowed_pairs(), np.full(self.shape[1], np.inf) if g is None else g.copy()
        np.minimum.at(minima, columns, self.pairs.data - f[rows])
        return minima


class PointCost(Cost):
    """With the haversine metric, x and y are on the unit sphere."""

    form = "points"

    def __init__(self, x: Floats, y: Floats, metric: str, floor: float = 0.0) -> None:
        self.x, self.y, self.metric, self.floor = x, y, metric, floor
        self.shape = (len(x), len(y))

    def block(self, rows: slice | Ints) -> Floats:
        costs = self._between(self.x[rows], self.y)
        return np.maximum(costs, self.floor, out=costs) if self.floor else costs

    def at(self, rows: Ints, columns: Ints) -> Floats:
        costs, step = np.empty(len(rows)), max(1, BLOCK_ENTRIES // self.x.shape[1])
        for part in (slice(start, start + step) for start in range(0, len(rows), step)):
            apart = self.x.take(rows[part], axis=0) - self.y.take(columns[part], axis=0)
            costs[part] = (
                np.einsum("ij->i", np.abs(apart)) if self.metric == "cityblock" else np.einsum("ij,ij->i", apart, apart)
            )
        return np.maximum(
            costs if self.metric in ("sqeuclidean", "cityblock") else self.of_distance(np.sqrt(costs)), self.floor
        )

    def of_distance(self, distances: Floats) -> Floats:
        """The cost of a straight-line distance or, with the cityblock metric, of that."""
        if self.metric == "haversine":
            return 2 * EARTH_RADIUS * np.arcsin(np.minimum(distances / 2, 1.0))
        return distances**2 if self.metric == "sqeuclidean" else distances

    def _between(self, x: Floats, y: Floats) -> Floats:
        return self.of_distance(cdist(x, y)) if self.metric == "haversine" else cdist(x, y, self.metric)

    def row_minima(self, g: Floats, f: Floats | None = None) -> Floats:
        return least_keys(self, g, np.full(self.shape[0], np.inf) if f is None else f)

    def transposed(self) -> Cost:
        return type(self)(self.y, self.x, self.metric, self.floor)

    def floored(self, floor: float) -> Cost:
        return type(self)(self.x, self.y, self.metric, floor)

    def selected(self, rows: Ints, columns: Ints) -> "PointCost":
        """The cost between some of the points, in this order."""
        return type(self)(self.x.take(rows, axis=0), self.y.take(columns, axis=0), self.metric, self.floor)

    def extent(self) -> Extent:
        farthest = np.maximum(self.x.max(axis=0) - self.y.min(axis=0), self.y.max(axis=0) - self.x.min(axis=0))
        return Extent(self.floor, max(self.floor, self._between(farthest[None], 0 * farthest[None]).item()), False)


class LineCost(PointCost):
    """A convex function of x − y, for which solvers and the judge have faster ways."""

    form = "line"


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
    if not matrix.min() > -np.inf:
        refuse(
            matrix,
            ~(matrix > -np.inf),
            "cost",
            "a cost is a number, or inf for a forbidden pair (see also Problem.from_sparse)",
        )
    return StoredCost(matrix)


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
    keys = listed.row.astype(np.int64) * listed.shape[1] + listed.col
    order = np.argsort(keys, kind="stable")
    again = keys[order[1:]] == keys[order[:-1]]
    if len(clashes := np.flatnonzero(again & (costs[order[1:]] != costs[order[:-1]]))):
        raise ValueError(f"{name} lists the pair {pair(order[clashes[0]])} more than once, with different costs")
    order = order[np.append(True, ~again)[: len(order)] & (costs[order] < np.inf)]
    starts = np.append(0, np.bincount(listed.row[order], minlength=listed.shape[0]).cumsum())
    pairs = sparse.csr_array((costs[order], listed.col[order], starts), shape=listed.shape)
    pairs.data.flags.writeable = False
    return SparseCost(pairs)


def point_cost(x: Any, y: Any, metric: str) -> PointCost:
    if metric not in METRICS:
        raise ValueError(f"unknown metric {metric!r}; choose from {', '.join(METRICS)}")
    x, y = as_points(x, "x"), as_points(y, "y")
    if x.shape[1] != y.shape[1]:
        raise ValueError(f"mismatched shapes: points of x have {x.shape[1]} coordinates, those of y {y.shape[1]}")
    if metric == "cosine":
        # 1 − cos is half the squared distance on the unit sphere, which does not cancel for near points.
        x, y, metric = _on_sphere(x, "x"), _on_sphere(y, "y"), "sqeuclidean"
    if metric == "haversine":
        x, y = _on_the_globe(x, "x"), _on_the_globe(y, "y")
    if max(np.abs(x).max(), np.abs(y).max()) > 1e150:
        raise ValueError("coordinates beyond 1e150 overflow when squared; rescale the points")
    return (LineCost if x.shape[1] == 1 else PointCost)(x, y, metric)


def _on_sphere(points: Floats, name: str) -> Floats:
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    if not lengths.all():
        raise ValueError(f"{name}[{lengths.argmin()}] is the origin, where the cosine metric is undefined")
    return as_floats(points / (lengths * np.sqrt(2)), name)


def _on_the_globe(points: Floats, name: str) -> Floats:
    if points.shape[1] != 2:
        raise ValueError(
            f"the haversine metric needs a latitude and a longitude, but {name} has {points.shape[1]} coordinates"
        )
    refuse(
        points,
        np.abs(points) > [90, 360],
        name,
        "haversine takes degrees, with the latitude first unless the columns are named",
    )
    latitude, longitude = np.radians(points.T)
    return as_floats(
        np.column_stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]),
        name,
    )


def off_the_globe(points: Floats) -> Floats:
    """Latitudes and longitudes in degrees."""
    x, y, z = points.T
    return np.degrees(np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))


@contextmanager
def _unbuffered() -> Iterator[None]:
    with np.errstate():  # which puts the buffer's size back
        np.setbufsize(LONG_ROW)
        yield


def _blocks(n: int, m: int) -> list[slice]:
    height = max(4, BLOCK_ENTRIES // m)
    return [slice(start, start + height) for start in range(0, n, height)]
