"""Each start and reduction of `forest`, against SciPy's solvers and the certificate."""

import subprocess
import sys

import numpy as np
import ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linear_sum_assignment, linprog

from problems import Problem, certify, clouds, gaussian, images, random
from problems.generators import assignment, neighbours, samples, sparse_assignment, sparse_transport
from solvers import Settings, solve
from solvers.forest import method, starts, tuning
from solvers.forest.reductions import BEFORE_THE_ROUNDS, BEFORE_THE_START
from solvers.forest.reductions.geometry import matrix_geometry
from solvers.forest.stage import Answer
from solvers.forest.starts import lattice
from solvers.forest.starts.start import GaveUp, Quality, Start, Starter

pytestmark = pytest.mark.filterwarnings("ignore:no mass moves")
LINEAR = ["exact", "tv", "capacity,exact", "exact,capacity", "capacity,tv", "tv,exact"]


def certified(problem):
    solution = solve(problem, gap_tol=1e-9)
    assert certify(problem.densified(), solution).meets(gap_tol=1e-9)
    return solution


def no_rounds(problem):
    """For starts that must be optimal by themselves."""
    solution = certified(problem)
    assert not {"rounds", "plain method"} & set(steps_of(solution))
    return solution


def steps_of(solution):
    return solution.metrics["route"].split(", ")


def route_to(problem):
    """Of the method itself, as `solve` has a shorter way for small problems."""
    solution = method.solve(problem, Settings())
    assert certify(problem.densified(), solution).meets(gap_tol=1e-9)
    return steps_of(solution)


@pytest.mark.parametrize(
    ("starter", "form"),
    [pytest.param(own, form, id=f"{own.name}, {form}") for own in starts.STARTERS for form in own.example.forms],
)
def test_each_start_is_reached_by_its_example(starter, form):
    steps = route_to(starter.example.problem(form))
    assert starter.name in steps
    assert not {f"{starter.name} gave up", "plain method"} & set(steps)


REDUCED = {
    "capacities trimmed": lambda: Problem([1e9, 2], [1, 2], [[1, 2], [3, 1]], regularizer="capacity,exact"),
    "capacities filled": lambda: Problem([1, 2], [2, 1], [[1, 2], [3, 1]], regularizer="capacity,exact"),
    "common mass cancelled": lambda: images(100, None, regularizer="exact", metric="euclidean"),
    "dust set aside": lambda: Problem([1e-30, 1], [0.5, 0.5], [[1, 2], [3, 1]], regularizer="exact"),
    "forced flows shipped": lambda: Problem.from_sparse(
        sparse.csr_array([[1.0, 2.0], [0.0, 1e-12]]), [5, 1e12], [3, 1e12 + 2], regularizer="exact"
    ),
    "transposed": lambda: Problem.from_points(np.eye(2), np.eye(3, 2), gamma=1.0),
    "empty nodes dropped": lambda: Problem([0, 1], [0.5, 0.5], [[1, 2], [3, 1]], regularizer="exact"),
    "matrix stored": lambda: samples(20, axes=2),
    "ordered in space": lambda: clouds(20),
    "grounded": lambda: random(20, 0.1, regularizer="tv"),
}


@pytest.mark.parametrize("name", dict.fromkeys(kind.name for kind in BEFORE_THE_START + BEFORE_THE_ROUNDS))
def test_each_reduction_is_reached(name):
    assert name in route_to(REDUCED[name]())


@pytest.mark.parametrize("highest", [None, 3, 100])
@pytest.mark.parametrize("n", [2, 17, 200, 450])
@pytest.mark.parametrize("make", [assignment, sparse_assignment])
def test_assignments_match_scipy(make, n, highest):
    problem = make(n, highest=highest, seed=n)
    cost = problem.cost.dense()
    assert certified(problem).objective == pytest.approx(cost[linear_sum_assignment(cost)].sum(), rel=1e-12)


