"""Plain input on which `forest` could stall. Work is counted in the steps that it budgets, never in seconds."""

import numpy as np
import ot
import pytest
from test_awkward_input import awkward_problem

from benchmarks.families import AWKWARD, bumps, circles, drawn, limited_routes, softmax_weights, sparse_simplex
from benchmarks.stress import tried
from problems import Problem, clouds, gaussian, random
from solvers import solve


def work(problem, most):
    """The optimum, which must be found the fast way, within so many steps for each node."""
    solution = solve(problem, gap_tol=1e-9)
    assert solution.metrics["work"] <= most * max(sum(problem.shape), 100)
    assert "plain method" not in solution.metrics["route"]
    return solution.objective


def far_clusters(points):
    points[:, ::2] += 100


def outliers(points):
    points[:, :3] += 1000


@pytest.mark.parametrize("regularizer", ["exact", "tv"])
@pytest.mark.parametrize("change", [len, far_clusters, outliers])
@pytest.mark.parametrize(("axes", "most"), [(1, 20), (2, 1000)])
@pytest.mark.parametrize("seed", range(2))
def test_two_samples_of_one_distribution_take_work_in_proportion(seed, axes, most, change, regularizer):
    points = np.random.default_rng(seed).standard_normal((2, 10_000, axes))
    change(points)
    assert work(Problem.from_points(*points, gamma=100, regularizer=regularizer), most) > 0


@pytest.mark.parametrize("n", [20, 100, 600])
@pytest.mark.parametrize("big", [1e9, 1e15, 1e300])
def test_a_huge_cost_bars_a_pair_as_infinity_does(n, big):
    rng = np.random.default_rng(n)
    cost = rng.random((n, n)) * (np.arange(n) < 0.4 * n)[:, None]
    barred = (cost == 0) & (rng.random((n, n)) < 0.3)
    huge, infinite = (
        Problem(np.ones(n), np.ones(n), np.where(barred, bar, cost), regularizer="exact") for bar in (big, np.inf)
    )
    assert work(huge, 5000) == pytest.approx(work(infinite, 5000), rel=1e-12)


@pytest.mark.parametrize("regularizer", ["exact", "tv", "kl"])
@pytest.mark.parametrize(("length", "mass"), [(1e-6, 1e12), (1e6, 1e-12), (1e6, 1e12)])
def test_units_change_neither_the_optimum_nor_the_work(length, mass, regularizer):
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((2, 700, 2))
    a, b = rng.dirichlet(np.ones(700), 2)
    plain = Problem.from_points(x, y, a, b, 1.0, regularizer=regularizer)
    scaled = Problem.from_points(length * x, length * y, mass * a, mass * b, length**2, regularizer=regularizer)
    assert work(scaled, 5000) == pytest.approx(length**2 * mass * work(plain, 5000), rel=1e-9)


@pytest.mark.parametrize("seed", [123, 128])
def test_dropping_mass_among_far_outliers_on_a_line(seed):
    rng = np.random.default_rng(seed)
    x, y = (rng.standard_t(2, (10_000, 1)) for _ in range(2))
    assert work(Problem.from_points(x, y, gamma=1.0, regularizer="tv"), 1000) > 0


def test_rounding_among_potentials_near_zero_starts_no_cycle():
    assert work(drawn("heavy tails", "sparse", "quadratic", 116), 2000) > 0


@pytest.mark.parametrize(("regularizer", "gamma"), [("tv,exact", 0.1), ("exact,tv", 0.1), ("tv", (0.1, 0.3))])
def test_creating_mass_takes_no_more_work_than_moving_it(regularizer, gamma):
    assert work(clouds(4000, gamma, regularizer=regularizer), 2000) > 0


@pytest.mark.parametrize("seed", [170, 371])
def test_pivots_among_negligible_masses_do_not_go_round_for_ever(seed):
    problem = awkward_problem(seed, [5, 300, 700, 1500])
    assert solve(problem, gap_tol=1e-9).metrics["work"] <= 10_000 * sum(problem.shape)


