"""Turn a flow on a forest into a plan, in linear time.

Each node keeps a queue of the points in its subtree that are still unpaired: all sources, or all sinks. Leaves are
plucked one by one, and a leaf's queue meets its parent's. So each edge is crossed by just the mass of its flow.
"""

import numpy as np

from problems.arrays import Ints
from problems.jit import kernel

NONE = -1


def pairs_along(
    tails: Ints, heads: Ints, nodes: int, sources: Ints, sinks: Ints, a: Ints, b: Ints
) -> tuple[Ints, Ints, Ints]:
    """The plan's rows, columns and amounts, given the forest's edges and the node at which each point lies."""
    points = len(a) + len(b)
    # Each point hangs from its node as a leaf, numbered before all the nodes.
    one_end = np.concatenate([np.arange(points), points + tails])
    other_end = points + np.concatenate([sources, sinks, heads])
    ends = np.concatenate([one_end, other_end])
    degrees = np.bincount(ends, minlength=points + nodes)
    neighbours = np.zeros(points + nodes, np.int64)  # their sum, which for a leaf is its parent
    np.add.at(neighbours, ends, np.concatenate([other_end, one_end]))
    first = np.concatenate([np.arange(points), np.full(nodes, NONE)])
    entries = np.empty((3, points), np.int64)
    left = np.concatenate([a, b])
    count = _pluck(degrees, neighbours, first, first.copy(), np.full(points, NONE), left, len(a), entries)
    rows, columns, amounts = entries[:, :count]
    return rows, columns - len(a), amounts


@kernel
def _pluck(
    degrees: Ints, neighbours: Ints, first: Ints, last: Ints, following: Ints, left: Ints, n: int, entries: Ints
) -> int:
    """A queue runs from `first` to `last` by way of `following`. Points below n are sources."""
    count = 0
    for start in range(len(degrees)):
        leaf = start
        while degrees[leaf] == 1 and leaf <= start:
            parent = neighbours[leaf]
            degrees[leaf] = 0
            degrees[parent] -= 1
            neighbours[parent] -= leaf
            own, other = first[leaf], first[parent]
            while own != NONE and other != NONE and (own < n) != (other < n):
                amount = min(left[own], left[other])
                entries[0, count], entries[1, count], entries[2, count] = min(own, other), max(own, other), amount
                count += 1
                left[own] -= amount
                left[other] -= amount
                own = own if left[own] else following[own]
                other = other if left[other] else following[other]
            first[parent] = other if other != NONE else own
            if own != NONE:
                if other != NONE:
                    following[last[parent]] = own
                last[parent] = last[leaf]
            leaf = parent
    return count
