"""A huge mass whose partners are all small but one, as when 1e12 stands for a route with no limit."""

from dataclasses import replace

import numpy as np

from problems.costs import SparseCost
from problems.costs.base import winners
from problems.plans import node_sums
from solvers.forest.reductions.reduction import Reduction
from solvers.forest.reductions.transposed import Transposed
from solvers.forest.stage import Answer, Stage
from solvers.kernels.edges import Edges, joined
from solvers.rounding import LIGHT, PILED_UP


class ForcedFlowsShipped(Reduction):
    """Every plan ships nearly all of it along that one pair. Enough is left for the pair to stay in use."""

    name = "forced flows shipped"

    def __init__(self, whole: Stage, forced: Edges) -> None:
        self.forced = forced
        sent, received = forced.marginals(whole.shape)
        a, b = whole.sides[0].mass - sent, whole.sides[1].mass - received
        a += (b.sum() - a.sum()) * (sent / sent.sum())  # the huge masses' rounding is large beside what is left
        self.stage = replace(whole, sides=whole.with_masses(np.maximum(a, 0.0), b))

    @classmethod
    def of(cls, whole: Stage) -> Reduction | None:
        """For huge columns."""
        (a, b), cost = (side.mass for side in whole.sides), whole.cost
        if not (
            isinstance(cost, SparseCost) and all(side.ships_all for side in whole.sides) and a.min() < LIGHT * b.max()
        ):
            return None
        rows, columns = cost.allowed_pairs()
        heaviest = winners(columns, np.arange(len(rows)), -a[rows], np.zeros(len(b)))
        others = node_sums(columns, np.where(np.arange(len(rows)) == heaviest[columns], 0.0, a[rows]), len(b))
        huge = np.flatnonzero((PILED_UP * b < others) & (others < LIGHT * b))
        pairs = heaviest[huge]
        forced = Edges(
            rows[pairs].astype(np.int32), huge.astype(np.int32), cost.pairs.data[pairs], (b - 2 * others)[huge]
        )
        return cls(whole, forced) if len(huge) else None

    def back(self, answer: Answer) -> Answer:
        """Rounding in a huge node's potential is multiplied by its mass. So the other nodes give way to it."""
        forced = self.forced
        margin = PILED_UP * np.median(np.abs(answer.g[forced.columns]))
        f = answer.f - 2 * (margin + PILED_UP * np.abs(answer.f))
        f[forced.rows] = answer.f[forced.rows]
        g = answer.g.copy()
        g[forced.columns] = np.minimum(forced.costs - f[forced.rows], g[forced.columns] + margin)
        return Answer(joined(answer.edges, forced), f, g)


class ForcedFlowsOfRows(ForcedFlowsShipped):
    def __init__(self, turned: Reduction) -> None:
        self.turned = turned
        self.stage = Transposed(turned.stage).stage

    @classmethod
    def of(cls, whole: Stage) -> Reduction | None:
        if not (whole.cost.form == "sparse" and whole.sides[1].mass.min() < LIGHT * whole.sides[0].mass.max()):
            return None
        turned = ForcedFlowsShipped.of(Transposed(whole).stage)
        return turned and cls(turned)

    def back(self, answer: Answer) -> Answer:
        return self.turned.back(answer.transposed()).transposed()
