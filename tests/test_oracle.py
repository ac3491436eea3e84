import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from problems import Problem
from solvers import Settings
from solvers.kernels import oracle


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock"])
@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(1, 300), st.integers(1, 300)),
    axes=st.sampled_from([1, 2, 3, 12]),
    stored=st.booleans(),
    reach=st.sampled_from([0.0, np.inf]),
)
def test_pruning_and_threads_miss_nothing(metric, seed, shape, axes, stored, reach):
    rng = np.random.default_rng(seed)
    x, y = (rng.normal(size=(size, axes)) for size in shape)
    problem = Problem.from_points(x, y, gamma=1, metric=metric)
    f, g = x[:, 0] + rng.normal(0, 0.1, len(x)), np.where(rng.random(len(y)) < 0.01, -np.inf, -y[:, 0])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(oracle, "THREADED_FROM", 0)
        cost = (problem.densified() if stored else problem).cost
        found = oracle.TileOracle(cost, Settings(threads=3)).search(f, g, 3, reach)

    slack = problem.cost.dense() - f[:, None] - g
    assert np.allclose(found.violation, np.maximum(0, -slack.min(axis=0)), rtol=0, atol=1e-12)
    violated = np.flatnonzero(found.violation)
    assert np.allclose(slack[found.by_column.rows[violated], violated], -found.violation[violated])
    best = np.sort(slack, axis=1)[:, :3]
    listed = found.by_row.select(found.by_row.columns >= 0)
    assert np.allclose(np.sort(slack[listed.rows, listed.columns]), np.sort(best[best < reach]), rtol=0, atol=1e-12)
    assert np.allclose(listed.costs, problem.cost.at(listed.rows, listed.columns))
