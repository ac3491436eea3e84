"""The tables that only some runs have: of iterations, first calls, device memory, plan errors and solvers' metrics."""

import statistics
from collections.abc import Callable, Iterator
from typing import NamedTuple

from harness.measure.results import Result
from harness.report.cells import figure_cell, megabytes
from harness.report.document import Faint, Table
from harness.report.grouping import by_level, by_solver, grouped, has_levels
from harness.report.labels import level_label, problem_label
from harness.units import three_digits


class Extra(NamedTuple):
    name: str  # of its table
    caption: str
    of: Callable[[Result], float | None]
    show: Callable[[float], str]

    def cells(self, rivals: list[Result]) -> dict[str, str]:
        return {solver: figure_cell(own, self.of, self.show) for solver, own in by_solver(rivals).items()}


EXTRAS = [
    Extra(
        "first-time", "Seconds of the first call, with any compilation", lambda each: each.first_time_s, three_digits
    ),
    Extra("device-memory", "Peak memory in MB on the GPU", lambda each: each.peak_device_memory_mb, megabytes),
    Extra("iterations", "Iterations, as each solver counts them", lambda each: each.iterations, "{:.0f}".format),
    Extra(
        "plan-error",
        "Relative distance of the plan from the reference's",
        lambda each: each.plan_error,
        lambda error: f"{error:.1e}" if error else "0",
    ),
]


def extras_of(results: list[Result]) -> Iterator[tuple[Extra, list[Result]]]:
    """Those that the run has, each with the results of the solvers that have it."""
    for extra in EXTRAS:
        if solvers := {result.solver for result in results if extra.of(result) is not None}:
            yield extra, [result for result in results if result.solver in solvers]


def metrics_table(results: list[Result]) -> Table:
    names = list(dict.fromkeys(name for result in results for name in result.metrics))
    levelled = has_levels(results)
    rows = [
        [*[level_label(own[0])] * levelled, problem, solver, *(_metric_cell(own, name) for name in names)]
        for level in by_level(result for result in results if result.metrics).values()
        for (problem, solver), own in grouped(level, lambda result: (problem_label(result), result.solver)).items()
    ]
    header = [*["level"] * levelled, "problem", "solver", *names]
    caption = "The solvers' own metrics, which the judge has not checked"
    return Table(caption, header, rows, labels=2 + levelled, name="metrics")


def _metric_cell(seeds: list[Result], name: str) -> str:
    """The median and the range of numbers, and otherwise each distinct value."""
    values = [result.metrics[name] for result in seeds if name in result.metrics]
    numbers = sorted(value for value in values if not isinstance(value, str))
    text = ", ".join(dict.fromkeys(map(_written, values)))
    if len(set(numbers)) > 1 and len(numbers) == len(values):
        text = f"{_written(statistics.median(numbers))} ({_written(numbers[0])} to {_written(numbers[-1])})"
    return text if all(result.solved for result in seeds) else Faint(text)


def _written(value: float | str) -> str:
    """Four digits, but all those of a count."""
    return value if isinstance(value, str) else f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
