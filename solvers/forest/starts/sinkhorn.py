"""On a sparse cost, a few of Sinkhorn's iterations show which pairs will carry mass. The heaviest become the basis."""

import math

import numpy as np

from problems.arrays import Floats
from problems.costs import SparseCost
from problems.jit import inlined, kernel, unsigned
from solvers.forest import tuning
from solvers.forest.pivoting.candidates import Candidates
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.start import Optimum, Quality, Start
from solvers.kernels.edges import Edges
from solvers.kernels.graphs import Peeling, peeled

POTENTIAL, SCALE, HIGHEST_SCALE, SUM = range(4)  # the rows of the work array, which has a column for each node


def applies(stage: Stage) -> bool:
    """With a small side, cycles are short, and pivots from a greedy plan are as quick."""
    is_large = isinstance(stage.cost, SparseCost) and stage.cost.pairs.nnz >= tuning.SINKHORN_FROM
    return stage.is_linear and is_large and min(stage.shape) > tuning.PLENTY


def start(stage: Stage, optimum: Optimum) -> Start:
    (n, m), (rows, columns), cost = stage.shape, stage.sides, stage.cost
    assert isinstance(cost, SparseCost)
    pairs = Candidates(cost.pairs.indptr.astype(np.int64), cost.pairs.indices.astype(np.int32), cost.pairs.data.copy())
    mass = np.concatenate([rows.mass, columns.mass])
    ceilings = np.repeat([rows.ceiling, columns.ceiling], (n, m))
    work, flows = np.zeros((4, n + m)), np.empty(len(pairs.costs))
    if rows.ceiling + columns.ceiling < np.inf:  # both sides start as far under their ceilings
        work[POTENTIAL] = ceilings - (rows.ceiling + columns.ceiling) / 2
    sizes = np.sort(stage.sample_costs())
    first_epsilon = sizes[3 * len(sizes) // 4] * tuning.SINKHORN_FIRST or 1.0
    for halvings in range(tuning.SINKHORN_EPSILONS):
        _iterate(pairs, mass, ceilings, first_epsilon / 2**halvings, tuning.SINKHORN_ITERATIONS, work, flows)

    heaviest = np.argsort(-flows)[: tuning.HEAVIEST * (n + m)]
    edges = Edges(cost.allowed_pairs()[0].astype(np.int32), pairs.columns, pairs.costs, np.zeros(len(flows))).select(
        heaviest
    )
    _ship_from_the_leaves(peeled(edges, n, m), mass, edges.flows)
    f, g = np.split(np.nan_to_num(work[POTENTIAL], posinf=0.0, neginf=0.0), [n])
    return Start(Answer(edges.select(edges.flows > 0), f, g), Quality.BALANCED)


@kernel
def _iterate(
    pairs: Candidates, mass: Floats, ceilings: Floats, epsilon: float, iterations: int, work: Floats, flows: Floats
) -> None:
    """Leaves the plan in `flows`, and takes its scales into the potentials."""
    n = len(pairs.starts) - 1
    potentials, scales, highest, sums = work[POTENTIAL], work[SCALE], work[HIGHEST_SCALE], work[SUM]
    for i in range(n):
        lowest = np.inf
        for k in range(pairs.starts[i], pairs.starts[i + 1]):
            flows[k] = pairs.costs[k] - potentials[unsigned(n + pairs.columns[k])]
            lowest = min(lowest, flows[k])
        potentials[i] = lowest if lowest < np.inf else 0.0  # so that no row overflows, and none vanishes
        for k in range(pairs.starts[i], pairs.starts[i + 1]):
            flows[k] = math.exp(max(lowest - flows[k], -200 * epsilon) / epsilon)
    for node in range(len(mass)):
        scales[node] = 1.0
        highest[node] = (
            math.exp(max(-200.0, min(200.0, (ceilings[node] - potentials[node]) / epsilon))) * mass[node] ** 0.5
        )
    for iteration in range(iterations):
        sums[n:] = 0.0
        for i in range(n):
            own = range(unsigned(pairs.starts[i]), unsigned(pairs.starts[i + 1]))
            total = 0.0
            for k in own:
                total += flows[k] * scales[unsigned(n + pairs.columns[k])]
            scales[i] = scale = min(_rescaled(scales[i], mass[i], total, iteration > 1), highest[i])
            for k in own:
                sums[unsigned(n + pairs.columns[k])] += flows[k] * scale
        for j in range(n, len(mass)):
            scales[j] = min(_rescaled(scales[j], mass[j], sums[j], iteration > 1), highest[j])
    for i in range(n):
        for k in range(pairs.starts[i], pairs.starts[i + 1]):
            flows[k] *= scales[i] * scales[unsigned(n + pairs.columns[k])]
    for j in range(n, len(mass)):
        potentials[j] += epsilon * math.log(scales[j] / mass[j] ** 0.5) if mass[j] > 0 else -200 * epsilon


@inlined
def _rescaled(scale: float, mass: float, total: float, overshoots: bool) -> float:
    """Going half as far again speeds the iterations up."""
    if not (total > 0 and scale > 0):
        return scale
    wanted = mass / total
    return wanted * math.sqrt(min(max(wanted / scale, 0.25), 4.0)) if overshoots else wanted


@kernel
def _ship_from_the_leaves(peeling: Peeling, left: Floats, flows: Floats) -> None:
    """Each leaf ships to its parent as much as both have left."""
    for k in range(len(peeling.leaves)):
        leaf, parent = peeling.leaves[k] - 1, peeling.parents[k] - 1
        flows[peeling.edges[k]] = flow = min(left[leaf], left[parent])
        left[leaf] -= flow
        left[parent] -= flow
