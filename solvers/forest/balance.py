"""Shift a piece's levels until its rows send what its columns receive. Only this file knows the regularizers.

One side is called near, and the other far. With a shift y, near potentials are offset + y and far ones offset − y.
Entropy's potentials can be too small to tell from rounding, so with entropy the near side's least offset is made
exactly 0 and the unknown is x = log y. Otherwise the unknown x is y itself.
"""

import math

import numpy as np

from solvers.forest.piece import Pieces, measure_levels
from solvers.forest.trees import Forest
from solvers.kernels.jit import inlined, inner, unsigned
from solvers.kernels.scalars import (
    ENTROPY,
    EXPONENTIAL,
    LARGEST_EXPONENT,
    MOST_GUESSES,
    QUADRATIC,
    next_guess,
    safe_exp,
)

BOUNDLESS = 1e200  # the marginal of an entropy node whose potential is not positive
SWAMPS = 1e4
CLOSE = 1e-9  # after a Newton step this small, what remains is rounding


@inlined
def balance(forest: Forest, pieces: Pieces, start: int, stop: int) -> None:
    """Fill in the piece's levels, and in `flow` the marginals that go with them."""
    if forest.row_kind != QUADRATIC or forest.column_kind != QUADRATIC:
        _balance_curved(forest, pieces, start, stop)
        return
    level, sign, mass = pieces.level, pieces.sign, pieces.mass
    level[start] = levels = 0.0
    surplus = sign[start] * mass[start]
    for k in range(start + 1, stop):
        level[k] = level[unsigned(pieces.up[k])] + pieces.step[k]
        levels += level[k]
        surplus += sign[k] * mass[k]
    shift, per_gamma = (forest.gamma * surplus - levels) / (stop - start), 1 / forest.gamma
    for k in range(start, stop):
        level[k] += shift
        pieces.flow[k] = mass[k] - sign[k] * level[k] * per_gamma


@inlined
def _kind(forest: Forest, sign: float) -> int:
    return forest.row_kind if sign > 0 else forest.column_kind


@inner
def _balance_curved(forest: Forest, pieces: Pieces, start: int, stop: int) -> None:
    anchor = start
    for k in range(start, stop):
        if abs(forest.level[pieces.node[k]]) < abs(forest.level[pieces.node[anchor]]):
            anchor = k
    measure_levels(pieces, start, stop, anchor)
    near = pieces.sign[anchor]
    if _kind(forest, near) != ENTROPY and _kind(forest, -near) == ENTROPY:
        near = -near
    for attempt in range(2):
        room = np.inf
        if _kind(forest, near) == ENTROPY:
            anchor = _anchor_at_lowest(pieces, start, stop, near, anchor)
        if _kind(forest, -near) == ENTROPY:
            room = -near * pieces.level[_lowest(pieces, start, stop, -near)]
        if room <= 0:  # no shift keeps both sides positive; the marginals will show where to cut
            x, y = -BOUNDLESS, room / 2
            break
        x = _solve(forest, pieces, start, stop, near, near * forest.level[pieces.node[anchor]], room)
        y = safe_exp(x) if _kind(forest, near) == ENTROPY else x
        if y < 0.99 * room or attempt:
            break
        near = -near  # it is the other side that comes close to zero

    for k in range(start, stop):
        sign, offset = pieces.sign[k], pieces.level[k]
        pieces.level[k] = offset + near * y
        kind, potential = _kind(forest, sign), sign * pieces.level[k]
        if kind == QUADRATIC:
            excess = potential
        elif kind == EXPONENTIAL:
            excess = safe_exp(potential)
        elif sign == near and room > 0 and (offset == 0 or x > LARGEST_EXPONENT):
            excess = x
        else:
            excess = math.log(potential) if potential > 0 else -BOUNDLESS
        pieces.flow[k] = pieces.mass[k] - excess / forest.gamma
    if y > SWAMPS and _kind(forest, near) == ENTROPY != _kind(forest, -near):
        _rebalance_far_side(forest, pieces, start, stop, near, anchor, y)


@inner
def _rebalance_far_side(
    forest: Forest, pieces: Pieces, start: int, stop: int, near: float, anchor: int, y: float
) -> None:
    """A huge y can round the far potentials away. The near marginals are sound, and determine them afresh."""
    kind, wanted, highest = _kind(forest, -near), 0.0, start
    for k in range(start, stop):
        wanted += forest.gamma * (-pieces.flow[k] if pieces.sign[k] == near else pieces.mass[k])
        if pieces.sign[k] != near and (
            pieces.sign[highest] == near or near * (pieces.level[k] - pieces.level[highest]) < 0
        ):
            highest = k
    offset = near * (pieces.level[anchor] - pieces.level[highest])
    before = -near * pieces.level[highest]
    if kind == EXPONENTIAL and not (wanted > 0 and abs(math.log(wanted) - before) < 30 + 1e-13 * y):
        return  # they are so far below zero that their digits do not matter
    measure_levels(pieces, start, stop, highest)
    total, count = _summary(pieces, start, stop, -near, kind)
    potential = (wanted - total) / count if kind == QUADRATIC else math.log(wanted) - total
    if abs(offset - potential - y) > 1e-12 * y:
        potential = before
    for k in range(start, stop):
        pieces.level[k] -= near * potential
        if pieces.sign[k] != near:
            own = -near * pieces.level[k]
            pieces.flow[k] = pieces.mass[k] - (own if kind == QUADRATIC else safe_exp(own)) / forest.gamma


