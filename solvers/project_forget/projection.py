"""The Project step. Each node keeps its potential f and its excess u = φ'(f), as either can be lost in the other.

Flows are kept as γP, which has the units of u.
"""

import math
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from solvers.kernels.edges import Edges
from solvers.kernels.jit import inlined, inner, unsigned
from solvers.kernels.scalars import (
    ENTROPY,
    EXPONENTIAL,
    MOST_GUESSES,
    QUADRATIC,
    next_guess,
    potential_at,
    potential_rate,
    safe_exp,
)

NEARLY_LINEAR = 0.02  # a step under this share of φ's scale of curvature may be linearised and over-relaxed


class Side(NamedTuple):
    kind: int
    potentials: Floats
    excess: Floats  # for the quadratic, the same array as the potentials


@inlined
def sweep(edges: Edges, rows: Side, columns: Side, relaxation: float, sweeps: int) -> float:
    """Project onto every edge's constraint, `sweeps` times. Returns the last sweep's largest error.

    An edge's error is its violation or, if it carries flow, its slack.
    """
    if rows.kind == QUADRATIC and columns.kind == QUADRATIC:
        for _ in range(sweeps - 1):  # with its result unused, the compiler drops the measuring
            _sweep_quadratic(edges, rows.potentials, columns.potentials, relaxation / 2)
        return _sweep_quadratic(edges, rows.potentials, columns.potentials, relaxation / 2)
    error = 0.0
    for _ in range(sweeps):
        error = _sweep_any(edges, rows, columns, relaxation)
    return error


@inlined
def _sweep_quadratic(edges: Edges, f: Floats, g: Floats, share: float) -> float:
    largest = 0.0
    for e in range(len(edges.rows)):
        i, j = unsigned(edges.rows[e]), unsigned(edges.columns[e])
        row, column, flow = f[i], g[j], edges.flows[e]
        step = (edges.costs[e] - row - column) * share
        step = step if step < flow else flow
        edges.flows[e], f[i], g[j] = flow - step, row + step, column + step
        largest = abs(step) if abs(step) > largest else largest
    return largest / share


@inner
def _sweep_any(edges: Edges, rows: Side, columns: Side, relaxation: float) -> float:
    largest = 0.0
    for e in range(len(edges.rows)):
        i, j, cost, available = edges.rows[e], edges.columns[e], edges.costs[e], edges.flows[e]
        f, u, g, v = rows.potentials[i], rows.excess[i], columns.potentials[j], columns.excess[j]
        slack = cost - f - g
        if slack >= 0 and available == 0:
            continue
        largest = max(largest, abs(slack))
        step = relaxation * slack / (potential_rate(rows.kind, f, u) + potential_rate(columns.kind, g, v))
        if relaxation == 1 or not abs(step) < NEARLY_LINEAR * min(_scale(rows.kind, u), _scale(columns.kind, v)):
            if rows.kind <= columns.kind:
                new_f, new_u, new_g, new_v = _tight(rows.kind, columns.kind, cost, u, v)
            else:
                new_g, new_v, new_f, new_u = _tight(columns.kind, rows.kind, cost, v, u)
            step = new_u - u if abs(u) < abs(v) else new_v - v
            if step < available:
                edges.flows[e] = available - step
                rows.excess[i], columns.excess[j] = new_u, new_v
                rows.potentials[i], columns.potentials[j] = new_f, new_g
                continue
        step = min(step, available)
        edges.flows[e] = available - step
        rows.excess[i], columns.excess[j] = u + step, v + step
        rows.potentials[i] = potential_at(rows.kind, u + step)
        columns.potentials[j] = potential_at(columns.kind, v + step)
    return largest


@inlined
def _scale(kind: int, excess: float) -> float:
    """By how much the excess must change to change the curvature much."""
    if kind == QUADRATIC:
        return np.inf
    return excess if kind == EXPONENTIAL else 1.0


@inner
def _tight(first: int, second: int, cost: float, u: float, v: float) -> tuple[float, float, float, float]:
    """The (f, u, g, v) with f + g = cost that keeps u − v, for kinds first ≤ second. No formula here cancels."""
    difference = u - v
    if first == ENTROPY:
        u = math.log(cost) - np.logaddexp(0.0, -difference)
        v = math.log(cost) - np.logaddexp(0.0, difference)
        return math.exp(u), u, math.exp(v), v
    if first == EXPONENTIAL and second == EXPONENTIAL:
        # The larger excess is h + √(h² + e^C) with h = |u − v|/2, here in logarithms.
        log_half = math.log(abs(difference) / 2)
        larger = np.logaddexp(log_half, np.logaddexp(2 * log_half, cost) / 2)
        f, g = (larger, cost - larger) if difference > 0 else (cost - larger, larger)
        return f, safe_exp(f), g, safe_exp(g)

    # A mixed pair. The unknown w is whichever of the second side's g and v is the logarithm of the other.
    w = v if second == ENTROPY else math.log(max(v, 1e-300))
    w, low, high, stride = min(w, math.log(1 + abs(cost) + abs(difference))), -np.inf, np.inf, np.inf
    for _ in range(MOST_GUESSES):
        power = safe_exp(w)
        g, v = (power, w) if second == ENTROPY else (w, power)
        f = cost - g
        u = f if first == QUADRATIC else safe_exp(f)
        slope = 1 + power * (1.0 if first == QUADRATIC else u)
        guess, low, high, stride = next_guess(w, v - u + difference, slope, low, high, stride)
        if not 1e-15 * max(1.0, abs(w)) < abs(guess - w) < np.inf:
            break
        w = guess
    return f, u, g, v
