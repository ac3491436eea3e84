"""Violations that are not worth a pivot, as they involve next to no mass. A Gaussian's tails are full of them.

Lowering a potential mends all of its violations, and costs about its marginal times as much.
"""

import numpy as np

from problems.arrays import Floats
from problems.regularizers import Regularizer
from solvers.forest.optimality import is_optimal
from solvers.forest.stage import Answer, Stage
from solvers.oracles.oracle import Found
from solvers.rounding import MANY_STEPS, PILED_UP, SHARP


def lowered(stage: Stage, f: Floats, g: Floats, found: Found) -> tuple[Floats, Floats] | None:
    """Feasible potentials whose objective is that of (f, g) up to rounding, if lowering some gives such."""
    rows, columns = stage.sides
    allowed = MANY_STEPS * (np.abs(rows.gain(f)).sum() + np.abs(columns.gain(g)).sum())
    if not allowed < np.inf:
        return None
    if _losses(columns, g, feasible := _feasible(f, g, found)).sum() <= allowed:
        return f, feasible
    pairs = found.by_row
    keys = np.where(pairs.columns >= 0, pairs.costs - g[pairs.columns], np.inf)
    feasible = f.copy()
    np.minimum.at(feasible, pairs.rows, keys)
    light = (feasible < f - 10 * PILED_UP * np.abs(f)) & (_losses(rows, f, feasible) <= allowed / len(f))
    if not light.any():
        return None
    f = np.where(light, feasible, f)
    feasible = _feasible(f, g, stage.search(f, g, 1))
    return (f, feasible) if _losses(columns, g, feasible).sum() <= allowed else None


def _feasible(f: Floats, g: Floats, found: Found) -> Floats:
    return np.where(found.violation > 0, found.by_column.costs - f[found.by_column.rows], g)


def _losses(side: Regularizer, before: Floats, after: Floats) -> Floats:
    return np.where(after >= side.floor, side.gain(before) - side.gain(after), np.inf)


def lowered_to_fit(stage: Stage, answer: Answer) -> Answer:
    """With feasible potentials, whatever that loses."""
    f, g = (np.nan_to_num(own, nan=0.0, posinf=0.0, neginf=0.0) for own in (answer.f, answer.g))
    return Answer(answer.edges, f, _feasible(f, g, stage.search(f, g, 1)))


def without_loose_edges(stage: Stage, answer: Answer) -> Answer:
    """Lowering a potential leaves its node's edges slack. Their flows are dust, and no route that is worth naming."""
    edges, f, g = answer
    sizes = np.abs(f[edges.rows]) + np.abs(g[edges.columns])
    tight = answer._replace(edges=edges.select(~(edges.costs - f[edges.rows] - g[edges.columns] > SHARP * sizes)))
    return tight if is_optimal(stage, tight) else answer
