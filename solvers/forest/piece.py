"""A tree copied out in preorder, where it can be cut into pieces and each piece swept without chasing pointers."""

from typing import Any, NamedTuple

import numpy as np

from problems.arrays import Floats
from solvers.kernels.edges import Indices
from solvers.kernels.jit import inlined


class Pieces(NamedTuple):
    """A piece is a range of positions. Its first is its root, and a parent comes before its children."""

    node: Indices
    up: Indices  # the parent's position
    sign: Floats  # +1 for a row, −1 for a column
    mass: Floats
    step: Floats  # level less the parent's level
    level: Floats
    flow: Floats  # first the node's marginal, then the flow to its parent
    group: Indices  # the rest is scratch for cutting
    cursor: Indices
    moved: Indices
    pending: Indices  # at a piece's first position, its end


def blank_pieces(count: int) -> Pieces:
    arrays: list[Any] = [
        np.empty(count, float if kind is Floats else np.int32) for kind in Pieces.__annotations__.values()
    ]
    return Pieces(*arrays)


@inlined
def measure_levels(pieces: Pieces, start: int, stop: int, anchor: int) -> None:
    """The levels that make every edge tight, with the anchor's at 0. Rounding is least near the anchor."""
    up, step, level = pieces.up, pieces.step, pieces.level
    level[start:stop] = np.nan
    level[anchor] = 0.0
    while anchor != start:
        level[up[anchor]] = level[anchor] - step[anchor]
        anchor = up[anchor]
    for k in range(start + 1, stop):
        if np.isnan(level[k]):
            level[k] = level[up[k]] + step[k]


@inlined
def regroup(pieces: Pieces, start: int, stop: int) -> None:
    """Given each position's `group`, which is its new root's position, make every group a piece of its own."""
    group, cursor, moved = pieces.group, pieces.cursor, pieces.moved
    cursor[start:stop] = 0
    for k in range(start, stop):
        cursor[group[k]] += 1
    free = start
    for k in range(start, stop):
        if group[k] == k:
            pieces.pending[free] = free + cursor[k]
            cursor[k], free = free, free + cursor[k]
        moved[k] = cursor[group[k]]
        cursor[group[k]] += 1
    for k in range(start + 1, stop):
        group[moved[k]], cursor[moved[k]] = pieces.node[k], moved[pieces.up[k]]
        pieces.flow[moved[k]] = pieces.step[k]
    for k in range(start + 1, stop):
        pieces.node[k], pieces.up[k], pieces.step[k] = group[k], cursor[k], pieces.flow[k]
