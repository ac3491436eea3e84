"""A run's figures, each drawn only if there is data for it."""

from collections import Counter
from dataclasses import replace

from harness.record import Run
from harness.report.content import PROFILE
from harness.report.document import Picture
from harness.report.figures.convergence import convergence_plots
from harness.report.figures.looks import looks_of
from harness.report.figures.profiles import profiles
from harness.report.figures.sweeps import growth_exponent, sweeps
from harness.report.figures.tradeoffs import tradeoffs
from harness.report.plotting import quietly

__all__ = ["KINDS", "growth_exponent", "pictures_of"]

# How the figures' names begin.
KINDS = (PROFILE, *(f"{y}-vs-" for y in ("time", "memory", "device-memory", "iterations", "error", "infeasibility")))


def pictures_of(run: Run) -> list[Picture]:
    looks = looks_of(run.results)
    with quietly():
        drawn = [each for draw in (sweeps, profiles, convergence_plots, tradeoffs) for each in draw(run.results, looks)]
    seen: Counter[str] = Counter()
    pictures = []
    for each in drawn:
        seen[each.name] += 1
        pictures.append(each if seen[each.name] == 1 else replace(each, name=f"{each.name}--{seen[each.name]}"))
    return pictures
