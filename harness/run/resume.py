"""Add to a stored run, unless the new results would not be comparable with the old."""

import errno
import re
from contextlib import suppress
from dataclasses import replace

from harness.cases.case import Case
from harness.cases.entrants import Entrant
from harness.cases.instance import Instance
from harness.measure.results import Result
from harness.record import USER_DATA, Run, data_key, solver_key
from harness.run.fingerprints import data_fingerprint, solver_fingerprint

MUST_MATCH = ("tol", "gap_tol", "time_limit", "memory_limit", "threads", "device")
NEVER_RAN = ("unavailable", "unsupported", "error")  # with only these, a solver whose code has changed starts afresh
SHORTAGES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.ENFILE)
MACHINE_FAULT = re.compile(
    rf"\[Errno ({'|'.join(map(str, SHORTAGES))})\]|died of SIG(KILL|TERM|HUP|XFSZ)"
    "|watched the solver was killed|killed by the system|workers in turn died|could not be read back|there is no device"
)


def key_of_data(instance: Instance) -> str:
    is_generated = instance.data is not None and instance.seeded
    return data_key(instance.problem, instance.seed * instance.seeded, instance.n if is_generated else None)


def fingerprints(cases: list[Case], renamable: str | None) -> dict[str, str]:
    """The problem `renamable` was named after its files, so it is known by its numbers alone."""
    instances = {key_of_data(case.instance): case.instance for case in cases}
    found = {key: data_fingerprint(instance) for key, instance in instances.items()}
    found[USER_DATA] = found.get(data_key(renamable, 0), "") if renamable else ""
    entrants = {case.solver: case.entrant for case in cases}
    return found | {solver_key(label): solver_fingerprint(entrant) for label, entrant in entrants.items()}


def resumed(old: Run, new: Run, cases: list[Case]) -> tuple[Run, list[Case]]:
    """The run to go on with, and the cases that it still lacks. `new` has no results yet."""
    _check_rules(old, new)
    cases = _under_known_names(old, new, cases)
    changed = {name for name, digest in new.fingerprints.items() if old.fingerprints.get(name, digest) != digest}
    ran = {solver_key(result.solver) for result in old.results if result.status not in NEVER_RAN}
    for name in sorted(changed):
        if not name.startswith(solver_key("")):
            raise _refusal(f"it was made with other data ({name})")
        if name in ran:
            raise _refusal(f"the code or the version of the {name} has changed since")
    forms = {result.problem: result.cost_form for result in old.results}
    for instance in (case.instance for case in cases):
        if forms.get(instance.problem, instance.form) != instance.form:
            raise _refusal(f"it was made with another --dense, for {instance.problem}")

    wanted = {case.key for case in cases}
    kept = [
        result
        for result in old.results
        if solver_key(result.solver) not in changed
        and not (result.key in wanted and _deserves_another_try(result, new.options["no_skip"]))
    ]
    done = {result.key for result in kept}
    missing = list({case.key: case for case in cases if case.key not in done}.values())
    provenance = old.provenance + new.provenance if missing else old.provenance
    return Run(provenance, kept, old.fingerprints | new.fingerprints), missing


def _check_rules(old: Run, new: Run) -> None:
    if (levels := old.options.get("levels")) and not new.options["levels"]:
        raise _refusal(f"it was made with --levels {' '.join(f'{level:g}' for level in levels)}")
    if levels and (tol := old.options["tol_at_levels"]) != new.options["tol_at_levels"]:
        raise _refusal(f"it was made with {f'--tol {tol:g}' if tol else 'no --tol'} beside its --levels")
    for entry in old.provenance:
        for name in MUST_MATCH:
            if (values := (entry["options"][name], new.options[name]))[0] != values[1]:
                before, now = ("the default" if value is None else value for value in values)
                raise _refusal(f"it was made with another --{name.replace('_', '-')} ({before}, and now {now})")


def _under_known_names(old: Run, new: Run, cases: list[Case]) -> list[Case]:
    """A solver that is only spelt another way keeps its old label, and so do the same numbers in another file."""
    spellings = {_meaning(label): label for label in dict.fromkeys(result.solver for result in old.results)}
    labels = {label: spellings.get(_meaning(label), label) for label in {case.solver for case in cases}}
    for given, known in labels.items():
        new.fingerprints[solver_key(known)] = new.fingerprints.pop(solver_key(given))
    cases = [replace(case, entrant=replace(case.entrant, label=labels[case.solver])) for case in cases]

    given, known = new.options.get("data_name", ""), old.options.get("data_name", "")
    if not (given and known):
        return cases
    new.options["data_name"] = known
    new.fingerprints[data_key(known, 0)] = new.fingerprints.pop(data_key(given, 0))
    return [
        replace(case, instance=replace(case.instance, problem=known)) if case.instance.problem == given else case
        for case in cases
    ]


def _meaning(label: str) -> object:
    with suppress(ValueError):
        return Entrant.of(label).identity
    return label


def _deserves_another_try(result: Result, no_skip: bool) -> bool:
    if result.status in ("error", "out_of_memory", "unavailable"):
        return MACHINE_FAULT.search(result.message) is not None
    return result.status == "skipped" and no_skip


def _refusal(reason: str) -> ValueError:
    return ValueError(f"cannot resume this run: {reason}; match it, or choose another --out")
