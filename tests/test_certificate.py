import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from truth import ALL_PAIRS, SMALL, brackets, penalty_cases, quadratic_bounds, small_problem

from problems import Problem, Solution, certify, random
from solvers import solve
from solvers.outside.cvxpy_models import dual_model

pytestmark = pytest.mark.filterwarnings("ignore:no mass moves")


@pytest.fixture(scope="module")
def solved():
    problem = small_problem()
    return problem, solve(problem, tol=1e-13, gap_tol=1e-12)


@given(seed=st.integers(0, 10**6))
def test_bounds_match_brute_force(seed):
    rng, problem = np.random.default_rng(seed), small_problem()
    plan, f, g = rng.normal(0, 0.1, (6, 8)), rng.normal(size=6), rng.normal(size=8)
    found = certify(problem, Solution(plan, f, g))
    assert (found.primal_objective, found.dual_objective) == pytest.approx(quadratic_bounds(problem, plan, f, g))
    assert found.primal_feasibility == pytest.approx(max(0, (f[:, None] + g - problem.cost.dense()).max()) / 6)
    assert found.dual_feasibility == -plan.min()


@given(case=st.sampled_from(SMALL), seed=st.integers(0, 10**6), noise=st.sampled_from([1e-6, 1e-3, 1.0]))
def test_any_answer_brackets_the_optimum(case, seed, noise):
    regularizer, gamma, optimum = case
    rng, problem = np.random.default_rng(seed), small_problem(regularizer, gamma)
    exact = solve(problem)
    parts = [part + rng.normal(0, noise, part.shape) for part in (exact.plan.toarray(), exact.f, exact.g)]
    found = certify(problem, Solution(*parts))
    assert brackets(found, optimum, slack=1e-9)
    assert np.isfinite(found.gap)


def test_feasible_is_not_optimal():
    found = certify(small_problem(), Solution(np.zeros((6, 8)), np.zeros(6), np.zeros(8)))
    assert (found.primal_feasibility, found.dual_feasibility, found.gap) == (0, 0, 1)
    assert not found.meets()


def test_infeasible_potentials_are_reported_and_repaired(solved):
    problem, solution = solved
    g = solution.g + 1e-3 * (solution.plan.sum(axis=0) > 0)
    found = certify(problem, Solution(solution.plan, solution.f, g))
    assert found.primal_feasibility == pytest.approx(1e-3 / 6)
    assert found.gap < 1e-9


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e300])
@pytest.mark.parametrize("part", range(3))
def test_nan_and_overflow_prove_nothing(solved, part, value):
    problem, solution = solved
    parts = [solution.plan.toarray(), solution.f.copy(), solution.g.copy()]
    parts[part].flat[0] = value
    found = certify(problem, Solution(*parts))
    assert (found.gap <= 1e-6) == (part == 2 and value == 1e300)
    assert found.meets() == (part > 0)  # an optimal plan needs no potentials


@pytest.mark.parametrize(
    "answer",
    [
        Solution(np.zeros((8, 6))),
        Solution(np.zeros(48)),
        Solution(None),
        Solution("plan"),
        Solution(sparse.csr_array((6, 9))),
        Solution(np.zeros((6, 8)), f=np.zeros(1)),
        Solution(np.zeros((6, 8)), g=np.zeros((8, 1))),
        np.zeros((6, 8)),
    ],
)
def test_misshapen_answers_are_refused(answer):
    with pytest.raises(ValueError, match=r"shape|real numbers|Solution"):
        certify(small_problem(), answer)


def test_potentials_follow_from_the_plan(solved):
    problem, solution = solved
    assert certify(problem, Solution(solution.plan.toarray())).gap < 1e-10


def test_repeated_sparse_entries_are_summed():
    plan = sparse.coo_array(([0.3, -0.1], ([0, 0], [0, 0])), shape=(6, 8))
    assert certify(small_problem(), Solution(plan)) == certify(small_problem(), Solution(plan.toarray()))


def test_mass_on_a_forbidden_pair_or_above_an_exponential_mass_is_infeasible():
    assert certify(Problem([1], [1], [[np.inf]], 1), Solution([[0.25]])).dual_feasibility == 0.25
    assert certify(Problem([1], [2], [[0]], 1, "exponential"), Solution([[1.5]])).dual_feasibility == 0.5


