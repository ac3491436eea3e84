"""The regularizers, as the judge sees them: one class each, whose instance is one side of a problem.

The plan minimises <C,P> + Σ penalty(marginal), and the potentials maximise Σ gain(potential). A new regularizer needs a
class here and, for our own solvers, one in `solvers/kernels/penalties.py`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy.special import xlog1py, xlogy

from problems.arrays import Floats
from problems.rounding import DOUBLE, allowance

STEEP = 700.0  # e^x overflows soon after, though its product with a tiny mass does not


class Regularizer(ABC):
    name: ClassVar[str]
    only_destroys: ClassVar[bool] = False  # no marginal may be above its mass
    ships_all: ClassVar[bool] = False  # nor below
    needs_mass: bool = False  # a node without mass stays empty, and its potential may be −∞
    smooth: ClassVar[bool] = True  # a marginal determines its potential; if not, the penalty is piecewise linear
    has_gamma: ClassVar[bool] = True

    def __init__(self, mass: Floats, gamma: float) -> None:
        self.mass, self.gamma, self.total = mass, gamma, float(np.add.reduce(mass))

    @abstractmethod
    def gain(self, potential: Floats) -> Floats:
        """Each node's term in the potentials' objective."""

    @abstractmethod
    def penalty(self, marginal: Floats) -> Floats:
        """Each node's term in the plan's objective, for marginals that keep to the rules above."""

    @abstractmethod
    def potential(self, marginal: Floats) -> Floats:
        """The potential that goes with a marginal at the optimum. NaN where there is more than one."""

    @property
    def floor(self) -> float:
        """The least potential that is feasible."""
        return -math.inf

    @property
    def ceiling(self) -> float:
        """The potential above which there is nothing more to gain."""
        return math.inf

    @property
    def scale(self) -> float:
        """Roughly the penalty for moving nothing."""
        return self.gamma * float(self.mass @ self.mass) / 2

    def live(self) -> np.ndarray:
        """Which nodes can carry mass."""
        return self.mass > 0 if self.needs_mass else np.ones(len(self.mass), bool)

    def room(self) -> Floats:
        """The highest marginal that each node may have."""
        return self.mass if self.only_destroys else np.where(self.live(), np.inf, 0.0)

    def allowance(self) -> Floats:
        """How far from its mass each marginal counts as equal to it, where the penalty has a corner there."""
        return allowance(self.mass, self.total)

    def misplaced(self, marginal: Floats) -> Floats | None:
        """The mass by which each marginal breaks the rules above, or None if they are kept."""
        if self.needs_mass and np.count_nonzero(marginal > (room := self.room())):
            return np.maximum(marginal - room, 0.0)
        return None

    def forgiven(self, marginal: Floats) -> Floats:
        """The errors in the marginals that `penalty` takes for rounding, and so does not charge for."""
        return np.zeros(len(marginal))

    def total_penalty(self, marginal: Floats) -> float:
        return float(np.add.reduce(self.penalty(marginal))) if self.has_gamma else 0.0

    def _income(self, potential: Floats) -> Floats:
        return self.mass * np.where(self.mass > 0, potential, 0.0)


class Quadratic(Regularizer):
    name = "quadratic"

    def gain(self, potential: Floats) -> Floats:
        return potential * (self.mass - potential / (2 * self.gamma))

    def penalty(self, marginal: Floats) -> Floats:
        return self.gamma / 2 * (self.mass - marginal) ** 2

    def potential(self, marginal: Floats) -> Floats:
        return self.gamma * (self.mass - marginal)


class Exponential(Regularizer):
    name = "exponential"
    only_destroys = needs_mass = True

    def gain(self, potential: Floats) -> Floats:
        return self._income(potential) - np.exp(potential) / self.gamma

    def penalty(self, marginal: Floats) -> Floats:
        unmoved = np.maximum(self.mass - marginal, 0.0)
        return xlogy(unmoved, np.maximum(self.gamma * unmoved, DOUBLE.smallest)) - unmoved

    def potential(self, marginal: Floats) -> Floats:
        return np.log(self.gamma * np.maximum(self.mass - marginal, 0.0))


class Entropy(Regularizer):
    name = "entropy"
    floor = 0.0

    def gain(self, potential: Floats) -> Floats:
        return self.mass * potential - (xlogy(potential, potential) - potential) / self.gamma

    def penalty(self, marginal: Floats) -> Floats:
        return self.potential(marginal) / self.gamma

    def potential(self, marginal: Floats) -> Floats:
        return np.exp(self.gamma * (self.mass - marginal))


class KullbackLeibler(Regularizer):
    name = "kl"
    needs_mass = True

    def gain(self, potential: Floats) -> Floats:
        exponent = np.where(self.mass > 0, -potential / self.gamma, 0.0)
        growth = self.mass * np.expm1(np.minimum(exponent, STEEP))
        if np.count_nonzero(is_steep := exponent > STEEP):
            growth[is_steep] = np.exp(exponent[is_steep] + np.log(self.mass[is_steep]))
        return -self.gamma * growth

    def penalty(self, marginal: Floats) -> Floats:
        return self.gamma * (marginal * self._log_ratio(marginal) - (marginal - self.mass))

    def potential(self, marginal: Floats) -> Floats:
        potential = np.where(marginal > 0, -self.gamma * self._log_ratio(marginal), np.inf)
        return np.where(self.mass > 0, np.minimum(potential, self.ceiling), -np.inf)

    @property
    def ceiling(self) -> float:
        return 40 * self.gamma  # e^−40 is below rounding

    @property
    def scale(self) -> float:
        return self.gamma * self.total

    def _log_ratio(self, marginal: Floats) -> Floats:
        """log(marginal / mass), with all its digits where the two are close; 0 for an empty marginal."""
        used, change = marginal > 0, (marginal - self.mass) / np.where(self.mass > 0, self.mass, 1.0)
        close = (np.abs(change) < 0.5) & (self.mass > 0)
        return np.where(close, xlog1py(used, change), xlogy(used, marginal) - xlogy(used, self.mass))


class TotalVariation(Regularizer):
    name = "tv"
    smooth = False

    def gain(self, potential: Floats) -> Floats:
        return self.mass * np.minimum(potential, self.gamma)

    def penalty(self, marginal: Floats) -> Floats:
        errors = np.abs(self.mass - marginal)
        return self.gamma * errors * (errors > self.allowance())  # a large γ would magnify rounding

    def potential(self, marginal: Floats) -> Floats:
        unmoved = self.mass - marginal
        return np.where(np.abs(unmoved) > self.allowance(), self.gamma * np.sign(unmoved), np.nan)

    def forgiven(self, marginal: Floats) -> Floats:
        errors = np.abs(self.mass - marginal)
        return errors * (errors <= self.allowance())

    @property
    def floor(self) -> float:
        return -self.gamma

    @property
    def ceiling(self) -> float:
        return self.gamma

    @property
    def scale(self) -> float:
        return self.gamma * self.total


class Exact(Regularizer):
    name = "exact"
    only_destroys = ships_all = needs_mass = True
    smooth = has_gamma = False
    scale = math.inf

    def gain(self, potential: Floats) -> Floats:
        return self._income(potential)

    def penalty(self, marginal: Floats) -> Floats:
        return np.zeros(len(marginal))

    def potential(self, marginal: Floats) -> Floats:
        return np.where(self.mass > 0, np.nan, -np.inf)

    def misplaced(self, marginal: Floats) -> Floats | None:
        errors = np.abs(marginal - self.mass)
        return errors if np.count_nonzero(errors <= self.allowance()) < len(errors) else None

    def forgiven(self, marginal: Floats) -> Floats:
        return np.abs(marginal - self.mass)


class Capacity(Regularizer):
    name = "capacity"
    only_destroys = needs_mass = True
    smooth = has_gamma = False
    ceiling = scale = 0.0

    def gain(self, potential: Floats) -> Floats:
        return self._income(np.minimum(potential, 0.0))

    def penalty(self, marginal: Floats) -> Floats:
        return np.zeros(len(marginal))

    def potential(self, marginal: Floats) -> Floats:
        return np.where(self.mass > 0, np.where(self.mass - marginal > self.allowance(), 0.0, np.nan), -np.inf)

    def misplaced(self, marginal: Floats) -> Floats | None:
        return super().misplaced(marginal) if np.count_nonzero(marginal - self.mass > self.allowance()) else None

    def forgiven(self, marginal: Floats) -> Floats:
        return np.maximum(marginal - self.mass, 0.0)


Kind = type[Regularizer]
REGULARIZERS: dict[str, Kind] = {
    kind.name: kind for kind in (Quadratic, Exponential, Entropy, KullbackLeibler, TotalVariation, Exact, Capacity)
}
LINEAR = tuple(name for name, kind in REGULARIZERS.items() if not kind.smooth)  # these make a linear program


def named(name: object) -> Kind:
    key = str(name).strip()
    if key not in REGULARIZERS:
        raise ValueError(f"unknown regularizer {key!r}; choose from {', '.join(REGULARIZERS)}")
    return REGULARIZERS[key]


def regularizer_pair(choice: str | Sequence[str]) -> tuple[Kind, Kind]:
    """The rows' and the columns' regularizer, from one name, two names, or "first,second"."""
    names = choice.split(",") if isinstance(choice, str) else choice
    if not isinstance(names, Sequence) or len(names) not in (1, 2):
        raise ValueError(f"regularizer must be one name, or a pair with one for each side, not {choice!r}")
    return named(names[0]), named(names[-1])


def takes_gamma(choice: str | Sequence[str]) -> bool:
    return any(kind.has_gamma for kind in regularizer_pair(choice))


def pair_name(pair: tuple[Kind, Kind]) -> str:
    rows, columns = pair
    return rows.name if rows is columns else f"{rows.name},{columns.name}"
