"""A part of a run, for a report on some of its solvers and problems."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from harness.record import Run
from harness.report.labels import without_device
from harness.report.names import Name, as_shown
from harness.report.notes import with_notes


def picked(run: Run, solvers: Sequence[str] = (), problems: Sequence[str] = ()) -> Run:
    """Where none is named, all are kept. The report will say what was left out, as that changes who is the fastest."""
    results, shown, notes = run.results, as_shown(run).results, []
    for kind, wanted in (("solver", solvers), ("problem", problems)):
        names = {getattr(old, kind): getattr(new, kind) for old, new in zip(run.results, shown, strict=True)}
        kept = {label for name in wanted for label in _meant_by(name, names, kind)} or names.keys()
        results = [result for result in results if getattr(result, kind) in kept]
        if len(kept) < len(names):
            notes.append(f"This report shows {len(kept)} of the run's {len(names)} {kind}s.")
    if run.results and not results:
        raise ValueError("none of these solvers was run on any of these problems")
    return with_notes(replace(run, results=results), "pick_notes", notes)


def _meant_by(wanted: str, shown: dict[str, str], kind: str) -> Iterable[str]:
    """A name stands for each setting that has the parameters in its brackets, if it has any."""
    name = Name.of(wanted)
    found = [
        other.label
        for other in map(Name.of, shown)
        if wanted in (shown[other.label], without_device(other.label))
        or (
            other.stem == name.stem
            and name.rest in ("", other.rest)
            and all(other.parameters.get(key, ...) == value for key, value in name.parameters.items())
        )
    ]
    if not found:
        raise ValueError(f"the run has no {kind} {wanted!r}; it has {', '.join(map(repr, shown)) or 'none'}")
    return found
