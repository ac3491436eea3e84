"""Solvers over a set of problems: shifted geometric means, and performance ratios (Dolan and Moré, 2002).

A solver does not fail on a kind of problem that it was never meant for, or that it was not given.
"""

import math
import statistics
from collections.abc import Collection

from harness.cases.case import Key
from harness.measure.results import Result
from harness.report.document import Faint, Strong, Table
from harness.report.grouping import by_level, by_solver, grouped, has_levels
from harness.report.labels import kind_label, level_label
from harness.report.winners import spread
from harness.units import three_digits

SHIFT = 0.1  # seconds; it keeps the smallest problems from deciding the mean
Attempts = dict[Key, Result]  # of one solver, by instance


def _kinds(results: list[Result]) -> list[list[Result]]:
    """Each kind of problem's results, without the solvers that take none of its instances."""
    kinds = []
    for own in grouped(results, lambda result: (result.problem, kind_label(result))).values():
        able = {result.solver for result in own if result.status not in ("unsupported", "unavailable")}
        kinds.append([result for result in own if result.solver in able and result.status != "unavailable"])
    return list(filter(None, kinds))


def contests(results: list[Result]) -> dict[str, dict[str, list[float]]]:
    """The `common_times` at each level, of each group of problems that the same solvers take, by words that name it."""
    found = {}
    for level in by_level(results).values():
        fields = grouped(_kinds(level), lambda kind: frozenset(by_solver(kind))).values()
        for kinds in fields:
            own = [result for kind in kinds for result in kind]
            name = f" on {_name_of(own, level)}" * (len(fields) > 1)
            name += f" at level {level_label(own[0])}" * has_levels(results)
            if times := common_times(own):
                found[name] = times
    return found


def _name_of(own: list[Result], every: list[Result]) -> str:
    kinds = dict.fromkeys(map(kind_label, own))
    first, *others = problems = dict.fromkeys(result.problem for result in own)
    if all(result.problem in problems for result in every if kind_label(result) in kinds):
        return " and ".join(kinds)
    return f"{first} ({kind_label(own[0])})" + f" and {len(others)} more" * bool(others)


def common_times(results: list[Result]) -> dict[str, list[float]]:
    """Each solver's times on the instances that all were given, with infinity for a failure.

    Fewer than two solvers or instances give nothing.
    """
    times: dict[str, list[float]] = {solver: [] for solver in by_solver(results)}
    for rivals in grouped(results, lambda result: result.instance).values():
        for result in rivals if len(rivals) == len(times) else ():
            times[result.solver].append(result.time_s if result.solved and result.time_s else math.inf)
    return times if len(times) > 1 and min(map(len, times.values())) > 1 else {}


def performance_ratios(times: dict[str, list[float]]) -> dict[str, list[float]]:
    best = [min(column) for column in zip(*times.values(), strict=True)]
    return {
        solver: [seconds / least if seconds < math.inf else math.inf for seconds, least in zip(own, best, strict=True)]
        for solver, own in times.items()
    }


def summary_table(results: list[Result]) -> Table:
    levelled, rows = has_levels(results), []
    for own in by_level(results).values():
        if (count := len({result.instance for result in own})) > 1 or levelled:
            rows += [[*[level_label(own[0])] * levelled, *row] for row in _summary_rows(own, count)]
    header = [*["level"] * levelled, "solver", "solved", "mean seconds", "times the best", "left out"]
    notes = [f"A failure is charged the time limit, and a mean with one is in brackets. The shift is {SHIFT:g} s."]
    if any(row[-1] for row in rows):
        notes.append(
            "Left out are the instances that a solver cannot take or was not given. "
            "Its mean, and the best that it is set against, are over the rest."
        )
    else:
        header, rows = header[:-1], [row[:-1] for row in rows]
    caption = "Summary: instances solved, and the shifted geometric mean of time"
    return Table(caption, header, rows, labels=1 + levelled, notes=notes, name="summary")


def _summary_rows(results: list[Result], count: int) -> list[list[str]]:
    tried = by_solver(result for kind in _kinds(results) for result in kind)
    attempts = {solver: {result.instance: result for result in own} for solver, own in tried.items()}
    rows: list[list[str]] = []
    for solver, own in sorted(attempts.items(), key=lambda entry: (-len(entry[1]), _mean(entry[1], entry[1]))):
        mean = _mean(own, own)
        best = min(_mean(other, own) for other in attempts.values() if other.keys() >= own.keys())
        solved = sum(result.solved for result in own.values())
        figures = [three_digits(mean), three_digits(mean / best)]
        rows.append(
            [
                Strong(solver) if solved and len(own) == count and _leads(own, attempts.values()) else solver,
                f"{solved} of {len(own)}",
                *([Faint(f"({figure})") for figure in figures] if solved < len(own) else figures),
                str(count - len(own) or ""),
            ]
        )
    return rows


def _leads(own: Attempts, every: Collection[Attempts]) -> bool:
    """Whether it beats each other solver on the instances that they share, by more than their spreads."""
    rivals = [(other, own.keys() & other.keys()) for other in every if other is not own]
    return bool(rivals) and all(shared and _mean(own, shared, 1) < _mean(other, shared, -1) for other, shared in rivals)


def _mean(attempts: Attempts, instances: Collection[Key], spreads: int = 0) -> float:
    def seconds(result: Result) -> float:
        return max(0.0, (result.time_s or 0.0) + spreads * spread(result)) if result.solved else result.time_limit

    return statistics.geometric_mean(seconds(attempts[key]) + SHIFT for key in instances) - SHIFT
