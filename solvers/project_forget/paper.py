"""Project and Forget as published: add every violated constraint, project 100 times, forget. One thread."""

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats
from solvers.adapter import Settings
from solvers.kernels.edges import Edges, blank_edges, merged
from solvers.kernels.jit import kernel
from solvers.kernels.oracle import WAVE_ENTRIES, tiling
from solvers.kernels.tiles import Tiling, costs_from_row
from solvers.project_forget.projection import Side, sweep
from solvers.project_forget.state import Patience, State

SWEEPS = 100


def solve(problem: Problem, settings: Settings) -> Solution:
    state, cost, patience = State(problem, problem.gamma), tiling(problem.cost), Patience(rounds=2000)
    while (found := _all_violated(cost, state, settings)) is not None:
        violated, violation = found
        distance = state.distance(violation, settings)
        if distance.factor <= 1 or patience.exhausted(distance):
            break
        state.edges = merged(problem.shape, state.edges, *violated)
        batch = 1 if len(state.edges.rows) > 100_000 else SWEEPS  # long lists must not hide the clock
        for _ in range(SWEEPS // batch):
            if not settings.expired():
                _project(state.edges, state.rows, state.columns, batch)
        state.forget()
        settings.trace(state.solution)
    return state.solution()


@kernel
def _project(edges: Edges, rows: Side, columns: Side, sweeps: int) -> None:
    sweep(edges, rows, columns, 1.0, sweeps)


def _all_violated(cost: Tiling, state: State, settings: Settings) -> tuple[list[Edges], Floats] | None:
    """Every violated constraint and each column's worst violation, or None if time ran out."""
    n, m = state.problem.shape
    parts, violation, row = [], np.zeros(m), 0
    while row < n:
        if settings.expired():
            return None
        part = blank_edges(4 * (n + m))
        last = min(n, row + 1 + WAVE_ENTRIES // m)
        row, count = _list_violated(cost, state.f, state.g, row, last, part, violation, np.empty(m))
        parts.append(part.select(slice(count)))
    return parts, violation


@kernel
def _list_violated(
    cost: Tiling, f: Floats, g: Floats, first: int, last: int, found: Edges, violation: Floats, buffer: Floats
) -> tuple[int, int]:
    """Scan rows until `last`, or until `found` may overflow. Returns the next row and the number found."""
    count = 0
    for i in range(first, last):
        if count + len(g) > len(found.rows):
            return i, count
        costs = costs_from_row(cost, i, 0, len(g), buffer)
        for j in range(len(g)):
            amount = f[i] + g[j] - costs[j]
            if amount > 0:
                violation[j] = max(violation[j], amount)
                found.rows[count], found.columns[count], found.costs[count] = i, j, costs[j]
                count += 1
    return last, count
