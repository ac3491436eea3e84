"""What changed between two stored runs."""

from collections.abc import Iterator
from typing import NamedTuple

from harness.cases.case import Key
from harness.measure.results import Result
from harness.record import Run
from harness.report.labels import instance_label, level_label
from harness.units import three_digits

ROUNDING = 1e-11  # of an objective, relative
LEAST_SECONDS = 0.002  # a smaller change of time is always noise
SHOULD_MATCH = ("tol", "gap_tol", "time_limit", "memory_limit", "threads", "dense")


class Change(NamedTuple):
    case: str
    solver: str
    what: str
    regression: bool


class Difference(NamedTuple):
    compared: int
    changes: list[Change]
    warnings: list[str]


def compare_runs(old: Run, new: Run, factor: float) -> Difference:
    """A time has moved only if it has changed by more than `factor`, and by more than its runs' own spread."""
    levels_count = any(len({result.level for result in run.results}) > 1 for run in (old, new))
    before, after = _by_case(old, levels_count), _by_case(new, levels_count)
    shared = [key for key in before if key in after]
    other_data = {key[0] for key in shared if old.data_fingerprint(key) != new.data_fingerprint(key)}
    pairs = [(before[key], after[key]) for key in shared if key[0] not in other_data]
    if not pairs:
        cause = "their problems have other data" if shared else "no problem, size, γ, ε, seed and solver is in both"
        raise ValueError(f"the two runs have no case in common: {cause}")

    warnings = [f"{problem} has other data in the two runs, and was left out" for problem in sorted(other_data)]
    for first, second in sorted({(a.hardware, b.hardware) for a, b in pairs if a.hardware and b.hardware}):
        if first != second:
            warnings.append(f"the machines differ, so times may not be comparable: {first}, and now {second}")
    for first, second in sorted({(a.device, b.device) for a, b in pairs if a.device and b.device}):
        if first != second:
            warnings.append(f"the devices differ, so times may not be comparable: {first}, and now {second}")
    if any(a.judge != b.judge for a, b in pairs):
        warnings.append("the runs were judged by different versions of the judge, which can change a status")
    for name in SHOULD_MATCH:
        if old.options[name] != new.options[name]:
            warnings.append(f"--{name.replace('_', '-')} differs: {old.options[name]}, and now {new.options[name]}")
    for label, count in (("old", len(before) - len(shared)), ("new", len(after) - len(shared))):
        if count:
            warnings.append(f"{count} {'case is' if count == 1 else 'cases are'} only in the {label} run")
    changes = [
        Change(instance_label(a) + f", level {level_label(a)}" * levels_count, a.solver, *change)
        for a, b in pairs
        for change in _changes(a, b, factor)
    ]
    return Difference(len(pairs), changes, warnings)


def _by_case(run: Run, levels_count: bool) -> dict[Key, Result]:
    return {result.key if levels_count else result.key._replace(level=0.0): result for result in run.results}


def _changes(old: Result, new: Result, factor: float) -> Iterator[tuple[str, bool]]:
    if old.status != new.status:
        yield f"status: {old.status}, and now {new.status}", old.solved or new.status == "error"
    for lower, upper in ((old.primal_objective, new.dual_objective), (new.primal_objective, old.dual_objective)):
        if lower is not None and upper is not None and lower - upper > ROUNDING * max(abs(lower), abs(upper)) + 1e-300:
            bounds = [f"[{result.primal_objective:.12g}, {result.dual_objective:.12g}]" for result in (old, new)]
            yield f"objectives disagree: {bounds[0]}, and now {bounds[1]}", True
            break
    if old.solved and new.solved and old.time_s and new.time_s:
        for slow, fast, word in ((new, old, "slower"), (old, new, "faster")):
            if _clearly_slower(slow, fast, factor):
                ratio = max(new.time_s / old.time_s, old.time_s / new.time_s)
                times = f"{three_digits(old.time_s)} s, and now {three_digits(new.time_s)} s"
                yield (f"{three_digits(ratio)}× {word}: {times}", slow is new)


def _clearly_slower(slow: Result, fast: Result, factor: float) -> bool:
    assert slow.time_s and fast.time_s
    noise = max(LEAST_SECONDS, 2 * ((slow.time_spread_s or 0) + (fast.time_spread_s or 0)))
    return slow.time_s > factor * fast.time_s and slow.time_s - fast.time_s > noise