@pytest.mark.parametrize(
    "problem",
    [
        sparse_assignment(2000),
        assignment(600, highest=50),
        random(40, None, regularizer="exact"),
        random(300, None, regularizer="exact"),
        images(256, None, regularizer="exact"),
        samples(3000),
        samples(3000, 0.01, regularizer="tv", metric="cityblock"),
    ],
    ids=str,
)
def test_the_specialists_classes_need_no_round(problem):
    assert no_rounds(problem).objective > 0


@pytest.mark.parametrize("lure", [0, 0.2, 10], ids=["enough", "a dearer matching", "no matching"])
def test_long_lists_match_scipy_whatever_their_cheapest_pairs_hold(lure):
    rng = np.random.default_rng(0)
    cost = rng.random((200, 200)) + lure * (np.arange(200) >= 40)
    cost[(rng.random(cost.shape) < 0.4) & ~np.eye(200, dtype=bool)] = np.inf
    pairs = sparse.coo_array((cost[cost < np.inf], np.nonzero(cost < np.inf)))
    problem = Problem.from_sparse(pairs, np.ones(200), np.ones(200), regularizer="exact")
    assert no_rounds(problem).objective == pytest.approx(cost[linear_sum_assignment(cost)].sum(), rel=1e-12)


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock"])
def test_a_matrix_shows_its_geometry_and_a_random_one_none(metric):
    cost = clouds(500, axes=2, metric=metric).cost.dense()
    assert matrix_geometry(cost)
    assert not matrix_geometry(np.random.default_rng(0).permuted(cost, axis=1))


@given(seed=st.integers(0, 10**6), n=st.integers(1, 80), m=st.integers(1, 80), highest=st.sampled_from([2, 1000]))
def test_small_transport_with_ties_matches_scipy(seed, n, m, highest):
    rng = np.random.default_rng(seed)
    a, b = (1 + rng.multinomial(160 - size, np.full(size, 1 / size)) for size in (n, m))
    cost = rng.integers(highest, size=(n, m))
    sums = sparse.vstack([sparse.kron(sparse.eye(n), np.ones(m)), sparse.kron(np.ones(n), sparse.eye(m))])
    solution = solve(Problem(a, b, cost, regularizer="exact"))
    assert solution.objective == pytest.approx(linprog(cost.ravel(), A_eq=sums, b_eq=np.r_[a, b]).fun, abs=1e-9)
    assert not (solution.plan.data % 1).any()


@pytest.mark.parametrize("regularizer", LINEAR[1:])
@pytest.mark.parametrize("metric", ["sqeuclidean", "cityblock"])
@pytest.mark.parametrize("digits", [1, 16])
def test_dropping_mass_on_a_line_needs_no_round(digits, metric, regularizer):
    rng = np.random.default_rng(digits)
    x, y = rng.standard_t(2, (2, 800)).round(digits)
    a, b = rng.dirichlet(np.ones(800), 2)
    spare = 1.1 if regularizer.endswith("capacity") else 1 / 1.1
    assert no_rounds(Problem.from_points(x, y, a, spare * b, (0.02, 0.05), metric, regularizer)).objective > 0


@pytest.mark.parametrize("regularizer", ["kl", "kl,exact", *LINEAR])
@pytest.mark.parametrize("axes", [1, 2])
def test_duplicates_have_the_optimum_of_their_sums(axes, regularizer):
    rng = np.random.default_rng(axes)
    x, y = rng.standard_normal((2, 30, axes))
    rows, columns = rng.integers(30, size=(2, 900))
    a, b = rng.dirichlet(np.ones(900), 2)
    b *= {"capacity,exact": 0.8, "exact,capacity": 1.3}.get(regularizer, 1)
    merged = Problem.from_points(x, y, np.bincount(rows, a), np.bincount(columns, b), 0.3, regularizer=regularizer)
    whole = Problem.from_points(x[rows], y[columns], a, b, 0.3, regularizer=regularizer)
    assert certified(whole).objective == pytest.approx(solve(merged).objective, rel=1e-10)


