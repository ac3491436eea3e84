"""Points at one place act as one, if their penalty is in proportion to their mass."""

import numpy as np

from problems.costs import PointCost
from solvers.forest import tuning
from solvers.forest.reductions import Reductions
from solvers.forest.reductions.selections import OrderedInSpace
from solvers.forest.stage import Stage
from solvers.forest.starts.splitting import split
from solvers.forest.starts.start import Optimum, Quality, Start
from solvers.kernels.penalties import DEFINITIONS


def duplicates_start(stage: Stage, optimum: Optimum) -> Start | None:
    cost = stage.cost
    if not isinstance(cost, PointCost) or sum(stage.shape) <= tuning.SMALL:
        return None
    if any(DEFINITIONS[side.name].additive for side in stage.sides):
        return None
    # The order in space has brought nearly all of them together.
    rows, columns = (np.flatnonzero(np.append(True, (own[1:] != own[:-1]).any(axis=1))) for own in (cost.x, cost.y))
    if len(rows) + len(columns) > tuning.DISTINCT * sum(stage.shape):
        return None
    sides = stage.with_masses(np.add.reduceat(stage.sides[0].mass, rows), np.add.reduceat(stage.sides[1].mass, columns))
    merged = Reductions(Stage(sides, cost.selected(rows, columns), stage.settings), [OrderedInSpace])
    firsts = np.append(rows, stage.shape[0]), np.append(columns, stage.shape[1])
    return Start(split(merged.back(optimum(merged.stage)), stage, firsts), Quality.LIKELY_OPTIMAL)
