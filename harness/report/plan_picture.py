"""A picture of a plan between points in the plane, or between two images.

A small plan is drawn pair by pair. A large one would be a tangle, so it is drawn as the mean move from each patch.
"""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from harness.report.document import Picture
from harness.report.plotting import COLOURS, literal, panels, picture
from problems.arrays import Floats
from problems.dataset import Dataset

MOST_LINES, MOST_NAMES = 400, 40
PATCHES = 20  # along the longer side
SOURCES, TARGETS = COLOURS[1], COLOURS[2]


def plan_picture(data: Dataset, plan: Any) -> Picture:
    entries, flipped = (
        plan.tocoo(),
        bool(data.image_shapes) or list(data.axes) == ["lat", "lon"] or data.metric == "haversine",
    )
    x, y = (data.arrays[name][:, :: -1 if flipped else 1] for name in "xy")
    kept = entries.data > 0
    starts, ends, flows = x[entries.row[kept]], y[entries.col[kept]], entries.data[kept]
    if len(flows) <= MOST_LINES and len(x) + len(y) <= 2 * MOST_LINES and not data.image_shapes:
        figure, axes = panels(size=(7, 6))
        _draw_pairs(axes, data, x, y, starts, ends, flows)
        all_axes = [axes]
    else:
        figure, all_axes = panels(1, 3, (12, 4.4), sharex=True, sharey=True)
        _draw_field(all_axes, data, x, y, starts, ends, flows)
    names = (
        ["longitude", "latitude"]
        if data.metric == "haversine"
        else list(data.axes)[:: -1 if flipped else 1] or ["", ""]
    )
    for axes in all_axes:
        spans = np.ptp(np.vstack([x, y]), axis=0)
        axes.set(xlabel=literal(names[0], 40), aspect="equal" if spans.max() < 5 * spans.min() else "auto")
    all_axes[0].set_ylabel(literal(names[1], 40))
    return picture("plan", "The transport plan", figure, with_pdf=False)


def _draw_pairs(axes: Any, data: Dataset, x: Floats, y: Floats, starts: Floats, ends: Floats, flows: Floats) -> None:
    scale = min(1.0, (MOST_NAMES / (len(x) + len(y))) ** 0.5)
    widths = 0.3 + 5 * scale * flows / flows.max(initial=1e-300)
    axes.add_collection(
        LineCollection(list(np.stack([starts, ends], axis=1)), linewidths=widths, colors="0.45", alpha=0.6)
    )
    heaviest = max(data.arrays["a"].max(), data.arrays["b"].max()) or 1.0
    sides = (("sources", x, "a", SOURCES, "o"), ("targets", y, "b", TARGETS, "s"))
    for (name, points, masses, colour, marker), labels in zip(sides, data.labels, strict=True):
        axes.scatter(
            *points.T,
            s=6 + 160 * scale**2 * data.arrays[masses] / heaviest,
            c=colour,
            marker=marker,
            label=name,
            zorder=3,
        )
        for label, point in zip(labels or (), points, strict=False) if len(x) + len(y) <= MOST_NAMES else ():
            shift = (0, 10) if marker == "o" else (0, -17)
            axes.annotate(
                literal(str(label)[:40], 20), point, shift, textcoords="offset points", ha="center", color=colour
            )
    axes.margins(0.1)
    axes.figure.legend(loc="outside lower center", ncols=2, frameon=False)
    axes.set_title("A line's width is the mass moved, and a marker's area the node's mass", fontsize=10)


def _draw_field(
    all_axes: Any, data: Dataset, x: Floats, y: Floats, starts: Floats, ends: Floats, flows: Floats
) -> None:
    low, high = np.minimum(x.min(axis=0), y.min(axis=0)), np.maximum(x.max(axis=0), y.max(axis=0))
    box = [(first, last if last > first else first + 1) for first, last in zip(low, high, strict=True)]
    for axes, side, title in zip(all_axes, (0, 1, 0), ("source", "target", "mean move from each patch"), strict=True):
        points, masses, faint = (x, y)[side], data.arrays["ab"[side]], axes is all_axes[2]
        if data.image_shapes:
            half = 0.5 / max(1, max(data.image_shapes[side]) - 1)
            extent = (-half, points[:, 0].max() + half, points[:, 1].max() + half, -half)
            axes.imshow(
                masses.reshape(data.image_shapes[side]), cmap="gray", vmin=0, extent=extent, alpha=0.35 if faint else 1
            )
        else:
            bins = int(np.clip(len(points) ** 0.5 / 1.5, 12, 120))
            axes.hist2d(
                *points.T, bins, box, weights=masses, cmap=("Blues", "Oranges")[side], alpha=0.4 if faint else 1
            )
        axes.grid(False)
        axes.set_title(title, fontsize=11)

    def patch_sums(weights: Floats) -> Floats:
        return np.histogram2d(starts[:, 0], starts[:, 1], PATCHES, box, weights=weights)[0].ravel()

    moved = patch_sums(flows)
    shown = moved > 1e-3 * moved.max()
    tails, heads = (
        np.column_stack([patch_sums(flows * axis)[shown] / moved[shown] for axis in each.T]) for each in (starts, ends)
    )
    if not shown.any():
        return
    # Long arrows would cover each other, so all are shortened alike.
    lengths = np.abs((heads - tails) / np.ptp(box, axis=1)).max(axis=1)
    shrink = max(1.0, round(np.quantile(lengths, 0.9) * PATCHES / 1.2))
    all_axes[2].quiver(
        *tails.T, *(heads - tails).T, angles="xy", scale_units="xy", scale=shrink, width=0.005, color="#aa2244"
    )
    if shrink > 1:
        all_axes[2].set_title(f"mean move from each patch, at 1/{shrink:g} of its length", fontsize=11)
