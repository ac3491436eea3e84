"""On a sparse cost no greedy plan ships all mass. So it may first be dropped at a high price: the big-M method."""

from dataclasses import replace

from problems.regularizers import Capacity, TotalVariation
from solvers.forest import tuning
from solvers.forest.stage import Stage
from solvers.forest.starts.start import Optimum, Quality, Start


def penalised(stage: Stage, optimum: Optimum) -> Start | None:
    if not (stage.cost.form == "sparse" and all(side.ships_all for side in stage.sides)):
        return None
    costs = stage.sample_costs()
    price = min(tuning.PENALTY_FOR_EXACT * sum(stage.shape) ** 0.5, tuning.DEAREST_GROUND / 2) * costs.mean() or 1.0
    rows, columns = stage.sides
    answer = optimum(replace(stage, sides=(TotalVariation(rows.mass, price), Capacity(columns.mass, 1.0))))
    return Start(answer, Quality.LIKELY_OPTIMAL)
