"""The oracle for points with many axes, on one of torch's devices.

The device screens the pairs in blocks of bounded size. Only indices come back, and those pairs are computed directly.
"""

from typing import Any

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import PointCost
from solvers.adapter import Settings
from solvers.devices import torch_device
from solvers.kernels.edges import Edges, Indices, bare_pairs
from solvers.kernels.points import fill_costs, points_of
from solvers.oracles.oracle import Found, Oracle, OutOfTime
from solvers.oracles.products import factors_of
from solvers.rounding import REAL

BLOCK_ENTRIES = 1 << 28  # 1 GB in single precision
LARGEST = 1e30  # of a potential in the screen's unit, so that sums stay within single precision
GROUP = 64  # columns, of which a row first picks its best. Ranking only those is far quicker, and seldom misses one.
MANY_VIOLATED = 32  # pairs for each row of a block, from which only each column's worst is computed


class DeviceOracle(Oracle):
    def __init__(self, cost: PointCost, settings: Settings) -> None:
        self.device = torch_device(settings.device)
        import torch

        self.torch, self.settings, self.shape, self.points = torch, settings, cost.shape, points_of(cost)
        # The host program may have allowed fewer digits in single precision, which would void the screen's bound.
        self.kind = np.float64 if torch.backends.cuda.matmul.fp32_precision == "tf32" else np.float32
        self.group = min(GROUP, max(1, cost.shape[1] // GROUP**2))
        width = -(-cost.shape[1] // self.group) * self.group
        left, right, length = factors_of(cost, self.kind, width)
        self.left, self.right = self._sent(left), self._sent(right)
        self.unit = length if self.points.metric.rooted else length**2

    def costs(self, rows: Indices, columns: Indices) -> Floats:
        costs = np.empty(len(rows))
        fill_costs(self.points, rows, columns, costs)
        return costs

    def search(self, f: Floats, g: Floats, count: int, reach: float = 0.0) -> Found:
        """A row's list has its best column, up to the screen's rounding, and most of the next best."""
        (n, m), width = self.shape, self.right.shape[1]
        limits, shares = (self._sent(self._raised(own)) for own in (f, np.append(g, np.full(width - m, -np.inf))))
        height = min(n, max(1, BLOCK_ENTRIES // width))
        block = self.torch.empty((height, width), dtype=self.left.dtype, device=self.device)
        listed, violation = np.full((n, count), -1, np.int32), np.zeros(m)
        worst = Edges(np.full(m, -1, np.int32), np.arange(m, dtype=np.int32), np.empty(m), np.zeros(m))
        for first in range(0, n, height):
            if first and self.settings.expired():
                raise OutOfTime
            rows = slice(first, min(n, first + height))
            keys = self._keys(rows, shares, block)
            listed[rows, : min(count, width // self.group)], least = self._best_of_rows(keys, count)
            if (suspects := (least < limits[rows]).nonzero()[:, 0]).numel():
                slacks = keys[suspects].sub_(limits[rows][suspects, None])
                self._note_violations(slacks, first + suspects, f, g, worst, violation)
        return Found(self._within(listed, f + reach, g), worst, violation)

    def _within(self, listed: Indices, limits: Floats, g: Floats) -> Edges:
        """The listed pairs, with column −1 for those that are padding or out of reach."""
        rows = np.arange(len(listed), dtype=np.int32).repeat(listed.shape[1])
        columns = listed.ravel().clip(0, len(g) - 1)
        costs = self.costs(rows, columns)
        is_kept = (columns == listed.ravel()) & (costs - g[columns] < limits[rows])
        return bare_pairs(rows, np.where(is_kept, columns, -1), costs)

    def _keys(self, rows: slice, shares: Any, block: Any) -> Any:
        """Lower bounds on C_ij − g_j. A product with `out` is safe from torch's autocast."""
        left, out = self.left[rows], block[: rows.stop - rows.start]
        if self.points.metric.rooted:
            return self.torch.mm(left, self.right, out=out).clamp_(min=0).sqrt_().sub_(shares)
        return self.torch.addmm(-shares, left, self.right, out=out)

    def _best_of_rows(self, keys: Any, count: int) -> tuple[Ints, Any]:
        """And each one's least key. A group takes columns that are far apart, as near ones suit the same rows."""
        groups = keys.shape[1] // self.group
        minima, members = keys.view(len(keys), self.group, groups).min(dim=1)
        least, best = minima.topk(min(count, groups), largest=False)
        return (members.gather(1, best) * groups + best).cpu().numpy(), least[:, 0]

    def _note_violations(self, slacks: Any, rows: Any, f: Floats, g: Floats, worst: Edges, violation: Floats) -> None:
        """If many pairs seem violated, the columns' worst will do, provided that one of them really is."""
        is_suspect = slacks < 0
        if is_suspect.count_nonzero() > MANY_VIOLATED * len(rows):
            least, places = slacks.min(dim=0)
            columns = (least < 0).nonzero()[:, 0]
            if self._noted(rows[places[columns]], columns, f, g, worst, violation):
                return
        step = max(1, BLOCK_ENTRIES // GROUP // slacks.shape[1])
        is_few = is_suspect.count_nonzero() <= BLOCK_ENTRIES // GROUP
        for part in [slice(None)] if is_few else [slice(k, k + step) for k in range(0, len(rows), step)]:
            places, columns = is_suspect[part].nonzero().unbind(1)
            self._noted(rows[part][places], columns, f, g, worst, violation)

    def _noted(self, rows: Any, columns: Any, f: Floats, g: Floats, worst: Edges, violation: Floats) -> bool:
        """Whether any of these pairs is violated beyond rounding."""
        rows, columns = (own.cpu().numpy().astype(np.int32) for own in (rows, columns))
        costs = self.costs(rows, columns)
        excess = f[rows] - (costs - g[columns])
        np.fmax.at(violation, columns, excess)
        is_worst = (excess == violation[columns]) & (excess > 0)
        worst.rows[columns[is_worst]], worst.costs[columns[is_worst]] = rows[is_worst], costs[is_worst]
        return bool((excess > REAL * (np.abs(f[rows]) + np.abs(g[columns]))).any())

    def _raised(self, potentials: Floats) -> Floats:
        """In the screen's unit, and by more than its rounding, so that no violated pair is ruled out."""
        precision = np.finfo(self.kind)
        shares = np.clip(potentials / self.unit, -LARGEST, None)
        raised = shares + 3 * len(self.right) * float(precision.eps) * np.abs(shares) + 1 / LARGEST
        return np.where(potentials > -np.inf, raised, -np.inf)

    def _sent(self, values: np.ndarray) -> Any:
        return self.torch.from_numpy(np.ascontiguousarray(values, self.kind)).to(self.device)
