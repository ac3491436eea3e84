"""Time against the error of the final answer, as a parameter varies."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from harness.measure.results import Result
from harness.report.document import Picture
from harness.report.figures.chart import Chart
from harness.report.figures.error_scale import ErrorScale
from harness.report.figures.looks import Look
from harness.report.grouping import at_tightest_level, by_solver, grouped, has_levels, has_seeds
from harness.report.labels import level_label, problem_label
from harness.report.names import Name
from harness.units import format_number


class Line(NamedTuple):
    solver: str  # whose look it has
    label: str
    points: dict[str, list[Result]]  # the seeds at each value of the parameter, by the text to write beside them


def tradeoffs(results: list[Result], looks: dict[str, Look]) -> Iterator[Picture]:
    timed = [result for result in results if result.time_s and _has_an_error(result)]
    for title, rivals in grouped(timed, problem_label).items():
        rivals = at_tightest_level(rivals)  # at a looser one, the level would bound the error and not the parameter
        lines = _over_parameters(rivals)
        if any(len(line.points) > 1 for line in lines):
            level = f", level {level_label(rivals[0])}" * has_levels(results)
            yield _plot(lines, title, level, "a solver's parameter", looks)


def _has_an_error(result: Result) -> bool:
    return result.objective_error is not None and math.isfinite(result.objective_error)


def _over_parameters(rivals: list[Result]) -> list[Line]:
    solvers = by_solver(rivals)
    namesakes = grouped(map(Name.of, solvers), lambda name: (name.stem, name.rest))
    return [line for settings in namesakes.values() for line in _lines_of(settings, solvers)]


def _lines_of(settings: list[Name], solvers: dict[str, list[Result]]) -> Iterator[Line]:
    """A line follows the numeric parameter with the most values. Settings that differ in another have their own."""
    key = max(settings[0].parameters, key=lambda key: len(_numbers(settings, key)), default="")
    if len(_numbers(settings, key)) < 2:
        yield from (Line(name.label, name.label, {"": solvers[name.label]}) for name in settings)
        return
    for label, own in grouped(settings, lambda name: name.without({key})).items():
        ordered = sorted(own, key=lambda name: name.parameters[key])
        points = {format_number(name.parameters[key]): solvers[name.label] for name in ordered}
        yield Line(own[0].label, f"{label}, by {key}", points)


def _numbers(settings: list[Name], key: str) -> set[Any]:
    """The parameter's values, if each setting has a number for it."""
    values = [name.parameters.get(key) for name in settings]
    return set(values) if all(type(value) in (int, float) for value in values) else set()


def _plot(lines: list[Line], title: str, level: str, varied: str, looks: dict[str, Look]) -> Picture:
    every = [result for line in lines for seeds in line.points.values() for result in seeds]
    errors = [result.objective_error or 0.0 for result in every]
    chart, scale = Chart("relative error of the objective", "time (s)"), ErrorScale.of(errors, every[0].level)
    for solver, label, points in lines:
        look = looks[solver] | ({"linestyle": "none"} if len(points) == 1 else {})
        medians = []
        for text, seeds in points.items():
            least, error, most = scale.place(np.quantile([each.objective_error or 0.0 for each in seeds], [0, 0.5, 1]))
            quickest, seconds, slowest = np.quantile([each.time_s or 0.0 for each in seeds], [0, 0.5, 1])
            medians.append((error, seconds))
            chart.bar([least, most], [seconds] * 2, look)
            chart.bar([error] * 2, [quickest, slowest], look)
            chart.note(text, error, seconds, look)
            if not all(each.solved for each in seeds):
                chart.misses(error, seconds, look | {"markerfacecolor": "white"})
        chart.line(label, [error for error, _ in medians], [seconds for _, seconds in medians], look)
    scale.mark(chart.axes, "x", errors)
    chart.axes.set_ymargin(0.1)  # room for the values
    caption = (
        f"Time against the error of the objective, as {varied} varies: {title}{level}. Its value is beside each mark."
        + " Marks are medians over the seeds, and bars are their ranges." * has_seeds(every)
        + " A hollow mark missed the level at least once." * (not all(result.solved for result in every))
        + f" {scale.key}"
    )
    return chart.finish(f"time-vs-error-{title}", title + level, caption)
