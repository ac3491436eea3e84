"""The look that all figures share. It uses no pyplot, and so no display."""

import io
import logging
import re
import textwrap
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from harness.report.document import Picture, plain
from problems.quiet import silenced

# The first eight are told apart with the common kinds of colour blindness. Markers differ as well.
COLOURS = ["#009e73", "#0072b2", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7a4fb5"]
COLOURS += ["#8c564b", "#999933", "#777777", "#aa2244", "#44aa99", "#332288", "#ff8899", "#225522"]
COLOURS += ["#bb99ff", "#ccbb44", "#663333", "#00ccdd", "#ee33ee", "#88cc44", "#445577", "#ffaa77"]
MARKERS = "os^DvPX"
_SAVING = threading.Lock()  # two threads that overlap in rc_context would leave the host's settings changed


def style(position: int) -> dict[str, Any]:
    return {"color": COLOURS[position % len(COLOURS)], "marker": MARKERS[position % len(MARKERS)], "markersize": 5}


def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.5, 4.2), **sharing: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, **sharing)
    for panel in np.ravel(axes):
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
        panel.set_axisbelow(True)
    return figure, axes


def image_panels(images: Sequence[Sequence[Any]], width: float, aspect: float) -> tuple[Figure, Any]:
    """A grid of pictures with values in [0, 1]. `aspect` is a place's height over width."""
    rows, columns = len(images), len(images[0])
    figure, axes = panels(rows, columns, (width, width / columns * aspect * rows), squeeze=False)
    for panel, image in zip(axes.ravel(), (image for row in images for image in row), strict=True):
        panel.set(xticks=[], yticks=[], frame_on=False)
        panel.imshow(image, cmap="gray_r", vmin=0, vmax=1)
    return figure, axes


def mark_sizes(axes: Any, sizes: Iterable[int]) -> None:
    """Label the x axis at these sizes, from the largest down, leaving out any that would touch its neighbour."""

    def mark(chosen: list[int]) -> None:
        axes.set_xticks(chosen, [f"{n:,}" for n in chosen])

    descending = sorted(sizes, reverse=True)
    axes.set_xticks([], minor=True)
    mark(descending)
    with silenced():  # of glyphs that the font lacks
        axes.figure.draw_without_rendering()
    kept, taken_from = [], np.inf
    for n, label in zip(descending, axes.get_xticklabels(), strict=True):
        box = label.get_window_extent()
        if box.x1 + box.height / 3 < taken_from:
            kept.append(n)
            taken_from = box.x0
    mark(kept)


@contextmanager
def quietly() -> Iterator[None]:
    """Without matplotlib's complaints in this thread: of glyphs that the font lacks, or an axis with a single value."""
    thread, log = threading.get_ident(), logging.getLogger("matplotlib.mathtext")

    def is_from_elsewhere(record: logging.LogRecord) -> bool:
        return record.thread != thread

    log.addFilter(is_from_elsewhere)
    try:
        with silenced():
            yield
    finally:
        log.removeFilter(is_from_elsewhere)


def literal(text: str, width: int = 70) -> str:
    """A user's text, wrapped, and safe from being read as mathematics."""
    return textwrap.fill(plain(text), width, break_on_hyphens=False).replace("$", r"\$")


def picture(name: str, caption: str, figure: Figure, dpi: int = 130, with_pdf: bool = True) -> Picture:
    """The files hold no date, so the same figure gives the same bytes."""
    png, pdf = io.BytesIO(), io.BytesIO()
    # Type 42 fonts are what publishers accept. A glyph that the font lacks is drawn as a box.
    with _SAVING, matplotlib.rc_context({"pdf.fonttype": 42}), silenced():
        figure.savefig(png, format="png", dpi=dpi, metadata={"Software": None})
        if with_pdf:
            figure.savefig(pdf, format="pdf", dpi=dpi, metadata={"CreationDate": None})
    return Picture(re.sub("[^a-z0-9]+", "-", name.lower()).strip("-")[:120], caption, png.getvalue(), pdf.getvalue())
