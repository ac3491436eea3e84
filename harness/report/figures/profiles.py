"""Performance profiles (Dolan and Moré, 2002)."""

import math
from collections.abc import Iterator

from harness.measure.results import Result
from harness.report.content import PROFILE
from harness.report.document import Picture
from harness.report.figures.chart import Chart
from harness.report.figures.looks import Look
from harness.report.ranking import contests, performance_ratios

MOST_MARKS = 8  # on one line; more would hide it


def profiles(results: list[Result], looks: dict[str, Look]) -> Iterator[Picture]:
    for name, times in contests(results).items():
        ratios = performance_ratios(times)
        if not (finite := [ratio for own in ratios.values() for ratio in own if ratio < math.inf]):
            continue
        chart = Chart("time relative to the fastest solver", "share of instances solved")
        chart.axes.set(yscale="linear", ylim=(-0.03, 1.03))
        for solver, own in ratios.items():
            steps = [1.0, *sorted(ratio for ratio in own if 1 < ratio < math.inf), 2 * max(finite)]
            shares = [sum(ratio <= step for ratio in own) / len(own) for step in steps]
            stairs = {"drawstyle": "steps-post", "markevery": math.ceil(len(steps) / MOST_MARKS)}
            chart.line(solver, steps, shares, looks[solver] | stairs)
        title = f"{len(own)} instances{name}"
        caption = f"Performance profile over {title} (Dolan and Moré). A failure is never within any factor."
        yield chart.finish(PROFILE + name, title, caption)
