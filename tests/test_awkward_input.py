"""Input that breaks other transport libraries. The certificate is the truth, on a stored copy of the cost."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from truth import PAIRS, brackets

from problems import Problem, certify
from solvers import NotSolved, solve

pytestmark = pytest.mark.filterwarnings("ignore:the entropy regularizer")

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


def awkward_problem(seed):
    """One kind of masses for each side, one kind of cost, any γ and any regularizers. None if that makes no sense."""
    rng = np.random.default_rng(seed)

    def pick(choices):
        return list(choices)[rng.integers(len(choices))]

    n, m = pick(SIZES), pick(SIZES)
    a, b = MASSES[pick(MASSES)](rng, n), MASSES[pick(MASSES)](rng, m)
    if identical := rng.random() < 1 / 6:
        m, b = n, a
    gamma, regularizer, kind = 10.0 ** rng.integers(-2, 8), pick(PAIRS), pick([*COSTS, *POINTS])
    if kind in POINTS:
        axes, metric = pick([1, 2, 3]), pick(["sqeuclidean", "euclidean", "cityblock"])
        x, y = (POINTS[kind](rng, size, axes) for size in (n, m))
        return Problem.from_points(x, x if identical else y, a, b, gamma, metric, regularizer)
    if kind == "negative" and regularizer == ("entropy", "entropy"):
        return None
    return Problem(a, b, COSTS[kind](rng, (n, m)), gamma, regularizer)


def representable(problem):
    """Entropy's e^(γ × unmoved mass) is beyond the range of floats if a large mass may have nowhere to go."""
    cost, names = problem.cost.dense(), [regularizer.name for regularizer in problem.regularizers]
    for side, (mass, other) in enumerate([(problem.a, problem.b), (problem.b, problem.a)]):
        if names[side] == "entropy" and problem.gamma * mass.max() > 300:
            forbidden = np.isinf(cost)
            if forbidden.all(axis=1 - side).any():
                return False
            if names[1 - side] == "exponential" and (
                forbidden.any() or problem.gamma * (mass.sum() - other.sum()) > 300
            ):
                return False
    return True


awkward_problems = st.integers(0, 4999).map(awkward_problem).filter(lambda problem: problem and representable(problem))


@settings(max_examples=1500)
@given(awkward_problems)
def test_forest_is_certified(problem):
    solution = solve(problem, gap_tol=1e-9)
    assert certify(problem.densified(), solution).meets(1e-8, 1e-9)
    assert solution.plan.nnz <= sum(problem.shape) - 1


@given(awkward_problems)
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
