"""Many axes, a device of torch's, and starts from earlier answers, at sizes that a matrix can check."""

import numpy as np
import ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import drot
from benchmarks.families import bumps, clusters, normal_samples, nudged
from drot import recent
from problems import Problem, certify, clouds, images, random
from solvers import Settings, Unavailable, api, solve
from solvers.forest import tuning
from solvers.oracles import device, oracle_for

TORCHS_CPU = "cpu:0"
MANY_AXES = {
    "equal sides": lambda: normal_samples(0, 1500, 1500),
    "unequal sides": lambda: normal_samples(1, 1200, 1701),
    "clusters": lambda: clusters(2, 1500, 1500),
    "far clusters": lambda: clusters(3, 1500, 1301, apart=3000),
    "clusters with kl": lambda: clusters(4, 1500, 1301, "kl"),
}


@pytest.fixture(autouse=True)
def short_lists_for_small_problems(monkeypatch):
    monkeypatch.setattr(tuning, "SHORTLISTED_FROM", 1000)


@pytest.mark.parametrize("family", MANY_AXES)
def test_short_lists_leave_few_pivots_and_the_same_answer_on_any_threads(family):
    problem = MANY_AXES[family]()
    alone, together = (solve(problem, gap_tol=1e-9, threads=threads) for threads in (1, 3))
    assert "shortlists" in alone.metrics["route"]
    assert alone.metrics["pivots"] < 10 * sum(problem.shape)
    assert certify(problem.densified(), alone).meets(gap_tol=1e-9)
    assert (alone.plan != together.plan).nnz == 0


@pytest.fixture
def on_torch(monkeypatch):
    pytest.importorskip("torch")
    monkeypatch.setattr(api, "as_device", str)  # users have no need of this device
    monkeypatch.setattr(device, "BLOCK_ENTRIES", 1 << 18)
    monkeypatch.setattr(device, "GROUP", 8)


@pytest.mark.parametrize("family", MANY_AXES)
def test_the_passes_on_a_device_find_and_certify_the_same_optimum(on_torch, monkeypatch, family):
    problem, searches = MANY_AXES[family](), []
    expected, search = solve(problem), device.DeviceOracle.search
    monkeypatch.setattr(device.DeviceOracle, "search", lambda *given: searches.append(1) or search(*given))
    solution = solve(problem, gap_tol=1e-9, device=TORCHS_CPU)
    assert solution.objective == pytest.approx(expected.objective, rel=1e-12)
    assert searches
    assert "plain method" not in solution.metrics["route"]


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    metric=st.sampled_from(["sqeuclidean", "euclidean"]),
    apart=st.sampled_from([0, 1e4]),
    excess=st.sampled_from([0, 1e-9, 1e3]),
)
def test_a_device_finds_a_violation_however_small(on_torch, seed, metric, apart, excess):
    rng = np.random.default_rng(seed)
    x, y = (rng.normal(size=(n, 9)) + apart * rng.integers(2, size=(n, 1)) for n in rng.integers(1, 900, 2))
    cost = Problem.from_points(x, y, gamma=1, metric=metric).cost
    g = np.where(np.arange(len(y)) == 5, -np.inf, rng.normal(size=len(y)))
    tight = (cost.dense() - g).min(axis=1)
    f = tight - 1e-11 * np.abs(tight) - 1e-11 + excess * (1 + np.abs(tight)) * (np.arange(len(x)) % 7 == 0)
    by_row, by_column, violation = oracle_for(cost, Settings(device=TORCHS_CPU)).search(f, g, 4, np.inf)
    slack = cost.dense() - g - f[:, None]
    assert violation.any() == (slack.min() < 0)
    if not apart and excess < 1:  # where the screen passes few pairs, all of those are computed
        assert np.array_equal(violation > 0, slack.min(axis=0) < 0)
    violated = np.flatnonzero(violation)
    np.testing.assert_allclose(slack[by_column.rows[violated], violated], -violation[violated], rtol=1e-4)
    listed = by_row.select(by_row.columns >= 0)
    assert set(listed.rows) == set(range(len(x)))
    np.testing.assert_allclose(listed.costs, cost.at(listed.rows, listed.columns))


def test_a_gpu_that_is_not_there_is_named():
    with pytest.raises(Unavailable, match="cuda:99"):
        solve(MANY_AXES["equal sides"](), device="cuda:99")


NEAR = {
    "points": lambda regularizer: clouds(1600, 1e5, regularizer=regularizer, axes=2),
    "a matrix with a geometry": lambda regularizer: images(1600, 1e5, regularizer=regularizer).densified(),
    "a random matrix": lambda regularizer: random(700, 1e5, regularizer=regularizer),
}


@pytest.mark.parametrize("what", ["costs", "masses"])
@pytest.mark.parametrize("regularizer", ["exact", "quadratic", "kl"])
@pytest.mark.parametrize("family", NEAR)
def test_a_near_start_saves_pivots_and_an_unrelated_one_is_passed_over(family, regularizer, what):
    problem = NEAR[family](regularizer)
    problem = nudged(problem, "masses", 0.2, seed=1)
    changed, earlier = nudged(problem, what, 0.001), solve(problem)
    cold, warm = solve(changed), solve(changed, start=earlier)
    assert warm.objective == pytest.approx(cold.objective, rel=1e-9)
    assert warm.metrics["pivots"] < cold.metrics["pivots"] / 2
    unrelated = solve(random(len(problem.a), None, seed=9, regularizer="exact"))
    assert solve(changed, start=unrelated).metrics == cold.metrics


def test_a_near_start_saves_work_where_most_candidates_are_tight():
    problem = images(128**2, None, seed=31, regularizer="exact")
    changed = nudged(problem, "masses", 0.001)
    assert solve(changed, start=solve(problem)).metrics["work"] < solve(changed).metrics["work"]


@pytest.mark.parametrize("seed", [0, 3, 5])
def test_a_near_start_among_tiny_masses_is_no_stall(seed):
    problem = bumps(seed, 0.12)
    changed = nudged(problem, "masses", 0.002)
    assert solve(changed, start=solve(problem)).metrics["work"] < 3 * solve(changed).metrics["work"]


@pytest.mark.parametrize("what", ["costs", "masses"])
def test_with_many_axes_a_near_start_saves_passes(what):
    problem = MANY_AXES["unequal sides"]()
    changed = nudged(problem, what, 0.01)
    cold, warm = solve(changed), solve(changed, start=solve(problem))
    assert warm.objective == pytest.approx(cold.objective, rel=1e-9)
    assert warm.metrics["passes"] < cold.metrics["passes"] / 2


def test_pots_loops_and_training_get_warm_starts(monkeypatch):
    torch, routes = pytest.importorskip("torch"), []

    def spied(*given, **more):
        routes.append((solution := solve(*given, **more)).metrics["route"])
        return solution

    monkeypatch.setattr(recent, "solve", spied)
    x, y, z = np.random.default_rng(0).random((3, 500, 2))
    with drot.inside_pot():
        values = [ot.emd2([], [], ot.dist(x + 1e-4 * step, own)) for step in range(2) for own in (y, z)]
    assert values[2] == pytest.approx(ot.emd2([], [], ot.dist(x + 1e-4, y)))
    for step in range(2):
        drot.wasserstein(torch.tensor(x + 1e-4 * step, requires_grad=True), y[1:])
    assert ["earlier answer" in route for route in routes] == [False, False, True, True, False, True]
