"""Input that breaks other transport libraries. The certificate is the truth, on a stored copy of the cost."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from truth import ALL_PAIRS, brackets

from problems import Problem, certify
from solvers import NotSolved, solve

pytestmark = pytest.mark.filterwarnings("ignore:the entropy regularizer", "ignore:no mass moves")

SIZES = [1, 2, 3, 7, 20, 70]
MASSES = {
    "simplex": lambda rng, n: rng.dirichlet(np.ones(n)),
    "uniform": lambda rng, n: np.full(n, 1 / n),
    "some zero": lambda rng, n: rng.random(n) * (rng.random(n) < 0.5),
    "all zero": lambda rng, n: np.zeros(n),
    "counts": lambda rng, n: rng.integers(0, 5, n),
    "large counts": lambda rng, n: rng.integers(0, 10**6, n),
    "wide": lambda rng, n: 10 ** rng.uniform(-25, 0, n),
}
COSTS = {
    "random": lambda rng, shape: rng.random(shape),
    "tied": lambda rng, shape: rng.integers(0, 3, shape),
    "constant": lambda rng, shape: np.full(shape, 0.7),
    "zero": lambda rng, shape: np.zeros(shape),
    "zero diagonal": lambda rng, shape: rng.random(shape) * (1 - np.eye(*shape)),
    "negative": lambda rng, shape: rng.normal(size=shape),
    "huge beside tiny": lambda rng, shape: np.where(rng.random(shape) < 0.5, 1e30, 1e-3 * rng.random(shape)),
    "forbidden": lambda rng, shape: np.where(rng.random(shape) < 0.4, np.inf, rng.random(shape)),
    "forbidden row": lambda rng, shape: np.where(np.arange(shape[0])[:, None] == 0, np.inf, rng.random(shape)),
}
POINTS = {
    "unsorted": lambda rng, n, axes: rng.normal(size=(n, axes)),
    "duplicates": lambda rng, n, axes: rng.integers(0, 3, (n, axes)),
    "far away": lambda rng, n, axes: 1e8 + rng.normal(size=(n, axes)),
}


def awkward_problem(seed, sizes=SIZES, pairs=ALL_PAIRS):
    """One kind of masses for each side, one kind of cost, any γ and any regularizers. None if that makes no sense."""
    rng = np.random.default_rng(seed)

    def pick(choices):
        return list(choices)[rng.integers(len(choices))]

    n, m = pick(sizes), pick(sizes)
    a, b = MASSES[pick(MASSES)](rng, n), MASSES[pick(MASSES)](rng, m)
    if identical := rng.random() < 1 / 6:
        m, b = n, a
    gamma, regularizer, kind = 10.0 ** rng.integers(-4, 10, 2), pick(pairs), pick([*COSTS, *POINTS])
    gamma = gamma if rng.random() < 0.3 else gamma[0]
    if b.any() and (regularizer == ("exact", "exact") or rng.random() < 0.3):
        b = b * (a.sum() / b.sum())
    try:
        if kind in POINTS:
            axes, metric = pick([1, 2, 3, 9]), pick(["sqeuclidean", "euclidean", "cityblock"])
            x, y = (POINTS[kind](rng, size, axes) for size in (n, m))
            return Problem.from_points(x, x if identical else y, a, b, gamma, metric, regularizer)
        return Problem(a, b, COSTS[kind](rng, (n, m)), gamma, regularizer)
    except ValueError as error:
        assert "exact" in regularizer or kind == "negative", error
        return None


def representable(problem):
    """Entropy's e^(γ × unmoved mass) is beyond the range of floats if a large mass may have nowhere to go."""
    cost = problem.cost.dense()
    for axis, (side, other) in enumerate([problem.sides, problem.sides[::-1]]):
        full = np.isclose(side.mass.sum(), other.mass.sum(), rtol=1e-12, atol=0)
        if side.name == "exponential" and not other.smooth and full and cost.min() == 0:
            return False  # a full exponential node's potential is −∞, and an optimum of 0 leaves no room to get near
        if side.name == "exponential" and other.name == "tv" and 0 < side.total < 1e-14 * other.total:
            return False  # all of its mass is rounding beside what the other side creates
        if side.name == "kl" and cost.min() < -300 * side.gamma and other.name in ("kl", "tv", "entropy"):
            return False  # so is KL's marginal of e^(−C/γ)
        if side.name == "entropy" and side.gamma * side.mass.max() > 300:
            forbidden = np.isinf(cost if axis == 0 else cost.T)[:, other.live()]
            if forbidden.all(axis=1).any():
                return False
            if other.only_destroys and (forbidden.any() or side.gamma * (side.mass.sum() - other.mass.sum()) > 300):
                return False
    return True


