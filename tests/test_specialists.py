"""The solvers for linear problems, each on its own class, against a linear program that SciPy solves."""

import subprocess
import sys

import numpy as np
import pytest
from processes import case_of
from scipy import sparse
from scipy.optimize import linprog

from harness.cases.instance import Instance
from harness.cases.rules import Rules
from harness.measure.results import Result
from harness.measure.supervisor import measure
from harness.report.tables import series_of, time_table
from problems import Problem, images
from problems.costs import PointCost
from solvers import Settings, Unavailable, Unsupported, solve
from solvers.outside import integers
from solvers.registry import find_adapter
from solvers.warm_up import rehearsal_for

GENERAL = ["pot-emd", "sparse-ot", "lemon", "ortools"]
ASSIGNING = [*GENERAL, "scipy-assignment", "lapx"]
EVERY = [*ASSIGNING, "pot-lazy", "pot-1d"]
WITH_POTENTIALS = ["pot-emd", "sparse-ot", "lemon", "pot-lazy"]


def adapter_of(name):
    try:
        find_adapter(name).check_available()
    except Unavailable as reason:
        pytest.skip(str(reason))
    return find_adapter(name)


def optimum_of(problem):
    """Each allowed pair has a variable, and each node of a tv side one for its surplus and one for its shortfall."""
    cost, (n, m) = problem.cost.dense(), problem.shape
    i, j = np.nonzero(cost < np.inf)
    pairs = np.arange(len(i))
    sums = sparse.coo_array((np.ones(2 * len(i)), (np.r_[i, n + j], np.r_[pairs, pairs])), shape=(n + m, len(i)))
    soft = np.flatnonzero(np.repeat([not side.ships_all for side in problem.sides], (n, m)))
    slack = sparse.eye_array(n + m, format="csc")[:, soft]
    prices = np.repeat([problem.gamma, problem.gamma_columns], (n, m))[soft]
    found = linprog(
        np.r_[cost[i, j], prices, prices], A_eq=sparse.hstack([sums, slack, -slack]), b_eq=np.r_[problem.a, problem.b]
    )
    assert found.success
    return found.fun


def check(name, problem, optimum):
    """By plain arithmetic on the adapter's own answer."""
    adapter = adapter_of(name)
    adapter.check_supported(problem)
    answer = adapter.solve(problem, Settings())
    plan, cost = sparse.coo_array(answer.plan).toarray(), problem.cost.dense()
    assert plan.min() >= 0
    value = cost[plan > 0] @ plan[plan > 0]
    for side, sums in zip(problem.sides, (plan.sum(axis=1), plan.sum(axis=0)), strict=True):
        error = np.abs(sums - side.mass).sum()
        assert error <= 1e-12 * side.total or not side.ships_all
        value += 0 if side.ships_all else side.gamma * error
    near = pytest.approx(optimum, rel=1e-8, abs=0 if optimum else 1e-12)
    assert value == near
    assert (answer.f is not None) == (name in WITH_POTENTIALS)
    if answer.f is not None:
        gains = [side.gain(own).sum() for side, own in zip(problem.sides, (answer.f, answer.g), strict=True)]
        assert sum(gains) == near
        assert (answer.f[:, None] + answer.g - cost).max() <= 1e-9 * (np.abs(cost[plan > 0]).max(initial=0) or 1)


def masses(kind, rng, n):
    """Two vectors with equal totals, which the pairs (k, k) can carry."""
    a = {
        "equal": np.full(n, 1 / n),
        "equal or none": 3.0 * (np.arange(n) % 4 > 0),
        "whole": 1.0 + rng.integers(1, 9, n),
        "any": rng.random(n) * (np.arange(n) % 5 > 0),
    }[kind]
    return a, a


def with_cost(form, rng, a, b, gamma=None, regularizer="exact"):
    n = len(a)
    if form in ("sqeuclidean", "euclidean", "cityblock", "cosine"):
        return Problem.from_points(*rng.standard_normal((2, n, 3)), a, b, gamma, form, regularizer)
    cost = rng.integers(-2, 4, (n, n)).astype(float) if "ties" in form else rng.random((n, n)) - 5 * ("below" in form)
    allowed = np.eye(n, dtype=bool) | (rng.random((n, n)) < (0.05 if "few" in form else 0.8 if "most" in form else 1))
    if "listed" in form:
        return Problem.from_sparse(sparse.coo_array((cost[allowed], np.nonzero(allowed))), a, b, gamma, regularizer)
    return Problem(a, b, np.where(allowed, cost, np.inf), gamma, regularizer)


