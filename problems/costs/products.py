"""Which column minimises C_ij − g_j for each row, for points with many axes.

A matrix product gives squared distances, but cancels. So it only screens the pairs, with all that it can round taken
off, and those that pass are computed directly. The product may be in single precision, or on a GPU.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs.base import Cost, winners
from problems.costs.distances import Distances
from problems.hardware import IN_USE, side_by_side

ENTRIES = 1 << 21  # of one product, which stays in the cache
ENTRIES_ON_A_DEVICE = 1 << 28
LEAST_HEIGHT = 64  # rows of a product; with fewer, reading the columns' points takes longer than the arithmetic
FEW = 16  # pairs for each row. If more pass, the limits are first lowered to a likely column's.
MANY = 64  # If more than one pair in so many still passes, the screen is too blurred.
LARGEST = 1e30  # A larger term, beside coordinates of size 1, could overflow in single precision.


def by_products(cost: Distances, g: Floats, known: Floats) -> Ints:
    """`known` is an upper bound that the caller has already: a row with no column under it gets −1."""
    (n, m), (device, threads) = cost.shape, IN_USE.get()
    screens: Callable[[type], Screen] = cache(lambda kind: Screen(cost, g, kind, device))
    # On a GPU, the host program may have allowed fewer digits in single precision, but not in double.
    kinds = (np.float32, np.float64) if device == "cpu" else (np.float64,)
    screens(kinds[0])
    height = max(LEAST_HEIGHT, (ENTRIES if device == "cpu" else ENTRIES_ON_A_DEVICE) // m)

    def best_from(first: int) -> Ints:
        rows = np.arange(first, min(n, first + height))
        with np.errstate(all="ignore"):
            for kind in kinds:
                if (best := screens(kind).best_columns(rows, known[rows])) is not None:
                    return best
            return Cost.best_columns(cost.selected(rows, np.arange(m)), g, known[rows])

    return np.concatenate(side_by_side(best_from, range(0, n, height), threads if device == "cpu" else 1))


class Screen:
    """Lower bounds on C_ij − g_j in one precision, and in a unit that makes the coordinates at most 1."""

    def __init__(self, cost: Distances, g: Floats, kind: type, device: str) -> None:
        self.cost, self.g, self.device = cost, g, device
        self.xp: Any = np
        if device != "cpu":
            import torch

            self.xp = torch
        self.kind = kind
        centre = cost.y.mean(axis=0)
        x, y = cost.x - centre, cost.y - centre
        length = max(np.abs(x).max(), np.abs(y).max()) or 1.0
        x, y = x / length, y / length
        self.is_folded = cost.metric == "sqeuclidean"  # then g goes into the product too
        self.unit = length**2 if self.is_folded else length
        epsilon = float(np.finfo(kind).eps)
        self.rounding = rounding = 2 * (len(centre) + 4) * epsilon
        underflow = float(np.finfo(kind).tiny) / epsilon
        with np.errstate(all="ignore"):
            shares = np.maximum(g / self.unit, -LARGEST)
            self.is_sound = bool(shares.max() < LARGEST and self.unit > np.finfo(float).tiny)
            shares += rounding * np.abs(shares) + underflow
            tail = (1 - rounding) * np.square(y).sum(axis=1) - (shares if self.is_folded else underflow)
            self.shares = self._sent(shares)
            self.left = self._sent(np.column_stack([x, (1 - rounding) * np.square(x).sum(axis=1), np.ones(len(x))]))
            self.right = self._sent(np.column_stack([-2 * y, np.ones(len(y)), tail]).T)

    def best_columns(self, rows: Ints, known: Floats) -> Ints | None:
        """Of a run of rows. None if this precision rules out too little."""
        if not self.is_sound:
            return None
        cost, g, bounds = self.cost, self.g, self._bounds(slice(rows[0], rows[-1] + 1))
        likely, limits = np.full(len(rows), -1), known
        if (passed := self._passed(bounds, limits, FEW * len(rows))) is None:
            likely = self._fetched(bounds.argmin(1))
            limits = np.minimum(known, cost.at(rows, likely) - g[likely])
            if (passed := self._passed(bounds, limits, len(rows) * max(FEW, len(g) // MANY))) is None:
                return None
        places, columns = np.divmod(passed, len(g))
        better = winners(places, columns, cost.at(rows[places], columns) - g[columns], limits)
        return np.where((better < 0) & (limits < known), likely, better)

    def _bounds(self, rows: slice) -> Any:
        xp, left = self.xp, self.left[rows]
        bounds = xp.empty((len(left), len(self.g)), dtype=left.dtype, device=self.device)
        xp.matmul(left, self.right, out=bounds)
        if not self.is_folded:
            xp.sqrt(xp.clip(bounds, 0.0, None, out=bounds), out=bounds)
            bounds -= self.shares
        return bounds

    def _passed(self, bounds: Any, limits: Floats, most: int) -> Ints | None:
        """The flat indices of the pairs that may be under their row's limit, or None if they are more than `most`."""
        shares = limits / self.unit
        is_passed = (bounds < self._sent(shares + self.rounding * np.abs(shares))[:, None]).reshape(-1)
        return None if self.xp.count_nonzero(is_passed) > most else self._fetched(self.xp.where(is_passed)[0])

    def _sent(self, values: Floats) -> Any:
        return self.xp.asarray(np.ascontiguousarray(values, self.kind), device=self.device)

    def _fetched(self, indices: Any) -> Ints:
        return np.asarray(indices if self.xp is np else indices.cpu())
