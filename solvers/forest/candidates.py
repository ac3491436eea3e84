"""The short list of pairs that pivots are chosen from, in row order."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from solvers.kernels.edges import Edges, Indices, joined
from solvers.kernels.jit import kernel, unsigned
from solvers.oracles.oracle import Found, Oracle

CROWD = 8  # violated columns for each row that they pick, on average
RANDOM_PAIRS = 8  # for each row or column


class Candidates(NamedTuple):
    starts: Ints  # of each row's pairs
    columns: Indices
    costs: Floats


def no_candidates(n: int) -> Candidates:
    return Candidates(np.zeros(n + 1, np.int64), np.empty(0, np.int32), np.empty(0))


def every_pair(matrix: Floats) -> Candidates:
    n, m = matrix.shape
    return Candidates(np.arange(0, n * m + 1, m), np.arange(n * m, dtype=np.int32) % m, matrix.flatten())


def renewed(old: Candidates, new: Edges, extra: Edges, f: Floats, g: Floats) -> Candidates:
    """All of `new`, which is in row order, all of `extra`, and what of `old` is about as near to tight.

    A row with fewer than two new pairs has nothing to measure that by, and keeps all its old ones.
    """
    most = len(old.costs) + len(new.costs) + len(extra.costs)
    union = Candidates(np.zeros(len(f) + 1, np.int64), np.empty(most, np.int32), np.empty(most))
    count = _merge(old, new, extra, f, g, np.full(len(f) + len(g) + len(extra.rows), -1, np.int32), union)
    return Candidates(union.starts, union.columns[:count], union.costs[:count])


def spread_out(found: Found, f: Floats, g: Floats, oracle: Oracle, seed: int) -> Edges:
    """Each column's worst violation. If rows are alike, those all fall in the same few, and random pairs are added."""
    columns = np.flatnonzero(found.violation)
    if len(columns) <= CROWD * np.count_nonzero(np.bincount(found.by_column.rows[columns])):
        return found.by_column
    count, random = RANDOM_PAIRS * max(oracle.shape), np.random.default_rng(seed)
    rows, others = random.integers(len(f), size=count, dtype=np.int32), random.choice(columns, count).astype(np.int32)
    pairs = Edges(rows, others, oracle.costs(rows, others), np.zeros(count))
    return joined(found.by_column, pairs.select(np.flatnonzero(pairs.costs < f[rows] + g[others])))


@kernel
def _merge(old: Candidates, new: Edges, extra: Edges, f: Floats, g: Floats, links: Indices, union: Candidates) -> int:
    first, last_row, following = links[: len(f)], links[len(f) : len(f) + len(g)], links[len(f) + len(g) :]
    for e in range(len(extra.rows)):
        if extra.rows[e] >= 0:
            following[e], first[extra.rows[e]] = first[extra.rows[e]], e
    count = next_old = next_new = 0
    for i in range(len(f)):
        least, most, fresh, e = np.inf, -np.inf, 0, first[i]
        while True:
            if next_new < len(new.rows) and new.rows[next_new] == i:
                j, cost, next_new = new.columns[unsigned(next_new)], new.costs[unsigned(next_new)], next_new + 1
                if j < 0:
                    continue
                least, most, fresh = min(least, cost - g[unsigned(j)]), max(most, cost - g[unsigned(j)]), fresh + 1
            elif next_old < old.starts[i + 1]:
                j, cost, next_old = old.columns[unsigned(next_old)], old.costs[unsigned(next_old)], next_old + 1
                if fresh > 1 and not cost - g[unsigned(j)] <= max(most, f[i]) + 0.5 * (most - least):
                    continue
            elif e >= 0:
                j, cost, e = extra.columns[e], extra.costs[e], following[e]
            else:
                break
            if j >= 0 and last_row[unsigned(j)] != i and cost < np.inf:
                last_row[unsigned(j)], slot = i, unsigned(count)
                union.columns[slot], union.costs[slot], count = j, cost, count + 1
        union.starts[i + 1] = count
    return count
