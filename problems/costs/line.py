"""A cost between points on a line."""

import numpy as np

from problems.arrays import Floats, Ints, ascending
from problems.costs.points import PointCost
from problems.rounding import FEW_OPERATIONS

NARROW = 4  # columns for each point, in all the rows' windows together, up to which they are simply searched


class LineCost(PointCost):
    """It is convex in x − y. So with both sides sorted, a row's best column never decreases with the row."""

    form = "line"

    def row_minima(self, g: Floats, f: Floats | None = None) -> Floats:
        if not (self.has_shortcut() and g.min() > -np.inf):
            return super().row_minima(g, f)
        rows, _, _, ordered = self._in_order(g)
        minima = np.empty(len(rows))
        minima[rows] = ordered
        return minima if f is None else np.minimum(minima, f, out=minima)

    def _by_shortcut(self, g: Floats, f: Floats) -> Ints:
        rows, columns, places, minima = self._in_order(g)
        best = np.empty(len(f), np.int64)
        best[rows] = np.where(minima < f.take(rows), columns.take(places), -1)
        return best

    def _in_order(self, g: Floats) -> tuple[Ints, Ints, Ints, Floats]:
        """The rows and the columns in order, and for each such row its best column's place and that one's C − g."""
        rows, columns = ascending(self.x[:, 0]), ascending(self.y[:, 0])
        ordered, g = self.selected(rows, columns), g.take(columns)
        return rows, columns, *(ordered._by_crossings(g) or ordered._by_halving(g))

    def _by_crossings(self, g: Floats) -> tuple[Ints, Floats] | None:
        if self.metric != "sqeuclidean" or self.floor:
            return None
        first, last = _windows(self.x[:, 0], self.y[:, 0], g)
        if (last - first).sum() > NARROW * sum(self.shape):
            return None
        return self._best_within(np.arange(len(first)), first, last, g)

    def _by_halving(self, g: Floats) -> tuple[Ints, Floats]:
        """Halve the rows again and again, searching only between the neighbours' best columns: O((n + m) log n)."""
        n = self.shape[0]
        places, minima = np.zeros(n + 2, np.int64), np.empty(n)  # rows are counted from 1; the ends are sentinels
        places[-1] = len(g) - 1
        for step in 2 ** np.arange(n.bit_length())[::-1]:
            ranks = np.arange(step, n + 1, 2 * step)
            first, last = places[ranks - step], places[np.minimum(ranks + step, n + 1)]
            places[ranks], minima[ranks - 1] = self._best_within(ranks - 1, first, last, g)
        return places[1:-1], minima

    def _best_within(self, rows: Ints, first: Ints, last: Ints, g: Floats) -> tuple[Ints, Floats]:
        """Each row's best column from its first to its last, and that one's C − g. Most have only those two."""
        minima, at_last = self.at(rows, first) - g.take(first), self.at(rows, last) - g.take(last)
        places = np.where(at_last < minima, last, first)
        np.minimum(minima, at_last, out=minima)
        if len(wide := np.flatnonzero(last - first > 1)):
            lengths = last[wide] - first[wide] + 1
            starts = np.cumsum(lengths) - lengths
            columns = np.arange(lengths.sum()) + np.repeat(first[wide] - starts, lengths)
            keys = self.at(np.repeat(rows[wide], lengths), columns) - g.take(columns)
            minima[wide] = least = np.minimum.reduceat(keys, starts)
            tied = np.flatnonzero(keys == np.repeat(least, lengths))
            places[wide] = columns[tied[np.searchsorted(tied, starts)]]
        return places, minima


def _windows(x: Floats, y: Floats, g: Floats) -> tuple[Ints, Ints]:
    """For squared distances between sorted points: columns between which each row's best must lie, for any g.

    Column j + 1 beats column j just for the rows right of their crossing. So C − g falls for as long as all crossings
    are left of a row, and rises once all the rest are right of it. Near an optimum the crossings are in order.
    """
    with np.errstate(all="ignore"):
        offsets = np.diff(g)
        offsets /= np.diff(y)
        middles = y[:-1] + y[1:]  # all of these are doubled, and so is x
        crossings = middles - offsets
        doubts = np.abs(middles, out=middles)
        doubts += np.abs(offsets, out=offsets)
        doubts *= FEW_OPERATIONS
        latest = np.maximum.accumulate(np.fmin(crossings + doubts, np.inf, out=offsets))  # NaN stands for anywhere
        crossings -= doubts
        earliest = np.minimum.accumulate(np.fmax(crossings, -np.inf, out=crossings)[::-1])[::-1]
    x = 2 * x
    first, earliest = latest.searchsorted(x), np.append(earliest, np.inf)
    last = first + (earliest.take(first) <= x)  # which is right for most, and quicker than a second search
    wide = np.flatnonzero(earliest.take(last) <= x)
    last[wide] = earliest.searchsorted(x[wide], "right")
    return first, last
