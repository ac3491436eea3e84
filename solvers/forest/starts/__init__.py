"""Starts. To add one, write a `Starter` in a file of its own, and list it here. The first that applies is taken."""

from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.auction import auction
from solvers.forest.starts.coarse import coarse
from solvers.forest.starts.earlier import from_earlier
from solvers.forest.starts.greedy import greedy_or_empty, unmoved
from solvers.forest.starts.line.all_moved import all_moved
from solvers.forest.starts.line.partial import partial
from solvers.forest.starts.line.staircase import staircase
from solvers.forest.starts.penalised import penalised
from solvers.forest.starts.shortest_paths import shortest_paths
from solvers.forest.starts.sinkhorn import sinkhorn
from solvers.forest.starts.start import Optimum, Start, Starter

STARTERS: tuple[Starter, ...] = (all_moved, partial, staircase, shortest_paths, coarse, auction, penalised, sinkhorn)


def choose_start(stage: Stage, earlier: Answer | None, optimum: Optimum) -> Start:
    if not min(stage.shape):
        return unmoved(stage)
    if earlier and len(earlier.edges.rows) and not stage.on_a_line:  # a staircase is sooner found than mended
        return from_earlier(stage, earlier)
    for starter in STARTERS:
        if start := starter(stage, optimum):
            return start
    return greedy_or_empty(stage)
