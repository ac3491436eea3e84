"""The staircase on which every node ships just its mass. It steps down or right as the row or the column runs out.

At a tie, where both run out together, the next potential may lie anywhere between the two that make a corner tight.
It is taken as near to zero as that allows, so a wide gap between two points makes no potential large.
"""

import numpy as np

from problems.arrays import Floats
from problems.costs import LineCost
from problems.jit import inlined, kernel, read_only
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.start import GaveUp, Optimum, Quality, Start
from solvers.kernels.edges import Edges, blank_edges
from solvers.kernels.roots import added
from solvers.rounding import ONE_STEP


def applies(stage: Stage) -> bool:
    return stage.on_a_line and stage.is_linear and stage.has_equal_totals


def start(stage: Stage, optimum: Optimum) -> Start:
    (n, m), (rows, columns) = stage.shape, stage.sides
    path = steps_between(stage, rows.mass, columns.mass)
    ties = np.flatnonzero((path.rows[1:] > path.rows[:-1]) & (path.columns[1:] > path.columns[:-1]))
    i, j = path.rows[ties], path.columns[ties]
    f, g = np.empty(n), np.empty(m)
    _descend(path, stage.oracle.costs(i + 1, j), stage.oracle.costs(i, j + 1), f, g)
    if not (rows.ships_all and columns.ships_all):  # a common shift must bring them within their floors and ceilings
        least = max(rows.floor - f.min(), g.max() - columns.ceiling)
        most = min(rows.ceiling - f.max(), g.min() - columns.floor)
        if not least <= most:
            raise GaveUp
        shift = min(max(0.0, least), most)
        f += shift
        g -= shift
    return Start(Answer(path, f, g), Quality.OPTIMAL if isinstance(stage.cost, LineCost) else Quality.LIKELY_OPTIMAL)


def steps_between(stage: Stage, sent: Floats, received: Floats, unit: float = 0.0, blur: float = 0.0) -> Edges:
    """The staircase with these marginals. At a tie it steps down and right at once.

    Each may be off by `unit`, and one between two ties by `blur`.
    """
    path = blank_edges(len(sent) + len(received))
    path = path.select(slice(_walk(read_only(sent), read_only(received), unit, blur, path)))
    return path._replace(costs=stage.oracle.costs(path.rows, path.columns))


@kernel
def _walk(sent: Floats, received: Floats, unit: float, blur: float, path: Edges) -> int:
    i = j = count = 0
    spare = sent[0] - received[0]  # what the row has left, less what the column still wants
    lost = 0.0  # to rounding, since the last tie
    doubt = ONE_STEP * sent[0] + unit + blur
    flow = min(sent[0], received[0])
    while True:
        path.rows[count], path.columns[count], path.flows[count] = i, j, flow
        count += 1
        doubt += unit
        can_descend, can_advance = i + 1 < len(sent), j + 1 < len(received)
        left = spare + lost
        if can_descend and can_advance and abs(left) <= doubt:
            i, j = i + 1, j + 1
            spare, lost = added(sent[i], 0.0, -received[j])
            flow = min(sent[i], received[j])
            doubt = ONE_STEP * sent[i] + unit + blur
        elif can_descend and (left < 0 or not can_advance):
            i += 1
            flow = min(sent[i], -left) if can_advance else sent[i]
            spare, lost = added(spare, lost, sent[i])
            doubt += ONE_STEP * sent[i]
        elif can_advance:
            j += 1
            flow = min(received[j], left) if can_descend else received[j]
            spare, lost = added(spare, lost, -received[j])
        else:
            return count


@kernel
def _descend(path: Edges, corners_below: Floats, corners_right: Floats, f: Floats, g: Floats) -> None:
    """Fill in the potentials, given the costs of the two corners that each tie leaves out."""
    f[0] = g[0] = _finite(path.costs[0] / 2)
    tie = 0
    for e in range(1, len(path.rows)):
        i, j, cost = path.rows[e], path.columns[e], path.costs[e]
        if j == path.columns[e - 1]:
            f[i] = _finite(cost - g[j])
            continue
        if i > path.rows[e - 1]:
            low = cost - (corners_right[tie] - f[i - 1])
            high = corners_below[tie] - g[j - 1]
            f[i] = _finite(min(max(cost / 2, low), high))
            tie += 1
        g[j] = _finite(cost - f[i])


@inlined
def _finite(potential: float) -> float:
    """A matrix that only looks like a line may forbid a pair on the path."""
    return potential if abs(potential) < np.inf else 0.0
