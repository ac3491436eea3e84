"""Starts. To add one, write a `Starter` in a file of its own, and list it here. The first that applies is taken."""

from solvers.adapter import LOG
from solvers.forest.stage import Stage
from solvers.forest.starts.auction import auction_start
from solvers.forest.starts.coarse import coarse_start
from solvers.forest.starts.duplicates import duplicates_start
from solvers.forest.starts.greedy import greedy_or_empty, unmoved
from solvers.forest.starts.lattice import lattice_start
from solvers.forest.starts.line.all_moved import all_moved_start
from solvers.forest.starts.line.partial import partial_start
from solvers.forest.starts.line.staircase import staircase_start
from solvers.forest.starts.penalised import penalised_start
from solvers.forest.starts.shortest_paths import shortest_paths_start
from solvers.forest.starts.sinkhorn import sinkhorn_start
from solvers.forest.starts.small_simplex import small_simplex_start
from solvers.forest.starts.start import Optimum, Start, Starter

STARTERS: tuple[Starter, ...] = (
    all_moved_start,
    partial_start,
    duplicates_start,
    staircase_start,
    shortest_paths_start,
    small_simplex_start,
    lattice_start,
    coarse_start,
    auction_start,
    penalised_start,
    sinkhorn_start,
)


def choose_start(stage: Stage, optimum: Optimum) -> Start:
    if not min(stage.shape):
        return unmoved(stage)
    for starter in STARTERS:
        if start := starter(stage, optimum):
            LOG.debug("%d × %d nodes: %s", *stage.shape, starter.__name__)
            return start
    return greedy_or_empty(stage)
