"""The oracle for a sparse cost, which looks at each pair that is listed."""

from collections.abc import Callable
from functools import partial

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import SparseCost
from problems.jit import kernel, read_only, wide
from solvers.adapter import Settings
from solvers.kernels.edges import Indices
from solvers.oracles.oracle import ScanningOracle
from solvers.oracles.shortlist import Search, Shortlist, consider

PAIR_WORK = 10


class ListOracle(ScanningOracle):
    def __init__(self, cost: SparseCost, settings: Settings) -> None:
        pairs = cost.pairs
        work = PAIR_WORK * (1 + cost.pairs.nnz // cost.shape[0])
        super().__init__(cost.shape, settings, work, work)
        self.cost = cost
        self.pairs = (pairs.indptr.astype(np.int64), pairs.indices.astype(np.int32), read_only(pairs.data))

    def scanner(self, g: Floats) -> Callable[[Search, int, int], None]:
        return partial(_scan, *self.pairs)

    def costs(self, rows: Indices, columns: Indices) -> Floats:
        return self.cost.at(rows, columns)


@kernel
def _scan(starts: Ints, columns: Indices, costs: Floats, search: Search, first: int, last: int) -> None:
    for i in range(first, last):
        shortlist = Shortlist(search.f[i] + search.reach, wide(0), wide(0))
        for k in range(starts[i], starts[i + 1] if search.f[i] > -np.inf else 0):
            shortlist = consider(search, shortlist, i, wide(columns[k]), costs[k])
