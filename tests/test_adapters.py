"""One contract for every adapter, and what is special about the licensed ones."""

import numpy as np
import pytest
from scipy import sparse
from truth import GAUSSIAN, SMALL, brackets, small_problem

from problems import Problem, certify, clouds, gaussian, random
from solvers import NotSolved, Settings, Unavailable, Unsupported, solve, solver_names
from solvers.adapters import cplex, mosek
from solvers.outside.cvxpy_solver import Request
from solvers.registry import find_adapter


@pytest.fixture(params=solver_names())
def solver(request):
    try:
        find_adapter(request.param).check_available()
    except Unavailable as reason:
        pytest.skip(str(reason))
    return request.param


def test_solves_every_regularizer_or_says_it_cannot(solver):
    for regularizer, gamma, optimum in SMALL:
        problem = small_problem(regularizer, gamma)
        if not set(regularizer) <= set(find_adapter(solver).regularizers):
            with pytest.raises(Unsupported):
                solve(problem, solver)
            continue
        solution = solve(problem, solver)
        assert brackets(certify(problem, solution), optimum, slack=1e-9)
        assert isinstance(solution.plan, sparse.csr_array)
        assert (solution.f.shape, solution.g.shape) == ((6,), (8,))


def test_takes_every_form_of_cost(solver):
    on_a_line = Problem.from_points([0.31, 0.1, 0.93], [0.27, 0.5, 0.62, 1.0], gamma=5)
    for problem in (on_a_line, clouds(9, gamma=10), random(9, gamma=10)):
        assert certify(problem.densified(), solve(problem, solver, threads=1)).meets()


def test_leaves_forbidden_pairs_empty_or_says_it_cannot(solver):
    problem = Problem([1, 2, 1], [2, 1], [[np.inf, 1], [0.5, 2], [np.inf, np.inf]], gamma=4)
    try:
        plan = solve(problem, solver).plan.toarray()
    except Unsupported:
        assert solver.startswith(("pot-", "celer"))
    else:
        assert np.allclose(plan, [[0, 0.875], [1.9375, 0], [0, 0]], atol=1e-3)


@pytest.mark.parametrize("name", ["cplex-primal", "cplex-dual"])
def test_cplex_solves_up_to_its_cap_and_explains_past_it(name):
    pytest.importorskip("cplex")
    assert brackets(certify(gaussian(25), solve(gaussian(25), name)), GAUSSIAN[25, 1000])
    assert certify(gaussian(30), solve(gaussian(30), name)).meets()
    if cplex.is_capped():
        with pytest.raises(Unavailable, match="Community Edition"):
            solve(gaussian(32), name)


def test_mosek_accepts_every_parameter():
    package = pytest.importorskip("mosek")
    from cvxpy.reductions.solvers.conic_solvers.mosek_conif import MOSEK

    with package.Task() as task:
        MOSEK.handle_options(task, False, mosek.options(Request("dual", 1e-11, 7.0, 3)))
        assert task.getdouparam(package.dparam.intpnt_co_tol_rel_gap) == 1e-11
        assert task.getdouparam(package.dparam.optimizer_max_time) == 7
        assert task.getintparam(package.iparam.num_threads) == 3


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
