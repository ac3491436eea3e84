"""Successive shortest paths on a matrix, for exact rows. It is optimal, and quickest where paths are few or short."""

import numpy as np

from problems.arrays import Floats, Ints
from problems.jit import inlined, kernel, wide
from solvers.kernels.edges import Edges
from solvers.kernels.lanes import LANES, below, every, first_lane, least, lesser, load, store
from solvers.oracles.tiles import entries
from solvers.rounding import FEW_STEPS, PILED_UP
from solvers.small.workspace import EDGES, Workspace

MOST_PAIRS = 6000  # up to which it beats a simplex method for any capacities
MOST_PAIRS_TO_MATCH = 100_000  # and for equal masses, where the paths are shorter
MOST_SCANS = 200  # of rows, for each node, after which it gives up

# The rows of the work arrays. Of each column:
POTENTIAL, OPEN_POTENTIAL, DISTANCE, ROOM, PENALTY_IF_FULL, FINAL_DISTANCE = range(6)
FIRST_EDGE, SCANNED_COLUMNS, ROWS_BEFORE = range(3)
# Of each row:
ROW_POTENTIAL, ROW_DISTANCE, BUFFER = range(6, 9)
REACHED_BY, SCANNED_ROWS = range(3, 5)
UNREACHED, SOURCE = -2, -1


@kernel
def solve(matrix: Floats, a: Floats, b: Floats, work: Workspace) -> None:
    """`b` holds capacities, which may all be needed. The matrix may have further columns, of ∞."""
    n, m, reals, indices, edges = len(a), len(b), work.reals, work.indices, work.edges
    work.tally[EDGES] = -1
    total = room = 0.0
    for i in range(n):
        total += a[i]
        indices[REACHED_BY, i] = UNREACHED
    for j in range(m):
        room += b[j]
    _open_columns(matrix, b, room == total and n * m <= MOST_PAIRS_TO_MATCH, reals, indices)
    for e in range(len(edges.rows)):  # the last row of `indices` links a column's edges, and the free ones
        indices[-1, e] = e + 1
        edges.flows[e] = 0.0
    indices[-1, -1] = -1
    free = wide(0)
    budget = MOST_SCANS * (n + m)
    for source in range(n):
        left = a[source]
        reals[ROW_POTENTIAL, source] = 0.0
        while left > FEW_STEPS * a[source]:
            shipped, scans, free = _search(matrix, b, source, left, free, reals, indices, edges)
            budget -= scans
            if budget < 0 or free < 0 or (not shipped and left > FEW_STEPS * total):
                return
            left -= shipped if shipped else left
    _hand_over(matrix, a, b, work)


@inlined
def _open_columns(matrix: Floats, b: Floats, fills_all: bool, reals: Floats, indices: Ints) -> None:
    """If all will be filled, each one's potential can start from its least cost."""
    m = len(b)
    for start in range(0, m, LANES):
        lowest = every(np.inf if fills_all else 0.0)
        for i in range(len(matrix) if fills_all else 0):
            lowest = lesser(entries(matrix, i, start, reals[BUFFER]), lowest)
        store(reals[POTENTIAL], start, lowest)
    for j in range(m + LANES):
        reals[OPEN_POTENTIAL, j] = reals[POTENTIAL, j] = reals[POTENTIAL, j] if j < m else -np.inf
        reals[ROOM, j] = b[j] if j < m else 0.0
        reals[PENALTY_IF_FULL, j] = 0.0 if j < m else np.inf
        indices[FIRST_EDGE, j] = -1


@inlined
def _hand_over(matrix: Floats, a: Floats, b: Floats, work: Workspace) -> None:
    edges = work.edges
    for i in range(len(a)):
        work.f[i] = work.reals[ROW_POTENTIAL, i]
    for j in range(len(b)):
        work.g[j] = work.reals[POTENTIAL, j]
    count = 0
    for e in range(len(edges.rows)):
        i, j = edges.rows[e], edges.columns[e]
        if edges.flows[e] > 0 and edges.flows[e] > PILED_UP * min(a[i], b[j]):
            edges.rows[count], edges.columns[count] = i, j
            edges.costs[count] = matrix[i, j]
            edges.flows[count] = edges.flows[e]
            count += 1
    work.tally[EDGES] = count


