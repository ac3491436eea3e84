"""The judge's five rules, on answers such as other solvers give, over all regularizers and forms of cost."""

import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from truth import ALL_PAIRS, dense_objective, misplaced_share, usual_rounding

from problems import Problem, Solution, certify
from problems.judge import plan as plan_module
from solvers import solve

pytestmark = pytest.mark.filterwarnings("ignore:no mass moves")

FORMS = ("stored", "forbidding", "sparse", "points", "line")
SPOILERS = {
    "none": lambda rng, plan, size: plan,
    "dust": lambda rng, plan, size: plan + size * plan.mean() * rng.random(plan.shape),
    "negative dust": lambda rng, plan, size: plan - size * plan.mean() * (plan == 0),
    "noise": lambda rng, plan, size: plan * (1 + size * rng.uniform(-1, 1, plan.shape)),
    "short": lambda rng, plan, size: plan * (1 - size),
    "over": lambda rng, plan, size: plan * (1 + 99 * size),
    "blended": lambda rng, plan, size: (
        (1 - size) * plan + size * np.outer(plan.sum(1), plan.sum(0)) / (plan.sum() or 1)
    ),
    "a row lost": lambda rng, plan, size: plan * (1 - size * (np.arange(len(plan)) == 0))[:, None],
}
cases = st.tuples(st.sampled_from(ALL_PAIRS), st.sampled_from(FORMS), st.integers(0, 10**6))
spoilers, sizes = st.sampled_from(list(SPOILERS)), st.sampled_from([1e-13, 1e-10, 1e-7, 1e-4, 0.1, 1.0])


def make(regularizer, form, seed, cost_unit=1.0, mass_unit=1.0):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 9, 2)
    allowed = (rng.random((n, m)) < 0.5) | (np.arange(n)[:, None] % m == np.arange(m) % n) | (form not in FORMS[1:3])
    hidden = (0.1 + rng.random((n, m))) * allowed / m
    spare = [1.3 if name == "exponential" else 1.0 for name in regularizer]
    a, b = mass_unit * spare[0] * hidden.sum(axis=1), mass_unit * spare[1] * hidden.sum(axis=0)
    units = {"quadratic": cost_unit / mass_unit, "kl": cost_unit, "tv": cost_unit, "exact": 1.0}
    gamma = [rng.uniform(0.5, 5) * units.get(name, 1 / mass_unit) for name in regularizer]
    if form in ("points", "line"):
        x, y = (cost_unit**0.5 * rng.random((size, 1 if form == "line" else 2)) for size in (n, m))
        return Problem.from_points(x, y, a, b, gamma, regularizer=regularizer)
    cost = cost_unit * (0.1 + rng.random((n, m))) * allowed
    if form == "sparse":
        return Problem.from_sparse(sparse.coo_array(cost), a, b, gamma, regularizer)
    return Problem(a, b, np.where(allowed, cost, np.inf), gamma, regularizer)


def spoiled(best, spoiler, size, seed):
    return SPOILERS[spoiler](np.random.default_rng(seed), best.plan.toarray(), size)


@settings(max_examples=600)
@given(case=cases, spoiler=spoilers, size=sizes, with_potentials=st.booleans())
def test_no_error_is_understated(case, spoiler, size, with_potentials):
    problem = make(*case)
    best = solve(problem, gap_tol=1e-11)
    optimum, plan = dense_objective(problem, best.plan.toarray()), spoiled(best, spoiler, size, case[2])
    found = certify(problem, Solution(plan, *(best.f, best.g) * with_potentials), reference=best)
    objective, rounding = dense_objective(problem, plan), 1e-12 * abs(optimum)
    assert found.primal_objective - rounding <= optimum <= found.dual_objective + rounding
    assert found.infeasibility >= misplaced_share(problem, plan) - 1e-13
    assert found.objective_error <= found.gap
    if found.objective_error < 0.1:
        assert abs(objective - optimum) <= 1.2 * found.objective_error * abs(optimum) + rounding


@settings(max_examples=300)
@given(case=cases, spoiler=spoilers, size=sizes, powers=st.tuples(st.integers(-20, 20), st.integers(-20, 20)))
def test_units_do_not_matter(case, spoiler, size, powers):
    has_own_unit = {"exponential", "entropy"} & set(case[0])  # e^f and f log f fix the unit of cost
    cost_unit, mass_unit = 1.0 if has_own_unit else 4.0 ** powers[0], 4.0 ** powers[1]
    problem, scaled = make(*case), make(*case, cost_unit, mass_unit)
    best = solve(problem)
    plan = spoiled(best, spoiler, size, case[2])
    found = certify(problem, Solution(plan), reference=best)
    reference = Solution(mass_unit * best.plan, cost_unit * best.f, cost_unit * best.g)
    again = certify(scaled, Solution(mass_unit * plan), reference=reference)
    assert again.infeasibility == pytest.approx(found.infeasibility, rel=1e-6, abs=1e-13)
    assert again.objective_error == pytest.approx(found.objective_error, rel=1e-6, abs=1e-13)


