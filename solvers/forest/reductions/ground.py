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
from solvers.forest.reductions.transposed import Transposed
from solvers.forest.stage import Answer, Stage
from solvers.kernels.edges import Edges, Indices, joined
from solvers.oracles.oracle import Found, Oracle
from solvers.rounding import REAL, TINY


class Grounded(Reduction):
    name = "grounded"

    def __init__(self, whole: Stage) -> None:
        self.whole = whole
        (n, m), (rows, columns) = whole.shape, whole.sides
        self.outlets = _outlets(whole, 0), _outlets(whole, 1)
        to_drop, to_fill = (outlets.select(outlets.costs < np.inf) for outlets in self.outlets)
        groups = np.arange(0, m if len(to_fill.rows) else 0, tuning.GROUND_GROUP)
        self.links = _pairs(n + np.arange(len(groups)), m, np.zeros(len(groups)))
        self.drops = _pairs(to_drop.rows, m, to_drop.costs)
        self.fills = _pairs(n + to_fill.columns // tuning.GROUND_GROUP, to_fill.columns, to_fill.costs)
        self.price = max(side.ceiling for side in whole.sides if side.ceiling < np.inf)

        # With mass to spare, each ground row keeps a flow to the last column, which ties their potentials together.
        grounds = np.add.reduceat(columns.mass, groups) + (columns.mass.mean() or 1.0)
        a = np.concatenate([rows.mass, grounds])
        b = np.append(columns.mass, max(0.0, a.sum() - columns.total))
        sides = Exact(a, rows.gamma), Exact(b, columns.gamma)
        self.stage = GroundedStage(sides, whole.cost, whole.run, whole.places, False, self)

    @classmethod
    def of(cls, whole: Stage) -> Reduction | None:
        prices = [side.ceiling for side in whole.sides if side.ceiling < np.inf]
        if not (whole.is_linear and prices and all(side.total for side in whole.sides)):
            return None
        return cls(whole) if not max(prices) or max(prices) <= tuning.DEAREST_GROUND * whole.highest_cost else None

    def forward(self, answer: Answer) -> Answer:
        (_, f, g), (rows, columns) = answer, self.whole.sides
        kept, used = self._edges_from(answer)
        f = np.append(np.minimum(f, rows.ceiling), np.zeros(len(self.links.rows)))
        return Answer(joined(kept, self.links, used), f, np.append(np.minimum(g, columns.ceiling), 0.0))

    def _edges_from(self, answer: Answer) -> tuple[Edges, Edges]:
        """Those to keep, and the pairs with the ground. A node that creates mass leaves its partners to the ground."""
        a, b = (side.mass for side in self.whole.sides)
        edges = answer.edges
        if any(outlets.ends[1 - own].max() >= 0 for own, outlets in enumerate(self.outlets)):
            sent, received = answer.marginals()
            creates = (sent > (1 + REAL) * a)[edges.rows] | (received > (1 + REAL) * b)[edges.columns]
            edges = edges.select(~creates)
        sent, received = answer._replace(edges=edges).marginals()
        drops = self.drops._replace(flows=(a - sent)[self.drops.rows])
        fills = self.fills._replace(flows=(b - received)[self.fills.columns])
        used = joined(drops, fills)
        shares = used.flows / np.concatenate([a[drops.rows], b[fills.columns]]).clip(TINY)
        return edges, used.select(np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > REAL)])

    def back(self, answer: Answer) -> Answer:
        n, m = self.whole.shape
        rows, columns = self.whole.sides
        edges = answer.edges
        parts = [edges.select((edges.rows < n) & (edges.columns < m))]
        for own, outlets in enumerate(self.outlets):
            used = edges.select((edges.ends[own] < (n, m)[own]) & (edges.ends[1 - own] >= (n, m)[1 - own]))
            ways = outlets.select(used.ends[own])
            created = ways._replace(costs=ways.costs + self.whole.sides[1 - own].floor, flows=used.flows)
            parts.append(created.select(created.ends[1 - own] >= 0))
        ground = answer.g[m]
        f = np.clip(answer.f[:n] + ground, rows.floor, rows.ceiling)
        g = np.clip(answer.g[:m] - ground, columns.floor, columns.ceiling)
        return Answer(joined(*parts), f, g)


def _outlets(whole: Stage, own: int) -> Edges:
    """For each node of a side, the cheaper way to be rid of mass, with its price.

    It can drop it, and then has partner −1. Or it can trade with its cheapest partner, which creates as much.
    """
    side, other = whole.sides[own], whole.sides[1 - own]
    count = len(side.mass)
    outlets = _pairs(np.arange(count), -1, np.full(count, side.ceiling))
    if other.floor > -np.inf and whole.cost.extent().lowest - other.floor < side.ceiling:
        oracle = (Transposed(whole).stage if own else whole).oracle
        cheapest = oracle.best_columns(np.zeros(len(other.mass)))
        is_better = (cheapest.columns >= 0) & (cheapest.costs - other.floor < side.ceiling)
        outlets.columns[is_better] = cheapest.columns[is_better]
        outlets.costs[is_better] = cheapest.costs[is_better] - other.floor
    return outlets.transposed() if own else outlets


def _pairs(rows: np.ndarray, columns: np.ndarray | int, costs: Floats) -> Edges:
    return Edges(rows.astype(np.int32), np.full(len(rows), columns, np.int32), costs, np.zeros(len(rows)))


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
