"""The calls of `drot` on tensors, and their gradients against finite differences."""

import numpy as np
import pytest
from truth import ALL_NAMES

import drot
from drot import fixed_mass
from problems import Problem
from problems.costs import METRICS
from solvers import solve

torch = pytest.importorskip("torch")
jax = pytest.importorskip("jax")
pytestmark = pytest.mark.filterwarnings("ignore:no mass moves")
OPTIONS = [
    *({"regularizer": name, "gamma": 0.3 if name == "tv" else 9.0} for name in ALL_NAMES),
    {"regularizer": "exact,kl", "gamma": 2.0},
    {"mass": 0.6},
]


def drawn(seed=0):
    rng = np.random.default_rng(seed)
    return rng.dirichlet(np.full(4, 9)), rng.dirichlet(np.full(5, 9), 2), rng.random((4, 2)), rng.random((2, 5, 2))


def leaves(*arrays):
    return [torch.tensor(own, requires_grad=True) for own in arrays]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_gradcheck_by_masses_and_costs(options):
    a, b, _, _ = drawn()
    costs = np.random.default_rng(1).uniform(-0.2 * (options.get("regularizer") == "capacity"), 1, (3, 1, 4, 5))
    assert torch.autograd.gradcheck(lambda *given: drot.emd2(*given, **options), leaves(a, b, costs))


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("options", [{}, {"regularizer": "kl", "gamma": 50.0}], ids=str)
def test_gradcheck_by_points(metric, options):
    a, b, x, y = drawn()
    assert torch.autograd.gradcheck(
        lambda *given: drot.wasserstein(*given, metric=metric, **options), leaves(x, y, a, b)
    )


def test_gradcheck_of_a_fixed_mass_that_is_found_by_a_price(monkeypatch):
    monkeypatch.setattr(fixed_mass, "MOST_STORED", 0)
    a, b, x, y = drawn()
    assert torch.autograd.gradcheck(lambda *given: drot.wasserstein(*given, mass=0.6), leaves(x, y[0], a, b[0]))


@pytest.mark.parametrize("options", [*OPTIONS, {"mass": 1.0}], ids=str)
def test_an_empty_node_has_the_slope_of_its_first_mass(options):
    def value(t):
        return drot.wasserstein(x, y[0], torch.tensor(a) + t * step, b[0], **options)

    a, b, x, y = drawn()
    a[0], b[0, 0] = 0, 0
    a, b, step = a / a.sum(), b / b[0].sum(), torch.tensor([1.0, -1.0, 0.0, 0.0])
    (t,) = leaves(0.0)
    value(t).backward()
    if options.get("regularizer") == "exponential":  # a log a has no finite slope at zero
        assert -1000 < t.grad < -100
    else:
        assert t.grad.item() == pytest.approx((value(t + 1e-7) - value(t)).item() / 1e-7, abs=1e-5)


@pytest.mark.parametrize("metric", METRICS)
def test_points_that_coincide_pull_no_way(metric):
    x, y = leaves(*2 * [drawn()[2]])
    drot.wasserstein(x, y, metric=metric).backward()
    assert x.grad.abs().max() < 1e-12
    assert np.abs(jax.grad(lambda own: drot.wasserstein(own, own + 0, metric=metric))(drawn()[2])).max() < 1e-5


def test_forbidden_pairs_have_no_gradient():
    (cost,) = leaves([[np.inf, 1.0], [2.0, 5.0]])
    drot.emd2(None, None, cost).backward()
    assert cost.grad.tolist() == [[0, 0.5], [0.5, 0]]


@pytest.mark.parametrize("kind", ["float64", "float32", "bfloat16"])
def test_torch_gets_back_its_own_type(kind):
    a, b, x, y = (torch.tensor(own).to(getattr(torch, kind)) for own in drawn())
    cost = (x[:, None] - y[:, None]).square().sum(-1).requires_grad_()
    results = drot.emd2(a, b, cost), drot.emd(a, None, cost), drot.wasserstein([x, x[1:]], y[0].double().numpy())
    assert [own.dtype for own in results] == 3 * [a.dtype]
    assert [own.requires_grad for own in results] == [True, False, False]
    assert drot.linear_sum_assignment(cost, maximize=True)[0].dtype == torch.int64


@pytest.mark.parametrize("options", [{}, {"regularizer": "kl", "gamma": 2.0}, {"mass": 0.6}], ids=str)
def test_jax_agrees_with_torch_under_every_transform(options):
    def distance(x, y, a, b):
        return drot.wasserstein(x, y, a, b, metric="euclidean", **options)

    a, b, x, y = drawn()
    tensors = leaves(x, y, a, b)
    values = distance(*tensors)
    values.sum().backward()
    arrays = [jax.numpy.asarray(own) for own in (x, y, a, b)]
    mapped = jax.vmap(distance, (None, 0, None, 0))
    for function in (distance, jax.jit(distance), mapped, jax.jit(mapped)):
        assert function(*arrays).dtype == np.float32
        np.testing.assert_allclose(function(*arrays), values.detach(), rtol=1e-5)
        gradients = jax.grad(lambda *given, function=function: function(*given).sum(), (0, 1, 2, 3))(*arrays)
        for found, tensor in zip(gradients, tensors, strict=True):
            np.testing.assert_allclose(found, tensor.grad, atol=1e-5)


def test_jax_maps_plans_and_matchings_beside_constants_of_any_rank():
    costs, (a, b, _, _) = np.random.default_rng(0).random((3, 4, 5), np.float32), drawn()
    plans = jax.jit(jax.vmap(lambda cost: drot.emd(a, b, cost)))(costs)
    np.testing.assert_allclose(plans, drot.emd(a, b, costs[:, None]), atol=1e-6)
    np.testing.assert_array_equal(jax.vmap(drot.linear_sum_assignment)(costs), drot.linear_sum_assignment(costs))
    np.testing.assert_allclose(jax.vmap(jax.grad(lambda cost: drot.emd2(a, b[0], cost)))(costs), plans[:, 0], atol=1e-6)


def test_solve_warns_when_it_drops_a_gradient():
    (x,) = leaves(drawn()[2])
    for problem in (Problem.from_points(x, x + 1, regularizer="exact"), Problem(x[:, 0], x[0], x, 9.0)):
        with pytest.warns(UserWarning, match="gradient.*drot.emd2"):
            solve(problem)


@pytest.mark.filterwarnings("error")
def test_and_only_then():
    (x,) = leaves(drawn()[2])
    with torch.no_grad():
        assert solve(Problem.from_points(x, x + 1, regularizer="exact")).objective == pytest.approx(2)
    assert drot.wasserstein(x, x + 1, regularizer="kl", gamma=1e9).item() == pytest.approx(2)
