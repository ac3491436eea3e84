"""A cost that is computed from two point sets, pair by pair."""

from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from problems.arrays import Floats, Ints
from problems.costs.base import BLOCK_ENTRIES, Cost, Extent

EARTH_RADIUS = 6371.0088  # km, the mean


class Distances(Cost):
    """With the haversine metric, x and y are on the unit sphere."""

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
            if apart.shape[1] == 1:
                costs[part] = np.abs(apart[:, 0]) if self.metric == "cityblock" else np.square(apart[:, 0])
                continue
            costs[part] = (
                np.einsum("ij->i", np.abs(apart)) if self.metric == "cityblock" else np.einsum("ij,ij->i", apart, apart)
            )
        costs = costs if self.metric in ("sqeuclidean", "cityblock") else self.of_distance(np.sqrt(costs))
        return np.maximum(costs, self.floor, out=costs) if self.floor else costs

    def of_distance(self, distances: Floats) -> Floats:
        """The cost of a straight-line distance or, with the cityblock metric, of that."""
        if self.metric == "haversine":
            return 2 * EARTH_RADIUS * np.arcsin(np.minimum(distances / 2, 1.0))
        return distances**2 if self.metric == "sqeuclidean" else distances

    def _between(self, x: Floats, y: Floats) -> Floats:
        return self.of_distance(cdist(x, y)) if self.metric == "haversine" else cdist(x, y, self.metric)

    def transposed(self) -> Cost:
        return type(self)(self.y, self.x, self.metric, self.floor)

    def floored(self, floor: float) -> Cost:
        return type(self)(self.x, self.y, self.metric, floor)

    def selected(self, rows: Ints, columns: Ints) -> Self:
        """The cost between some of the points, in this order."""
        return type(self)(self.x.take(rows, axis=0), self.y.take(columns, axis=0), self.metric, self.floor)

    def extent(self) -> Extent:
        farthest = np.maximum(self.x.max(axis=0) - self.y.min(axis=0), self.y.max(axis=0) - self.x.min(axis=0))
        return Extent(self.floor, max(self.floor, self._between(farthest[None], 0 * farthest[None]).item()), False)
