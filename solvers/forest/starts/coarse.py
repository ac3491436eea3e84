"""Coarse to fine: merge neighbours in fours, and turn the optimum of that smaller problem into a start."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import PointCost, StoredCost
from problems.regularizers import Regularizer
from solvers.forest import tuning
from solvers.forest.picked import Picked
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts import shortlists
from solvers.forest.starts.splitting import split
from solvers.forest.starts.start import Optimum, Quality, Start
from solvers.kernels.penalties import DEFINITIONS


def applies(stage: Stage) -> bool:
    return bool(stage.places) and sum(stage.shape) > tuning.SMALL


def start(stage: Stage, optimum: Optimum) -> Start:
    coarsening = Coarsening(stage)
    answer = optimum(coarsening.stage)
    stage.run.check_time()
    if shortlists.applies(stage):
        return shortlists.sharpened(stage, coarsening.refined(answer), optimum, tuning.SHORTLIST_PASSES)
    return Start(coarsening.refined(answer), Quality.BALANCED)


class Grouping(NamedTuple):
    """Of one side: runs of nodes are merged."""

    firsts: Ints  # of each group, and then the number of all
    side: Regularizer
    places: Floats
    typical: Ints  # the member of each group that is nearest to its centre


class Coarsening:
    """Groups of points lie at their centres. In a stored cost, typical members stand for them."""

    def __init__(self, fine: Stage) -> None:
        assert fine.places
        n, m = fine.shape
        cost = fine.cost
        widths = [tuning.GROUP if tuning.GROUP * own >= max(n, m) else 1 for own in (n, m)]  # a far smaller side waits
        self.fine = fine
        self.rows, self.columns = map(_grouped, fine.sides, fine.places, widths)
        if isinstance(cost, PointCost):
            cost = type(cost)(self.rows.places, self.columns.places, cost.metric, cost.floor)
        else:
            picked = Picked.of(cost)
            self.picked = picked.columns
            self.band = picked.whole.block(picked.rows[self.rows.typical])
            cost = StoredCost(self.band.take(self.picked[self.columns.typical], axis=1))
        self.stage = Stage((self.rows.side, self.columns.side), cost, fine.run, (self.rows.places, self.columns.places))

    def refined(self, coarse: Answer) -> Answer:
        answer = split(coarse, self.fine, (self.rows.firsts, self.columns.firsts))
        return answer._replace(g=self._extended(coarse.f, answer.g))

    def _extended(self, coarse_f: Floats, g: Floats) -> Floats:
        """g_j = min_I (C_Ij − f_I) over the coarse rows, which is smooth where the groups' own g has steps.

        The mean of the least few is smoother still, and so lists better candidates.
        """
        cost = self.fine.cost
        columns = self.fine.sides[1]
        if isinstance(cost, PointCost):
            across = type(cost)(cost.y, self.rows.places, cost.metric, cost.floor)
            count = min(tuning.SMOOTHING, len(coarse_f))
            best = Stage((columns, self.rows.side), across, self.fine.run).oracle.best_columns(coarse_f, count)
            extended = (best.costs - coarse_f[best.columns]).reshape(-1, count).mean(axis=1)
        else:
            extended = StoredCost(self.band).column_minima(coarse_f)[self.picked]
        return np.where(np.abs(extended) < np.inf, extended, g)


def _grouped(side: Regularizer, places: Floats, width: int) -> Grouping:
    members = np.minimum(np.arange(-(-len(places) // width) * width), len(places) - 1).reshape(-1, width).T
    mass = np.add.reduceat(side.mass, members[0])
    weights = side.mass.take(members) + mass / 1000  # so that no centre sits on one member
    # Members of about one mass count alike. A lattice then stays one, and its many ties save pivots.
    weights[:, weights.max(axis=0) <= tuning.EVEN * weights.min(axis=0)] = 1.0
    grouped = places.take(members, axis=0)
    centres = (grouped * (weights / weights.sum(axis=0))[:, :, None]).sum(axis=0)
    typical = members[0] + np.square(grouped - centres).sum(axis=2).argmin(axis=0)
    gamma = side.gamma / width if DEFINITIONS[side.name].additive else side.gamma
    return Grouping(np.append(members[0], len(places)), type(side)(mass, gamma), centres, typical)
