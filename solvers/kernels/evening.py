"""Even out the rounding in a plan's marginals, so that each is right to its own precision."""

import numpy as np

from problems.arrays import Floats, Ints
from problems.jit import inlined, kernel, read_only, unsigned
from problems.regularizers import Regularizer
from solvers.kernels.edges import Edges
from solvers.kernels.graphs import peel
from solvers.kernels.roots import added
from solvers.rounding import HUGE, PILED_UP, REAL

ERROR, SHARE = range(2)  # the rows of the work array, whose nodes are counted as in a peeling
Grip = tuple[float, float]  # the shares of its mass above and below it, within which a node is meant to ship just that


def evened(sides: tuple[Regularizer, Regularizer], plan: Edges) -> Edges:
    """Each tree's errors are passed along its edges, and what they sum to is shared out in proportion to the marginals.

    It goes to the nodes that need not ship just their mass, if the tree has any. A flow is not taken below zero.
    """
    a, b = (read_only(side.mass) for side in sides)
    plan = plan.select(plan.flows > 0)
    nodes = 1 + len(a) + len(b)
    grips = _grip_of(sides[0]), _grip_of(sides[1])
    _even_out(plan, a, b, grips, np.empty((2, nodes)), np.empty((6, nodes), np.int32))
    return plan


def _grip_of(side: Regularizer) -> Grip:
    if side.smooth:
        return REAL if side.only_destroys else 0.0, 0.0
    return (HUGE, HUGE) if side.ships_all else (REAL, REAL)


@kernel
def _even_out(plan: Edges, a: Floats, b: Floats, grips: tuple[Grip, Grip], work: Floats, indices: Ints) -> None:
    """In place, for a plan with no empty edge."""
    n = len(a)
    errors, shares = work[ERROR], work[SHARE]
    _measure(a, plan.rows, plan.flows, grips[0], 1.0, errors[1:], shares[1:])
    _measure(b, plan.columns, plan.flows, grips[1], -1.0, errors[1 + n :], shares[1 + n :])
    count = peel(plan, n, len(b), indices)
    leaves, parents, edges = indices[0], indices[1], indices[2]
    for k in range(count):  # each node gets the sums over all below it
        errors[parents[k]] += errors[leaves[k]]
        shares[parents[k]] += shares[leaves[k]]
    for k in range(count - 1, -1, -1):  # and then those over its whole tree
        leaf, parent = leaves[k], parents[k]
        change = errors[leaf] - errors[parent] * (shares[leaf] / shares[parent])
        plan.flows[edges[k]] = max(plan.flows[edges[k]] + (change if leaf <= n else -change), 0.0)
        errors[leaf], shares[leaf] = errors[parent], shares[parent]


@inlined
def _measure(mass: Floats, ends: Ints, flows: Floats, grip: Grip, sign: float, errors: Floats, shares: Floats) -> None:
    total = 0.0
    for node in range(len(mass)):
        shares[node] = errors[node] = 0.0
    for e in range(len(ends)):
        node = unsigned(ends[e])
        shares[node], errors[node] = added(shares[node], errors[node], flows[e])
        total += flows[e]
    for node in range(len(mass)):
        unmoved = mass[node] - shares[node] - errors[node]
        is_held = grip[0] > 0 and abs(unmoved) <= min(PILED_UP * total, grip[int(unmoved > 0)] * mass[node])
        errors[node] = sign * unmoved if is_held else 0.0
        shares[node] /= 1.0 if is_held else PILED_UP
