"""Add to a stored run, unless the new results would not be comparable with the old."""

import os
from dataclasses import replace
from pathlib import Path

from harness.cases.case import Case
from harness.run.fingerprints import generator_fingerprint, solver_fingerprint
from harness.run.store import Run, data_key
from solvers.plugins import names_a_file

MUST_MATCH = ("tol", "gap_tol", "time_limit", "memory_limit", "threads")
NEVER_RAN = ("unavailable", "unsupported", "error")  # with only these, a solver whose code has changed starts afresh
USER_DATA = "data from files"


def fingerprints(cases: list[Case], renamable: str | None) -> dict[str, str]:
    """The problem `renamable` was named after its files, so it is known by its numbers alone."""
    found = {}
    for (problem, seed), instance in {(case.key.problem, case.key.seed): case.instance for case in cases}.items():
        key = USER_DATA if problem == renamable else data_key(problem, seed)
        found[key] = instance.data.digest() if instance.data else generator_fingerprint(problem, seed)
    found.setdefault(USER_DATA, "")
    return found | {f"solver {name}": solver_fingerprint(name) for name in dict.fromkeys(case.solver for case in cases)}


def resumed(old: Run, new: Run, cases: list[Case]) -> tuple[Run, list[Case]]:
    """The run to go on with, and the cases that it still lacks. `new` has no results yet."""
    for name in MUST_MATCH:
        before, now = old.options[name], new.options[name]
        if before != now:
            before, now = ("the default" if value is None else value for value in (before, now))
            raise _refusal(f"it was made with another --{name.replace('_', '-')} ({before}, and now {now})")

    # The same solver file under another spelling of its path is the same solver.
    spellings = {_resolved(result.solver): result.solver for result in old.results}
    names = {case.solver: spellings.get(_resolved(case.solver), case.solver) for case in cases}
    cases = [replace(case, solver=names[case.solver]) for case in cases]
    for given, known in names.items():
        new.fingerprints[f"solver {known}"] = new.fingerprints.pop(f"solver {given}")

    ran = {f"solver {result.solver}" for result in old.results if result.status not in NEVER_RAN}
    changed = {name for name, digest in new.fingerprints.items() if old.fingerprints.get(name, digest) != digest}
    for name in sorted(changed):
        if not name.startswith("solver "):
            raise _refusal(f"it was made with other data ({name})")
        if name in ran:
            raise _refusal(f"the code or the version of the {name} has changed since")

    # The same numbers under another file name are the same problem.
    if known_as := old.options.get("data_name"):
        new.options["data_name"] = known_as
        cases = [
            replace(case, instance=replace(case.instance, problem=known_as)) if case.instance.data else case
            for case in cases
        ]

    forms = {result.problem: result.cost_form for result in old.results}
    for instance in (case.instance for case in cases):
        if forms.get(instance.problem, instance.form) != instance.form:
            raise _refusal(f"it was made with another --dense, for {instance.problem}")

    wanted = {case.key for case in cases}
    redo = {"skipped"} if new.options["no_skip"] else set()
    kept = [
        result
        for result in old.results
        if f"solver {result.solver}" not in changed and not (result.key in wanted and result.status in redo)
    ]
    done = {result.key for result in kept}
    missing = list({case.key: case for case in cases if case.key not in done}.values())
    provenance = old.provenance + new.provenance if missing else old.provenance
    return Run(provenance, kept, old.fingerprints | new.fingerprints), missing


def _resolved(solver: str) -> str:
    return os.path.realpath(Path(solver).expanduser()) if names_a_file(solver) else solver


def _refusal(reason: str) -> ValueError:
    return ValueError(f"cannot resume this run: {reason}; match it, or choose another --out")
