"""Coarse to fine: merge neighbours in fours, and turn the optimum of that smaller problem into a start."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import PointCost, StoredCost
from problems.jit import kernel, unsigned
from problems.regularizers import Regularizer
from solvers.forest import tuning
from solvers.forest.finish import as_plan
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.start import Optimum, Quality, Start
from solvers.kernels.edges import Edges, Indices, blank_edges
from solvers.kernels.penalties import DEFINITIONS, Penalty, penalty_of, respond
from solvers.oracles.oracle import OutOfTime


def coarse_start(stage: Stage, optimum: Optimum) -> Start | None:
    if not stage.places or sum(stage.shape) <= tuning.SMALL:
        return None
    coarsening = Coarsening(stage)
    answer = optimum(coarsening.stage)
    if stage.settings.expired():
        raise OutOfTime
    return Start(coarsening.refined(answer), Quality.BALANCED)


class Grouping(NamedTuple):
    """Of one side: each `width` nodes in turn are merged."""

    width: int
    side: Regularizer
    places: Floats
    typical: Ints  # the member of each group that is nearest to its centre


class Coarsening:
    """Groups of points lie at their centres. In a stored cost, typical members stand for them."""

    def __init__(self, fine: Stage) -> None:
        assert fine.places
        n, m = fine.shape
        cost = fine.cost
        widths = (
            tuning.GROUP if tuning.GROUP * n >= m else 1,
            tuning.GROUP if tuning.GROUP * m >= n else 1,
        )  # a much smaller side waits
        self.fine = fine
        self.rows, self.columns = map(_grouped, fine.sides, fine.places, widths)
        if isinstance(cost, PointCost):
            cost = type(cost)(self.rows.places, self.columns.places, cost.metric, cost.floor)
        else:
            picks: tuple[Ints, Ints] = fine.picks or (np.arange(n), np.arange(m))
            rows, self.picked = picks
            self.band = cost.block(rows[self.rows.typical])
            cost = StoredCost(self.band.take(self.picked[self.columns.typical], axis=1))
        self.stage = Stage(
            (self.rows.side, self.columns.side), cost, fine.settings, None, (self.rows.places, self.columns.places)
        )

    def refined(self, coarse: Answer) -> Answer:
        """Split each flow among the members of its two groups, corner to corner, which keeps it a forest."""
        n, m = self.fine.shape
        widths = self.rows.width, self.columns.width
        f, g = coarse.f.repeat(widths[0])[:n], coarse.g.repeat(widths[1])[:m]
        sends, takes = (side.mass.copy() for side in self.fine.sides)
        for side, own, width, marginals, shares in zip(
            self.fine.sides, (f, g), widths, coarse.marginals(), (sends, takes), strict=True
        ):
            if not self.fine.is_linear:  # there the members are filled one by one
                _share(penalty_of(side), side.mass.copy(), own, width, marginals, shares)
        plan = as_plan(coarse.edges, self.stage.shape, keeps_empty=True)
        plan.sort_indices()
        edges = blank_edges(n + m + plan.nnz)
        turns = np.arange(0, m, widths[1], dtype=np.int32)
        edges = edges.select(slice(_split(plan.indptr, plan.indices, plan.data, *widths, sends, takes, turns, edges)))
        edges = edges._replace(costs=self.fine.oracle.costs(edges.rows, edges.columns))
        return Answer(edges, f, self._extended(coarse.f, g))

    def _extended(self, coarse_f: Floats, g: Floats) -> Floats:
        """g_j = min_I (C_Ij − f_I) over the coarse rows, which is smooth where the groups' own g has steps."""
        cost = self.fine.cost
        columns, _ = self.fine.sides[::-1]
        if isinstance(cost, PointCost):
            across = Stage(
                (columns, self.rows.side),
                type(cost)(cost.y, self.rows.places, cost.metric, cost.floor),
                self.fine.settings,
            )
            best = across.oracle.search(np.full(len(g), -1e300), coarse_f, 1, np.inf).by_row
            extended = best.costs - coarse_f[best.columns]
        else:
            extended = StoredCost(self.band).column_minima(coarse_f)[self.picked]
        return np.where(np.abs(extended) < np.inf, extended, g)


def _grouped(side: Regularizer, places: Floats, width: int) -> Grouping:
    members = np.minimum(np.arange(-(-len(places) // width) * width), len(places) - 1).reshape(-1, width).T
    mass = np.add.reduceat(side.mass, members[0])
    weights = side.mass.take(members) + 1e-3 * mass
    grouped = places.take(members, axis=0)
    weights += mass == 0
    centres = (grouped * (weights / weights.sum(axis=0))[:, :, None]).sum(axis=0)
    typical = members[0] + np.square(grouped - centres).sum(axis=2).argmin(axis=0)
    gamma = side.gamma / width if DEFINITIONS[side.name].additive else side.gamma
    return Grouping(width, type(side)(mass, gamma), centres, typical)


@kernel
def _share(penalty: Penalty, mass: Floats, potentials: Floats, width: int, marginals: Floats, shares: Floats) -> None:
    """Divide each group's marginal as its members would choose to at the group's potential."""
    for group in range(len(marginals)):
        members = range(group * width, min(len(mass), (group + 1) * width))
        total = 0.0
        for k in members:
            shares[k] = max(respond(penalty, potentials[k], mass[k])[2], 1e-300)
            total += shares[k]
        for k in members:
            shares[k] *= marginals[group] / total


@kernel
def _split(
    starts: Indices,
    columns: Indices,
    flows: Floats,
    row_width: int,
    column_width: int,
    sends: Floats,
    takes: Floats,
    turns: Indices,
    edges: Edges,
) -> int:
    """`turns` has the member of each coarse column that is next to be filled. Returns the number of edges."""
    count = 0
    for group in range(len(starts) - 1):
        i = group * row_width
        last_i = min(len(sends), (group + 1) * row_width) - 1
        for e in range(starts[group], starts[group + 1]):
            column = unsigned(columns[e])
            flow = flows[e]
            last_j = min(len(takes), (column + 1) * column_width) - 1
            while True:
                j = turns[column]
                part = min(flow, sends[i] if i < last_i else np.inf, takes[j] if j < last_j else np.inf)
                edges.rows[count], edges.columns[count], edges.flows[count] = i, j, part
                count += 1
                sends[i], takes[j] = sends[i] - part, takes[j] - part
                if not part < flow:
                    break
                flow -= part
                if sends[i] == 0 and i < last_i:
                    i += 1
                else:
                    turns[column] += 1
    return count
