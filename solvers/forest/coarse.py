"""Coarse to fine: merge neighbours in fours, and turn the optimum of that smaller problem into a start."""

from typing import NamedTuple

import numpy as np

from problems import Solution
from problems.arrays import Floats, Ints
from problems.costs import PointCost, StoredCost
from problems.regularizers import Regularizer
from solvers.forest.stage import Stage
from solvers.forest.start import Fit, Start
from solvers.kernels.edges import Edges, Indices, blank_edges
from solvers.kernels.jit import kernel, unsigned
from solvers.kernels.penalties import DEFINITIONS, Penalty, penalty_of, respond

GROUP = 4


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
        (n, m), cost = fine.shape, fine.cost
        widths = GROUP if GROUP * n >= m else 1, GROUP if GROUP * m >= n else 1  # a much smaller side waits
        self.fine, (self.rows, self.columns) = fine, map(_grouped, fine.sides, fine.places, widths)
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

    def refined(self, coarse: Solution) -> Start:
        """Split each flow among the members of its two groups, corner to corner, which keeps it a forest."""
        (n, m), plan, rows, columns = self.fine.shape, coarse.plan, self.rows.width, self.columns.width
        plan.sort_indices()
        f, g, sends, takes = coarse.f.repeat(rows)[:n], coarse.g.repeat(columns)[:m], np.empty(n), np.empty(m)
        _share(penalty_of(self.fine.sides[0]), self.fine.sides[0].mass.copy(), f, rows, plan.sum(axis=1), sends)
        _share(penalty_of(self.fine.sides[1]), self.fine.sides[1].mass.copy(), g, columns, plan.sum(axis=0), takes)
        edges, turns = blank_edges(n + m), np.arange(0, m, columns, dtype=np.int32)
        edges = edges.select(
            slice(_split(plan.indptr, plan.indices, plan.data, rows, columns, sends, takes, turns, edges))
        )
        return Start(
            edges._replace(costs=self.fine.oracle.costs(edges.rows, edges.columns)),
            f,
            self._extended(coarse.f, g),
            Fit.MARGINALS,
        )

    def _extended(self, coarse_f: Floats, g: Floats) -> Floats:
        """g_j = min_I (C_Ij − f_I) over the coarse rows, which is smooth where the groups' own g has steps."""
        cost, (columns, _) = self.fine.cost, self.fine.sides[::-1]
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
    weights, grouped = side.mass.take(members) + 1e-3 * mass, places.take(members, axis=0)
    weights += mass == 0
    centres = (grouped * (weights / weights.sum(axis=0))[:, :, None]).sum(axis=0)
    typical = members[0] + np.square(grouped - centres).sum(axis=2).argmin(axis=0)
    gamma = side.gamma / width if DEFINITIONS[side.name].additive else side.gamma
    return Grouping(width, type(side)(mass, gamma), centres, typical)


@kernel
def _share(penalty: Penalty, mass: Floats, potentials: Floats, width: int, marginals: Floats, shares: Floats) -> None:
    """Divide each group's marginal as its members would choose to at the group's potential."""
    for group in range(len(marginals)):
        members, total = range(group * width, min(len(mass), (group + 1) * width)), 0.0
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
        i, last_i = group * row_width, min(len(sends), (group + 1) * row_width) - 1
        for e in range(starts[group], starts[group + 1]):
            column, flow = unsigned(columns[e]), flows[e]
            last_j = min(len(takes), (column + 1) * column_width) - 1
            while True:
                j = turns[column]
                part = min(flow, sends[i] if i < last_i else np.inf, takes[j] if j < last_j else np.inf)
                edges.rows[count], edges.columns[count], count = i, j, count + 1
                sends[i], takes[j] = sends[i] - part, takes[j] - part
                if not part < flow:
                    break
                flow -= part
                if sends[i] == 0 and i < last_i:
                    i += 1
                else:
                    turns[column] += 1
    return count