def test_tails_too_thin_for_steps_on_a_lattice_take_no_more_work():
    x = np.argwhere(np.ones((60, 60)))
    a, b = (np.exp(-np.square(x - centre).sum(axis=1) / 30) for centre in ((10, 45), (40, 20)))
    problem = Problem.from_points(x, x + 1, a / a.sum(), b / b.sum(), metric="cityblock", regularizer="exact")
    between_centres = np.abs(problem.a @ x - problem.b @ (x + 1)).sum()
    assert work(problem, 2000) == pytest.approx(between_centres, rel=1e-5)


@pytest.mark.parametrize("family", AWKWARD)
def test_the_awkward_families_go_the_fast_way(family):
    problem = AWKWARD[family](0)
    optimum = work(problem, 5000)
    if problem.regularizer == "exact" and problem.shape[0] <= 1000 and problem.cost.form == "stored":
        assert optimum == pytest.approx(ot.emd2(problem.a, problem.b, problem.cost.dense().clip(max=99)), abs=1e-12)


@pytest.mark.parametrize(
    "problem", [bumps(0, 0.02), sparse_simplex(35), softmax_weights(370), gaussian(1001, regularizer="exact")], ids=str
)
def test_tiny_masses_are_shipped_to_their_own_precision(problem):
    solution = solve(problem)
    assert solution.metrics["work"] <= 1000 * sum(problem.shape)
    np.testing.assert_allclose(solution.plan.sum(axis=1), problem.a, rtol=1e-13)
    np.testing.assert_allclose(solution.plan.sum(axis=0), problem.b, rtol=1e-13)


def test_a_long_run_of_degenerate_pivots_is_not_taken_for_a_stall():
    assert work(circles(2, 10_000), 50_000) == pytest.approx(1, abs=1e-2)


@pytest.mark.parametrize(("seed", "width", "gamma"), [(4, 0.06, 1.0), (1, 0.12, 1.0), (4, 0.12, 100.0)])
def test_kl_between_bumps_does_not_settle_once_for_each_light_node(seed, width, gamma):
    balanced = bumps(seed, width)
    assert work(Problem(balanced.a, balanced.b, balanced.cost, gamma, "kl"), 3000) > 0


@pytest.mark.parametrize(("seed", "gamma"), [(1, 1e4), (1, 3e4), (2, 3e4)])
def test_entropy_at_a_large_gamma_does_not_trade_in_circles(seed, gamma):
    assert work(random(2000, gamma, seed=seed, regularizer="entropy"), 200) > 0


@pytest.mark.parametrize("seed", [1065, 7018, 13153, 23692, 23825])
def test_trades_that_go_round_are_given_up(seed):
    trial = tried(seed)
    assert trial.outcome == "solved"
    assert "gave up" not in trial.route


def test_a_huge_limit_on_a_route_is_as_good_as_an_ample_one():
    assert work(limited_routes(0, 1e12), 1000) == pytest.approx(work(limited_routes(0, 1e4), 1000), rel=1e-9)


@pytest.mark.parametrize("mass", [1e-200, 3e-321])
def test_kl_can_make_a_real_marginal_of_a_tiny_mass(mass):
    optimum = 0.05 * (np.log(0.05) - np.log(mass))  # the cost, and the penalty p log(p/a) − p + a
    assert work(Problem([0.05], [mass], [[1.0]], 1.0, "exact,kl"), 1000) == pytest.approx(optimum, rel=1e-12)


@pytest.mark.parametrize("first", range(0, 1000, 250))
def test_a_slice_of_the_stress_campaign(first):
    trials = [tried(seed) for seed in range(first, first + 250)]
    assert not [trial for trial in trials if trial.has_failed]
    assert sum("plain method" in trial.route for trial in trials if trial.outcome == "solved") <= 3
