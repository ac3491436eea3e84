"""A result: one row of results.csv."""

from dataclasses import dataclass, field, fields
from typing import Any

from harness.cases import Case

STATUSES = ("solved", "inaccurate", "time_limit", "out_of_memory", "unavailable", "unsupported", "skipped", "error")
LIMITS = ("time_limit", "out_of_memory")


@dataclass
class Result:
    """docs/results.md explains each field. None is an empty cell."""

    problem: str
    n: int
    m: int
    gamma: float
    regularizer: str
    solver: str
    status: str
    message: str = ""
    time_s: float | None = None
    peak_memory_mb: float | None = None
    primal_objective: float | None = None
    dual_objective: float | None = None
    primal_feasibility: float | None = None
    dual_feasibility: float | None = None
    gap: float | None = None
    nnz: int | None = None
    runs: int | None = None
    time_spread_s: float | None = None
    time_min_s: float | None = None
    time_max_s: float | None = None
    build_time_s: float | None = None
    mass_moved: float | None = None
    mass_created: float | None = None
    mass_destroyed: float | None = None
    cost_form: str = ""
    seed: int = 0
    threads: int | None = None
    solver_version: str = ""
    machine: str = ""
    hardware: str = ""
    trace: list[list[float]] = field(default_factory=list)  # pairs of seconds and gap; not in the CSV

    @classmethod
    def of(cls, case: Case, status: str, message: str = "") -> "Result":
        result = cls(*case.key, status, message)  # type: ignore[call-arg]
        result.cost_form, result.seed = case.instance.form, case.instance.seed
        return result

    @property
    def key(self) -> tuple[Any, ...]:
        return *self.instance, self.solver

    @property
    def instance(self) -> tuple[str, int, int, float, str]:
        return self.problem, self.n, self.m, self.gamma, self.regularizer

    @property
    def solved(self) -> bool:
        return self.status == "solved"

    def rules_out(self, case: Case) -> bool:
        """Whether this hit a limit on a smaller instance of the case's problem, with the same solver."""
        same = (self.problem, self.gamma, self.regularizer, self.solver) == case.family
        return same and self.status in LIMITS and self.n < case.instance.n


COLUMNS = [column.name for column in fields(Result) if column.name != "trace"]
