"""A run's figures: each is drawn only if the run has data for it, and only solved cases are on a line."""

import math
import statistics
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from harness.measure.results import Result
from harness.record import Run
from harness.report.cells import LEAST_MB
from harness.report.content import PROFILE
from harness.report.document import Picture
from harness.report.grouping import by_level, by_solver, grouped, has_levels
from harness.report.labels import instance_label, level_label, size_label, title_over_sizes
from harness.report.plotting import literal, mark_sizes, panels, picture, style
from harness.report.ranking import contests, performance_ratios
from harness.units import format_number

Styles = dict[str, dict[str, Any]]
Curve = tuple[list[float], list[float]]
KEY = "Lines join certified answers, as medians over any seeds. A hollow mark is a miss, where it stopped."
FIT = "Exponents are fitted to a solver's three largest solved sizes."
KINDS = (PROFILE, "time-vs-", "memory-vs-", "error-vs-")  # how the figures' names begin
SIZE = (5.4, 5.0)  # inches: narrow, with the legend below, so that the text can be read on a phone


def pictures_of(run: Run) -> list[Picture]:
    # Those that never ran come last, which saves the clearest colours for those that are drawn.
    ran = sorted(run.results, key=lambda result: result.gap is None)
    styles = {solver: style(k) for k, solver in enumerate(dict.fromkeys(result.solver for result in ran))}
    drawn = []
    for own in by_level(run.results).values():
        level = f", level {level_label(own[0])}" * has_levels(run.results)
        drawn += [*_growth(own, level, styles), *_against_gamma(own, level, styles)]
    drawn += [each for name, times in contests(run.results).items() for each in _profile(name, times, styles)]
    seen: Counter[str] = Counter()
    pictures = []
    for each in (*drawn, *_traces(run.results, styles)):
        seen[each.name] += 1
        pictures.append(each if seen[each.name] == 1 else replace(each, name=f"{each.name}--{seen[each.name]}"))
    return pictures


def growth_exponent(sizes: list[float], values: list[float]) -> float:
    """The least-squares slope on log-log axes, over the last three sizes: fixed costs flatten the small ones."""
    return float(np.polyfit(np.log(sizes[-3:]), np.log(values[-3:]), 1)[0])


def _medians(results: list[Result], x: Callable[[Result], float], y: Callable[[Result], float | None]) -> Curve:
    places = grouped(sorted(results, key=x), x)
    return list(places), [statistics.median(y(result) or 0.0 for result in own) for own in places.values()]


def _draw(
    results: list[Result],
    x: Callable[[Result], float],
    y: Callable[[Result], float | None],
    styles: Styles,
    least: float = 0.0,
) -> tuple[Any, dict[str, Curve]] | None:
    """The axes and each solver's line, or nothing if no line has two points."""
    usable = grouped((result for result in results if (y(result) or 0) > least), lambda result: result.solver)
    curves = {solver: _medians([each for each in own if each.solved], x, y) for solver, own in usable.items()}
    if not any(len(xs) > 1 for xs, _ in curves.values()):
        return None
    _, axes = panels(size=SIZE)
    for solver, own in usable.items():
        look, misses = styles[solver], _medians([each for each in own if not each.solved], x, y)
        axes.loglog(*curves[solver], **look)
        axes.scatter(*misses, s=70, marker=look["marker"], facecolors="none", edgecolors=look["color"])
    return axes, curves


def _finish(axes: Any, labels: list[str], title: str, x: str, y: str) -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.figure.suptitle(literal(title, 56), fontsize=11)
    legend = axes.figure.legend(
        axes.lines, ["?"] * len(labels), loc="outside lower center", ncols=2, frameon=False, fontsize=10
    )
    for text, label in zip(legend.texts, labels, strict=True):  # afterwards, as a leading _ would hide a label
        text.set_text(literal(label, 29))


