"""Solvers over several problems: performance ratios (Dolan and Moré, 2002) and shifted geometric means."""

import math
import statistics

from harness.measure.results import Result
from harness.report.document import Faint, Strong, Table
from harness.report.tables import grouped
from harness.run.store import Run
from harness.units import three_digits

SHIFT = 0.1  # seconds; it keeps the smallest problems from deciding the mean


def contests(results: list[Result]) -> dict[str, dict[str, list[float]]]:
    """The `common_times` of each group of regularizers that the same solvers take, by words that name the group.

    A solver does not fail on a kind of problem that it was never meant for.
    """
    fields: dict[frozenset[str], list[Result]] = {}
    for own in grouped(results, lambda result: result.regularizer).values():
        able = frozenset(result.solver for result in own if result.status != "unsupported")
        fields.setdefault(able, []).extend(result for result in own if result.solver in able)
    return {
        f" on {' and '.join(grouped(own, lambda result: result.regularizer))}" * (len(fields) > 1): times
        for own in fields.values()
        if (times := common_times(own))
    }


def common_times(results: list[Result]) -> dict[str, list[float]]:
    """Each solver's times on the problems that all were given, with infinity for a failure.

    A solver that was unavailable on any of them did not fail, and is left out.
    Fewer than two solvers or problems give nothing.
    """
    absent = {result.solver for result in results if result.status == "unavailable"}
    solvers = list(dict.fromkeys(result.solver for result in results if result.solver not in absent))
    times: dict[str, list[float]] = {solver: [] for solver in solvers}
    for rivals in grouped(results, lambda result: result.instance).values():
        found = {result.solver: result.time_s if result.solved else None for result in rivals}
        if set(solvers) <= set(found):
            for solver in solvers:
                times[solver].append(found[solver] or math.inf)
    return times if len(solvers) > 1 and len(times[solvers[0]]) > 1 else {}


def performance_ratios(times: dict[str, list[float]]) -> dict[str, list[float]]:
    best = [min(column) for column in zip(*times.values(), strict=True)]
    return {
        solver: [seconds / least if seconds < math.inf else math.inf for seconds, least in zip(own, best, strict=True)]
        for solver, own in times.items()
    }


def shifted_geometric_mean(times: list[float], penalty: float) -> float:
    return statistics.geometric_mean((penalty if seconds == math.inf else seconds) + SHIFT for seconds in times) - SHIFT


def ranking_tables(run: Run) -> list[Table]:
    return [_ranking_table(name, times, run.options["time_limit"]) for name, times in contests(run.results).items()]


def _ranking_table(name: str, times: dict[str, list[float]], limit: float) -> Table:
    means = {solver: shifted_geometric_mean(own, limit) for solver, own in times.items()}
    rows: list[list[str]] = []
    for solver in sorted(means, key=means.__getitem__):
        solved, count = sum(map(math.isfinite, times[solver])), len(times[solver])
        figures = [three_digits(means[solver]), three_digits(means[solver] / min(means.values()))]
        figures = [Faint(f"({figure})") for figure in figures] if solved < count else figures
        rows.append([solver if rows or not solved else Strong(solver), f"{solved} of {count}", *figures])
    caption = f"Shifted geometric mean of time{name} (shift {SHIFT:g} s), "
    caption += f"with each failure charged the limit of {limit:g} s; a mean in brackets has failures in it"
    return Table(caption, ["solver", "solved", "seconds", "times the best"], rows)
