"""Half a step of Sinkhorn's method: each node's best potential, while the other side's stay as they are.

With s for the node's soft minimum, a potential f gives it the marginal a exp((f − s)/ε). The best f is the one whose
regularizer asks for just that marginal (Chizat, Peyré, Schmitzer and Vialard, 2018).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import wrightomega

from problems.arrays import Floats
from problems.regularizers import Regularizer

HALVINGS = 64


def best_response(side: Regularizer, minima: Floats, blur: float) -> Floats:
    mass, gamma = side.mass, side.gamma
    if not side.smooth:
        return np.minimum(np.maximum(minima, side.floor), side.ceiling)
    if side.name == "kl":
        return minima * (gamma / (gamma + blur))
    if side.name == "quadratic":  # a − f/γ is that marginal. Each form of the root cancels where the other does not.
        full = gamma * mass / blur
        shipped = wrightomega(np.log(full) + full - minima / blur)
        return np.where(shipped > 1, minima + blur * np.log(shipped / full), blur * (full - shipped))
    if side.name == "exponential":  # the shares that are destroyed and shipped add up to one, so one is a half or more
        empty = np.log(gamma * mass)
        low, high = np.minimum(empty - math.log(2), minima - blur * math.log(2)), np.minimum(empty, minima)
        return _bisected(lambda f: np.logaddexp(f - empty, (f - minima) / blur) > 0, low, high)
    high = np.clip(minima, 1, np.exp(gamma * mass))
    return _bisected(lambda f: np.expm1((f - minima) / blur) + np.log(f) / (gamma * mass) > 0, 0 * high, high)


def _bisected(is_above: Callable[[Floats], np.ndarray], low: Floats, high: Floats) -> Floats:
    width = high - low
    for _ in range(HALVINGS):
        width = width / 2
        low = np.where(is_above(low + width), low, low + width)
    return low