@settings(max_examples=120)
@given(
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(1, 700), st.integers(1, 700)),
    axes=st.sampled_from([1, 1, 2, 120]),
    metric=st.sampled_from(["sqeuclidean", "cityblock", "euclidean"]),
    regularizer=st.sampled_from(LINEAR),
    power=st.integers(-3, 3),
    on_a_grid=st.booleans(),
    are_equal=st.booleans(),
)
def test_linear_problems_between_any_points(seed, shape, axes, metric, regularizer, power, on_a_grid, are_equal):
    rng = np.random.default_rng(seed)
    x, y = (rng.standard_normal((size, axes)).round(1 if on_a_grid else 16) for size in shape)
    y = x if seed % 3 == 0 else y
    a, b = (np.ones(len(own)) if are_equal else rng.random(len(own)) ** 4 for own in (x, y))
    if "tv" not in regularizer:
        b *= a.sum() / b.sum() * {"exact": 1, "capacity,exact": 0.8, "exact,capacity": 1.3}[regularizer]
    certified(Problem.from_points(x, y, a, b, 10.0**power, metric, regularizer))


@pytest.mark.parametrize("regularizer", LINEAR)
@pytest.mark.parametrize("make", [sparse_transport, neighbours, sparse_assignment])
def test_linear_problems_on_large_graphs(make, regularizer):
    own = make(900)
    a, b = own.a * (1.1 if regularizer.startswith("cap") else 1), own.b * (1.1 if regularizer.endswith("city") else 1)
    certified(Problem(a, b, own.cost, 2 * own.cost.pairs.data.mean(), regularizer))


@pytest.mark.parametrize("regularizer", ["exact", "tv"])
@pytest.mark.parametrize("metric", ["cityblock", "euclidean"])
def test_common_mass_stays(metric, regularizer):
    problem = images(900, 0.1, regularizer=regularizer, metric=metric)
    solution = certified(problem)
    assert solution.objective == pytest.approx(solve(problem.densified()).objective, rel=1e-10)
    assert solution.plan.diagonal() == pytest.approx(np.minimum(problem.a, problem.b))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 1000),
    shape=st.sampled_from([(28, 28), (3, 250), (1, 27, 29), (9, 9, 9), (3,) * 6]),
    shift=st.integers(0, 1),
    is_even=st.booleans(),
    are_whole=st.booleans(),
)
def test_steps_on_a_lattice_start_at_the_optimum(seed, shape, shift, is_even, are_whole):
    def spied(stage, optimum):
        taken.append(start := lattice.start(stage, optimum))
        return start

    rng, taken = np.random.default_rng(seed), []
    sites = np.argwhere(np.ones(shape))
    x, y = (
        own if is_even else np.exp(own / max(shape)) for own in (sites, sites + shift * (np.array(shape) == max(shape)))
    )
    a, b = rng.integers(9, size=(2, len(x))) if are_whole else rng.random((2, len(x)))
    problem = Problem.from_points(x, y, a / a.sum(), b / b.sum(), metric="cityblock", regularizer="exact")
    expected = ot.emd2(problem.a, problem.b, problem.cost.dense())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(starts, "STARTERS", (Starter("spied", lattice.applies, spied, None),))
        patch.setattr(tuning, "LATTICE_FROM", 1)
        patch.setattr(tuning, "SITES", 10)
        patch.setattr(tuning, "MANY_FAINT", 1)
        assert certified(problem).objective == pytest.approx(expected, rel=1e-10)
    routes = taken[0].answer.edges
    assert routes.costs @ routes.flows == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("regularizer", ["exact", "tv", "kl", "quadratic", "capacity,exact"])
