"""Violations that are not worth a pivot, as they involve next to no mass. A Gaussian's tails are full of them.

Lowering a potential mends all of its violations, and costs about its marginal times as much.
"""

import numpy as np

from problems.arrays import Floats
from problems.regularizers import Regularizer
from solvers.forest.stage import Answer, Stage
from solvers.oracles.oracle import Found

NEGLIGIBLE = 1e-14  # of the objective
LOOSE = 1e-11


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


def without_loose_edges(stage: Stage, answer: Answer) -> Answer:
    """Lowering a potential leaves its node's edges slack. Their flows are dust, and no route that is worth naming."""
    edges, f, g = answer
    sizes = np.abs(f[edges.rows]) + np.abs(g[edges.columns])
    tight = answer._replace(edges=edges.select(~(edges.costs - f[edges.rows] - g[edges.columns] > LOOSE * sizes)))
    before, after = _objective(stage, answer), _objective(stage, tight)
    return tight if after - before <= LOOSE * abs(before) else answer


def _objective(stage: Stage, answer: Answer) -> float:
    """Infinite if an exact side is short by more than rounding."""
    objective = float(answer.edges.costs @ answer.edges.flows)
    for side, marginal in zip(stage.sides, answer.marginals(), strict=True):
        objective += np.inf if side.ships_all and side.errors(marginal) is not None else side.penalty(marginal).sum()
    return objective
