"""Settle a tree: find the exact optimum among plans that use only its edges.

Balance the tree. If no edge's flow is negative, that is the optimum. Otherwise one pass up and one down find the nodes
whose optimal height is above the present one (a minimum cut), and the pieces on either side are settled separately.
"""

from typing import Any

from problems.jit import inlined, inner, unsigned
from solvers.forest.basis.rehang import reroot
from solvers.forest.basis.trees import (
    Forest,
    Records,
    Sides,
    free_cluster,
    move_cluster,
    move_node,
    new_cluster,
    trickle,
)
from solvers.forest.settling.balance import balance
from solvers.kernels.roots import added
from solvers.rounding import BOUNDLESS, ONE_STEP


@inner
def settle(forest: Forest, sides: Sides, piece: Records, root: int, budget: int) -> int:
    """Settle the tree that `root` is in. Returns the nodes visited; past `budget`, pieces are left with no cluster."""
    nodes, seats, pending = forest.nodes, forest.seats, forest.queue
    while nodes[root].parent:
        root = nodes[root].parent
    pending[0] = root
    waiting = 1
    work = 0
    while waiting and work <= budget:
        waiting -= 1
        count = copy_out(forest, sides, piece, pending[waiting])
        work += count
        heaviest = _much_heavier_than_the_root(piece, count)
        if heaviest:  # rounding ends up at the root, and would swamp it
            for k in range(count):
                seats[piece[k].node].rise = piece[k].height
            reroot(forest, heaviest, unsigned(0), 0.0, 0.0)
            pending[waiting] = heaviest
            waiting += 1
            continue
        slope = balance(sides, piece, count)
        if not _mark_cut(piece, count):
            _write_back(forest, sides, piece, count)
            forest.trees[piece[0].node].slope = slope
            continue
        for k in range(count):
            entry = piece[k]
            seats[entry.node].rise = entry.height  # where several heights are optimal, a piece must stay near this one
            if k == 0 or entry.mark != piece[entry.up].mark:
                move_node(forest, entry.node, unsigned(0))
                pending[waiting] = entry.node
                waiting += 1
    return work


@inlined
def copy_out(forest: Forest, sides: Sides, piece: Records, root: int) -> int:
    """Lay the tree out with parents before children, and free its clusters. Returns its size."""
    families, clusters = forest.families, forest.clusters
    piece[0].node = root
    piece[0].up = 0
    done = 0
    count = 1
    while done < count:
        entry = piece[unsigned(done)]
        seat = forest.seats[entry.node]
        family = families[entry.node]
        entry.sign = 1.0 if entry.node <= forest.n else -1.0
        entry.mass = sides.mass[entry.node]
        entry.step = entry.sign * family.cost
        entry.height = seat.rise + clusters[seat.cluster].height
        if seat.cluster and clusters[seat.cluster].size:
            clusters[seat.cluster].size = 0
            free_cluster(clusters, seat.cluster)
        seat.cluster = 0
        child = family.child
        while child:
            piece[unsigned(count)].node, piece[unsigned(count)].up = child, done
            child = families[child].next
            count += 1
        done += 1
    return count


@inlined
def _much_heavier_than_the_root(piece: Records, count: int) -> int:
    """Masses count by their size, as those of a stand-in can be negative."""
    heaviest = unsigned(0)
    most = 1e4 * abs(piece[0].mass)
    for k in range(count):
        heaviest = piece[k].node if abs(piece[k].mass) > most else heaviest
        most = max(most, abs(piece[k].mass))
    return heaviest


@inlined
def _volume(entry: Any) -> float:
    return abs(entry.mass) + (entry.flow if 0 < entry.flow < BOUNDLESS**0.75 else 0.0)


@inlined
def _mark_cut(piece: Records, count: int) -> bool:
    """Turn marginals into flows. If some are negative, mark the nodes so that the edges to cut join unlike marks."""
    total = give = 0.0
    for k in range(count):
        total += _volume(piece[k])
        give += piece[k].give
    # Rounding in a flow comes from the nodes below it, and from their share in the piece's balance.
    share = total / give if 0 < give < BOUNDLESS else 0.0
    for k in range(count):
        piece[k].give = ONE_STEP * (_volume(piece[k]) + min(share * piece[k].give, total))
        piece[k].step = 0.0  # now what rounding has taken from its flow
    any_negative = False
    for k in range(count - 1, 0, -1):
        entry = piece[unsigned(k)]
        entry.flow += entry.step
        if abs(entry.flow) <= entry.give:  # the edge stays: dropped, it could look violated and come back for ever
            entry.flow = 0.0
        elif entry.flow >= 0:
            above = piece[entry.up]
            above.flow, above.step = added(above.flow, above.step, -entry.flow)
            above.give += entry.give
        else:
            any_negative = True
    if not any_negative:
        return False

    # A row with flow to spare wants to rise, and a column to fall. With a flow that is not negative, a node is held
    # to its parent; with a negative one it goes its own way.
    piece[0].mark = piece[0].sign * piece[0].flow > 0
    any_cut = False
    for k in range(1, count):
        entry = piece[unsigned(k)]
        entry.mark = entry.sign < 0 if entry.flow < 0 else piece[entry.up].mark
        any_cut |= entry.mark != piece[entry.up].mark
    if not any_cut:  # only rounding or NaN can bring this about, and settling ends because each try cuts some edge
        for k in range(1, count):
            piece[k].mark = piece[piece[k].up].mark if piece[k].flow >= 0 else k + 1
    return True


@inlined
def _write_back(forest: Forest, sides: Sides, piece: Records, count: int) -> None:
    """Make a settled piece a tree again, with new clusters. A mark counts the nodes below that are in none yet."""
    nodes = forest.nodes
    seats = forest.seats
    clusters = forest.clusters
    root = piece[0].node
    for k in range(count):
        piece[k].mark = 1
    for k in range(count - 1, 0, -1):
        entry = piece[unsigned(k)]
        piece[entry.up].mark += entry.mark if 2 * entry.mark < forest.cluster_size else 0
    for k in range(count):
        entry = piece[k]
        node = nodes[piece[k].node]
        seat = seats[piece[k].node]
        node.flow = max(entry.flow, trickle(sides, entry.node, node.parent) if sides.jitter else 0.0)
        seat.rise = entry.height
        seat.cluster = above = seats[node.parent].cluster
        if k == 0 or 2 * entry.mark >= forest.cluster_size:
            seat.cluster = new_cluster(clusters, entry.node, root, 0.0)
            clusters[seat.cluster].size = entry.mark
            move_cluster(clusters, seat.cluster, above)
    forest.trees[root].size = count
    forest.trees[root].unsettled = 0
    forest.trees[root].traded = 0.0
