"""On a sparse cost, a few of Sinkhorn's iterations show which pairs will carry mass. The heaviest become the basis."""

import math
from functools import partial
from itertools import pairwise, product

import numpy as np

from problems.arrays import Floats, Ints
from problems.costs import SparseCost
from problems.jit import inlined, kernel, unsigned
from problems.plans import csr_plan
from solvers.crew import Crew
from solvers.forest import tuning
from solvers.forest.pivoting.candidates import Candidates
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.start import Optimum, Quality, Start
from solvers.kernels.edges import Edges, Indices
from solvers.kernels.graphs import Graph, Peeling, both_ways, peeled
from solvers.kernels.penalties import Penalty, respond
from solvers.rounding import LIGHT

POTENTIAL, SCALE, WANTED, POWER, HIGHEST_SCALE = range(5)  # the rows of the work array, with a column a node
DEEPEST = 200.0  # exponent, so that no scale overflows and none vanishes


def applies(stage: Stage) -> bool:
    """With a small side, cycles are short, and pivots from a greedy plan are as quick."""
    cost = stage.cost
    if not (isinstance(cost, SparseCost) and cost.pairs.nnz >= tuning.SINKHORN_FROM):
        return False
    if min(stage.shape) <= tuning.PLENTY:
        return False
    return stage.is_linear or (stage.is_stiff(stage.sample_costs()) and _is_like_a_random_graph(cost))


