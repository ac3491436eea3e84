"""The judge's compiled shortcut against brute force and the plain judge, on POT's answers and on spoilt ones."""

from dataclasses import astuple

import numpy as np
import ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from truth import dense_objective

from problems import Problem, Solution, certify
from problems.judge.compiled import vouched_for
from solvers import solve

cases = given(seed=st.integers(0, 10**6), n=st.integers(2, 25), m=st.integers(2, 25), has_room=st.booleans())


def answered(seed, n, m, has_room):
    """With whole masses, so that POT's marginals are exact. Spare capacity goes to an added row."""
    rng = np.random.default_rng(seed)
    a, b = (rng.multinomial(60, np.full(size, 1 / size)) * 1.0 for size in (n, m))
    b += has_room * rng.integers(3, size=m)
    cost, lift = 1 + rng.random((n, m)), rng.choice([0, -3])
    plan, log = ot.emd(np.append(a, b.sum() - a.sum()), b, np.vstack([cost, np.zeros(m)]), log=True)
    shift = log["v"][b > 0].max()
    problem = Problem(a, b, cost + lift, regularizer="exact,capacity" if has_room else "exact")
    return problem, Solution(plan[:n], log["u"][:n] + shift + lift, log["v"] - shift)


@cases
def test_it_vouches_for_an_optimum_as_the_plain_judge_does(seed, n, m, has_room):
    problem, answer = answered(seed, n, m, has_room)
    certificate = vouched_for(problem, answer, 1e-6).certificate
    assert certificate.dual_objective == pytest.approx((answer.plan * problem.cost.dense()).sum(), rel=1e-14)
    assert astuple(certificate) == pytest.approx(astuple(certify(problem, answer)), rel=1e-13, abs=1e-13)


@cases
def test_it_vouches_for_no_spoilt_answer(seed, n, m, has_room):
    problem, answer = answered(seed, n, m, has_room)
    plan, f, g = answer.plan, answer.f, answer.g
    i, j = np.argwhere(plan)[0]
    entry = np.outer(np.arange(n) == i, np.arange(m) == j)
    spread = np.outer(problem.a, problem.b) / problem.b.sum()
    spoilt = [
        Solution(plan * (1 - 1e-12 * entry), f, g),
        Solution(plan * (1 + 1e-12 * entry), f, g),
        Solution(np.where(entry, np.nan, plan), f, g),
        Solution(plan + 1e-6 * (spread - plan), f, g),
        Solution(plan - 1e-6 * (spread - plan), f, g),
        Solution(spread, f + 1, g + 1),
        Solution(plan, f - 1e-6, g),
        *(Solution(plan, np.where(np.arange(n) == i, bad, f), g) for bad in (np.nan, np.inf, -np.inf)),
        *(Solution(plan, f, np.where(np.arange(m) == j, bad, g)) for bad in (np.nan, np.inf, -np.inf)),
    ]
    assert not any(vouched_for(problem, each, 1e-6) for each in spoilt)
    forbidding = problem.densified()
    forbidding.cost = type(problem.cost)(np.where(entry, np.inf, problem.cost.dense()))
    assert not vouched_for(forbidding, answer, 1e-6)


def test_it_leaves_to_the_plain_judge_an_optimum_that_rounding_blurs():
    problem = Problem([1, 1], [1, 1], [[1e9, 2e9], [0, 1 - 1e9]], regularizer="exact")
    solution = solve(problem)
    assert solution.objective == pytest.approx(1, rel=1e-5)
    assert not vouched_for(problem, solution, 1e-6)


@given(
    seed=st.integers(0, 10**6),
    gamma=st.sampled_from([0.1, 10.0, 1e4]),
    pair=st.sampled_from(["quadratic", "exact,quadratic"]),
)
def test_it_bounds_a_quadratic_problem_as_brute_force_does(seed, gamma, pair):
    rng = np.random.default_rng(seed)
    problem = Problem(
        rng.random(6), rng.random(9) * (rng.random(9) < 0.8), rng.random((6, 9)), (gamma, 2 * gamma), pair
    )
    answer = solve(problem)
    certificate = vouched_for(problem, answer, 1e-6).certificate
    assert certificate.dual_objective == pytest.approx(dense_objective(problem, answer.plan.toarray()), rel=1e-13)
    assert certificate.primal_objective == pytest.approx(certify(problem, answer).primal_objective, rel=1e-13)
    assert not vouched_for(problem, Solution(answer.plan * 1.01 + 0.01 * np.eye(6, 9), answer.f, answer.g), 1e-6)
    assert not vouched_for(problem, Solution(answer.plan, answer.f - 0.01 * gamma, answer.g), 1e-6)
