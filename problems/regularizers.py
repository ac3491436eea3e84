"""The three regularizers φ, each with its derivative and its convex conjugate φ*."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from problems.arrays import Floats


@dataclass(frozen=True, repr=False)
class Regularizer:
    name: str
    value: Callable[[Floats], Floats]  # φ(f)
    conjugate: Callable[[Floats], Floats]  # φ*(s)
    potential: Callable[[Floats], Floats]  # the f at which φ'(f) = s
    nonnegative_potential: bool = False
    only_destroys: bool = False  # φ* needs s ≥ 0, so the plan's marginal cannot exceed the mass

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[object, ...]:
        return named, (self.name,)


QUADRATIC = Regularizer("quadratic", lambda f: f * f / 2, lambda s: s * s / 2, lambda s: s)
EXPONENTIAL = Regularizer("exponential", np.exp, lambda s: xlogy(s, s) - s, np.log, only_destroys=True)
ENTROPY = Regularizer("entropy", lambda f: xlogy(f, f) - f, np.exp, np.exp, nonnegative_potential=True)
REGULARIZERS = {regularizer.name: regularizer for regularizer in (QUADRATIC, EXPONENTIAL, ENTROPY)}


def named(name: object) -> Regularizer:
    key = str(name).strip()
    if key not in REGULARIZERS:
        raise ValueError(f"unknown regularizer {key!r}; choose from {', '.join(REGULARIZERS)}")
    return REGULARIZERS[key]


def regularizer_pair(choice: str | Sequence[str]) -> tuple[Regularizer, Regularizer]:
    """The rows' and the columns' regularizer, from one name, two names, or "first,second"."""
    names = choice.split(",") if isinstance(choice, str) else choice
    if not isinstance(names, Sequence) or len(names) not in (1, 2):
        raise ValueError(f"regularizer must be one name, or a pair with one for each side, not {choice!r}")
    return named(names[0]), named(names[-1])


def pair_name(pair: tuple[Regularizer, Regularizer]) -> str:
    rows, columns = pair
    return rows.name if rows is columns else f"{rows.name},{columns.name}"
