"""What a solver costs as one thing about the problem varies, such as its size."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from harness.measure.results import Result
from harness.report.document import Picture
from harness.report.figures.chart import Chart
from harness.report.figures.looks import Look
from harness.report.figures.quantities import DEVICE_MEMORY, EPSILON, GAMMA, ITERATIONS, MEMORY, SIZE, TIME, Quantity
from harness.report.grouping import by_level, by_solver, grouped, has_levels, has_seeds
from harness.report.labels import FORMS, level_label, title_of
from harness.units import format_number


class Curve(NamedTuple):
    """Over the seeds."""

    places: Sequence[float] = ()
    lows: Sequence[float] = ()
    medians: Sequence[float] = ()
    highs: Sequence[float] = ()


def sweeps(results: list[Result], looks: dict[str, Look]) -> Iterator[Picture]:
    plans: list[tuple[Quantity, list[Quantity], Callable[[Result], str]]] = [
        (SIZE, [TIME, MEMORY, DEVICE_MEMORY, ITERATIONS], lambda result: title_of(result, without="size")),
        (GAMMA, [TIME], _title_over_gammas),
        (EPSILON, [TIME, ITERATIONS], lambda result: title_of(result, without="ε")),
    ]
    for level in by_level(results).values():
        at_level = f", level {level_label(level[0])}" * has_levels(results)
        for x, ys, held_fixed in plans:
            for title, family in grouped(filter(x.is_in, level), held_fixed).items():
                for y in ys:
                    yield from _sweep(list(filter(y.is_in, family)), x, y, title + at_level, looks)


def growth_exponent(sizes: Sequence[float], values: Sequence[float]) -> float:
    """The least-squares slope on log-log axes, over the last three sizes: fixed costs flatten the small ones."""
    return float(np.polyfit(np.log(sizes[-3:]), np.log(values[-3:]), 1)[0])


def _title_over_gammas(result: Result) -> str:
    """The columns' γ is held fixed, unless it goes along with the rows'."""
    columns = f", the columns' γ = {format_number(result.gamma_columns)}"
    return title_of(result, without="γ") + columns * (result.gamma_columns != result.gamma)


def _curve(results: list[Result], x: Quantity, y: Quantity) -> Curve:
    places = grouped(results, lambda result: x.of(result) or 0.0)
    return Curve(*zip(*((place, *y.spread(places[place])) for place in sorted(places)), strict=True))


def _sweep(results: list[Result], x: Quantity, y: Quantity, title: str, looks: dict[str, Look]) -> Iterator[Picture]:
    """Nothing, if no line has two points."""
    solvers = by_solver(sorted(results, key=lambda result: list(looks).index(result.solver)))  # alike in all legends
    curves = {solver: _curve([each for each in own if each.solved], x, y) for solver, own in solvers.items()}
    if not any(len(curve.places) > 1 for curve in curves.values()):
        return
    chart = Chart(x.label, y.label)
    for solver, (places, lows, medians, highs) in curves.items():
        exponent = growth_exponent(places, medians) if x is SIZE and len(places) > 1 else None
        chart.line(solver, places, medians, looks[solver], exponent)
        if lows != highs:
            chart.band(places, lows, highs, looks[solver])
        misses = _curve([each for each in solvers[solver] if not each.solved], x, y)
        chart.misses(misses.places, misses.medians, looks[solver])
    caption = (
        f"{y.name.capitalize()} against {x.name}: {title} ({FORMS[results[0].cost_form]})."
        + " Lines join certified answers."
        + " They are medians over the seeds, and a band is their range." * has_seeds(results)
        + " A hollow mark is a miss, where it stopped." * (not all(result.solved for result in results))
        + " Exponents are fitted to a solver's three largest solved sizes." * (x is SIZE)
    )
    yield chart.finish(f"{y.name}-vs-{x.name}-{title}", title, caption, {each.n for each in results if x is SIZE})
