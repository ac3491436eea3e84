"""Plain input on which `forest` could stall. Work is counted in the steps that it budgets, never in seconds."""

import numpy as np
import pytest
from test_awkward_input import awkward_problem

from benchmarks.families import drawn
from problems import Problem, clouds
from solvers import solve
from solvers.forest import tuning
from solvers.forest.pivoting.improve import improve
from solvers.forest.rounds import simplex

BUDGET = 100_000


@pytest.fixture
def work(monkeypatch):
    """Solve, and return the objective. It fails as soon as the steps for each node pass `most`."""

    def solved(problem, most):
        budgets = []

        def counted(*given):
            finished = improve(*given)
            budgets.append(not finished)
            assert sum(budgets) * BUDGET <= most * sum(problem.shape)
            return finished

        monkeypatch.setattr(tuning, "MOST_WORK", BUDGET)
        monkeypatch.setattr(simplex, "improve", counted)
        return solve(problem, gap_tol=1e-9).objective

    return solved


def far_clusters(points):
    points[:, ::2] += 100


def outliers(points):
    points[:, :3] += 1000


@pytest.mark.parametrize("regularizer", ["exact", "tv"])
@pytest.mark.parametrize("change", [len, far_clusters, outliers])
@pytest.mark.parametrize(("axes", "most"), [(1, 20), (2, 1000)])
@pytest.mark.parametrize("seed", range(2))
def test_two_samples_of_one_distribution_take_work_in_proportion(work, seed, axes, most, change, regularizer):
    points = np.random.default_rng(seed).standard_normal((2, 10_000, axes))
    change(points)
    assert work(Problem.from_points(*points, gamma=100, regularizer=regularizer), most) > 0


@pytest.mark.parametrize("n", [20, 100, 600])
@pytest.mark.parametrize("big", [1e9, 1e15, 1e300])
def test_a_huge_cost_bars_a_pair_as_infinity_does(work, n, big):
    rng = np.random.default_rng(n)
    cost = rng.random((n, n)) * (np.arange(n) < 0.4 * n)[:, None]
    barred = (cost == 0) & (rng.random((n, n)) < 0.3)
    huge, infinite = (
        Problem(np.ones(n), np.ones(n), np.where(barred, bar, cost), regularizer="exact") for bar in (big, np.inf)
    )
    assert work(huge, 5000) == pytest.approx(work(infinite, 5000), rel=1e-12)


@pytest.mark.parametrize("regularizer", ["exact", "tv", "kl"])
@pytest.mark.parametrize(("length", "mass"), [(1e-6, 1e12), (1e6, 1e-12), (1e6, 1e12)])
def test_units_change_neither_the_optimum_nor_the_work(work, length, mass, regularizer):
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((2, 700, 2))
    a, b = rng.dirichlet(np.ones(700), 2)
    plain = Problem.from_points(x, y, a, b, 1.0, regularizer=regularizer)
    scaled = Problem.from_points(length * x, length * y, mass * a, mass * b, length**2, regularizer=regularizer)
    assert work(scaled, 5000) == pytest.approx(length**2 * mass * work(plain, 5000), rel=1e-9)


@pytest.mark.parametrize("seed", [123, 128])
def test_dropping_mass_among_far_outliers_on_a_line(work, seed):
    rng = np.random.default_rng(seed)
    x, y = (rng.standard_t(2, (10_000, 1)) for _ in range(2))
    assert work(Problem.from_points(x, y, gamma=1.0, regularizer="tv"), 1000) > 0


def test_rounding_among_potentials_near_zero_starts_no_cycle(work):
    assert work(drawn("heavy tails", "sparse", "quadratic", 116), 2000) > 0


@pytest.mark.parametrize(("regularizer", "gamma"), [("tv,exact", 0.1), ("exact,tv", 0.1), ("tv", (0.1, 0.3))])
def test_creating_mass_takes_no_more_work_than_moving_it(work, regularizer, gamma):
    assert work(clouds(4000, gamma, regularizer=regularizer), 2000) > 0


@pytest.mark.parametrize("seed", [170, 371])
def test_pivots_among_negligible_masses_do_not_go_round_for_ever(work, seed):
    assert work(awkward_problem(seed, [5, 300, 700, 1500]), 10_000) > 0


def test_tails_too_thin_for_steps_on_a_lattice_take_no_more_work(work):
    x = np.argwhere(np.ones((60, 60)))
    a, b = (np.exp(-np.square(x - centre).sum(axis=1) / 30) for centre in ((10, 45), (40, 20)))
    problem = Problem.from_points(x, x + 1, a / a.sum(), b / b.sum(), metric="cityblock", regularizer="exact")
    between_centres = np.abs(problem.a @ x - problem.b @ (x + 1)).sum()
    assert work(problem, 2000) == pytest.approx(between_centres, rel=1e-5)
