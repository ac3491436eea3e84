"""A huge mass whose partners are all small but one, as when 1e12 stands for a route with no limit."""

from dataclasses import replace

import numpy as np

from problems.costs import SparseCost
from problems.costs.base import winners
from problems.plans import node_sums
from solvers.forest.reductions.reduction import Reduction
from solvers.forest.stage import Answer, Stage
from solvers.kernels.edges import Edges, joined
from solvers.rounding import LIGHT, PILED_UP


class ForcedFlowsShipped(Reduction):
    """Every plan ships nearly all of it along that one pair. Enough is left for the pair to stay in use."""

    name = "forced flows shipped"

    def __init__(self, whole: Stage, own: int, forced: Edges) -> None:
        """The huge nodes are on side `own`."""
        self.own, self.forced = own, forced
        shipped = forced.marginals(whole.shape)
        left = [side.mass - taken for side, taken in zip(whole.sides, shipped, strict=True)]
        misfit = left[own].sum() - left[1 - own].sum()  # the huge masses' rounding is large beside what is left
        left[1 - own] = np.maximum(left[1 - own] + misfit * (shipped[1 - own] / forced.flows.sum()), 0.0)
        self.stage = replace(whole, sides=whole.with_masses(*left))

    @classmethod
    def of(cls, whole: Stage) -> Reduction | None:
        cost = whole.cost
        if not (isinstance(cost, SparseCost) and all(side.ships_all for side in whole.sides)):
            return None
        for own in (1, 0):
            mass, partners = whole.sides[own].mass, whole.sides[1 - own].mass
            if partners.min() < LIGHT * mass.max():
                ends = [each.astype(np.int32) for each in cost.allowed_pairs()]
                nodes, offers, places = ends[own], partners[ends[1 - own]], np.arange(cost.pairs.nnz)
                heaviest = winners(nodes, places, -offers, np.zeros(len(mass)))
                others = node_sums(nodes, np.where(places == heaviest[nodes], 0.0, offers), len(mass))
                huge = np.flatnonzero((PILED_UP * mass < others) & (others < LIGHT * mass))
                if len(huge):
                    pairs = Edges(ends[0], ends[1], cost.pairs.data, (mass - 2 * others)[nodes])
                    return cls(whole, own, pairs.select(heaviest[huge]))
        return None

    def back(self, answer: Answer) -> Answer:
        """Rounding in a huge node's potential is multiplied by its mass. So the other nodes give way to it."""
        if not self.own:
            return self._for_columns(answer.transposed(), self.forced.transposed()).transposed()
        return self._for_columns(answer, self.forced)

    @staticmethod
    def _for_columns(answer: Answer, forced: Edges) -> Answer:
        margin = PILED_UP * np.median(np.abs(answer.g[forced.columns]))
        f = answer.f - 2 * (margin + PILED_UP * np.abs(answer.f))
        f[forced.rows] = answer.f[forced.rows]
        g = answer.g.copy()
        g[forced.columns] = np.minimum(forced.costs - f[forced.rows], g[forced.columns] + margin)
        return Answer(joined(answer.edges, forced), f, g)
