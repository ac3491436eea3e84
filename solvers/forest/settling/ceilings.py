"""Working ceilings for the potentials of an exact side, or of a total-variation side with a large γ.

A node at its ceiling may leave mass unmoved, which gives every tree a finite height. The ceiling is raised until no
node does, or it is the regularizer's own. The answer then does not depend on it, and so is exact.
"""

import numpy as np

from problems.arrays import Floats
from problems.plans import node_sums
from problems.regularizers import Quadratic
from solvers.forest import tuning
from solvers.forest.basis import trees
from solvers.forest.basis.trees import Forest, Sides
from solvers.forest.pivoting.candidates import Candidates
from solvers.forest.stage import Answer, Stage, highest_plausible
from solvers.kernels.penalties import penalty_of
from solvers.rounding import HUGE, MANY_STEPS, PILED_UP, REAL

HIGHEST = HUGE * REAL  # it leaves room for sums along a tree


def first_ceilings(stage: Stage, sides: Sides, start: Answer, costs: Floats) -> Sides:
    if stage.sides[0].smooth and stage.sides[1].smooth:
        return sides
    if len(start.edges.rows):
        highest = max(highest_plausible(start.edges.costs), np.abs(start.f).max() / 4, np.abs(start.g).max() / 4)
    else:
        highest = highest_plausible(costs[:: 1 + len(costs) // 1000])
    return capped(stage, sides, min(tuning.CEILING_GROWTH * float(highest), HIGHEST) or 1.0)


def raised(stage: Stage, sides: Sides, forest: Forest, f: Floats, g: Floats) -> Sides | None:
    """Higher ceilings, if mass is held back by a working one."""
    if not sides.jitter:
        return None
    heights = [sides.rows.ceiling, sides.columns.ceiling]
    held_back = False
    for axis, side, potentials, height in zip((0, 1), stage.sides, (f, g), heights, strict=True):
        if height < min(side.ceiling, HIGHEST) and np.count_nonzero(at_ceiling := potentials >= (1 - REAL) * height):
            edges = trees.edges_of(forest)
            unmoved = side.mass - node_sums(edges.ends[axis], edges.flows, len(side.mass))
            held_back |= unmoved[at_ceiling].sum() > MANY_STEPS / 2 * side.total
    return (
        capped(stage, sides, tuning.CEILING_GROWTH * max(height for height in heights if height < np.inf))
        if held_back
        else None
    )


def capped(stage: Stage, sides: Sides, height: float) -> Sides:
    if stage.sides[0].smooth and stage.sides[1].smooth:
        return sides
    rows, columns = (
        penalty if side.smooth else penalty._replace(ceiling=min(height, side.ceiling))
        for penalty, side in zip((sides.rows, sides.columns), stage.sides, strict=True)
    )
    return Sides(rows, columns, sides.mass, sides.curved, PILED_UP)


def smoothed(stage: Stage, sides: Sides, candidates: Candidates, f: Floats, g: Floats) -> Sides:
    """A stand-in to start with, if both sides have corners.

    A tree's surplus then sits on one node, and moves only one step each time the tree is settled. A stiff quadratic
    spreads it out, and has nearly the same plan. Its masses are raised so that nodes at f and g ship their own.
    """
    sample = np.arange(0, len(candidates.costs), 1 + len(candidates.costs) // 1000)
    rows = candidates.starts.searchsorted(sample, "right") - 1
    slacks = np.abs(candidates.costs[sample] - f[rows] - g[candidates.columns[sample]])
    slacks = slacks[slacks > REAL * np.abs(f[rows])]  # on a grid most candidates may be tight, but for rounding
    slacks = slacks[slacks <= highest_plausible(slacks)]
    typical_mass = sides.mass.mean() or 1.0
    gamma = tuning.STAND_IN_STIFFNESS * ((np.median(slacks) if len(slacks) else 0.0) or 1.0) / typical_mass
    penalty = penalty_of(Quadratic(sides.mass, gamma))
    return Sides(penalty, penalty, sides.mass + np.concatenate([[0.0], f, g]) / gamma)


def may_reach_any_ceiling(stage: Stage) -> bool:
    """Whether no side is sure to pull the heights back from a ceiling, however high."""
    smooth = [side for side in stage.sides if side.smooth]
    return len(smooth) < 2 and all(side.only_destroys for side in smooth)
