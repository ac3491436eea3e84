"""Shift a piece's heights until its rows send what its columns receive."""

from typing import NamedTuple

import numpy as np

from problems.jit import call_at, inlined, wide
from solvers.forest.basis.trees import Records, Sides
from solvers.kernels.penalties import Penalty, potential_at
from solvers.kernels.roots import added

PIECE = np.dtype(
    [
        ("node", np.uint32),
        ("up", np.uint32),  # the parent's position
        ("mark", np.uint32),
        ("sign", np.float32),  # +1 for a row, −1 for a column
        ("mass", float),
        ("step", float),  # height less the parent's height
        ("height", float),
        ("flow", float),  # first the node's marginal, then the flow to its parent
        ("give", float),  # its share of an imbalance that is left over
    ],
    align=True,
)


class Pair(NamedTuple):
    rows: Penalty
    columns: Penalty


@inlined
def balance(sides: Sides, piece: Records, count: int) -> float:
    """Given the present heights, fill in the balanced ones, and in `flow` the marginals that go with them.

    Returns the derivative of the imbalance by a shift.
    """
    piece[0].step = 0.0  # the root has no use for it, so it takes the result
    if count == 1:
        penalty = sides.rows if piece[0].sign > 0 else sides.columns
        piece[0].height = piece[0].sign * potential_at(penalty, piece[0].mass, piece[0].mass)
    elif sides.rows.is_quadratic and sides.columns.is_quadratic:
        row_slope, column_slope = 1 / sides.rows.gamma, 1 / sides.columns.gamma
        piece[0].height = surplus = lost = unmoved = slope = 0.0
        for k in range(count):
            entry = piece[k]
            entry.height = piece[entry.up].height + entry.step if k else 0.0
            entry.give = row_slope if entry.sign > 0 else column_slope
            surplus, lost = added(surplus, lost, entry.sign * entry.mass)
            unmoved += entry.give * entry.height
            slope += entry.give
        piece[0].step = slope
        shift = (surplus + lost - unmoved) / slope
        for k in range(count):
            entry = piece[k]
            entry.height += shift
            entry.flow = entry.mass - entry.sign * entry.height * entry.give
    else:
        call_at(sides.curved, (Pair(sides.rows, sides.columns), piece, wide(count)))
    return piece[0].step
