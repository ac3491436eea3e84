"""A table's cell: one solver on one problem, over its seeds. A miss says how far it got, and never reads as solved."""

import math
import statistics
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from harness.measure.results import Result
from harness.report.document import Faint, Strong
from harness.report.grouping import by_solver
from harness.report.winners import standing
from harness.units import format_number, three_digits

LEAST_MB = 0.1  # below this, resident memory is mostly the allocator's rounding


class Cell(NamedTuple):
    text: str
    value: float = math.inf  # to rank by; finite only if every seed was solved


def time_cells(rivals: list[Result]) -> dict[str, str]:
    """Each solver's, on one problem. Only a clear winner is stressed."""
    winner = standing(rivals).winner
    cells = {solver: _time_cell(own).text for solver, own in by_solver(rivals).items()}
    return {solver: Strong(text) if solver == winner else text for solver, text in cells.items()}


def memory_cells(rivals: list[Result]) -> dict[str, str]:
    cells = {solver: _memory_cell(own) for solver, own in by_solver(rivals).items()}
    least = min(cell.value for cell in cells.values())
    return {solver: Strong(text) if value == least < math.inf else text for solver, (text, value) in cells.items()}


def error_cell(results: list[Result]) -> str:
    worst = max(results, key=_error)
    if worst.gap is None:
        return Faint(status_of(worst))
    text = f"{_error(worst):.1e}" if _error(worst) else "0"
    return text if all(result.solved for result in results) else Faint(text)


def _time_cell(results: list[Result]) -> Cell:
    def miss(result: Result) -> str:
        what = f"> {format_number(result.time_limit)}" if result.status == "time_limit" else status_of(result)
        error = _error(result)
        if error <= result.level and (result.infeasibility or 0) > result.tol:
            return f"{what}, infeasibility {short(result.infeasibility or 0)}"
        return what + f", {'gap' if error == result.gap else 'error'} {short(error)}" if error < math.inf else what

    cell = _over_seeds(results, lambda result: result.time_s or 0.0, three_digits, miss)
    if len(results) == 1 and (only := results[0]).solved and only.time_s and only.time_spread_s is not None:
        return cell._replace(text=f"{cell.text} ±{50 * only.time_spread_s / only.time_s:.0f}%")
    return cell


def megabytes(value: float) -> str:
    if value <= LEAST_MB:
        return f"under {LEAST_MB}"
    return three_digits(value) if value >= 10 else f"{value:.1f}"


def figure_cell(results: list[Result], of: Callable[[Result], float | None], show: Callable[[float], str]) -> str:
    """Of a figure that a solver may lack, and that nobody wins by."""

    def miss(result: Result) -> str:
        return status_of(result) + ("" if (value := of(result)) is None else f", {show(value)}")

    known = [result for result in results if of(result) is not None or not result.solved]
    return _over_seeds(known, lambda result: of(result) or 0.0, show, miss).text if known else ""


def _memory_cell(results: list[Result]) -> Cell:
    def miss(result: Result) -> str:
        so_far = f", {megabytes(result.peak_memory_mb)} so far" if result.peak_memory_mb is not None else ""
        return status_of(result) + so_far

    return _over_seeds(results, lambda result: max(result.peak_memory_mb or 0.0, LEAST_MB), megabytes, miss)


def _over_seeds(
    results: list[Result], value: Callable[[Result], float], show: Callable[[float], str], miss: Callable[[Result], str]
) -> Cell:
    """The median and the range of the solved ones. If there are none, the middle one of the commonest kind of miss."""
    values = sorted(value(result) for result in results if result.solved)
    count = f", {len(values)} of {len(results)}" * (len(results) > 1)
    if not values:
        status = Counter(result.status for result in results).most_common(1)[0][0]
        alike = sorted((each for each in results if each.status == status), key=_error)
        return Cell(Faint(miss(alike[len(alike) // 2]) + count * (status not in ("unsupported", "unavailable"))))
    median = statistics.median(values)
    text = show(median) + f" ({show(values[0])} to {show(values[-1])})" * (show(values[0]) != show(values[-1])) + count
    return Cell(text, median) if len(values) == len(results) else Cell(Faint(text))


def _error(result: Result) -> float:
    """The measure of the objective that its verdict rested on."""
    error = result.gap if result.judge == 1 else result.objective_error
    return math.inf if error is None else error


def status_of(result: Result) -> str:
    return result.status.replace("_", " ")


def short(value: float) -> str:
    """One digit, as in 3e-5."""
    digit, power = f"{value:.0e}".split("e")
    return digit + f"e{int(power)}" * (int(power) != 0)
