"""Figures 3 and 4: give one photograph the colours of another."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from scipy.spatial.distance import cdist

from harness.experiments.outcome import Claim, Outcome, Record, column, having
from harness.experiments.photographs import Palette, open_photograph, palette_of
from harness.experiments.transport import CERTIFIED, announce, drot, exact_ot, marginal_error, sinkhorn
from harness.machine import usable_memory
from harness.report.document import Picture, Table
from harness.report.plotting import image_panels, picture
from problems import barycentric_map
from problems.arrays import Floats
from problems.hints import Hints

GAMMAS = {"quadratic": 1e4, "exponential": math.exp(10), "entropy": 1e4}  # the paper's
BASELINES = ("OT", "ROT", "UOT")
SWEPT, SWEEP = ("quadratic", "entropy"), (1e1, 1e2, 1e3, 1e4, 1e5)
ALIKE = 3.0  # of 255: pictures that differ by less, in the root mean square, look the same
CREDIT = "scikit-learn's sample photographs, by danielbuechele (the temple) and vultilion (the flower), CC BY 2.0"
Pictures = dict[tuple[str, float | None], Floats]  # each method's colours for the source's palette


def run(seed: int, source: Path | None, target: Path | None, clusters: int) -> Outcome:
    from sklearn.datasets import load_sample_image

    Hints(memory=usable_memory()).check_fits(64 * clusters**2, f"--clusters {clusters}")
    photographs = [
        open_photograph(path) if path else Image.fromarray(load_sample_image(sample)).convert("RGBA")
        for path, sample in ((source, "china.jpg"), (target, "flower.jpg"))
    ]
    announce(f"k-means, with k = {clusters}")
    own, other = (palette_of(photograph, clusters, seed) for photograph in photographs)
    mapped: Pictures = {}
    records = []
    for method, gamma, plan in _plans(own, other):
        colours = mapped[method, gamma] = barycentric_map(plan, other.colours, fallback=own.colours)
        measures = {
            "mass_moved": float(plan.sum()),
            "marginal_error": marginal_error(plan, own.weights, other.weights),
            "pixels_unmoved": float(own.weights[plan.sum(axis=1) == 0].sum()),
            "change_from_source": _distance(own, colours, own.colours),
        }
        records.append({"method": method, "gamma": gamma, **measures})

    main = [*GAMMAS.items(), *((name, None) for name in BASELINES)]
    shown = [having(records, method=name, gamma=gamma)[0] for name, gamma in main]
    rows = [
        [r["method"], f"{r['mass_moved']:.3g}", f"{r['pixels_unmoved']:.1%}", f"{r['change_from_source']:.1f}"]
        for r in shown
    ]
    table = Table(
        "What each plan does", ["method", "mass moved", "pixels unmoved", "change from the source, of 255"], rows
    )
    names = [path.name if path else "a sample" for path in (source, target)]
    method_notes = [
        f"The source is {names[0]} and the target {names[1]}."
        + f" The samples are {CREDIT}." * (not (source and target)),
        f"k-means (seed {seed}) gave {len(own.colours)} and {len(other.colours)} colours in [0, 1]³, weighted by their "
        "pixels. The cost is the squared distance, and each colour goes to its barycentre under the plan.",
        "A colour whose mass was all destroyed is left as it was. Distances between pictures are root mean squares.",
        "The parameters are the paper's: γ = 1e4, or e¹⁰ for the exponential; 0.01 for ROT; 0.01 and 10 for UOT. "
        f"The baselines are POT's. {CERTIFIED} For entropy, zero costs are raised to 1e-12.",
        "recoloured-quadratic.png and its two siblings are the results at full size.",
    ]
    exhibits: list[Picture | Table] = [_methods(own, other, mapped, main), _sweep(own, mapped, records), table]
    files = {f"recoloured-{name}.png": own.png(mapped[name, gamma]) for name, gamma in GAMMAS.items()}
    return Outcome("Colour transfer", _claims(own, mapped, records), records, exhibits, method_notes, files)


def _plans(own: Palette, other: Palette) -> Iterator[tuple[str, float | None, Any]]:
    data = own.weights, other.weights, cdist(own.colours, other.colours, "sqeuclidean")
    for name, gamma in dict.fromkeys([*GAMMAS.items(), *itertools.product(SWEPT, SWEEP)]):
        announce(f"{name}, γ = {gamma:g}")
        yield name, gamma, drot(*data, gamma, name)[1].plan
    announce("OT, ROT and UOT")
    yield "OT", None, exact_ot(*data).plan
    yield "ROT", None, sinkhorn(*data, blur=0.01)
    yield "UOT", None, sinkhorn(*data, blur=0.01, penalty=10)


def _distance(palette: Palette, first: Floats, second: Floats) -> float:
    return float(255 * np.sqrt(palette.weights @ np.mean((first - second) ** 2, axis=1)))


def _claims(own: Palette, mapped: Pictures, records: list[Record]) -> list[Claim]:
    def spread(keys: list[tuple[str, float | None]]) -> float:
        return max(_distance(own, mapped[first], mapped[second]) for first, second in itertools.combinations(keys, 2))

    ours, theirs = spread(list(GAMMAS.items())), spread([(name, None) for name in BASELINES])
    drift = spread([("entropy", gamma) for gamma in SWEEP])
    changes = {
        name: having(records, method=name, gamma=GAMMAS.get(name))[0]["change_from_source"]
        for name in (*GAMMAS, *BASELINES)
    }
    unmoved = column(sorted(having(records, method="quadratic"), key=lambda record: record["gamma"]), "pixels_unmoved")
    return [
        Claim(
            "the DROT pictures differ more among themselves than the baselines' do",
            ours > theirs,
            f"by up to {ours:.1f} of 255, against {theirs:.1f}",
        ),
        Claim(
            "entropy is the most faithful to the source's colours",
            all(changes["entropy"] < change for name, change in changes.items() if name != "entropy"),
            ", ".join(f"{name} {change:.1f}" for name, change in changes.items()),
        ),
        Claim(
            "at small γ the quadratic regularizer destroys mass, and it shows",
            unmoved[0] > max(0.01, unmoved[-1]),
            f"{unmoved[0]:.0%} of pixels go nowhere at γ = {SWEEP[0]:g}, and {unmoved[-1]:.0%} at γ = {SWEEP[-1]:g}",
        ),
        Claim(
            "entropy's pictures look the same at every γ",
            drift < ALIKE,
            f"they differ by up to {drift:.1f} of 255, where {ALIKE:g} was allowed",
        ),
    ]


def _aspect(palette: Palette) -> float:
    height, width = palette.labels.shape
    return float(np.clip(height / width, 0.3, 1.6))


def _methods(own: Palette, other: Palette, mapped: Pictures, main: list[tuple[str, float | None]]) -> Picture:
    results = [own.thumbnail(mapped[key]) for key in main]
    grid = [[own.thumbnail(own.colours), *results[:3]], [other.thumbnail(other.colours), *results[3:]]]
    figure, axes = image_panels(grid, 10, _aspect(own) + 0.12)
    for panel, title in zip(
        axes.ravel(), ["source", *(f"DROT, {name}" for name in GAMMAS), "target", *BASELINES], strict=True
    ):
        panel.set_title(title, fontsize=10)
    return picture(
        "methods", "The source in the target's colours, by three regularizers and three baselines.", figure, dpi=90
    )


def _sweep(own: Palette, mapped: Pictures, records: list[Record]) -> Picture:
    grid = [[own.thumbnail(mapped[name, gamma]) for gamma in SWEEP] for name in SWEPT]
    figure, axes = image_panels(grid, 10, _aspect(own) + 0.16)
    for row, name in zip(axes, SWEPT, strict=True):
        row[0].set_ylabel(name)
        for panel, gamma in zip(row, SWEEP, strict=True):
            unmoved = having(records, method=name, gamma=gamma)[0]["pixels_unmoved"]
            panel.set_title(f"γ = {gamma:g}: {unmoved:.0%} unmoved", fontsize=9)
    return picture(
        "gamma-sweep",
        "The same for a range of γ, with the share of pixels whose mass was all destroyed.",
        figure,
        dpi=90,
    )
