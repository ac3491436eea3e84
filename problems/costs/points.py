"""A cost between two point sets, which picks the shortcut that suits them.

Each shortcut is exact up to rounding for any finite g, and is tested against brute force.
"""

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import grids
from problems.costs.distances import Distances
from problems.costs.products import by_products

WORTH_IT = 1 << 18  # pairs
NARROW = 64  # with a side so small, there is nothing to skip
MANY_AXES = 8  # from which bounding boxes rule out too little


class PointCost(Distances):
    form = "points"

    def row_minima(self, g: Floats, f: Floats | None = None) -> Floats:
        if not self.has_shortcut():
            return super().row_minima(g, f)
        minima = np.full(self.shape[0], np.inf) if f is None else f.copy()
        if self._is_sum_over_few_axes() and (on_a_grid := grids.on_a_grid(self, g)) is not None:
            return np.minimum(minima, on_a_grid)
        best = self.best_columns(g, minima)
        rows = np.flatnonzero(best >= 0)
        minima[rows] = np.minimum(minima[rows], self.at(rows, best[rows]) - g[best[rows]])
        return minima

    def best_columns(self, g: Floats, f: Floats) -> Ints:
        if not self.has_shortcut():
            return super().best_columns(g, f)
        usable = np.flatnonzero(g > -np.inf)
        if len(usable) == len(g):
            return self._by_shortcut(g, f)
        if not len(usable):
            return np.full(len(f), -1)
        best = self.selected(np.arange(len(f)), usable).best_columns(g[usable], f)
        return np.where(best >= 0, usable[best], -1)

    def has_shortcut(self) -> bool:
        n, m = self.shape
        unscreened = self.metric == "cityblock" and self.x.shape[1] >= MANY_AXES
        return n * m >= WORTH_IT and min(n, m) >= NARROW and not unscreened

    def _is_sum_over_few_axes(self) -> bool:
        return 1 < self.x.shape[1] < MANY_AXES and not self.floor and self.metric in ("sqeuclidean", "cityblock")

    def _by_shortcut(self, g: Floats, f: Floats) -> Ints:
        if self.x.shape[1] >= MANY_AXES:
            return by_products(self, g, f)
        from problems.costs.boxes import by_boxes

        return by_boxes(self, g, f)