FORMS = ["all", "all, ties", "all, below zero", "most", "few", "most listed", "few listed", "few listed, ties"]
METRICS = ["sqeuclidean", "euclidean", "cityblock", "cosine"]


@pytest.mark.parametrize("form", [*FORMS, "few listed, below zero", *METRICS])
@pytest.mark.parametrize("kind", ["equal", "equal or none", "whole", "any"])
def test_balanced_transport_in_every_form(form, kind):
    rng = np.random.default_rng(len(form))
    problem = with_cost(form, rng, *masses(kind, rng, 40))
    optimum = optimum_of(problem)
    for name in (ASSIGNING if "equal" in kind else GENERAL) + ["pot-lazy"] * (form in METRICS):
        check(name, problem, optimum)


@pytest.mark.parametrize("form", ["all", "most", "few", "few listed", "sqeuclidean"])
@pytest.mark.parametrize("regularizer", ["tv", "exact,tv", "tv,exact"])
def test_a_ground_node_gives_total_variation(form, regularizer):
    rng = np.random.default_rng(len(form))
    for gamma in [(0.05, 0.05), (0.05, 3.0), (3.0, 0.4), (100.0, 100.0)]:
        a, b = masses(rng.choice(["equal", "any"]), rng, 12)
        problem = with_cost(form, rng, a, rng.choice([0.5, 1, 1, 3]) * b[::-1], gamma, regularizer)
        optimum = optimum_of(problem)
        for name in GENERAL:
            check(name, problem, optimum)


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize(("length", "weight"), [(1e-9, 1e-11), (1e9, 1e-11), (1e-9, 1e20), (1e3, 7.0)])
def test_units_do_not_matter(name, length, weight):
    rng = np.random.default_rng(0)
    x, y = rng.random((2, 30, 1 if name == "pot-1d" else 2))
    for kind in ["equal"] + ["any"] * (name not in ("scipy-assignment", "lapx")):
        a, b = masses(kind, rng, 30)
        plain = Problem.from_points(x, y, a, b, regularizer="exact")
        scaled = Problem.from_points(length * x, length * y, weight * a, weight * b, regularizer="exact")
        check(name, scaled, length**2 * weight * optimum_of(plain))
        if name in ASSIGNING:
            few = with_cost("few listed", rng, a, b)
            scaled = Problem.from_sparse(few.cost.pairs * length**2, weight * a, weight * b, regularizer="exact")
            check(name, scaled, length**2 * weight * optimum_of(few))


@pytest.mark.parametrize("name", ["lemon", "ortools"])
@pytest.mark.parametrize("kind", ["equal", "any"])
@pytest.mark.parametrize("huge", [1e9, 1e15, 1e100])
def test_a_few_huge_costs_do_not_make_the_rounding_coarse(name, kind, huge):
    rng = np.random.default_rng(1)
    barred = with_cost("most", rng, *masses(kind, rng, 30))
    problem = Problem(barred.a, barred.b, np.minimum(barred.cost.dense(), huge), regularizer="exact")
    check(name, problem, optimum_of(barred))


@pytest.mark.parametrize("name", GENERAL)
def test_rounding_leaves_a_plan_where_each_group_of_nodes_only_just_has_one(name):
    rng = np.random.default_rng(2)
    a, b = (rng.dirichlet(np.ones(size), 20).ravel() for size in (3, 2))
    problem = Problem.from_sparse(sparse.block_diag(list(rng.random((20, 3, 2)))), a, b, regularizer="exact")
    check(name, problem, optimum_of(problem))


def test_integers_stay_as_they_are():
    problem, seen = Problem([2, 3], [4, 1], [[0, 7], [5, 10**9]], regularizer="exact"), []
    integers.on_whole_costs(lambda costs: seen.append(costs.tolist()) or solve(problem), problem.cost, 2**40)
    assert seen == [[0, 7, 5, 10**9]]
    assert [own.tolist() for own in integers.whole_masses(problem.a, problem.b)[:2]] == [[2, 3], [4, 1]]
    assert [own.tolist() for own in integers.whole_masses(np.ones(3) / 3, np.ones(2) / 2)[:2]] == [[2, 2, 2], [3, 3]]


@pytest.mark.parametrize("seed", range(12))
def test_pot_on_a_line(seed):
    rng = np.random.default_rng(seed)
    x, y = (rng.integers(0, 12, size) / 4 if seed % 2 else rng.standard_normal(size) for size in (17, 11 + seed))
    a, b = masses("any", rng, len(x))[0], rng.random(len(y))
    balanced = Problem.from_points(x, y, a, b * a.sum() / b.sum(), metric=METRICS[seed % 3], regularizer="exact")
    check("pot-1d", balanced, optimum_of(balanced))
    for gamma in (1e-3, 0.125, 0.4, 50.0):
        partial = Problem.from_points(x, y, np.full(len(x), 0.3), np.full(len(y), 0.3), gamma, METRICS[seed % 3], "tv")
        check("pot-1d", partial, optimum_of(partial))


