import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numba.core import event
from test_awkward_input import representable
from truth import ALL_NAMES, ALL_PAIRS, GAUSSIAN, SMALL, brackets, penalty_cases, small_problem

from problems import Problem, Solution, cells, certify, clouds, gaussian, images, random
from problems.costs import StoredCost
from problems.generators import assignment, sparse_transport
from solvers import NotSolved, Settings, solve
from solvers.forest import method, rounds
from solvers.forest.rounds.search import Search
from solvers.forest.stage import Run, Stage
from solvers.forest.starts.line.partners import last_partners
from solvers.registry import find_adapter
from solvers.warm_up import traits, warm_up_problem

pytestmark = pytest.mark.filterwarnings("ignore:the entropy regularizer", "ignore:no mass moves")


def exact(problem):
    solution = solve(problem, gap_tol=1e-9)
    assert solution.plan.nnz <= sum(problem.shape) - 1
    return certify(problem, solution)


@pytest.mark.parametrize(("n", "gamma"), GAUSSIAN)
def test_matches_the_gaussian_optima(n, gamma):
    problem = gaussian(n, gamma)
    for form in [problem, problem.densified()] if n <= 5001 else [problem]:
        assert exact(form).dual_objective == pytest.approx(GAUSSIAN[n, gamma], rel=1e-10)


@pytest.mark.parametrize(("regularizer", "gamma", "optimum"), SMALL)
def test_matches_clarabel_on_every_pair_of_regularizers(regularizer, gamma, optimum):
    assert brackets(exact(small_problem(regularizer, gamma)), optimum, slack=1e-9)


@pytest.mark.parametrize(("problem", "optimum"), penalty_cases(), ids=str)
def test_matches_clarabel_on_the_newer_penalties(problem, optimum):
    assert exact(problem).dual_objective == pytest.approx(optimum, abs=2e-9)


@pytest.mark.parametrize("regularizer", ALL_PAIRS)
@pytest.mark.parametrize("gamma", [10.0**power for power in (-6, -2, 0, 1, 3, 5, 7, 9)])
def test_solves_past_the_gamma_where_the_paper_gave_up(regularizer, gamma):
    assert exact(random(100, gamma, regularizer=regularizer)).gap <= 1e-9


@pytest.mark.parametrize("regularizer", ALL_NAMES)
@pytest.mark.parametrize("gamma", [1e2, 1e4, 1e7])
def test_does_not_cycle_on_a_grid_full_of_ties(regularizer, gamma):
    grid = np.indices((16, 16)).reshape(2, -1).T
    for metric in ("sqeuclidean", "cityblock"):
        problem = Problem.from_points(grid / 15, (grid + 3) / 15, gamma=gamma, metric=metric, regularizer=regularizer)
        assert exact(problem).gap <= 1e-9


@pytest.mark.parametrize("uniform", [True, False])
def test_a_constant_cost_takes_few_rounds(uniform):
    a, b = np.full((2, 1000), 1e-3) if uniform else np.random.default_rng(0).dirichlet(np.ones(1000), 2)
    assert solve(Problem(a, b, np.ones((1000, 1000)), 1e6), gap_tol=1e-9).metrics["rounds"] < 25


def test_large_trees_and_many_coordinates():
    x, y = np.random.default_rng(0).random((2, 300, 50))
    for problem in (clouds(1500, 1e7), random(1000, 1e6), Problem.from_points(x, y, gamma=1e5, metric="cosine")):
        assert exact(problem).gap <= 1e-9


