"""Solve a batch: small linear problems in compiled stacks, and all others by `solve`, on as many threads as allowed."""

from collections.abc import Callable
from enum import IntEnum, auto
from functools import partial

import numpy as np

from drot.batch import Batch
from problems import Solution
from problems.arrays import Ints, as_count
from problems.hardware import side_by_side
from problems.jit import read_only
from problems.plans import rows_of
from solvers import solve
from solvers.adapter import available_cores
from solvers.stacks import Method, Optima, Stack, method_for, solve_stack

THREADED_FROM = 1 << 17  # pairs in all; with fewer, starting a thread costs more than it saves
MOST_PAIRS = 1 << 22  # of a span of problems, between two chances for Ctrl-C
SPANS = 4  # for each thread, so that none waits long for the last

Solver = Callable[..., Solution]  # like `solve`


class Wanted(IntEnum):
    """Each includes those before it."""

    VALUES = auto()
    PLANS = auto()
    POTENTIALS = auto()


def optima_of(batch: Batch, wanted: Wanted, entries: int, solver: Solver | None = None) -> Optima:
    """A plan has room for so many `entries`. The `solver` takes the place of ours."""
    n, m = batch.shape
    threads = batch.options.threads
    threads = None if threads is None else as_count(threads, "threads")
    optima = Optima.blank(batch.count, entries * (wanted > Wanted.VALUES), (n, m) if wanted > Wanted.PLANS else (0, 0))
    if not batch.count:
        return optima
    if not n * m:
        raise ValueError(f"the problem is empty: its cost is {n} × {m}")
    method = None if solver else method_for(batch.parts[0].items, batch.parts[1].items, batch.kinds)
    recent = batch.options.recent
    if recent and batch.count == 1 and not solver:  # in a batch, the answers' order would be left to chance
        solver = recent.solve
    fill = partial(_fill, batch, method, solver or solve)
    if batch.count == 1:
        fill(threads, range(1), optima)
        return optima
    workers = min(threads or available_cores(), batch.count) if batch.count * n * m >= THREADED_FROM else 1
    length = max(1, min(MOST_PAIRS // (n * m), batch.count if workers == 1 else batch.count // (SPANS * workers)))
    spans = [range(first, min(first + length, batch.count)) for first in range(0, batch.count, length)]
    side_by_side(
        lambda span: fill(1, span, Optima._make(own[span.start : span.stop] for own in optima)), spans, workers
    )
    return optima


def _fill(
    batch: Batch, method: Method | None, solver: Solver, threads: int | None, span: range, optima: Optima
) -> None:
    picks = batch.picks(span)
    if method:
        solve_stack(_stack(batch, span, picks), method, optima)
    for k in np.isnan(optima.values).nonzero()[0]:
        with batch.naming(span[k]):
            solution = solver(batch.problem(picks[k]), threads=threads, device=batch.options.device)
        optima.values[k] = solution.objective
        if optima.flows.size:
            plan = solution.plan
            optima.rows[k, : plan.nnz] = rows_of(plan)
            optima.columns[k, : plan.nnz] = plan.indices
            optima.flows[k, : plan.nnz] = plan.data
        if optima.f.size:
            optima.f[k], optima.g[k] = solution.f, solution.g


def _stack(batch: Batch, span: range, picks: Ints) -> Stack:
    """Between points, the matrices of these few problems are built."""
    a, b, costs = batch.parts[:3]
    matrices = costs.items
    if batch.options.metric:
        matrices = read_only(batch.matrices(span))
        picks = np.column_stack([picks[:, :2], np.arange(len(span))])
    ships_all = batch.kinds[0].ships_all, batch.kinds[1].ships_all
    return Stack(a.items, b.items, matrices, picks, ships_all, a.precision.epsilon > b.precision.epsilon)
