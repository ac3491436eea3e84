"""A line whose cost is the distance, where mass may be dropped at a fixed price, by dynamic programming.

The potentials are then one function u of the place, with f = u and g = −u, whose slope is at most 1. The best gain up
to a point is concave and piecewise linear in u there. Its pieces lie in two stacks, left and right of its peak.
"""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.costs import LineCost
from problems.jit import inlined, kernel
from problems.regularizers import ROUNDING
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.line.all_moved import steps_between
from solvers.forest.starts.start import Optimum, Quality, Start

SHARP = 1e-11  # a gap so small needs no round
PIECE = np.dtype([("length", float), ("slope", float)])  # its slope less the surplus so far


class Points(NamedTuple):
    """The rows and the columns together, in order."""

    places: Floats
    surpluses: Floats  # a row's mass, or minus a column's
    lowest: Floats  # of u
    highest: Floats


def partial_start(stage: Stage, optimum: Optimum) -> Start | None:
    cost = stage.cost
    rows, columns = stage.sides
    n = stage.shape[0]
    if not (stage.is_linear and isinstance(cost, LineCost) and cost.metric != "sqeuclidean" and not cost.floor):
        return None
    places = np.concatenate([cost.x[:, 0], cost.y[:, 0]])
    order = np.argsort(places, kind="stable")
    is_row = order < n
    bounds = np.array([[-columns.ceiling, rows.floor], [-columns.floor, rows.ceiling]])
    far = 2 * (np.ptp(places) + np.abs(bounds[np.isfinite(bounds)]).max(initial=0.0)) or 1.0  # it is never reached
    lowest, highest = bounds.clip(-far, far).take(is_row.view(np.int8), axis=1)
    points = Points(places[order], np.concatenate([rows.mass, -columns.mass])[order], lowest, highest)
    u, unmoved = np.empty((2, len(order)))
    _optimise(points, np.empty((2, len(order) + 1), PIECE), np.empty((3, len(order))), u, unmoved)

    sent = np.maximum(rows.mass - unmoved[is_row], 0.0)
    received = np.maximum(columns.mass + unmoved[~is_row], 0.0)
    answer = Answer.empty(stage.shape)._replace(f=u[is_row], g=-u[~is_row])
    senders, receivers = np.flatnonzero(sent).astype(np.int32), np.flatnonzero(received).astype(np.int32)
    if len(senders) and len(receivers):
        own = Stage(stage.sides, cost.selected(senders, receivers), stage.settings)
        path = steps_between(own, sent[senders], received[receivers])
        answer = answer._replace(edges=path._replace(rows=senders[path.rows], columns=receivers[path.columns]))
    return Start(answer, Quality.OPTIMAL if _closes_the_gap(stage, answer) else Quality.BALANCED)


def _closes_the_gap(stage: Stage, answer: Answer) -> bool:
    """Ties and rounding can spoil the plan, and a huge γ the potentials."""
    objective = answer.edges.costs @ answer.edges.flows
    gain = 0.0
    for side, marginal, own in zip(stage.sides, answer.marginals(), (answer.f, answer.g), strict=True):
        if side.errors(marginal) is not None:
            return False
        objective += side.penalty(marginal).sum()
        gain += side.gain(own).sum() - 1e-15 * side.mass @ np.abs(own)
    return bool(abs(objective - gain) <= SHARP * abs(objective))


@kernel
def _optimise(points: Points, stacks: np.ndarray, notes: Floats, u: Floats, unmoved: Floats) -> None:
    peaks, slopes_at_lowest, slopes_at_highest = notes[0], notes[1], notes[2]
    left, right = stacks[0], stacks[1]
    left_first = left_end = right_first = 0
    low = peak = points.lowest[0]
    high = points.highest[0]
    right[0].length = high - low
    right[0].slope = 0.0
    right_end, surplus = 1, 0.0
    for k in range(len(u)):
        step = points.places[k] - points.places[max(k - 1, 0)]
        if step > 0:  # u may change by so much: the peak widens
            right[right_end].length = 2 * step
            right[right_end].slope = -surplus
            right_end += 1
            low -= step
            peak -= step
            high += step
        surplus += points.surpluses[k]
        while right_end > right_first and right[right_end - 1].slope + surplus > 0:
            peak += _move(right, right_end - 1, left, left_end)
            right_end -= 1
            left_end += 1
        while left_end > left_first and left[left_end - 1].slope + surplus < 0:
            peak -= _move(left, left_end - 1, right, right_end)
            left_end -= 1
            right_end += 1

        slopes_at_lowest[k] = np.inf
        slopes_at_highest[k] = -np.inf
        if low <= points.lowest[k]:
            left_first, right_end, slope = _trim(
                left, left_first, left_end, right, right_first, right_end, points.lowest[k] - low
            )
            low = points.lowest[k]
            slopes_at_lowest[k] = slope + surplus
        if high >= points.highest[k]:
            right_first, left_end, slope = _trim(
                right, right_first, right_end, left, left_first, left_end, high - points.highest[k]
            )
            high = points.highest[k]
            slopes_at_highest[k] = slope + surplus
        peak = low if left_first == left_end else high if right_first == right_end else min(max(peak, low), high)
        peaks[k] = peak

    flow = 0.0  # along the line, out of point k to the right
    for k in range(len(u) - 1, -1, -1):
        u[k] = peaks[k]
        if k + 1 < len(u):
            step = points.places[k + 1] - points.places[k]
            u[k] = min(max(u[k], u[k + 1] - step), u[k + 1] + step)
        own = points.surpluses[k]
        arriving = min(max(flow, slopes_at_highest[k]), slopes_at_lowest[k])
        unmoved[k] = _snapped(arriving - flow, own)
        flow += unmoved[k] - own


@inlined
def _move(source: np.ndarray, top: int, target: np.ndarray, place: int) -> float:
    target[place].length, target[place].slope = source[top].length, source[top].slope
    return source[top].length


@inlined
def _trim(
    near: np.ndarray, first: int, end: int, far: np.ndarray, far_first: int, far_end: int, length: float
) -> tuple[int, int, float]:
    """Cut a length off the outer end of one stack, and then past the peak off the other.

    Returns the new first of the one, the new end of the other, and the slope at the cut.
    """
    while True:
        piece = near[first] if first < end else far[far_end - 1]
        if piece.length > length or end - first + far_end - far_first == 1:
            piece.length -= length
            return first, far_end, piece.slope
        length -= piece.length
        if first < end:
            first += 1
        else:
            far_end -= 1


@inlined
def _snapped(unmoved: float, mass: float) -> float:
    """Slopes are long sums, and what is all or nothing but for their rounding is made so."""
    if abs(unmoved) <= 1e5 * ROUNDING * abs(mass):
        return 0.0
    return mass if abs(unmoved - mass) <= 1e5 * ROUNDING * abs(mass) else unmoved
