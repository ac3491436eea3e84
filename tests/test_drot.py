"""The calls of `drot` on NumPy's arrays, against POT, SciPy and `solve`."""

import re
import runpy
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from truth import ALL_NAMES

import drot
from benchmarks.stress.draws import MASSES
from drot import fixed_mass, solving
from problems import Problem
from problems.costs import METRICS, point_cost
from solvers import NotSolved, Unavailable, solve

pytestmark = pytest.mark.filterwarnings("ignore:no mass moves")
seeds, sizes = st.integers(0, 10**6), st.integers(1, 40)


def drawn(count, n, m, seed=0):
    rng = np.random.default_rng(seed)
    return rng.dirichlet(np.ones(n), count), rng.dirichlet(np.ones(m), count), rng.random((count, n, m))


@pytest.fixture
def only_stacks(monkeypatch):
    monkeypatch.setattr(solving, "solve", None)


@given(seed=seeds, n=sizes, m=sizes, kind=st.sampled_from(list(MASSES)), highest=st.sampled_from([2, 10**6]))
def test_a_stack_matches_pot_and_ships_each_mass_to_its_own_precision(seed, n, m, kind, highest):
    rng = np.random.default_rng(seed)
    a, b = (np.array([MASSES[kind](rng, size) + (np.arange(size) == 0) * 1e-3 for _ in range(3)]) for size in (n, m))
    a, b = (own / own.sum(axis=1, keepdims=True) for own in (a, b))
    costs = rng.integers(highest, size=(3, n, m)) / highest
    expected = [ot.emd2(*own) for own in zip(a, b, costs, strict=True)]
    assert drot.emd2(a, b, costs) == pytest.approx(expected, rel=1e-9, abs=1e-13)
    plans = drot.emd(a, b, costs)
    assert (plans * costs).sum(axis=(1, 2)) == pytest.approx(expected, rel=1e-9, abs=1e-13)
    np.testing.assert_allclose(plans.sum(axis=2), a, rtol=1e-12)
    np.testing.assert_allclose(plans.sum(axis=1), b, rtol=1e-12)


@given(seed=seeds, n=sizes, m=sizes, highest=st.sampled_from([3, 10**6]), maximize=st.booleans())
def test_matchings_match_scipy(seed, n, m, highest, maximize):
    rng = np.random.default_rng(seed)
    costs = rng.integers(-1, highest, size=(2, n, m)) * 1.0
    costs[(rng.random(costs.shape) < 0.2) & ~np.eye(n, m, dtype=bool)] = -np.inf if maximize else np.inf
    for cost, rows, columns in zip(costs, *drot.linear_sum_assignment(costs, maximize), strict=True):
        assert cost[rows, columns].sum() == cost[linear_sum_assignment(cost, maximize)].sum()
        assert (np.diff(rows) > 0).all()
        assert len(set(columns)) == min(n, m)


@pytest.mark.parametrize("shape", [(400, 400), (500, 300), (3, 40_000)])
def test_large_matchings_are_scipys_own(shape):
    cost = np.random.default_rng(0).random(shape)
    np.testing.assert_array_equal(drot.linear_sum_assignment(cost), linear_sum_assignment(cost))


def test_ordinary_input_never_leaves_the_compiled_loop(only_stacks):
    a, b, costs = drawn(300, 20, 30)
    a[:, ::2] = 0
    assert drot.emd2(a / a.sum(axis=1, keepdims=True), b, costs).min() > 0
    assert drot.emd2(*(own.astype(np.float32) for own in drawn(300, 20, 30))).min() > 0
    assert drot.emd2(None, None, costs).min() > 0
    assert drot.emd2(b, 1.5 * b, costs[0, :1].T * costs[0, 1], regularizer="exact,capacity").min() > 0
    assert drot.linear_sum_assignment(costs)[0].shape == (300, 20)
    assert drot.linear_sum_assignment(costs.transpose(0, 2, 1))[0].shape == (300, 20)


def test_leading_axes_broadcast_and_threads_change_nothing():
    a, b, costs = drawn(60, 15, 15)
    expected = [[ot.emd2(first, second, costs[0]) for second in b] for first in a]
    alone, together = (drot.emd2(a[:, None], b[None], costs[0], threads=threads) for threads in (1, 3))
    np.testing.assert_allclose(alone, expected, rtol=1e-12)
    np.testing.assert_array_equal(alone, together)
    np.testing.assert_array_equal(drot.emd2(a[:, None], b, np.broadcast_to(costs[0], (60, 60, 15, 15))), alone)
    assert drot.emd(a[:2, None], b[:3], costs[:3]).shape == (2, 3, 15, 15)
    assert drot.emd2(a[:0], b[0], costs[0]).shape == (0,)