@pytest.mark.parametrize("dear", [np.inf, 1e30])
def test_dear_pairs_do_not_inflate_the_guard(dear):
    cost = np.where(np.eye(20), 1e-3, np.where(np.roll(np.eye(20), 1, 1), 2e-3, dear))
    problem = Problem(np.full(20, 1e4), np.full(20, 1e4), cost, gamma=1e6)
    assert certify(problem, Solution(1e4 * (cost == 2e-3), np.zeros(20), np.zeros(20))).gap == 1


@pytest.mark.parametrize(("cost_unit", "mass_unit"), [(1e-9, 1), (1e9, 1), (1, 1e-9), (1e6, 1e6)])
def test_the_gap_near_zero_is_free_of_units(cost_unit, mass_unit):
    def gap(c, m):
        problem = Problem([m, m], [m, m], c * (1 - np.eye(2)), gamma=c / m)
        return certify(problem, Solution(m * (np.eye(2) + 1e-9), np.zeros(2), np.zeros(2))).gap

    assert 1e-6 < gap(1, 1) < 1e-2
    assert gap(cost_unit, mass_unit) == pytest.approx(gap(1, 1), rel=1e-5)


@given(case=st.sampled_from(penalty_cases()), seed=st.integers(0, 10**6), noise=st.sampled_from([1e-6, 1e-3, 1.0]))
def test_any_answer_brackets_the_newer_penalties_optimum(case, seed, noise):
    (problem, optimum), rng = case, np.random.default_rng(seed)
    exact = solve(problem)
    parts = [part + rng.normal(0, noise, part.shape) for part in (exact.plan.toarray(), exact.f, exact.g)]
    found = certify(problem, Solution(*parts))
    assert brackets(found, optimum, slack=2e-9)
    assert np.isfinite(found.gap)


@pytest.mark.parametrize("regularizer", ALL_PAIRS)
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), forbidden=st.booleans(), kept=st.sampled_from([0.0, 0.5, 1 - 1e-6, 1.2]))
def test_every_pair_is_bounded_on_both_sides(regularizer, seed, forbidden, kept):
    """Against Clarabel's own optimal value, which owes nothing to the judge."""
    rng = np.random.default_rng(seed)
    hidden = rng.random((4, 5)) * (np.eye(4, 5) + np.eye(4, 5, 1) if forbidden else 1)
    a, b = hidden.sum(axis=1), hidden.sum(axis=0)
    spare = [1.3 if name == "exponential" else 1.0 for name in regularizer]
    cost = np.where(hidden > 0, 0.1 + 3 * rng.random((4, 5)), np.inf)
    problem = Problem(spare[0] * a, spare[1] * b, cost, tuple(rng.uniform(0.3, 3, 2)), regularizer)
    model = dual_model(problem)
    optimum = model.program.solve("CLARABEL") * np.concatenate([problem.a, problem.b]).mean()
    exact = solve(problem, gap_tol=1e-9)
    assert exact.objective == pytest.approx(optimum, rel=1e-5, abs=1e-6)
    plan = exact.plan.toarray() * np.where(rng.random((4, 5)) < 0.5, kept, 1.0)
    assert brackets(certify(problem, Solution(plan, exact.f + rng.normal(0, 0.3, 4), exact.g)), exact.objective)


@pytest.mark.parametrize("regularizer", ["exact", "exact,kl", "tv,exact"])
@pytest.mark.parametrize("left", [1.0, 1e-3, 1e-7])
def test_a_plan_that_leaves_mass_behind_is_not_exact(regularizer, left):
    problem = random(12, 1.0, regularizer=regularizer)
    exact = solve(problem)
    found = certify(problem, Solution((1 - left) * exact.plan, exact.f, exact.g))
    assert found.dual_objective >= exact.objective
    assert found.dual_feasibility > 1e-8
    assert not found.meets()


def test_mass_left_behind_is_charged_for_the_long_way_round():
    """The last row can be served only by moving every other row along to a dear pair."""
    cost = np.where(np.eye(6), 10.0, np.where(np.eye(6, k=1), 0.0, np.inf))
    problem = Problem(np.ones(6), np.ones(6), cost, regularizer="exact")
    assert certify(problem, Solution(np.eye(6, k=1), np.zeros(6), np.zeros(6))).dual_objective >= 60


@pytest.mark.parametrize(("problem", "optimum"), penalty_cases(), ids=str)
def test_an_optimal_plan_is_certified_without_its_potentials(problem, optimum):
    assert certify(problem, Solution(solve(problem).plan)).meets(gap_tol=1e-9)


def test_a_certificate_that_comes_with_an_answer_is_not_believed(solved):
    problem, solution = solved
    assert not certify(problem, Solution(0 * solution.plan, certificate=solution.certificate)).meets()
