"""The judge's five rules on entropic problems and on potentials alone, and its bounds against independent truth."""

import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import kl_div
from test_fair_judge import cases, make, sizes, spoiled, spoilers
from truth import ALL_NAMES, brackets, dense_objective, misplaced_share, usual_rounding

from problems import Problem, Solution, barycentric_map, certify, clouds, random
from problems.judge import certified
from solvers import NotSolved, Unsupported, solve

pytestmark = pytest.mark.filterwarnings("ignore:no mass moves")

epsilons = st.sampled_from([1.0, 0.2, 0.04])


def entropic(problem, epsilon, cost=None):
    cost, gammas = problem.cost if cost is None else cost, (problem.gamma, problem.gamma_columns)
    return Problem(problem.a, problem.b, cost, gammas, problem.regularizer, epsilon=epsilon)


def objective_of(problem, plan):
    """By brute force, with the entropic term of its positive entries on the allowed pairs."""
    plan = np.where(problem.cost.dense() < np.inf, plan.clip(0), 0)
    return dense_objective(problem, plan) + (problem.epsilon or 0) * kl_div(plan, np.outer(problem.a, problem.b)).sum()


def plan_of(problem, f, g, epsilon):
    return np.outer(problem.a, problem.b) * np.exp((f[:, None] + g - problem.cost.dense()) / epsilon)


def by_clarabel(problem):
    """The optimum, and a plan, from a conic model of the plan's side."""
    import cvxpy as cp

    cost = problem.cost.dense()
    plan, reference = cp.Variable(problem.shape, nonneg=True), np.outer(problem.a, problem.b)
    is_usable = (cost < np.inf) & (reference > 0)
    used = plan[is_usable]
    blur = cp.sum(cp.kl_div(used, reference[is_usable])) + reference[~is_usable].sum()
    objective, rules = cost[is_usable] @ used + problem.epsilon * blur, [cp.multiply(~is_usable, plan) == 0]
    for side, p in zip(problem.sides, (cp.sum(plan, axis=1), cp.sum(plan, axis=0)), strict=True):
        a, gamma = side.mass, side.gamma
        rules += {"exact": [p == a], "capacity": [p <= a]}.get(side.name, [])
        objective += {
            "quadratic": gamma * cp.sum_squares(p - a) / 2,
            "exponential": cp.sum(-cp.entr(gamma * (a - p)) / gamma - (a - p)),
            "entropy": cp.sum(cp.exp(gamma * (a - p))) / gamma,
            "kl": gamma * cp.sum(cp.kl_div(p[a > 0], a[a > 0])),
            "tv": gamma * cp.norm1(p - a),
        }.get(side.name, 0)
    optimum = cp.Problem(cp.Minimize(objective), rules).solve("CLARABEL")
    return optimum, plan.value


