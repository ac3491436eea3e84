"""A result: one row of results.csv."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from itertools import takewhile
from typing import Any, NamedTuple

from harness.cases.case import Case, Key
from harness.cases.rules import Rules

STATUSES = ("solved", "inaccurate", "time_limit", "out_of_memory", "unavailable", "unsupported", "skipped", "error")
LIMITS = ("time_limit", "out_of_memory")
JUDGE = 2  # raised whenever the rule for `solved` changes


class TracePoint(NamedTuple):
    seconds: float
    gap: float
    objective_error: float
    infeasibility: float | None = None  # runs up to format 3 have none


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
    gamma_columns: float = 0.0  # the rows', unless it is given
    objective_error: float | None = None
    infeasibility: float | None = None
    reference_bound: float | None = None
    reference_gap: float | None = None
    judge: int = JUDGE
    level: float = Rules.gap_tol
    file_time_s: float | None = None
    epsilon: float | None = None  # of the problem's entropic term, if it has one
    iterations: int | None = None
    first_time_s: float | None = None
    device: str = ""  # "cpu", or a GPU such as "cuda (NVIDIA H200)"; empty if nothing ran, and up to format 3
    peak_device_memory_mb: float | None = None
    plan_error: float | None = None

    # The rest are not among the CSV's fixed columns.
    trace: list[TracePoint] = field(default_factory=list)
    metrics: dict[str, float | str] = field(default_factory=dict)  # the solver's own, each with a column in the CSV
    seeded: bool = False  # whether the problem depends on the seed
    tol: float = Rules.tol
    time_limit: float = Rules.time_limit

    def __post_init__(self) -> None:
        self.gamma_columns = self.gamma_columns or self.gamma

    @classmethod
    def of(cls, case: Case, status: str, message: str = "") -> "Result":
        result = cls(**case.key._asdict(), status=status, message=message)
        result.cost_form = case.instance.form
        result.seed, result.seeded = case.instance.seed, case.instance.seeded
        result.tol, result.time_limit = case.rules.tol, case.rules.time_limit
        return result

    @property
    def key(self) -> Key:
        return Key.of(**vars(self))

    @property
    def instance(self) -> Key:
        return self.key.instance

    @property
    def solved(self) -> bool:
        return self.status == "solved"

    def add_note(self, note: str, first: bool = False) -> None:
        self.message = "; ".join(filter(None, [note, self.message] if first else [self.message, note]))

    def row(self) -> dict[str, Any]:
        """Its cells by column. A solver's metric never takes the place of a fixed column."""
        own = {f"own_{name}" if name in COLUMNS else name: value for name, value in self.metrics.items()}
        return {name: getattr(self, name) for name in COLUMNS} | own


COLUMNS = list(takewhile(lambda name: name != "trace", (column.name for column in fields(Result))))


def columns_of(results: Iterable[Result]) -> list[str]:
    """The fixed columns, and then one for each metric that some solver gave."""
    return list(dict.fromkeys([*COLUMNS, *(name for result in results if result.metrics for name in result.row())]))
