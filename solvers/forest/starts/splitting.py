"""From a plan between groups of nodes to one between their members."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.jit import kernel, unsigned
from solvers.forest.finish import as_plan
from solvers.forest.stage import Answer, Stage
from solvers.kernels.edges import Edges, Indices, blank_edges
from solvers.kernels.penalties import Penalty, respond
from solvers.rounding import TINY


class Members(NamedTuple):
    """Of one side's groups."""

    firsts: Ints  # of each group, and then the number of all
    left: Floats  # the marginal that each has yet to get


def split(grouped: Answer, fine: Stage, firsts: tuple[Ints, Ints]) -> Answer:
    """Each flow goes corner to corner through its two groups, which keeps it a forest. Potentials are the groups'."""
    rows, columns = (Members(own, side.mass.copy()) for own, side in zip(firsts, fine.sides, strict=True))
    if not fine.is_linear:  # there the members are filled one by one
        sent, received = grouped.marginals()
        _share(fine.penalties[0], grouped.f.copy(), sent, rows)
        _share(fine.penalties[1], grouped.g.copy(), received, columns)
    plan = as_plan(grouped.edges, (len(grouped.f), len(grouped.g)), keeps_empty=True)
    plan.sort_indices()
    edges = blank_edges(sum(fine.shape) + plan.nnz)
    count = _split(plan.indptr, plan.indices, plan.data, rows, columns, columns.firsts.copy(), edges)
    edges = edges.select(slice(count))
    edges = edges._replace(costs=fine.oracle.costs(edges.rows, edges.columns))
    return Answer(edges, grouped.f.repeat(np.diff(rows.firsts)), grouped.g.repeat(np.diff(columns.firsts)))


@kernel
def _share(penalty: Penalty, potentials: Floats, marginals: Floats, members: Members) -> None:
    """Turn masses into shares of their group's marginal, as the members would choose at the group's potential."""
    for group in range(len(marginals)):
        own = range(members.firsts[group], members.firsts[group + 1])
        total = 0.0
        for k in own:
            members.left[k] = max(respond(penalty, potentials[group], members.left[k])[2], TINY)
            total += members.left[k]
        for k in own:
            members.left[k] *= marginals[group] / total


@kernel
def _split(
    starts: Indices, partners: Indices, flows: Floats, rows: Members, columns: Members, turns: Ints, edges: Edges
) -> int:
    """`turns` has the member of each group of columns that is next to be filled. Returns the number of edges."""
    count = 0
    for group in range(len(starts) - 1):
        i = rows.firsts[group]
        last_i = rows.firsts[group + 1] - 1
        for e in range(starts[group], starts[group + 1]):
            partner = unsigned(partners[e])
            flow = flows[e]
            last_j = columns.firsts[partner + 1] - 1
            while True:
                j = turns[partner]
                part = min(flow, rows.left[i] if i < last_i else np.inf, columns.left[j] if j < last_j else np.inf)
                edges.rows[count], edges.columns[count], edges.flows[count] = i, j, part
                count += 1
                rows.left[i] -= part
                columns.left[j] -= part
                if not part < flow:
                    break
                flow -= part
                if rows.left[i] == 0 and i < last_i:
                    i += 1
                else:
                    turns[partner] += 1
    return count
