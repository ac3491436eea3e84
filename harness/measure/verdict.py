"""Turn what the warden saw, and the answers that the worker left, into a result."""

import signal
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from harness.cases.case import Case
from harness.measure.answers import load_answer
from harness.measure.reference import LEVEL, Reference
from harness.measure.results import Result, TracePoint
from harness.units import MB, format_size
from problems import Problem, Solution
from problems.arrays import Floats
from problems.judge import certified
from problems.plans import mass_balance
from problems.quiet import recorded
from solvers.api import idle_note, shortfall

Event = dict[str, Any]
NO_REFERENCE = "no reference answer could be had within the limits, so the plan may be better than this shows"


@dataclass
class Measurement:
    result: Result
    log: str = ""  # what the solver printed, and any traceback
    solution: Solution | None = None


def judge(case: Case, outcome: dict[str, Any] | None, folder: Path, reference: Callable[[], Reference]) -> Measurement:
    if outcome is None:
        return Measurement(Result.of(case, "error", "the process that watched the solver was killed"))
    events = {
        kind: [event for event in outcome["events"] if event["event"] == kind]
        for kind in ("stop", "answer", "failed", "done", "iterate", "trace", "traced")
    }
    if not (events["done"] and events["answer"]):
        return Measurement(_failure(case, outcome, events["failed"]), outcome["log"])
    try:
        measurement = _certified(case, events["answer"], events["iterate"], folder, reference)
    except ValueError as error:
        measurement = Measurement(Result.of(case, "error", str(error)))
    _add_costs(measurement.result, case, events, outcome["children_bytes"])
    if case.rules.trace and measurement.solution and not events["trace"]:  # a one-shot solver is one point
        _add_point(measurement.result, measurement.result.time_s or 0.0, measurement.solution)
    if events["trace"] and not events["traced"]:
        cause = events["failed"][0]["message"] if events["failed"] else outcome["limit"] or "it crashed"
        measurement.result.message = "; ".join(
            filter(None, [measurement.result.message, f"the traced run failed: {cause}"])
        )
    measurement.log = outcome["log"]
    return measurement


def _certified(
    case: Case, answers: list[Event], iterates: list[Event], folder: Path, reference: Callable[[], Reference]
) -> Measurement:
    """Judge every distinct answer on a problem built here, out of the solver's reach. The worst one counts."""
    rules = case.rules
    with recorded() as notices:
        problem = case.instance.build()

    def badness(judged: Solution) -> tuple[bool, float]:
        assert judged.certificate
        return not judged.certificate.meets(rules.tol, rules.gap_tol), judged.certificate.objective_error

    files = dict.fromkeys(answer["file"] for answer in answers)
    solution = max((_on_its_merit(problem, folder / file, reference) for file in files), key=badness)
    certificate = solution.certificate
    assert certificate
    solved = certificate.meets(rules.tol, rules.gap_tol)
    notes = [idle_note(problem, solution) if solved else shortfall(problem, solution, rules.tol, rules.gap_tol)]
    notes += [NO_REFERENCE] * (certificate.objective_error > rules.gap_tol and reference().gap > rules.gap_tol)
    notes += notices
    result = Result.of(case, "solved" if solved else "inaccurate", "; ".join(filter(None, notes)))
    vars(result).update(asdict(certificate))
    if certificate.gap > LEVEL:
        result.reference_bound, result.reference_gap = reference()
    result.mass_moved, result.mass_created, result.mass_destroyed = mass_balance(problem, solution.plan)
    for iterate in iterates:
        _add_point(result, iterate["seconds"], _on_its_merit(problem, folder / iterate["file"], reference))
    return Measurement(result, solution=solution)


def _add_point(result: Result, seconds: float, judged: Solution) -> None:
    """JSON has no infinity, and a gap beyond 2 says no more than 2 does."""
    found = judged.certificate
    assert found
    if found.objective_error + found.infeasibility < np.inf:
        result.trace.append(TracePoint(seconds, min(found.gap, 2.0), found.objective_error, found.infeasibility))


