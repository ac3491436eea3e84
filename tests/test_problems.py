import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist

from problems import Problem, clouds, gaussian, random
from problems.costs import METRICS

GOOD = {"a": [1, 2], "b": [1, 2, 3], "cost": np.ones((2, 3)), "gamma": 1}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"a": [1, np.nan]}, r"a\[1\] is NaN"),
        ({"b": [1, np.inf, 1]}, "finite"),
        ({"b": [1, -2, 3]}, r"b\[1\] is -2.*negative"),
        ({"a": []}, "empty"),
        ({"a": [[1, 2], [3, 4]]}, "vector"),
        ({"a": ["x", "y"]}, "real numbers"),
        ({"a": [1j, 2]}, "real numbers"),
        ({"cost": np.ones((3, 2))}, "mismatched shapes"),
        ({"cost": [[1, 2, 3], [4]]}, "rectangular"),
        ({"cost": [[1, 2, 3], [4, np.nan, 6]]}, r"cost\[1, 1\] is NaN"),
        ({"cost": [[1, 2, 3], [4, -np.inf, 6]]}, "-inf"),
        ({"cost": sparse.eye_array(2, 3)}, "from_sparse"),
        ({"cost": np.ma.masked_equal(np.eye(2, 3), 0)}, "masked"),
        *(({"gamma": gamma}, "gamma must be a positive") for gamma in (0, -1, np.nan, np.inf, None, "big")),
        ({"regularizer": "cubic"}, "unknown regularizer 'cubic'"),
        ({"regularizer": ["entropy"] * 3}, "pair"),
        ({"regularizer": "entropy", "cost": -np.ones((2, 3))}, "negative costs"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        Problem(**{**GOOD, **change})


@pytest.mark.parametrize(
    ("x", "y", "metric", "cause"),
    [
        (np.ones((2, 2)), np.ones((2, 3)), "euclidean", "2 coordinates"),
        ([[0, np.nan]], [[0, 1]], "euclidean", "NaN"),
        ([], [1], "euclidean", "empty"),
        ([[1, 1]], [[0, 0]], "cosine", "origin"),
        ([1], [1], "taxi", "unknown metric"),
    ],
)
def test_bad_points_name_their_cause(x, y, metric, cause):
    with pytest.raises(ValueError, match=cause):
        Problem.from_points(x, y, gamma=1, metric=metric)


@pytest.mark.parametrize("metric", [metric for metric in METRICS if metric != "haversine"])
@given(
    seed=st.integers(0, 10**6), n=st.integers(1, 40), m=st.integers(1, 40), axes=st.integers(1, 3), ties=st.booleans()
)
def test_every_shortcut_of_a_cost_agrees_with_brute_force(metric, seed, n, m, axes, ties):
    rng = np.random.default_rng(seed)
    x, y = (rng.integers(1, 5, (size, axes)) if ties else rng.normal(size=(size, axes)) for size in (n, m))
    f, g = (np.where(rng.random(size) < 0.2, -np.inf, rng.normal(size=size).round(1)) for size in (n, m))
    problem, matrix = Problem.from_points(x, y, gamma=1, metric=metric), cdist(x, y, metric)
    rows, columns = rng.integers(0, [[n], [m]], (2, 9))
    for cost in (problem.cost, problem.densified().cost):
        assert np.allclose(cost.dense(), matrix, rtol=0, atol=1e-12)
        assert np.allclose(cost.at(rows, columns), matrix[rows, columns], rtol=0, atol=1e-12)
        assert np.allclose(cost.row_minima(g), (matrix - g).min(axis=1), rtol=0, atol=1e-12)
        assert np.allclose(cost.column_minima(f), (matrix - f[:, None]).min(axis=0), rtol=0, atol=1e-12)


def test_entropy_raises_zero_costs_and_says_so():
    cost = 1 - np.eye(2)
    with pytest.warns(UserWarning, match="floor of 1e-12"):
        problem = Problem([1, 1], [1, 1], cost, 1, "entropy")
    assert problem.cost.dense().min() == 1e-12
    assert cost.min() == 0


@pytest.mark.parametrize("make", [random, clouds])
def test_generators_follow_their_seed(make):
    first, again, other = (make(7, seed=seed).cost.dense() for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_problem_survives_pickling():
    problem = pickle.loads(pickle.dumps(gaussian(5, regularizer="entropy,quadratic")))
    assert (problem.regularizer, problem.cost.form) == ("entropy,quadratic", "line")


def test_long_rows_are_judged_exactly_and_leave_numpy_as_it_was():
    problem, size = random(600), np.getbufsize()
    f = np.random.default_rng(0).random(600)
    assert np.array_equal(problem.cost.column_minima(f), (problem.cost.dense() - f[:, None]).min(axis=0))
    assert np.getbufsize() == size