@pytest.mark.parametrize("number", range(14))
def test_the_bounds_hold_clarabels_optimum_and_pass_its_plan(number):
    regularizer = ALL_NAMES[number % 7], ALL_NAMES[(number + 3 * (number // 7)) % 7]
    problem = entropic(make(regularizer, ("stored", "sparse", "points")[number % 3], number), 0.1)
    optimum, plan = by_clarabel(problem)
    ours = solve(problem, gap_tol=1e-9)
    assert ours.objective == pytest.approx(optimum, rel=1e-6)
    assert certify(problem, Solution(plan), reference=ours).meets(1e-6, 1e-5)
    assert brackets(certify(problem, Solution(plan)), optimum, slack=1e-6)


@pytest.mark.parametrize("regularizer", ["quadratic", "entropy", "tv", "kl"])
def test_a_node_without_mass_stays_empty(regularizer):
    cost = np.random.default_rng(0).random((3, 3)) - 0.5  # which only the entropic term makes bounded for all four
    problem = Problem([0, 0.4, 0.6], [0.5, 0, 0.7], cost, 0.1, regularizer, epsilon=0.3)
    best = solve(problem, gap_tol=1e-9)
    assert best.objective == pytest.approx(by_clarabel(problem)[0], rel=1e-6)
    plan = best.plan.toarray()
    plan[0, 0] = 1e-3
    assert certify(problem, Solution(plan)).dual_feasibility == 1e-3


@pytest.mark.parametrize("gamma", [None, 2.0])
def test_pots_own_plan_and_value_are_confirmed(gamma):
    ot = pytest.importorskip("ot")
    problem = random(30, gamma, regularizer="kl" if gamma else "exact", epsilon=0.05)
    given = (np.array(each) for each in (problem.cost.dense(), problem.a, problem.b))
    theirs = ot.solve(*given, reg=0.05, reg_type="KL", unbalanced=gamma, tol=1e-13, max_iter=5000)
    found = certify(problem, Solution(theirs.plan))
    assert found.meets(gap_tol=1e-9)
    assert brackets(found, objective_of(problem, theirs.plan) if gamma else theirs.value)  # its value with γ is another


@settings(max_examples=120)
@given(case=cases, epsilon=epsilons, spoiler=spoilers, size=sizes, with_potentials=st.booleans())
def test_no_error_is_understated(case, epsilon, spoiler, size, with_potentials):
    problem = entropic(make(*case), epsilon)
    best = solve(problem, gap_tol=1e-9)
    optimum, plan = objective_of(problem, best.plan.toarray()), spoiled(best, spoiler, size, case[2])
    found = certify(problem, Solution(plan, *(best.f, best.g) * with_potentials), reference=best)
    rounding = 2e-9 * abs(optimum)
    assert found.primal_objective - rounding <= optimum <= found.dual_objective + rounding
    assert found.infeasibility >= misplaced_share(problem, plan) - 1e-13
    assert found.objective_error <= found.gap
    if found.objective_error < 0.1:
        assert abs(objective_of(problem, plan) - optimum) <= 1.2 * found.objective_error * abs(optimum) + rounding


@settings(max_examples=120)
@given(case=cases, is_entropic=st.booleans(), epsilon=epsilons, size=sizes)
def test_potentials_are_judged_by_the_plan_that_is_handed_back(case, is_entropic, epsilon, size):
    problem = entropic(make(*case), epsilon if is_entropic else None)
    best, near = solve(problem, gap_tol=1e-9), solve(entropic(problem, epsilon), gap_tol=1e-9)
    f = near.f + size * epsilon * np.random.default_rng(case[2]).uniform(-1, 1, len(near.f))
    judged = certified(problem, Solution(None, f, near.g, epsilon=epsilon))
    found, plan = judged.certificate, judged.plan.toarray()
    assert brackets(found, best.objective, slack=2e-9)
    assert found.infeasibility >= misplaced_share(problem, plan) - 1e-13
    assert found.infeasibility == 0 or problem.cost.extent().forbids
    if not found.infeasibility:
        assert found.dual_objective == pytest.approx(objective_of(problem, plan), rel=1e-11)
    assert certify(problem, pickle.loads(pickle.dumps(judged))) == found


@settings(max_examples=70)
@given(case=cases, spoiler=spoilers, size=sizes, powers=st.tuples(st.integers(-20, 20), st.integers(-10, 10)))
def test_units_do_not_matter(case, spoiler, size, powers):
    """ε is a cost. With other units of mass, a ⊗ b scales twice, and only an exact side makes that a constant."""
    cost_unit = 1.0 if {"exponential", "entropy"} & set(case[0]) else 4.0 ** powers[0]
    mass_unit = 4.0 ** powers[1] if "exact" in case[0] else 1.0
    problem, scaled = entropic(make(*case), 0.1), entropic(make(*case, cost_unit, mass_unit), 0.1 * cost_unit)
    best, other = (solve(each, gap_tol=1e-9) for each in (problem, scaled))
    plan = spoiled(best, spoiler, size, case[2])
    found = certify(problem, Solution(plan), reference=best)
    again = certify(scaled, Solution(mass_unit * plan), reference=other)
    assert again.infeasibility == pytest.approx(found.infeasibility, rel=1e-6, abs=1e-13)
    if max(found.objective_error, again.objective_error) < 0.1 and not problem.cost.extent().forbids:
        stray = 0.1 * abs(np.log(mass_unit)) * found.infeasibility  # what a ⊗ b charges for the mass that is off
        assert again.objective_error == pytest.approx(found.objective_error, rel=1e-2, abs=3e-9 + 20 * stray)


def test_large_totals_hide_no_error():
    """ε Σa Σb is then nearly all of the objective."""
    problem = Problem(
        np.full(9, 1e8), np.full(9, 1e8), np.random.default_rng(0).random((9, 9)), None, "exact", epsilon=0.1
    )
    assert certify(problem, Solution(np.full((9, 9), 1e8 / 9)), reference=solve(problem)).objective_error > 0.1


@settings(max_examples=70)
@given(
    case=cases,
    size=st.sampled_from([0, 1e-13, 1e-10, 1e-2]),
    dear=st.sampled_from([1e9, 1e15, 1e300, np.inf]),
    is_alone=st.booleans(),
)
def test_unused_costs_do_not_matter(case, size, dear, is_alone):
    plain, rng = make(case[0], "forbidding", case[2]), np.random.default_rng(case[2])
    problem, dearer = (entropic(plain, 0.1, np.minimum(plain.cost.dense(), each)) for each in (100, dear))
    best = solve(problem, gap_tol=1e-11)
    f = best.f + 0.1 * size * rng.uniform(-1, 1, len(best.f))
    answer = Solution(None, f, best.g) if is_alone else Solution(plan_of(problem, f, best.g, 0.1))
    verdicts = {certify(each, answer, reference=best).meets() for each in (problem, dearer)}
    assert verdicts == {True} if size < 1e-9 else len(verdicts) == 1


@settings(max_examples=100)
@given(case=cases, epsilon=epsilons, potentials=st.sampled_from([None, 0.0, 1e9, np.nan]))
def test_an_optimal_plan_passes_whatever_its_potentials(case, epsilon, potentials):
    problem = entropic(make(*case), epsilon)
    f, g = (None if potentials is None else np.full(size, potentials) for size in problem.shape)
    assert certify(problem, Solution(solve(problem, gap_tol=1e-10).plan, f, g)).meets()


def test_a_plan_that_moves_next_to_nothing_is_proved_from_itself():
    problem = entropic(make(("capacity", "capacity"), "stored", 0), 1e-3)
    assert certify(problem, Solution(solve(problem).plan)).meets()


def test_a_plan_without_its_least_flows_is_proved_from_itself():
    problem = random(8, None, regularizer="exact", epsilon=1e-4)
    plan = solve(problem, gap_tol=1e-9).plan.toarray()
    plan[plan < 1e-10] = 0
    assert np.count_nonzero(plan) < 20
    assert certify(problem, Solution(plan)).meets()


@settings(max_examples=40)
@given(case=cases, lie=st.sampled_from([1e-3, 1.0, 1e15, np.inf, np.nan]), sign=st.sampled_from([1, -1]))
def test_a_false_reference_passes_nothing(case, lie, sign):
    problem = entropic(make(*case), 0.1)
    best = solve(problem, gap_tol=1e-10)
    answer, liar = Solution(spoiled(best, "blended", 0.1, 0)), Solution(None, best.f + lie, best.g + sign * lie)
    honest = certify(problem, answer, reference=best)
    assert certify(problem, answer, reference=liar).objective_error >= honest.objective_error - 1e-9


@settings(max_examples=40)
@given(form=st.sampled_from(["stored", "points", "line"]), seed=st.integers(0, 10**6), spoiler=spoilers, size=sizes)
def test_repair_costs_no_more_than_the_usual_rounding(form, seed, spoiler, size):
    problem = entropic(make(("exact", "exact"), form, seed), 0.1)
    plan = spoiled(solve(problem), spoiler, size, seed)
    rounded = objective_of(problem, usual_rounding(np.maximum(plan, 0), problem.a, problem.b))
    assert certify(problem, Solution(plan)).dual_objective <= rounded * (1 + 1e-12)


@pytest.mark.parametrize("epsilon", [None, 0.3])
def test_potentials_stand_for_the_usual_rounding_of_their_plan(epsilon):
    problem, rng = clouds(300, None, regularizer="exact", epsilon=epsilon), np.random.default_rng(0)  # several tiles
    f, g = rng.random((2, 300))
    raw = plan_of(problem, f, g, 0.5)
    judged, expected = certified(problem, Solution(None, f, g, epsilon=0.5)), usual_rounding(raw, problem.a, problem.b)
    assert judged.plan.toarray() == pytest.approx(expected, rel=1e-9)
    assert judged.certificate.dual_feasibility == pytest.approx(max(abs(raw.sum(k) - 1 / 300).max() for k in (0, 1)))
    assert barycentric_map(judged.plan, problem.cost.y) == pytest.approx(300 * expected @ problem.cost.y)
    assert judged.to_frame().mass.sum() == pytest.approx(1)


def test_mending_gives_poor_potentials_no_plan_for_free():
    """The identity is optimal here, and is the first thing that mending tries."""
    x = np.linspace(0, 1, 20)
    cost = np.square(x[:, None] - x) + 1
    cost[0, -1] = np.inf
    problem = Problem(np.ones(20), np.ones(20), cost, regularizer="exact")
    near = solve(entropic(problem, 0.5))
    found = certify(problem, Solution(None, near.f, near.g, epsilon=0.5), reference=solve(problem))
    assert found.objective_error > 0.05


def test_potentials_prove_an_optimum_of_zero():
    x = np.random.default_rng(0).random((30, 2))
    problem = Problem.from_points(x, x, regularizer="exact")
    sharp, blurred = (
        Solution(None, np.full(30, each * np.log(30)), np.zeros(30), epsilon=each) for each in (1e-6, 1e-2)
    )
    assert certify(problem, sharp).meets()
    assert not certify(problem, blurred).meets(gap_tol=0.1)


@pytest.mark.parametrize("epsilon", [None, 0.5])
def test_no_matrix_is_held(epsilon):
    problem = clouds(2500, None, regularizer="exact", epsilon=epsilon)
    tracemalloc.start()
    found = certify(problem, Solution(None, np.zeros(2500), np.zeros(2500), epsilon=0.5))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.nnz == 2500**2
    assert peak < 2500**2 * 8 / 4


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
def test_potentials_that_are_no_numbers_get_infinite_errors(bad):
    problem = random(4, None, regularizer="exact", epsilon=0.1)
    for answer in (Solution(None, [0, 0, 0, bad], np.zeros(4)), Solution(np.full((4, 4), bad * bad))):
        found = certify(problem, answer)
        assert found.objective_error == found.infeasibility == np.inf


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (Solution(None, [0, 0]), "needs both potentials"),
        (Solution(None, [0, 0], [0, 0]), "only with an ε"),
        (Solution(None, [0, 0], [0, 0], epsilon=-1), "epsilon must be a positive"),
        (Solution(None, [0, 0], [0], epsilon=1), "shape of g"),
    ],
)
def test_misshapen_potentials_are_refused(answer, cause):
    with pytest.raises(ValueError, match=cause):
        certify(random(2), answer)


def test_every_constructor_takes_epsilon_and_checks_it():
    pairs = sparse.eye_array(2, format="csr")
    for build in (
        lambda **more: Problem([1, 1], [1, 1], np.eye(2), 1.0, **more),
        lambda **more: Problem.from_points([0, 1], [0, 1], gamma=1.0, **more),
        lambda **more: Problem.from_sparse(pairs, gamma=1.0, **more),
        lambda **more: Problem.from_sparse(pairs, np.ones(2), np.ones(2), 1.0, **more),
    ):
        assert (build().epsilon, build(epsilon=0.5).epsilon, build(epsilon=0.5).densified().epsilon) == (None, 0.5, 0.5)
        for bad in (0, -1, np.inf, np.nan, "much"):
            with pytest.raises(ValueError, match="epsilon must be"):
                build(epsilon=bad)


def test_an_exact_side_cannot_ship_to_a_node_without_mass():
    given = [1], [0, 1], [[1, np.inf]], 1.0, "exact,quadratic"
    assert solve(Problem(*given)).plan[0, 0] == 1
    with pytest.raises(ValueError, match="can reach nothing"):
        Problem(*given, epsilon=0.1)


def test_the_exact_optimum_does_not_pass_for_the_entropic_one():
    problem = random(10, None, regularizer="exact", epsilon=0.1)
    assert not certify(problem, solve(entropic(problem, None))).meets(gap_tol=0.1)
    with pytest.raises(Unsupported, match="entropic term"):
        solve(problem, "forest")
    with pytest.raises(NotSolved, match="inaccurate"):
        solve(problem, gap_tol=1e-30)
