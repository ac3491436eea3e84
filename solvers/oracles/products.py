"""The oracle for points with many axes. A matrix product in single precision screens the pairs.

A product cancels, so it only bounds a squared distance from below. The pairs that pass are computed directly.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from problems.arrays import Floats
from problems.costs import PointCost
from problems.jit import kernel
from solvers.adapter import Settings
from solvers.blas import one_blas_thread
from solvers.kernels.lanes import LANES, first_lane, load
from solvers.kernels.points import Points, cost_between, least_costs
from solvers.oracles.boxes import PointOracle, shortlist_near
from solvers.oracles.oracle import padded
from solvers.oracles.shortlist import Search, consider, worth_a_look

BLOCK_ENTRIES = 1 << 21  # of one product, which stays in the cache
UNDERFLOW = 1e-30  # more than single precision can lose among the smallest numbers


def factors_of(cost: PointCost, kind: type, width: int) -> tuple[NDArray[Any], NDArray[Any], float]:
    """Two matrices of this type whose product bounds the squared distances from below, and their unit of length.

    (x, |x|², 1) · (−2y, 1, |y|²) is the squared distance. The squares are shrunk by more than rounding can add.
    """
    (n, m), axes = cost.shape, cost.x.shape[1]
    centre = cost.y.mean(axis=0)
    x, y = cost.x - centre, cost.y - centre
    unit = max(np.abs(x).max(), np.abs(y).max()) or 1.0
    x, y = x / unit, y / unit
    shrink = 1 - 1.5 * (axes + 4) * float(np.finfo(kind).eps)
    left: NDArray[Any] = np.column_stack([x, shrink * np.square(x).sum(axis=1) - UNDERFLOW, np.ones(n)]).astype(kind)
    right = np.zeros((axes + 2, width), kind)
    right[:, :m] = np.column_stack([-2 * y, np.ones(m), shrink * np.square(y).sum(axis=1)]).T
    return left, right, unit


class ProductOracle(PointOracle):
    def __init__(self, cost: PointCost, settings: Settings) -> None:
        super().__init__(cost, settings, cost.shape[1])
        self.left, self.right, self.unit = factors_of(cost, np.float32, padded(cost.shape[1]))

    def scanner(self, g: Floats) -> Callable[[Search, int, int], None]:
        def scan(search: Search, first: int, last: int) -> None:
            height = min(last - first, max(4 * LANES, BLOCK_ENTRIES // len(g)))
            block = np.empty((height, len(g)), np.float32)
            for start in range(first, last, height):
                rows = self.left[start : min(last, start + height)]
                _scan(self.points, np.matmul(rows, self.right, out=block[: len(rows)]), self.unit**2, search, start)

        return scan

    def spread(self, work: Callable[[int, int, int], None]) -> None:
        with one_blas_thread(self.threads > 1):  # each of ours calls it
            super().spread(work)


@kernel
def _scan(points: Points, screen: NDArray[Any], unit: float, search: Search, first: int) -> None:
    width = screen.shape[1]
    for row in range(len(screen)):
        i = first + row
        own = search.f[i]
        if own == -np.inf:
            continue
        shortlist = shortlist_near(points, search, i)
        for start in range(0, width, LANES):
            costs = least_costs(points.metric, load(screen, row * width + start) * unit)
            hits = worth_a_look(search, own, shortlist.limit, start, costs)
            while hits:
                j = start + first_lane(hits)
                hits = hits & (hits - 1)
                shortlist = consider(search, shortlist, i, j, cost_between(points, i, j))
