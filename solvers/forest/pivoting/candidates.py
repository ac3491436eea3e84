"""The short list of pairs that pivots are chosen from, in row order."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.jit import kernel, unsigned
from solvers.kernels.edges import Edges, Indices, joined


class Candidates(NamedTuple):
    starts: Ints  # of each row's pairs
    columns: Indices
    costs: Floats


def no_candidates(n: int) -> Candidates:
    return Candidates(np.zeros(n + 1, np.int64), np.empty(0, np.int32), np.empty(0))


def listed(pairs: Edges, n: int) -> Candidates:
    """From pairs in row order."""
    return Candidates(pairs.rows.searchsorted(np.arange(n + 1, dtype=np.int32)), pairs.columns, pairs.costs)


def restricted(whole: Candidates, rows: Ints, new_columns: Indices) -> Candidates:
    """Those of some rows, with their columns renumbered, and left out where that gives −1."""
    most = int((whole.starts.take(rows + 1) - whole.starts.take(rows)).sum())
    part = Candidates(np.zeros(len(rows) + 1, np.int64), np.empty(most + 1, np.int32), np.empty(most + 1))
    _restrict(whole, rows, new_columns, part)
    return Candidates(part.starts, part.columns[: part.starts[-1]], part.costs[: part.starts[-1]])


def renewed(old: Candidates, new: Edges, more: list[Edges], f: Floats, g: Floats) -> Candidates:
    """All of `new`, which is in row order, all of `more`, and what of `old` is about as near to tight.

    A row with fewer than two new pairs has nothing to measure that by, and keeps all its old ones.
    """
    new = new.without_flows()
    extra = joined(*map(Edges.without_flows, more))
    del more  # large, and the callers keep no hold on it
    most = len(old.costs) + len(new.costs) + len(extra.costs)
    union = Candidates(np.zeros(len(f) + 1, np.int64), np.empty(most, np.int32), np.empty(most))
    count = _merge(old, new, extra, f, g, np.full(len(f) + len(g) + len(extra.rows), -1, np.int32), union)
    return Candidates(union.starts, union.columns[:count], union.costs[:count])


def tight_potentials(pairs: Edges, f: Floats, g: Floats) -> Floats:
    """The highest f that these pairs allow. A row with none keeps its own."""
    tight = np.full(len(f), np.inf)
    _lower(pairs.without_flows(), g, tight)
    return np.where(tight < np.inf, tight, f)


@kernel
def _lower(pairs: Edges, g: Floats, f: Floats) -> None:
    for e in range(len(pairs.rows)):
        if pairs.columns[e] >= 0:
            i = unsigned(pairs.rows[e])
            f[i] = min(f[i], pairs.costs[e] - g[unsigned(pairs.columns[e])])


@kernel
def _restrict(whole: Candidates, rows: Ints, new_columns: Indices, part: Candidates) -> None:
    count = 0
    for place, i in enumerate(rows):
        for k in range(unsigned(whole.starts[i]), unsigned(whole.starts[i + 1])):
            part.columns[unsigned(count)] = column = new_columns[unsigned(whole.columns[k])]
            part.costs[unsigned(count)] = whole.costs[k]
            count += column >= 0
        part.starts[place + 1] = count


@kernel
def _merge(old: Candidates, new: Edges, extra: Edges, f: Floats, g: Floats, links: Indices, union: Candidates) -> int:
    first = links[: len(f)]
    last_row = links[len(f) : len(f) + len(g)]
    following = links[len(f) + len(g) :]
    for e in range(len(extra.rows)):
        if extra.rows[e] >= 0:
            following[e] = first[extra.rows[e]]
            first[extra.rows[e]] = e
    count = next_old = next_new = 0
    for i in range(len(f)):
        least = np.inf
        most = -np.inf
        fresh = 0
        e = first[i]
        while True:
            if next_new < len(new.rows) and new.rows[next_new] == i:
                j = new.columns[unsigned(next_new)]
                cost = new.costs[unsigned(next_new)]
                next_new += 1
                if j < 0:
                    continue
                least = min(least, cost - g[unsigned(j)])
                most = max(most, cost - g[unsigned(j)])
                fresh += 1
            elif next_old < old.starts[i + 1]:
                j = old.columns[unsigned(next_old)]
                cost = old.costs[unsigned(next_old)]
                next_old += 1
                if fresh > 1 and not cost - g[unsigned(j)] <= max(most, f[i]) + 0.5 * (most - least):
                    continue
            elif e >= 0:
                j = extra.columns[e]
                cost = extra.costs[e]
                e = following[e]
            else:
                break
            if j >= 0 and last_row[unsigned(j)] != i and cost < np.inf:
                last_row[unsigned(j)] = i
                slot = unsigned(count)
                union.columns[slot] = j
                union.costs[slot] = cost
                count += 1
        union.starts[i + 1] = count
    return count
