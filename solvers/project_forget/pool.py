"""Project and Forget within a pool of nearly tight constraints, which stands in for the oracle between its passes."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.jit import inner, kernel, unsigned, wide
from solvers.kernels.edges import Edges, blank_edges
from solvers.kernels.graphs import leader_of
from solvers.project_forget.projection import Side, sweep

STRANDS = 8
MOST_LISTS = 100  # from one pool; by then it is stale, or rounding has put the target out of reach
BATCH = 16  # sweeps between two looks at a group's error
REDUCTION = 0.2  # of the error, before constraints are chosen anew
GROWTH = 1.2  # of the sweeps allowed for that; early lists are far from the final one, so they get few


class Workspace(NamedTuple):
    active: Edges  # the constraints being projected onto, group by group
    chosen: Ints  # their places in the pool: in row order, and in the order of `active`
    origin: Ints
    least_slack: Floats  # the rest have an entry for each node
    leader: Ints
    bounds: Ints
    placed: Ints


def workspace(edges: int, nodes: int) -> Workspace:
    places, groups = np.empty((2, edges), np.int64), np.empty((3, nodes + 1), np.int64)
    return Workspace(blank_edges(edges), places[0], places[1], np.empty(nodes), groups[0], groups[1], groups[2])


@kernel
def project_and_forget(
    pool: Edges, rows: Side, columns: Side, target: float, sweeps: float, budget: int, space: Workspace
) -> float:
    """Work until the pool's error is under `target`, or `budget` projections are spent. Returns the grown `sweeps`."""
    work = 0
    for _ in range(MOST_LISTS):
        count, error = _choose(pool, rows.potentials, columns.potentials, space)
        if work > budget or not error > target:
            break
        _group(pool, len(rows.potentials), count, space)
        sweeps = min(GROWTH * sweeps, budget / (1000 + count))
        work += _project_groups(space, rows, columns, max(REDUCTION * error, target / 2), 1 + int(sweeps))
        work += len(pool.rows)
        for k in range(count):
            pool.flows[space.origin[k]] = space.active.flows[k]
    return sweeps


@inner
def _choose(pool: Edges, f: Floats, g: Floats, space: Workspace) -> tuple[int, float]:
    """Keep the constraints that carry flow, and add each row's and column's worst. Returns the count and the error."""
    row_least, column_least, slacks = space.least_slack, space.least_slack[len(f) :], space.active.costs
    space.least_slack[:] = 0.0
    count = 0
    for e in range(len(pool.rows)):
        slack = pool.costs[e] - f[unsigned(pool.rows[e])] - g[unsigned(pool.columns[e])]
        space.chosen[count], slacks[count] = e, slack
        count += (slack < 0) | (pool.flows[e] > 0)
    for k in range(count):
        e = space.chosen[k]
        if pool.flows[e] == 0:
            i, j = unsigned(pool.rows[e]), unsigned(pool.columns[e])
            row_least[i], column_least[j] = min(row_least[i], slacks[k]), min(column_least[j], slacks[k])
    kept, error = 0, 0.0
    for k in range(count):
        e = space.chosen[k]
        worst = (slacks[k] == row_least[unsigned(pool.rows[e])]) | (
            slacks[k] == column_least[unsigned(pool.columns[e])]
        )
        space.chosen[kept], error = e, max(error, abs(slacks[k]))
        kept += worst | (pool.flows[e] > 0)
    return kept, error


@inner
def _group(pool: Edges, n: int, count: int, space: Workspace) -> None:
    """Copy out the chosen constraints so that each connected group is active[bounds[k]:bounds[k + 1]] for some k."""
    leader, bounds, placed, active = space.leader, space.bounds, space.placed, space.active
    for node in range(len(leader)):
        leader[node], bounds[node], placed[node] = node, 0, 0
    for e in space.chosen[:count]:
        leader[leader_of(leader, n + pool.columns[e])] = leader_of(leader, wide(pool.rows[e]))
    for e in space.chosen[:count]:
        leader[pool.rows[e]] = group = leader_of(leader, wide(pool.rows[e]))
        bounds[group + 1] += 1
    for group in range(n):
        bounds[group + 1] += bounds[group]
    for e in space.chosen[:count]:
        # Neighbours in row order share a node and would wait for each other's result. So a group is cut into
        # strands, which are dealt out in turn and overlap in the processor.
        group = leader[pool.rows[e]]
        k, following = bounds[group] + placed[group], placed[group] + STRANDS
        placed[group] = following if bounds[group] + following < bounds[group + 1] else following % STRANDS + 1
        active.rows[k], active.columns[k], space.origin[k] = pool.rows[e], pool.columns[e], e
        active.costs[k], active.flows[k] = pool.costs[e], pool.flows[e]


@inner
def _project_groups(space: Workspace, rows: Side, columns: Side, target: float, most: int) -> int:
    """Groups do not interact, so each is swept only until its own error is under `target`, or about `most` times."""
    active, work = space.active, 0
    for group in range(len(rows.potentials)):
        part, size = slice(space.bounds[group], space.bounds[group + 1]), space.bounds[group + 1] - space.bounds[group]
        if size == 0:
            continue
        members = Edges(active.rows[part], active.columns[part], active.costs[part], active.flows[part])
        # The best over-relaxation for a chain of k is near 2/(1 + π/k). Bushy groups and short runs want less.
        relaxation = 2 / (1 + min(1.0, 1.7 / min(size, most / 3) ** 0.7)) if size > 3 else 1.0
        batch = min(size, most, BATCH)
        for _ in range(most // batch):
            work += batch * size
            if sweep(members, rows, columns, relaxation, batch) <= target:
                break
    return work