def _on_its_merit(problem: Problem, file: Path, reference: Callable[[], Reference]) -> Solution:
    return certified(problem, load_answer(problem, file), lambda gap: reference().bound if gap > LEVEL else -np.inf)


def _add_costs(result: Result, case: Case, events: dict[str, list[Event]], children_bytes: int) -> None:
    """Add time and memory. An answer that took more of either than was allowed is not `solved`, however good."""
    rules, first = case.rules, events["stop"][0]
    times = np.array([stop["seconds"] for stop in events["stop"]])
    lower, median, upper = np.percentile(times, [25, 50, 75]).tolist()
    result.time_s, result.runs = median, len(times)
    result.time_min_s, result.time_max_s = float(times.min()), float(times.max())
    result.time_spread_s = upper - lower if len(times) > 1 else None
    result.build_time_s = _median(events["answer"], "build_time")
    result.file_time_s = _median(events["answer"], "file_time")
    peak = max(0, first["peak"] - first["baseline"]) + children_bytes
    result.peak_memory_mb = peak / MB

    if times.max() > rules.time_limit:
        result.status, note = "time_limit", f"stopped at the limit of {rules.time_limit:g} s"
    elif rules.memory_limit and peak > rules.memory_limit:
        result.status, note = "out_of_memory", f"peaked above the limit of {format_size(rules.memory_limit)}"
    elif _looks_cached(case, times):
        result.time_s, note = float(times[0]), "repeats were far quicker, as if cached, so this is the first run's time"
    else:
        return
    result.message = "; ".join(filter(None, [note, result.message]))


def _median(events: list[Event], name: str) -> float | None:
    values = [event[name] for event in events if event[name] is not None]
    return float(np.median(values)) if values else None


def _looks_cached(case: Case, times: Floats) -> bool:
    repeated = len(times) > 1 and not case.entrant.adapter().built_in  # the built-in ones keep nothing
    return repeated and times[0] > 1e-3 + 20 * float(np.median(times[1:]))


def _failure(case: Case, outcome: dict[str, Any], failures: list[Event]) -> Result:
    rules, code = case.rules, outcome["exit_code"]
    during = "" if outcome["phase"] == "solve" else f" in the {outcome['phase']}"
    nearly_full = outcome["used_bytes"] > (rules.memory_limit or 0) / 2
    if failures and failures[0]["status"] == "error" and failures[0]["solving_for"] > rules.time_limit:
        result = Result.of(case, "time_limit", f"stopped at the limit of {rules.time_limit:g} s, with no answer")
    elif failures:
        result = Result.of(case, failures[0]["status"], " ".join(failures[0]["message"].split()))
        if result.message.startswith("the program exited") and (lines := outcome["log"].strip().splitlines()):
            result.message += f": {lines[-1][:200]}"
    elif outcome["limit"] == "time_limit":
        result = Result.of(case, "time_limit", f"killed{during}, past the limit of {rules.time_limit:g} s")
        if not during:
            result.time_s, result.peak_memory_mb = outcome["seconds"], outcome["solver_bytes"] / MB
    elif outcome["limit"] == "out_of_memory":
        result = Result.of(case, "out_of_memory", f"killed{during} at {format_size(outcome['used_bytes'])}")
        result.peak_memory_mb = outcome["used_bytes"] / MB
    elif code == -signal.SIGKILL and nearly_full:
        result = Result.of(case, "out_of_memory", f"killed by the system at {format_size(outcome['used_bytes'])}")
    else:
        cause = f"exited with code {code}"
        with suppress(ValueError):
            cause = f"died of {signal.Signals(-code).name} ({signal.strsignal(-code)})"
        result = Result.of(case, "error", f"the solver's process {cause}{during}")
    return result
