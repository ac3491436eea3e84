"""A stored run: `run.json` in its folder. Every report is drawn from this file alone."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from harness.cases.case import Key
from harness.files import write_atomically
from harness.measure.results import STATUSES, Result, TracePoint
from harness.record import Run, data_key

FORMAT_VERSION = 4
RUN_FILE = "run.json"
SEEDED_UP_TO_2 = ("random", "clouds", "images", "cells")  # the only problems with a seed, up to format 2
PROVENANCE = {"started", "cpu", "cores", "memory_bytes", "threads", "system", "versions", "commit", "options"}
OPTIONS = {"tol", "gap_tol", "time_limit", "memory_limit", "threads", "repeats", "trace", "seed", "dense", "scheduler"}
OPTIONS |= {"device"}


def in_order(keys: list[Key]) -> Callable[[Result], tuple[float, ...]]:
    """How to sort results: names as they first come among these keys, sizes upwards, and loose levels first."""
    names = dict.fromkeys(name for key in keys for name in (key.problem, key.regularizer, key.solver))
    rank = {name: place for place, name in enumerate(names)}

    def place(result: Result) -> tuple[float, ...]:
        problem = rank[result.problem], rank[result.regularizer], result.gamma, result.gamma_columns
        return *problem, -(result.epsilon or 0.0), result.n, result.seed, -result.level, rank[result.solver]

    return place


def save_run(run: Run, folder: Path) -> None:
    def stored(value: Any) -> Any:
        """JSON has no infinity, so that is stored as text."""
        return str(value) if isinstance(value, float) and not math.isfinite(value) else value

    results = [{name: stored(value) for name, value in vars(result).items()} for result in run.results]
    content = {"format_version": FORMAT_VERSION, **vars(run), "results": results}
    write_atomically(folder / RUN_FILE, json.dumps(content, indent=1, allow_nan=False) + "\n")


def load_run(folder: Path) -> Run:
    path = folder / RUN_FILE
    if not path.is_file():
        raise ValueError(f"{folder} holds no stored run: there is no {RUN_FILE} in it")
    try:
        content = json.loads(path.read_bytes())
        version = content.pop("format_version")
        if version <= FORMAT_VERSION:
            for migrate in MIGRATIONS[version - 1 :]:
                migrate(content)
            run = Run(**{**content, "results": [_result(stored) for stored in content["results"]]})
            _check(run)
            return run
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is damaged ({type(error).__name__}: {error})") from None
    raise ValueError(f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}: upgrade")


def _from_version_1(content: dict[str, Any]) -> None:
    """Both sides had the one γ, and a run had one seed."""
    for result in content["results"]:
        result["gamma_columns"] = result["gamma"]
    seed = content["provenance"][0]["options"]["seed"]
    renamed = {data_key(problem, 0): data_key(problem, seed) for problem in SEEDED_UP_TO_2}
    content["fingerprints"] = {renamed.get(key, key): value for key, value in content["fingerprints"].items()}
    for entry in content["provenance"]:
        entry["options"]["seed"] = [entry["options"]["seed"]]
    _rate_objectives(content["results"])


def _rate_objectives(results: list[dict[str, Any]]) -> None:
    """As the first judge did: each plan against the best lower bound of any solver in the run."""
    judged = [(_result({**stored, "trace": []}), stored) for stored in results if stored["gap"] is not None]
    for result, stored in judged:
        lower = max(other.primal_objective or 0.0 for other, _ in judged if other.instance == result.instance)
        upper = result.dual_objective or 0.0
        error = abs(upper - lower) / (max(abs(upper), abs(lower)) or 1.0)
        stored["objective_error"] = error if error < float(stored["gap"]) else stored["gap"]


def _from_version_2(content: dict[str, Any]) -> None:
    """A run had one level and one judge, and a trace had only the gap."""
    options = content["provenance"][-1]["options"]
    for result in content["results"]:
        result.update(judge=1, level=options["gap_tol"], tol=options["tol"], time_limit=options["time_limit"])
        result["seeded"] = result["problem"] in SEEDED_UP_TO_2
        result["trace"] = [[seconds, gap, gap] for seconds, gap in result["trace"]]


def _from_version_3(content: dict[str, Any]) -> None:
    """No run could ask for a GPU, or for a tolerance beside its levels. The new columns stay empty."""
    for entry in content["provenance"]:
        entry["options"].update(device="cpu", tol_at_levels=None)


MIGRATIONS = [_from_version_1, _from_version_2, _from_version_3]  # each leads to the next version


def _check(run: Run) -> None:
    """Raise now for what would otherwise fail halfway through a report."""
    for entry in run.provenance:
        if missing := (PROVENANCE - set(entry)) or (OPTIONS - set(entry["options"])):
            raise KeyError(min(missing))
    if not run.provenance or not isinstance(run.fingerprints, dict):
        raise TypeError("its provenance or fingerprints are missing")


def _result(stored: dict[str, Any]) -> Result:
    result = Result(**stored)
    result.trace = [TracePoint(*(float(each) for each in point if each is not None)) for point in result.trace]
    result.metrics = dict(result.metrics)
    for column in fields(Result):
        value = getattr(result, column.name)
        if column.type in (float, float | None) and value is not None:
            setattr(result, column.name, float(value))
        elif column.type in (str, int, int | None) and not isinstance(value, column.type):  # type: ignore[arg-type]
            raise TypeError(f"{column.name} is {value!r}")
    if result.status not in STATUSES or (result.solved and not result.time_s):
        raise ValueError(f"a result has the status {result.status!r} and the time {result.time_s}")
    return result


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder against other runs. The system releases the lock however this process ends."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file, not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise ValueError(f"another run is writing to {folder}; wait for it to end") from None
    try:
        yield
    finally:
        lock.release()


def refuse_to_overwrite(folder: Path, names: list[str], advice: str = "choose another --out") -> None:
    for name in names:
        if (folder / name).exists():
            raise ValueError(f"{folder} already holds results ({name}); {advice}")
