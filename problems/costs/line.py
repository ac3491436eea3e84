"""A cost between points on a line."""

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs.points import PointCost


class LineCost(PointCost):
    """It is convex in x − y. So with both sides sorted, a row's best column never decreases with the row."""

    form = "line"

    def _by_shortcut(self, g: Floats, f: Floats) -> Ints:
        """Halve the rows again and again, searching only between the neighbours' best columns: O((n + m) log n)."""
        n = len(f)
        row_order, column_order = (np.argsort(points[:, 0], kind="stable") for points in (self.x, self.y))
        # places[r] is for the r-th row counted from 1; the two ends are sentinels.
        places = np.zeros(n + 2, dtype=np.int64)
        places[-1] = len(g) - 1
        best = np.empty(n, np.int64)
        for step in 2 ** np.arange(n.bit_length())[::-1]:
            ranks = np.arange(step, n + 1, 2 * step)
            first = places[ranks - step]
            lengths = places[np.minimum(ranks + step, n + 1)] - first + 1
            starts = np.cumsum(lengths) - lengths
            positions = np.arange(lengths.sum()) + np.repeat(first - starts, lengths)
            rows, columns = row_order[ranks - 1], column_order[positions]
            keys = self.at(np.repeat(rows, lengths), columns) - g[columns]
            minima = np.minimum.reduceat(keys, starts)
            tied = np.flatnonzero(keys == np.repeat(minima, lengths))
            places[ranks] = positions[tied[np.searchsorted(tied, starts)]]
            best[rows] = np.where(minima < f[rows], column_order[places[ranks]], -1)
        return best
