"""A part of a run, for a report on some of its solvers and problems."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

from harness.record import Run
from harness.report.names import Name, as_shown
from harness.report.notes import with_notes

Names = tuple[str, str]  # a solver's or a problem's, as it is stored and as it is shown


def picked(run: Run, solvers: Sequence[str] = (), problems: Sequence[str] = ()) -> Run:
    """Where none is named, all are kept. The report will say what was left out, as that changes who is the fastest."""
    shown, notes, keep = as_shown(run).results, [], [True] * len(run.results)
    for kind, wanted in (("solver", solvers), ("problem", problems)):
        rows = [(getattr(old, kind), getattr(new, kind)) for old, new in zip(run.results, shown, strict=True)]
        known = list(dict.fromkeys(rows))
        meant = {names for name in wanted for names in _meant_by(name, known, kind)} or set(known)
        keep = [so_far and names in meant for so_far, names in zip(keep, rows, strict=True)]
        if len(meant) < len(known):
            notes.append(f"This report shows {len(meant)} of the run's {len(known)} {kind}s.")
    if run.results and not any(keep):
        raise ValueError("none of these solvers was run on any of these problems")
    return with_notes(replace(run, results=list(compress(run.results, keep))), "pick_notes", notes)


def _meant_by(wanted: str, known: list[Names], kind: str) -> list[Names]:
    name = Name.of(wanted)
    if found := [(stored, shown) for stored, shown in known if wanted == shown or _fits(Name.of(stored), name)]:
        return found
    choices = ", ".join(repr(shown) for _, shown in known) or "none"
    raise ValueError(f"the run has no {kind} {wanted!r}; it has {choices}")


def _fits(setting: Name, wanted: Name) -> bool:
    """A name stands for each of its settings that has the parameters in its brackets."""
    has_parameters = all(setting.parameters.get(key, ...) == value for key, value in wanted.parameters.items())
    return setting.stem == wanted.stem and wanted.rest in ("", setting.rest) and has_parameters
