"""Sparse costs, against the same problem as a matrix with inf for the missing pairs."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from truth import ALL_PAIRS, brackets

from problems import Problem, Solution, certify
from solvers import solve

pytestmark = pytest.mark.filterwarnings("ignore:the entropy regularizer", "ignore:no mass moves")


def listed_problem(seed, n, m, regularizer, gamma=3.0):
    """Its masses are the marginals of a plan, so that there is one even for `exact`."""
    rng = np.random.default_rng(seed)
    plan = sparse.random_array((n, m), density=min(1, 4 / min(n, m)), rng=rng).tocoo()
    cost = sparse.coo_array((rng.integers(0, 5, plan.nnz) / 4, plan.coords), shape=(n, m))
    a, b = ((1 + (name == "exponential")) * plan.sum(axis=axis) for name, axis in zip(regularizer, (1, 0), strict=True))
    return Problem.from_sparse(cost, a, b, gamma, regularizer)


@given(seed=st.integers(0, 10**6), n=st.integers(1, 60), m=st.integers(1, 60), regularizer=st.sampled_from(ALL_PAIRS))
def test_it_is_the_problem_with_the_other_pairs_forbidden(seed, n, m, regularizer):
    problem, rng = listed_problem(seed, n, m, regularizer), np.random.default_rng(seed)
    solution = solve(problem, gap_tol=1e-9)
    assert certify(problem.densified(), solution).meets(gap_tol=1e-9)
    wrong = Solution(rng.random((n, m)), rng.normal(size=n), rng.normal(size=m))
    listed, stored = (vars(certify(form, wrong)) for form in (problem, problem.densified()))
    if "exact" in regularizer:  # each form is repaired its own way
        listed, stored = (
            {name: own[name] for name in ("primal_objective", "infeasibility")} for own in (listed, stored)
        )
    assert listed == pytest.approx(stored)


@pytest.mark.parametrize("solver", ["project-forget", "project-forget-paper", "clarabel-primal", "piqp-dual", "lbfgsb"])
def test_other_solvers_take_it(solver):
    problem = listed_problem(0, 12, 15, ("quadratic", "quadratic"))
    assert brackets(solve(problem, solver).certificate, solve(problem).objective)


def test_a_stored_zero_is_free_and_a_missing_pair_forbidden():
    expected = [[0, np.inf], [np.inf, 2]]
    listed = sparse.coo_array(([0, 2, np.inf], ([0, 1, 1], [0, 1, 0])))
    gaps = pd.DataFrame([[0, np.nan], [np.nan, 2]])
    for cost in (
        listed,
        sparse.csc_matrix(listed),
        gaps,
        gaps.astype(pd.SparseDtype()),
        pd.DataFrame.sparse.from_spmatrix(listed),
    ):
        assert Problem.from_sparse(cost, gamma=1).cost.dense().tolist() == expected


@pytest.mark.parametrize("cost", [sparse.eye_array(2), pd.DataFrame(np.eye(2)).astype(pd.SparseDtype(float, 0))])
def test_the_refusal_names_the_way_in(cost):
    with pytest.raises(ValueError, match=r"Problem\.from_sparse"):
        Problem([1, 1], [1, 1], cost, 1)


@pytest.mark.parametrize(
    ("cost", "cause"),
    [
        (sparse.coo_array(([1.0, 2.0], ([0, 0], [1, 1]))), "0 → 1 more than once"),
        (sparse.coo_array(([np.nan], ([0], [1]))), "nan for the pair 0 → 1"),
        (sparse.coo_array((0, 3)), "empty"),
        (np.eye(2), "use Problem"),
    ],
)
def test_bad_input_names_its_cause(cost, cause):
    with pytest.raises(ValueError, match=cause):
        Problem.from_sparse(cost, gamma=1)


@pytest.mark.parametrize("solver", ["forest", "project-forget"])
def test_memory_follows_the_number_of_pairs(solver):
    solve(listed_problem(0, 40, 40, ("quadratic", "quadratic")), solver)
    tracemalloc.start()
    solve(listed_problem(0, 20_000, 20_000, ("quadratic", "quadratic"), gamma=0.1), solver)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6  # the matrix would take 3,200 MB


def test_a_tidy_matrix_is_copied_and_keeps_its_free_pairs():
    cost = sparse.csr_array(([0.0, 2.0, 3.0], [0, 1, 1], [0, 2, 3]), shape=(2, 2))
    problem = Problem.from_sparse(cost, np.array([2.0, 1.0]), np.array([1.0, 2.0]), regularizer="exact")
    cost.data[:] = 9.0
    assert problem.cost.at(np.array([0, 1, 1]), np.array([0, 0, 1])).tolist() == [0.0, np.inf, 3.0]
    assert solve(problem).objective == 5.0