def _growth(results: list[Result], level: str, styles: Styles) -> Iterator[Picture]:
    measures: list[tuple[str, str, Callable[[Result], float | None], float]] = [
        ("time", "seconds", lambda result: result.time_s, 0.0),
        ("memory", "peak MB", lambda result: result.peak_memory_mb, LEAST_MB),
    ]
    for title, family in grouped(results, lambda result: title_over_sizes(result) + level).items():
        first = family[0]
        for name, unit, value, least in measures:
            if not (drawn := _draw(family, lambda result: result.n, value, styles, least)):
                continue
            axes, curves = drawn
            labels = [
                f"{solver} (n^{growth_exponent(*curve):.2f})" if len(curve[0]) > 1 else solver
                for solver, curve in curves.items()
            ]
            _finish(axes, labels, title, "n", unit)
            mark_sizes(axes, {result.n for result in family if value(result)})
            caption = f"{name.capitalize()} against n: {title}. {KEY} {FIT}"
            yield picture(
                f"{name}-vs-n-{first.problem}-{first.regularizer}-gamma-{first.gamma:g}{level}", caption, axes.figure
            )


def _against_gamma(results: list[Result], level: str, styles: Styles) -> Iterator[Picture]:
    def columns(result: Result) -> str:
        """What is held fixed: nothing if the columns' γ goes along with the rows'."""
        return (
            "" if result.gamma_columns == result.gamma else f", the columns' γ = {format_number(result.gamma_columns)}"
        )

    for family in grouped(
        results, lambda result: (result.problem, result.regularizer, result.n, columns(result))
    ).values():
        if drawn := _draw(family, lambda result: result.gamma, lambda result: result.time_s, styles):
            first, (axes, curves) = family[0], drawn
            title = f"{first.problem}, {first.regularizer}, {size_label(first)}{columns(first)}{level}"
            _finish(axes, list(curves), title, "γ", "seconds")
            name = f"time-vs-gamma-{first.problem}-{first.regularizer}-n-{first.n}{level}"
            yield picture(name, f"Time against γ: {title}. {KEY}", axes.figure)


def _profile(name: str, times: dict[str, list[float]], styles: Styles) -> Iterator[Picture]:
    ratios = performance_ratios(times)
    finite = [ratio for own in ratios.values() for ratio in own if ratio < math.inf]
    if not finite:
        return
    figure, axes = panels(size=SIZE)
    for solver, own in ratios.items():
        steps = [1.0, *sorted(ratio for ratio in own if 1 < ratio < math.inf), 2 * max(finite)]
        shares = [sum(ratio <= step for ratio in own) / len(own) for step in steps]
        axes.step(steps, shares, where="post", **styles[solver])
    axes.set(xscale="log", ylim=(-0.03, 1.03))
    title = f"Performance profile{name} over {len(own)} instances"
    _finish(axes, list(ratios), title, "times the fastest solver's time", "share of instances solved")
    caption = f"{title} (Dolan and Moré). A failure is never within any factor."
    yield picture(PROFILE + name, caption, figure)


def _traces(results: list[Result], styles: Styles) -> Iterator[Picture]:
    for label, rivals in grouped((result for result in results if result.trace), instance_label).items():
        figure, axes = panels(size=SIZE)
        for solver, own in by_solver(rivals).items():
            tightest = min(own, key=lambda result: result.level)
            is_one_shot = len(tightest.trace) == 1
            seconds, _, errors = np.array([each.trace[-1] for each in own] if is_one_shot else tightest.trace).T
            look = {"linestyle": "none", "markersize": 8} if is_one_shot else {"markersize": 3}
            axes.loglog(seconds, np.maximum(errors, 1e-16), **styles[solver] | look)
        _finish(axes, list(by_solver(rivals)), label, "seconds", "relative error of the objective")
        caption = (
            f"Objective error against time, with the judging off the clock: {label}. A solver that shows no iterates "
            "is a point. Errors under 1e-16 are drawn at it."
        )
        yield picture(f"error-vs-time-{label.replace('γ', 'gamma')}", caption, figure)
