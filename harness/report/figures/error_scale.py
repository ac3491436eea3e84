"""An axis of errors. Mere rounding gets a strip of its own, so as not to stretch the axis over empty decades."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from harness.report.cells import short
from harness.report.figures.chart import power_of_ten
from problems.arrays import Floats

ROUNDING = 1e-9  # exact solvers come out between 1e-16 and 1e-10
MOST_TICKS = 6


@dataclass(frozen=True)
class ErrorScale:
    negligible: float  # an error up to this counts as none
    lowest: int  # the powers of ten that the other errors lie between
    highest: int
    has_strip: bool  # only if some error is negligible

    @classmethod
    def of(cls, errors: ArrayLike, allowed: float) -> Self:
        """`allowed` is the most that a solved case may have, and is always in sight."""
        negligible, values = min(ROUNDING, allowed / 100), np.append(errors, allowed)
        powers = np.log10(values[(values > negligible) & np.isfinite(values)])
        lowest = math.floor(powers.min())
        return cls(negligible, lowest, max(math.ceil(powers.max()), lowest + 1), bool(values.min() <= negligible))

    @property
    def key(self) -> str:
        """For the end of a caption."""
        return f" Exact means at most {short(self.negligible)}." * self.has_strip

    @property
    def _margin(self) -> float:
        """Half the strip's width, in decades."""
        return (self.highest - self.lowest) / 12

    @property
    def _exact(self) -> float:
        return 10 ** (self.lowest - 2 * self._margin)

    def place(self, errors: ArrayLike) -> Floats:
        return np.where(np.asarray(errors) <= self.negligible, self._exact, errors)

    def mark(self, axes: Any, side: str) -> None:
        """Label the x or the y axis."""
        step = math.ceil((self.highest - self.lowest + 1) / MOST_TICKS)
        ticks = {10.0**power: power_of_ten(power) for power in range(self.highest, self.lowest - 1, -step)}
        edge = start = 10 ** (self.lowest - self._margin)
        if self.has_strip:
            ticks[self._exact], start = "exact", 10 ** (self.lowest - 3 * self._margin)
            (axes.axvspan if side == "x" else axes.axhspan)(start, edge, color="0.92", linewidth=0, zorder=0)
        axis = axes.xaxis if side == "x" else axes.yaxis
        axis.set_ticks(list(ticks), list(ticks.values()))
        axis.set_ticks([], minor=True)
        axes.set(**{f"{side}lim": (start, 10 ** (self.highest + self._margin / 2))})
