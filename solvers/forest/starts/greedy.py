"""The last resort: a greedy plan if nearly all mass will move, and otherwise the empty one."""

import numpy as np

from problems.arrays import Floats
from problems.jit import kernel
from solvers.forest import tuning
from solvers.forest.pivoting.candidates import Candidates, listed, no_candidates, renewed
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.start import Optimum, Quality, Start
from solvers.kernels.edges import Edges, blank_edges
from solvers.kernels.penalties import fill_potentials, penalty_of


def start(stage: Stage, optimum: Optimum) -> Start:
    empty = Answer.empty(stage.shape)
    rows, columns = stage.sides
    if stage.every_pair:
        candidates = listed(stage.every_pair, stage.shape[0])
        if stage.is_quadratic and stage.cost.form != "sparse":
            return Start(empty, Quality.COLD, candidates)  # so few nodes are settled in no time
    else:
        cheapest = stage.search(empty.f, empty.g, tuning.FIRST_CANDIDATES, np.inf)
        candidates = renewed(no_candidates(stage.shape[0]), cheapest.by_row, [cheapest.by_column], empty.f, empty.g)
    dearest = rows.ceiling + columns.ceiling if stage.is_linear else np.inf
    if not (stage.is_linear or stage.is_stiff(candidates.costs)):
        return Start(empty, Quality.COLD, candidates)

    edges = blank_edges(sum(stage.shape))
    pairs_off = stage.cost.form != "sparse"
    edges = edges.select(slice(_fill(candidates, dearest, pairs_off, rows.mass.copy(), columns.mass.copy(), edges)))
    if pairs_off:
        edges = edges._replace(costs=stage.cost.at(edges.rows, edges.columns))
    is_usable = edges.costs < dearest
    is_balanced = dearest < np.inf or (pairs_off and is_usable.all())
    answer = empty._replace(edges=edges.select(is_usable))
    return Start(answer, Quality.BALANCED if is_balanced else Quality.NEARBY, candidates)


def unmoved(stage: Stage) -> Start:
    """The optimum if one side has no nodes."""
    answer = Answer.empty(stage.shape)
    for side, potentials in zip(stage.sides, (answer.f, answer.g), strict=True):
        fill_potentials(penalty_of(side), side.mass.copy(), side.mass.copy(), potentials)
        potentials[potentials == np.inf] = 0.0
    return Start(answer, Quality.OPTIMAL)


@kernel
def _fill(candidates: Candidates, dearest: float, pairs_off: bool, sends: Floats, takes: Floats, edges: Edges) -> int:
    """Each row fills its cheapest candidates that have room. With `pairs_off`, what is left is then paired in turn.

    Each edge uses up a node, so they form a forest. Returns their number. Those that were paired off lack their costs.
    """
    count = following = 0
    for turn in range((1 + pairs_off) * len(sends)):
        i = turn % len(sends)
        while sends[i] > 0:
            j = -1
            least = dearest
            if turn == i:
                for k in range(candidates.starts[i], candidates.starts[i + 1]):
                    if takes[candidates.columns[k]] > 0 and candidates.costs[k] < least:
                        j, least = candidates.columns[k], candidates.costs[k]
            else:
                while following < len(takes) and not takes[following] > 0:
                    following += 1
                j = following if following < len(takes) else -1
            if j < 0:
                break
            flow = min(sends[i], takes[j])
            edges.rows[count], edges.columns[count], edges.flows[count] = i, j, flow
            edges.costs[count] = least
            count += 1
            sends[i] -= flow
            takes[j] -= flow
    return count
