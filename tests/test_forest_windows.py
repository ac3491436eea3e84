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
from solvers.forest.rounds import windows
from solvers.kernels.edges import Edges
from solvers.kernels.graphs import without_cycles


@pytest.fixture
def passes(monkeypatch):
    """Small problems get windows too. It lists the passes made."""
    made = []
    monkeypatch.setattr(tuning, "WINDOWS_FROM", 1000)
    monkeypatch.setattr(tuning, "FIRST_WINDOW", 50)
    monkeypatch.setattr(windows, "without_cycles", lambda *given: made.append(given) or without_cycles(*given))
    return made


@pytest.mark.parametrize("regularizer", ["exact", "quadratic", "kl"])
@pytest.mark.parametrize("make", [images, clouds])
def test_any_number_of_threads_gives_the_very_same_answer(passes, make, regularizer):
    problem = make(2500, 1e9, regularizer=regularizer)
    alone, together = (solve(problem, threads=threads) for threads in (1, 3))
    assert len(passes) == 2 * 3
    assert certify(problem.densified(), alone).meets(gap_tol=1e-9)
    assert (alone.plan != together.plan).nnz == 0
    assert np.array_equal(alone.f, together.f)


@pytest.mark.parametrize("regularizer", ["exact", "kl"])
@pytest.mark.parametrize("data", DATA)
def test_data_as_it_comes(passes, data, regularizer):
    problem = drawn(data, "points", regularizer, 0)
    assert certify(problem.densified(), solve(problem)).meets(gap_tol=1e-9)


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
