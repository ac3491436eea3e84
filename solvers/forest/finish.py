"""An answer as a Solution."""

import numpy as np
from scipy import sparse

from problems import Solution
from problems.arrays import Ints
from problems.jit import kernel, unsigned
from problems.plans import csr_plan
from solvers.forest.stage import Answer
from solvers.kernels.edges import Edges


def as_solution(answer: Answer) -> Solution:
    shape = len(answer.f), len(answer.g)
    return Solution(as_plan(answer.edges, shape, keeps_empty=False), answer.f, answer.g)


def as_plan(edges: Edges, shape: tuple[int, int], keeps_empty: bool) -> sparse.csr_array:
    starts = np.zeros(shape[0] + 2, np.int32)
    ordered = Edges(np.empty_like(edges.rows), np.empty_like(edges.columns), edges.costs, np.empty_like(edges.flows))
    count = _sort_by_row(edges, keeps_empty, starts, ordered)
    return csr_plan(shape, ordered.flows[:count], ordered.columns[:count], starts[:-1])


@kernel
def _sort_by_row(edges: Edges, keeps_empty: bool, starts: Ints, ordered: Edges) -> int:
    """A counting sort, which also leaves short rows in the order of their columns. Returns the number of entries."""
    for e in range(len(edges.rows)):
        starts[unsigned(edges.rows[e] + 2)] += keeps_empty or edges.flows[e] > 0
    for i in range(2, len(starts)):
        starts[i] += starts[i - 1]
    ordered.rows[:] = -1
    for e in range(len(edges.rows)):
        if keeps_empty or edges.flows[e] > 0:
            i, j = edges.rows[e], edges.columns[e]
            place = end = starts[unsigned(i + 1)]
            starts[unsigned(i + 1)] += 1
            ordered.rows[place] = i
            while place > max(0, end - 32) and ordered.rows[place - 1] == i and ordered.columns[place - 1] > j:
                ordered.columns[place] = ordered.columns[place - 1]
                ordered.flows[place] = ordered.flows[place - 1]
                place -= 1
            ordered.columns[place] = j
            ordered.flows[place] = edges.flows[e]
    return starts[-1]
