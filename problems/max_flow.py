"""Whether masses fit along some pairs: a maximum flow, by pushing and relabelling (Goldberg and Tarjan, 1988).

It only spares a user a problem that has no plan. The judge does not rest on it, and no solver sees its flow.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints
from problems.jit import inlined, kernel, unsigned, wide


class Network(NamedTuple):
    """Nodes are the n rows, and then the columns. Each pair is listed at both of its ends."""

    n: int
    starts: Ints
    others: Ints
    pairs: Ints
    flows: Floats  # on each pair
    excess: Floats  # at each node; a column's room is negative
    heights: Ints  # at most the steps from each node to a column with room
    queue: Ints


def minimum_cut(mass: Floats, room: Floats, i: Ints, j: Ints, negligible: float) -> Ints | None:
    """Rows whose mass exceeds all their partners' room by more than `negligible`, if there are any."""
    from scipy.sparse.csgraph import breadth_first_order

    n, size = len(mass), len(mass) + len(room)
    network = Network(
        n=n,
        starts=np.zeros(size + 2, np.int64),
        others=np.empty(2 * len(i), np.int32),
        pairs=np.empty(2 * len(i), np.int32),
        flows=np.zeros(len(i)),
        excess=np.concatenate([mass, -room]),
        heights=np.empty(size + 1, np.int32),
        queue=np.empty(size + 1, np.int32),
    )
    _list_pairs(network, i.astype(np.int32), j.astype(np.int32))
    dust = negligible / (4 * size)
    while _push_for_a_while(network, dust):
        pass
    if network.excess.sum(where=network.excess > 0) <= negligible:
        return None
    # From the mass that is stuck, go forward along any pair, and back along those with flow.
    sources, used = np.flatnonzero(network.excess > dust), network.flows > 0
    tails = np.concatenate([np.full(len(sources), size), i, n + j[used]])
    heads = np.concatenate([sources, n + j, i[used]])
    links = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(size + 1, size + 1))
    reached = np.sort(breadth_first_order(links, size, return_predecessors=False)[1:])
    rows, columns = reached[reached < n], reached[reached >= n] - n
    return rows if math.fsum(np.concatenate([mass[rows], -room[columns]])) > negligible else None


@kernel
def _list_pairs(network: Network, rows: Ints, columns: Ints) -> None:
    starts = network.starts
    for k in range(len(rows)):
        starts[rows[k] + 2] += 1
        starts[network.n + columns[k] + 2] += 1
    for node in range(2, len(starts)):
        starts[node] += starts[node - 1]
    for k in range(len(rows)):
        row, column = wide(rows[k]), network.n + columns[k]
        for node, other in ((row, column), (column, row)):
            place = starts[node + 1]
            network.others[place], network.pairs[place] = other, k
            starts[node + 1] += 1


@kernel
def _push_for_a_while(network: Network, dust: float) -> bool:
    """From exact heights, until they have grown stale. False if no excess can reach any room."""
    excess, heights, queue = network.excess, network.heights, network.queue
    size = len(excess)
    _measure_heights(network)
    head = waiting = 0
    for node in range(size):
        if excess[node] > dust and heights[node] < size:
            queue[waiting] = node
            waiting += 1
    has_work = waiting > 0
    for _ in range(2 * size):
        if not waiting:
            break
        node = queue[head]
        head = head + 1 if head < size else 0
        waiting -= 1
        while excess[node] > dust:
            k = _lowest_way_out(network, node)
            if k < 0:
                break
            other, pair = network.others[k], network.pairs[k]
            amount = excess[node] if node < network.n else min(excess[node], network.flows[pair])
            network.flows[pair] += amount if node < network.n else -amount
            if excess[other] <= dust < excess[other] + amount:
                queue[(head + waiting) % (size + 1)] = other
                waiting += 1
            excess[other] += amount
            excess[node] -= amount
    return has_work


@inlined
def _lowest_way_out(network: Network, node: int) -> int:
    """The place of that pair, or −1. The node is lifted above it."""
    heights, best = network.heights, -1
    lowest = len(network.excess)
    for k in range(network.starts[node], network.starts[node + 1]):
        height = heights[unsigned(network.others[unsigned(k)])]
        if height < lowest and (node < network.n or network.flows[unsigned(network.pairs[unsigned(k)])] > 0):
            best, lowest = k, height
            if height < heights[node] and not (height == 0 and network.excess[network.others[k]] >= 0):
                break
            lowest += height == 0  # a full column at the bottom gives way to one with room
    heights[node] = heights[network.others[best]] + 1 if best >= 0 else lowest
    return best


@inlined
def _measure_heights(network: Network) -> None:
    heights, queue = network.heights, network.queue
    size = len(network.excess)
    done = count = 0
    for node in range(size):
        heights[node] = 0 if network.excess[node] < 0 else size
        if not heights[node]:
            queue[count] = node
            count += 1
    while done < count:
        node = queue[done]
        done += 1
        for k in range(network.starts[node], network.starts[node + 1]):
            other = unsigned(network.others[unsigned(k)])
            if heights[other] == size and (
                node >= network.n or network.flows[unsigned(network.pairs[unsigned(k)])] > 0
            ):
                heights[other] = heights[node] + 1
                queue[count] = other
                count += 1
