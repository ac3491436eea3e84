"""What is to be measured: an instance of a problem, a solver, and the rules that all cases of a run share."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from harness.units import format_number

if TYPE_CHECKING:
    from problems import Problem

GENERATED = ("gaussian", "random", "clouds")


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

    def build(self) -> "Problem":
        import problems

        seed = {} if self.problem == "gaussian" else {"seed": self.seed}
        problem = getattr(problems, self.problem)(self.n, self.gamma, regularizer=self.regularizer, **seed)
        return problem.densified() if self.dense else problem

    @property
    def form(self) -> str:
        """How solvers get the cost: "stored", "points" or "line"."""
        return "stored" if self.dense else {"gaussian": "line", "random": "stored", "clouds": "points"}[self.problem]

    def bytes_needed(self) -> int:
        """To hold the problem and judge an answer, before any solver's own needs."""
        return 8 * self.n * self.m * (self.form == "stored") + 100 * (self.n + self.m)


@dataclass(frozen=True)
class Rules:
    tol: float = 1e-8
    gap_tol: float = 1e-6
    time_limit: float = 60.0
    memory_limit: int | None = None  # bytes; None is most of what is free when the case starts
    threads: int | None = None  # None is every core
    repeats: int = 1


@dataclass(frozen=True)
class Case:
    instance: Instance
    solver: str
    rules: Rules

    @property
    def key(self) -> tuple[Any, ...]:
        """What tells it from the other cases of its run."""
        instance = self.instance
        return instance.problem, instance.n, instance.m, instance.gamma, instance.regularizer, self.solver

    def __str__(self) -> str:
        instance = self.instance
        size = f"n={instance.n}" + (f" m={instance.m}" if instance.m != instance.n else "")
        regularizer = "" if instance.regularizer == "quadratic" else f" {instance.regularizer}"
        return f"{instance.problem} {size} gamma={format_number(instance.gamma)}{regularizer} {self.solver}"

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Case":
        return cls(Instance(**fields["instance"]), fields["solver"], Rules(**fields["rules"]))
