"""Join stored runs. Where two rows cannot both stand under their names, the later one is renamed, and none is lost."""

from collections.abc import Collection
from dataclasses import replace

from harness.measure.results import Result
from harness.record import Run, data_key, solver_key
from harness.run.store import in_order

MIXED = "mixed"  # a fingerprint that nothing matches


def merged(runs: list[tuple[str, Run]]) -> Run:
    """Each run comes with a word for it. What a reader must know is kept with the provenance, as `merge_notes`."""
    whole = Run([])
    notes: list[str] = []
    for word, run in runs:
        results = _apart_from_other_data(whole, run, word, notes)
        results = _apart_from_repeats(whole, results, word, notes)
        for before, result in zip(run.results, results, strict=True):
            _keep_fingerprints(whole, run, before, result, notes)
        stored = {result.key for result in whole.results}
        whole.results += [result for result in results if result.key not in stored]
        whole.provenance += [entry for entry in run.provenance if entry not in whole.provenance]
    whole.results.sort(key=in_order([result.key for result in whole.results]))
    last = whole.provenance[-1]
    options = {name: value for name, value in last["options"].items() if name != "data_name"}
    options["merge_notes"] = list(dict.fromkeys([*options.get("merge_notes", ()), *notes]))
    whole.provenance[-1] = last | {"options": options}
    return whole


def _apart_from_other_data(whole: Run, run: Run, word: str, notes: list[str]) -> list[Result]:
    forms = {result.problem: result.cost_form for result in whole.results}

    def clashes(result: Result) -> bool:
        digest = run.data_fingerprint(result.key)
        has_other_data = (whole.data_fingerprint(result.key) or digest) != digest
        return has_other_data or forms.get(result.problem, result.cost_form) != result.cost_form

    clashing = dict.fromkeys(result.problem for result in run.results if clashes(result))
    names = {problem: _new_name(problem, word, forms) for problem in clashing}
    notes += [f"{old} has other data or another form in {word}, and is called {new} here" for old, new in names.items()]
    return [replace(result, problem=names.get(result.problem, result.problem)) for result in run.results]


def _apart_from_repeats(whole: Run, results: list[Result], word: str, notes: list[str]) -> list[Result]:
    """A row that is the very same in both, as after copying a run, is kept once."""
    stored = {result.key: result for result in whole.results}
    if copies := sum(stored.get(result.key) == result for result in results):
        notes.append(f"rows of {word} that were there already, and are kept once: {copies}")
    repeats = {result.key for result in results if stored.get(result.key, result) != result}
    taken = {result.solver for result in (*whole.results, *results)}
    names = {solver: _new_name(solver, word, taken) for solver in sorted({key.solver for key in repeats})}
    notes += [
        f"{old} ran some cases in {word} again; both rows are kept, the later as {new}" for old, new in names.items()
    ]
    return [replace(result, solver=names[result.solver]) if result.key in repeats else result for result in results]


def _new_name(name: str, word: str, taken: Collection[str]) -> str:
    name = f"{name} ({word})"
    return _new_name(name, word, taken) if name in taken else name


def _keep_fingerprints(whole: Run, run: Run, before: Result, after: Result, notes: list[str]) -> None:
    by_size = data_key(before.problem, before.key.seed, before.n) in run.fingerprints
    if digest := run.data_fingerprint(before.key):
        whole.fingerprints[data_key(after.problem, after.key.seed, after.n if by_size else None)] = digest
    digest = run.fingerprints.get(solver_key(before.solver), MIXED)
    if whole.fingerprints.setdefault(solver_key(after.solver), digest) != digest:
        whole.fingerprints[solver_key(after.solver)] = MIXED
        notes.append(f"the rows of {after.solver} come from different versions of its code")
    if before.solver != after.solver and whole.fingerprints.get(solver_key(before.solver)) != digest:
        notes.append(f"{before.solver} and {after.solver} are different versions of its code")
