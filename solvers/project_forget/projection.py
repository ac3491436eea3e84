"""The Project step. Each node keeps its potential and its unmoved mass, as either can be lost in the other."""

from typing import NamedTuple

from problems.arrays import Floats
from problems.jit import inlined, inner, unsigned
from solvers.kernels.edges import Edges
from solvers.kernels.penalties import Penalty, potential_at, respond
from solvers.kernels.roots import Node, meeting
from solvers.rounding import REAL

NEARLY_LINEAR = 0.01  # a step that misses the tangents' forecast by no more than this share may be over-relaxed


class Side(NamedTuple):
    penalty: Penalty
    mass: Floats
    potentials: Floats
    unmoved: Floats  # not kept up if both sides are linear


@inlined
def sweep(edges: Edges, rows: Side, columns: Side, relaxation: float, sweeps: int) -> float:
    """Project onto every edge's constraint, `sweeps` times. Returns the last sweep's largest error.

    An edge's error is its violation or, if it carries flow, its slack.
    """
    if rows.penalty.is_quadratic and columns.penalty.is_quadratic:
        for _ in range(sweeps - 1):  # with its result unused, the compiler drops the measuring
            _sweep_linear(edges, rows, columns, relaxation)
        return _sweep_linear(edges, rows, columns, relaxation)
    error = 0.0
    for _ in range(sweeps):
        error = _sweep_any(edges, rows, columns, relaxation)
    return error


@inlined
def _sweep_linear(edges: Edges, rows: Side, columns: Side, relaxation: float) -> float:
    f, g, row_gamma, column_gamma = rows.potentials, columns.potentials, rows.penalty.gamma, columns.penalty.gamma
    largest, share = 0.0, relaxation / (row_gamma + column_gamma)
    for e in range(len(edges.rows)):
        i, j = unsigned(edges.rows[e]), unsigned(edges.columns[e])
        row, column, flow = f[i], g[j], edges.flows[e]
        step = (edges.costs[e] - row - column) * share
        step = step if step < flow else flow
        edges.flows[e], f[i], g[j] = flow - step, row + row_gamma * step, column + column_gamma * step
        largest = abs(step) if abs(step) > largest else largest
    return largest / share


@inner
def _sweep_any(edges: Edges, rows: Side, columns: Side, relaxation: float) -> float:
    largest = 0.0
    for e in range(len(edges.rows)):
        i, j, cost, available = edges.rows[e], edges.columns[e], edges.costs[e], edges.flows[e]
        f, u, a, g, v, b = (
            rows.potentials[i],
            rows.unmoved[i],
            rows.mass[i],
            columns.potentials[j],
            columns.unmoved[j],
            columns.mass[j],
        )
        slack = cost - f - g
        if slack >= 0 and available == 0:
            continue
        largest = max(largest, abs(slack))
        stiffness = 1 / respond(rows.penalty, f, a)[1] + 1 / respond(columns.penalty, g, b)[1]
        step = min(relaxation * slack / stiffness, available)
        new_f, new_g = potential_at(rows.penalty, u + step, a), potential_at(columns.penalty, v + step, b)
        new_u, new_v, forecast = u + step, v + step, step * stiffness
        if not abs(new_f - f + (new_g - g) - forecast) < (NEARLY_LINEAR if relaxation > 1 else REAL) * abs(forecast):
            new_f, new_u, new_g, new_v = _tight(rows.penalty, a, f, columns.penalty, b, g, cost, u - v)
            step = new_u - u if abs(u) < abs(v) else new_v - v
            if not step < available:
                step, new_u, new_v = available, u + available, v + available
                new_f, new_g = potential_at(rows.penalty, new_u, a), potential_at(columns.penalty, new_v, b)
        edges.flows[e], rows.unmoved[i], columns.unmoved[j] = available - step, new_u, new_v
        rows.potentials[i], columns.potentials[j] = new_f, new_g
    return largest


@inlined
def _tight(
    row: Penalty, a: float, f: float, column: Penalty, b: float, g: float, cost: float, difference: float
) -> tuple[float, float, float, float]:
    """The (f, u, g, v) with f + g = cost and u − v = difference. The smaller potential is the one searched for."""
    for _ in range(2):
        by_row = abs(f) <= abs(g)
        offset = 0.0 if by_row else cost
        shift = meeting(Node(row, offset, a, 1.0), Node(column, offset - cost, b, 1.0), difference, f if by_row else -g)
        f, g = max(offset + shift, row.floor), max(cost - offset - shift, column.floor)
        if abs(shift) <= 100 * min(abs(f), abs(g)):
            break
    (u, row_slope, _), (v, column_slope, _) = respond(row, f, a), respond(column, g, b)
    return (f, v + difference, g, v) if row_slope > column_slope else (f, u, g, u - difference)
