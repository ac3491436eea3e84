"""The record of a run, which is all that reports are drawn from. `run/store.py` keeps it on disk."""

from dataclasses import dataclass, field
from typing import Any

from harness.cases.case import Key
from harness.measure.results import Result

USER_DATA = "data from files"  # the key of a problem that was named after its files


@dataclass
class Run:
    provenance: list[dict[str, Any]]  # one entry for each command that added to the run
    results: list[Result] = field(default_factory=list)
    fingerprints: dict[str, str] = field(default_factory=dict)  # of the data and of each solver's code

    @property
    def options(self) -> dict[str, Any]:
        return self.provenance[-1]["options"]

    def data_fingerprint(self, key: Key) -> str | None:
        names = data_key(key.problem, key.seed, key.n), data_key(key.problem, key.seed), USER_DATA
        return next(filter(None, map(self.fingerprints.get, names)), None)


def data_key(problem: str, seed: int, n: int | None = None) -> str:
    """Under which a run keeps the fingerprint of a problem's data. A user's generator has one for each size."""
    return f"problem {problem}" + f" with seed {seed}" * (seed != 0) + f" at n = {n}" * (n is not None)


def solver_key(label: str) -> str:
    return f"solver {label}"
