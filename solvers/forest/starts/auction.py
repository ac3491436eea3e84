"""An assignment on a list of pairs. Rows bid for columns, and shortest paths match the last few.

Bids have no increment (Jonker and Volgenant, 1987), so the potentials stay exact. A path is sought from both of its
ends, which in a random graph takes about √n nodes in place of n. Nodes are the rows, and then the columns.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse

from problems.arrays import Floats
from problems.costs import SparseCost
from problems.jit import inlined, kernel, unsigned, wide
from problems.plans import csr_plan
from solvers.forest import tuning
from solvers.forest.pivoting.candidates import listed
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.start import GaveUp, Optimum, Quality, Start
from solvers.kernels.edges import Edges, Indices
from solvers.kernels.graphs import Graph, both_ways
from solvers.kernels.heap import ENTRY, pop, push
from solvers.rounding import MANY_STEPS

NODE = np.dtype([("potential", float), ("distance", float), ("mate", np.int32), ("before", np.int32)], align=True)


def applies(stage: Stage) -> bool:
    is_balanced = stage.shape[0] == stage.shape[1] and all(side.ships_all for side in stage.sides)
    return is_balanced and stage.cost.form in ("sparse", "stored") and stage.has_equal_masses


def start(stage: Stage, optimum: Optimum) -> Start:
    cost = stage.cost
    if not isinstance(cost, SparseCost):
        return _on_the_cheapest(stage)
    if cost.pairs.nnz > tuning.LONG_LIST * stage.shape[0]:
        with suppress(GaveUp):
            if (first := _on_the_cheapest(stage)).quality is Quality.OPTIMAL:
                return first
    return Start(_matched(stage, cost.pairs), Quality.OPTIMAL)


def _on_the_cheapest(stage: Stage) -> Start:
    """Each row's few cheapest pairs are often all that the optimum needs."""
    n = stage.shape[0]
    cheapest = stage.search(np.zeros(n), np.zeros(n), tuning.FIRST_CANDIDATES, np.inf).by_row
    starts, columns, costs = listed(cheapest.select(cheapest.columns >= 0), n)
    answer = _matched(stage, csr_plan((n, n), costs, columns, starts.astype(np.int32)))
    violation = stage.search(answer.f, answer.g, 1).violation
    is_feasible = (violation <= MANY_STEPS * (np.abs(answer.g) + np.abs(answer.f).mean())).all()
    return Start(answer, Quality.OPTIMAL if is_feasible else Quality.BALANCED)


