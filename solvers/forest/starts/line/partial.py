"""A linear program on a line, where not all mass moves: find what each node drops, and move the rest."""

import math
from dataclasses import replace

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import LineCost
from problems.plans import node_sums
from solvers.forest.reductions.transposed import Transposed
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.line.all_moved import steps_between
from solvers.forest.starts.line.offsets import Chain, best_offsets, potentials_at
from solvers.forest.starts.start import Optimum, Quality, Start
from solvers.kernels.edges import Edges, blank_edges
from solvers.kernels.points import points_of
from solvers.oracles.line import LineOracle
from solvers.rounding import REAL

BITS = 61  # of a side's total in whole units; offsets, and their differences, must fit in 63
LAST_DIGIT = 1 << (BITS - 52)  # of such a total as a float


def applies(stage: Stage) -> bool:
    return stage.is_linear and isinstance(stage.cost, LineCost) and all(side.total for side in stage.sides)


def start(stage: Stage, optimum: Optimum) -> Start:
    cost = stage.cost
    rows, columns = stage.sides
    assert isinstance(cost, LineCost)
    if rows.ceiling > columns.ceiling:  # only the side with the lower price would ever create mass, and only rows can
        return start(Transposed(stage).stage, optimum).transposed()

    unit = math.ldexp(1.0, max(math.frexp(max(rows.total, columns.total))[1] - BITS, -1074))
    places = np.concatenate([[-np.inf], cost.x[:, 0], cost.y[:, 0], [np.inf]])
    order = np.argsort(places, kind="stable")
    kinds = np.repeat(np.array([0, 1, 2, 0], np.int8), [1, *stage.shape, 1]).take(order)
    row_points, column_points = np.flatnonzero(kinds == 1), np.flatnonzero(kinds == 2)
    a, b = (np.rint(side.mass / unit).astype(np.int64) for side in stage.sides)
    surpluses = np.concatenate([[0], a, -b]).take(order[:-1])
    chain = Chain(
        places=places.take(order),
        rises=np.array([0.0, rows.ceiling, np.inf]).take(kinds),
        falls=np.array([0.0, -rows.floor, columns.ceiling]).take(kinds),
        supplied=np.maximum(surpluses, 0).cumsum(),
        demanded=np.append(0, b).cumsum(),
        columns=cost.y[:, 0].copy(),
        metric=points_of(cost).metric,
    )
    balances = surpluses.cumsum()  # the offsets with which nothing would cross a gap
    offsets = best_offsets(chain, balances.min(), balances.max())

    # Of several nodes at one place, the last row or the first column has dropped for all.
    changes = np.diff(offsets)
    sent = np.minimum.accumulate(np.append(0, a - changes[row_points - 1]).cumsum()[::-1])[::-1]
    received = np.maximum.accumulate(np.append(0, b + changes[column_points - 1]).cumsum())
    # What a node keeps has the rounding of a long sum of masses.
    blur = min(len(places) + LAST_DIGIT, 10 * REAL * min(a.min(), b.min()))
    kept = _kept(rows.mass, a, sent, unit, blur), _kept(columns.mass, b, received, unit, blur)
    plan = _plan(stage, *kept, unit, blur * unit)
    f = potentials_at(chain, offsets)[row_points - 1]
    cheapest = LineOracle(cost).best_rows(f)
    answer = Answer(plan, f, np.minimum(cheapest.costs - f[cheapest.rows], columns.ceiling))
    return Start(answer, Quality.OPTIMAL)


def _kept(mass: Floats, whole: Ints, running: Ints, unit: float, blur: float) -> Floats:
    """From a running total in whole units. What is all or nothing but for rounding is made so."""
    kept = np.diff(running)
    return np.where(np.abs(kept - whole) <= blur, mass, np.where(kept > blur, kept * unit, 0.0))


def _plan(stage: Stage, sent: Floats, received: Floats, unit: float, blur: float) -> Edges:
    assert isinstance(stage.cost, LineCost)
    senders, receivers = np.flatnonzero(sent).astype(np.int32), np.flatnonzero(received).astype(np.int32)
    if not (len(senders) and len(receivers)):
        return blank_edges(0)
    own = replace(stage, cost=stage.cost.selected(senders, receivers))
    path = steps_between(own, sent[senders], received[receivers], unit, blur)
    if stage.sides[0].only_destroys:  # the last row makes up for rounding, which may be much for a tiny capacity
        path.flows[:] *= np.fmin(1.0, sent[senders] / node_sums(path.rows, path.flows, len(senders)))[path.rows]
    return path._replace(rows=senders[path.rows], columns=receivers[path.columns])
