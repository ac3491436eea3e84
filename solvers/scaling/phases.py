"""The phases of capacity scaling on a list of pairs. Nodes are the rows, and then the columns.

Potentials stay feasible, and every pair that carries flow stays tight. So all that keeps an answer from the optimum is
that marginals differ from those that the potentials ask for. Each phase brings them within one `step` of that, by
shipping steps along shortest paths, and the next phase has half the step.

A node's `turn` is +1 if it has too much unmoved mass for its potential, and −1 if it has too little. A search moves
the potentials that it reaches by their turn, which alternates along a path.
"""

from typing import Any, NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.jit import inlined, inner, kernel, unsigned, wide
from problems.plans import node_sums
from problems.regularizers import Regularizer
from solvers.adapter import Settings
from solvers.kernels.edges import Edges, Indices
from solvers.kernels.heap import ENTRY, pop, push
from solvers.kernels.penalties import Penalty, penalty_of, potential_at
from solvers.kernels.roots import added
from solvers.oracles.oracle import OutOfTime
from solvers.rounding import FEW_STEPS, ONE_STEP, SMALLEST

FIRST_STEP = 2.0**1000
LEAP = 2.0**16  # by which the step shrinks at once, where no phase on the way has anything to do
SEARCHES = 16  # from one node in one phase; it needs three, unless it has found no way out in earlier phases
MOST_SCANS = 1 << 24  # of pairs, between two chances for Ctrl-C and the time limit

NODE = np.dtype(
    [
        ("mass", float),
        ("unmoved", float),
        ("lost", float),  # what rounding has taken from `unmoved`, so that a step far above its mass leaves that whole
        ("potential", float),
        ("distance", float),  # infinite, except during a search
        ("via", np.int64),  # the pair by which the search came
    ]
)
ARC = np.dtype([("cost", float), ("head", np.int32), ("pair", np.int32)])


class Network(NamedTuple):
    n: int
    rows: Penalty
    columns: Penalty
    nodes: np.ndarray
    pairs: Edges
    starts: Ints  # of each node's arcs
    arcs: np.ndarray  # each pair as seen from both of its ends
    labelled: Indices  # the rest is a search's scratch
    heap: np.ndarray


def balanced(
    sides: tuple[Regularizer, Regularizer],
    pairs: Edges,
    f: Floats,
    g: Floats,
    settings: Settings,
    last_step: float = 0.0,
) -> tuple[Edges, Floats, Floats]:
    """The optimum over these pairs, from potentials that are feasible and make tight those that carry flow already."""
    network = _network(sides, pairs, f, g)
    step = FIRST_STEP
    while step > last_step and not _all_are_content(network, SMALLEST):
        while step / LEAP and _all_are_content(network, step / LEAP):
            step /= LEAP
        node = 0
        while node < len(network.nodes):
            if settings.expired():
                raise OutOfTime
            node = _phase(network, step, node)
        step /= 2
    f, g = np.split(network.nodes["potential"].copy(), [len(f)])
    return pairs.select(pairs.flows > 0), f, g


def _network(sides: tuple[Regularizer, Regularizer], pairs: Edges, f: Floats, g: Floats) -> Network:
    ends = np.concatenate([pairs.rows, len(f) + pairs.columns])
    nodes = np.zeros(len(f) + len(g), NODE)
    nodes["mass"] = np.concatenate([side.mass for side in sides])
    nodes["unmoved"] = nodes["mass"] - node_sums(ends, np.tile(pairs.flows, 2), len(nodes))
    nodes["potential"] = np.concatenate([f, g])
    nodes["distance"] = np.inf
    order = np.argsort(ends, kind="stable")
    arcs = np.empty(len(ends), ARC)
    arcs["cost"] = np.tile(pairs.costs, 2)[order]
    arcs["head"] = np.roll(ends, len(pairs.rows))[order]
    arcs["pair"] = order % max(len(pairs.rows), 1)
    return Network(
        n=len(f),
        rows=penalty_of(sides[0]),
        columns=penalty_of(sides[1]),
        nodes=nodes,
        pairs=pairs,
        starts=np.append(0, np.bincount(ends, minlength=len(nodes)).cumsum()),
        arcs=arcs,
        labelled=np.empty(len(nodes), np.int32),
        heap=np.empty(len(ends) + 1, ENTRY),
    )


@kernel
def _all_are_content(network: Network, step: float) -> bool:
    node = 0
    while node < len(network.nodes) and not _turn_of(network, node, max(step, _precision(network.nodes[node]))):
        node += 1
    return node == len(network.nodes)


