"""Carry out a comparison, from its instances to its reports, for the command line and for Python alike."""

import sys
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from harness.cases.case import Case
from harness.cases.entrants import Entrant
from harness.cases.instance import Instance
from harness.cases.lineup import cases_for
from harness.cases.rules import Rules
from harness.measure.results import JUDGE
from harness.measure.supervisor import check_platform
from harness.record import Run
from harness.report import REPORT_FILES, write_reports, write_tables
from harness.run.agenda import Agenda, run_here
from harness.run.cluster import connected
from harness.run.provenance import provenance
from harness.run.resume import fingerprints, key_of_data, resumed
from harness.run.store import RUN_FILE, load_run, locked, refuse_to_overwrite

OTHER_JUDGE = (
    "the stored verdicts come from an earlier judge, and the new ones will not; the reports say so, and the column "
    "judge tells them apart. For one judge throughout, run it all into another --out"
)


def conduct(
    instances: list[Instance],
    entrants: list[Entrant],
    rules: Rules,
    folder: Path,
    *,
    levels: Sequence[float] = (),
    tol_at_levels: float | None = None,
    kept: bool = True,
    resume: bool = False,
    skip: bool = True,
    scheduler: str | None = None,
    recorded: dict[str, Any] | None = None,
) -> Run:
    """`kept` says that the folder will outlast the call. `recorded` has more options for the run's provenance.

    Without `tol_at_levels`, each level has a tolerance of its own.
    """
    if not scheduler:
        check_platform()
    if levels and rules.gap_tol != Rules.gap_tol:
        raise ValueError("levels set gap_tol, so leave that out")
    levels = sorted(set(levels), reverse=True)
    at_levels = [rules.at_level(level, tol_at_levels) for level in levels]
    cases = _distinct(cases_for(instances, entrants, at_levels or [rules]))
    names = list(dict.fromkeys(case.solver for case in cases))
    options = {**_grid(instances), "solvers": names, "no_skip": not skip, "scheduler": scheduler, **asdict(rules)}
    options |= {"levels": levels, "tol_at_levels": tol_at_levels if levels else None, **(recorded or {})}
    specs = [*(each.family for each in instances), *(each.spec for each in entrants)]
    options["given_names"] = sorted({spec.name for spec in specs if spec.name})  # which reports show as they are
    run = Run([provenance(options)], fingerprints=fingerprints(cases, options.get("data_name")))

    with connected(scheduler) if scheduler else nullcontext(run_here) as work, locked(folder):
        if resume and (folder / RUN_FILE).exists():
            total, earlier = len(cases), load_run(folder)
            run, cases = resumed(earlier, run, cases)
            if any(earlier.options[name] != options[name] for name in ("repeats", "trace")):
                print("note: the new --repeats and --trace apply only to the cases still to do", file=sys.stderr)
            if cases and any(result.judge != JUDGE and result.gap is not None for result in run.results):
                print(f"warning: {OTHER_JUDGE}", file=sys.stderr)
            print(f"Resuming: {total - len(cases)} of {total} cases are done already", file=sys.stderr)
        else:
            refuse_to_overwrite(folder, [RUN_FILE], "add --resume, or choose another --out")
            refuse_to_overwrite(folder, REPORT_FILES)
        advice = f"the finished cases are in {folder}, and the same command with --out {folder} --resume does the rest"
        try:
            work(Agenda(cases, run, folder, skip))
            if kept:
                write_reports(run, folder)
        except KeyboardInterrupt:
            with suppress(OSError):
                if run.results:
                    write_tables(run, folder)
            raise KeyboardInterrupt(*[advice] * kept) from None
        except OSError as error:
            raise OSError(error.errno, f"{error.strerror}" + f"; {advice}" * kept, error.filename) from None
    return run


def _distinct(cases: list[Case]) -> list[Case]:
    """A study may list a case twice. But one name must mean one problem in one form, or the tables would mix two."""
    kinds: dict[str, object] = {}
    digests: dict[str, str] = {}
    for instance in {id(case.instance): case.instance for case in cases}.values():
        kind = instance.form, instance.seeded, instance.data is None and replace(instance.family, name="")
        is_same = kinds.setdefault(instance.problem, kind) == kind
        if instance.data:
            digest = instance.data.digest()
            is_same &= digests.setdefault(key_of_data(instance), digest) == digest
        if not is_same:
            raise ValueError(f"{instance.problem!r} stands for two different problems, or for one in two forms")
    return list({case.key: case for case in cases}.values())


def _grid(instances: list[Instance]) -> dict[str, Any]:
    names = ("problem", "n", "gamma", "gamma_columns", "regularizer", "seed", "epsilon")
    grid: dict[str, Any] = {name: list(dict.fromkeys(getattr(each, name) for each in instances)) for name in names}
    data = {each.problem: each.data for each in instances if each.data}
    notes = [f"{name}: " * (len(data) > 1) + note for name, own in data.items() for note in (*own.notes, *own.warnings)]
    return {**grid, "dense": any(each.dense for each in instances), "data_notes": notes}
