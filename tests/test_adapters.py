"""One contract for every adapter, and what is special about the licensed ones."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse
from truth import GAUSSIAN, SMALL, brackets, penalty_cases, small_problem

from problems import Problem, cells, certify, clouds, gaussian, random
from problems.costs import SparseCost, sparse_cost
from solvers import NotSolved, Settings, Unavailable, Unsupported, solve, solver_names
from solvers.adapters import cplex, mosek
from solvers.outside.cvxpy_models import primal_model
from solvers.outside.cvxpy_solver import Request
from solvers.registry import find_adapter

ROUGH = {"pot-sinkhorn": 1e-3}  # the gap that a blurred method is held to
IN_A_FILE_OF_THEIR_OWN = ("sinkhorn", "ott-sinkhorn", "geomloss")  # test_sinkhorns.py
NAMES = [name for name in solver_names() if name not in IN_A_FILE_OF_THEIR_OWN]
NEVER_LISTED = ("pot-mm", "pot-lbfgsb", "pot-regpath", "pot-sinkhorn", "pot-1d", "pot-lazy")  # take no sparse cost
FORMS_TAKEN = {"pot-1d": 1, "pot-lazy": 2, "scipy-assignment": 2, "lapx": 2}  # of the three that are tried below


@pytest.fixture(params=NAMES)
def solver(request):
    try:
        find_adapter(request.param).check_available()
    except Unavailable as reason:
        pytest.skip(str(reason))
    return request.param


def supports(solver, problem):
    try:
        find_adapter(solver).check_supported(problem)
    except Unsupported:
        with pytest.raises(Unsupported):
            solve(problem, solver)
        return False
    return True


def usual_regularizer(solver):
    takes = find_adapter(solver).regularizers
    return "exact" if takes[0] == "tv" else takes[0]


def on_a_line(regularizer):
    """With equal masses, so that every specialist takes it."""
    return Problem.from_points([0.31, 0.1, 0.93], [0.27, 1.0, 0.62], gamma=5, regularizer=regularizer)


def test_solves_every_regularizer_or_says_it_cannot(solver):
    papers = [(small_problem(regularizer, gamma), optimum) for regularizer, gamma, optimum in SMALL]
    in_order = [(on_a_line("exact"), (0.17**2 + 0.31**2 + 0.07**2) / 3)]
    cases = [case for case in papers + penalty_cases() + in_order if supports(solver, case[0])]
    assert cases
    for problem, optimum in cases:
        solution = solve(problem, solver, gap_tol=ROUGH.get(solver, 1e-6))
        assert brackets(certify(problem, solution), optimum, slack=1e-9)
        assert isinstance(solution.plan, sparse.csr_array)
        assert (len(solution.f), len(solution.g)) == problem.shape


def test_takes_every_form_of_cost_or_says_it_cannot(solver):
    name, level = usual_regularizer(solver), ROUGH.get(solver, 1e-6)
    forms = (on_a_line(name), clouds(9, gamma=10, regularizer=name), random(9, gamma=10, regularizer=name))
    taken = [problem for problem in forms if supports(solver, problem)]
    assert len(taken) == FORMS_TAKEN.get(solver, 3)
    for problem in taken:
        assert certify(problem.densified(), solve(problem, solver, gap_tol=level, threads=1)).meets(gap_tol=level)


@pytest.mark.parametrize("listed", [False, True])
def test_leaves_forbidden_pairs_empty_or_says_it_cannot(solver, listed):
    cost = np.array([[np.inf, 1], [0.5, 2], [np.inf, np.inf]])
    cost = sparse_cost(sparse.coo_array(cost)) if listed else cost
    problem, expected = Problem([1, 2, 1], [2, 1], cost, gamma=4), [[0, 0.875], [1.9375, 0], [0, 0]]
    if usual_regularizer(solver) == "exact":
        problem, expected = Problem([1, 2, 0], [1.5, 1.5], cost, regularizer="exact"), [[0, 1], [1.5, 0.5], [0, 0]]
    if solver in ("scipy-assignment", "lapx"):
        problem, expected = Problem([2, 2, 0], [2, 2], cost, regularizer="exact"), [[0, 2], [2, 0], [0, 0]]
    try:
        plan = solve(problem, solver, gap_tol=ROUGH.get(solver, 1e-6)).plan.toarray()
    except Unsupported:
        assert solver in ("pot-regpath", "pot-1d", "pot-lazy")
    else:
        assert np.allclose(plan, expected, atol=1e-3)


@pytest.mark.parametrize("solver", [name for name in NAMES if name not in NEVER_LISTED], indirect=True)
def test_a_sparse_cost_never_becomes_a_matrix(solver, monkeypatch):
    rng = np.random.default_rng(0)
    cost = sparse.diags_array([rng.random(30) - 0.01, rng.random(29), [0.0]], offsets=[0, 1, -29])
    for name in {usual_regularizer(solver), "tv"} & set(find_adapter(solver).regularizers):
        problem = Problem.from_sparse(sparse.coo_array(cost), gamma=20, regularizer=name)
        with monkeypatch.context() as patch:
            patch.setattr(SparseCost, "dense", None)
            answer = find_adapter(solver).solve(problem, Settings())
        assert certify(problem, answer).dual_objective == pytest.approx(solve(problem).objective, rel=1e-6)


def test_lbfgsb_keeps_kl_marginals_positive_on_listed_pairs():
    problem = Problem.from_sparse(sparse.random_array((40, 50), density=0.05, rng=0), gamma=1, regularizer="kl")
    assert solve(problem, "lbfgsb", 1e-4, 1e-4).objective == pytest.approx(solve(problem).objective, rel=1e-4)


def test_sinkhorn_shows_its_blur():
    pytest.importorskip("ot")
    problem = clouds(60, 1.0, regularizer="kl")
    with pytest.raises(NotSolved) as raised:
        solve(problem, "pot-sinkhorn", gap_tol=1e-13, time_limit=1)
    assert 1e-13 < raised.value.certificate.gap < 1
    assert brackets(raised.value.certificate, solve(problem).objective)


@pytest.mark.parametrize("name", ["cplex-primal", "cplex-dual"])
def test_cplex_solves_up_to_its_cap_and_explains_past_it(name):
    pytest.importorskip("cplex")
    assert brackets(certify(gaussian(25), solve(gaussian(25), name)), GAUSSIAN[25, 1000])
    assert certify(gaussian(30), solve(gaussian(30), name)).meets()
    if cplex.is_capped():
        with pytest.raises(Unavailable, match="Community Edition"):
            solve(gaussian(32), name)


@pytest.mark.parametrize(
    ("name", "regularizer", "largest"),
    [
        ("cplex-dual", "tv", 29),
        ("cplex-dual", "exact", 31),
        ("cplex-dual", "quadratic", 30),
        ("cplex-primal", "tv", 31),
    ],
)
def test_cplex_counts_its_model_as_its_cap_does(name, regularizer, largest):
    pytest.importorskip("cplex")
    solve(random(largest, 0.1, regularizer=regularizer), name)
    if cplex.is_capped():
        with pytest.raises(Unavailable, match="Community Edition"):
            solve(random(largest + 1, 0.1, regularizer=regularizer), name)


def test_cplex_sets_the_potentials_aside_as_dense_columns(capfd):
    pytest.importorskip("cplex")
    options = cplex.options(Request("primal", 1e-8, 60, 1, (31, 31)))
    primal_model(gaussian(31)).program.solve("CPLEX", verbose=True, **options)
    assert "Found 62 dense columns" in capfd.readouterr().out


@pytest.mark.parametrize("name", ["osqp-dual", "scs-dual"])
def test_ctrl_c_gets_past_a_solver_that_catches_it(name):
    """It is pressed again and again, until one press falls within the solver."""
    script = f"""
