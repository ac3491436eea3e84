"""What a report calls solvers and problems, which may differ from the names that they are stored under."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from harness.cases.instance import own_name
from harness.measure.results import Result
from harness.record import Run
from harness.report.grouping import grouped
from harness.report.notes import device_marks, with_notes
from problems.regularizers import takes_gamma
from solvers.specs import Spec, one_spec


class Name(NamedTuple):
    """A label such as `Ours[eps=0.1] (two)`, in its parts."""

    label: str
    stem: str
    parameters: dict[str, Any]
    rest: str  # what a merge or a report has added

    @classmethod
    def of(cls, label: str) -> "Name":
        if found := re.fullmatch(r"(.+?)(\[\w+=.*?\])((?: .*)?)", label, re.DOTALL):
            with suppress(ValueError):
                return cls(label, found[1], one_spec("_" + found[2]).options, found[3])
        return cls(label, label, {}, "")

    def without(self, keys: Collection[str]) -> str:
        kept = tuple((key, value) for key, value in self.parameters.items() if key not in keys)
        return Spec(self.stem, kept).label + self.rest


def as_shown(run: Run) -> Run:
    """The run as its tables and figures show it. The CSV files keep what is stored."""
    given = {name for entry in run.provenance for name in entry["options"].get("given_names", ())}
    solvers = _as_given((result.solver for result in run.results), given)
    problems = _as_given((result.problem for result in run.results), given)
    results = [replace(each, solver=solvers[each.solver], problem=problems[each.problem]) for each in run.results]
    meanings = [f"{name} stands for {label}." for label, name in (solvers | problems).items() if name != label]
    return with_notes(replace(run, results=_with_devices(_without_idle_gammas(results))), "data_notes", meanings)


def _as_given(labels: Iterable[str], given: set[str]) -> dict[str, str]:
    """A name that the user gave keeps only the parameters that tell its settings apart."""
    shown = {label: label for label in labels}
    for stem, settings in grouped((Name.of(label) for label in shown), lambda name: name.stem).items():
        first = settings[0].parameters
        shared = {
            key for key in first if all(repr(name.parameters.get(key, ...)) == repr(first[key]) for name in settings)
        }
        if stem in given and shared and given.isdisjoint(name.label for name in settings):
            shorter = shown | {name.label: own_name(name.without(shared)) for name in settings}
            if len(set(shorter.values())) == len(shown):
                shown = shorter
    return shown


def _with_devices(results: list[Result]) -> list[Result]:
    """Where devices are mixed, each solver's is part of its name, so that no table, ranking or legend can hide it."""
    marks = device_marks(results)
    last_used = {result.solver: result.device for result in results if result.device in marks}  # for a skipped case
    return [
        replace(each, solver=f"{each.solver} ({mark})")
        if (mark := marks.get(each.device) or marks.get(last_used.get(each.solver, "")))
        else each
        for each in results
    ]


def _without_idle_gammas(results: list[Result]) -> list[Result]:
    """A γ that its problem ignores is shown only where nothing else would tell two rows apart."""
    plain = [each if takes_gamma(each.regularizer) else replace(each, gamma=1.0, gamma_columns=1.0) for each in results]
    repeated = {(key.problem, key.regularizer) for key, own in grouped(plain, lambda each: each.key).items() if own[1:]}
    return [old if (old.problem, old.regularizer) in repeated else new for old, new in zip(results, plain, strict=True)]