def test_lists_hold_problems_of_different_sizes():
    a, b, costs = zip(*([own[0] for own in drawn(1, n, m)] for n, m in ((3, 5), (400, 300), (1, 1))), strict=True)
    expected = list(map(ot.emd2, a, b, costs))
    assert drot.emd2(a, b, costs) == pytest.approx(expected)
    assert [plan.shape for plan in drot.emd(None, b, costs)] == [cost.shape for cost in costs]
    matched = drot.linear_sum_assignment([costs[0], np.zeros((300, 0)), np.zeros((0, 0))])
    assert [(len(rows), rows.dtype.kind) for rows, _ in matched] == [(3, "i"), (0, "i"), (0, "i")]
    assert drot.linear_sum_assignment(np.zeros((4, 300, 0)))[1].shape == (4, 0)


@pytest.mark.parametrize("regularizer", [*ALL_NAMES, "exact,kl", ("capacity", "exact")])
def test_every_regularizer_gives_what_solve_does(regularizer):
    a, b, costs = drawn(3, 6, 9)
    expected = [solve(Problem(*own, 2.0, regularizer)) for own in zip(a, b, costs, strict=True)]
    options = {"regularizer": regularizer, "gamma": 2.0}
    assert drot.emd2(a, b, costs, **options) == pytest.approx([own.objective for own in expected])
    np.testing.assert_allclose(drot.emd(a, b, costs, **options), [own.plan.toarray() for own in expected], atol=1e-12)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("n", [7, 400])
def test_points_give_what_their_matrix_does(metric, n):
    x, y = np.random.default_rng(0).uniform(-50, 50, (2, 2, n, 2))
    expected = [ot.emd2([], [], point_cost(own, y[0, 1:], metric).dense()) for own in x]
    assert drot.wasserstein(x, y[0, 1:], metric=metric) == pytest.approx(expected)


@pytest.mark.parametrize("most_stored", [0, 10**6], ids=["by a price", "with a border"])
@pytest.mark.parametrize("mass", [0, 0.01, 0.6, 1.0])
def test_a_fixed_mass_matches_pot(monkeypatch, mass, most_stored):
    monkeypatch.setattr(fixed_mass, "MOST_STORED", most_stored)
    rng = np.random.default_rng(0)
    x, y, a, b = rng.random((30, 2)), rng.random((40, 2)), np.full(30, 1 / 30), 1.3 * rng.dirichlet(np.ones(40))
    cost = ot.dist(x, y)
    expected = ot.partial.partial_wasserstein2(a, b, cost, min(mass, a.sum()))
    assert drot.wasserstein(x, y, a, b, mass=mass) == pytest.approx(expected, rel=1e-8)
    assert drot.emd2(a, b, cost - 5, mass=mass) == pytest.approx(expected - 5 * mass, rel=1e-8)
    assert drot.emd(a, b, cost, mass=mass).sum() == pytest.approx(mass)


@pytest.mark.parametrize("kind", [np.float16, np.float32, np.float64])
def test_the_type_is_kept(kind):
    arrays = [own.astype(kind) for own in drawn(2, 9, 9)]
    assert drot.emd2(*arrays).dtype == drot.emd(*arrays).dtype == drot.emd2(None, None, arrays[2][0]).dtype == kind
    assert drot.emd2([1, 2], [2, 1], np.array([[1, 0], [0, 3]]) + 1) == 3.0


def spoilt(which, value):
    arrays = [own.reshape(2, 3, *own.shape[1:]) for own in drawn(6, 4, 4)]
    arrays[which][1, 2, 3] = value
    return arrays


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: drot.emd2(*spoilt(0, -0.1)), r"^problem \[1, 2\]: a\[3\] is -0.1"),
        (lambda: drot.emd2(*spoilt(1, 5.0)), r"^problem \[1, 2\]: exact transport needs equal totals"),
        (lambda: drot.emd(*spoilt(2, np.nan)), r"^problem \[1, 2\]: cost\[3, 0\] is NaN"),
        (lambda: drot.emd2(*spoilt(2, np.inf)), r"^problem \[1, 2\]: .*no feasible plan"),
        (lambda: drot.emd2(*spoilt(0, np.nan), mass=0.5), r"^problem \[1, 2\]: a\[3\] is NaN"),
        (lambda: drot.wasserstein(spoilt(2, np.inf)[2], np.eye(4)), r"^problem \[1, 2\]: x\[3, 0\] is inf"),
        (lambda: drot.linear_sum_assignment([np.eye(2), [[np.nan]]]), r"^problem \[1\]: cost\[0, 0\] is NaN"),
        (lambda: drot.emd2([1], [1], [[np.nan]]), r"^cost\[0, 0\] is NaN"),
        (lambda: drot.emd2([1e6, 1e6], [1e6, 1e6 + 1], np.eye(2) + 1), "whole numbers"),
        (lambda: drot.emd2([1], [1], np.eye(2)), "the cost is 2 × 2, but a has 1"),
        (lambda: drot.emd2(np.eye(2), None, np.ones((3, 2, 2))), "do not broadcast"),
        (lambda: drot.emd2([np.ones(2)], None, 2 * [np.eye(2)]), "equally many"),
        (lambda: drot.emd2(None, None, np.ones(3)), "must be a matrix"),
        (lambda: drot.emd2(None, None, np.ones((3, 0))), "is empty"),
        (lambda: drot.emd2(None, None, np.eye(2), mass=2), "mass is 2"),
        (lambda: drot.emd2(None, None, np.eye(2), mass=-1), "mass must be"),
        (lambda: drot.emd2(None, None, np.eye(2), mass=0.5, regularizer="kl"), "capacities"),
        (lambda: drot.emd2(None, None, np.eye(2), regularizer="kl"), "gamma"),
        (lambda: drot.emd2(None, None, np.eye(2), threads=0), "threads"),
        (lambda: drot.wasserstein(np.eye(2), np.eye(2), metric="taxi"), "unknown metric"),
    ],
)
def test_bad_input_is_named_with_its_place(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_an_answer_that_is_not_certified_is_named_too():
    with pytest.raises(NotSolved, match=r"^problem \[1\]: forest did not solve"):
        drot.emd2([[1.0], [1e4]], [0.0], [[1.0]], regularizer="entropy,exact", gamma=1.0)


def total_of(seed):
    return drot.emd2(*drawn(400, 20, 20, seed), threads=2).sum()


def test_it_works_from_threads_and_forked_workers():
    expected = list(map(total_of, range(4)))
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(total_of, range(4))) == expected
    script = "from multiprocessing import Pool; from test_drot import total_of; total_of(0); "
    script += "print(Pool(2).map(total_of, range(4)))"
    printed = subprocess.check_output([sys.executable, "-c", f"import sys; sys.path = {sys.path}; {script}"], text=True)
    assert printed.strip() == str(expected)


