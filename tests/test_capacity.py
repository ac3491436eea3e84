"""Supplies that are capacities, against SciPy."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment, linprog

from problems import Problem, Solution, certify
from solvers import solve
from solvers.registry import all_adapters

ABLE = [name for name, adapter in all_adapters().items() if "capacity" in adapter.regularizers]
ABLE = [name for name in ABLE if not name.startswith(("mosek", "osqp", "scs", "sinkhorn"))]


def textbook(seed, n=6, m=5, largest=1.0):
    rng = np.random.default_rng(seed)
    a, b, cost = rng.integers(0, 30, n) + 0.0, rng.integers(0, 9, m) + 0.0, rng.integers(-2, 20, (n, m)) + 0.0
    a[0] = largest * (1 + b.sum())
    found = linprog(cost.ravel(), np.kron(np.eye(n), np.ones(m)), a, np.kron(np.ones(n), np.eye(m)), b)
    return a, b, cost, found


@pytest.mark.parametrize("largest", [1, 1e12])
@pytest.mark.parametrize("seed", range(12))
def test_the_textbook_problem(seed, largest):
    a, b, cost, found = textbook(seed, largest=largest)
    problem = Problem(a, b, cost, regularizer=("capacity", "exact"))
    assert solve(problem).objective == pytest.approx(found.fun)
    assert solve(Problem(b, a, cost.T, regularizer="exact,capacity")).objective == pytest.approx(found.fun)
    assert certify(problem, Solution(found.x.reshape(cost.shape))).meets()


@pytest.mark.parametrize("shape", [(9, 4), (4, 9), (5, 5)])
@pytest.mark.parametrize("solver", ABLE)
def test_rectangular_assignment(solver, shape):
    cost = np.random.default_rng(1).random(shape)
    regularizer = "capacity,exact" if shape[0] > shape[1] else "exact,capacity"
    problem = Problem(np.ones(shape[0]), np.ones(shape[1]), cost, regularizer=regularizer)
    assert solve(problem, solver).objective == pytest.approx(cost[linear_sum_assignment(cost)].sum())


@pytest.mark.parametrize("axes", [1, 2, 10])
@pytest.mark.parametrize("n", [401, 450, 1200])
def test_more_workers_than_jobs_among_points(n, axes):
    rng = np.random.default_rng(n)
    x, y = rng.random((n, axes)), rng.random((400, axes))
    problem = Problem.from_points(x, y, np.ones(n), np.ones(400), regularizer="capacity,exact")
    cost = problem.cost.dense()
    for form in (problem, problem.densified()):
        assert solve(form).objective == pytest.approx(cost[linear_sum_assignment(cost)].sum(), rel=1e-9)


def test_a_plan_over_capacity_fails_however_large_the_others_are():
    problem = Problem([1, 1e15], [2], [[1.0], [5.0]], regularizer="capacity,exact")
    assert not certify(problem, Solution([[2.0], [0.0]])).meets()
    assert certify(problem, Solution([[1.0], [1.0]])).meets()


def test_on_both_sides_only_negative_costs_move_mass():
    assert solve(Problem([2, 1], [3, 1], [[-1, 4], [2, -3]], regularizer="capacity")).objective == pytest.approx(-5)


def test_unequal_totals_suggest_it_and_too_little_is_refused():
    with pytest.raises(ValueError, match="exact,capacity"):
        Problem([1], [2], [[1]], regularizer="exact")
    with pytest.raises(ValueError, match="capacity cannot create"):
        Problem([1], [2], [[1]], regularizer="capacity,exact")
