"""Which candidate to pivot on. Blocks of rows wait in a queue, and a pivot puts back those that it has disturbed."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.jit import inlined, kernel, unsigned, wide
from solvers.forest import tuning
from solvers.forest.basis.trees import Forest, Records, height
from solvers.forest.pivoting.candidates import Candidates
from solvers.kernels.edges import Indices
from solvers.kernels.lanes import first_lane
from solvers.rounding import PILED_UP

PAIR = np.dtype([("row", np.uint32), ("column", np.uint32), ("cost", float)], align=True)  # as nodes
# While its two clusters keep their versions, a watched pair is violated if the row's is over `gap` above the column's.
HINT = np.dtype([("gap", float), ("upper", np.uint32), ("lower", np.uint32), ("versions", np.uint32)])
TALLY = np.dtype(
    [
        ("first", np.int64),  # the place of the first block in the ring
        ("waiting", np.int64),  # the number of blocks in it
        ("watched", np.int64),  # the number of watched pairs
        ("place", np.int64),  # of the one that was last found violated
        ("typical", float),  # violation of late
    ]
)


class Agenda(NamedTuple):
    shift: int  # 2^this rows are a block, whose candidates compete for one pivot
    blocks: Indices  # a ring
    waits: Indices  # whether each block is in it
    watched: Records  # copies of candidates, side by side in memory
    hints: Records  # for each of those; testing one reads no node, and so does not wait for memory
    tally: Records  # one record


def blank_agenda(n: int, shift: int) -> Agenda:
    count = 1 + (n >> shift)
    ring = np.empty(count, np.int32), np.zeros(count, np.int32)
    return Agenda(shift, *ring, np.empty(2 * n, PAIR), np.empty(2 * n, HINT), np.zeros(1, TALLY))


@inlined
def wake(agenda: Agenda, block: int) -> None:
    if block < len(agenda.blocks) and not agenda.waits[unsigned(block)]:
        tally = agenda.tally[0]
        place = tally.first + tally.waiting
        agenda.blocks[unsigned(place if place < len(agenda.blocks) else place - len(agenda.blocks))] = block
        agenda.waits[unsigned(block)] = 1
        tally.waiting += 1


@inlined
def next_block(agenda: Agenda) -> int:
    tally = agenda.tally[0]
    block = agenda.blocks[unsigned(tally.first)]
    agenda.waits[unsigned(block)] = 0
    tally.waiting -= 1
    tally.first = tally.first + 1 if tally.first + 1 < len(agenda.blocks) else 0
    return wide(block)


@inlined
def column_node(forest: Forest, candidates: Candidates, k: int) -> int:
    return unsigned(1 + forest.n + candidates.columns[unsigned(k)])


@inlined
def _excess(row: float, column: float, cost: float) -> float:
    """The violation between two heights, less what may be rounding."""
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
    best_row = 0
    best = -1
    most = 0.0
    for i in range(block << shift, min(forest.n, (block + 1) << shift)):
        row = height(forest, i + 1)
        cluster = forest.seats[unsigned(i + 1)].cluster
        before = best
        for k in range(unsigned(candidates.starts[unsigned(i)]), unsigned(candidates.starts[unsigned(i + 1)])):
            node = column_node(forest, candidates, k)
            weight = 1 + (tuning.NEARBY - 1) * (forest.seats[node].cluster == cluster)
            worth = (_excess(row, height(forest, node), candidates.costs[k]) - tolerance) * weight
            best, most = wide(k) if worth > most else best, worth if worth > most else most
        best_row = i if best != before else best_row
    return best_row, best


@inlined
def watch(forest: Forest, candidates: Candidates, agenda: Agenda, tolerance: float) -> None:
    """List the violated candidates, and the nearly tight ones between clusters, which a subtree's shift may violate."""
    reach = agenda.tally[0].typical / 2
    count = 0
    for i in range(forest.n):
        if count == len(agenda.watched):
            break
        row = height(forest, i + 1)
        cluster = forest.seats[i + 1].cluster
        hits = 0  # a bit for each, as a branch would be unpredictable
        end = unsigned(candidates.starts[i + 1])
        for k in range(unsigned(candidates.starts[i]), end):
            node = column_node(forest, candidates, k)
            slack = candidates.costs[k] + height(forest, node) - row
            is_far = forest.seats[node].cluster != cluster
            hits = 2 * hits + ((slack < -tolerance) | ((slack < reach) & is_far))
        while hits and count < len(agenda.watched):  # of a very long row, only the last 64 are left
            k = unsigned(end - 1 - first_lane(hits))
            pair = agenda.watched[unsigned(count)]
            pair.row = i + 1
            pair.column = column_node(forest, candidates, k)
            pair.cost = candidates.costs[k]
            _renew_hint(forest, agenda, count, tolerance)
            hits &= hits - 1
            count += 1
    agenda.tally[0].watched = count
    agenda.tally[0].place = 0


@inlined
def scout(forest: Forest, agenda: Agenda, tolerance: float) -> int:
    """Wake the next violated one of the watched candidates, or else cease to watch them. Returns the steps."""
    tally = agenda.tally[0]
    count = tally.watched
    last = tally.place
    for step in range(count):  # outwards from the last one in both directions, as violations lie together
        place = last + (step + 1) // 2 if step % 2 else last - step // 2
        place = place - count if place >= count else place + count if place < 0 else place
        hint = agenda.hints[unsigned(place)]
        upper, lower = forest.clusters[hint.upper], forest.clusters[hint.lower]
        if hint.versions == unsigned(upper.version + lower.version) and upper.height - lower.height <= hint.gap:
            continue
        _renew_hint(forest, agenda, place, tolerance)
        pair = agenda.watched[unsigned(place)]
        if _excess(height(forest, pair.row), height(forest, pair.column), pair.cost) > tolerance:
            wake(agenda, wide(pair.row - 1) >> agenda.shift)
            tally.place = place
            return step
    tally.watched = 0
    return count


@inlined
def _renew_hint(forest: Forest, agenda: Agenda, place: int, tolerance: float) -> None:
    pair, hint = agenda.watched[unsigned(place)], agenda.hints[unsigned(place)]
    row, column = forest.seats[pair.row], forest.seats[pair.column]
    hint.gap = pair.cost + column.rise - row.rise + tolerance
    hint.upper, hint.lower = row.cluster, column.cluster
    hint.versions = forest.clusters[row.cluster].version + forest.clusters[column.cluster].version
