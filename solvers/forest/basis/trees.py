"""The forest's data structure. Node 0 stands for none, nodes 1..n are the rows, and the rest are the columns.

A node's height is f_i for a row and −g_j for a column, so that a tree's heights all shift alike. To make a shift cheap,
each tree is cut into connected clusters, which form a small tree of their own, and heights are kept relative to them.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from problems.arrays import Floats
from problems.jit import inlined, kernel, unsigned
from solvers.forest import tuning
from solvers.kernels.edges import Edges, blank_edges
from solvers.kernels.penalties import Penalty

Records = NDArray[Any]
# A node has three records. Walks read only the first and pricing only the second, and both wait mostly for memory.
NODE = np.dtype(
    [
        ("parent", np.uint32),
        ("mark", np.uint32),  # 0, except during a walk
        ("flow", float),  # on the edge to the parent
    ],
    align=True,
)
SEAT = np.dtype([("rise", float), ("cluster", np.uint32)], align=True)  # `rise` is its height less its cluster's
FAMILY = np.dtype(
    [
        ("cost", float),  # of the edge to the parent
        ("child", np.uint32),  # the first
        ("next", np.uint32),  # the siblings
        ("previous", np.uint32),
    ]
)
CLUSTER = np.dtype(
    [
        ("height", float),
        ("rise", float),  # its height less its parent's
        *((name, np.uint32) for name in ("parent", "child", "next", "previous", "top", "size", "tree")),
        ("version", np.uint32),  # it rises whenever nodes leave
    ],
    align=True,
)
TREE = np.dtype(
    [
        ("size", np.uint32),
        ("unsettled", np.uint32),  # the pivots since it was last settled
        ("slope", float),  # the mass that it would then have given up for a unit of shift
        ("traded", float),  # the mass that it has since sent to other trees, less what it has received
    ],
    align=True,
)


class Forest(NamedTuple):
    n: int
    cluster_size: int
    nodes: Records
    seats: Records
    families: Records
    clusters: Records  # record 0 heads the list of free ones, and counts those ever used
    trees: Records  # a tree is filed under one of its nodes
    queue: NDArray[np.uint32]  # scratch


class Sides(NamedTuple):
    rows: Penalty
    columns: Penalty
    mass: Floats  # of each node
    curved: int = 0  # the address of the kernel that balances a piece, unless both are quadratic
    jitter: float = 0.0  # an empty edge gets up to this share of its mass, which breaks ties between pivots


def empty_forest(n: int, m: int) -> Forest:
    """Every node is a tree. They have no clusters and no heights until they are settled."""
    count = n + m + 2
    return Forest(
        n,
        tuning.LEAST_CLUSTER + math.isqrt(count // 2),
        np.zeros(count, NODE),
        np.zeros(count, SEAT),
        np.zeros(count, FAMILY),
        np.zeros(count, CLUSTER),
        np.zeros(count, TREE),
        np.empty(2 * count, np.uint32),
    )


def potentials(forest: Forest) -> tuple[Floats, Floats]:
    both = np.empty(len(forest.nodes) - 2)
    _fill_potentials(forest, both)
    return both[: forest.n], both[forest.n :]


def edges_of(forest: Forest) -> Edges:
    """The empty ones too."""
    edges = blank_edges(len(forest.nodes))
    return edges.select(slice(_fill_edges(forest, edges)))


@kernel
def _fill_potentials(forest: Forest, both: Floats) -> None:
    for k in range(len(both)):
        both[k] = height(forest, k + 1) * (1 if k < forest.n else -1)


@kernel
def _fill_edges(forest: Forest, edges: Edges) -> int:
    count = 0
    for node in range(1, len(forest.nodes) - 1):
        parent = forest.nodes[node].parent
        if parent:
            edges.rows[count] = min(node, parent) - 1
            edges.columns[count] = max(node, parent) - 1 - forest.n
            edges.costs[count] = forest.families[node].cost
            edges.flows[count] = forest.nodes[node].flow
            count += 1
    return count


@inlined
def height(forest: Forest, node: int) -> float:
    record = forest.seats[unsigned(node)]
    return record.rise + forest.clusters[record.cluster].height


@inlined
def trickle(sides: Sides, node: int, other: int) -> float:
    """The flow for an empty edge."""
    return (
        sides.jitter
        * max(sides.mass[node], sides.mass[other])
        * (1 + unsigned((node * 40503 + other) * 2654435761) * 2.0**-30)
    )


@inlined
def move_node(forest: Forest, node: int, parent: int) -> None:
    """Hang a node below another, or below none."""
    _move(forest.families, node, forest.nodes[node].parent, parent)
    forest.nodes[node].parent = parent


@inlined
def move_cluster(clusters: Records, index: int, parent: int) -> None:
    _move(clusters, index, clusters[index].parent, parent)
    clusters[index].parent = parent


@inlined
def _move(records: Records, index: int, old: int, new: int) -> None:
    """From one parent's list of children to another's."""
    record = records[index]
    if record.previous:
        records[record.previous].next = record.next
    else:
        records[old].child = record.next
    records[record.next].previous = record.previous
    record.previous = 0
    record.next = records[new].child if new else 0
    records[record.next].previous = index
    records[new].child = index


@inlined
def new_cluster(clusters: Records, top: int, tree: int, height: float) -> int:
    head = clusters[0]
    if head.next:
        index = head.next
        head.next = clusters[head.next].next
    else:
        index = head.size = unsigned(head.size + 1)
    cluster = clusters[index]
    cluster.parent = cluster.child = cluster.next = cluster.previous = cluster.size = 0
    cluster.top = top
    cluster.tree = tree
    cluster.height = height
    cluster.rise = 0.0
    return index


@inlined
def free_cluster(clusters: Records, index: int) -> None:
    clusters[index].version += 1
    clusters[index].next = clusters[0].next
    clusters[0].next = index
