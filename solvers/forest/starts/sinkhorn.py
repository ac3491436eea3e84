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
from solvers.kernels.penalties import Penalty, respond
from solvers.rounding import LIGHT

POTENTIAL, SCALE, WANTED, POWER, HIGHEST_SCALE, SUM = range(6)  # the rows of the work array, with a column a node
DEEPEST = 200.0  # exponent, so that no scale overflows and none vanishes


def applies(stage: Stage) -> bool:
    """With a small side, cycles are short, and pivots from a greedy plan are as quick."""
    is_large = isinstance(stage.cost, SparseCost) and stage.cost.pairs.nnz >= tuning.SINKHORN_FROM
    return stage.is_linear and is_large and min(stage.shape) > tuning.PLENTY


def start(stage: Stage, optimum: Optimum) -> Start:
    (rows, columns), cost = stage.sides, stage.cost
    assert isinstance(cost, SparseCost)
    pairs = Candidates(cost.pairs.indptr.astype(np.int64), cost.pairs.indices.astype(np.int32), cost.pairs.data.copy())
    g = np.zeros(stage.shape[1])
    if rows.ceiling + columns.ceiling < np.inf:  # both sides start as far under their ceilings
        g += (columns.ceiling - rows.ceiling) / 2
    sizes = np.sort(stage.sample_costs())
    first = sizes[3 * len(sizes) // 4] * tuning.SINKHORN_FIRST or 1.0
    return Start(heaviest_of(stage, blurred(stage, pairs, g, first, tuning.SINKHORN_EPSILONS)), Quality.BALANCED)


def blurred(stage: Stage, pairs: Candidates, g: Floats, first_epsilon: float, count: int) -> Answer:
    """Sinkhorn's plan on these pairs, with `count` values of ε, each half of the one before."""
    n, m = stage.shape
    mass = np.concatenate([side.mass for side in stage.sides])
    work, flows = np.zeros((6, n + m)), np.empty(len(pairs.costs))
    work[POTENTIAL, n:] = g
    for halvings in range(count):
        _iterate(pairs, stage.penalties, mass, first_epsilon / 2**halvings, tuning.SINKHORN_ITERATIONS, work, flows)
    rows = np.arange(n, dtype=np.int32).repeat(np.diff(pairs.starts))
    f, g = np.split(np.nan_to_num(work[POTENTIAL], posinf=0.0, neginf=0.0), [n])
    return Answer(Edges(rows, pairs.columns, pairs.costs, flows), f, g)


def heaviest_of(stage: Stage, answer: Answer) -> Answer:
    """A forest of its heaviest pairs, with as much flow as they can take."""
    edges = answer.edges.select(np.argsort(-answer.edges.flows)[: tuning.HEAVIEST * sum(stage.shape)])
    edges.flows[:] = 0.0
    _ship_from_the_leaves(peeled(edges, *stage.shape), np.concatenate([side.mass for side in stage.sides]), edges.flows)
    return answer._replace(edges=edges.select(edges.flows > 0))


@kernel
def _iterate(
    pairs: Candidates,
    penalties: tuple[Penalty, Penalty],
    mass: Floats,
    epsilon: float,
    iterations: int,
    work: Floats,
    flows: Floats,
) -> None:
    """Leaves the plan in `flows`, and takes the columns' scales into their potentials. The rows' are made tight."""
    n = len(pairs.starts) - 1
    potentials, scales, sums = work[POTENTIAL], work[SCALE], work[SUM]
    for i in range(n):
        lowest = np.inf
        for k in range(pairs.starts[i], pairs.starts[i + 1]):
            flows[k] = pairs.costs[k] - potentials[unsigned(n + pairs.columns[k])]
            lowest = min(lowest, flows[k])
        potentials[i] = lowest if lowest < np.inf else 0.0
        for k in range(pairs.starts[i], pairs.starts[i + 1]):
            weight = math.sqrt(mass[i] * mass[unsigned(n + pairs.columns[k])])
            flows[k] = weight * math.exp(max((lowest - flows[k]) / epsilon, -DEEPEST))
    for node in range(len(mass)):
        _aim(penalties[int(node >= n)], mass[node], epsilon, node, work)
    for iteration in range(iterations):
        sums[n:] = 0.0
        for i in range(n):
            own = range(unsigned(pairs.starts[i]), unsigned(pairs.starts[i + 1]))
            total = 0.0
            for k in own:
                total += flows[k] * scales[unsigned(n + pairs.columns[k])]
            scale = _rescale(work, i, total, iteration > 1)
            for k in own:
                sums[unsigned(n + pairs.columns[k])] += flows[k] * scale
        for j in range(n, len(mass)):
            _rescale(work, j, sums[j], iteration > 1)
    for i in range(n):
        for k in range(pairs.starts[i], pairs.starts[i + 1]):
            flows[k] *= scales[i] * scales[unsigned(n + pairs.columns[k])]
    for j in range(n, len(mass)):
        potentials[j] += epsilon * max(math.log(scales[j]), -DEEPEST)


@inlined
def _aim(penalty: Penalty, mass: float, epsilon: float, node: int, work: Floats) -> None:
    """Near its potential, a node's marginal is taken to fall exponentially, as it does with kl."""
    potential = work[POTENTIAL, node]
    _, rate, marginal = respond(penalty, potential, mass)
    work[WANTED, node] = wanted = max(marginal, LIGHT * mass)
    work[POWER, node] = 1 / (1 + epsilon * rate / wanted) if rate > 0 else 1.0
    work[HIGHEST_SCALE, node] = math.exp(max(-DEEPEST, min(DEEPEST, (penalty.ceiling - potential) / epsilon)))
    work[SCALE, node] = 1.0


@inlined
def _rescale(work: Floats, node: int, total: float, overshoots: bool) -> float:
    """Going half as far again speeds the iterations up."""
    scale = work[SCALE, node]
    if total > 0 and scale > 0:
        wanted = work[WANTED, node] / total
        wanted = wanted if work[POWER, node] == 1 else wanted ** work[POWER, node]
        scale = wanted * math.sqrt(min(max(wanted / scale, 0.25), 4.0)) if overshoots else wanted
    work[SCALE, node] = scale = min(scale, work[HIGHEST_SCALE, node])
    return scale


@kernel
def _ship_from_the_leaves(peeling: Peeling, left: Floats, flows: Floats) -> None:
    """Each leaf ships to its parent as much as both have left."""
    for k in range(len(peeling.leaves)):
        leaf, parent = peeling.leaves[k] - 1, peeling.parents[k] - 1
        flows[peeling.edges[k]] = flow = min(left[leaf], left[parent])
        left[leaf] -= flow
        left[parent] -= flow