@pytest.mark.parametrize("seed", range(12))
def test_lemon_walks_a_grid_and_never_reads_a_pair(seed, monkeypatch):
    """The grid is even or not, with one to three axes. Some nodes hold several points, and some none."""
    rng = np.random.default_rng(seed)
    ticks = rng.random(4) if seed % 2 else np.linspace(0, 1, 4)
    x, y = rng.choice(ticks, (2, 40, 1 + seed % 3))
    a, b = masses("any" if seed < 8 else "equal", rng, 40)
    problem = Problem.from_points(x, y, a, b, metric="cityblock", regularizer="exact")
    check("lemon", problem, optimum_of(problem))
    monkeypatch.delattr(PointCost.__base__, "block")
    assert find_adapter("lemon").solve(problem, Settings()).plan.nnz < 80


def test_lemon_solves_cityblock_images():
    adapter_of("lemon")
    pair = images(32**2)
    problem = Problem.from_points(pair.cost.x, pair.cost.y, pair.a, pair.b, metric="cityblock", regularizer="exact")
    assert solve(problem, "lemon").objective == pytest.approx(solve(problem).objective, rel=1e-9)


LINE = [0.0, 1.0], [0.5, 2.0]


@pytest.mark.parametrize(
    ("name", "problem", "reason"),
    [
        ("lapx", Problem([1, 2], [2, 1], np.eye(2), regularizer="exact"), "the same"),
        ("scipy-assignment", Problem([1, 1], [2], [[1], [2]], regularizer="exact"), "the same"),
        ("lapx", Problem([1], [1], [[1]], 1, "tv"), "tv regularizer"),
        ("ortools", Problem([1], [1], [[1]], 1, "kl"), "kl regularizer"),
        ("pot-lazy", Problem([1], [1], [[1]], regularizer="exact"), "takes points"),
        ("pot-lazy", Problem.from_points([[0, 1]], [[2, 3]], metric="haversine", regularizer="exact"), "haversine"),
        ("pot-1d", Problem.from_points([[0, 1]], [[2, 3]], regularizer="exact"), "on a line"),
        ("pot-1d", Problem.from_points(*LINE, [1, 2], [1, 1], 1, "cityblock", "tv"), "same mass"),
        ("pot-1d", Problem.from_points(*LINE, None, None, (1, 2), "cityblock", "tv"), "same γ"),
        ("pot-1d", Problem.from_points(*LINE, None, None, 1, "cityblock", "exact,tv"), "same regularizer"),
    ],
)
def test_a_problem_outside_a_class_is_refused_with_the_reason(name, problem, reason):
    with pytest.raises(Unsupported, match=reason):
        solve(problem, name)


@pytest.mark.parametrize(
    ("name", "form", "regularizer"),
    [("lapx", "stored", "exact"), ("scipy-assignment", "sparse", "exact"), ("pot-1d", "line", "tv")],
)
def test_a_specialist_is_warmed_up_on_its_own_class(name, form, regularizer):
    problem = rehearsal_for(adapter_of(name), form, regularizer, 1)
    assert (problem.cost.form, problem.regularizer) == (form, regularizer)
    check(name, problem, optimum_of(problem))


def test_the_harness_runs_a_specialist_on_its_class_alone():
    def status(family):
        return measure(
            case_of(Instance(family, 20, 20, 1.0, "exact"), "scipy-assignment", Rules(repeats=0))
        ).result.status

    assert (status("clouds"), status("random")) == ("solved", "unsupported")


def test_a_table_says_what_each_solver_made_of_the_points():
    names = ("forest", "pot-1d", "pot-emd", "pot-lazy", "mine.py:solve")
    results = [Result("gaussian", 9, 9, 1.0, "exact", name, "solved", time_s=1.0, cost_form="line") for name in names]
    (note,) = time_table(series_of(results)[0]).notes
    assert "geometry: forest, pot-1d." in note
    assert "needed: pot-lazy." in note
    assert "clock: pot-emd." in note


@pytest.mark.parametrize("names", [("highs-dual", "ortools", "lemon", "lapx"), ("ortools", "highs-dual")])
def test_libraries_share_a_process_in_either_order(names):
    """OR-tools brings a HiGHS of its own."""
    for name in names:
        adapter_of(name)
    script = f"import problems, solvers\nfor name in {names}:\n"
    script += "    solvers.solve(problems.clouds(9, regularizer='exact'), name)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
