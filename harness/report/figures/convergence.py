"""Errors against time along the solvers' traces, in one plot for all seeds of a problem."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from harness.measure.results import Result, TracePoint
from harness.report.document import Picture
from harness.report.figures.chart import Chart
from harness.report.figures.error_scale import ErrorScale
from harness.report.figures.looks import Look
from harness.report.figures.quantities import ERROR, TIME
from harness.report.grouping import at_tightest_level, by_solver, grouped, has_seeds
from harness.report.labels import problem_label
from problems.arrays import Floats

EARLIEST = 1e-7  # seconds; a logarithmic axis has no zero


class Traced(NamedTuple):
    name: str
    label: str
    of: Callable[[TracePoint], float | None]
    allowed: Callable[[Result], float]  # the most that a solved case may have


OBJECTIVE = Traced(ERROR.name, ERROR.label, lambda point: point.objective_error, lambda result: result.level)
INFEASIBILITY = Traced("infeasibility", "infeasibility", lambda point: point.infeasibility, lambda result: result.tol)


def convergence_plots(results: list[Result], looks: dict[str, Look]) -> Iterator[Picture]:
    for title, rivals in grouped(results, problem_label).items():
        for traced in (OBJECTIVE, INFEASIBILITY):
            yield from _plot(rivals, traced, title, looks)


def over_seeds(traces: list[Floats]) -> tuple[Floats, Floats, Floats, Floats]:
    """Times, and the least, the median and the greatest error at each. A trace has a row of times and one of errors.

    A seed that has stopped keeps its last error. One that has no iterate yet counts as the worst of those that have.
    """
    times = np.unique(np.concatenate([seconds for seconds, _ in traces]))
    logs = np.array([np.interp(np.log(times), np.log(own), np.log(errors), left=np.nan) for own, errors in traces])
    logs = np.where(np.isnan(logs), np.nanmax(logs, axis=0), logs)
    lows, medians, highs = np.exp(np.quantile(logs, [0, 0.5, 1], axis=0))
    return times, lows, medians, highs


def _points(result: Result, traced: Traced) -> Floats:
    """The times and the errors, of the iterates that have one."""
    points = [(max(point.seconds, EARLIEST), traced.of(point)) for point in result.trace]
    return np.array([(seconds, error) for seconds, error in points if error is not None and error < math.inf]).T


def _plot(rivals: list[Result], traced: Traced, title: str, looks: dict[str, Look]) -> Iterator[Picture]:
    measured = by_solver(result for result in rivals if _points(result, traced).size)
    traces = {solver: [_points(each, traced) for each in at_tightest_level(own)] for solver, own in measured.items()}
    if not traces:
        return
    errors = np.concatenate([trace[1] for own in traces.values() for trace in own])
    scale = ErrorScale.of(errors, min(map(traced.allowed, rivals)))
    if traced is INFEASIBILITY and errors.max() <= scale.negligible:  # as for all plans that the judge has rounded
        return
    chart = Chart(TIME.label, traced.label)
    seeds = len({result.key.seed for result in rivals})
    for solver, own in traces.items():
        placed = [np.array([seconds, scale.place(values)]) for seconds, values in own]
        draw = _draw_point if all(trace.shape[1] == 1 for trace in own) else _draw_line
        draw(chart, solver + f", {len(own)} of {seeds} seeds" * (len(own) < seeds), placed, looks[solver])
    scale.mark(chart.axes, "y")
    caption = (
        f"{traced.label.capitalize()} against time, with the judging off the clock: {title}."
        + " Lines and marks are medians over the seeds, and a band is their range." * has_seeds(rivals)
        + f" A mark is where a solver stopped, and one that shows no iterates has no line.{scale.key}"
    )
    yield chart.finish(f"{traced.name}-vs-time-{title}", title, caption)


def _draw_point(chart: Chart, solver: str, traces: list[Floats], look: Look) -> None:
    seconds, errors = np.hstack(traces)
    chart.line(solver, np.median(seconds), np.median(errors), look | {"linestyle": "none", "markersize": 6})
    chart.bar([seconds.min(), seconds.max()], [np.median(errors)] * 2, look)


def _draw_line(chart: Chart, solver: str, traces: list[Floats], look: Look) -> None:
    times, lows, medians, highs = over_seeds(traces)
    stops = sorted(seconds[-1] for seconds, _ in traces)
    settled = times[np.argmax(medians <= 2 * medians[-1])]  # or the mark might be far above the final errors' median
    running = times <= max(stops[len(stops) // 2], settled)
    chart.line(solver, times[running], medians[running], look | {"markevery": [-1], "markersize": 6})
    if len(traces) > 1:
        chart.band(times, lows, highs, look)
