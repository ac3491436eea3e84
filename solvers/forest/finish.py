"""An answer as a Solution."""

import numpy as np
from scipy import sparse

from problems import Solution
from problems.arrays import Floats, Ints
from problems.jit import kernel, unsigned
from problems.plans import csr_plan
from solvers.forest.stage import Answer, Run
from solvers.kernels.edges import Edges

SHORT_ROW = 32  # SciPy sorts longer ones, when it needs to


def as_solution(answer: Answer, run: Run) -> Solution:
    shape = len(answer.f), len(answer.g)
    metrics = {"route": ", ".join(dict.fromkeys(run.route)), "rounds": run.rounds, "passes": run.passes}
    metrics |= {"pivots": run.pivots, "work": run.work}
    plan = as_plan(answer.edges, shape, keeps_empty=False)
    return Solution(plan, answer.f, answer.g, iterations=run.pivots, metrics=metrics)


def as_plan(edges: Edges, shape: tuple[int, int], keeps_empty: bool) -> sparse.csr_array:
    starts = np.zeros(shape[0] + 2, np.int32)
    columns, flows = np.empty_like(edges.columns), np.empty_like(edges.flows)
    count = _sort_by_row(edges, keeps_empty, starts, columns, flows)
    return csr_plan(shape, flows[:count], columns[:count], starts[:-1])


@kernel
def _sort_by_row(edges: Edges, keeps_empty: bool, starts: Ints, columns: Ints, flows: Floats) -> int:
    """A counting sort, and then an insertion sort of each short row. Returns the number of entries."""
    for e in range(len(edges.rows)):
        starts[unsigned(edges.rows[e] + 2)] += keeps_empty or edges.flows[e] > 0
    for i in range(2, len(starts)):
        starts[i] += starts[i - 1]
    for e in range(len(edges.rows)):
        if keeps_empty or edges.flows[e] > 0:
            place = unsigned(starts[unsigned(edges.rows[e] + 1)])
            starts[unsigned(edges.rows[e] + 1)] += 1
            columns[place] = edges.columns[e]
            flows[place] = edges.flows[e]
    for i in range(len(starts) - 2):
        for place in range(starts[i] + 1, min(starts[i + 1], starts[i] + SHORT_ROW)):
            while place > starts[i] and columns[place - 1] > columns[place]:
                columns[place - 1], columns[place] = columns[place], columns[place - 1]
                flows[place - 1], flows[place] = flows[place], flows[place - 1]
                place -= 1
    return starts[-1]