awkward_problems = st.integers(0, 4999).map(awkward_problem).filter(lambda problem: problem and representable(problem))


def is_solved_as_far_as_floats_allow(problem):
    """With a stiff penalty, the optimum can be smaller than the rounding in the terms that make it up."""
    try:
        solution = solve(problem, gap_tol=1e-9)
    except NotSolved as failure:
        solution = failure.solution
    assert solution.plan.nnz <= sum(problem.shape) - 1
    certificate, rounding = certify(problem.densified(), solution), 0.0
    for side, potentials in zip(problem.sides, (solution.f, solution.g), strict=True):
        if side.smooth:
            rounding += 1e-14 * np.abs(side.gain(potentials)).sum() + 1e-30 * side.scale
    width = certificate.dual_objective - certificate.primal_objective
    return certificate.meets(1e-8, 1e-9) or (certificate.infeasibility <= 1e-8 and width <= rounding)


@pytest.mark.parametrize("first", range(0, 3000, 500))
def test_forest_is_certified(first):
    for seed in range(first, first + 500):
        if (problem := awkward_problem(seed)) and representable(problem):
            assert is_solved_as_far_as_floats_allow(problem), seed


@pytest.mark.parametrize("seed", [*range(20, 32), 191, 203, 254, 578])
def test_forest_is_certified_from_a_coarse_start(seed):
    pairs = ALL_PAIRS if seed < 100 else [pair for pair in ALL_PAIRS if "capacity" not in pair]  # hard seeds
    if (problem := awkward_problem(seed, [5, 300, 700, 1500], pairs)) and representable(problem):
        assert certify(problem.densified(), solve(problem, gap_tol=1e-9)).meets(1e-8, 1e-9)


@settings(max_examples=80)
@given(awkward_problems.filter(lambda problem: all(side.smooth for side in problem.sides)))
def test_project_and_forget_is_certified_or_says_otherwise(problem):
    optimum = certify(problem, solve(problem)).dual_objective
    try:
        certificate = certify(problem, solve(problem, "project-forget", time_limit=0.05))
        assert certificate.meets()
    except NotSolved as failure:
        certificate = failure.certificate
        assert not certificate.meets()
    assert brackets(certificate, optimum, slack=1e-8)


@pytest.mark.parametrize("solver", ["forest", "project-forget"])
def test_identical_distributions_cost_nothing(solver):
    x = np.random.default_rng(0).random((30, 2))
    problem = Problem.from_points(x, x, gamma=100)
    solution = solve(problem, solver)
    assert abs(certify(problem, solution).dual_objective) < 1e-12
    assert np.allclose(solution.plan.toarray(), np.eye(30) / 30)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


CONTAINERS = {
    "float64": lambda array: array.astype(np.float64),
    "integer": lambda array: array.astype(np.uint8),
    "float32": lambda array: array.astype(np.float32),
    "big-endian": lambda array: array.astype(">f8"),
    "list": lambda array: array.tolist(),
    "pandas": lambda array: (
        pd.DataFrame(array) if array.ndim == 2 else pd.Series(array, index=range(len(array), 0, -1))
    ),
    "transposed": lambda array: np.asfortranarray(array, dtype=np.float64),
    "strided": lambda array: np.repeat(array, 2, axis=0).astype(np.float64)[::2],
    "read-only": lambda array: read_only(array.astype(np.float64)),
}


@given(
    st.lists(st.sampled_from(list(CONTAINERS)), min_size=3, max_size=3), st.sampled_from(["forest", "project-forget"])
)
def test_any_container_gives_the_same_answer_and_is_left_unchanged(containers, solver):
    rng = np.random.default_rng(0)
    plain = [rng.integers(0, 9, shape) for shape in (5, 6, (5, 6))]
    given = [CONTAINERS[name](array) for name, array in zip(containers, plain, strict=True)]
    found, expected = (solve(Problem(*parts, gamma=2), solver) for parts in (given, plain))
    assert np.array_equal(found.plan.toarray(), expected.plan.toarray())
    for name, array, original in zip(containers, given, plain, strict=True):
        assert np.array_equal(array, original)
        assert not isinstance(array, np.ndarray) or array.flags.writeable == (name != "read-only")