def _matched(stage: Stage, pairs: sparse.csr_array) -> Answer:
    """It gives up if these pairs hold no full matching, or if that takes long to find."""
    n = stage.shape[0]
    graph = both_ways(pairs)
    if not np.diff(graph.starts).all():
        raise GaveUp
    nodes = np.zeros(2 * n, NODE)
    scratch = np.empty(2 * n, np.int32)
    nodes["mate"] = -1
    nodes["distance"] = np.inf
    _bid(graph, nodes, scratch, tuning.BIDS * n)
    heaps = np.empty((2, pairs.nnz + 1), ENTRY)
    budget = tuning.BID_SEARCHES * n
    while scans := _match_the_rest(graph, nodes, scratch, heaps, min(max(budget, n), tuning.MOST_WORK // 32)):
        stage.run.check_time()
        budget -= scans
        if scans < 0 or (budget <= 0 and np.count_nonzero(nodes["mate"][:n] < 0) > tuning.LAST_SEARCHES):
            raise GaveUp
    f = nodes["potential"][:n].copy()
    g = nodes["potential"][n:].copy()
    costs = np.empty(n)
    _fill_costs(graph, nodes, costs)
    return Answer(Edges(np.arange(n, dtype=np.int32), nodes["mate"][:n] - n, costs, stage.sides[0].mass.copy()), f, g)


@kernel
def _bid(graph: Graph, nodes: np.ndarray, queue: Indices, bids: int) -> None:
    """A free row takes its best column, and lowers that one's potential until its second best is as good."""
    n = len(nodes) // 2
    for i in range(n):
        queue[i] = i
    head = 0
    waiting = n
    while waiting and bids:
        i = queue[head]
        head = head + 1 if head + 1 < n else 0
        waiting -= 1
        bids -= 1
        best = second = np.inf
        column = runner_up = np.int32(-1)
        for k in range(graph.starts[i], graph.starts[i + 1]):
            j = graph.others[unsigned(k)]
            key = graph.costs[unsigned(k)] - nodes[unsigned(j)].potential
            if key < best:
                second, runner_up = best, column
                best, column = key, j
            elif key < second:
                second, runner_up = key, j
        if runner_up < 0 or second - best > tuning.BARRING * abs(best) > 0:  # it has no other that it would take
            second = best
        elif best == second and nodes[column].mate >= 0:
            column = runner_up
        nodes[column].potential -= second - best
        nodes[i].potential = second
        outbid = nodes[column].mate
        nodes[column].mate, nodes[i].mate = i, column
        if outbid >= 0:
            nodes[outbid].mate = -1
            queue[head + waiting if head + waiting < n else head + waiting - n] = outbid
            waiting += 1


@kernel
def _match_the_rest(graph: Graph, nodes: np.ndarray, labelled: Indices, heaps: np.ndarray, budget: int) -> int:
    """For about `budget` scans. Returns their number, which is 0 if all is matched, or −1 if there is no path."""
    n = len(nodes) // 2
    row = 0
    column = n
    scans = 0
    while scans < budget:
        while row < n and nodes[row].mate >= 0:
            row += 1
        if row == n:
            break
        while nodes[column].mate >= 0:
            column += 1
        meeting, forward, backward, count, taken = _search(graph, nodes, labelled, heaps, row, column)
        if meeting < 0:
            return -1
        scans += taken
        nodes[row].potential += forward
        nodes[column].potential += backward
        for index in labelled[:count]:
            node = nodes[index]
            fall = (forward if index >= n else backward) - node.distance
            if fall > 0:
                node.potential -= fall
                nodes[node.mate].potential += fall
            node.distance = np.inf
        for end in (meeting, wide(nodes[meeting].mate)):
            while end >= 0:
                before = nodes[end].before
                following = wide(nodes[before].mate)
                nodes[before].mate, nodes[end].mate = end, before
                end = following
    return scans


@inlined
def _search(
    graph: Graph, nodes: np.ndarray, labelled: Indices, heaps: np.ndarray, row: int, column: int
) -> tuple[int, float, float, int, int]:
    """Dijkstra's method from a free row and a free column in turn, until they meet or one finds any free node.

    Returns the node where the path's halves meet, the two radii, the number of nodes labelled, and the scans.
    """
    size = other_size = count = scans = wide(0)
    shortest = np.inf
    meeting = wide(-1)
    while True:
        side = scans % 2
        heap = heaps[side]
        other_heap = heaps[1 - side]
        root, other_root = (column, row) if side else (row, column)
        scanned = root
        distance = 0.0
        if scans > 1:
            radius = heap[0].key if size else np.inf
            if radius + (other_heap[0].key if other_size else np.inf) >= shortest:
                radius = min(radius, shortest)
                other_radius = shortest - radius
                break
            nearest = wide(heap[0].item)
            size -= 1
            pop(heap, size)
            if radius > nodes[nearest].distance:  # it has come nearer since
                continue
            scanned = wide(nodes[nearest].mate)
            distance = radius
            if scanned < 0:
                meeting = nearest
                other_radius = 0.0
                break
        base = distance - nodes[scanned].potential
        for k in range(graph.starts[scanned], graph.starts[scanned + 1]):
            index = wide(graph.others[unsigned(k)])
            node = nodes[unsigned(index)]
            through = max(distance, base + graph.costs[unsigned(k)] - node.potential)
            if through < node.distance and through < shortest:
                if node.distance == np.inf:
                    labelled[count] = index
                    count += 1
                node.distance, node.before = through, scanned
                push(heap, size, through, index)
                size += 1
                rest = nodes[node.mate].distance if node.mate >= 0 else 0.0 if index == other_root else np.inf
                if through + rest < shortest:
                    shortest = through + rest
                    meeting = index
        size, other_size = other_size, size
        scans += 1
    forward, backward = (other_radius, radius) if side else (radius, other_radius)
    return meeting, forward, backward, count, scans


@kernel
def _fill_costs(graph: Graph, nodes: np.ndarray, costs: Floats) -> None:
    for i in range(len(costs)):
        for k in range(graph.starts[i], graph.starts[i + 1]):
            if graph.others[k] == nodes[i].mate:
                costs[i] = graph.costs[k]
                break