@inlined
def _lowest(pieces: Pieces, start: int, stop: int, side: float) -> int:
    """The position of a side's least potential."""
    lowest, least = start, np.inf
    for k in range(start, stop):
        potential = side * pieces.level[k] if pieces.sign[k] == side else np.inf
        if potential < least:
            lowest, least = k, potential
    return lowest


@inner
def _anchor_at_lowest(pieces: Pieces, start: int, stop: int, side: float, anchor: int) -> int:
    for _ in range(3):  # measured from a new anchor, levels round differently
        lowest = _lowest(pieces, start, stop, side)
        if pieces.sign[anchor] == side and pieces.level[lowest] == 0:
            return anchor
        anchor = lowest
        measure_levels(pieces, start, stop, anchor)
    for k in range(start, stop):
        if pieces.sign[k] == side and side * pieces.level[k] < 0:
            pieces.level[k] = 0.0
    return anchor


@inner
def _solve(forest: Forest, pieces: Pieces, start: int, stop: int, near: float, guess: float, room: float) -> float:
    """The x at which Σ_near φ' − Σ_far ψ' = γ(near mass − far mass). `guess` is a y, and y must stay below `room`."""
    near_kind, far_kind = _kind(forest, near), _kind(forest, -near)
    surplus = 0.0
    for k in range(start, stop):
        surplus += near * pieces.sign[k] * pieces.mass[k]
    near_summary, far_summary = (
        _summary(pieces, start, stop, near, near_kind),
        _summary(pieces, start, stop, -near, far_kind),
    )
    if near_kind == EXPONENTIAL and far_kind == EXPONENTIAL:
        # e^(A + y) − e^(B − y) = D is 2e^((A + B)/2) sinh(y + (A − B)/2) = D, here safe from overflow.
        size = math.log(abs(forest.gamma * surplus) / 2) - (near_summary[0] + far_summary[0]) / 2
        turn = math.asinh(math.exp(size)) if size < 30 else size + math.log(2)
        return math.copysign(turn, surplus) + (far_summary[0] - near_summary[0]) / 2

    x, low, high, stride = guess, -np.inf, math.log(room), np.inf
    if near_kind == ENTROPY:
        x = math.log(guess) if 0 < guess < room else min(0.0, high - 1)
    for _ in range(MOST_GUESSES):
        y = safe_exp(x) if near_kind == ENTROPY else x
        rate = math.exp(min(x, LARGEST_EXPONENT)) if near_kind == ENTROPY else 1.0  # dy/dx
        sent, sent_slope = _total(pieces, start, stop, near, near_kind, near_summary, x, y, rate)
        received, received_slope = _total(pieces, start, stop, -near, far_kind, far_summary, -np.inf, -y, rate)
        value, slope = sent - received - forest.gamma * surplus, sent_slope + received_slope
        if far_kind == EXPONENTIAL and received > 3 * abs(sent - forest.gamma * surplus) + 1:
            # From high on an exponential Newton's steps are tiny, so step by its logarithm.
            wanted, exponent = sent - forest.gamma * surplus, far_summary[0] - y
            value, slope = math.log(wanted) - exponent if wanted > 0 else -exponent - 1 - 1e-12 * abs(y), rate
        better, low, high, stride = next_guess(x, value, slope, low, high, stride)
        converged = better == x - value / slope and abs(better - x) * max(1.0, rate) < CLOSE * min(1.0, 1 - y / room)
        if converged or better == x or not abs(better) < np.inf:
            return better
        x = better
    return x


@inner
def _summary(pieces: Pieces, start: int, stop: int, side: float, kind: int) -> tuple[float, float]:
    """What spares a side a pass at each step: its offsets' sum (or log-sum-exp), and their number."""
    total, count, highest = 0.0, 0.0, -np.inf
    for k in range(start, stop):
        own = pieces.sign[k] == side
        total += side * pieces.level[k] if own else 0.0
        highest = max(highest, side * pieces.level[k] if own else -np.inf)
        count += own
    if kind == EXPONENTIAL:
        total = 0.0
        for k in range(start, stop):
            if pieces.sign[k] == side:
                total += math.exp(side * pieces.level[k] - highest)
        total = highest + math.log(total)
    return total, count


@inner
def _total(
    pieces: Pieces,
    start: int,
    stop: int,
    side: float,
    kind: int,
    summary: tuple[float, float],
    x: float,
    y: float,
    rate: float,
) -> tuple[float, float]:
    """Σφ'(offset + y) over a side, and its derivative in y times `rate`."""
    if kind == QUADRATIC:
        return summary[0] + summary[1] * y, summary[1] * rate
    if kind == EXPONENTIAL:
        total = safe_exp(summary[0] + y)
        return total, total * rate
    if x > LARGEST_EXPONENT:
        return summary[1] * x, summary[1]
    total, slope, product = 0.0, 0.0, 1.0
    for k in range(start, stop):
        if pieces.sign[k] != side:
            continue
        potential = side * pieces.level[k] + y
        if pieces.level[k] == 0 and x > -np.inf:
            total += x
            slope += 1
        elif potential <= 0:
            return -np.inf, np.inf
        else:
            slope += rate / potential
            if not 1e-280 < product * potential < 1e280:  # one logarithm serves a long run of factors
                total, product = total + math.log(product), 1.0
            product *= potential
    return total + math.log(product), slope
