"""Reductions that only choose and order nodes."""

from dataclasses import replace

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import LineCost, PointCost
from problems.hardware import side_by_side
from problems.regularizers import Regularizer
from solvers.forest import tuning
from solvers.forest.picked import Picked, selected
from solvers.forest.reductions.geometry import is_like_a_line, matrix_geometry
from solvers.forest.reductions.reduction import Reduction
from solvers.forest.stage import Answer, Stage
from solvers.kernels.edges import Edges, places_among
from solvers.kernels.points import spatial_order
from solvers.rounding import FEW_STEPS


class Selection(Reduction):
    """The stage of these rows and columns, in this order. Those that are left out carry nothing."""

    def __init__(self, whole: Stage, rows: Ints, columns: Ints) -> None:
        self.whole = whole
        self.rows, self.columns = rows.astype(np.int32), columns.astype(np.int32)
        sides = whole.with_masses(whole.sides[0].mass.take(rows), whole.sides[1].mass.take(columns))
        self.stage = Stage(sides, selected(whole.cost, rows, columns), whole.run)

    def forward(self, answer: Answer) -> Answer:
        new_rows, new_columns = map(places_among, (self.rows, self.columns), self.whole.shape)
        edges = answer.edges._replace(rows=new_rows[answer.edges.rows], columns=new_columns[answer.edges.columns])
        return Answer(
            edges.select((edges.rows >= 0) & (edges.columns >= 0)), answer.f[self.rows], answer.g[self.columns]
        )

    def back(self, answer: Answer) -> Answer:
        f, g = (np.empty(size) for size in self.whole.shape)
        if self.stage.shape != self.whole.shape:
            f, g = (self._low_enough(side, answer) for side in self.whole.sides)
        f[self.rows] = answer.f
        g[self.columns] = answer.g
        rows, columns, costs, flows = answer.edges
        return Answer(Edges(self.rows.take(rows), self.columns.take(columns), costs, flows), f, g)

    def _low_enough(self, side: Regularizer, answer: Answer) -> Floats:
        """Potentials for the nodes that were left out: finite, unless that would lose something."""
        highest = max(answer.f.max(initial=0.0), answer.g.max(initial=0.0))
        low = np.full(len(side.mass), min(self.whole.cost.extent().lowest, 0.0) - highest * (1 + FEW_STEPS))
        return np.maximum(np.where(side.gain(low) == 0, low, -np.inf), side.floor)


class EmptyNodesDropped(Selection):
    """Those that can carry no mass."""

    name = "empty nodes dropped"

    @classmethod
    def of(cls, whole: Stage) -> Reduction | None:
        rows, columns = whole.sides
        if np.count_nonzero(rows.mass) + np.count_nonzero(columns.mass) == sum(whole.shape):
            return None
        kept = [np.flatnonzero(_may_carry(whole, side, other)) for side, other in ((rows, columns), (columns, rows))]
        return cls(whole, *kept) if sum(map(len, kept)) < sum(whole.shape) else None


def _may_carry(whole: Stage, side: Regularizer, other: Regularizer) -> np.ndarray:
    """With tv, no mass is created for a partner that can drop its own for less."""
    if whole.is_linear and side.floor > -np.inf and whole.cost.extent().lowest - side.floor >= other.ceiling:
        return side.mass > 0
    return side.live()


class OrderedInSpace(Selection):
    """Near nodes come next to each other, which the oracles, the coarse start and the staircase rely on."""

    name = "ordered in space"
    only_rearranges = True

    @classmethod
    def of(cls, whole: Stage) -> Reduction | None:
        cost = whole.cost
        if isinstance(cost, PointCost):
            places = cost.x, cost.y
        elif cost.form != "stored" or sum(whole.shape) <= tuning.SMALL:
            return None
        elif is_like_a_line((picked := Picked.of(cost)).whole.matrix):
            ranks = tuple(np.arange(size, dtype=float)[:, None] for size in whole.shape)
            return InOrderAlready(replace(whole, places=(ranks[0], ranks[1]), on_a_line=True))
        elif found := matrix_geometry(picked.whole.matrix):
            places = found[0][picked.rows], found[1][picked.columns]
        else:
            return None
        if isinstance(cost, LineCost) and all((own[:-1] <= own[1:]).all() for own in places):
            return InOrderAlready(replace(whole, places=places, on_a_line=True))
        threads = whole.settings.threads if min(whole.shape) >= tuning.SIDES_THREADED_FROM else 1
        rows, columns = side_by_side(spatial_order, places, threads)
        ordered = cls(whole, rows, columns)
        own = ordered.stage.cost
        ordered.stage.places = (own.x, own.y) if isinstance(own, PointCost) else (places[0][rows], places[1][columns])
        ordered.stage.on_a_line = isinstance(cost, LineCost)
        return ordered


class InOrderAlready(OrderedInSpace):
    def __init__(self, stage: Stage) -> None:
        self.stage = stage

    forward = Reduction.forward
    back = Reduction.back
