"""On a sparse cost no greedy plan ships all mass. So it may first be dropped at a high price: the big-M method."""

from dataclasses import replace

from problems.regularizers import Capacity, TotalVariation
from solvers.forest import tuning
from solvers.forest.optimality import is_optimal
from solvers.forest.stage import Stage
from solvers.forest.starts.start import Optimum, Quality, Start
from solvers.kernels.evening import evened


def applies(stage: Stage) -> bool:
    """If mass can be created, every start has a plan."""
    is_strict = any(side.ships_all for side in stage.sides) and all(side.only_destroys for side in stage.sides)
    return stage.is_linear and is_strict and stage.cost.form == "sparse"


def start(stage: Stage, optimum: Optimum) -> Start:
    price = min(sum(stage.shape) ** 0.5, tuning.DEAREST_GROUND / 2) * stage.highest_cost or 1.0
    rows, columns = stage.sides
    # One side's price is enough, as the other receives whatever that one ships.
    if rows.ships_all:
        answer = optimum(replace(stage, sides=(TotalVariation(rows.mass, price), Capacity(columns.mass, 1.0))))
    else:
        answer = optimum(replace(stage, sides=(rows, TotalVariation(columns.mass, price))))
    answer = answer._replace(edges=evened(stage.sides, answer.edges))
    return Start(answer, Quality.OPTIMAL if is_optimal(stage, answer) else Quality.LIKELY_OPTIMAL)