@settings(max_examples=400)
@given(
    case=cases,
    spoiler=st.sampled_from(["none", "noise", "short", "a row lost"]),
    size=st.sampled_from([1e-13, 1e-10, 1e-3]),
    dear=st.sampled_from([1e3, 1e9, 1e15, 1e300, sys.float_info.max, np.inf]),
)
def test_unused_costs_do_not_matter(case, spoiler, size, dear):
    problem = make(*case)
    best = solve(problem)
    plan = spoiled(best, spoiler, size, case[2])
    raised = (best.plan.toarray() == 0) & (np.random.default_rng(case[2]).random(problem.shape) < 0.7)
    cost = np.where(raised, np.maximum(dear, problem.cost.dense()), problem.cost.dense())
    dearer = Problem(problem.a, problem.b, cost, (problem.gamma, problem.gamma_columns), problem.regularizer)
    verdicts = {certify(each, Solution(plan), reference=best).meets() for each in (problem, dearer)}
    assert verdicts == {True} if size < 1e-9 else len(verdicts) == 1


@settings(max_examples=400)
@given(case=cases, potentials=st.sampled_from([None, 0.0, 1e9, np.nan]))
def test_an_optimal_plan_passes_whatever_its_potentials(case, potentials):
    problem = make(*case)
    best = solve(problem)
    f, g = (None if potentials is None else np.full(size, potentials) for size in problem.shape)
    answer = Solution(best.plan, f, g)
    alone, helped = certify(problem, answer), certify(problem, answer, reference=best)
    assert helped.meets(gap_tol=1e-9)
    assert (helped.gap, helped.primal_objective) == (alone.gap, alone.primal_objective)
    assert alone.meets()


@given(case=cases, lie=st.sampled_from([1e-3, 1.0, 1e15, np.inf, np.nan]), sign=st.sampled_from([1, -1]))
def test_a_false_reference_passes_nothing(case, lie, sign):
    problem = make(*case)
    best = solve(problem)
    plan = spoiled(best, "blended", 0.1, 0)
    honest = certify(problem, Solution(plan), reference=best)
    liar = Solution(plan, best.f + lie, best.g + sign * lie, certificate=best.certificate)
    assert certify(problem, Solution(plan), reference=liar).objective_error >= honest.objective_error - 1e-12


def test_a_misshapen_reference_is_refused():
    problem = make(("kl", "kl"), "stored", 0)
    with pytest.raises(ValueError, match="the reference does not fit"):
        certify(problem, solve(problem), reference=Solution(np.zeros((1, 1))))


@given(form=st.sampled_from(["stored", "points", "line"]), seed=st.integers(0, 10**6), spoiler=spoilers, size=sizes)
def test_repair_costs_no_more_than_the_usual_rounding(form, seed, spoiler, size):
    problem = make(("exact", "exact"), form, seed)
    plan = spoiled(solve(problem), spoiler, size, seed)
    rounded = dense_objective(problem, usual_rounding(np.maximum(plan, 0), problem.a, problem.b))
    assert certify(problem, Solution(plan)).dual_objective <= rounded * (1 + 1e-12)


def sinkhorn(problem, blur, sweeps):
    kernel, v = np.exp(-problem.cost.dense() / blur), np.ones(problem.shape[1])
    for _ in range(sweeps):
        u = problem.a / (kernel @ v)
        v = problem.b / (u @ kernel)
    return u[:, None] * kernel * v


@pytest.mark.parametrize("most_pairs", [plan_module.MOST_PAIRS, 0])
def test_sinkhorn_gets_its_true_error(most_pairs, monkeypatch):
    monkeypatch.setattr(plan_module, "MOST_PAIRS", most_pairs)
    problem = Problem.from_points(*np.random.default_rng(0).random((2, 300, 2)), regularizer="exact")
    best, plan = solve(problem), sinkhorn(problem, 2e-3, 300)
    rounded = usual_rounding(plan, problem.a, problem.b)
    before, after = dense_objective(problem, plan), dense_objective(problem, rounded)
    found = certify(problem, Solution(rounded), reference=best)
    assert found.objective_error == pytest.approx(1 - best.objective / after, rel=1e-6)
    assert certify(problem, Solution(plan)).dual_objective - before <= 1.5 * (after - before)


