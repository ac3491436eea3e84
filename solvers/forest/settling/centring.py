"""Keep the potentials small beside the optimum, where the penalties leave them free.

With `exact` or `tv`, a tree in balance may lie at any height, and an empty edge holds its two parts as far apart as it
costs. So one such edge between two far clusters, or on a pair that a huge cost bars, leaves no digits for the rest.
"""

from copy import deepcopy

import numpy as np

from problems.arrays import Floats
from problems.jit import inlined, kernel, unsigned
from solvers.forest import tuning
from solvers.forest.basis.trees import Forest, Records, Sides, move_node, potentials, trickle
from solvers.forest.settling.ceilings import capped, may_reach_any_ceiling
from solvers.forest.settling.settle import copy_out
from solvers.forest.stage import Stage
from solvers.rounding import BLURRED, MANY_STEPS, REAL


class Centring:
    """Drops the dear empty edges and moves each tree to zero. The plan stays, and pivots join the trees that clash."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.last_size = np.inf

    def is_due(self, f: Floats, g: Floats) -> bool:
        """Whether the potentials' objective cancels, unless an earlier try has shown that it must."""
        if not may_reach_any_ceiling(self.stage):
            return False
        gains = self._gains(f, g)
        size = np.add.reduce(np.abs(gains))
        return bool(BLURRED * abs(np.add.reduce(gains)) < size < self.last_size / tuning.WORTHWHILE)

    def applied(self, forest: Forest, sides: Sides, piece: Records) -> tuple[Forest, Sides] | None:
        """From a settled forest, an unsettled copy and ceilings to suit it, if its potentials are far smaller."""
        self.last_size = self._size(*potentials(forest))
        forest = deepcopy(forest)
        total = max(side.total for side in self.stage.sides)
        moved = _drop_dear_edges(forest, sides, MANY_STEPS / 2 * total)
        _centre_trees(forest, sides, piece)
        f, g = potentials(forest)
        if not self._size(f, g) < self.last_size / tuning.WORTHWHILE:
            return None
        highest = max(np.abs(f).max(), np.abs(g).max())
        mass_is_held = moved < (1 - REAL) * total  # by a ceiling, which must then stay
        return forest, sides if mass_is_held or not highest else capped(
            self.stage, sides, tuning.CEILING_GROWTH * highest
        )

    def _gains(self, f: Floats, g: Floats) -> Floats:
        rows, columns = self.stage.sides
        return np.concatenate([rows.gain(f), columns.gain(g)])

    def _size(self, f: Floats, g: Floats) -> float:
        return float(np.abs(self._gains(f, g)).sum())


@kernel
def _drop_dear_edges(forest: Forest, sides: Sides, dust: float) -> float:
    """Returns the mass that the plan moves."""
    nodes, families = forest.nodes, forest.families
    moved = spent = 0.0
    for node in range(1, len(nodes) - 1):
        if _carries_mass(forest, sides, node, dust):
            moved += nodes[node].flow
            spent += nodes[node].flow * abs(families[node].cost)
    for node in range(1, len(nodes) - 1):
        is_dear = abs(families[node].cost) * moved > tuning.DEAR * spent
        if is_dear and nodes[node].parent and not _carries_mass(forest, sides, node, dust):
            move_node(forest, unsigned(node), unsigned(0))
    return moved


@inlined
def _carries_mass(forest: Forest, sides: Sides, node: int, dust: float) -> bool:
    """Whether the edge to its parent does."""
    parent = forest.nodes[node].parent
    return parent > 0 and forest.nodes[node].flow > max(dust, trickle(sides, unsigned(node), parent))


@kernel
def _centre_trees(forest: Forest, sides: Sides, piece: Records) -> None:
    """Give each tree heights that make its edges tight, and whose mean by mass is zero."""
    for root in range(1, len(forest.nodes) - 1):
        if forest.nodes[root].parent:
            continue
        count = copy_out(forest, sides, piece, unsigned(root))
        mass = moment = 0.0
        for k in range(count):
            entry = piece[k]
            entry.height = piece[entry.up].height + entry.step if k else 0.0
            mass += entry.mass
            moment += entry.mass * entry.height
        for k in range(count):
            forest.seats[piece[k].node].rise = piece[k].height - (moment / mass if mass else 0.0)
