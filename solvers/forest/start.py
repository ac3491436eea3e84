"""Where a run starts from, and how that is planted as a forest."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy import sparse

from problems import Solution
from problems.arrays import Floats, Ints
from solvers.forest.candidates import Candidates
from solvers.forest.stage import Stage
from solvers.forest.trees import Forest, move_node
from solvers.kernels.edges import Edges, blank_edges
from solvers.kernels.jit import kernel, unsigned

HEAVIEST = 4  # entries of a dense plan that are looked at, for each node


class Fit(Enum):
    """What a start can be trusted for."""

    NOTHING = auto()
    MARGINALS = auto()  # its trees are about in balance
    EVERYTHING = auto()  # so that the first search need only confirm it


class Start(NamedTuple):
    """Any start leads to the optimum, and a good one does so sooner."""

    edges: Edges  # those on cycles are left out. Flows play no part, as the masses determine them.
    f: Floats  # rough potentials, which decide only what the regularizers leave open
    g: Floats
    fit: Fit


def start_from(stage: Stage, solution: Solution) -> Start:
    """From an answer to a like problem, with a CSR plan. If that has too many flows, its heaviest are taken."""
    (n, m), plan = stage.shape, solution.plan.tocoo()
    kept = np.flatnonzero(plan.data > 0)
    if len(kept) > HEAVIEST * (n + m):
        kept = kept[np.argpartition(-plan.data[kept], HEAVIEST * (n + m))[: HEAVIEST * (n + m)]]
    rows, columns = plan.row[kept], plan.col[kept]
    if len(kept) >= n + m:
        from scipy.sparse.csgraph import minimum_spanning_tree

        links = sparse.csr_array((-plan.data[kept], (rows, n + columns)), shape=(n + m, n + m))
        rows, columns = minimum_spanning_tree(links).nonzero()
        rows, columns = np.minimum(rows, columns), np.maximum(rows, columns) - n
    rows, columns = rows.astype(np.int32), columns.astype(np.int32)
    f, g = (np.nan_to_num(each, nan=0.0, posinf=0.0, neginf=0.0) for each in (solution.f, solution.g))
    return Start(Edges(rows, columns, stage.oracle.costs(rows, columns), np.zeros(len(rows))), f, g, Fit.NOTHING)


def greedy(stage: Stage, candidates: Candidates) -> Start:
    """Each row fills its cheapest candidates that have room, and what is left over is paired off in turn."""
    (n, m), edges = stage.shape, blank_edges(sum(stage.shape))
    edges = edges.select(
        slice(_fill_greedily(candidates, stage.sides[0].mass.copy(), stage.sides[1].mass.copy(), edges))
    )
    costs = stage.oracle.costs(edges.rows, edges.columns)
    fit = Fit.MARGINALS if np.count_nonzero(costs < np.inf) == len(costs) else Fit.NOTHING
    return Start(Edges(edges.rows, edges.columns, costs, edges.flows), np.zeros(n), np.zeros(m), fit)


@kernel
def _fill_greedily(candidates: Candidates, sends: Floats, takes: Floats, edges: Edges) -> int:
    """Each edge uses up a node, so they form a forest. Returns their number."""
    count = following = 0
    for turn in range(2 * len(sends)):
        i = turn % len(sends)
        while sends[i] > 0:
            j, least = -1, np.inf
            for k in range(candidates.starts[i], candidates.starts[i + 1] if turn == i else 0):
                cost = candidates.costs[k] if takes[candidates.columns[k]] > 0 else np.inf
                j, least = candidates.columns[k] if cost < least else j, min(cost, least)
            while turn > i and j < 0 and following < len(takes):
                j, following = (following, following) if takes[following] > 0 else (-1, following + 1)
            if j < 0:
                break
            flow, edges.rows[count], edges.columns[count], count = min(sends[i], takes[j]), i, j, count + 1
            sends[i], takes[j] = sends[i] - flow, takes[j] - flow
    return count


def plant(forest: Forest, start: Start) -> None:
    """`forest` is empty. The trees are left unsettled."""
    forest.heights["rise"][1 : 1 + forest.n], forest.heights["rise"][1 + forest.n : -1] = start.f, -start.g
    _hang_leaves(forest, start.edges, np.zeros((len(forest.nodes), 2), np.int32))


@kernel
def _hang_leaves(forest: Forest, edges: Edges, tally: Ints) -> None:
    """Peel off leaves, each below its one neighbour. A node's tally is its edges' number, and their indices' XOR."""
    for e in range(len(edges.rows)):
        for node in (1 + edges.rows[e], 1 + forest.n + edges.columns[e]):
            if edges.costs[e] < np.inf:
                tally[node, 0], tally[node, 1] = tally[node, 0] + 1, tally[node, 1] ^ e
    for first in range(len(tally)):
        node = first
        while tally[node, 0] == 1:
            e = tally[node, 1]
            parent = 2 + forest.n + edges.rows[e] + edges.columns[e] - node
            move_node(forest, unsigned(node), unsigned(parent))
            forest.families[node].cost, tally[node, 0] = edges.costs[e], 0
            tally[parent, 0], tally[parent, 1], node = tally[parent, 0] - 1, tally[parent, 1] ^ e, parent
