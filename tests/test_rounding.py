"""The judge where rounding matters: tiny masses beside ordinary ones, and ordinary ones beside huge ones."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial.distance import cdist
from scipy.special import softmax

from problems import Problem, Solution, certify
from problems.judge import certified
from problems.judge.compensated import difference_rounded_down, exact_dot, lost_in_sums
from solvers import NotSolved, solve
from solvers.api import shortfall

pytestmark = pytest.mark.filterwarnings("ignore:no mass moves")

COSTS = np.array([[8, 13, 25, 28], [15, 12, 26, 25], [0, 6, 16, 17], [6, 0, 14, 16]])
LINEAR = ["exact", "tv", "capacity,exact", "exact,capacity", "exact,tv"]


def best_plan(a, b, cost):
    """HiGHS's plan and potentials."""
    n, m = cost.shape
    sums = np.vstack([np.kron(np.eye(n), np.ones(m)), np.kron(np.ones(n), np.eye(m))])
    found = linprog(cost.ravel(), A_eq=sums, b_eq=np.r_[a, b])
    return found.x.reshape(n, m).round(), *np.split(found.eqlin.marginals, [n])


@pytest.mark.parametrize("huge", [1e9, 1e15, 1e16, 1e30])
@pytest.mark.parametrize("unit", [1.0, 2.0**-60, 1 / 3e16])
@pytest.mark.parametrize("regularizer", LINEAR)
def test_a_small_node_is_not_starved_beside_a_huge_one(huge, unit, regularizer):
    a, b = unit * np.array([15, 20, huge, huge]), unit * np.array([huge, huge, 17, 18])
    problem = Problem(a, b, COSTS, 1e3, regularizer)
    plan = unit * np.array([[15, 0, 0, 0], [0, 20, 0, 0], [huge - 15, 0, 0, 0], [0, huge - 20, 0, 18]])
    _, f, g = best_plan([15, 20, 1000, 1000], [1000, 1000, 17, 18], COSTS)
    for potentials in ((None, None), (f, g), (0 * f, 0 * g), (np.array([8, 12, 0, 0]), np.array([0, 0, 0, 16]))):
        assert not certify(problem, Solution(plan, *potentials)).meets()


@pytest.mark.parametrize("huge", [1e3, 1e12, 1e15, 1e16, 1e20])
def test_huge_masses_give_the_optimum_or_say_why_not(huge):
    try:
        solution = solve(Problem([15, 20, huge, huge], [huge, huge, 17, 18], COSTS, regularizer="exact"))
    except NotSolved as failure:
        assert "double precision cannot tell, with masses from 15 to" in str(failure)
        assert failure.certificate.primal_objective <= 862 <= failure.certificate.dual_objective
    else:
        assert solution.objective == pytest.approx(862)


@pytest.mark.parametrize("seed", range(12))
def test_whole_masses_are_judged_exactly(seed):
    """Adding mass to pairs that are free and in use changes no optimum, so HiGHS solves a small twin."""
    rng, huge = np.random.default_rng(seed), 10.0 ** (12 + seed % 4)
    cost = rng.uniform(1, 30, (7, 7)).round(seed % 3 * 8)
    cost[range(3), range(3)] = 0
    a = rng.integers(1, 50, 7) + 1000.0 * (np.arange(7) < 3)
    b = np.r_[rng.permutation(a[:3]), rng.permutation(a[3:])]
    plan, f, g = best_plan(a, b, cost)
    optimum, extra = (cost * plan).sum(), huge * (np.arange(7) < 3)
    problem = Problem(a + extra, b + extra, cost, regularizer="exact")
    plan += np.diag(extra)
    for potentials in ((None, None), (f, g), (0 * f, 0 * g)):
        found = certify(problem, Solution(plan, *potentials))
        assert found.meets()
        assert found.primal_objective - 1e-9 <= optimum <= found.dual_objective + 1e-9
        detour = np.pad([[-1, 1], [1, -1]], (0, 5))  # between two huge nodes
        assert not certify(problem, Solution(plan + detour, *potentials)).meets()


def test_a_whole_unit_is_never_rounding():
    problem = Problem([1e15 + 5, 1e15], [1e15, 1e15 + 5], [[0, 2], [2, 0]], regularizer="exact")
    assert not certify(problem, Solution(1e15 * np.eye(2), np.zeros(2), np.zeros(2))).meets()
    assert certify(problem, Solution([[1e15, 5], [0, 1e15]])).meets()


def test_routes_with_no_limit_are_certified():
    rng, n, m = np.random.default_rng(0), 10, 40
    cost = 100 * cdist(rng.random((n, 2)), rng.random((m, 2)))
    demand, limit = rng.integers(10, 100, m) * 1.0, rng.integers(10, 30, (n, m)) * 1.0
    supply = np.full(n, np.ceil(demand.sum() * 1.2 / n))
    limit[rng.random((n, m)) < 0.1] = 1e13
    sums = np.kron(np.eye(n), np.ones(m)), supply, np.kron(np.ones(n), np.eye(m)), demand
    best, worst = (linprog(each.ravel(), *sums, np.c_[0 * limit.ravel(), limit.ravel()]) for each in (cost, -cost))
    (i, j), route = np.indices((n, m)).reshape(2, -1), np.arange(n * m)
    pairs = np.r_[i, n + j, np.arange(n)], np.r_[route, route, np.full(n, n * m)]
    masses = np.r_[supply, limit.sum(0) - demand], np.r_[limit.ravel(), supply.sum() - demand.sum()]
    listed = sparse.coo_array((np.r_[cost.ravel(), np.zeros(n * m + n)], pairs))
    problem = Problem.from_sparse(listed, *masses, regularizer="exact")

    def judged(flows):
        spare = np.r_[limit.ravel() - flows, supply - flows.reshape(n, m).sum(1)]
        return certify(problem, Solution(sparse.coo_array((np.r_[flows, spare], pairs))))

    assert judged(best.x.round()).meets(gap_tol=1e-9)
    assert judged(best.x.round()).dual_objective == pytest.approx(best.fun, rel=1e-12)
    assert not judged(worst.x.round()).meets(gap_tol=0.1)


