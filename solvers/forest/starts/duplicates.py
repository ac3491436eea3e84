"""Points at one place act as one, if their penalty is in proportion to their mass."""

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import PointCost
from solvers.forest import tuning
from solvers.forest.reductions import Reductions
from solvers.forest.reductions.selections import OrderedInSpace
from solvers.forest.stage import Stage
from solvers.forest.starts.splitting import split
from solvers.forest.starts.start import Optimum, Quality, Start
from solvers.kernels.penalties import DEFINITIONS


def applies(stage: Stage) -> bool:
    if not isinstance(stage.cost, PointCost) or sum(stage.shape) <= tuning.SMALL:
        return False
    if any(DEFINITIONS[side.name].additive for side in stage.sides):
        return False
    return len(_distinct(stage.cost.x)) + len(_distinct(stage.cost.y)) <= tuning.DISTINCT * sum(stage.shape)


def _distinct(points: Floats) -> Ints:
    """The first of each run of equal points. The order in space has brought nearly all such points together."""
    return np.flatnonzero(np.append(True, (points[1:] != points[:-1]).any(axis=1)))


def start(stage: Stage, optimum: Optimum) -> Start:
    cost = stage.cost
    assert isinstance(cost, PointCost)
    rows, columns = _distinct(cost.x), _distinct(cost.y)
    sides = stage.with_masses(np.add.reduceat(stage.sides[0].mass, rows), np.add.reduceat(stage.sides[1].mass, columns))
    merged = Reductions(Stage(sides, cost.selected(rows, columns), stage.run), [OrderedInSpace])
    firsts = np.append(rows, stage.shape[0]), np.append(columns, stage.shape[1])
    return Start(split(merged.back(optimum(merged.stage)), stage, firsts), Quality.LIKELY_OPTIMAL)
