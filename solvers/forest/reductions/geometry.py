"""Places for the rows and columns of a stored matrix, if its entries behave like a cost between points."""

import numpy as np

from problems.arrays import Floats
from problems.jit import kernel
from solvers.forest import tuning
from solvers.kernels.points import spatial_order
from solvers.rounding import PILED_UP, SQUARABLE

PICKS = np.random.default_rng(0).random((2, tuning.GEOMETRY_SAMPLE))  # of the rows and the columns, from 0 to 1


def is_like_a_line(matrix: Floats) -> bool:
    """Whether, in a sample, crossing two pairs never saves cost (Monge's property), as on a sorted line."""
    n, m = matrix.shape
    parts = matrix[:: 1 + n // 24, :: 1 + m // 24], matrix[n // 2 : n // 2 + 8, m // 2 : m // 2 + 8]
    return min(n, m) > 1 and all(_is_monge(part.copy()) for part in parts)


@kernel
def _is_monge(costs: Floats) -> bool:
    saving = -np.inf
    largest = 0.0
    for i in range(costs.shape[0]):
        for j in range(costs.shape[1]):
            largest = max(largest, abs(costs[i, j]))
            if i and j:
                saving = max(saving, costs[i - 1, j - 1] + costs[i, j] - costs[i - 1, j] - costs[i, j - 1])
    return saving <= PILED_UP * largest < np.inf


def matrix_geometry(matrix: Floats) -> tuple[Floats, Floats] | None:
    """A row's place is its costs to a few columns, less their mean, on their principal axes. Likewise for a column."""
    rows, columns = (PICKS * np.array(matrix.shape)[:, None]).astype(np.int64)
    sample = matrix[rows[:, None], columns[: 2 * tuning.LANDMARKS]]
    if not sample.max() < np.inf or not _effective_rank(sample := _centred(sample)) <= tuning.MOST_RANK:
        return None
    known = sample[:, : tuning.LANDMARKS]
    unseen = sample[:, tuning.LANDMARKS :]
    if not _step(unseen[spatial_order(_principal(known))]) < tuning.ALIKE * _step(unseen):
        return None
    return _principal(matrix[:, columns[: tuning.LANDMARKS]]), _principal(matrix[rows[: tuning.LANDMARKS]].T)


def _effective_rank(costs: Floats) -> float:
    """About the number of axes that matter. It rules out a random matrix at a fifth of the cost of ordering it."""
    products = costs.T @ costs
    products /= products.trace()
    return 1 / np.vdot(products, products)


def _step(rows: Floats) -> float:
    """The median difference between a row and the next."""
    steps = np.abs(rows[::2] - rows[1::2]).ravel()
    steps.partition(len(steps) // 2)
    return steps[len(steps) // 2]


def _centred(costs: Floats) -> Floats:
    """What a row or a column adds to all its costs has no bearing on where its mass goes."""
    costs = np.minimum(costs, SQUARABLE)
    for axis in (0, 1):
        costs -= np.add.reduce(costs, axis, keepdims=True) / costs.shape[axis]
    return costs


def _principal(costs: Floats) -> Floats:
    costs = _centred(costs)
    spreads, axes = np.linalg.eigh(costs.T @ costs)
    return costs @ axes[:, spreads >= tuning.FLAT * spreads[-1]]