ONLY_FOUR_PACKAGES = """
import sys
from importlib.metadata import packages_distributions

allowed = {"numpy", "scipy", "numba", "llvmlite", "threadpoolctl", "drot-harness"}
for name, distributions in packages_distributions().items():
    if not allowed & set(distributions):
        sys.modules.setdefault(name, None)
import drot
print(drot.emd2(None, None, [[1, 2], [2, 1]]), drot.wasserstein([0], [2], regularizer="tv", gamma=1))
"""


def test_it_needs_only_four_packages():
    assert subprocess.check_output([sys.executable, "-c", ONLY_FOUR_PACKAGES], text=True).split() == ["1.0", "2.0"]


def test_pot_goes_through_forest_only_within_the_block(monkeypatch):
    def distances():
        plan, log = ot.emd(a, b, cost, log=True)
        partial = ot.partial.partial_wasserstein2(a, b, cost, 0.5)
        return [*plan.ravel(), *log["u"], *log["v"], log["cost"], ot.solve(cost, a, b).value, partial]

    a, b, cost = (own[0] for own in drawn(1, 12, 17))
    original, expected, calls = ot.lp._network_simplex.emd_c, distances(), []
    monkeypatch.setattr(solving, "method_for", lambda *given: calls.append(given))
    with pytest.raises(ZeroDivisionError), drot.inside_pot():
        with drot.inside_pot():
            calls.clear()
        assert distances() == pytest.approx(expected, abs=1e-12)
        assert len(calls) == 3
        with pytest.warns(UserWarning, match="numItermax"):
            ot.emd(a, b, cost, numItermax=1)
        raise ZeroDivisionError
    assert ot.lp._network_simplex.emd_c is original


def test_inside_pot_each_pair_in_use_is_tight_as_pot_promises():
    a, b = ot.datasets.make_1D_gauss(200, 60, 4), ot.datasets.make_1D_gauss(300, 150, 8)
    cost = ot.dist(np.arange(200.0)[:, None], np.arange(300.0)[:, None])
    with drot.inside_pot():
        plan, log = ot.emd(a, b, cost, log=True)
    assert np.abs(cost - log["u"][:, None] - log["v"])[plan > 0].max() < 1e-8
    np.testing.assert_allclose(plan.sum(axis=1), a, rtol=0, atol=1e-13)


@pytest.mark.parametrize("change", ["gone", "other arguments", "other results", "not called"])
def test_a_changed_pot_is_refused(monkeypatch, change):
    module = ot.lp._network_simplex
    original = module.emd_c
    if change == "gone":
        monkeypatch.delattr(module, "emd_c")
    elif change == "other results":
        monkeypatch.setattr(module, "emd_c", lambda a, b, cost, *more: original(a, b, 2 * cost, *more))
    else:
        calls = change == "other arguments"
        monkeypatch.setattr(ot, "emd", lambda *given: calls and module.emd_c(*given, 100, 1))
    with pytest.raises(Unavailable, match="has changed its private function"), drot.inside_pot():
        pass


def printed_by(example, capsys):
    runpy.run_path(str(Path(__file__).parents[1] / "examples" / example))
    return [float(number) for number in re.findall(r"\d+\.\d+|\d+(?=%)", capsys.readouterr().out)]


def test_the_example_of_training_lowers_its_loss(capsys):
    pytest.importorskip("torch")
    first, *_, last = printed_by("training.py", capsys)
    assert last < first / 5


def test_the_example_of_neighbours_labels_most_digits(capsys):
    assert printed_by("nearest_digits.py", capsys)[0] > 80
