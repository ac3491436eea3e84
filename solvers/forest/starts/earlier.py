"""Start from an answer to a like problem, where that is quicker than starting afresh."""

import numpy as np

from problems.arrays import Floats
from problems.jit import kernel, read_only
from solvers.forest import tuning
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts import shortlists
from solvers.forest.starts.start import Optimum, Quality, Start
from solvers.kernels.penalties import Penalty, respond
from solvers.rounding import REAL

EARLIER = "earlier answer"  # in a route


def from_earlier(stage: Stage, earlier: Answer, optimum: Optimum) -> Start | None:
    """If its plan is no forest, the heaviest flows are kept."""
    edges = earlier.edges.select(earlier.edges.flows > 0)
    if len(edges.flows) >= (nodes := sum(stage.shape)):
        edges = edges.select(np.argsort(-edges.flows)[: tuning.HEAVIEST * nodes])
    f, g = (np.nan_to_num(own, nan=0.0, posinf=0.0, neginf=0.0) for own in earlier.potentials)
    answer = Answer(edges._replace(costs=stage.oracle.costs(*edges.ends)), f, g)
    if not (len(edges.rows) and _suits_the_costs(stage, answer)):
        return None
    masses = (read_only(side.mass) for side in stage.sides)
    misfit = sum(map(_misfit, stage.penalties, masses, answer.potentials, answer.marginals())) / (2 * edges.flows.sum())
    # Where mass moves only between neighbours, a surplus has far to go, and the coarse start takes it there sooner.
    is_local = stage.cost.form != "stored" or stage.places
    most = tuning.LOCAL_MISFIT / nodes**0.5 if is_local and not shortlists.applies(stage) else tuning.MISFIT
    is_matching = len(edges.rows) < 0.75 * nodes and all(
        side.ships_all for side in stage.sides
    )  # so it has no tree to mend
    if not misfit <= (REAL if is_matching and most < tuning.MISFIT else most):
        return None
    stage.run.route.append(EARLIER)
    if shortlists.applies(stage):
        return shortlists.sharpened(stage, answer, optimum, passes=1)
    return Start(answer, Quality.BALANCED if misfit <= REAL else Quality.NEARBY)


def _suits_the_costs(stage: Stage, answer: Answer) -> bool:
    """Whether most pairs in a sample of its plan are still among their rows' best."""
    count = min(tuning.PLAN_SAMPLE, 1 + stage.shape[0] // 64)
    sample = answer.edges.select(slice(None, None, 1 + len(answer.edges.rows) // count))
    keys = stage.cost.block(sample.rows) - answer.g
    places = np.count_nonzero(keys < (sample.costs - answer.g[sample.columns])[:, None], axis=1)
    choices = np.count_nonzero(keys < np.inf, axis=1)
    return np.mean((places <= np.minimum(tuning.STILL_GOOD, 1 + choices // 4)) & (sample.costs < np.inf)) > 1 / 2


@kernel
def _misfit(penalty: Penalty, mass: Floats, potentials: Floats, marginals: Floats) -> float:
    """The mass by which the marginals differ from those that the potentials now ask for."""
    total = 0.0
    for node in range(len(mass)):
        lacking = max(respond(penalty, potentials[node], mass[node])[2], 0.0) - marginals[node]
        corner = penalty.ceiling if lacking > 0 else penalty.floor
        total += 0.0 if abs(potentials[node] / corner - 1) <= REAL or potentials[node] == corner else abs(lacking)
    return total
