"""Each rival's adapter against a bare call of its library, written as its own users would write it.

A bare call gets its input ready made, off its clock: a matrix, a graph, or arcs with whole costs and masses. Only from
points does it build a matrix itself.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from benchmarks.timing import SEEDS, Row, Work, in_turn, ratio
from problems import Problem, Solution, certify, clouds, images, random
from solvers import Settings, solve
from solvers.outside.simplex import PIVOTS
from solvers.registry import find_adapter

COST_UNITS = 1e9  # to a cost of 1
MASS_UNITS = 1e12  # in all


def _matrix(n: int, seed: int) -> Problem:
    return random(n, None, seed=seed, regularizer="exact")


def _assignment(n: int, seed: int) -> Problem:
    return Problem(np.ones(n), np.ones(n), np.random.default_rng(seed).random((n, n)), regularizer="exact")


def _graph(n: int, seed: int, equal: bool = False) -> Problem:
    """About ten pairs a row. The masses are the marginals of a plan on them."""
    rng = np.random.default_rng(seed)
    columns = np.column_stack([rng.permutation(n), rng.integers(n, size=(n, 9))])
    plan = sparse.csr_array((rng.integers(1, 100, 10 * n), (np.arange(n).repeat(10), columns.ravel())))
    a, b = np.ones((2, n)) if equal else (plan.sum(axis=1), plan.sum(axis=0))
    cost = sparse.csr_array((rng.random(plan.nnz), plan.indices, plan.indptr))
    return Problem.from_sparse(cost, a, b, regularizer="exact")


def _points(n: int, seed: int) -> Problem:
    return clouds(n, None, seed=seed, regularizer="exact")


def _line(n: int, seed: int, regularizer: str = "exact") -> Problem:
    x, y = np.random.default_rng(seed).standard_normal((2, n))
    return Problem.from_points(x, y, gamma=0.01, metric="cityblock", regularizer=regularizer)


def _pixels(n: int, seed: int) -> Problem:
    pair: Any = images(n, seed=seed)
    return Problem.from_points(pair.cost.x, pair.cost.y, pair.a, pair.b, metric="cityblock", regularizer="exact")


def _emd(library: Any, problem: Any) -> Work:
    import ot

    emd = partial(library.emd, problem.a / problem.a.sum(), problem.b / problem.b.sum(), numItermax=PIVOTS)
    if problem.cost.form == "points":
        return lambda: emd(ot.dist(problem.cost.x, problem.cost.y))
    return partial(emd, (problem.cost.pairs.tocoo() if problem.cost.form == "sparse" else problem.cost.dense()).copy())


def _lazy(problem: Any) -> Work:
    import ot

    return partial(ot.lp.emd2_lazy, problem.cost.x.copy(), problem.cost.y.copy(), numItermax=PIVOTS)


def _sorting(problem: Any) -> Work:
    import ot

    if problem.regularizer == "tv":
        return partial(ot.partial.partial_wasserstein_1d, problem.cost.x, problem.cost.y)
    return partial(ot.emd_1d, problem.cost.x, problem.cost.y, problem.a, problem.b, dense=False)


def _scipy(problem: Any) -> Work:
    if problem.cost.form == "sparse":
        return partial(min_weight_full_bipartite_matching, problem.cost.pairs.copy())
    return lambda: linear_sum_assignment(problem.cost.dense())


def _lapx(problem: Any) -> Work:
    import lap

    if problem.cost.form == "sparse":
        pairs = problem.cost.pairs.copy()
        return partial(lap.lapmod, len(problem.a), pairs.data, pairs.indptr, pairs.indices)
    return lambda: lap.lapjvr(problem.cost.dense())


def _whole(a: Any, b: Any) -> Any:
    """Supplies, and demands as negative ones."""
    supplies = np.rint(np.r_[a, -b] * (1 if a.min() >= 1 else MASS_UNITS)).astype(np.int64)
    supplies[0] -= supplies.sum()
    return supplies


def _network(problem: Any) -> tuple[Any, ...]:
    pairs = problem.cost.pairs.tocoo() if problem.cost.form == "sparse" else sparse.coo_array(problem.cost.dense())
    tails, heads, costs = np.array([pairs.row, len(problem.a) + pairs.col, np.rint(COST_UNITS * pairs.data)], np.int64)
    return _whole(problem.a, problem.b), tails, heads, costs


def _grid(problem: Problem) -> tuple[Any, ...]:
    side = round(len(problem.a) ** 0.5)
    path = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side))
    tails, heads = np.array(sparse.kronsum(path, path, format="csr").nonzero(), np.int64)
    return _whole(problem.a, problem.b).reshape(2, -1).sum(axis=0), tails, heads, np.ones_like(tails)


def _lemon(network_of: Callable[[Problem], tuple[Any, ...]], problem: Problem) -> Work:
    from pylmcf.pylmcf_cpp import lmcf

    supplies, tails, heads, costs = network_of(problem)
    return partial(lmcf, supplies, tails, heads, np.full(len(costs), np.iinfo(np.int64).max), costs)


def _ortools(problem: Problem) -> Work:
    from ortools.graph.python import linear_sum_assignment, min_cost_flow

    n, (supplies, tails, heads, costs) = len(problem.a), _network(problem)
    columns, capacities = heads - n, np.minimum(supplies[tails], -supplies[heads])

    def assign() -> object:
        solver = linear_sum_assignment.SimpleLinearSumAssignment()
        solver.add_arcs_with_cost(tails, columns, costs)
        assert solver.solve() == solver.OPTIMAL
        return [solver.right_mate(row) for row in range(n)]

    def flow() -> object:
        solver = min_cost_flow.SimpleMinCostFlow()
        arcs = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
        solver.set_nodes_supplies(np.arange(len(supplies)), supplies)
        assert solver.solve() == solver.OPTIMAL
        return solver.flows(arcs)

    return assign if np.ptp(problem.a) == 0 else flow


PROBLEMS: dict[str, Callable[[int], Problem]] = {
    "random 1000": partial(_matrix, 1000),
    "clouds 1000": partial(_points, 1000),
    "sparse transport 5000": partial(_graph, 5000),
    "dense assignment 2000": partial(_assignment, 2000),
    "sparse assignment 20,000": partial(_graph, 20_000, equal=True),
    "a line of 1,000,000": partial(_line, 1_000_000),
    "a line of 50,000, tv": partial(_line, 50_000, regularizer="tv"),
    "images 128 × 128, cityblock": partial(_pixels, 128**2),
}
TRANSPORT = ("random 1000", "clouds 1000", "sparse transport 5000")
ASSIGNMENT = ("dense assignment 2000", "clouds 1000", "sparse assignment 20,000")


def _races() -> list[tuple[str, Callable[[Problem], Work], tuple[str, ...]]]:
    import ot
    import sparse_ot

    return [
        ("pot-emd", partial(_emd, ot), TRANSPORT),
        ("sparse-ot", partial(_emd, sparse_ot), TRANSPORT),
        ("pot-lazy", _lazy, ("clouds 1000",)),
        ("pot-1d", _sorting, ("a line of 1,000,000", "a line of 50,000, tv")),
        ("scipy-assignment", _scipy, ASSIGNMENT),
        ("lapx", _lapx, ASSIGNMENT),
        ("ortools", _ortools, (*ASSIGNMENT, "random 1000", "sparse transport 5000")),
        ("lemon", partial(_lemon, _network), TRANSPORT),
        ("lemon", partial(_lemon, _grid), ("images 128 × 128, cityblock",)),
    ]


def _adapted(solver: str, problem: Problem) -> Work:
    """Its plan is checked once, against forest's potentials, in what is also the warm-up."""
    work = partial(find_adapter(solver).solve, problem, Settings())
    optimum = solve(problem)
    certificate = certify(problem, Solution(work().plan, optimum.f, optimum.g))
    if not certificate.meets():
        raise SystemExit(f"{solver} did not solve {problem}: {certificate}")
    return work


def adapters_against_bare_calls(dotmark: Path | None) -> Iterator[Row]:
    """A rival's time through our adapter over that of a bare call of its library; the target is 1.5"""
    for solver, bare, names in _races():
        for name in names:
            with warnings.catch_warnings(action="ignore"):
                problems = map(PROBLEMS[name], SEEDS)
                times = [in_turn(_adapted(solver, problem), bare(problem), repeats=3) for problem in problems]
            yield ratio(f"{solver}, {name}", times)
