"""The benchmark problems. The same arguments always give the same problem."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from problems.problem import Problem


def gaussian(n: int, gamma: float = 1000.0, *, regularizer: str | Sequence[str] = "quadratic") -> Problem:
    """The paper's Tables 1 and 3: Gaussians of mean ±15 and variance 10, on n equidistant points of [−20, 20]."""
    x = np.linspace(-20, 20, _size(n))
    a, b = np.exp(-((x - 15) ** 2) / 20), np.exp(-((x + 15) ** 2) / 20)
    return Problem.from_points(x, x, a / a.sum(), b / b.sum(), gamma=gamma, regularizer=regularizer)


def random(n: int, gamma: float = 1000.0, *, seed: int = 0, regularizer: str | Sequence[str] = "quadratic") -> Problem:
    """Masses uniform on the simplex, and a stored cost uniform on [0, 1]."""
    rng = np.random.default_rng(seed)
    a, b = rng.dirichlet(np.ones(_size(n)), size=2)
    return Problem(a, b, rng.random((n, n)), gamma, regularizer)


def clouds(n: int, gamma: float = 1000.0, *, seed: int = 0, regularizer: str | Sequence[str] = "quadratic") -> Problem:
    """Two standard normal samples in 3-D whose means are 1 apart, with uniform masses and squared distances."""
    x, y = np.random.default_rng(seed).standard_normal((2, _size(n), 3))
    return Problem.from_points(x, y + np.array([1.0, 0.0, 0.0]), gamma=gamma, regularizer=regularizer)


def _size(n: int) -> int:
    if not isinstance(n, Integral) or n < 1:
        raise ValueError(f"n must be a whole number of at least 1, not {n!r}")
    return int(n)
