"""On a sparse cost no greedy plan ships all mass. So it may first be dropped at a high price: the big-M method."""

from dataclasses import replace

import numpy as np

from problems.regularizers import Capacity, TotalVariation
from solvers.forest import tuning
from solvers.forest.stage import Stage
from solvers.forest.starts.start import Optimum, Quality, Start, optimal_unless_blurred


def penalised_start(stage: Stage, optimum: Optimum) -> Start | None:
    if not (stage.cost.form == "sparse" and stage.is_linear and any(side.ships_all for side in stage.sides)):
        return None
    if any(side.floor > -np.inf for side in stage.sides):  # then mass can be created, and every start has a plan
        return None
    price = (
        min(tuning.PENALTY_FOR_EXACT * sum(stage.shape) ** 0.5, tuning.DEAREST_GROUND / 2) * stage.highest_cost or 1.0
    )
    rows, columns = stage.sides
    # One side's price is enough, as the other receives whatever that one ships.
    if rows.ships_all:
        answer = optimum(replace(stage, sides=(TotalVariation(rows.mass, price), Capacity(columns.mass, 1.0))))
    else:
        answer = optimum(replace(stage, sides=(rows, TotalVariation(columns.mass, price))))
    if all(side.errors(own) is None for side, own in zip(stage.sides, answer.marginals(), strict=True)):
        return optimal_unless_blurred(stage, answer)
    return Start(answer, Quality.LIKELY_OPTIMAL)
