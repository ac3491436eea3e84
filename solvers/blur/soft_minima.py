"""The oracle of Sinkhorn's method: −ε log Σ_j b_j exp((g_j − C_ij)/ε), for each row i."""

import numpy as np
from scipy import sparse

from problems.arrays import Floats
from problems.costs import Cost, SparseCost
from problems.costs.base import row_blocks
from solvers.rounding import SQUARABLE

MOST_PAIRS = 1 << 26  # that are kept; beyond this, each call computes them anew
DRIFT = 100  # in units of ε
FLOOR = -500  # a lower exponent stays negligible through any drift, and subnormal numbers would be slow


class SoftMinima:
    """A call is one product with a kernel that has absorbed some earlier g, and is made anew once g has drifted.

    The largest entry in each of its rows is 1, so no ε is too small (Schmitzer, 2019).
    """

    def __init__(self, cost: Cost, masses: Floats) -> None:
        self.cost, self.logs = cost, np.log(masses)
        self.is_kept = isinstance(cost, SparseCost) or cost.shape[0] * cost.shape[1] <= MOST_PAIRS
        self.blur, self.absorbed = 0.0, self.logs

    def __call__(self, g: Floats, blur: float) -> Floats:
        """A row without a partner gets a huge number in place of infinity."""
        g = g + blur * self.logs
        if not self.is_kept:
            blocks = (_kernel(self.cost.block(rows) - g, blur) for rows in row_blocks(*self.cost.shape))
            found = np.concatenate([minima - blur * np.log(kernel.sum(axis=1)) for minima, kernel in blocks])
            return np.fmin(found, SQUARABLE)
        if blur != self.blur or np.abs(g - self.absorbed).max() > DRIFT * blur:
            self._absorb(g, blur)
        return np.fmin(self.minima - blur * np.log(self.kernel @ np.exp((g - self.absorbed) / blur)), SQUARABLE)

    def _absorb(self, g: Floats, blur: float) -> None:
        cost, self.absorbed, self.blur = self.cost, g, blur
        if isinstance(cost, SparseCost):
            (i, j), self.minima = cost.allowed_pairs(), cost.row_minima(g)
            entries = np.exp(np.maximum((self.minima[i] - (cost.pairs.data - g[j])) / blur, FLOOR))
            self.kernel = sparse.csr_array((entries, j, cost.pairs.indptr), shape=cost.shape)
            return
        if not hasattr(self, "kernel"):
            self.minima, self.kernel = np.empty(cost.shape[0]), np.empty(cost.shape)
        for rows in row_blocks(*cost.shape):
            self.minima[rows] = _kernel(np.subtract(cost.block(rows), g, out=self.kernel[rows]), blur)[0]


def _kernel(slacks: Floats, blur: float) -> tuple[Floats, Floats]:
    """Each row's least slack, and the kernel, which takes the place of the slacks."""
    minima = slacks.min(axis=1)
    slacks -= minima[:, None]
    slacks *= -1 / blur
    return minima, np.exp(np.maximum(slacks, FLOOR, out=slacks), out=slacks)
