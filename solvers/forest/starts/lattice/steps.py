"""The cheapest steps between neighbours that even out a lattice's surplus.

As a transport problem, each site is both a row and a column. It has a stock that it ships to itself for free, less
whatever passes through. Every tree of steps is a plan, so the best one on a coarser lattice gives the start.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints
from problems.costs import SparseCost
from problems.jit import kernel
from problems.plans import node_sums
from solvers.forest import tuning
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.start import Optimum, Quality, Start
from solvers.kernels.edges import Edges, joined
from solvers.kernels.graphs import Peeling, peeled
from solvers.lattices import steps_of


class Lattice(NamedTuple):
    ticks: list[Floats]  # on each axis
    surplus: Floats  # at each site, in the order of ravel

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.ticks))

    def halved(self) -> tuple["Lattice", Ints]:
        """And the site there of each one here."""
        ticks = [own[::2] for own in self.ticks]
        halves = np.ix_(*(np.arange(size) // 2 for size in self.shape))
        cells = np.ravel_multi_index(halves, tuple(map(len, ticks))).ravel()
        return Lattice(ticks, node_sums(cells, self.surplus, cells[-1] + 1)), cells


def best_steps(lattice: Lattice, whole: Stage, optimum: Optimum) -> Answer:
    size = len(lattice.surplus)
    sites = np.arange(size, dtype=np.int32)
    stays = Edges(sites, sites, np.zeros(size), np.zeros(size))
    lower, higher, lengths = steps_of(lattice.ticks)
    steps = Edges(lower, higher, lengths, np.zeros(len(lengths)))
    stage = _as_transport(joined(stays, steps, steps.transposed()), lattice.surplus, whole)
    f = np.zeros(size)
    if size > tuning.COARSEST_LATTICE:
        coarser, cells = lattice.halved()
        coarse = best_steps(coarser, whole, optimum)
        steps = _following(coarse.edges, steps, cells)
        f = coarse.f[cells]
    tree = _downstream(joined(stays, steps), lattice.surplus)
    answer = optimum(stage, Start(Answer(tree, f, -f), Quality.BALANCED))
    whole.run.check_time()
    return answer


def _as_transport(pairs: Edges, surplus: Floats, whole: Stage) -> Stage:
    cost = SparseCost(sparse.csr_array((pairs.costs, pairs.ends), shape=(len(surplus), len(surplus))))
    stock = 2 * whole.sides[0].total  # some of it stays, even if all mass passes through
    sides = whole.with_masses(stock + np.maximum(surplus, 0), stock - np.minimum(surplus, 0))
    return Stage(sides, cost, whole.run)


def _following(coarse: Edges, steps: Edges, cells: Ints) -> Edges:
    """The steps within a cell, and after them those between cells that a coarse edge joins."""
    lower, higher = cells[steps.rows], cells[steps.columns]
    taken = np.minimum(*coarse.ends).astype(np.int64) * len(cells) + np.maximum(*coarse.ends)
    is_inner = lower == higher
    is_taken = np.isin(lower * len(cells) + higher, taken)
    return joined(steps.select(is_inner), steps.select(is_taken & ~is_inner))


def _downstream(edges: Edges, surplus: Floats) -> Edges:
    """A forest of these edges, each turned the way that the mass must go."""
    size = len(surplus)
    peeling = peeled(edges, size, size)
    below = np.concatenate([[0.0], surplus, np.zeros(size)])
    _add_up(peeling, below)
    tree = edges.select(peeling.edges)
    is_upstream = (below[peeling.leaves] < 0) == (peeling.leaves <= size)
    return joined(tree.select(~is_upstream), tree.select(is_upstream).transposed())


@kernel
def _add_up(peeling: Peeling, below: Floats) -> None:
    for k in range(len(peeling.leaves)):
        below[peeling.parents[k]] += below[peeling.leaves[k]]
