"""Balanced transport as a minimum-cost flow in integers, with an arc for each allowed pair."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from problems import Solution
from problems.arrays import Floats, Ints
from problems.costs import Cost, SparseCost, StoredCost
from solvers.outside.forms import listed
from solvers.outside.integers import on_whole_costs, whole_masses


class Network(NamedTuple):
    """Its arcs have no capacities. A demand is a negative supply, and the supplies sum to zero."""

    supplies: Ints
    tails: Ints
    heads: Ints
    costs: Ints


# The flow on each arc and, if it gives them, potentials with π[head] − π[tail] ≤ cost.
Flow: TypeAlias = Callable[[Network], tuple[Ints, Ints | None]]


def arcs_of(given: Cost) -> tuple[StoredCost | SparseCost, Ints, Ints]:
    """The cost with no infinite entries, and the rows and columns of its pairs, row by row."""
    cost = given if isinstance(given, SparseCost) else StoredCost(given.dense())
    if isinstance(given, StoredCost) and given.matrix.max() == np.inf:
        cost = listed(given.matrix)
    if isinstance(cost, SparseCost):
        return cost, *cost.allowed_pairs()
    n, m = cost.shape
    return cost, np.arange(n).repeat(m), np.tile(np.arange(m), n)


def solve_as_flow(flow: Flow, a: Floats, b: Floats, given: Cost, most: float) -> Solution:
    """`most` is the highest cost that the code takes."""
    n, m = given.shape
    cost, tails, heads = arcs_of(given)
    pairs, masses = len(tails), whole_masses(a, b, roomy=True)
    supplies = np.concatenate([masses.a, -masses.b])
    if room := -supplies.sum():  # one more source fills it, at no cost
        supplies = np.append(supplies, room)
        tails, heads = np.append(tails, np.full(m, n + m)), np.append(heads, np.arange(m))
    heads = heads + np.int64(n)

    def attempt(costs: Ints) -> Solution:
        flows, potentials = flow(Network(supplies, tails, heads, np.pad(costs, (0, m)) if room else costs))
        used = np.flatnonzero(flows[:pairs] > 0)
        plan = sparse.coo_array((masses.unit * flows[used], (tails[used], heads[used] - n)), shape=(n, m))
        return Solution(plan) if potentials is None else Solution(plan, -potentials[:n], potentials[n : n + m])

    return on_whole_costs(attempt, cost, most)
