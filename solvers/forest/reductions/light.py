"""Light nodes beside heavy ones. Dust is set aside, and every marginal is afterwards made right to its own precision.

What the light nodes then lack is no more than the heavy ones' rounding. So it need not take the best way, and it goes
to a partner that will not notice it.
"""

from dataclasses import replace

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import Cost
from problems.plans import node_sums
from problems.regularizers import Regularizer
from solvers import scaling
from solvers.forest.picked import selected
from solvers.forest.reductions.reduction import Reduction
from solvers.forest.stage import Answer, Stage
from solvers.kernels.edges import Edges, blank_edges, joined
from solvers.kernels.evening import evened
from solvers.kernels.graphs import without_cycles
from solvers.oracles import oracle_for
from solvers.rounding import DUST, FEW_STEPS, LIGHT, MANY_STEPS, PILED_UP


class LightNodesMended(Reduction):
    name = "light nodes mended"
    dust = 0.0  # the share of the heaviest node's mass that is set aside

    def __init__(self, whole: Stage, heaviest: float) -> None:
        self.whole, self.heaviest = whole, heaviest
        self.stage = replace(whole, sides=whole.with_masses(*map(self._without_dust, whole.sides)))

    @classmethod
    def of(cls, whole: Stage) -> Reduction | None:
        masses = [side.mass for side in whole.sides if not side.smooth and side.mass.min() < LIGHT * side.total]
        heaviest = min(side.mass.max() for side in whole.sides) if masses else 0.0
        return cls(whole, heaviest) if any(((own > 0) & (own < LIGHT * heaviest)).any() for own in masses) else None

    def _without_dust(self, side: Regularizer) -> Floats:
        """A smooth penalty may multiply a tiny mass by any factor, so that is never dust."""
        mass = side.mass.copy()
        tiny = np.flatnonzero(mass <= self.dust * self.heaviest * (not side.smooth))
        tiny = tiny[np.argsort(mass[tiny])]
        mass[tiny[mass[tiny].cumsum() <= self.dust * self.heaviest]] = 0.0
        return mass

    def back(self, answer: Answer) -> Answer:
        whole = self.whole
        edges = evened(self.stage.sides, answer.edges)
        answer = Answer(edges, answer.f.copy(), answer.g.copy())
        for own, side in enumerate(whole.sides):
            marginal, errors = self._measured(own, answer)
            edges.flows[:] *= np.where(errors < 0, side.mass / marginal, 1.0)[edges.ends[own]]
        for own in (0, 1):
            answer = self._served(own, answer)
        exact = [own for own, side in enumerate(whole.sides) if side.ships_all]
        if any(self._measured(own, answer)[1].any() for own in exact) and whole.cost.extent().forbids:
            return answer._replace(edges=scaling.completed(whole.sides, whole.cost, answer.edges, whole.settings))
        return answer._replace(edges=without_cycles(answer.edges, *whole.shape))

    def _measured(self, own: int, answer: Answer) -> tuple[Floats, Floats]:
        """A side's marginals, and what each light node lacks where its potential says that it ships just its mass."""
        side, potentials = self.whole.sides[own], answer.potentials[own]
        marginal = node_sums(answer.edges.ends[own], answer.edges.flows, len(side.mass))
        errors = side.mass - marginal
        sizes = np.abs(errors)
        is_due = side.ships_all or np.where(errors > 0, potentials < side.ceiling, potentials > side.floor)
        is_off = (MANY_STEPS / 2 * side.mass < sizes) & (sizes < 10 * PILED_UP * self.heaviest)
        is_light = side.mass < LIGHT * self.heaviest * (not side.smooth)
        return marginal, np.where(is_due & is_off & is_light, errors, 0.0)

    def _served(self, own: int, answer: Answer) -> Answer:
        """Each node that is short ships to its best partner or, if that one would notice, to its best heavy one."""
        side, potentials, others = self.whole.sides[own], answer.potentials[own], answer.potentials[1 - own]
        is_dust = self.stage.sides[own].mass < side.mass
        nodes = np.flatnonzero(is_dust | (self._measured(own, answer)[1] > 0))
        if not len(nodes):
            return answer
        best = self._best(own, nodes, np.arange(len(others)), others)
        tight = best.costs - others[best.columns]
        tight = np.clip(tight - FEW_STEPS * np.abs(tight), side.floor, side.ceiling)  # so that no heavy node gives way
        potentials[best.rows] = np.where(is_dust[best.rows], tight, potentials[best.rows])

        lacking = self._measured(own, answer)[1]
        bulk = np.maximum(self._measured(1 - own, answer)[0], self.whole.sides[1 - own].mass)
        loads = np.bincount(best.columns, lacking[best.rows], len(others))
        best = best.select((loads <= FEW_STEPS * bulk)[best.columns])
        heavy = np.flatnonzero(bulk >= bulk.max() / 4)
        is_left = lacking > 0
        is_left[best.rows] = False
        added = joined(best, self._best(own, np.flatnonzero(is_left), heavy, others))
        added = added._replace(flows=lacking[added.rows]).select(lacking[added.rows] > 0)
        return answer._replace(edges=joined(answer.edges, added.transposed() if own else added))

    def _best(self, own: int, nodes: Ints, partners: Ints, potentials: Floats) -> Edges:
        """The pair of least slack for each of these nodes that has any with these partners, as seen from its side."""
        if not len(nodes):
            return blank_edges(0)
        whole = self.whole
        cost: Cost = (
            selected(whole.cost, partners, nodes).transposed() if own else selected(whole.cost, nodes, partners)
        )
        best = oracle_for(cost, whole.settings).best_columns(potentials[partners])
        best = best.select(best.columns >= 0)
        return best._replace(rows=nodes[best.rows].astype(np.int32), columns=partners[best.columns].astype(np.int32))


class DustSetAside(LightNodesMended):
    name = "dust set aside"
    dust = DUST
