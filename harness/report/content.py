"""What a report says, in order: the answer, the tables, the failures' causes, the method and the machine."""

import statistics
from collections import Counter
from collections.abc import Sequence

from harness.measure.results import Result
from harness.report import published
from harness.report.document import Block, Bullets, Faint, Heading, Paragraph, Picture, Strong, Table
from harness.report.labels import instance_label, problem_label
from harness.report.ranking import ranking_tables
from harness.report.tables import all_tables, grouped, has_seeds
from harness.run.store import Run
from harness.units import format_size, three_digits

VERDICTS = {
    1: "Under judge 1, solved means both feasibility errors ≤ {tol:g} and a relative gap ≤ {gap_tol:g}. The objective "
    "error is the plan's objective against the best lower bound that any solver of the run certified.",
    2: "Solved means that the harness's own judge found at most {tol:g} of the plan's mass misplaced (infeasibility), "
    "and its objective within {gap_tol:g} of the optimum (objective error). The gap uses the solver's own potentials "
    "alone. The objective error also uses those of a reference answer, computed off the clock and checked alike.",
}


def report_blocks(run: Run, pictures: Sequence[Picture] = ()) -> list[Block]:
    return [
        Heading("DROT solver comparison", 1),
        *map(Paragraph, warnings_of(run.results)),
        Paragraph(headline(run.results)),
        winners(run.results),
        Heading("Tables"),
        *tables_of(run),
        *[Heading("Plots")] * bool(pictures),
        *pictures,
        *_notes(run),
        Heading("Method"),
        _method(run),
        Heading("Machine"),
        _machine(run),
    ]


def tables_of(run: Run) -> list[Table]:
    tables = [*all_tables(run.results, run.options["time_limit"]), *ranking_tables(run)]
    return [table for table in tables if table.rows]


def _ranking(rivals: list[Result]) -> list[tuple[float, str]]:
    """The median seconds and the name of each solver that solved all its seeds, fastest first."""
    return sorted(
        (statistics.median(result.time_s or 0.0 for result in own), solver)
        for solver, own in grouped(rivals, lambda result: result.solver).items()
        if all(result.solved for result in own)
    )


def _on_every_seed(results: list[Result]) -> str:
    """For saying that a level was missed, when some seeds may have reached it."""
    return " on every seed" * has_seeds(results)


def headline(results: list[Result]) -> str:
    rankings = [_ranking(rivals) for rivals in grouped(results, problem_label).values()]
    wins = Counter(ranking[0][1] for ranking in rankings if ranking).most_common()
    if not wins:
        return f"No solver reached the level{_on_every_seed(results)}."
    if len(rankings) == 1:
        return f"{wins[0][0]} is the fastest certified solver."
    others = "".join(f", {solver} on {count}" for solver, count in wins[1:])
    return f"{wins[0][0]} is the fastest certified solver on {wins[0][1]} of {len(rankings)} problems{others}."


def winners(results: list[Result]) -> Table:
    rows: list[list[str]] = []
    for label, rivals in grouped(sorted(results, key=lambda result: result.instance), problem_label).items():
        if not (ranking := _ranking(rivals)):
            rows.append([label, Faint(f"none reached the level{_on_every_seed(rivals)}"), "", ""])
            continue
        (seconds, solver), *others = ranking
        alone = Faint(f"the only one solved{_on_every_seed(rivals)}")
        lead = f"{three_digits(others[0][0] / seconds)}× over {others[0][1]}" if others else alone
        rows.append([label, Strong(solver), three_digits(seconds), lead])
    caption = "The fastest certified solver" + ", by its median over the seeds" * has_seeds(results)
    return Table(caption, ["problem", "solver", "seconds", "lead"], rows, labels=2)


def warnings_of(results: list[Result]) -> list[str]:
    """Why the rows may not be comparable with each other."""
    warnings = []
    if len(kinds := sorted({result.hardware for result in results if result.time_s})) > 1:
        warnings.append(f"these times come from different hardware, and may not be comparable: {'; '.join(kinds)}")
    if len(_judges(results)) > 1:
        warnings.append(
            "these verdicts come from two versions of the judge; the column judge in results.csv says which"
        )
    return [f"Warning: {warning}." for warning in warnings]


def _judges(results: list[Result]) -> list[int]:
    return sorted({result.judge for result in results if result.gap is not None})


def _notes(run: Run) -> list[Block]:
    noted = grouped(
        (r for r in run.results if r.message and r.status != "unavailable"),
        lambda result: (result.solver, result.status, result.message),
    )
    items = list(run.options.get("data_notes", []))
    for (solver, status, message), cases in noted.items():
        where = instance_label(cases[0]) if len(cases) == 1 else f"{len(cases)} cases"
        items.append(f"{solver} ({where}), {status.replace('_', ' ')}: {message}")
    return [Heading("Notes"), Bullets(items)] if items else []


def _method(run: Run) -> Block:
    options = run.options
    memory = format_size(options["memory_limit"]) if options["memory_limit"] else "most of the free memory"
    items = [
        "As in the paper, primal is the problem over the potentials and dual is the problem over the plan.",
        *(VERDICTS[judge].format(**options) for judge in _judges(run.results)),
        f"Each case ran in its own warmed-up process, limited to {options['time_limit']:g} s and {memory}.",
        "Time runs from a problem in memory to a solution. Model building and densifying count; imports, compilation "
        "and judging do not. Repeated cases show the median ± half the interquartile range.",
        "Memory is the peak resident size above the warmed-up process with the problem loaded.",
        "The optimum lies between the two objectives shown. A case that missed the level is set in italics, with how "
        "far it had got.",
    ]
    if has_seeds(run.results):
        items.append("Over several seeds, a cell has the median and the range of those solved, and then their number.")
    if any(entry["system"].startswith("Darwin") for entry in run.provenance):
        items.append("macOS cannot reset a process's peak, so memory includes the warm-up.")
    if any(map(published.covers, run.results)):
        items.append(
            "The paper's figures (Sonthalia and Gilbert, arXiv:2012.03126) were not measured here: "
            "another machine, other code, a stored matrix, and no certified gap."
        )
    return Bullets(items)


def _machine(run: Run) -> Block:
    items = []
    for entry in run.provenance:
        versions = ", ".join(f"{name} {version}" for name, version in entry["versions"].items())
        seeds = ", ".join(map(str, entry["options"]["seed"]))
        items.append(
            f"Started {entry['started']} on {entry['cpu']}, {entry['cores']} cores, "
            f"{format_size(entry['memory_bytes'])}, {entry['system']}; {entry['threads']} threads; "
            f"seed {seeds}; commit {entry['commit'] or 'unknown'}; {versions}."
        )
    if any(entry["options"]["scheduler"] for entry in run.provenance):
        workers = sorted({f"{result.machine} ({result.hardware})" for result in run.results if result.machine})
        items.append(f"Measured on a cluster, by {'; '.join(workers)}.")
    solvers = sorted({f"{result.solver} {result.solver_version}" for result in run.results if result.solver_version})
    return Bullets(items + [f"Solvers: {', '.join(solvers)}."] * bool(solvers))
