"""A large start is first improved in windows: the rows of one region, with the mass that they now ship to each column.

Each window is a balanced problem of its own, so threads share them out, and its cycles are short. Each pass has larger
windows than the last, with other borders. None of it depends on the number of threads.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from threading import Event

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import SparseCost
from problems.plans import csr_plan
from problems.regularizers import Exact
from solvers.adapter import LOG, Settings
from solvers.crew import Crew
from solvers.forest import tuning
from solvers.forest.pivoting.candidates import Candidates, restricted
from solvers.forest.rounds.progress import Stalled
from solvers.forest.rounds.simplex import Simplex
from solvers.forest.rounds.strategy import Strategy
from solvers.forest.stage import Answer, Run, Stage
from solvers.forest.starts.start import Start
from solvers.kernels.edges import Edges, joined, places_among
from solvers.kernels.graphs import without_cycles
from solvers.oracles.oracle import OutOfTime


@dataclass(frozen=True)
class Cancellable(Settings):
    """Only the main thread hears of Ctrl-C."""

    cancelled: Event = field(default_factory=Event)

    def expired(self) -> bool:
        return self.cancelled.is_set() or super().expired()


def improved_in_windows(stage: Stage, start: Start, candidates: Candidates, strategy: Strategy) -> Start:
    for number, count in enumerate(strategy.windows):
        assert stage.places
        if stage.settings.expired():
            break
        LOG.info("%d × %d nodes: %d windows", *stage.shape, count)
        edges = start.answer.edges
        windows = _regions(stage.places[0], count, seed=number)
        settings = Cancellable(stage.settings.tol, time_limit=stage.settings.remaining())
        members = zip(_members(windows), _members(windows.take(edges.rows)), strict=True)
        runs = [Run(settings) for _ in range(count)]  # so that no two threads count in one
        jobs = [partial(_optimum, start, candidates, strategy, runs[k], *own) for k, own in enumerate(members)]
        with Crew(stage.settings.threads) as crew:
            try:
                parts = crew.run(jobs)
            finally:
                settings.cancelled.set()
        stage.run.route.append("windows")
        stage.run.pivots += sum(run.pivots for run in runs)
        stage.run.work += sum(run.work for run in runs)
        edges = joined(*parts)
        edges = without_cycles(edges, *stage.shape) if count == strategy.windows[-1] else edges
        start = start._replace(answer=start.answer._replace(edges=edges))
    return start


def _regions(places: Floats, count: int, seed: int) -> Ints:
    """Each row's, by halving along axes that are turned at random. `count` is a power of two."""
    axes = places.shape[1]
    turn = np.linalg.qr(np.random.default_rng(seed).standard_normal((axes, axes))).Q
    leaders = np.einsum("ij,jk->ki", places[:: tuning.GROUP], turn)  # the rows that follow each are near it
    regions = [np.arange(leaders.shape[1])]
    while len(regions) < count:
        halves = []
        for region in regions:
            own = leaders.take(region, axis=1)
            middle = len(region) // 2
            order = region[np.argpartition(own[own.std(axis=1).argmax() if len(regions) > 1 else 0], middle)]
            halves += [order[:middle], order[middle:]]
        regions = halves
    labels = np.empty(leaders.shape[1], np.int16)
    for label, region in enumerate(regions):
        labels[region] = label
    return labels.repeat(tuning.GROUP)[: len(places)]


def _members(labels: Ints) -> list[Ints]:
    return np.split(np.argsort(labels, kind="stable"), np.bincount(labels).cumsum()[:-1])


def _optimum(start: Start, candidates: Candidates, strategy: Strategy, run: Run, rows: Ints, own_edges: Ints) -> Edges:
    """Of the window with these rows and these of the start's edges, over the candidates."""
    edges = start.answer.edges.select(own_edges)
    if run.settings.expired() or not edges.flows.any():
        return edges
    columns, ends = np.unique(edges.columns, return_inverse=True)
    edges = edges._replace(rows=places_among(rows, len(start.answer.f)).take(edges.rows), columns=ends.astype(np.int32))
    edges = without_cycles(edges, len(rows), len(columns))  # they may lead through the last pass's windows
    answer = Answer(edges, start.answer.f.take(rows), start.answer.g.take(columns))
    pairs = restricted(candidates, rows, places_among(columns, len(start.answer.g)))
    sent, received = answer.marginals()
    cost = SparseCost(csr_plan((len(rows), len(columns)), pairs.costs, pairs.columns, pairs.starts))
    window = Stage((Exact(sent, 1.0), Exact(received, 1.0)), cost, run)

    with np.errstate(all="ignore"):  # a thread does not inherit it
        simplex = Simplex(window, Start(answer, start.quality), pairs, strategy)
        with suppress(OutOfTime, Stalled):
            simplex.optimise(pairs, strategy.first_aim.tolerance)
        edges = simplex.settled_answer().edges
    return edges._replace(rows=rows.astype(np.int32)[edges.rows], columns=columns.astype(np.int32)[edges.columns])
