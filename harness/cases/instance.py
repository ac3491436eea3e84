"""One problem of a run."""

import math
from dataclasses import dataclass, replace
from functools import cache

from problems import Problem
from problems.dataset import Dataset
from problems.generators import FAMILIES
from problems.regularizers import takes_gamma
from solvers.parameters import own_parameters
from solvers.specs import Spec

RESERVED = ("gaussian", "random", "clouds", "images", "cells")
SAMPLE_SIZE = 64


def own_name(name: str, mark: str = "own") -> str:
    """A user's problem must not pass for one of these, or the paper's figures would be set beside it."""
    return f"{name} ({mark})" if name in RESERVED else name


def has_gamma(regularizer: str, rows: float, columns: float) -> bool:
    """Balanced transport needs none, and stores 1 where it was given none."""
    return (rows, columns) != (1, 1) or takes_gamma(regularizer)


@dataclass(frozen=True)
class Instance:
    """A recipe, which the worker and the judge each follow by themselves: a user's data, or a built-in family."""

    problem: str
    n: int
    m: int
    gamma: float
    regularizer: str = "quadratic"
    seed: int = 0
    dense: bool = False
    data: Dataset | None = None
    gamma_columns: float | None = None  # None is the same as the rows'
    spec: Spec | None = None  # of its family or generator, if that is not just `problem`
    epsilon: float | None = None  # the weight of an entropic term

    def __post_init__(self) -> None:
        if self.gamma_columns == self.gamma:
            object.__setattr__(self, "gamma_columns", None)

    @classmethod
    def of(cls, name: str, problem: Problem) -> "Instance":
        facts = (own_name(name), *problem.shape, problem.gamma, problem.regularizer)
        return cls(*facts, data=Dataset.of(problem), gamma_columns=problem.gamma_columns, epsilon=problem.epsilon)

    @property
    def gammas(self) -> tuple[float, float]:
        return self.gamma, self.gamma_columns or self.gamma

    @property
    def family(self) -> Spec:
        return self.spec or Spec(self.problem)

    @property
    def seeded(self) -> bool:
        return self.spec is not None if self.data else _takes_a_seed(self.family.target)

    def build(self) -> Problem:
        if self.data:
            problem = self.data.problem(self.gammas, self.regularizer, self.epsilon)
        else:
            options = self.family.options | ({"seed": self.seed} if self.seeded else {})
            options |= {"regularizer": self.regularizer, "epsilon": self.epsilon}
            problem = FAMILIES[self.family.target](self.n, self.gammas, **options)
        return problem.densified() if self.dense else problem

    @property
    def form(self) -> str:
        """How solvers get the cost: "stored", "sparse", "points" or "line"."""
        return "stored" if self.dense else self._like().form

    @property
    def axes(self) -> int:
        """Of its points, if it has any."""
        arrays = self._like().arrays
        return arrays["x"].shape[1] if "x" in arrays else 0

    def points(self) -> Dataset:
        """Of a problem between points, generated or not."""
        if self.data:
            return self.data
        shapes = [(math.isqrt(self.n),) * 2] * 2 if self.family.target == "images" else []
        return replace(Dataset.of(replace(self, dense=False).build()), image_shapes=shapes)

    def bytes_needed(self) -> int:
        """To hold the problem and judge an answer, before any solver's own needs."""
        like = self._like()
        listed = len(like.arrays.get("costs", ())) * self.n // like.shape[0]
        return 8 * self.n * self.m * (self.form == "stored") + (100 + 8 * self.axes) * (self.n + self.m) + 100 * listed

    def _like(self) -> Dataset:
        return self.data or Dataset.of(sample_of(self.family))


@cache
def sample_of(family: Spec) -> Problem:
    """A small problem of a built-in family, which shows its form and its own γ and regularizer."""
    return FAMILIES[family.target](SAMPLE_SIZE, **family.options)


@cache
def _takes_a_seed(family: str) -> bool:
    return "seed" in own_parameters(FAMILIES[family])
