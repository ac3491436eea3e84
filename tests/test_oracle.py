import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from problems import Problem
from problems.costs import StoredCost
from solvers import Settings
from solvers.kernels.points import spatial_order
from solvers.oracles import oracle, oracle_for


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock"])
@settings(max_examples=80)
@given(
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(1, 300), st.integers(1, 1200)),
    axes=st.sampled_from([1, 2, 3, 12]),
    stored=st.booleans(),
    reach=st.sampled_from([0.0, np.inf]),
    count=st.sampled_from([1, 3, 16]),
    origin=st.sampled_from([0, 1e6]),
)
def test_pruning_and_threads_miss_nothing(metric, seed, shape, axes, stored, reach, count, origin):
    rng = np.random.default_rng(seed)
    x, y = (rng.normal(size=(size, axes)) for size in shape)
    problem = Problem.from_points(x + origin, y + origin, gamma=1, metric=metric)
    f, g = x[:, 0] + rng.normal(0, 0.1, len(x)), np.where(rng.random(len(y)) < 0.01, -np.inf, -y[:, 0])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(oracle, "THREADED_FROM", 0)
        cost = (problem.densified() if stored else problem).cost
        found = oracle_for(cost, Settings(threads=3)).search(f, g, count, reach)

    slack = problem.cost.dense() - f[:, None] - g
    assert np.allclose(found.violation, np.maximum(0, -slack.min(axis=0)), rtol=0, atol=1e-12)
    violated = np.flatnonzero(found.violation)
    assert np.allclose(slack[found.by_column.rows[violated], violated], -found.violation[violated])
    best = np.sort(slack, axis=1)[:, :count]
    listed = found.by_row.select(found.by_row.columns >= 0)
    assert np.allclose(np.sort(slack[listed.rows, listed.columns]), np.sort(best[best < reach]), rtol=0, atol=1e-12)
    assert np.allclose(listed.costs, problem.cost.at(listed.rows, listed.columns))


@settings(max_examples=200)
@given(
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(1, 60), st.integers(1, 200)),
    drift=st.sampled_from([0, 0.01, 0.1, 1]),
    missing=st.sampled_from([0, 0.02, 0.9]),
    ties=st.booleans(),
)
def test_what_a_matrix_remembers_hides_no_violation(seed, shape, drift, missing, ties):
    rng = np.random.default_rng(seed)

    def with_holes(values, hole):
        return np.where(rng.random(values.shape) < missing, hole, values)

    matrix = with_holes(rng.random(shape).round(1 if ties else 15), np.inf)
    f, g = (0.05 * rng.random(size) for size in shape)
    searched = oracle_for(StoredCost(matrix), Settings())
    searched.search(with_holes(f, -np.inf), with_holes(g, -np.inf), 16, np.inf)
    f, g = (with_holes(each + drift * rng.normal(size=len(each)), -np.inf) for each in (f, g))
    violation = np.maximum(0, -(matrix - g - f[:, None]).min(axis=0))
    assert np.array_equal(searched.search(f, g, 1).violation, violation)


def test_spatial_order_cuts_a_grid_into_squares():
    grid = np.random.default_rng(0).permutation(np.indices((16, 16)).reshape(2, -1).T.astype(float))
    ordered = grid[spatial_order(grid)]
    for side in (2, 4, 8):
        assert (np.ptp(ordered.reshape(-1, side * side, 2), axis=1) == side - 1).all()
