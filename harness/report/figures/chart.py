"""One plot of solvers with its legend, sized for a column of a two-column paper."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from harness.report.document import Picture
from harness.report.figures.looks import Look
from harness.report.plotting import literal, mark_sizes, panels, picture

WIDTH, HEIGHT = 3.9, 2.75  # inches, without the title and the legend
TYPE_SIZE = 9  # points; about 8 once it is scaled to a column
LINE_HEIGHT = 0.18  # inches, of the title and the legend
LETTERS = 48  # that fit across
HANDLE = 12  # letters that a legend's entry needs for its sample of a line and an exponent
DPI = 180
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Chart:
    def __init__(self, x: str, y: str) -> None:
        self.figure, self.axes = panels(size=(WIDTH, HEIGHT))
        self.axes.set(xscale="log", yscale="log")
        self.axes.set_xlabel(x, fontsize=TYPE_SIZE)
        self.axes.set_ylabel(y, fontsize=TYPE_SIZE)
        self.axes.tick_params(which="both", labelsize=TYPE_SIZE)
        self.entries: list[tuple[Line2D, str, float | None]] = []

    def line(self, solver: str, xs: Any, ys: Any, look: Look, exponent: float | None = None) -> None:
        """With its entry in the legend."""
        (line,) = self.axes.plot(xs, ys, **{"markersize": 4.5, "linewidth": 1.3, **look})
        self.entries.append((line, solver, exponent))

    def band(self, xs: Any, lows: Any, highs: Any, look: Look) -> None:
        """At a single place it would have no width, and is a bar."""
        if len(xs) == 1:
            self.bar([xs[0]] * 2, [lows[0], highs[0]], look)
        else:
            self.axes.fill_between(xs, lows, highs, color=look["color"], alpha=0.18, linewidth=0)

    def bar(self, xs: Sequence[float], ys: Sequence[float], look: Look) -> None:
        self.axes.plot(xs, ys, color=look["color"], alpha=0.3, linewidth=2, solid_capstyle="butt")

    def misses(self, xs: Any, ys: Any, look: Look) -> None:
        self.axes.plot(xs, ys, **{"markerfacecolor": "none", "markersize": 7, "zorder": 3, **look, "linestyle": "none"})

    def note(self, text: str, x: float, y: float, look: Look) -> None:
        beside: dict[str, Any] = {"xytext": (4, 4), "textcoords": "offset points", "zorder": 2.5}
        beside["bbox"] = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0}  # a line may pass behind it
        self.axes.annotate(text, (x, y), color=look["color"], fontsize=TYPE_SIZE - 1, **beside)

    def finish(self, name: str, title: str, caption: str, sizes: Iterable[int] = ()) -> Picture:
        """The figure grows with its title and legend, so that all axes are alike. `sizes` label the x axis."""
        heading = self.figure.suptitle(literal(_set_levels(title), LETTERS), fontsize=TYPE_SIZE)
        lines = 1 + heading.get_text().count("\n") + self._add_legend()
        self.figure.set_figheight(HEIGHT + LINE_HEIGHT * lines)
        for axis in (self.axes.xaxis, self.axes.yaxis):
            if isinstance(axis.get_major_locator(), LogLocator):
                _label_logarithms(axis)
        if sizes:
            mark_sizes(self.axes, sizes)  # which lays the figure out
        else:
            self.figure.draw_without_rendering()
        self.figure.set_layout_engine(None)  # or each format would lay it out again, which doubles the time
        return picture(name.replace("γ", "gamma").replace("ε", "epsilon"), caption, self.figure, DPI)

    def _add_legend(self) -> int:
        """In as many columns as fit. Returns its height in lines."""
        labels = [
            literal(solver, LETTERS - HANDLE) + ("" if power is None else rf", $\mathregular{{n^{{{power:.2f}}}}}$")
            for _, solver, power in self.entries
        ]
        for columns in (3, 2, 1):
            legend = self._legend(labels, columns)
            if columns == 1 or legend.get_window_extent().width < 0.97 * self.figure.bbox.width:
                break
            legend.remove()
        return math.ceil(sum(1 + label.count("\n") for label in labels) / columns)

    def _legend(self, labels: list[str], columns: int) -> Any:
        legend = self.figure.legend(
            [handle for handle, *_ in self.entries],
            ["?"] * len(labels),
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=TYPE_SIZE,
            labelspacing=0.3,
            columnspacing=1.0,
            handlelength=2.2,
            handletextpad=0.5,
            borderpad=0.1,
        )
        for text, label in zip(legend.texts, labels, strict=True):  # afterwards, as a leading _ would hide a label
            text.set_text(label)
        return legend


def power_of_ten(power: float) -> str:
    """In plain text, which matplotlib draws far more quickly than mathematics."""
    return "10" + str(round(power)).translate(SUPERSCRIPTS)


def _set_levels(title: str) -> str:
    """Level 1e-4 becomes level 10⁻⁴."""
    return re.sub(r"(?<=level )1e(-\d+)$", lambda found: power_of_ten(int(found[1])), title)


def _label_logarithms(axis: Any) -> None:
    """An axis of about a decade gets plain numbers. It would have one label, or a crowd such as 2 × 10⁻³, 3 × 10⁻³."""
    low, high = axis.get_view_interval()
    axis.set_minor_formatter(NullFormatter())
    if high < 30 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 4 * low else MaxNLocator(4))
        axis.set_major_formatter("{x:g}")
    else:
        axis.set_major_formatter(lambda value, _: power_of_ten(math.log10(value)))
