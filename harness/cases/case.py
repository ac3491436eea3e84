"""What is to be measured: an instance of a problem, a solver, and the rules."""

import pickle
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from harness.cases.entrants import Entrant
from harness.cases.instance import Instance, has_gamma
from harness.cases.rules import Rules
from harness.units import format_gammas, format_number

CASE_FILE = "case.pickle"  # only ever from the judge's side to the solver's


class Key(NamedTuple):
    """What tells a case, or its result, from the others of its run. The names are those of the result's fields."""

    problem: str
    n: int
    m: int
    gamma: float
    regularizer: str
    solver: str
    gamma_columns: float
    seed: int  # 0 if the problem does not depend on it
    level: float
    epsilon: float | None

    @classmethod
    def of(cls, **fields: Any) -> "Key":
        key = cls(*(fields[name] for name in cls._fields))
        return key if fields["seeded"] else key._replace(seed=0)

    @property
    def race(self) -> "Key":
        """What it shares with the other solvers' cases."""
        return self._replace(solver="")

    @property
    def instance(self) -> "Key":
        """What it shares with those at every level."""
        return self._replace(solver="", level=0.0)

    @property
    def family(self) -> "Key":
        """What it shares with the same case at other sizes."""
        return self._replace(n=0, m=0)


@dataclass(frozen=True)
class Case:
    instance: Instance
    entrant: Entrant
    rules: Rules

    @property
    def solver(self) -> str:
        return self.entrant.label

    @property
    def key(self) -> Key:
        instance = {**vars(self.instance), "gamma_columns": self.instance.gammas[1], "seeded": self.instance.seeded}
        return Key.of(**instance, solver=self.solver, level=self.rules.gap_tol)

    def __str__(self) -> str:
        instance = self.instance
        size = f"n={instance.n}" + (f" m={instance.m}" if instance.m != instance.n else "")
        gamma = f" gamma={format_gammas(*instance.gammas)}" * has_gamma(instance.regularizer, *instance.gammas)
        regularizer = "" if instance.regularizer == "quadratic" else f" {instance.regularizer}"
        epsilon = f" epsilon={format_number(instance.epsilon)}" if instance.epsilon else ""
        seed = f" seed={self.key.seed}" if self.key.seed else ""
        level = f" level={format_number(self.rules.gap_tol)}" * (self.rules.gap_tol != Rules.gap_tol)
        return f"{instance.problem} {size}{gamma}{regularizer}{epsilon}{seed}{level} {self.solver}"

    def save(self, folder: Path) -> None:
        """For the worker, which has no use for the nodes' labels."""
        data = self.instance.data and replace(self.instance.data, labels=(None, None))
        with (folder / CASE_FILE).open("wb") as file:
            pickle.dump(replace(self, instance=replace(self.instance, data=data)), file, protocol=5)

    @classmethod
    def load(cls, folder: Path) -> Self:
        with (folder / CASE_FILE).open("rb") as file:
            return pickle.load(file)
