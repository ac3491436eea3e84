"""With the cityblock metric on a lattice, mass may as well move in steps between neighbours (Ling and Okada, 2007).

That is a problem with few pairs. Its optimal steps are then joined into routes from rows to columns.
"""

import math

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import PointCost
from problems.plans import node_sums
from solvers.forest import tuning
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.lattice.routes import routes_along
from solvers.forest.starts.lattice.steps import Lattice, best_steps
from solvers.forest.starts.start import Optimum, Quality, Start

TIGHT = 1e-9  # of a route's cost; rounding sends dust along routes that turn back
DUST = 1e-11  # of the total mass; a smaller surplus has few digits beside a site's stock
UNEVEN = 1e4  # the longest step over the shortest, beyond which potentials blur the short routes


def lattice_start(stage: Stage, optimum: Optimum) -> Start | None:
    (n, m), (rows, columns), cost = stage.shape, stage.sides, stage.cost
    if not (isinstance(cost, PointCost) and cost.metric == "cityblock" and not cost.floor):
        return None
    if not (rows.ships_all and columns.ships_all and min(n, m) >= tuning.LATTICE_FROM):
        return None
    surplus = np.concatenate([rows.mass, -columns.mass])
    if not (found := _lattice_through(np.concatenate([cost.x, cost.y]), surplus)):
        return None
    lattice, sites = found
    if _is_blurred(lattice, surplus, rows.total):
        return None
    steps = best_steps(lattice, stage, optimum)
    routes = routes_along(steps, sites, np.abs(surplus), n)
    routes = routes._replace(costs=stage.oracle.costs(*routes.ends))
    f, g = steps.f[sites[:n]], -steps.f[sites[n:]]
    is_tight = f[routes.rows] + g[routes.columns] >= (1 - TIGHT) * routes.costs
    return Start(Answer(routes.select(is_tight), f, g), Quality.LIKELY_OPTIMAL)


def _lattice_through(points: Floats, surplus: Floats) -> tuple[Lattice, Ints] | None:
    """And the site of each point. None if it would have too many."""
    ticks: list[Floats] = []
    sites = np.zeros(len(points), np.int64)
    for coordinates in points.T:
        own, places = np.unique(coordinates, return_inverse=True)
        if len(own) > 1:
            ticks.append(own)
            sites = sites * len(own) + places
        if (size := math.prod(map(len, ticks))) > tuning.SITES * len(points):
            return None
    return (Lattice(ticks, node_sums(sites, surplus, size)), sites) if ticks else None


def _is_blurred(lattice: Lattice, masses: Floats, total: float) -> bool:
    """Whether rounding would spoil more routes than the rounds quickly mend."""
    lengths = np.concatenate([np.diff(own) for own in lattice.ticks])
    sizes = np.abs(np.concatenate([masses, lattice.surplus]))
    is_dust = (sizes > 0) & (sizes < DUST * total)
    return bool(lengths.max() > UNEVEN * lengths.min() or is_dust.mean() > tuning.DUSTY)
