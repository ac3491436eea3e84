"""Project and Forget as published: add every violated constraint, project 100 times, forget. One thread."""

import numpy as np

from problems import Problem, Solution
from problems.arrays import Floats
from problems.costs import SparseCost
from problems.jit import kernel, read_only
from solvers.adapter import Settings
from solvers.kernels.edges import Edges, blank_edges, merged
from solvers.project_forget.projection import Side, sweep
from solvers.project_forget.state import Patience, State

BLOCK_ENTRIES = 1 << 18


def solve(problem: Problem, settings: Settings, sweeps: int) -> Solution:
    state, patience = State(problem), Patience(rounds=2000)
    while (found := _all_violated(state, settings)) is not None:
        violated, violation = found
        distance = state.distance(violation, settings)
        if distance.factor <= 1 or patience.exhausted(distance):
            break
        state.edges = merged(problem.shape, state.edges, *violated)
        batch = 1 if len(state.edges.rows) > 100_000 else sweeps  # long lists must not hide the clock
        for _ in range(sweeps // batch):
            if not settings.expired():
                _project(state.edges, state.rows, state.columns, batch)
        state.forget()
        settings.trace(state.solution)
    return state.solution()


@kernel
def _project(edges: Edges, rows: Side, columns: Side, sweeps: int) -> None:
    sweep(edges, rows, columns, 1.0, sweeps)


def _all_violated(state: State, settings: Settings) -> tuple[list[Edges], Floats] | None:
    """Every violated constraint and each column's worst violation, or None if time ran out."""
    (n, m), cost = state.problem.shape, state.problem.cost
    if isinstance(cost, SparseCost):
        rows, columns = (ends.astype(np.int32) for ends in cost.allowed_pairs())
        violated = np.flatnonzero(state.f[rows] + state.g[columns] > cost.pairs.data)
        listed = Edges(rows, columns, cost.pairs.data, np.zeros(len(rows))).select(violated)
        with np.errstate(invalid="ignore"):  # an infinite potential less its infinite bound is no violation
            violation = np.fmax(state.g - cost.column_minima(state.f, state.g), 0.0)
        return None if settings.expired() else ([listed], violation)
    height = 1 + BLOCK_ENTRIES // m
    parts, violation, found = [], np.zeros(m), blank_edges(min(n, height) * m)
    for first in range(0, n, height):
        if settings.expired():
            return None
        block = read_only(cost.block(slice(first, first + height)))
        parts.append(found.select(np.arange(_list_violated(block, first, state.f, state.g, found, violation))))
    return parts, violation


@kernel
def _list_violated(block: Floats, first: int, f: Floats, g: Floats, found: Edges, violation: Floats) -> int:
    """Among the rows from `first` on, whose costs are `block`. Returns the number found."""
    count = 0
    for row in range(len(block)):
        costs, own = block[row], f[first + row]
        for j in range(len(g)):
            amount = own + g[j] - costs[j]
            if amount > 0:
                violation[j] = max(violation[j], amount)
                found.rows[count], found.columns[count], found.costs[count] = first + row, j, costs[j]
                count += 1
    return count
