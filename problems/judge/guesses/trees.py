"""Spanning trees of the pairs that a plan relies on, and sums along them.

A forest is an array of parents. A root's parent is one past the last node.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints
from problems.plans import Entries
from problems.rounding import DUST

PER_NODE = 8  # entries, at most


class Forest(NamedTuple):
    parents: Ints
    edges: Ints  # which edge joins each node to its parent; −1 for a root
    trees: Ints  # each node's root


def heavy(entries: Entries) -> np.ndarray:
    """Which entries carry a real share of a node's mass."""
    sent, received = entries.marginals()
    shares = entries.flows / np.minimum(sent[entries.rows], received[entries.columns])
    light = len(shares) - PER_NODE * sum(entries.shape)
    return shares >= (max(DUST, np.partition(shares, light)[light]) if light > 0 else DUST)


def heaviest_forest(size: int, tails: Ints, heads: Ints, weights: Floats) -> Forest:
    """A spanning forest of the heaviest edges, of which no two join the same nodes. A tree's root is its last node."""
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

    order = np.argsort(-weights, kind="stable")
    # Every node may hang from one beyond the last, as a last resort. That makes one tree of the forest.
    tails = np.concatenate([tails[order], np.arange(size)[::-1]])
    heads = np.concatenate([heads[order], np.full(size, size)])
    ranks = sparse.csr_array((np.arange(1.0, len(tails) + 1), (tails, heads)), shape=(size + 1, size + 1))
    tree = minimum_spanning_tree(ranks).tocoo()
    parents = breadth_first_order(tree, size, directed=False)[1]
    children = np.where(parents[tree.row] == tree.col, tree.row, tree.col)
    edges = np.empty(size, np.int64)
    edges[children] = np.append(order, np.full(size, -1))[tree.data.astype(np.int64) - 1]
    roots = path_sums(parents[:size], np.where(edges < 0, np.arange(size), 0.0))
    return Forest(parents[:size], edges, roots.astype(np.int64))


def path_sums(parents: Ints, values: Floats) -> Floats:
    """Each node's value plus those of its ancestors. NaN for a node that leads into a cycle."""
    size = len(parents)
    ancestors, sums = np.append(parents, size), np.append(values, 0.0)
    for _ in range(size.bit_length()):  # each round doubles the reach
        sums = sums + sums[ancestors]
        ancestors = ancestors[ancestors]
        if ancestors.min() == size:
            break
    return np.where(ancestors == size, sums, np.nan)[:size]


def subtree_sums(parents: Ints, values: Floats) -> Floats:
    """Each node's value plus those of its descendants."""
    size = len(parents)
    ancestors, sums = np.append(parents, size), values
    while ancestors.min() < size:
        sums = sums + np.bincount(ancestors[:size], sums, size + 1)[:size]
        ancestors = ancestors[ancestors]
    return sums
