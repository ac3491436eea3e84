"""Our Sinkhorn solver and the three libraries', on entropic and exact problems."""

import numpy as np
import pytest
from scipy.special import logsumexp

from problems import Problem, Solution, certify, clouds, gaussian, random
from problems.generators import sparse_assignment
from solvers import NotSolved, Settings, Unavailable, Unsupported, api, solve
from solvers.blur import schedule, soft_minima
from solvers.outside import tensors
from solvers.registry import find_adapter

LIBRARIES = {"pot-sinkhorn": "ot", "ott-sinkhorn": "ott", "geomloss": "geomloss"}
N = 12  # of every problem for a library, as JAX compiles for each shape


@pytest.fixture(params=LIBRARIES)
def rival(request):
    pytest.importorskip(LIBRARIES[request.param])
    return request.param


def uneven(regularizer, gamma=None, epsilon=0.2, scale=1.0):
    """With masses far from uniform and from a total of one, where the libraries' conventions differ."""
    rng = np.random.default_rng(0)
    a, b = 3 * rng.dirichlet(np.ones(N), 2)
    return Problem.from_points(*rng.random((2, N, 2)), a, scale * b, gamma, regularizer=regularizer, epsilon=epsilon)


@pytest.mark.parametrize(
    "problem", [uneven("exact"), uneven("kl", 0.7, scale=2), uneven("exact,kl", 0.7, scale=2)], ids=repr
)
def test_a_library_solves_the_same_entropic_problem(rival, problem):
    if (rival, problem.regularizer) == ("geomloss", "exact,kl"):
        with pytest.raises(Unsupported, match="same regularizer"):
            solve(problem, rival)
        return
    theirs, ours = solve(problem, rival, gap_tol=1e-9), solve(problem, gap_tol=1e-12)
    assert theirs.plan.toarray() == pytest.approx(ours.plan.toarray(), abs=1e-4)
    assert theirs.iterations > 0


def test_a_library_stops_at_the_level_of_an_exact_problem(rival):
    problem = uneven("exact", epsilon=None)
    rough, fine = (solve(problem, rival, gap_tol=level) for level in (1e-1, 1e-3))
    assert rough.objective > fine.objective > solve(problem).objective
    assert rough.epsilon > fine.epsilon
    assert rough.iterations < fine.iterations
    assert rough.certificate.objective_error > 1e-2


def test_a_library_keeps_to_a_given_blur(rival):
    with pytest.raises(NotSolved) as blurred:
        solve(uneven("exact", epsilon=None), f"{rival}[reg=0.2]")
    assert certify(uneven("exact"), Solution(blurred.value.solution.plan)).meets()


def test_a_library_takes_forbidden_pairs_and_nodes_without_mass_or_partner(rival):
    cost = np.random.default_rng(0).random((N + 1, N))
    cost[1], cost[2, ::2] = np.inf, np.inf
    problem = Problem(np.arange(N + 1) / 50, np.full(N, 1 / N), cost, 0.7, "kl", epsilon=0.2)
    assert solve(problem, rival).objective == pytest.approx(solve(problem).objective, rel=2e-6)


def test_a_library_says_when_there_is_no_such_gpu(rival):
    with pytest.raises(Unavailable, match=r"no device cuda:99|needs torch"):
        solve(uneven("exact"), rival, device="cuda:99")


@pytest.mark.parametrize("solver", ["pot-sinkhorn", "geomloss"])
@pytest.mark.parametrize("regularizer", ["exact", "kl"])
def test_the_route_to_a_gpu_works_with_the_cpu_in_its_place(solver, regularizer, monkeypatch):
    torch = pytest.importorskip("torch")
    pytest.importorskip(LIBRARIES[solver])
    asked = []
    monkeypatch.setattr(tensors, "torch_device", lambda name: asked.append(name) or torch.device("cpu"))
    if regularizer == "exact":  # the judge runs on the CPU, so it must not be on the clock
        monkeypatch.delattr(schedule.Run, "look")
    solve(uneven(regularizer, 1.0), solver, device="cuda:1")
    assert asked == ["cuda:1"]


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock", "cosine", "haversine"])
def test_torch_computes_the_same_cost(metric):
    pytest.importorskip("torch")
    x = 50 + np.random.default_rng(0).random((30, 2))
    cost = Problem.from_points(x, x + 1e-3, metric=metric, regularizer="exact").cost
    assert tensors.cost_tensor(cost, "cpu").numpy() == pytest.approx(cost.dense(), rel=1e-7)


def test_the_hosts_modes_are_left_as_they_were():
    torch, jax = pytest.importorskip("torch"), pytest.importorskip("jax")
    pytest.importorskip("geomloss"), pytest.importorskip("ott")
    with torch.no_grad():
        solve(uneven("exact"), "geomloss")
        assert not torch.is_grad_enabled()
    solve(uneven("exact"), "ott-sinkhorn")
    assert jax.numpy.ones(1).dtype == np.float32


