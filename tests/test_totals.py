"""Totals are made to agree only where rounding can explain the difference, and readers keep what is stored."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from problems import Problem
from solvers import solve

TYPES = {
    "float16": lambda masses: masses.astype(np.float16),
    "float32": lambda masses: masses.astype(np.float32),
    "float32, cast back": lambda masses: masses.astype(np.float32).astype(float),
    "seven digits": lambda masses: [float(f"{mass:.7g}") for mass in masses],
    "list of float16": lambda masses: list(masses.astype(np.float16)),
    "series": lambda masses: pd.Series(masses.astype(np.float16)),
    "arrow": lambda masses: pd.Series(masses.astype(np.float16), dtype="halffloat[pyarrow]"),
    "frame": lambda masses: pd.DataFrame({"mass": masses.astype(np.float16)}),
    "huge": lambda masses: masses,
}


def histograms(seed, n=40, m=30):
    rng = np.random.default_rng(seed)
    return rng.dirichlet(np.ones(n)), rng.dirichlet(np.ones(m)), rng.random((n, m))


@pytest.mark.parametrize("regularizer", ["exact", "capacity,exact", "exact,capacity"])
@pytest.mark.parametrize("kind", TYPES)
def test_rounding_is_evened_out_and_no_more(kind, regularizer):
    for seed in range(5):
        a, b, cost = histograms(seed)
        unit = 1e22 if kind == "huge" else 1.0  # every such float is whole
        given = TYPES[kind](unit * a), TYPES[kind](unit * b)
        problem = Problem(*given, cost, regularizer=regularizer)
        assert solve(problem).objective == pytest.approx(
            unit * solve(Problem(a, b, cost, None, "exact")).objective, 0.01
        )
        for side, masses in zip(problem.sides, given, strict=True):
            assert side.name != "capacity" or np.array_equal(side.mass, np.ravel(masses))
        again = Problem(problem.a, problem.b, cost, regularizer=regularizer)
        assert np.array_equal(np.r_[again.a, again.b], np.r_[problem.a, problem.b])
    with pytest.raises(ValueError, match="equal totals"):
        Problem(given[0], TYPES[kind](1.01 * unit * b), cost, regularizer="exact")


@pytest.mark.parametrize("name", ["float16", "bfloat16", "float32"])
def test_a_softmax_in_torch(name):
    torch = pytest.importorskip("torch")
    rng = np.random.default_rng(0)
    x, y = rng.random((2, 30_000, 1))
    a, b = (torch.tensor(rng.normal(size=30_000)).to(getattr(torch, name)).softmax(0) for _ in "ab")
    for points in ((x, y), (pd.DataFrame(x), pd.DataFrame(y))):
        problem = Problem.from_points(*points, a, b, regularizer="exact")
        assert problem.a.sum() == pytest.approx(problem.b.sum(), rel=1e-14)


def test_half_precision_in_a_column_or_a_file(cli):
    a, b, cost = histograms(0)
    x, y = (pd.DataFrame({"x": np.arange(len(each)) / 7, "weight": each.astype(np.float16)}) for each in (a, b))
    with pytest.warns(UserWarning, match="were taken from"):
        Problem.from_points(x, y, regularizer="exact")
    for name, array in {"a": x.weight, "b": y.weight, "cost": cost}.items():
        np.save(name, array)
    assert cli("solve --cost cost.npy --a a.npy --b b.npy --regularizer exact").code == 0


@pytest.mark.parametrize("regularizer", ["exact", "capacity,exact"])
@pytest.mark.parametrize(
    ("large", "kind"), [(10**6, int), (1e6, float), (1e6, np.float32), (1e15, float), (500, np.float16)]
)
def test_whole_numbers_are_exact(large, kind, regularizer):
    with pytest.raises(ValueError, match="a sums to"):
        Problem(np.array([large, large], kind), np.array([large, large + 1], kind), np.eye(2), None, regularizer)


def test_a_huge_total_hides_no_unit():
    with pytest.raises(ValueError, match="differ by 1"):
        Problem([1e17, 5], [1e17, 6], np.eye(2), regularizer="exact")
    with pytest.raises(ValueError, match="row 1 has a mass of 6"):
        Problem([1e15, 6], [1e15 + 1, 5], [[0, 1], [np.inf, 1]], regularizer="exact")


def test_whole_masses_stay_whole_beside_fractions():
    problem = Problem([0.3333333] * 3, [1], np.ones((3, 1)), regularizer="exact")
    assert (problem.b[0], problem.a.sum()) == (1, pytest.approx(1, rel=1e-15))


def test_capacities_are_kept_block_by_block():
    problem = Problem([0.3333333, 5.5], [1 / 3, 1.5], np.where(np.eye(2), 1, np.inf), regularizer="capacity,exact")
    assert solve(problem).plan.diagonal() == pytest.approx([0.3333333, 1.5], rel=1e-14)


@pytest.mark.parametrize("form", ["coo", "csr", "csc", "lil", "dok"])
def test_a_stored_zero_is_free(form):
    listed = sparse.coo_array(([0.0, 1.0, 1.0, 0.0], ([0, 0, 1, 1], [0, 1, 0, 1]))).asformat(form)
    assert solve(Problem.from_sparse(listed, regularizer="exact")).objective == 0


@pytest.mark.parametrize("shape", [(4, 4), (3, 6), (6, 3)])
def test_a_diagonal_of_zeros_is_free(shape):
    cost = Problem.from_sparse(sparse.diags_array([2.0, 0.0, 1.0], offsets=[-1, 0, 1], shape=shape), gamma=1).cost
    i, j = np.indices(shape)
    assert np.array_equal(cost.dense(), np.select([j == i - 1, j == i, j == i + 1], [2, 0, 1], np.inf))


def test_zeros_that_may_be_padding_are_warned_of():
    with pytest.warns(UserWarning, match="taken for free pairs"):
        Problem.from_sparse(sparse.dia_array(np.diag([1.0, 0.0, 1.0])), gamma=1)


def test_a_file_of_whole_costs_does_not_add_up_repeats(cli):
    sparse.save_npz("cost.npz", sparse.coo_array(([2, 3], ([0, 0], [0, 0]))))
    assert "more than once" in cli("solve --cost cost.npz --regularizer exact").err


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    ("a", "b", "cost"),
    [
        ([1.0], [1 - 1e-10, 1e-10], [[1, np.inf]]),
        ([1 - 1e-10, 1e-10], [1 - 3e-10, 3e-10], [[1, np.inf], [np.inf, 1]]),
    ],
)
def test_scaling_the_totals_hides_no_small_node_that_cannot_be_served(a, b, cost, turned):
    with pytest.raises(ValueError, match="no feasible plan"):
        Problem(*((b, a, np.transpose(cost)) if turned else (a, b, cost)), regularizer="exact")