@kernel
def _phase(network: Network, step: float, first: int) -> int:
    """Serve the nodes from `first` on, for a bounded time. Returns the next one."""
    scans = 0
    for node in range(first, len(network.nodes)):
        if scans > MOST_SCANS:
            return node
        for _ in range(SEARCHES if step >= _precision(network.nodes[node]) else 0):
            turn = _turn_of(network, node, step)
            if not turn:
                break
            target, length, count, taken = _search(network, node, turn, step)
            scans += taken
            _move_potentials(network, node, turn, length if target >= 0 else 0.0, count)
            if target < 0:
                break
            _ship(network, node, turn, target, step)
    return len(network.nodes)


@inlined
def _precision(node: Any) -> float:
    """Its marginal can tell no smaller step. It then starts no search, and takes in a few such steps from others."""
    return FEW_STEPS / 2 * max(node.mass, node.mass - node.unmoved)


@inner
def _wanted(network: Network, index: int, turn: int, allowance: float) -> float:
    """The potential at which the node would want all but `allowance` of the unmoved mass that it has."""
    node = network.nodes[index]
    unmoved = (node.unmoved - turn * allowance) + node.lost
    return potential_at(network.rows if index < network.n else network.columns, unmoved or turn * SMALLEST, node.mass)


@inlined
def _turn_of(network: Network, index: int, step: float) -> int:
    """0 if it is content: its marginal is within a step of the one that its potential asks for."""
    potential = network.nodes[index].potential
    for turn in range(-1, 2, 2):
        if turn * (_wanted(network, index, turn, step) - potential) > ONE_STEP * abs(potential):
            return turn
    return 0


@inlined
def _search(network: Network, source: int, turn: int, step: float) -> tuple[int, float, int, int]:
    """Dijkstra's method, until the source is content or another node wants a step.

    Returns that node or −1, how far the source's potential moves, the number of nodes labelled, and the pairs scanned.
    """
    nodes, pairs, heap = network.nodes, network.pairs, network.heap
    length = turn * (_wanted(network, source, turn, step) - nodes[source].potential)
    target = source if length < np.inf else -1
    nodes[source].distance = 0.0
    network.labelled[0] = source
    push(heap, 0, 0.0, source)
    count = size = wide(1)
    scans = 0
    while size and heap[0].key < length:
        distance, index = heap[0].key, heap[0].item
        size -= 1
        pop(heap, size)
        if distance > nodes[index].distance:  # it has come nearer since
            continue
        own_turn = _turn_along(network, source, turn, index)
        potential = nodes[index].potential
        scans += network.starts[index + 1] - network.starts[index]
        for place in range(network.starts[index], network.starts[index + 1]):
            arc = network.arcs[unsigned(place)]
            if own_turn < 0 and pairs.flows[unsigned(arc.pair)] < step:
                continue
            other = wide(unsigned(arc.head))
            slack = arc.cost - potential - nodes[other].potential
            through = distance + (max(slack, 0.0) if own_turn > 0 else 0.0)
            if not through < min(nodes[other].distance, length):
                continue
            if nodes[other].distance == np.inf:
                network.labelled[count] = other
                count += 1
            nodes[other].distance, nodes[other].via = through, arc.pair
            push(heap, size, through, other)
            size += 1
            total = through + _reluctance(network, other, -own_turn, step)
            target = other if total < length else target
            length = total if total < length else length
            if length <= distance:
                break
    return target, length, count, scans


@inlined
def _reluctance(network: Network, index: int, turn: int, step: float) -> float:
    """How far its potential must move before it wants any more. A step may then be more than it wanted."""
    node = network.nodes[index]
    allowance = 4 * _precision(node) - step if step < _precision(node) else 0.0
    return max(turn * (_wanted(network, index, turn, allowance) - node.potential), 0.0)


@inlined
def _move_potentials(network: Network, source: int, turn: int, length: float, count: int) -> None:
    for index in network.labelled[:count]:
        node = network.nodes[index]
        penalty = network.rows if index < network.n else network.columns
        moved = node.potential + _turn_along(network, source, turn, index) * max(length - node.distance, 0.0)
        node.potential = min(max(moved, penalty.floor), penalty.ceiling)
        node.distance = np.inf


@inlined
def _ship(network: Network, source: int, turn: int, target: int, step: float) -> None:
    if target == source:
        return
    for index, change in ((source, -turn), (target, _turn_along(network, source, turn, target))):
        node = network.nodes[index]
        node.unmoved, node.lost = added(node.unmoved, node.lost, change * step)
        node.unmoved, node.lost = added(node.unmoved, 0.0, node.lost)
    while target != source:
        pair = network.nodes[target].via
        target = network.pairs.rows[pair] + network.pairs.columns[pair] + network.n - target
        network.pairs.flows[pair] += _turn_along(network, source, turn, target) * step


@inlined
def _turn_along(network: Network, source: int, turn: int, index: int) -> int:
    return turn if (index < network.n) == (source < network.n) else -turn