@pytest.mark.parametrize("big", [1e9, 1e15])
def test_a_big_m_on_dummy_rows_hides_no_error(big):
    rng = np.random.default_rng(0)
    cost = np.vstack([rng.random((40, 100)), big * (rng.random((60, 100)) < 0.1)])
    problem = Problem(np.ones(100), np.ones(100), cost, regularizer="exact")
    best, dearest = (np.eye(100)[linear_sum_assignment(each)[1]] for each in (cost, np.where(cost < big, -cost, big)))
    assert certify(problem, Solution(best)).meets()
    assert certify(problem, Solution(dearest), reference=Solution(best)).objective_error > 0.9


def assignment(n, axes, side=1.0):
    x, y = side * np.random.default_rng(n).random((2, n, axes))
    problem = Problem.from_points(x, y, regularizer="exact")
    rows, columns = (x[:, 0].argsort(), y[:, 0].argsort()) if axes == 1 else linear_sum_assignment(problem.cost.dense())
    return problem, sparse.coo_array((problem.a, (rows, columns)))


@pytest.mark.parametrize(("n", "axes"), [(4000, 1), (1000, 2), (600, 10)])
def test_a_large_assignment_is_proved_from_its_plan_alone(n, axes):
    problem, plan = assignment(n, axes)
    assert certify(problem, Solution(plan)).meets(gap_tol=1e-9)


@pytest.mark.parametrize("side", [1e-3, 1.0, 1e3])
def test_dust_passes_until_it_adds_up(side):
    problem, plan = assignment(200, 2, side)
    empty = plan.toarray() == 0
    assert certify(problem, Solution(plan + 1e-13 * empty)).meets()
    assert certify(problem, Solution(plan - 9e-9 * empty)).infeasibility == pytest.approx(9e-9 * empty.sum())


@pytest.mark.parametrize("unused", [1e6, 1e30, np.inf])
def test_a_plan_saved_to_twelve_decimals_passes(unused):
    rng = np.random.default_rng(0)
    a, b = rng.dirichlet(np.ones(150), 2)
    cost = rng.random((150, 150))
    plan = solve(Problem(a, b, cost, regularizer="exact")).plan.toarray()
    problem = Problem(a, b, np.where((plan == 0) & (rng.random(plan.shape) < 0.5), unused, cost), regularizer="exact")
    assert certify(problem, Solution(plan.round(12))).meets()


def test_tiny_masses_hide_no_error():
    problem = Problem([1e-11, 2e-11], [2e-11, 1e-11], [[1, 2], [3, 1]], regularizer="exact")
    best = solve(problem)
    assert certify(problem, Solution(100 * best.plan, best.f, best.g)).infeasibility == pytest.approx(0.99)


def test_a_plan_that_skips_a_tiny_but_dear_shipment_fails():
    problem = Problem([1, 1e-9], [1, 1e-9], [[1, 1e9], [1e9, 1e8]], regularizer="exact")
    assert not certify(problem, Solution(np.diag([1, 0.0])), reference=solve(problem)).meets()


@pytest.mark.parametrize("regularizer", ["exact,exponential", "exponential,exact"])
def test_a_full_exponential_side_is_proved_from_the_plan_alone(regularizer):
    problem = Problem([1, 2], [2, 1], [[1, 2], [3, 1]], 1.0, regularizer)
    assert certify(problem, Solution([[1.0, 0], [1, 1]])).meets(gap_tol=1e-9)


@pytest.mark.parametrize("regularizer", ["exact", "quadratic", "kl", "tv"])
def test_an_optimum_of_zero_is_proved(regularizer):
    x = np.random.default_rng(0).random((30, 2))
    problem = Problem.from_points(x, x, gamma=10.0, regularizer=regularizer)
    assert certify(problem, Solution(np.eye(30) / 30, 1e-3 * x[:, 0], np.zeros(30))).meets()
    assert not certify(problem, Solution(np.eye(30) / 30 * (1 - 1e-4) + 1e-4 / 900)).meets()


def test_a_matrix_that_went_through_nan_to_num_is_solved():
    problem = make(("exact", "exact"), "forbidding", 1)
    disguised = Problem(problem.a, problem.b, np.nan_to_num(problem.cost.dense()), regularizer="exact")
    assert disguised.cost.extent().forbids
    assert solve(disguised).objective == pytest.approx(solve(problem).objective)
