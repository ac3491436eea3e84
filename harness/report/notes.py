"""What a reader must know beside the figures: the lines under a table of times, and the warnings on a run."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from harness.measure.results import Result
from harness.record import Run
from harness.report.grouping import by_solver, grouped
from harness.report.labels import stem_of
from harness.units import three_digits
from solvers.adapter import OnPoints
from solvers.registry import all_adapters

RULES = ("tol", "gap_tol", "time_limit", "memory_limit")


def notes_on_times(results: list[Result]) -> list[str]:
    return [*_absences(results), *_geometry(results), *_programs(results), *_devices(results)]


def devices_of(results: list[Result]) -> list[str]:
    """A run up to format 3 recorded none, which matters only beside a GPU."""
    devices = sorted({result.device for result in results if result.device or result.time_s})
    return devices if set(devices) - {"", "cpu"} else ["cpu"]


def device_marks(results: list[Result]) -> dict[str, str]:
    """A short word for each device, if there are several."""
    devices = devices_of(results)
    gpus = [device for device in devices if device not in ("", "cpu")]
    marks = {gpu: "GPU" if len(gpus) == 1 else re.sub(r"^cuda \((.+)\)$", r"\1", gpu) for gpu in gpus}
    return marks | {"cpu": "CPU"} if len(devices) > 1 else {}


def _devices(results: list[Result]) -> list[str]:
    devices = devices_of(results)
    return [f"Measured on {_listed(devices)}."] * (devices != ["cpu"])


def _listed(devices: list[str]) -> str:
    return " and ".join({"": "a device that was not recorded", "cpu": "the CPU"}.get(each, each) for each in devices)


def _absences(results: list[Result]) -> list[str]:
    absent = grouped((each for each in results if each.status == "unavailable"), lambda each: each.message)
    return [f"Unavailable: {', '.join(by_solver(own))}. {reason}".strip() for reason, own in absent.items()]


def _geometry(results: list[Result]) -> list[str]:
    """What each built-in solver made of the points, if they differ in that."""
    ran = (each for each in results if each.status not in ("unavailable", "unsupported"))
    names = dict.fromkeys(stem_of(each.solver) for each in ran if each.cost_form in ("points", "line"))
    known = [adapter for name in names if (adapter := all_adapters().get(name)) and adapter.built_in]
    if len(ways := grouped(known, lambda adapter: adapter.on_points)) < 2:
        return []
    uses = [f"{way.value}: {', '.join(each.name for each in ways[way])}." for way in OnPoints if way in ways]
    return [f"Where the solvers were handed points: {' '.join(uses)} With --dense, each is handed the matrix instead."]


def _programs(results: list[Result]) -> list[str]:
    return [
        f"{solver} is a program. Starting it and passing files took up to "
        f"{three_digits(max(each.file_time_s or 0.0 for each in own))} s more, which is not in its time."
        for solver, own in by_solver(each for each in results if each.file_time_s is not None).items()
    ]


def warnings_of(run: Run) -> list[str]:
    """Why the rows may not be comparable with each other, or are not the whole story."""
    warnings = dict.fromkeys([*_differences(run), *notes_of(run, "merge_notes")])
    return [*(f"Warning: {warning}." for warning in warnings), *notes_of(run, "pick_notes")]


def notes_of(run: Run, kind: str) -> list[str]:
    return list(dict.fromkeys(note for entry in run.provenance for note in entry["options"].get(kind, ())))


def with_notes(run: Run, kind: str, notes: list[str]) -> Run:
    """They go where a run keeps its own, with the options."""
    *earlier, last = run.provenance
    options = last["options"] | {kind: [*last["options"].get(kind, ()), *notes]}
    return replace(run, provenance=[*earlier, last | {"options": options}])


def judges_of(results: list[Result]) -> list[int]:
    return sorted({result.judge for result in results if result.gap is not None})


def _differences(run: Run) -> Iterator[str]:
    timed = [result for result in run.results if result.time_s]
    if len(kinds := sorted({result.hardware for result in timed})) > 1:
        yield f"these times come from machines with different hardware, and may not be comparable: {'; '.join(kinds)}"
    if len(devices := devices_of(run.results)) > 1:
        yield f"these times come from different devices, so each solver is marked with its own: {_listed(devices)}"
    if len(judges_of(run.results)) > 1:
        yield "these verdicts come from two versions of the judge; the column judge in results.csv says which"
    facts: list[tuple[str, Any]] = [(f"versions of {each.solver}", each.solver_version) for each in timed]
    for entry in run.provenance:
        facts += [(f"rules for --{name.replace('_', '-')}", entry["options"][name]) for name in RULES]
        facts += [("rules for --threads", entry["threads"]), ("versions of the harness", entry["commit"])]
        facts += [(f"versions of {name}", version) for name, version in entry["versions"].items()]
        facts += [("machines", entry["host"])] if "host" in entry else []
    for what, own in grouped(dict.fromkeys(facts), lambda fact: fact[0]).items():
        if len(own) > 1:
            yield f"the {what} differ: {' and '.join('none' if value is None else str(value) for _, value in own)}"
