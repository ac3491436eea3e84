"""What a report says, in order: the answer, the tables, the failures' causes, the method and the machine."""

from collections.abc import Sequence

from harness.record import Run
from harness.report import published
from harness.report.document import Block, Bullets, Heading, Paragraph, Picture, Table
from harness.report.extras import EXTRAS, metrics_table
from harness.report.grouping import by_level, grouped, has_levels, has_seeds
from harness.report.labels import instance_label
from harness.report.notes import judges_of, notes_of, warnings_of
from harness.report.ranking import summary_table
from harness.report.sets import set_tables
from harness.report.tables import published_accuracy, published_times, series_of, series_tables
from harness.report.winners import headline, winners
from harness.units import format_size

PROFILE = "performance-profile"  # how the names of the pictures begin that belong to the summary
TABLE_NAMES = {"summary", "fastest", "time", "memory", "accuracy", "error", "paper-time", "paper-accuracy", "metrics"}
TABLE_NAMES |= {extra.name for extra in EXTRAS}
VERDICTS = {
    1: "Under judge 1, solved means both feasibility errors ≤ {tol} and a relative gap ≤ {gap_tol}. The objective "
    "error is the plan's objective against the best lower bound that any solver of the run certified.",
    2: "Solved means that the harness's own judge found at most {tol} of the plan's mass misplaced (infeasibility), "
    "and its objective within {gap_tol} of the optimum (objective error). The gap uses the solver's own potentials "
    "alone. The objective error also uses those of a reference answer, computed off the clock and checked alike.",
}


def report_blocks(run: Run, pictures: Sequence[Picture] = ()) -> list[Block]:
    tables: Sequence[Block] = tables_of(run)
    first, *tables = tables or [Paragraph("It has no results yet.")]
    plots = [picture for picture in pictures if not picture.name.startswith(PROFILE)]
    return [
        Heading("DROT solver comparison", 1),
        *map(Paragraph, warnings_of(run)),
        Paragraph(headline(run.results)),
        first,
        *(picture for picture in pictures if picture not in plots),
        Heading("Tables"),
        *tables,
        *[Heading("Plots")] * bool(plots),
        *plots,
        *_notes(run),
        Heading("Method"),
        _method(run),
        Heading("Machine"),
        _machine(run),
    ]


def tables_of(run: Run) -> list[Table]:
    """Their number does not grow with that of the problems."""
    results = run.results
    if not results:
        return []
    families = series_of(by_level(results)[min(result.level for result in results)])
    if len(families) == 1 and not has_levels(results):
        details = series_tables(families[0])
    else:
        details = set_tables(results)
        if papers := next((each for each in families if any(map(published.covers, each.results))), None):
            details += [published_times(papers), published_accuracy(papers)]
    return [
        table for table in (summary_table(results), winners(results), *details, metrics_table(results)) if table.rows
    ]


def _notes(run: Run) -> list[Block]:
    noted = grouped(
        (r for r in run.results if r.message and r.status != "unavailable"),
        lambda result: (result.solver, result.status, result.message),
    )
    items = notes_of(run, "data_notes")
    for (solver, status, message), cases in noted.items():
        where = instance_label(cases[0]) if len(cases) == 1 else f"{len(cases)} cases"
        items.append(f"{solver} ({where}), {status.replace('_', ' ')}: {message}")
    return [Heading("Notes"), Bullets(items)] if items else []


def _method(run: Run) -> Block:
    options = run.options
    memory = format_size(options["memory_limit"]) if options["memory_limit"] else "most of the free memory"
    rules = sorted({(result.level, result.tol) for result in run.results}, reverse=True)
    levels, tols = (" or ".join(f"{rule[k]:g}" for rule in rules) for k in range(2))
    limits = " or ".join(f"{limit:g}" for limit in sorted({result.time_limit for result in run.results}))
    items = [
        "As in the paper, primal is the problem over the potentials and dual is the problem over the plan.",
        *(VERDICTS[judge].format(tol=tols, gap_tol=levels) for judge in judges_of(run.results)),
        f"Each case ran in its own warmed-up process, limited to {limits} s and {memory}.",
        "Time runs from a problem in memory to a solution. Model building and densifying count; imports, compilation "
        "and judging do not. Repeated cases show the median ± half the interquartile range.",
        "Two times that differ by less than their two interquartile ranges, or by under 5%, are a tie, unless "
        "one's quickest run took twice the other's slowest.",
        "Memory is the peak resident size above the warmed-up process with the problem loaded.",
        "The optimum lies between the primal and the dual objective. A case that missed the level is set in italics, "
        "with how far it had got.",
    ]
    if any(result.device.startswith("cuda") for result in run.results):
        items.append("Transfers to and from a GPU are on the clock. A GPU's memory has a table apart from the host's.")
    if any(result.epsilon for result in run.results):
        items.append("A problem with ε has the entropic term ε KL(P | a ⊗ b), and errors are against its own optimum.")
    if any(result.plan_error is not None for result in run.results):
        items.append(
            "A plan's distance from the reference's is Σ |P − P*| over their total mass, from 0 to 2. No verdict rests "
            "on it, and where several plans are optimal, it can be large for one of them."
        )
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
            f"{format_size(entry['memory_bytes'])}, {entry['system']}; threads: {entry['threads']}; "
            f"seed {seeds}; commit {entry['commit'] or 'unknown'}; {versions}."
        )
    if any(entry["options"]["scheduler"] for entry in run.provenance):
        workers = sorted({f"{result.machine} ({result.hardware})" for result in run.results if result.machine})
        items.append(f"Measured on a cluster, by {'; '.join(workers)}.")
    solvers = sorted({f"{result.solver} {result.solver_version}" for result in run.results if result.solver_version})
    return Bullets(items + [f"Solvers: {', '.join(solvers)}."] * bool(solvers))
