"""What a scan keeps: each row's best few columns, and each column's worst violation."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.jit import inlined, unsigned
from solvers.kernels.edges import Indices
from solvers.kernels.lanes import LANES, Lanes, below, lane_count, load, store
from solvers.rounding import FEW_STEPS, TINY


class Search(NamedTuple):
    f: Floats
    g: Floats  # padded to whole lanes with −∞
    reach: float
    best_columns: Indices  # len(keys) for each row
    best_costs: Floats
    keys: Floats  # the rest is one thread's own. C_ij − g_j of the row's best columns so far.
    column_slack: Floats  # each column's least slack so far, if negative,
    worst_rows: Indices  # and the pair that has it
    worst_costs: Floats
    buffer: Floats


class Shortlist(NamedTuple):
    limit: float  # a column must have a key under this to get in
    place: int  # where it would go
    filled: int


@inlined
def worth_a_look(search: Search, own: float, limit: float, start: int, costs: Lanes) -> int:
    """A bit for each of the columns from `start` on that may matter, given lower bounds on their costs."""
    keys = costs - load(search.g, start)
    return below(keys, limit) | below(keys - own, load(search.column_slack, start))


@inlined
def consider(search: Search, shortlist: Shortlist, i: int, j: int, cost: float) -> Shortlist:
    keys = search.keys
    column = unsigned(j)
    key = cost - search.g[column]
    slack = key - search.f[unsigned(i)]
    if slack < search.column_slack[column]:
        search.column_slack[column], search.worst_rows[column], search.worst_costs[column] = slack, i, cost
    limit, place, filled = shortlist
    if not key < limit:
        return shortlist
    slot = np.uint64(i * len(keys) + place)
    keys[unsigned(place)] = key
    search.best_columns[slot] = j
    search.best_costs[slot] = cost
    place = filled = filled + 1
    if filled >= len(keys):  # the list is full, and its worst entry is the next to go
        place = 0
        limit = keys[0]
        for other in range(1, len(keys)):
            worse = keys[unsigned(other)] > limit
            place = other if worse else place
            limit = keys[unsigned(other)] if worse else limit
    return Shortlist(limit, place, filled)


@inlined
def enough_below(search: Search, keys: Lanes) -> float:
    """A limit with just enough of these keys under it to fill a shortlist."""
    store(search.buffer, 0, keys)
    limit = -np.inf
    for lane in range(LANES):
        key = search.buffer[lane]
        limit = key if key > limit and lane_count(below(keys, key)) < len(search.keys) else limit
    return just_above(limit)


@inlined
def just_above(key: float) -> float:
    return key + FEW_STEPS * abs(key) + TINY
