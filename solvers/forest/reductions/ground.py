"""Where nodes may drop mass at a fixed price, as with `tv` and `capacity`, ground nodes take it, and all is balanced.

A pivot can then pass a surplus from tree to tree, which otherwise takes a settling for each step. The last column takes
what the rows drop. Each ground row, after the real ones, fills up a few columns and sends the rest to the last.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from problems.arrays import Floats
from problems.regularizers import Exact
from solvers.forest import tuning
from solvers.forest.reductions.reduction import Reduction
from solvers.forest.stage import Answer, Stage
from solvers.kernels.edges import Edges, Indices, joined
from solvers.oracles.oracle import Found, Oracle

DROPPED = 1e-9  # of a node's mass; less may be a start's rounding


class Grounded(Reduction):
    def __init__(self, whole: Stage) -> None:
        self.whole = whole
        (n, m), (rows, columns) = whole.shape, whole.sides
        self.a, self.b = rows.mass, columns.mass
        self.price = max(side.ceiling for side in whole.sides if side.ceiling < np.inf)
        groups = np.arange(0, m * (columns.ceiling < np.inf), tuning.GROUND_GROUP)
        # With mass to spare, each ground row keeps a flow to the last column, which ties their potentials together.
        grounds = np.add.reduceat(self.b, groups) + (self.b.mean() or 1.0)
        a = np.concatenate([self.a, grounds])
        b = np.append(self.b, max(0.0, a.sum() - self.b.sum()))

        links = _pairs(n + np.arange(len(groups)), m, 0.0)
        drops = _pairs(np.arange(n * (rows.ceiling < np.inf)), m, rows.ceiling)
        filled = np.arange(m * (columns.ceiling < np.inf))
        fills = _pairs(n + filled // tuning.GROUND_GROUP, filled, columns.ceiling)
        self.links, self.drops, self.fills = links, drops, fills
        sides = Exact(a, rows.gamma), Exact(b, columns.gamma)
        self.stage = GroundedStage(sides, whole.cost, whole.settings, None, whole.places, False, self)

    @classmethod
    def of(cls, whole: Stage) -> Reduction | None:
        return cls(whole) if cls.suits(whole) else None

    @staticmethod
    def suits(whole: Stage) -> bool:
        rows, columns = whole.sides
        prices = [side.ceiling for side in whole.sides if side.ceiling < np.inf]
        if not (whole.is_linear and prices and rows.total and columns.total):
            return False
        # A node could also be rid of its mass by having a partner create some, which the ground does not offer.
        pairs = (rows, columns), (columns, rows)
        margins = [-other.floor - side.ceiling for side, other in pairs if other.floor > -np.inf]
        if margins and min(margins) + whole.cost.extent().lowest < 0:
            return False
        return max(prices) <= tuning.DEAREST_GROUND * whole.highest_cost or not max(prices)

    def forward(self, answer: Answer) -> Answer:
        if len(answer.edges.rows) and not answer.edges.flows.any():
            return self._by_potentials(answer)
        sent, received = answer.marginals()
        drops = self.drops._replace(flows=(self.a - sent)[self.drops.rows])
        fills = self.fills._replace(flows=(self.b - received)[self.fills.columns])
        used = joined(drops, fills)
        shares = used.flows / np.concatenate([self.a[drops.rows], self.b[fills.columns]]).clip(1e-300)
        order = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > DROPPED)]
        edges = joined(answer.edges, self.links, used.select(order))
        return Answer(edges, np.append(answer.f, np.zeros(len(self.links.rows))), np.append(answer.g, 0.0))

    def _by_potentials(self, answer: Answer) -> Answer:
        """A start without flows shows by its potentials which nodes drop mass: those at their ceilings, or above."""
        (edges, f, g), (rows, columns) = answer, self.whole.sides
        drops = self.drops.select(f[self.drops.rows] >= (1 - DROPPED) * rows.ceiling)
        fills = self.fills.select(g[self.fills.columns] >= (1 - DROPPED) * columns.ceiling)
        is_idle = (f[edges.rows] > (1 + DROPPED) * rows.ceiling) | (g[edges.columns] > (1 + DROPPED) * columns.ceiling)
        return Answer(
            joined(edges.select(~is_idle), self.links, drops, fills),
            np.append(np.minimum(f, rows.ceiling), np.zeros(len(self.links.rows))),
            np.append(np.minimum(g, columns.ceiling), 0.0),
        )

    def back(self, answer: Answer) -> Answer:
        n, m = self.whole.shape
        rows, columns = self.whole.sides
        edges = answer.edges
        ground = answer.g[m]
        f = np.clip(answer.f[:n] + ground, rows.floor, rows.ceiling)
        g = np.clip(answer.g[:m] - ground, columns.floor, columns.ceiling)
        return Answer(edges.select((edges.rows < n) & (edges.columns < m)), f, g)


def _pairs(rows: np.ndarray, columns: np.ndarray | int, cost: float) -> Edges:
    count = len(rows)
    return Edges(rows.astype(np.int32), np.full(count, columns, np.int32), np.full(count, cost), np.zeros(count))


@dataclass
class GroundedStage(Stage):
    """The pairs with the ground are always candidates."""

    ground: Grounded = None  # type: ignore[assignment]

    @cached_property
    def oracle(self) -> Oracle:
        return GroundOracle(self.ground, self.shape)

    def more_pairs(self, f: Floats, g: Floats, count: int) -> list[Edges]:
        ground = self.ground
        n, m = ground.whole.shape
        return [*ground.whole.more_pairs(f[:n], g[:m], count), ground.links, ground.drops, ground.fills]

    @cached_property
    def every_pair(self) -> Edges | None:
        ground = self.ground
        if (own := ground.whole.every_pair) is None:
            return None
        pairs = joined(own._replace(flows=own.costs), ground.drops, ground.fills, ground.links)
        return pairs.select(np.argsort(pairs.rows, kind="stable"))


class GroundOracle(Oracle):
    def __init__(self, ground: Grounded, shape: tuple[int, int]) -> None:
        self.ground, self.shape = ground, shape

    def search(self, f: Floats, g: Floats, count: int, reach: float = 0.0) -> Found:
        """Only the real rows list columns."""
        ground = self.ground
        n, m = ground.whole.shape
        by_row, by_column, violation = ground.whole.oracle.search(f[:n], g[:m], count, reach)
        to_last = joined(ground.drops, ground.links)
        worst = to_last.select(np.argmax(f[to_last.rows] - to_last.costs, keepdims=True))
        by_column = joined(by_column, worst)
        violation = np.append(violation, np.maximum(f[worst.rows] + g[m] - worst.costs, 0.0))
        fills = ground.fills
        excess = f[fills.rows] + g[fills.columns] - fills.costs
        worse = np.flatnonzero(excess > violation[fills.columns])
        by_column.rows[worse] = fills.rows[worse]
        by_column.costs[worse] = fills.costs[worse]
        violation[worse] = excess[worse]
        return Found(by_row, by_column, violation)

    def costs(self, rows: Indices, columns: Indices) -> Floats:
        """Pairs with the ground are candidates already, and count as forbidden here."""
        n, m = self.ground.whole.shape
        costs = self.ground.whole.oracle.costs(np.minimum(rows, n - 1), np.minimum(columns, m - 1))
        return np.where((rows < n) & (columns < m), costs, np.inf)