@settings(max_examples=300)
@given(
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(1, 300), st.integers(1, 300)),
    power=st.integers(-1, 8),
    rounded=st.booleans(),
    zeros=st.sampled_from([0, 0.5]),
    metric=st.sampled_from(["sqeuclidean", "euclidean"]),
    regularizer=st.sampled_from(ALL_PAIRS),
)
def test_the_staircase_alone_is_optimal_for_any_masses_on_any_points(
    seed, shape, power, rounded, zeros, metric, regularizer
):
    rng = np.random.default_rng(seed)
    x, y = (
        np.sort((rng.normal(size=size) + 3 * rng.integers(0, 3, size)).round(1 if rounded else 16)) for size in shape
    )
    a, b = (rng.random(size) * (rng.random(size) >= zeros) / size for size in shape)
    a[0], b[0] = a[0] or 0.1, b[0] or 0.1
    if "exact" in regularizer:  # an exponential side gets room, as it has no finite potentials once it is full
        a, b = (
            mass / mass.sum() * (1.5 if name == "exponential" else 1)
            for mass, name in zip((a, b), regularizer, strict=True)
        )
    problem = Problem.from_points(x, y, a, b, gamma=10.0**power, metric=metric, regularizer=regularizer)
    left_to_the_pivots = (zeros and "tv" in regularizer) or (power > 2 and "entropy" in regularizer)
    assume(representable(problem) and not left_to_the_pivots)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rounds, "searched", lambda stage, simplex, *_: Search(*simplex.potentials(), None, 0, 0))
        patch.setattr(method, "_first_good", lambda problem, whole, attempts: next(attempts)[0])
        found = method.solve(problem, Settings())
    f, g = (np.minimum(own, side.ceiling) for own, side in zip((found.f, found.g), problem.sides, strict=True))
    assert certify(problem.densified(), Solution(found.plan, f, g)).gap <= 1e-9


@pytest.mark.parametrize("problem", [gaussian(2001), clouds(2000)])
def test_stops_at_the_time_limit_with_valid_bounds(problem):
    with pytest.raises(NotSolved, match="time_limit") as raised:
        solve(problem, time_limit=1e-9)
    assert brackets(raised.value.certificate, exact(problem).dual_objective)


@pytest.mark.parametrize("name", ["forest", "project-forget", "project-forget-paper"])
def test_nothing_is_compiled_after_the_warm_up(name):
    adapter = find_adapter(name)
    makers = (
        gaussian,
        random,
        clouds,
        cells,
        sparse_transport,
        assignment,
        lambda *given, **more: gaussian(*given, **more).densified(),
    )
    for make, regularizer in itertools.product(makers, ("quadratic", "entropy,exponential", "kl", "exact", "tv")):
        if regularizer.split(",")[0] in adapter.regularizers:
            problem = make(600 if name == "forest" else 30, 30, regularizer=regularizer)
            solve(warm_up_problem(problem.cost.form, regularizer, traits(problem.cost)[1]), name, 1, 1, time_limit=60)
            with event.install_recorder("numba:compiler_lock") as compilations:
                adapter.solve(problem, Settings(time_limit=0.2))
            assert not compilations.buffer


