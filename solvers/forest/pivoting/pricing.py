"""Which candidate to pivot on. Blocks of rows wait in a queue, and a pivot puts back those that it has disturbed."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.jit import inlined, kernel, unsigned, wide
from solvers.forest import tuning
from solvers.forest.basis.trees import Forest, Records, height
from solvers.forest.pivoting.candidates import Candidates
from solvers.kernels.edges import Indices
from solvers.rounding import PILED_UP

PAIR = np.dtype([("row", np.uint32), ("column", np.uint32), ("cost", float)], align=True)  # as nodes


class Agenda(NamedTuple):
    shift: int  # 2^this rows are a block, whose candidates compete for one pivot
    blocks: Indices  # a ring
    waits: Indices  # whether each block is in it
    ends: Ints  # the place of the first, and their number
    watched: Records  # copies of candidates, side by side in memory


def blank_agenda(n: int, shift: int) -> Agenda:
    count = 1 + (n >> shift)
    return Agenda(
        shift, np.empty(count, np.int32), np.zeros(count, np.int32), np.zeros(2, np.int64), np.empty(2 * n, PAIR)
    )


@inlined
def wake(agenda: Agenda, block: int) -> None:
    if block < len(agenda.blocks) and not agenda.waits[unsigned(block)]:
        place = agenda.ends[0] + agenda.ends[1]
        agenda.blocks[unsigned(place if place < len(agenda.blocks) else place - len(agenda.blocks))] = block
        agenda.waits[unsigned(block)] = 1
        agenda.ends[1] += 1


@inlined
def next_block(agenda: Agenda) -> int:
    block = agenda.blocks[unsigned(agenda.ends[0])]
    place = agenda.ends[0] + 1
    agenda.waits[unsigned(block)] = 0
    agenda.ends[1] -= 1
    agenda.ends[0] = place if place < len(agenda.blocks) else 0
    return wide(block)


@inlined
def violation(forest: Forest, candidates: Candidates, row: float, k: int) -> float:
    """Of candidate k, whose row has this height, less what may be rounding."""
    return _excess(row, height(forest, 1 + forest.n + candidates.columns[unsigned(k)]), candidates.costs[unsigned(k)])


@inlined
def _excess(row: float, column: float, cost: float) -> float:
    return (row - PILED_UP * abs(row) - cost) - (column + PILED_UP * abs(column))


@kernel
def keep_real_violations(violations: Floats, rows: Indices, f: Floats, g: Floats) -> int:
    """Column j's is with rows[j]. What each has beyond rounding moves to the front. Returns their number."""
    count = 0
    for j in range(len(violations)):
        if violations[j] > 0:
            violations[count] = violations[j] - PILED_UP * (abs(f[rows[j]]) + abs(g[j]))
            count += violations[count] > 0
    return count


@inlined
def best_in(forest: Forest, candidates: Candidates, shift: int, block: int, tolerance: float) -> tuple[int, int]:
    """The row and the candidate, which is −1 if none is violated."""
    seats = forest.seats
    best_row = 0
    best = -1
    most = 0.0
    for i in range(block << shift, min(forest.n, (block + 1) << shift)):
        row = height(forest, i + 1)
        cluster = seats[unsigned(i + 1)].cluster
        before = best
        for k in range(candidates.starts[unsigned(i)], candidates.starts[unsigned(i + 1)]):
            near = seats[unsigned(1 + forest.n + candidates.columns[unsigned(k)])].cluster == cluster
            worth = (violation(forest, candidates, row, k) - tolerance) * (1 + (tuning.NEARBY - 1) * near)
            best, most = k if worth > most else best, worth if worth > most else most
        best_row = i if best != before else best_row
    return best_row, best


@inlined
def watch(forest: Forest, candidates: Candidates, agenda: Agenda, reach: float) -> int:
    """List the candidates that the shift of a large subtree would violate: nearly tight ones between clusters."""
    seats = forest.seats
    count = 0
    for i in range(forest.n):
        row = height(forest, i + 1)
        cluster = seats[i + 1].cluster
        for k in range(candidates.starts[i], candidates.starts[i + 1]):
            far = seats[unsigned(1 + forest.n + candidates.columns[unsigned(k)])].cluster != cluster
            if far and violation(forest, candidates, row, k) > -reach and count < len(agenda.watched):
                pair = agenda.watched[unsigned(count)]
                count += 1
                pair.row = i + 1
                pair.column = 1 + forest.n + candidates.columns[k]
                pair.cost = candidates.costs[k]
    return count


@inlined
def scout(forest: Forest, agenda: Agenda, count: int, place: int, tolerance: float) -> tuple[int, int]:
    """Wake the first violated one of the watched candidates after `place`. Returns its place, and the steps."""
    for step in range(count):
        place = place + 1 if place + 1 < count else 0
        pair = agenda.watched[unsigned(place)]
        if _excess(height(forest, pair.row), height(forest, pair.column), pair.cost) > tolerance:
            wake(agenda, wide(pair.row - 1) >> agenda.shift)
            return place, step
    return place, count
