"""Time against the error of the final answer, as a parameter varies."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

from harness.measure.results import Result
from harness.report.document import Picture
from harness.report.figures.chart import Chart
from harness.report.figures.error_scale import ErrorScale
from harness.report.figures.looks import Look
from harness.report.figures.quantities import EPSILON, ERROR, PLAN_ERROR, TIME, Quantity
from harness.report.grouping import at_tightest_level, by_solver, grouped, has_levels, has_seeds
from harness.report.labels import level_label, problem_label, title_of
from harness.report.names import Name
from harness.units import format_number


class Line(NamedTuple):
    solver: str  # whose look it has
    label: str
    points: dict[str, list[Result]]  # the seeds at each value of the parameter, by the text to write beside them


def tradeoffs(results: list[Result], looks: dict[str, Look]) -> Iterator[Picture]:
    plans: list[tuple[str, Callable[[Result], str], Callable[[list[Result]], list[Line]]]] = [
        ("a solver's parameter", problem_label, _over_parameters),
        ("the problem's ε", lambda result: f"{title_of(result, without='ε')}, by ε", _over_epsilons),
    ]
    for error, (varied, held_fixed, lines_of) in product((ERROR, PLAN_ERROR), plans):
        measured = (result for result in results if TIME.is_in(result) and error.is_in(result))
        for title, rivals in grouped(measured, held_fixed).items():
            # At a looser level, a solver would stop before its parameter had any say in the error.
            lines = lines_of(rivals := at_tightest_level(rivals))
            if any(len(line.points) > 1 for line in lines):
                level = f", level {level_label(rivals[0])}" * has_levels(results)
                yield _plot(lines, error, title, level, varied, looks)


def _over_epsilons(rivals: list[Result]) -> list[Line]:
    entropic = sorted(filter(EPSILON.is_in, rivals), key=lambda result: -(result.epsilon or 0.0))
    return [
        Line(solver, solver, grouped(own, lambda result: format_number(result.epsilon or 0.0)))
        for solver, own in by_solver(entropic).items()
    ]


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


def _plot(lines: list[Line], error: Quantity, title: str, level: str, varied: str, looks: dict[str, Look]) -> Picture:
    every = [result for line in lines for seeds in line.points.values() for result in seeds]
    errors = [error.of(result) or 0.0 for result in every]
    chart, scale = Chart(error.label, TIME.label), ErrorScale.of(errors, every[0].level)
    written: list[str] = []
    for solver, label, points in lines:
        look = looks[solver] | ({"linestyle": "none"} if len(points) == 1 else {})
        xs, ys = [], []
        for text, seeds in points.items():
            (least, x, most), (quickest, y, slowest) = scale.place(error.spread(seeds)), TIME.spread(seeds)
            xs.append(x)
            ys.append(y)
            chart.bar([least, most], [y, y], look)
            chart.bar([x, x], [quickest, slowest], look)
            if list(points) != written or text == written[0]:  # a line with the same values needs only its first
                chart.note(text, x, y, look)
            if not all(each.solved for each in seeds):
                chart.misses(x, y, look | {"markerfacecolor": "white"})
        chart.line(label, xs, ys, look)
        written = list(points) if len(points) > 1 else written
    scale.mark(chart.axes, "x")
    chart.axes.set_ymargin(0.1)  # room for the values
    caption = (
        f"Time against the {error.label}, as {varied} varies: {title}{level}. Its values stand beside the marks."
        + " Marks are medians over the seeds, and bars are their ranges." * has_seeds(every)
        + " A hollow mark missed the level at least once." * (not all(result.solved for result in every))
        + scale.key
    )
    return chart.finish(f"time-vs-{error.name}-{title}", title + level, caption)