@pytest.mark.parametrize("shape", [(30, 30), (15, 60), (270, 108), (300, 450), (1500, 1500)])
@pytest.mark.parametrize("axes", [1, 2])
def test_every_route_of_a_plan_is_real(axes, shape, regularizer):
    x, y = (np.random.default_rng(size + k).standard_normal((size, axes)) for k, size in enumerate(shape))
    problem = Problem.from_points(x, y, gamma=1e4 if regularizer == "quadratic" else 2.0, regularizer=regularizer)
    solution = solve(problem)
    plan = solution.plan.tocoo()
    assert np.abs(problem.cost.at(*plan.coords) - solution.f[plan.row] - solution.g[plan.col]).max() < 1e-10
    assert plan.data.min() > 1e-13


@pytest.mark.parametrize("regularizer", ["tv", "capacity,exact"])
@pytest.mark.parametrize(("n", "m"), [(1720, 4300), (5360, 2680), (2000, 2000)])
def test_masses_that_tie_but_for_rounding_leave_no_dust_on_a_line(n, m, regularizer):
    x, y = (np.random.default_rng(size + k).standard_normal(size) for k, size in enumerate((n, m)))
    problem = Problem.from_points(x, y, np.full(n, 1.2 / n), gamma=0.05, regularizer=regularizer)
    assert solve(problem, gap_tol=1e-9).plan.data.min() > 1e-13


@pytest.mark.parametrize("gamma", [1.0, 10.0])
def test_a_gaussians_tails_leave_no_dust_on_slack_pairs(gamma):
    problem = gaussian(1600, gamma, regularizer="kl")
    solution = solve(problem, gap_tol=1e-9)
    plan = solution.plan.tocoo()
    assert np.abs(problem.cost.at(*plan.coords) - solution.f[plan.row] - solution.g[plan.col]).max() < 1e-8


def test_a_new_start_needs_only_its_record_and_may_give_up(monkeypatch):
    def cold(stage, optimum):
        return Start(Answer.empty(stage.shape), Quality.COLD)

    def hopeless(stage, optimum):
        raise GaveUp

    problem = clouds(300, None, regularizer="exact")
    expected = solve(problem).objective
    records = [Starter(run.__name__, lambda stage: True, run, None) for run in (hopeless, cold)]
    monkeypatch.setattr(starts, "STARTERS", (*records, *starts.STARTERS))
    solution = solve(problem)
    assert solution.objective == pytest.approx(expected)
    assert solution.metrics["route"] == "ordered in space, hopeless, hopeless gave up, cold, rounds"


@given(seed=st.integers(0, 10**6), n=st.integers(1, 25), m=st.integers(1, 25), share=st.sampled_from([0.1, 0.2, 0.4]))
def test_a_graph_is_refused_just_when_it_has_no_plan(seed, n, m, share):
    rng = np.random.default_rng(seed)
    rows, columns = np.nonzero((rng.random((n, m)) < share) | (np.arange(n)[:, None] % m == np.arange(m)))
    a, b = rng.integers(0, 5, n), rng.integers(0, 3 + 6 * n // m, m)
    found = linprog(np.ones(len(rows)), np.eye(m)[:, columns], b, np.eye(n)[:, rows], a)
    try:
        Problem.from_sparse(
            sparse.coo_array((np.ones(len(rows)), (rows, columns)), (n, m)), a, b, None, "exact,capacity"
        )
    except ValueError:
        assert not found.success
    else:
        assert found.success


@pytest.mark.parametrize("fault", ["*.nbi", "*.nbc", "full"])
def test_a_broken_cache_is_compiled_anew(tmp_path, fault):
    def run(before=""):
        script = "import numpy; from solvers.kernels.points import spatial_order; spatial_order(numpy.eye(3))"
        setting = f"import os; os.environ['NUMBA_CACHE_DIR'] = {str(tmp_path)!r}"
        done = subprocess.run([sys.executable, "-c", f"{setting}; {before}{script}"], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stderr

    if fault == "full":
        run("import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN); resource.setrlimit(1, (99, 99)); ")
        assert not list(tmp_path.rglob("*.nbc"))
        return
    run()
    for path in tmp_path.rglob(fault):
        path.write_bytes(path.read_bytes()[:40])
    assert (run()[:9], run()) == ("Compiling", "")