def _is_like_a_random_graph(cost: SparseCost) -> bool:
    """Whether its rows seldom share more than one column. The iterations then converge fast, and settling is slow."""
    pattern = csr_plan(cost.shape, np.ones(cost.pairs.nnz), cost.pairs.indices, cost.pairs.indptr)
    shared = pattern @ pattern[:: 1 + cost.shape[0] // tuning.PLAN_SAMPLE].T
    return bool(shared.data.mean() < tuning.SHARED)


def start(stage: Stage, optimum: Optimum) -> Start:
    (rows, columns), cost = stage.sides, stage.cost
    assert isinstance(cost, SparseCost)
    pairs = Candidates(cost.pairs.indptr.astype(np.int64), cost.pairs.indices.astype(np.int32), cost.pairs.data.copy())
    g = np.zeros(stage.shape[1])
    if rows.ceiling + columns.ceiling < np.inf:  # both sides start as far under their ceilings
        g += (columns.ceiling - rows.ceiling) / 2
    sizes = np.sort(stage.sample_costs())
    first = sizes[3 * len(sizes) // 4] * tuning.SINKHORN_FIRST or 1.0
    answer = heaviest_of(stage, blurred(stage, pairs, g, first, tuning.SINKHORN_EPSILONS))
    return Start(answer, Quality.BALANCED if stage.is_linear else Quality.NEARBY)


def blurred(stage: Stage, pairs: Candidates, g: Floats, first_epsilon: float, count: int) -> Answer:
    """Sinkhorn's plan on these pairs, with `count` values of ε, each half of the one before."""
    (n, m), size = stage.shape, len(pairs.costs)
    graph = both_ways(csr_plan((n, m), pairs.costs, pairs.columns, pairs.starts.astype(np.int32)))
    mass = np.concatenate([side.mass for side in stage.sides])
    work, weights = np.zeros((5, n + m)), np.empty(2 * size)
    work[POTENTIAL, n:] = g
    with Crew(stage.settings.threads if size >= tuning.SINKHORN_THREADED_FROM else 1) as crew:
        sides = _spans(0, n, crew.threads), _spans(n, n + m, crew.threads)
        for halvings in range(count):
            epsilon = first_epsilon / 2**halvings
            for own, spans in enumerate(sides):
                given = graph, stage.penalties[own], mass, epsilon, work, weights, not own
                crew.run([partial(_weigh, *given, *span) for span in spans])
            for iteration, spans in product(range(tuning.SINKHORN_ITERATIONS), sides):
                crew.run(
                    [
                        partial(_rescale, graph.starts, graph.others, weights, work, iteration > 1, *span)
                        for span in spans
                    ]
                )
            work[POTENTIAL, n:] += epsilon * np.maximum(np.log(work[SCALE, n:]), -DEEPEST)
    rows = np.arange(n, dtype=np.int32).repeat(np.diff(pairs.starts))
    flows = weights[:size] * work[SCALE].take(rows) * work[SCALE, n:].take(pairs.columns)
    f, g = np.split(np.nan_to_num(work[POTENTIAL], posinf=0.0, neginf=0.0), [n])
    return Answer(Edges(rows, pairs.columns, pairs.costs, flows), f, g)


def _spans(first: int, last: int, count: int) -> list[tuple[int, int]]:
    return list(pairwise(first + (last - first) * part // count for part in range(count + 1)))


def heaviest_of(stage: Stage, answer: Answer) -> Answer:
    """A forest of its heaviest pairs, with as much flow as they can take."""
    edges = answer.edges.select(np.argsort(-answer.edges.flows)[: tuning.HEAVIEST * sum(stage.shape)])
    edges.flows[:] = 0.0
    _ship_from_the_leaves(peeled(edges, *stage.shape), np.concatenate([side.mass for side in stage.sides]), edges.flows)
    return answer._replace(edges=edges.select(edges.flows > 0))


@kernel
def _weigh(
    graph: Graph,
    penalty: Penalty,
    mass: Floats,
    epsilon: float,
    work: Floats,
    weights: Floats,
    tightens: bool,
    first: int,
    last: int,
) -> None:
    """Fill in these nodes' entries of the kernel, which has absorbed the potentials. The rows' are first made tight."""
    potentials = work[POTENTIAL]
    for node in range(first, last):
        own = range(unsigned(graph.starts[node]), unsigned(graph.starts[node + 1]))
        if tightens:
            lowest = np.inf
            for k in own:
                lowest = min(lowest, graph.costs[k] - potentials[unsigned(graph.others[k])])
            potentials[node] = lowest if lowest < np.inf else 0.0
        for k in own:
            other = unsigned(graph.others[k])
            row, column = (unsigned(node), other) if tightens else (other, unsigned(node))
            slack = graph.costs[k] - potentials[column] - potentials[row]
            weights[k] = math.sqrt(mass[row] * mass[column]) * math.exp(max(-slack / epsilon, -DEEPEST))
        _aim(penalty, mass[node], epsilon, node, work)


@inlined
def _aim(penalty: Penalty, mass: float, epsilon: float, node: int, work: Floats) -> None:
    """Near its potential, a node's marginal is taken to fall exponentially, as it does with kl."""
    potential = work[POTENTIAL, node]
    _, rate, marginal = respond(penalty, potential, mass)
    work[WANTED, node] = wanted = max(marginal, LIGHT * mass)
    work[POWER, node] = 1 / (1 + epsilon * rate / wanted) if rate > 0 else 1.0
    work[HIGHEST_SCALE, node] = math.exp(max(-DEEPEST, min(DEEPEST, (penalty.ceiling - potential) / epsilon)))
    work[SCALE, node] = 1.0


@kernel
def _rescale(
    starts: Ints, others: Indices, weights: Floats, work: Floats, overshoots: bool, first: int, last: int
) -> None:
    """Half an iteration, for these nodes. Going half as far again speeds the iterations up."""
    scales = work[SCALE]
    for node in range(first, last):
        total = other_total = 0.0  # they take turns, so that no addition waits for the one before
        for k in range(unsigned(starts[node]), unsigned(starts[node + 1])):
            total, other_total = other_total, total + weights[k] * scales[unsigned(others[k])]
        total += other_total
        scale = scales[node]
        if total > 0 and scale > 0:
            wanted = work[WANTED, node] / total
            wanted = wanted if work[POWER, node] == 1 else wanted ** work[POWER, node]
            scale = wanted * math.sqrt(min(max(wanted / scale, 0.25), 4.0)) if overshoots else wanted
        scales[node] = min(scale, work[HIGHEST_SCALE, node])


@kernel
def _ship_from_the_leaves(peeling: Peeling, left: Floats, flows: Floats) -> None:
    """Each leaf ships to its parent as much as both have left."""
    for k in range(len(peeling.leaves)):
        leaf, parent = peeling.leaves[k] - 1, peeling.parents[k] - 1
        flows[peeling.edges[k]] = flow = min(left[leaf], left[parent])
        left[leaf] -= flow
        left[parent] -= flow
