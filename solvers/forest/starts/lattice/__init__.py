"""With the cityblock metric on a lattice, mass may as well move in steps between neighbours (Ling and Okada, 2007).

That is a problem with few pairs. Its optimal steps are then joined into routes from rows to columns.
"""

import numpy as np

from problems.arrays import Floats
from problems.costs import PointCost
from problems.plans import node_sums
from solvers.forest import tuning
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.lattice.routes import routes_along
from solvers.forest.starts.lattice.steps import Lattice, best_steps
from solvers.forest.starts.start import GaveUp, Optimum, Quality, Start
from solvers.lattices import site_count, sites_of, ticks_through
from solvers.rounding import BLURRED, REAL


def applies(stage: Stage) -> bool:
    (rows, columns), cost = stage.sides, stage.cost
    if not (isinstance(cost, PointCost) and cost.metric == "cityblock" and not cost.floor):
        return False
    if not (rows.ships_all and columns.ships_all and min(stage.shape) >= tuning.LATTICE_FROM):
        return False
    return 1 < site_count(ticks_through(cost)) <= tuning.SITES * sum(stage.shape)


def start(stage: Stage, optimum: Optimum) -> Start:
    n, (rows, columns), cost = stage.shape[0], stage.sides, stage.cost
    assert isinstance(cost, PointCost)
    ticks = ticks_through(cost)
    sites = sites_of(np.concatenate([cost.x, cost.y]), ticks)
    surplus = np.concatenate([rows.mass, -columns.mass])
    lattice = Lattice(ticks, node_sums(sites, surplus, site_count(ticks)))
    if _is_blurred(lattice, surplus, rows.total):
        raise GaveUp
    steps = best_steps(lattice, stage, optimum)
    routes = routes_along(steps, sites, np.abs(surplus), n)
    routes = routes._replace(costs=stage.oracle.costs(*routes.ends))
    f, g = steps.f[sites[:n]], -steps.f[sites[n:]]
    is_tight = f[routes.rows] + g[routes.columns] >= (1 - REAL) * routes.costs  # rounding makes some turn back
    return Start(Answer(routes.select(is_tight), f, g), Quality.LIKELY_OPTIMAL)


def _is_blurred(lattice: Lattice, masses: Floats, total: float) -> bool:
    """Whether rounding would spoil more routes than the rounds quickly mend."""
    lengths = np.concatenate([np.diff(own) for own in lattice.ticks])
    sizes = np.abs(np.concatenate([masses, lattice.surplus]))
    is_faint = (sizes > 0) & (sizes < tuning.FAINT * total)
    return bool(lengths.max() > BLURRED * lengths.min() or is_faint.mean() > tuning.MANY_FAINT)
