"""The inner loop: pivot on violated candidates, and settle the trees now and then, until none is violated."""

from problems.jit import inlined, kernel, pasted, unsigned, wide
from solvers.forest import tuning
from solvers.forest.basis.trees import Forest, Records, Sides, height
from solvers.forest.pivoting.candidates import Candidates
from solvers.forest.pivoting.pivots import pivot
from solvers.forest.pivoting.pricing import Agenda, best_in, column_node, next_block, scout, wake, watch
from solvers.forest.settling.settle import settle
from solvers.forest.tuning import Pace

BLOCK_WORK = 8


@kernel
def improve(
    forest: Forest,
    sides: Sides,
    piece: Records,
    candidates: Candidates,
    agenda: Agenda,
    pace: Pace,
    tolerance: float,
    budget: int,
) -> tuple[bool, int, int]:
    """Until all trees are settled and no candidate is violated, or `budget` is spent.

    Returns whether it is done, its work and its pivots.
    """
    blocks = len(agenda.blocks)
    tally = agenda.tally[0]
    draw = all_pivots = pivots = wide(0)  # the last are those since all candidates were last looked at
    has_swept = not len(candidates.costs)
    is_scarce = tally.watched > 0
    work = _settle_all(forest, sides, piece, has_swept, budget)
    while work < budget:
        if tally.watched and not tally.waiting:
            work += scout(forest, agenda, tolerance) // 4
        if not tally.waiting:
            is_due = 0 < pivots * tuning.SCARCE < blocks if has_swept else is_scarce and pivots >= tuning.WATCH_PAYS
            if is_due and blocks >= tuning.WATCHED_FROM:
                watch(forest, candidates, agenda, tolerance)
                pivots = 0
                work += blocks
                is_scarce = tally.watched < len(agenda.watched)  # a full list lacks some, so a sweep comes next
                has_swept = False
                continue
            if not pivots:
                settled = _settle_all(forest, sides, piece, not pivots, budget)
                if has_swept and not settled:
                    return True, work, all_pivots
                work += settled
                if settled > budget:
                    break
            for block in range(blocks):
                wake(agenda, block)
            pivots = 0
            has_swept = True
            is_scarce = False

        block = next_block(agenda)
        work += BLOCK_WORK if pivots else 0  # so that a sweep that finds nothing is never cut short
        row, best = best_in(forest, candidates, agenda.shift, block, tolerance)
        if best < 0:
            continue
        i = unsigned(row + 1)
        j = column_node(forest, candidates, best)
        tally.typical += (height(forest, i) - height(forest, j) - candidates.costs[best] - tally.typical) / 100
        index, loosened, spent, cancelled = pivot(forest, sides, i, j, candidates.costs[best], tolerance, pace.trade)
        # New violations lie along the edge of what has moved, which passes the old pair and the new.
        for disturbed in (block, wide(loosened - 1) >> agenda.shift):
            wake(agenda, disturbed)
            wake(agenda, disturbed ^ 1)
        # Only a lone pivot on settled trees is sure to lower the objective. So that a run of degenerate ones
        # cannot cycle, a random one in sixteen is settled alone.
        tree = forest.trees[index]
        draw = (draw * 1103515245 + 12345 + work) & 0x7FFFFFFF
        if cancelled or tree.unsettled >= _patience(pace, tree.size) or (tree.unsettled == 1 and draw >> 27 == 1):
            spent += settle(forest, sides, piece, index, budget)
        work += spent + BLOCK_WORK
        pivots += 1
        all_pivots += 1
    return False, work, all_pivots


@pasted
def _settle_all(forest: Forest, sides: Sides, piece: Records, pivoted: bool, budget: int) -> int:
    """The trees that have no clusters and, if `pivoted`, those that have had pivots. Returns the nodes visited."""
    work = 0
    for node in range(1, len(forest.nodes) - 1):
        cluster = forest.seats[node].cluster
        due = not cluster or (pivoted and forest.trees[forest.clusters[cluster].tree].unsettled > 0)
        if due and not forest.nodes[node].parent and work <= budget:
            work += settle(forest, sides, piece, unsigned(node), budget - work)
    return work


@inlined
def _patience(pace: Pace, size: int) -> float:
    """The pivots between two settlings."""
    return size * min(2.0, pace.patience + pace.growth * size)
