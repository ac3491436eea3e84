"""Balancing a piece for any pair of regularizers. Only here does the forest ask them how they respond.

The imbalance, which is the rows' unmoved mass less the columns' less the difference of their masses, rises with the
shift. It jumps at a corner: a shift at which some node reaches its floor or its ceiling.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from problems.jit import address_of, inlined, kernel, unsigned, wide
from solvers.forest.basis.trees import Records
from solvers.forest.settling.balance import PIECE, Pair
from solvers.kernels.penalties import Penalty, respond
from solvers.kernels.roots import MOST_GUESSES, Node, added, between, meeting
from solvers.rounding import BOUNDLESS, CANCELLED, FEW_STEPS, ONE_STEP


class Response(NamedTuple):
    """Of a piece to one shift."""

    excess: float  # the imbalance, with the nodes at their ceilings shipping all they have
    size: float  # of the terms of that sum
    row_slope: float
    column_slope: float
    row: int  # the positions of the two sides' steepest nodes
    column: int
    row_room: float  # the mass of the nodes at their ceilings
    column_room: float


@cache
def curved_balance() -> int:
    """The address that `Sides` needs, unless both of its penalties are quadratic."""
    penalty = Penalty(0, 0.0, 0.0, 0.0, False, False)
    return address_of(_balance, Pair(penalty, penalty), np.empty(1, PIECE), 0)


@kernel
def _balance(sides: Pair, piece: Records, count: int) -> None:
    """Heights are measured from an anchor, whose own is the shift. It must be a node that rounding would harm most."""
    anchor, surplus, lost, mass = 0, 0.0, 0.0, 0.0
    for k in range(count):
        anchor = k if abs(piece[k].height) < abs(piece[anchor].height) else anchor
        surplus, lost = added(surplus, lost, piece[k].sign * piece[k].mass)
        mass += piece[k].mass
    shift = piece[anchor].height if abs(piece[anchor].height) < np.inf else 0.0
    for attempt in range(3):
        _measure_heights(piece, count, anchor)
        shift, found, lowest, highest = _search(sides, piece, count, surplus + lost, mass, shift)
        steepest = found.row if piece[found.row].give > piece[found.column].give else found.column
        offset = piece[steepest].height
        if attempt == 2 or not piece[steepest].give or not abs(offset) > CANCELLED * abs(offset + shift):
            break
        anchor = steepest
        shift = offset + shift

    # What is left of the imbalance goes to the nodes at a corner, or else to those that respond most.
    excess = found.excess
    side = 1.0 if found.excess < 0 else -1.0
    room = found.row_room if side > 0 else found.column_room
    floored = shift == (highest if side > 0 else lowest) and abs(excess) > room
    piece[0].step = slope = found.row_slope + found.column_slope
    total = 0.0
    for k in range(count):
        entry = piece[k]
        penalty = sides.rows if entry.sign > 0 else sides.columns
        floor, ceiling = entry.sign * penalty.floor - entry.height, entry.sign * penalty.ceiling - entry.height
        if entry.sign * (shift - floor) < 0:  # no shift keeps both sides above their floors; this shows where to cut
            entry.flow = BOUNDLESS
        elif floored:
            entry.give = shift == floor and entry.sign != side
            if shift == ceiling and entry.sign == side:
                entry.flow = 0.0
                excess += side * entry.mass
        elif room:
            entry.give = entry.mass if shift == ceiling and entry.sign == side else 0.0
        elif not slope > 0:
            entry.give = entry.flow
        entry.height = entry.sign * penalty.ceiling if shift == ceiling else entry.height + shift
        total += entry.give
    if lowest <= highest and total > 0:
        for k in range(count):
            piece[k].flow += piece[k].sign * excess * (piece[k].give / total)


@inlined
def _search(
    sides: Pair, piece: Records, count: int, surplus: float, mass: float, shift: float
) -> tuple[float, Response, float, float]:
    """Returns the balancing shift, the response to it, and the least and the greatest shift that the floors allow."""
    lowest = -np.inf
    highest = np.inf
    for k in range(count if max(sides.rows.floor, sides.columns.floor) > -np.inf else 0):
        if piece[k].sign > 0:
            lowest = max(lowest, sides.rows.floor - piece[k].height)
        else:
            highest = min(highest, -sides.columns.floor - piece[k].height)
    shift = min(max(shift, lowest), highest) if lowest <= highest else lowest / 2 + highest / 2
    low = -np.inf
    high = np.inf
    stride = np.inf
    tries = 0
    while True:
        found = _response(sides, piece, count, surplus, shift)
        tries += 1
        slope = found.row_slope + found.column_slope
        rounding = ONE_STEP * (2 + math.sqrt(count) / 2) * min(found.size, BOUNDLESS)
        if max(sides.rows.ceiling, sides.columns.ceiling) < np.inf:
            rounding = FEW_STEPS * mass  # no shift could mend the rounding in the masses' totals
        excess = min(found.excess + found.row_room, 0.0) + max(found.excess - found.column_room, 0.0)
        if lowest >= highest or not abs(excess) > rounding or shift == (highest if excess < 0 else lowest):
            break
        low, high = (shift, high) if excess < 0 else (low, shift)

        guess = -math.copysign(np.inf, excess)
        if slope:  # a side is taken to respond as so many copies of its steepest node
            first, second = piece[found.row], piece[found.column]
            row = Node(sides.rows, first.height, first.mass, found.row_slope / first.give if found.row_slope else 0.0)
            weight = found.column_slope / second.give if found.column_slope else 0.0
            column = Node(sides.columns, second.height, second.mass, weight)
            wanted = row.weight * respond(row.penalty, row.offset + shift, row.mass)[0] - excess
            wanted -= weight * respond(column.penalty, -column.offset - shift, column.mass)[0]
            guess = meeting(row, column, wanted, shift)
            if abs(guess - shift) <= ONE_STEP * abs(shift):  # the root, unless unmoved masses are too coarse to say
                guess = shift - excess / slope
                if not abs(guess - shift) > FEW_STEPS / 2 * (abs(shift) + abs(first.height) + abs(second.height)):
                    break
        guess = min(max(guess, lowest), highest)
        corner = _corner_between(sides, piece, count, shift, min(max(guess, low), high), tries)
        if corner != shift:
            guess = corner
            stride = np.inf
        elif low < guess < high and abs(guess - shift) < 0.7 * stride:
            stride = abs(guess - shift)
        else:
            guess = between(max(low, lowest), min(high, highest), tries % 2 == 1)
            stride = np.inf
            guess = guess if low < guess < high else between(max(low, lowest), min(high, highest), False)
        if not low < guess < high or tries > MOST_GUESSES:
            break
        shift = guess
    return shift, found, lowest, highest


@inlined
def _response(sides: Pair, piece: Records, count: int, surplus: float, shift: float) -> Response:
    """Also leaves each node's marginal in `flow`, and its slope in `give`."""
    excess = size = net = volume = row_slope = column_slope = row_room = column_room = 0.0
    row, column = (wide(0), wide(1)) if piece[0].sign > 0 else (wide(1), wide(0))
    row_most = column_most = 0.0
    for k in range(count):
        entry = piece[k]
        is_row = entry.sign > 0
        penalty = sides.rows if is_row else sides.columns
        unmoved, entry.give, marginal = respond(penalty, entry.sign * (entry.height + shift), entry.mass)
        past_ceiling = entry.sign * (shift - (entry.sign * penalty.ceiling - entry.height))
        unmoved = entry.mass if past_ceiling > 0 else unmoved
        room = entry.mass if past_ceiling == 0 else 0.0
        entry.flow = 0.0 if past_ceiling > 0 else marginal
        excess += entry.sign * unmoved
        size += abs(unmoved)
        net += entry.sign * entry.flow
        volume += abs(entry.flow)
        own = entry.give if is_row else 0.0
        other = 0.0 if is_row else entry.give
        row_slope += own
        row_room += room if is_row else 0.0
        column_slope += other
        column_room += 0.0 if is_row else room
        row, column = k if own > row_most else row, k if other > column_most else column
        row_most, column_most = max(own, row_most), max(other, column_most)
    excess, size = (excess - surplus, size) if size <= volume else (-net, volume)  # whichever sum rounds less
    return Response(excess, size, row_slope, column_slope, row, column, row_room, column_room)


@inlined
def _corner_between(sides: Pair, piece: Records, count: int, start: float, stop: float, tries: int) -> float:
    """A shift at which a node reaches its ceiling, or `start` if there is none. At first the nearest, and then any."""
    corner = start
    best = np.inf
    for k in range(count if min(sides.rows.ceiling, sides.columns.ceiling) < np.inf else 0):
        shift = (sides.rows.ceiling if piece[k].sign > 0 else -sides.columns.ceiling) - piece[k].height
        rank = abs(shift - start) if tries < 3 else float(unsigned((k + 1) * (tries + 40503) * 2654435761))
        if min(start, stop) < shift < max(start, stop) and rank < best:
            corner, best = shift, rank
    return corner


@inlined
def _measure_heights(piece: Records, count: int, anchor: int) -> None:
    """The heights that make every edge tight, with the anchor's at 0. Rounding is least near the anchor."""
    for k in range(count):
        piece[k].height = np.nan
    piece[anchor].height = 0.0
    while anchor:
        piece[piece[anchor].up].height = piece[anchor].height - piece[anchor].step
        anchor = wide(piece[anchor].up)
    for k in range(count):
        if np.isnan(piece[k].height):
            piece[k].height = piece[piece[k].up].height + piece[k].step