@pytest.mark.parametrize(
    "source",
    [
        'images(64**2, None, regularizer="exact", metric="cityblock")',
        'clouds(5000, None, regularizer="exact", axes=4)',
        'cells(5000, 100.0, regularizer="kl")',
    ],
    ids=["lattice", "short lists", "short lists with kl"],
)
def test_the_rarer_kernels_are_loaded_by_the_warm_up_too(source):
    """In a process of its own, as other tests load them."""
    script = f"""
import numpy as np
from numba.core import event
from problems import Problem, cells, clouds, images, random
from solvers import Settings
from solvers.registry import find_adapter

adapter, problem = find_adapter("forest"), {source}
adapter.compile_for(problem)
with event.install_recorder("numba:compiler_lock") as compilations:
    adapter.solve(problem, Settings())
print(len(compilations.buffer))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "0\n"


@pytest.mark.parametrize("regularizer", ["quadratic", "kl", "tv", "exact"])
@pytest.mark.parametrize("make", [random, clouds, images, cells])
def test_any_start_leads_to_the_same_optimum(make, regularizer):
    problem, rng = make(400, 1e3, regularizer=regularizer), np.random.default_rng(0)
    cold = solve(problem, gap_tol=1e-9)
    a = problem.a * rng.uniform(0.99, 1.01, 400)
    starts = [
        cold,
        solve(Problem(a / a.sum(), problem.b, problem.cost, 990, regularizer)),
        solve(random(400, 1e-2, seed=5)),
        Solution(rng.random((400, 400))),
        Solution(np.full((400, 400), np.nan), np.full(400, np.inf), np.full(400, -1e200)),
    ]
    for start in starts:
        assert solve(problem, gap_tol=1e-9, start=start).objective == pytest.approx(cold.objective, rel=1e-9)
    with pytest.raises(ValueError, match="start does not fit"):
        solve(problem, start=Solution(np.eye(3)))


def test_a_near_start_takes_few_pivots():
    problem = random(1000, 1e5)
    near = solve(Problem(problem.a, problem.b, problem.cost, 1.01e5))
    assert 10 * solve(problem, start=near).iterations < solve(problem).iterations


@pytest.mark.parametrize("regularizer", ["quadratic", "exact", "kl,tv"])
@pytest.mark.parametrize("stored", [False, True])
def test_a_few_nodes_against_very_many(regularizer, stored):
    few, many = (np.random.default_rng(size).normal(size=(size, 2)) for size in (7, 9000))
    problems = [Problem.from_points(x, y, gamma=1e7, regularizer=regularizer) for x, y in ((few, many), (many, few))]
    first, second = (exact(problem.densified() if stored else problem) for problem in problems)
    assert "," in regularizer or first.dual_objective == pytest.approx(second.dual_objective, rel=1e-11)


def test_a_matrix_that_only_looks_like_a_line_is_solved_all_the_same():
    bells = gaussian(601, 1e5)
    cost = bells.cost.dense().copy()
    cost[501, 77], cost[3, 590] = -50, np.inf
    solution = solve(Problem(bells.a, bells.b, cost, 1e5), gap_tol=1e-9)
    assert solution.plan[501, 77] > 0


def test_pairs_that_are_tight_up_to_rounding_use_up_no_budget_of_pivots(caplog):
    with caplog.at_level("INFO", "drot"):
        assert exact(images(4096, 1e9, seed=1)).gap <= 1e-9
    assert "columns are violated" in caplog.text
    assert "pivoting" not in caplog.text


@pytest.mark.parametrize("seed", range(20))
def test_the_last_partners_in_a_matrix_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 200, 2)
    cost, f, g = rng.random((n, m)), 0.2 * rng.random(n), rng.choice([0.01, 0.4]) * rng.random(m)
    found = last_partners(
        Stage(Problem(np.ones(n), np.ones(m), cost, 1.0).sides, StoredCost(cost), Run(Settings())), f, g
    )
    possible = cost < f[:, None] + g
    for last, own in zip(found, (possible, possible.T), strict=True):
        np.testing.assert_array_equal(last, np.where(own, np.arange(own.shape[1]), -1).max(axis=1))


@given(seed=st.integers(0, 10**6), n=st.integers(1, 150), m=st.integers(1, 150), spread=st.sampled_from([1e-3, 0.1]))
def test_the_last_partners_on_a_line_match_brute_force(seed, n, m, spread):
    rng = np.random.default_rng(seed)
    problem = Problem.from_points(np.sort(rng.random(n)), np.sort(rng.random(m)), gamma=1.0)
    f, g = (spread * rng.standard_normal(size) for size in (n, m))
    possible = problem.cost.dense() < f[:, None] + g
    rows, columns = last_partners(Stage(problem.sides, problem.cost, Run(Settings())), f, g)
    assert np.array_equal(rows, np.where(possible, np.arange(m), -1).max(axis=1))
    assert np.array_equal(columns, np.where(possible.T, np.arange(n), -1).max(axis=1))
