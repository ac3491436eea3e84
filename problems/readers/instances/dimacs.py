"""DIMACS files: assignments (`p asn`) and minimum-cost flows (`p min`)."""

import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints, NodeLabels
from problems.dataset import Dataset
from problems.hints import Hints
from problems.readers.instances.words import NODE_BYTES, Words
from problems.rounding import SEVEN_DIGITS, are_counts

LAYOUTS = {
    "asn": {"n": "n id", "a": "a from to cost"},
    "min": {"n": "n id supply", "a": "a from to low capacity cost"},
}
LARGEST_COUNT = 2**53  # double precision holds every whole number up to here


class Network(NamedTuple):
    """Nodes are counted from 0."""

    supplies: Floats
    tails: Ints
    heads: Ints
    lows: Floats
    capacities: Floats
    costs: Floats


def read_dimacs(words: Words, hints: Hints) -> Dataset:
    if words.widths[0] != 4 or (kind := words.cells[words.starts[0] + 1].as_py()) not in LAYOUTS:
        raise words.error(words.starts[0], "expected 'p asn NODES ARCS' or 'p min NODES ARCS', not {line!r}")
    nodes, arcs = map(int, words.whole(words.starts[0] + np.array([2, 3])))
    hints.check_fits(NODE_BYTES * (nodes + arcs), f"line {words.lines[0]}: {nodes:,} nodes and {arcs:,} arcs")
    network = _network(words, kind, nodes, arcs)
    most = np.minimum(network.supplies[network.tails], -network.supplies[network.heads])
    is_plain = (most >= 0) & (network.lows == 0) & (network.capacities >= most)  # its bounds never matter
    if is_plain.all() and not np.isin(network.tails, network.heads).any():
        return _as_it_stands(network)
    network = _balanced(network) if math.fsum(network.supplies) else network
    return _with_arcs_as_sources(network._replace(capacities=np.minimum(network.capacities, _most_flow(network))))


def _network(words: Words, kind: str, nodes: int, count: int) -> Network:
    starts, promised = words.starts[1:], f"the {count:,} arcs of line {words.lines[0]}"
    letters = words.cells.take(starts).to_numpy(zero_copy_only=False)
    words.refuse(starts, (letters != "n") & (letters != "a"), "a line starts with c, n or a, not {word!r}")
    for letter, layout in LAYOUTS[kind].items():
        is_odd = (letters == letter) & (words.widths[1:] != len(layout.split()))
        words.refuse(starts, is_odd, f"expected '{layout}', not {{line!r}}; the file may be cut off")
    listed, arcs = starts[letters == "n"], starts[letters == "a"]
    words.refuse(arcs, np.arange(len(arcs)) >= count, f"this is one more than {promised}")
    if len(arcs) < count:
        raise words.error(words.starts[-1], f"the file ends after {len(arcs):,} of {promised}")
    if kind == "asn" and nodes > 2 * count + len(listed):
        raise words.error(words.starts[0], f"{count:,} arcs cannot reach {nodes:,} nodes")
    unknown = f"there is no node {{word}}; they go from 1 to {nodes}"
    ids, tails, heads = (words.whole(own, nodes, unknown) - 1 for own in (listed + 1, arcs + 1, arcs + 2))
    words.refuse(listed + 1, np.bincount(ids)[ids] > 1, "node {word} is listed twice")
    supplies = np.full(nodes, -1.0 if kind == "asn" else 0.0)
    supplies[ids] = 1.0 if kind == "asn" else words.numbers(listed + 2)
    if kind == "asn":
        rule = "an assignment's arc goes from a node that has an n line to one that has none"
        words.refuse(arcs, supplies[tails] <= np.maximum(0, supplies[heads]), rule)
        return Network(supplies, tails, heads, np.zeros(count), np.ones(count), words.numbers(arcs + 3))
    for place in listed[np.abs(supplies[ids]) >= LARGEST_COUNT] + 2:
        if Decimal(written := words.cells[place].as_py()) != Decimal(float(written)):
            raise words.error(place, "double precision cannot hold the supply {word} exactly")
    lows, capacities, costs = words.numbers(arcs + np.c_[3:6])
    capacities[capacities == -1] = 2.0**63  # either stands for no limit
    words.refuse(arcs, (lows < 0) | (lows > capacities), "an arc needs 0 ≤ low ≤ capacity, and this is {line!r}")
    return Network(supplies, tails, heads, lows, capacities, costs)


