"""Cityblock transport as a flow between neighbours on the grid that the points lie on (Ling and Okada, 2007)."""

import math

import numpy as np
from scipy import sparse

from problems import Solution
from problems.arrays import Floats, Ints
from problems.costs import Cost, LineCost, PointCost
from solvers.lattices import site_count, sites_of, steps_of, ticks_through
from solvers.outside.integers import multiples, unit_for, whole_masses
from solvers.outside.network import Flow, Network

EVEN = 1e-11  # steps that are this near to multiples of the least were meant to be


def grid_of(cost: Cost) -> list[Floats] | None:
    """The ticks along each axis, if the cost is the length of walks on a grid with fewer arcs than there are pairs."""
    if not isinstance(cost, PointCost):
        return None
    if cost.metric != "cityblock" and not (isinstance(cost, LineCost) and cost.metric == "euclidean"):
        return None
    ticks = ticks_through(cost)
    nodes = site_count(ticks)
    return ticks if nodes > 1 and 2 * len(ticks) * nodes < math.prod(cost.shape) else None


def solve_on_grid(flow: Flow, a: Floats, b: Floats, cost: PointCost, ticks: list[Floats], most: float) -> Solution:
    """The code must give potentials, and a flow with no cycle in either direction, as a simplex code does."""
    from solvers.outside.paths import pairs_along

    sources, sinks = sites_of(cost.x, ticks), sites_of(cost.y, ticks)
    masses = whole_masses(a, b)
    supplies = np.zeros(site_count(ticks), np.int64)
    np.add.at(supplies, sources, masses.a)
    np.subtract.at(supplies, sinks, masses.b)
    tails, heads, steps = _arcs(ticks)
    unit = steps.min()
    costs = multiples(steps, unit, EVEN) if steps.max() <= 1e6 * unit else None
    if costs is None:
        unit = unit_for(steps.max(), most)
        costs = (steps / unit).astype(np.int64)

    flows, potentials = flow(Network(supplies, tails, heads, costs))
    assert potentials is not None
    used = np.flatnonzero(flows)
    rows, columns, amounts = pairs_along(tails[used], heads[used], len(supplies), sources, sinks, masses.a, masses.b)
    plan = sparse.coo_array((masses.unit * amounts, (rows, columns)), shape=cost.shape)
    return Solution(plan, -unit * potentials[sources], unit * potentials[sinks])


def _arcs(ticks: list[Floats]) -> tuple[Ints, Ints, Floats]:
    """Their tails, heads and lengths, with an arc each way between neighbours, in the order of the tails."""
    lower, higher, lengths = steps_of(ticks)
    tails, heads = np.concatenate([[lower, higher], [higher, lower]], axis=1, dtype=np.int64)
    order = np.argsort(tails, kind="stable")
    return tails[order], heads[order], np.tile(lengths, 2)[order]