@pytest.mark.parametrize("kind", ["plain", "shifted", "identical", "dear"])
def test_errors_that_cannot_matter_are_forgiven(kind):
    ot = pytest.importorskip("ot")
    for seed in (*range(10), 77, 272, 370):  # in the last three, one pair holds nearly all the mass
        rng = np.random.default_rng(seed)
        n, m = rng.integers(2, 120, 2)
        a, b = (softmax(rng.normal(size=size) * rng.choice([1, 10, 40])) for size in (n, m))
        x, y = rng.normal(size=(n, 2)), rng.normal(size=(m, 2))
        b, y = (a, x) if kind == "identical" else (b, y)
        cost = cdist(x, y, "sqeuclidean")
        cost -= ot.emd2(a, b, cost) * (kind == "shifted")
        plan, log = ot.emd(a, b, cost, log=True)
        if kind == "dear":
            cost[(plan == 0) & (rng.random(plan.shape) < 0.2) & (np.minimum.outer(a, b) > 1e-12)] = 1e30
        for potentials in ((None, None), (log["u"], log["v"])):
            assert certify(Problem(a, b, cost, regularizer="exact"), Solution(plan, *potentials)).meets(), seed


def test_a_large_gamma_does_not_magnify_rounding():
    problem = Problem([1, 1e-5], [1, 1e-5], [[1, 2], [2, 1]], 1e12, "tv")
    assert certify(problem, Solution(np.diag([1, 1e-5 - 1e-16]))).meets()
    assert not certify(problem, Solution(np.diag([1, 1e-5 - 1e-12]))).meets()


def test_a_tiny_shipment_counts_if_it_is_dear_enough():
    problem = Problem([1, 1e-17], [1, 1e-17], [[1, 1e18], [1e18, 1e17]], regularizer="exact")
    found = certify(problem, Solution(np.diag([1, 0.0]), [1, 0], [0, 0]))
    assert not found.meets()
    assert found.dual_objective >= 2


def test_bounds_that_cross_prove_nothing():
    problem = Problem([1, 1], [1, 1], [[1, 2], [2, 1]], regularizer="exact")
    assert not certified(problem, Solution(np.eye(2)), lambda error: 2 + 1e-8).certificate.meets()


@pytest.mark.parametrize(
    ("problem", "said"),
    [
        (Problem([500, 1], [1], [[np.inf], [1]], 1, "entropy"), "exponent may reach 500"),
        (Problem([900], [1], [[1]], 1, "entropy,exact"), "exponent may reach 899"),
        (Problem([1], [1], [[-2000]], 1, "kl"), "at a cost of -2e+03, below −300γ"),
        (Problem([1e-20], [1], [[1]], 1, "exponential,tv"), "mass, 1e-20, is rounding"),
    ],
)
def test_each_limit_of_floating_point_is_named(problem, said):
    judged = certified(problem, Solution(np.ones(problem.shape)))
    assert said in shortfall(problem, judged, 1e-8, 1e-6)


def test_a_plain_miss_is_not_blamed_on_rounding():
    problem = Problem([1, 1], [1, 1], [[1, 2], [2, 1]], regularizer="exact")
    for dust in (0, 1e-17):
        judged = certified(problem, Solution([[-dust, 1], [1, 0]]))
        assert "precision" not in shortfall(problem, judged, 1e-8, 1e-6)


def test_compensated_arithmetic_against_fractions():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 200)) * 10.0 ** rng.integers(-12, 12, (2, 200))
    pairs = [(Fraction(first), Fraction(second)) for first, second in zip(x, y, strict=True)]
    assert exact_dot(x, y) == float(sum(first * second for first, second in pairs))
    for (first, second), found in zip(pairs, difference_rounded_down(x, y), strict=True):
        assert Fraction(found) <= first - second < Fraction(np.nextafter(found, np.inf))
    ends = rng.integers(5, size=200)
    sums = np.bincount(ends, np.abs(x))
    lost = [float(sum(map(Fraction, np.abs(x[ends == node]))) - Fraction(sums[node])) for node in range(5)]
    assert lost_in_sums(ends, np.abs(x), sums) == pytest.approx(lost, rel=1e-9)


@pytest.mark.parametrize("regularizer", ["quadratic", "kl", "tv", "exact,quadratic"])
def test_an_optimal_plan_needs_no_potentials_at_a_large_gamma(regularizer):
    rng = np.random.default_rng(0)
    problem = Problem(*rng.dirichlet(np.ones(20), 2), rng.random((20, 20)), 1e12, regularizer)
    plan = solve(Problem(problem.a, problem.b, problem.cost, regularizer="exact")).plan  # optimal to within 1/γ
    assert certify(problem, Solution(plan, np.zeros(20), np.zeros(20))).meets()