def _as_it_stands(network: Network) -> Dataset:
    sources = np.union1d(np.flatnonzero(network.supplies > 0), network.tails)
    targets = np.union1d(np.flatnonzero(network.supplies < 0), network.heads)
    rows, columns = sources.searchsorted(network.tails), targets.searchsorted(network.heads)
    labels = (sources + 1).tolist(), (targets + 1).tolist()
    return _cheapest_pairs(network.supplies[sources], -network.supplies[targets], rows, columns, network.costs, labels)


def _balanced(network: Network) -> Network:
    """It is checked here, since the capacities that are added to both totals later would hide a difference."""
    supplies = network.supplies
    supplied, excess = supplies[supplies > 0].sum(), math.fsum(supplies)
    if are_counts(np.abs(supplies)) or abs(excess) > SEVEN_DIGITS * supplied:
        totals = f"the supplies sum to {supplied:.16g} and the demands to {supplied - excess:.16g}"
        raise ValueError(f"there is no feasible flow: {totals}")
    return network._replace(supplies=np.where(supplies < 0, supplies * (supplied / (supplied - excess)), supplies))


def _most_flow(network: Network) -> float:
    """A flow that no arc exceeds in some optimum. A capacity that stands for infinity would dwarf the real masses.

    An optimal flow splits into paths, which carry the supplies, and cycles. A cycle is needed only if a lower bound
    forces it or its cost is negative. So the narrowest arcs limit the rest, once those make no negative cycle.
    """
    supplies, tails, heads, lows, capacities, costs = network
    order = np.argsort(capacities)
    bounds = supplies[supplies > 0].sum() + lows.sum() + np.append(0.0, capacities[order].cumsum())
    for count in (0, *np.flatnonzero(bounds[:-1] < capacities[order])):  # the sum doubles at each, so they are few
        wider = order[count:]
        if not _has_negative_cycle(tails[wider], heads[wider], costs[wider]):
            return float(bounds[count])
    return float(bounds[-1])


def _has_negative_cycle(tails: Ints, heads: Ints, costs: Floats) -> bool:
    """By Bellman and Ford's method, from all nodes at once."""
    distances, cheapest_path = np.zeros(max(tails.max(), heads.max()) + 1), costs[costs < 0].sum()
    for _ in range(len(np.union1d(tails, heads))):
        offers = distances[tails] + costs
        if (offers >= distances[heads]).all():
            return False
        np.minimum.at(distances, heads, offers)
        if distances.min() < 2 * cheapest_path:  # it took some arc more than once
            break
    return True


def _with_arcs_as_sources(network: Network) -> Dataset:
    """An arc holds its capacity, and sends it to its head at its cost, or to its tail for free.

    A node demands the capacity that leaves it, less its supply. What an arc must carry is a source of its own.
    """
    supplies, tails, heads, lows, capacities, costs = network
    leaving = np.bincount(tails, capacities, len(supplies))
    demands = leaving - supplies
    if (sizes := np.maximum(leaving, demands)).max() >= LARGEST_COUNT:
        cause = f"the arcs out of node {sizes.argmax() + 1} may have to carry {sizes.max():.3g}, too much to count"
        raise ValueError(f"{cause} in floats; if a cycle of negative cost has no real limit, the problem is unbounded")
    if demands.min() < 0:
        raise ValueError(f"there is no feasible flow: node {demands.argmin() + 1} supplies more than its arcs carry")
    arcs, forced = np.arange(len(tails)), np.flatnonzero(lows)
    names = [f"{tail + 1}→{head + 1}" for tail, head in zip(tails.tolist(), heads.tolist(), strict=True)]
    rows = np.r_[arcs, arcs, len(arcs) + np.arange(len(forced))]
    columns = np.r_[heads, tails, heads[forced]]
    prices = np.r_[costs, np.zeros(len(arcs)), costs[forced]]
    held = np.r_[capacities - lows, lows[forced]]
    labels = names + [names[arc] for arc in forced], range(1, len(supplies) + 1)
    return _cheapest_pairs(held, demands, rows, columns, prices, labels)


def _cheapest_pairs(a: Floats, b: Floats, rows: Ints, columns: Ints, costs: Floats, labels: NodeLabels) -> Dataset:
    """Of parallel arcs, only the cheapest matters."""
    order = np.lexsort((costs, columns, rows))
    kept = order[np.unique((rows * len(b) + columns)[order], return_index=True)[1]]
    pairs = {"rows": rows[kept], "columns": columns[kept], "costs": costs[kept]}
    return Dataset({"a": a, "b": np.abs(b), **pairs}, labels=labels)
