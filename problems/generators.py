"""The benchmark problems. The same arguments always give the same problem."""

import math
from collections.abc import Sequence

import numpy as np

from problems.arrays import as_count
from problems.problem import Gamma, Problem


def gaussian(n: int, gamma: Gamma = 1000.0, *, regularizer: str | Sequence[str] = "quadratic") -> Problem:
    """The paper's Tables 1 and 3: Gaussians of mean ±15 and variance 10, on n equidistant points of [−20, 20]."""
    x = np.linspace(-20, 20, as_count(n, "n"))
    a, b = np.exp(-((x - 15) ** 2) / 20), np.exp(-((x + 15) ** 2) / 20)
    return Problem.from_points(x, x, a / a.sum(), b / b.sum(), gamma=gamma, regularizer=regularizer)


def random(n: int, gamma: Gamma = 1000.0, *, seed: int = 0, regularizer: str | Sequence[str] = "quadratic") -> Problem:
    """Masses uniform on the simplex, and a stored cost uniform on [0, 1]."""
    rng = np.random.default_rng(seed)
    a, b = rng.dirichlet(np.ones(as_count(n, "n")), size=2)
    return Problem(a, b, rng.random((n, n)), gamma, regularizer)


def clouds(n: int, gamma: Gamma = 1000.0, *, seed: int = 0, regularizer: str | Sequence[str] = "quadratic") -> Problem:
    """Two standard normal samples in 3-D whose means are 1 apart, with uniform masses and squared distances."""
    x, y = np.random.default_rng(seed).standard_normal((2, as_count(n, "n"), 3))
    return Problem.from_points(x, y + np.array([1.0, 0.0, 0.0]), gamma=gamma, regularizer=regularizer)


def images(n: int, gamma: Gamma = 1000.0, *, seed: int = 0, regularizer: str | Sequence[str] = "quadratic") -> Problem:
    """Two smooth random fields on a square grid of n pixels in [0, 1]², each summing to 1, with squared distances.

    A seed gives the same two pictures at every size.
    """
    ticks, waves = np.linspace(0, 1, image_side(n)), np.arange(8)
    modes = np.cos(np.pi * np.outer(ticks, waves))
    weights = np.random.default_rng(seed).standard_normal((2, 8, 8)) / (2 + np.hypot(*np.meshgrid(waves, waves)))
    a, b = np.exp(modes @ weights @ modes.T).reshape(2, n)
    pixels = np.stack(np.meshgrid(ticks, ticks, indexing="ij"), axis=2).reshape(n, 2)
    return Problem.from_points(pixels, pixels, a / a.sum(), b / b.sum(), gamma=gamma, regularizer=regularizer)


def cells(n: int, gamma: Gamma = 1000.0, *, seed: int = 0, regularizer: str | Sequence[str] = "quadratic") -> Problem:
    """Like single-cell data at two times: ten clusters in 30 dimensions, which drift, grow and shrink.

    The spread falls from axis to axis, as in principal components. Masses are uniform, and distances squared.
    """
    rng, spread = np.random.default_rng(seed), np.arange(1, 31) ** -0.5
    centres, shares = 2 * rng.standard_normal((10, 30)), rng.dirichlet(np.full(10, 4.0))
    drifted, grown = centres + 0.3 * rng.standard_normal((10, 30)), shares * rng.lognormal(0, 0.7, 10)
    x, y = (
        spread * (means[rng.choice(10, as_count(n, "n"), p=sizes / sizes.sum())] + rng.standard_normal((n, 30)))
        for means, sizes in ((centres, shares), (drifted, grown))
    )
    return Problem.from_points(x, y, gamma=gamma, regularizer=regularizer)


def image_side(n: int) -> int:
    side = math.isqrt(as_count(n, "n"))
    if side * side != n:
        raise ValueError(f"images are square, so n must be a square, such as {side**2} or {(side + 1) ** 2}, not {n}")
    return side
