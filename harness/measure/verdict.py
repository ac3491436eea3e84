"""Turn what the warden saw, and the answers that the worker left, into a result."""

import signal
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from harness.cases.case import Case
from harness.cases.rules import Rules
from harness.measure.answers import load_answer
from harness.measure.costs import add_costs
from harness.measure.events import Event, Events, by_kind
from harness.measure.plan_error import plan_error
from harness.measure.reference import LEVEL, Reference, is_by_reference_solver
from harness.measure.results import Result, TracePoint
from harness.measure.shortage import status_of
from harness.units import MB, format_size
from problems import Solution
from problems.judge import certified
from problems.plans import mass_balance
from problems.quiet import recorded
from solvers.api import idle_note, shortfall

NO_REFERENCE = "no reference answer could be had within the limits, so the plan may be better than this shows"
LAST_WORDS = 300  # characters of its output, in which a process that has crashed may have said why
STACK_DUMP = "Fatal Python error"  # which follows those


@dataclass
class Measurement:
    result: Result
    log: str = ""  # what the solver printed, and any traceback
    solution: Solution | None = None
    reference: Reference | None = None  # for the problem's other cases
    versions: dict[str, str] = field(default_factory=dict)  # of the frameworks that the solver loaded


def judge(case: Case, outcome: dict[str, Any] | None, folder: Path, reference: Callable[[], Reference]) -> Measurement:
    if outcome is None:
        return Measurement(Result.of(case, "error", "the process that watched the solver was killed"))
    events = by_kind(outcome["events"])
    if events["done"] and events["answer"]:
        measurement = _completed(case, outcome, events, folder, reference)
    else:
        measurement = Measurement(_failure(case, outcome, events["failed"]))
    measurement.log = outcome["log"]
    for means in events["means"][:1]:
        measurement.result.device, measurement.versions = means["device"], means["versions"]
    return measurement


def _completed(
    case: Case, outcome: dict[str, Any], events: Events, folder: Path, reference: Callable[[], Reference]
) -> Measurement:
    # A first run that is set aside may have lost its time to compiling. Otherwise its answer counts like the rest.
    was_cut_short = events["done"][0]["set_aside"] and events["stop"][0]["seconds"] > case.rules.time_limit
    try:
        measurement = _certified(case, events["answer"][was_cut_short:], events["iterate"], folder, reference)
    except ValueError as error:
        measurement = Measurement(Result.of(case, "error", str(error)))
    result = measurement.result
    add_costs(result, case.rules, events, outcome["children_bytes"])
    if case.rules.trace and measurement.solution and not events["trace"]:  # a one-shot solver is one point
        _add_point(result, result.time_s or 0.0, measurement.solution)
    if events["trace"] and not events["traced"]:
        cause = events["failed"][0]["message"] if events["failed"] else outcome["limit"] or "it crashed"
        result.add_note(f"the traced run failed: {cause}")
    return measurement


def _certified(
    case: Case, answers: list[Event], iterates: list[Event], folder: Path, reference: Callable[[], Reference]
) -> Measurement:
    """Judge every distinct answer on a problem built here, out of the solver's reach. The worst one counts."""
    rules = case.rules
    with recorded() as notices:
        problem = case.instance.build()
    needs_help = LEVEL if rules.repeats else max(LEVEL, rules.gap_tol)  # a lone solve only has to reach its level

    def on_its_merit(event: Event) -> Solution:
        answer = load_answer(problem, folder / event["file"])
        return certified(problem, answer, lambda gap: reference().bound if gap > needs_help else -np.inf)

    def badness(judged: Solution) -> tuple[bool, float]:
        assert judged.certificate
        return not judged.certificate.meets(rules.tol, rules.gap_tol), judged.certificate.objective_error

    distinct = {answer["file"]: answer for answer in answers}.values()
    solution, worst = max(((on_its_merit(each), each) for each in distinct), key=lambda pair: badness(pair[0]))
    certificate = solution.certificate
    assert certificate
    solved = certificate.meets(rules.tol, rules.gap_tol)
    notes = [idle_note(problem, solution) if solved else shortfall(problem, solution, rules.tol, rules.gap_tol)]
    notes += [NO_REFERENCE] * (certificate.objective_error > rules.gap_tol and reference().gap > rules.gap_tol)
    notes += notices
    result = Result.of(case, "solved" if solved else "inaccurate", "; ".join(filter(None, notes)))
    vars(result).update(asdict(certificate), iterations=worst["iterations"], metrics=worst["metrics"])
    if certificate.gap > needs_help:
        result.reference_bound, result.reference_gap, _ = reference()
    result.mass_moved, result.mass_created, result.mass_destroyed = mass_balance(problem, solution.plan)
    for iterate in iterates:
        _add_point(result, iterate["seconds"], on_its_merit(iterate))

    measurement = Measurement(result, solution=solution)
    if is_by_reference_solver(case) and (certificate.gap <= LEVEL or rules.gap_tol <= LEVEL):
        measurement.reference = Reference.of(load_answer(problem, folder / worst["file"]), solution)
    if rules.repeats and (standard := measurement.reference or reference()).answer and standard.gap <= Rules.gap_tol:
        result.plan_error = plan_error(problem, solution, standard.answer)
    return measurement


def _add_point(result: Result, seconds: float, judged: Solution) -> None:
    """JSON has no infinity, and a gap beyond 2 says no more than 2 does."""
    found = judged.certificate
    assert found
    if found.objective_error + found.infeasibility < np.inf:
        result.trace.append(TracePoint(seconds, min(found.gap, 2.0), found.objective_error, found.infeasibility))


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
        if result.message.startswith("the program"):
            result.status = status_of(outcome["log"][-LAST_WORDS:])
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
        last_words = outcome["log"].partition(STACK_DUMP)[0][-LAST_WORDS:]
        result = Result.of(case, status_of(last_words), f"the solver's process {cause}{during}")
    return result
