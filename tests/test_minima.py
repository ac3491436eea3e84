"""The judge's shortcuts against brute force, for right answers and wrong ones."""

from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from problems import Problem, Solution, certify, images
from problems.arrays import ascending
from problems.costs import boxes, points, products
from problems.hardware import Hardware, using
from solvers import solve

LAYOUTS = {
    "cloud": lambda rng, n, axes: rng.normal(size=(n, axes)),
    "grid": lambda rng, n, axes: rng.integers(0, 6, (n, axes)) / 3,
    "two far clusters": lambda rng, n, axes: rng.normal(size=(n, axes)) + 1e5 * rng.integers(0, 2, (n, 1)),
    "one place": lambda rng, n, axes: np.ones((n, axes)),
}
POTENTIALS = {
    "smooth": lambda rng, y: y[:, 0] - y[0, 0],
    "noise": lambda rng, y: rng.normal(size=len(y)),
    "zero": lambda rng, y: np.zeros(len(y)),
    "one dips": lambda rng, y: np.where(np.arange(len(y)) == 3, -1e30, rng.normal(size=len(y))),
    "some leap": lambda rng, y: rng.normal(size=len(y)) + 1e10 * (y[:, 0] > np.median(y[:, 0])),
    "one leaps": lambda rng, y: np.where(np.arange(len(y)) == 3, 3e9, 1e-3 * rng.normal(size=len(y))),
    "some absent": lambda rng, y: np.where(rng.random(len(y)) < 0.3, -np.inf, rng.normal(size=len(y))),
}
HARDWARE = [Hardware(), Hardware(threads=2), *[Hardware("cpu:0")] * bool(find_spec("torch"))]  # the last is torch's


@settings(max_examples=700)
@given(
    seed=st.integers(0, 10**6),
    layout=st.sampled_from(list(LAYOUTS)),
    potentials=st.sampled_from(list(POTENTIALS)),
    axes=st.sampled_from([1, 2, 3, 9, 40]),
    metric=st.sampled_from(["sqeuclidean", "euclidean", "cityblock"]),
    origin=st.sampled_from([0.0, 1e8]),
    floor=st.sampled_from([0.0, 0.0, 0.1]),
    bounded=st.booleans(),
    hardware=st.sampled_from(HARDWARE),
)
def test_shortcuts_match_brute_force(seed, layout, potentials, axes, metric, origin, floor, bounded, hardware):
    rng = np.random.default_rng(seed)
    x, y = (origin + LAYOUTS[layout](rng, size, axes) for size in rng.integers(5, 150, 2))
    g, known = POTENTIALS[potentials](rng, y), rng.normal(size=len(x)) if bounded else None
    costs = np.maximum(cdist(x, y, metric), floor)
    best = (costs - g).argmin(axis=1)
    least = costs[np.arange(len(x)), best]
    with pytest.MonkeyPatch.context() as patch, using(hardware):
        patch.setattr(points, "WORTH_IT", 0)
        patch.setattr(points, "NARROW", 0)
        patch.setattr(boxes, "LEAF", 4)
        patch.setattr(products, "ENTRIES", 1000)
        patch.setattr(products, "LEAST_HEIGHT", 16)
        cost = Problem.from_points(x, y, gamma=1, metric=metric).cost.floored(floor)
        found = cost.row_minima(g, known)
        limits = known if bounded else np.full(len(x), np.inf)
        chosen = cost.best_columns(g, limits)
    expected = np.minimum(least - g[best], known if bounded else np.inf)
    scale = 1 + least + np.abs(np.nan_to_num(g[best])) + (axes == 1) * costs.max() / 10  # on a line, rows share ties
    assert np.allclose(found, expected, rtol=0, atol=1e-13 * scale)
    reached = np.where(chosen >= 0, costs[np.arange(len(x)), chosen] - g[chosen], limits)
    assert np.allclose(reached, expected, rtol=0, atol=1e-13 * scale)


def test_one_violated_pair_in_a_large_image_is_found():
    problem = images(64 * 64, regularizer="exact")
    solution = solve(problem)
    f = solution.f + 1e-6 * (np.arange(64 * 64) == 1234)
    assert certify(problem, Solution(solution.plan, f, solution.g)).primal_feasibility == pytest.approx(1e-6 / 2000)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.floats(1, 1 + 1e-14), min_size=1))
def test_the_quick_order_is_an_order(values):
    order = ascending(np.array(values))
    assert sorted(order) == list(range(len(values)))
    assert [values[k] for k in order] == sorted(values)
