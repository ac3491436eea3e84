"""Starts. To add one, write its two functions in a file of its own, and list its record here."""

from solvers.forest import tuning
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts import (
    auction,
    coarse,
    duplicates,
    greedy,
    lattice,
    penalised,
    sinkhorn,
    small,
)
from solvers.forest.starts.earlier import from_earlier
from solvers.forest.starts.line import all_moved, partial, staircase
from solvers.forest.starts.start import Example, GaveUp, Optimum, Start, Starter

LINES, DENSE = ("line", "stored"), ("points", "stored")
DIRECT = "all moved", "offsets", "staircase", "shortest paths", "small simplex", "lattice", "auction"
STARTERS = (
    Starter("all moved", all_moved.applies, all_moved.start, Example(LINES, "exact", tuning.SMALL, axes=1)),
    Starter("offsets", partial.applies, partial.start, Example(("line",), "capacity,tv", 5, axes=1, gamma=0.01)),
    Starter("duplicates", duplicates.applies, duplicates.start, Example(("line", "points"), "kl", 300, ticks=2)),
    Starter("staircase", staircase.applies, staircase.start, Example(LINES, "kl", tuning.SMALL, axes=1)),
    Starter("shortest paths", small.paths_apply, small.by_paths, Example(DENSE, "exact", 5, is_even=True)),
    Starter("small simplex", small.simplex_applies, small.by_simplex, Example(DENSE, "exact", 5)),
    Starter("lattice", lattice.applies, lattice.start, Example(("points",), "exact", 1100, 2, 32, "cityblock")),
    Starter("coarse", coarse.applies, coarse.start, Example(DENSE, "kl", tuning.SMALL)),
    Starter("auction", auction.applies, auction.start, Example(("sparse", "stored"), "exact", 330, 99, is_even=True)),
    Starter("penalised", penalised.applies, penalised.start, Example(("sparse",), "exact", 30)),
    Starter("sinkhorn", sinkhorn.applies, sinkhorn.start, Example(("sparse",), "tv", 130)),
    Starter("greedy", lambda stage: True, greedy.start, Example((*DENSE, "sparse"), "kl", 60, gamma=1e4)),
)


def choose_start(stage: Stage, optimum: Optimum, earlier: Answer | None = None) -> Start:
    """The first that applies and does not give up; the last does neither. An earlier answer yields to direct ones."""
    if not min(stage.shape):
        return greedy.unmoved(stage)
    for starter in STARTERS:
        if starter.applies(stage):
            if earlier and starter.name not in DIRECT and (start := from_earlier(stage, earlier, optimum)):
                return start
            stage.run.route.append(starter.name)
            try:
                return starter.run(stage, optimum)
            except GaveUp:
                stage.run.route.append(f"{starter.name} gave up")
    raise AssertionError("no start applies")