@inlined
def _search(
    matrix: Floats, b: Floats, source: int, left: float, free: int, reals: Floats, indices: Ints, edges: Edges
) -> tuple[float, int, int]:
    """Dijkstra's method. It ships to each column with room that it reaches, until an edge empties or nothing is left.

    Returns the mass shipped, the rows scanned and the first free edge.
    """
    m = len(b)
    indices[SCANNED_ROWS, 0] = source
    indices[REACHED_BY, source] = SOURCE
    reals[ROW_DISTANCE, source] = 0.0
    rows, scanned, columns = 1, 0, 0
    shipped = radius = 0.0
    while True:
        nearest, nearest_with_room = _least_distances(m, reals) if scanned == rows else (0.0, 0.0)
        while scanned < rows:
            nearest, nearest_with_room = _scan(matrix, wide(indices[SCANNED_ROWS, scanned]), scanned == 0, reals)
            scanned += 1
        # Among ties, one with room ends the search. Of the others, the first would lead to the same rows each time.
        j = _column_at(nearest, nearest_with_room == nearest, source * LANES % m // LANES * LANES, m, reals)
        if j < 0:
            break
        radius = reals[FINAL_DISTANCE, j] = reals[DISTANCE, j]
        reals[DISTANCE, j] = np.inf
        reals[OPEN_POTENTIAL, j] = -np.inf
        indices[SCANNED_COLUMNS, columns] = j
        indices[ROWS_BEFORE, j] = rows
        columns += 1
        if reals[ROOM, j] > 0:
            flow, is_blocked, free = _augment(
                matrix, j, min(left - shipped, reals[ROOM, j]), free, reals, indices, edges
            )
            shipped += flow
            reals[ROOM, j] -= flow
            if reals[ROOM, j] <= FEW_STEPS * b[j]:
                reals[ROOM, j] = 0.0
                reals[PENALTY_IF_FULL, j] = np.inf
            if is_blocked or left - shipped <= FEW_STEPS * left or free < 0:
                break
        e = indices[FIRST_EDGE, j]
        while e >= 0:
            i = edges.rows[e]
            if indices[REACHED_BY, i] == UNREACHED:
                indices[REACHED_BY, i], reals[ROW_DISTANCE, i] = e, radius
                indices[SCANNED_ROWS, rows] = i
                rows += 1
            e = indices[-1, e]
    for i in indices[SCANNED_ROWS, :rows]:
        reals[ROW_POTENTIAL, i] += radius - reals[ROW_DISTANCE, i]
        indices[REACHED_BY, i] = UNREACHED
    for j in indices[SCANNED_COLUMNS, :columns]:
        reals[POTENTIAL, j] -= radius - reals[FINAL_DISTANCE, j]
        reals[OPEN_POTENTIAL, j] = reals[POTENTIAL, j]
    return shipped, scanned, free


@inlined
def _scan(matrix: Floats, i: int, is_first: bool, reals: Floats) -> tuple[float, float]:
    """Lower the open columns' distances by way of row i. Returns what `_least_distances` would."""
    base = reals[ROW_DISTANCE, i] - reals[ROW_POTENTIAL, i]
    nearest = with_room = every(np.inf)
    for start in range(0, matrix.shape[1], LANES):
        distances = entries(matrix, i, start, reals[BUFFER]) - load(reals[OPEN_POTENTIAL], start) + base
        if not is_first:
            distances = lesser(distances, load(reals[DISTANCE], start))
        store(reals[DISTANCE], start, distances)
        nearest = lesser(distances, nearest)
        with_room = lesser(distances + load(reals[PENALTY_IF_FULL], start), with_room)
    return least(nearest), least(with_room)


@inlined
def _least_distances(m: int, reals: Floats) -> tuple[float, float]:
    """Of all open columns, and of those with room."""
    nearest = with_room = every(np.inf)
    for start in range(0, m, LANES):
        distances = load(reals[DISTANCE], start)
        nearest = lesser(distances, nearest)
        with_room = lesser(distances + load(reals[PENALTY_IF_FULL], start), with_room)
    return least(nearest), least(with_room)


@inlined
def _column_at(distance: float, has_room: bool, start: int, m: int, reals: Floats) -> int:
    """The next from `start` at this least distance, or −1 if that is infinite."""
    for _ in range(0, m if distance < np.inf else 0, LANES):
        distances = load(reals[DISTANCE], start)
        if has_room:
            distances = distances + load(reals[PENALTY_IF_FULL], start)
        tied = ~below(distance, distances) & ((1 << LANES) - 1)
        if tied:
            return start + first_lane(tied)
        start = start + LANES if start + LANES < m else 0
    return -1


@inlined
def _predecessor(matrix: Floats, j: int, reals: Floats, indices: Ints) -> int:
    """The row that gave column j its distance. Finding it again is cheaper than noting it in every scan."""
    best = 0
    distance = np.inf
    for i in indices[SCANNED_ROWS, : indices[ROWS_BEFORE, j]]:
        through = matrix[i, j] + (reals[ROW_DISTANCE, i] - reals[ROW_POTENTIAL, i])
        if through < distance:
            best, distance = i, through
    return best


@inlined
def _augment(
    matrix: Floats, target: int, most: float, free: int, reals: Floats, indices: Ints, edges: Edges
) -> tuple[float, bool, int]:
    """Returns the flow, whether an edge has emptied, and the first free edge."""
    flow, j = most, target
    while True:
        i = _predecessor(matrix, j, reals, indices)
        edges.costs[j] = i  # scratch until the end
        back = indices[REACHED_BY, i]
        if back == SOURCE:
            break
        flow = min(flow, edges.flows[back])
        j = wide(edges.columns[back])

    is_blocked = False
    j = target
    while free >= 0:
        i = wide(edges.costs[j])
        e = indices[FIRST_EDGE, j]
        while e >= 0 and edges.rows[e] != i:
            e = indices[-1, e]
        if e < 0:
            e = free
            free = wide(indices[-1, free])
            edges.rows[e], edges.columns[e] = i, j
            indices[-1, e] = indices[FIRST_EDGE, j]
            indices[FIRST_EDGE, j] = e
        edges.flows[e] += flow
        back = indices[REACHED_BY, i]
        if back == SOURCE:
            break
        j = wide(edges.columns[back])
        edges.flows[back] -= flow
        if edges.flows[back] <= FEW_STEPS * flow:
            _unlink(back, j, indices)
            edges.flows[back] = 0.0
            indices[-1, back] = free
            free = wide(back)
            is_blocked = True
    return flow, is_blocked, free


@inlined
def _unlink(edge: int, j: int, indices: Ints) -> None:
    before = indices[FIRST_EDGE, j]
    if before == edge:
        indices[FIRST_EDGE, j] = indices[-1, edge]
        return
    while indices[-1, before] != edge:
        before = indices[-1, before]
    indices[-1, before] = indices[-1, edge]
