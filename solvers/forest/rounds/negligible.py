"""Violations that are not worth a pivot, as they involve next to no mass. A Gaussian's tails are full of them.

Lowering a potential mends all of its violations, and costs about its marginal times as much.
"""

import numpy as np

from problems.arrays import Floats
from problems.regularizers import Regularizer
from solvers.forest.stage import Stage
from solvers.oracles.oracle import Found

NEGLIGIBLE = 1e-14  # of the objective


def lowered(stage: Stage, f: Floats, g: Floats, found: Found) -> tuple[Floats, Floats] | None:
    """Feasible potentials whose objective is that of (f, g) up to rounding, if lowering some gives such."""
    rows, columns = stage.sides
    allowed = NEGLIGIBLE * abs(rows.gain(f).sum() + columns.gain(g).sum())
    if not allowed < np.inf:
        return None
    if _losses(columns, g, feasible := _feasible(f, g, found)).sum() <= allowed:
        return f, feasible
    pairs = found.by_row
    keys = np.where(pairs.columns >= 0, pairs.costs - g[pairs.columns], np.inf)
    feasible = np.minimum(f, keys.reshape(len(f), -1).min(axis=1))
    light = (feasible < f - 1e-12 * np.abs(f)) & (_losses(rows, f, feasible) <= allowed / len(f))
    if not light.any():
        return None
    f = np.where(light, feasible, f)
    feasible = _feasible(f, g, stage.oracle.search(f, g, 1))
    return (f, feasible) if _losses(columns, g, feasible).sum() <= allowed else None


def _feasible(f: Floats, g: Floats, found: Found) -> Floats:
    return np.where(found.violation > 0, found.by_column.costs - f[found.by_column.rows], g)


def _losses(side: Regularizer, before: Floats, after: Floats) -> Floats:
    return np.where(after >= side.floor, side.gain(before) - side.gain(after), np.inf)
