"""With many axes, a pivot moves much of its tree, so pivots are slow. This sharpens a start until few are needed.

Each node's best pairs are listed, and Sinkhorn's iterations on that short list improve the potentials for the next.
The last list is solved exactly, as a sparse problem, and then seldom lacks a pair of the optimum.
"""

from contextlib import suppress

import numpy as np

from problems.costs import PointCost, SparseCost
from problems.plans import csr_plan
from problems.regularizers import Exact
from solvers.forest import tuning
from solvers.forest.pivoting.candidates import Candidates, no_candidates, renewed
from solvers.forest.reductions.transposed import Transposed
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts import auction, penalised
from solvers.forest.starts.sinkhorn import blurred
from solvers.forest.starts.start import GaveUp, Optimum, Quality, Start
from solvers.kernels.edges import Edges, blank_edges
from solvers.rounding import HUGE


def applies(stage: Stage) -> bool:
    """Where nodes may drop all of their mass, trees are small, and pivots are quick."""
    if not (isinstance(stage.cost, PointCost) and stage.cost.x.shape[1] >= tuning.SHORTLISTED_AXES):
        return False
    return min(stage.shape) >= tuning.SHORTLISTED_FROM and all(side.name in ("exact", "kl") for side in stage.sides)


def sharpened(stage: Stage, rough: Answer, optimum: Optimum, passes: int) -> Start:
    """The rows and the columns take turns to list. The rough plan's pairs stay, as they may be the only way out."""
    stage.run.route.append("shortlists")
    turned, answer, earlier = Transposed(stage).stage, rough, blank_edges(0)
    for number in range(passes):
        if number % 2:
            best = _best_pairs(turned, answer.transposed())[0].transposed()
        else:
            best, spread = _best_pairs(stage, answer)
        pairs = renewed(no_candidates(stage.shape[0]), blank_edges(0), [rough.edges, earlier, best], *rough.potentials)
        answer = blurred(stage, pairs, answer.g, tuning.SHORTLIST_FIRST * spread, tuning.SHORTLIST_EPSILONS)
        earlier = best
        stage.run.check_time()
    return _optimum_among(stage, pairs, answer, optimum)


def _best_pairs(stage: Stage, answer: Answer) -> tuple[Edges, float]:
    """Of each row, and how far their slacks typically spread."""
    best = stage.search(np.full(stage.shape[0], -HUGE), answer.g, tuning.FIRST_CANDIDATES, np.inf).by_row
    spreads = np.ptp((best.costs - answer.g[best.columns]).reshape(stage.shape[0], -1), axis=1)
    return best, float(np.median(spreads) or spreads.mean() or 1.0)


def _optimum_among(stage: Stage, pairs: Candidates, blurry: Answer, optimum: Optimum) -> Start:
    """The sparse problem has the slacks for its costs, so that its potentials start near their optimum."""
    (edges, f, g), is_balanced = blurry, all(side.ships_all for side in stage.sides)
    slacks = edges.costs - f[edges.rows] - g[edges.columns]
    matrix = csr_plan(stage.shape, slacks, pairs.columns.copy(), pairs.starts.astype(np.int32))
    matrix.sort_indices()
    sent, received = blurry.marginals()
    listed = Stage(
        stage.sides if is_balanced else (Exact(sent, 1.0), Exact(received, 1.0)), SparseCost(matrix), stage.run
    )
    found = None
    with suppress(GaveUp):
        found = auction.start(listed, optimum) if auction.applies(listed) else None
    (edges, more_f, more_g), quality, _ = found or penalised.start(listed, optimum)
    answer = Answer(edges._replace(costs=stage.oracle.costs(*edges.ends)), f + more_f, g + more_g)
    return Start(answer, Quality.LIKELY_OPTIMAL if quality is Quality.OPTIMAL else Quality.BALANCED, pairs)
