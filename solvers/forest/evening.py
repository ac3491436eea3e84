"""Even out the rounding in a plan's marginals, so that each is right to its own precision."""

import numpy as np

from problems.arrays import Floats
from problems.jit import kernel
from problems.plans import node_sums
from problems.regularizers import Regularizer
from solvers.kernels.edges import Edges
from solvers.kernels.graphs import Peeling, peeled
from solvers.rounding import PILED_UP, REAL


def evened(sides: tuple[Regularizer, Regularizer], plan: Edges) -> Edges:
    """Each tree's errors are passed along its edges, and what they sum to is shared out in proportion to the marginals.

    It goes to the nodes that need not ship just their mass, if the tree has any. A flow is not taken below zero.
    """
    n, m = (len(side.mass) for side in sides)
    plan = plan.select(plan.flows > 0)
    rounding = PILED_UP * plan.flows.sum()
    errors, shares = [np.zeros(1)], [np.zeros(1)]
    for side, ends, sign in zip(sides, plan.ends, (1, -1), strict=True):
        marginal = node_sums(ends, plan.flows, len(side.mass))
        unmoved = side.mass - marginal
        is_held = np.abs(unmoved) <= (rounding if side.ships_all else np.minimum(rounding, REAL * side.mass))
        is_held &= side.only_destroys or not side.smooth
        errors.append(sign * unmoved * is_held)
        shares.append(marginal * np.where(is_held, PILED_UP, 1.0))
    _pass_on(peeled(plan, n, m), n, np.concatenate(errors), np.concatenate(shares), plan.flows)
    return plan


@kernel
def _pass_on(peeling: Peeling, n: int, errors: Floats, shares: Floats, flows: Floats) -> None:
    leaves, parents, edges = peeling
    for k in range(len(leaves)):  # each node gets the sums over all below it
        errors[parents[k]] += errors[leaves[k]]
        shares[parents[k]] += shares[leaves[k]]
    for k in range(len(leaves) - 1, -1, -1):  # and then those over its whole tree
        leaf, parent = leaves[k], parents[k]
        change = errors[leaf] - errors[parent] * (shares[leaf] / shares[parent])
        flows[edges[k]] = max(flows[edges[k]] + (change if leaf <= n else -change), 0.0)
        errors[leaf], shares[leaf] = errors[parent], shares[parent]