import os, signal, threading, time
from problems import random
from solvers import solve
def press():
    while True:
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.05)
signal.signal(signal.SIGINT, lambda *_: None)
threading.Thread(target=press, daemon=True).start()
try:
    solve(random(200, 1e6), "{name}")
except KeyboardInterrupt:
    os._exit(130)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120).returncode == 130


@pytest.mark.parametrize("seed", range(3))
def test_lbfgsb_is_started_again_when_its_line_search_breaks_down(seed):
    problem = cells(24, 1, seed=seed, regularizer="kl")
    assert certify(problem, find_adapter("lbfgsb").solve(problem, Settings(tol=1.0, gap_tol=1e-2))).gap <= 1e-2


def test_celer_is_stopped_where_its_own_gap_stalls(monkeypatch):
    lasso, steps = pytest.importorskip("celer").Lasso, []
    fit = lasso.fit
    monkeypatch.setattr(lasso, "fit", lambda *given: steps.append(fit(*given).n_iter_) or given[0])
    solve(random(200), "celer")
    assert sum(steps) < 100


def test_mosek_accepts_every_parameter():
    package = pytest.importorskip("mosek")
    from cvxpy.reductions.solvers.conic_solvers.mosek_conif import MOSEK

    with package.Task() as task:
        MOSEK.handle_options(task, False, mosek.options(Request("dual", 1e-11, 7.0, 3, (5, 5))))
        assert task.getdouparam(package.dparam.intpnt_co_tol_rel_gap) == 1e-11
        for linear in ("pfeas", "dfeas", "rel_gap"):
            assert task.getdouparam(getattr(package.dparam, f"intpnt_tol_{linear}")) == 1e-11
        assert task.getdouparam(package.dparam.optimizer_max_time) == 7
        assert task.getintparam(package.iparam.num_threads) == 3
        assert task.getintparam(package.iparam.intpnt_solve_form) == package.solveform.dual


