"""The passes in windows that a large problem gets, on problems that are small enough to check by their matrix."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from benchmarks.families import DATA, drawn
from problems import certify, clouds, images
from solvers import solve
from solvers.forest import tuning
from solvers.kernels.edges import Edges
from solvers.kernels.graphs import without_cycles


@pytest.fixture
def small_windows(monkeypatch):
    monkeypatch.setattr(tuning, "WINDOWS_FROM", 1000)
    monkeypatch.setattr(tuning, "FIRST_WINDOW", 50)


@pytest.mark.parametrize("regularizer", ["exact", "quadratic", "kl"])
@pytest.mark.parametrize("make", [images, clouds])
def test_any_number_of_threads_gives_the_very_same_answer(small_windows, make, regularizer):
    problem = make(2500, 1e9, regularizer=regularizer)
    alone, together = (solve(problem, threads=threads) for threads in (1, 3))
    assert "windows" in alone.metrics["route"]
    assert alone.metrics == together.metrics
    assert certify(problem.densified(), alone).meets(gap_tol=1e-9)
    assert (alone.plan != together.plan).nnz == 0
    assert np.array_equal(alone.f, together.f)


@pytest.mark.parametrize("regularizer", ["exact", "kl"])
@pytest.mark.parametrize("data", DATA)
def test_data_as_it_comes(small_windows, data, regularizer):
    problem = drawn(data, "points", regularizer, 0)
    solution = solve(problem)
    is_passed_over = data in ("duplicates", "ties") or (regularizer == "kl" and data in ("heavy tails", "wide masses"))
    assert ("windows" in solution.metrics["route"]) != is_passed_over  # they need a start with the right marginals
    assert certify(problem.densified(), solution).meets(gap_tol=1e-9)


@given(seed=st.integers(0, 10**6), n=st.integers(1, 12), m=st.integers(1, 12), share=st.floats(0.1, 1))
def test_cancelling_cycles_keeps_the_marginals(seed, n, m, share):
    rng = np.random.default_rng(seed)
    rows, columns = np.array(np.nonzero(rng.random((n, m)) < share), np.int32, order="C")
    plan = Edges(rows, columns, np.zeros(len(rows)), rng.integers(4, size=len(rows)).astype(float))
    marginals = np.concatenate(plan.marginals((n, m)))
    forest = without_cycles(plan, n, m)
    assert np.array_equal(np.concatenate(forest.marginals((n, m))), marginals)
    assert (forest.flows >= 0).all()
    graph = sparse.coo_array((np.ones(len(forest.rows)), (forest.rows, n + forest.columns)), (n + m, n + m))
    assert connected_components(graph, directed=False)[0] == n + m - len(forest.rows)