def test_a_device_must_have_a_known_name():
    with pytest.raises(ValueError, match="device must be"):
        solve(random(3), device="gpu")


def test_ours_takes_only_entropic_problems():
    with pytest.raises(Unsupported, match="only entropic"):
        solve(random(3), "sinkhorn")


def awkward_problems():
    rng = np.random.default_rng(0)
    cost, masses, (x, y) = rng.random((30, 30)), np.full(30, 1 / 30), rng.random((2, 30, 2))
    tiny, is_barred = rng.dirichlet(np.full(30, 0.02)), rng.random((30, 30)) < 0.4
    exact = {"regularizer": "exact", "epsilon": 0.02}
    return {
        "a kernel that underflows": gaussian(60, None, regularizer="exact", epsilon=0.01),
        "negative costs": Problem(masses, masses, cost - 50, **exact),
        "no cost": Problem(masses, masses, 0 * cost, **exact),
        "tiny masses": Problem(tiny, tiny[::-1], cost, **exact),
        "counts": Problem(np.full(30, 1e6), np.full(30, 1e6), cost, **exact),
        "a big M": Problem(masses, masses, np.where(is_barred, 1e300, cost), **exact),
        "far from the origin": Problem.from_points(x + 1e4, y + 1e4, **exact),
        "a sparse cost": sparse_assignment(60, epsilon=0.05),
        "a large γ": Problem(masses, 1.001 * masses, cost, 1e3, "tv", epsilon=0.02),
        "no mass on one side": Problem(0 * masses, masses, cost, 1.0, epsilon=0.02),
    }


@pytest.mark.parametrize("name", awkward_problems())
def test_ours_is_stable(name):
    problem = awkward_problems()[name]
    found = solve(problem)
    assert certify(problem, Solution(found.plan), reference=found).meets(gap_tol=2e-6)
    assert (found.iterations or 0) < 3000


def test_ours_needs_a_fraction_of_plain_sinkhorns_steps():
    pytest.importorskip("ot")
    problem = clouds(40, None, regularizer="exact", epsilon=0.3)
    assert 3 * solve(problem).iterations < solve(problem, "pot-sinkhorn").iterations


@pytest.mark.parametrize("most_pairs", [soft_minima.MOST_PAIRS, 0])
def test_soft_minima_agree_with_brute_force_through_any_drift(most_pairs, monkeypatch):
    monkeypatch.setattr(soft_minima, "MOST_PAIRS", most_pairs)
    problem, rng = clouds(300), np.random.default_rng(0)
    minima, g = soft_minima.SoftMinima(problem.cost, problem.b), np.zeros(300)
    for drift in (0, 1, 90, 90, 1e4):
        g = g + 1e-3 * drift * rng.uniform(-1, 1, 300)
        expected = -1e-3 * logsumexp((g - problem.cost.dense()) / 1e-3, b=problem.b, axis=1)
        assert minima(g, 1e-3) == pytest.approx(expected, abs=1e-12)


def test_a_plan_too_large_to_store_is_computed_on_demand(monkeypatch):
    problem = clouds(40, epsilon=0.5)
    stored = solve(problem)
    monkeypatch.setattr(api, "MOST_STORED", 100)
    tiled = solve(problem)
    assert repr(tiled.plan) == "<40 × 40 plan, computed on demand>"
    assert tiled.plan @ np.arange(40) == pytest.approx(stored.plan @ np.arange(40))
    assert tiled.plan.sum(axis=0) == pytest.approx(stored.plan.sum(axis=0))


def test_without_an_entropic_term_a_plan_of_any_size_is_stored(monkeypatch):
    pytest.importorskip("ot")
    monkeypatch.setattr(api, "MOST_STORED", 100)
    assert solve(clouds(40, None, regularizer="exact"), "pot-sinkhorn", gap_tol=0.1).plan.format == "csr"


def test_potentials_alone_can_start_forest():
    blurred, problem = solve(uneven("exact")), uneven("exact", epsilon=None)
    start = Solution(None, blurred.f, blurred.g, epsilon=0.2)
    assert solve(problem, start=start).objective == pytest.approx(solve(problem).objective)


def test_a_time_limit_leaves_sound_bounds():
    problem = clouds(60, None, regularizer="exact", epsilon=0.01)
    with pytest.raises(NotSolved, match="time_limit") as raised:
        solve(problem, time_limit=1e-9)
    found = raised.value.certificate
    assert found.primal_objective < solve(problem).objective < found.dual_objective < np.inf


def test_rounding_and_not_the_blur_is_refined_where_an_outlier_makes_it_dear():
    pytest.importorskip("ot")
    x, y = np.random.default_rng(0).random((2, 40, 2))
    problem = Problem.from_points(np.r_[x, x[:3] + 30], np.r_[y, y[:1] + 30], regularizer="exact")
    answer = find_adapter("pot-sinkhorn").solve(problem, Settings(1e-4, 1e-2))
    assert answer.iterations < 5000
    assert certify(problem, answer, reference=solve(problem)).meets(gap_tol=1e-2)