@pytest.mark.parametrize("name", ["mosek-primal", "mosek-dual"])
def test_mosek_solves_or_gets_as_far_as_its_licence_check(name):
    package = pytest.importorskip("mosek")
    try:
        solution = solve(gaussian(101), name)
    except Unavailable as reason:
        assert "mosek.lic" in str(reason)
        with pytest.raises(package.Error, match=r"(?i)licen[sc]e"):  # the model and the options were accepted
            find_adapter(name).solve(gaussian(12), Settings())
    else:
        assert brackets(certify(gaussian(101), solution), GAUSSIAN[101, 1000])


@pytest.mark.parametrize("name", ["project-forget", "project-forget-paper", "lbfgsb", "accelerated-gradient"])
def test_an_unconverged_answer_is_never_passed_off(name):
    with pytest.raises(NotSolved, match="time_limit") as raised:
        solve(gaussian(101), name, time_limit=1e-9)
    assert brackets(raised.value.certificate, GAUSSIAN[101, 1000])
    assert raised.value.solution.plan.shape == (101, 101)


def test_lbfgsb_refuses_what_would_overflow_its_workspace():
    with pytest.raises(Unsupported, match="32 bits"):
        solve(gaussian(10001), "lbfgsb")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"solver": "project-forgot"}, "did you mean 'project-forget'"),
        ({"tol": 0}, "tol must"),
        ({"time_limit": -1}, "time_limit must"),
        ({"threads": 0}, "threads must"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        solve(gaussian(5), **arguments)


@pytest.mark.parametrize("solver", ["cplex-primal", "cplex-dual", "osqp-dual", "clarabel-dual"])
def test_a_time_out_with_or_without_an_iterate_is_not_solved(solver):
    with pytest.raises(NotSolved) as raised:
        solve(gaussian(30), solver, tol=1e-300, gap_tol=1e-300, time_limit=1e-9)
    assert raised.value.status == "time_limit"
    assert raised.value.certificate.gap > 0


def test_sinkhorn_goes_on_while_the_relative_gap_rises():
    pytest.importorskip("ot")
    problem = clouds(150, 1.0, regularizer="kl")
    assert certify(problem, find_adapter("pot-sinkhorn").solve(problem, Settings(gap_tol=1e-2))).gap <= 1e-2
