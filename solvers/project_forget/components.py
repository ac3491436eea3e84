"""Constraints that share no node do not interact, so each connected group gets only the sweeps that it needs."""

import numpy as np

from problems.arrays import Ints
from solvers.kernels.edges import Edges
from solvers.kernels.jit import inlined, kernel, wide
from solvers.project_forget.projection import Side, sweep

STRANDS = 8
BATCH = 48  # sweeps between two looks at the error


def grouped(edges: Edges, shape: tuple[int, int]) -> tuple[Edges, Ints]:
    """The edges, reordered so that group k is edges[bounds[k]:bounds[k + 1]], and those bounds."""
    nodes, count = sum(shape), len(edges.rows)
    order, bounds = np.empty(count, np.int64), np.zeros(nodes + 1, np.int64)
    _group(edges, shape[0], np.arange(nodes), bounds, np.zeros(nodes, np.int64), order)
    return edges.select(order), bounds


@inlined
def _find(leader: Ints, node: int) -> int:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


@kernel
def _group(edges: Edges, n: int, leader: Ints, bounds: Ints, placed: Ints, order: Ints) -> None:
    for e in range(len(order)):
        leader[_find(leader, wide(edges.rows[e]))] = _find(leader, n + edges.columns[e])
    for e in range(len(order)):
        bounds[_find(leader, wide(edges.rows[e])) + 1] += 1
    for group in range(1, len(bounds)):
        bounds[group] += bounds[group - 1]
    for e in range(len(order)):
        # Neighbours in row order share a node and would wait for each other's result. So a group is cut into
        # strands, which are dealt out in turn and overlap in the processor.
        group = _find(leader, wide(edges.rows[e]))
        slot = placed[group]
        order[bounds[group] + slot] = e
        slot += STRANDS
        placed[group] = slot if slot < bounds[group + 1] - bounds[group] else slot % STRANDS + 1


@kernel
def project_groups(
    edges: Edges, bounds: Ints, rows: Side, columns: Side, gamma: float, target: float, most: int
) -> None:
    """Sweep each group until its error is under `target`, or about `most` times."""
    for group in range(len(bounds) - 1):
        part, size = slice(bounds[group], bounds[group + 1]), bounds[group + 1] - bounds[group]
        if size == 0:
            continue
        members = Edges(edges.rows[part], edges.columns[part], edges.costs[part], edges.flows[part])
        # On a chain of length k the best over-relaxation is near 2/(1 + π/k). Bushier groups want a little less.
        relaxation = 2 / (1 + min(1.0, 3 / size**0.8))
        batch = min(size, BATCH)
        for _ in range(1 + most // batch):
            if sweep(members, rows, columns, gamma, relaxation, batch) <= target:
                break
