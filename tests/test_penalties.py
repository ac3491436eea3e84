"""KL, total variation and exact transport, as a user meets them."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from problems import Problem, Solution, cells, clouds, gaussian, images, random
from solvers import Unsupported, solve


@pytest.mark.parametrize("make", [gaussian, random, clouds, images, cells])
def test_exact_agrees_with_pots_emd(make):
    ot = pytest.importorskip("ot")
    problem = make(576, regularizer="exact")
    expected = ot.emd2(problem.a.copy(), problem.b.copy(), problem.cost.dense().copy(), numItermax=10**8)
    for form in (problem, problem.densified()):
        solution = solve(form, gap_tol=1e-9)
        assert solution.objective == pytest.approx(expected, rel=1e-11)
        assert np.abs(solution.plan.sum(axis=1) - problem.a).sum() < 1e-14
        assert np.abs(solution.plan.sum(axis=0) - problem.b).sum() < 1e-14


def test_exact_needs_no_gamma_and_ignores_one():
    a, b, cost = [0.5, 0.5], [0.25, 0.75], [[0, 1], [2, 0]]
    for gamma in (None, 1e-6, 1e9):
        assert solve(Problem(a, b, cost, gamma, "exact")).objective == pytest.approx(0.25)
    assert Problem(a, b, cost, (None, 3), "exact,kl").gamma_columns == 3
    with pytest.raises(ValueError, match="gamma must be a positive"):
        Problem(a, b, cost, regularizer="exact,kl")


def test_totals_may_differ_by_single_precision_only():
    a, b = np.random.default_rng(0).random((2, 300), dtype=np.float32)
    a, b, cost = a / a.sum(), b / b.sum(), random(300).cost
    assert a.sum(dtype=float) != b.sum(dtype=float)
    assert solve(Problem(a, b, cost, regularizer="exact"), gap_tol=1e-9).certificate.dual_feasibility == 0
    with pytest.raises(ValueError, match="equal totals"):
        Problem(a, 1.0001 * b, cost, regularizer="exact")
    with pytest.raises(ValueError, match="exponential cannot create"):
        Problem(a, 0.9 * b, cost, 1, "exact,exponential")


def test_blocks_are_evened_one_by_one():
    cost = np.where(np.eye(2), 1.0, np.inf)
    assert solve(Problem([0.3, 0.7], np.float32([0.3, 0.7]), cost, regularizer="exact")).objective == pytest.approx(1)


@given(
    seed=st.integers(0, 10**6), share=st.sampled_from([0.2, 0.5]), regularizer=st.sampled_from(["exact", "exact,kl"])
)
def test_forbidden_pairs_are_refused_just_when_they_leave_no_plan(seed, share, regularizer):
    rng = np.random.default_rng(seed)
    a, b = rng.dirichlet(np.ones(4)), rng.dirichlet(np.ones(5))
    cost = np.where(rng.random((4, 5)) < share, np.inf, rng.random((4, 5)))
    sums = np.vstack([np.kron(np.eye(4), np.ones(5)), np.kron(np.ones(4), np.eye(5))])
    count = 9 if regularizer == "exact" else 4
    bounds = [(0, None if entry < np.inf else 0) for entry in cost.flat]
    found = linprog(np.nan_to_num(cost, posinf=0).ravel(), A_eq=sums[:count], b_eq=[*a, *b][:count], bounds=bounds)
    if not found.success:
        with pytest.raises(ValueError, match="forbidden pairs leave no feasible plan"):
            Problem(a, b, cost, 1, regularizer)
    elif regularizer == "exact":
        assert solve(Problem(a, b, cost, 1, regularizer)).objective == pytest.approx(found.fun)
    else:
        assert solve(Problem(a, b, cost, 1, regularizer)).objective >= found.fun - 1e-9


def test_a_shortfall_of_a_billionth_is_found():
    cost = [[1, np.inf], [1, 1]]
    with pytest.raises(ValueError, match="row 0 has a mass"):
        Problem([0.5 + 1e-11, 0.5 - 1e-11], [0.5, 0.5], cost, regularizer="exact")


def test_total_variation_refuses_costs_that_make_it_unbounded():
    with pytest.raises(ValueError, match="unbounded"):
        Problem([1], [1], [[-3]], (1, 1.5), "tv")


@pytest.mark.parametrize("gamma", [1e-6, 1e-2, 1e2, 1e9])
def test_kl_matches_its_closed_form_on_one_pair(gamma):
    moved = np.sqrt(2 * 3) * np.exp(-0.7 / (2 * gamma))
    with pytest.warns(UserWarning, match="γ.*too small") if moved < 1e-9 else np.errstate():
        solution = solve(Problem([2], [3], [[0.7]], gamma, "kl"), gap_tol=1e-9)
    assert solution.plan.sum() == pytest.approx(moved, rel=1e-9, abs=1e-14)
    assert solution.objective == pytest.approx(gamma * (5 - 2 * moved), rel=1e-9)


@pytest.mark.parametrize("regularizer", ["kl", "tv", "exact", "entropy", "exact,kl", "tv,kl"])
def test_a_long_line_with_tails_far_below_rounding(regularizer):
    x = np.linspace(-20, 20, 20_001)
    bells = gaussian(20_001)
    problem = Problem.from_points(
        x, x + 0.5 + 50 * ("," in regularizer), bells.a, bells.b, 300.0, regularizer=regularizer
    )
    assert solve(problem, gap_tol=1e-9).certificate.gap <= 1e-9


def test_project_and_forget_takes_kl_and_no_corners():
    problem = clouds(60, (1.0, 4.0), regularizer="kl")
    assert solve(problem, "project-forget").objective == pytest.approx(solve(problem).objective, rel=1e-6)
    with pytest.raises(Unsupported, match="tv"):
        solve(clouds(5, regularizer="tv"), "project-forget")


def test_a_solution_prints_as_one_line_and_survives_pickling():
    problem = Problem([0.5, 0.5], [0.25, 0.75], [[0, 1], [2, 0]], (2, 5), "exact,tv")
    solution = pickle.loads(pickle.dumps(solve(pickle.loads(pickle.dumps(problem)))))
    assert repr(solution) == "Solution(objective=0.25, gap=0.0e+00, 2 × 2 plan with 3 entries)"
    assert repr(Solution(np.eye(2))) == "Solution(2 × 2 plan, not certified)"
    assert (problem.gamma, repr(problem).count("gamma=(2, 5)")) == (2, 1)


def test_compiling_is_announced_once_and_only_when_it_happens(tmp_path):
    script = "import numpy; from solvers.kernels.points import spatial_order; spatial_order(numpy.eye(3))"
    run = [sys.executable, "-c", f"import os; os.environ['NUMBA_CACHE_DIR'] = {str(tmp_path)!r}; {script}"]
    first, second = (subprocess.run(run, capture_output=True, text=True, check=True).stderr for _ in range(2))
    assert (first.count("\n"), first[:9], second) == (1, "Compiling", "")


def test_each_side_has_its_gamma_on_the_command_line(cli, rows):
    line = "compare --problem random --n 8 --regularizer kl exact --gamma 1 --gamma-columns 1 50 --solvers forest"
    assert cli(line, "--out", "out").code == 0
    found = {(row["regularizer"], row["gamma_columns"]): float(row["dual_objective"]) for row in rows()}
    assert len(found) == 4
    assert found["kl", "50.0"] == pytest.approx(solve(random(8, (1, 50), regularizer="kl")).objective)
    assert "γ = (1, 50)" in cli("report out").out
    assert "Cases compared: 4" in cli("diff out out").out
