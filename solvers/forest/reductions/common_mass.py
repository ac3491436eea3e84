"""If the cost is a distance, mass that both sides hold at one place can stay there, by the triangle inequality."""

import numpy as np

from problems.costs import PointCost
from solvers.forest.reductions.reduction import Reduction
from solvers.forest.stage import Answer, Stage
from solvers.kernels.edges import Edges, joined
from solvers.oracles import oracle_for


class CommonMassCancelled(Reduction):
    """Each place is then a row or a column, as it has mass to give or to take."""

    name = "common mass cancelled"

    def __init__(self, whole: Stage, cost: PointCost) -> None:
        self.whole, self.cost = whole, cost
        rows, columns = whole.sides
        surplus = rows.mass - columns.mass
        self.givers = np.flatnonzero(surplus > 0).astype(np.int32)
        self.takers = np.flatnonzero(surplus < 0).astype(np.int32)
        a = surplus[self.givers]
        b = -surplus[self.takers]
        if whole.has_equal_totals:  # the rounding of the whole masses may be large beside what is left
            b *= a.sum() / b.sum()
        self.stage = Stage(whole.with_masses(a, b), cost.selected(self.givers, self.takers), whole.run)

    @classmethod
    def of(cls, whole: Stage) -> Reduction | None:
        cost = whole.cost
        rows, columns = whole.sides
        if not (whole.is_linear and cost.form == "points" and isinstance(cost, PointCost)):
            return None
        is_distance = cost.metric != "sqeuclidean" and not cost.floor
        are_alike = rows.ceiling == columns.ceiling == -rows.floor == -columns.floor
        if not (is_distance and are_alike and np.array_equal(cost.x, cost.y)):
            return None
        return cls(whole, cost) if (rows.mass > columns.mass).any() and (rows.mass < columns.mass).any() else None

    def forward(self, answer: Answer) -> Answer:
        """An earlier plan sends mass through places, which is of little use here."""
        return Answer.empty(self.stage.shape)

    def back(self, answer: Answer) -> Answer:
        """With a distance, the potentials are one function of the place: f, and −g."""
        n = self.whole.shape[0]
        rows, columns = self.whole.sides
        f = np.empty(n)
        f[self.givers] = answer.f
        f[self.takers] = -answer.g
        if len(even := np.flatnonzero(rows.mass == columns.mass)):
            to_takers = oracle_for(self.cost.selected(even, self.takers), self.whole.settings)
            best = to_takers.best_columns(answer.g)
            f[even] = np.clip(best.costs - answer.g[best.columns], rows.floor, rows.ceiling)
        everywhere = np.arange(n, dtype=np.int32)
        moved = answer.edges._replace(rows=self.givers[answer.edges.rows], columns=self.takers[answer.edges.columns])
        staying = Edges(everywhere, everywhere, np.zeros(n), np.minimum(rows.mass, columns.mass))
        return Answer(joined(moved, staying), f, -f)
