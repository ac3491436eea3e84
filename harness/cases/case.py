"""What is to be measured: an instance of a problem, a solver, and the rules that all cases of a run share."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from harness.units import format_gammas

if TYPE_CHECKING:
    from problems import Problem
    from problems.readers.dataset import Dataset

GENERATED = {"gaussian": "line", "random": "stored", "clouds": "points", "images": "points", "cells": "points"}
SEEDED = set(GENERATED) - {"gaussian"}
AXES = {"gaussian": 1, "clouds": 3, "images": 2, "cells": 30}


def own_name(name: str, mark: str = "own") -> str:
    """A user's problem must not pass for a generated one, or the paper's figures would be set beside it."""
    return f"{name} ({mark})" if name in GENERATED else name


def has_gamma(regularizer: str, rows: float, columns: float) -> bool:
    """Balanced transport needs none, and stores 1 where it was given none."""
    return (regularizer, rows, columns) != ("exact", 1, 1)


@dataclass(frozen=True)
class Instance:
    """A recipe for a problem, which the worker and the judge each follow by themselves."""

    problem: str
    n: int
    m: int
    gamma: float
    regularizer: str = "quadratic"
    seed: int = 0
    dense: bool = False
    data: "Dataset | None" = None  # a user's, or None for a generated problem
    gamma_columns: float | None = None  # None is the same as the rows'

    def __post_init__(self) -> None:
        if self.gamma_columns == self.gamma:
            object.__setattr__(self, "gamma_columns", None)

    @classmethod
    def of(cls, name: str, problem: "Problem") -> "Instance":
        from problems.readers.dataset import Dataset

        data, columns = Dataset.of(problem), problem.gamma_columns
        return cls(own_name(name), *problem.shape, problem.gamma, problem.regularizer, data=data, gamma_columns=columns)

    @property
    def gammas(self) -> tuple[float, float]:
        return self.gamma, self.gamma_columns or self.gamma

    def build(self) -> "Problem":
        import problems

        if self.data:
            problem = self.data.problem(self.gammas, self.regularizer)
        else:
            seed = {"seed": self.seed} if self.problem in SEEDED else {}
            problem = getattr(problems, self.problem)(self.n, self.gammas, regularizer=self.regularizer, **seed)
        return problem.densified() if self.dense else problem

    @property
    def form(self) -> str:
        """How solvers get the cost: "stored", "sparse", "points" or "line"."""
        return "stored" if self.dense else self.data.form if self.data else GENERATED[self.problem]

    @property
    def axes(self) -> int:
        """Of its points, if it has any."""
        if self.data:
            return self.data.arrays["x"].shape[1] if "x" in self.data.arrays else 0
        return AXES.get(self.problem, 0)

    def points(self) -> "Dataset":
        """Of a problem between points, generated or not."""
        from problems.readers.dataset import Dataset

        if self.data:
            return self.data
        shapes = [(round(self.n**0.5), round(self.n**0.5))] * 2 if self.problem == "images" else []
        return replace(Dataset.of(replace(self, dense=False).build()), image_shapes=shapes)

    def bytes_needed(self) -> int:
        """To hold the problem and judge an answer, before any solver's own needs."""
        listed = len(self.data.arrays.get("costs", ())) if self.data else 0
        return 8 * self.n * self.m * (self.form == "stored") + 100 * (self.n + self.m + listed)


@dataclass(frozen=True)
class Rules:
    tol: float = 1e-8
    gap_tol: float = 1e-6
    time_limit: float = 60.0
    memory_limit: int | None = None  # bytes; None is most of what is free when the case starts
    threads: int | None = None  # None is every core
    repeats: int = 1  # at least; 0 is exactly one run, however quick
    trace: bool = False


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

    @classmethod
    def of(cls, **fields: Any) -> "Key":
        key = cls(*(fields[name] for name in cls._fields))
        return key if key.problem in SEEDED else key._replace(seed=0)

    @property
    def instance(self) -> "Key":
        """What it shares with the other solvers' cases."""
        return self._replace(solver="")

    @property
    def family(self) -> "Key":
        """What it shares with the same case at other sizes."""
        return self._replace(n=0, m=0)


@dataclass(frozen=True)
class Case:
    instance: Instance
    solver: str
    rules: Rules
    shipped_as: str | None = None  # on a cluster's worker, the name of its copy of a user's solver

    @property
    def adapter_name(self) -> str:
        return self.shipped_as or self.solver

    @property
    def key(self) -> Key:
        return Key.of(**{**vars(self.instance), "gamma_columns": self.instance.gammas[1]}, solver=self.solver)

    def __str__(self) -> str:
        instance = self.instance
        size = f"n={instance.n}" + (f" m={instance.m}" if instance.m != instance.n else "")
        gamma = f" gamma={format_gammas(*instance.gammas)}" * has_gamma(instance.regularizer, *instance.gammas)
        regularizer = "" if instance.regularizer == "quadratic" else f" {instance.regularizer}"
        seed = f" seed={self.key.seed}" if self.key.seed else ""
        return f"{instance.problem} {size}{gamma}{regularizer}{seed} {self.solver}"

    def save(self, folder: Path) -> None:
        """For the worker, as JSON and plain arrays."""
        import numpy as np

        data = self.instance.data
        fields = asdict(replace(self, instance=replace(self.instance, data=None)))
        (folder / "case.json").write_text(json.dumps({**fields, "metric": data and data.metric}))
        if data:
            np.savez(folder / "data.npz", allow_pickle=False, **data.arrays)

    @classmethod
    def load(cls, folder: Path) -> "Case":
        import numpy as np

        from problems.readers.dataset import Dataset

        fields = json.loads((folder / "case.json").read_text())
        instance = Instance(**fields["instance"])
        if fields["metric"]:
            with np.load(folder / "data.npz", allow_pickle=False) as arrays:
                instance = replace(instance, data=Dataset(dict(arrays), fields["metric"]))
        return cls(instance, fields["solver"], Rules(**fields["rules"]), fields["shipped_as"])
