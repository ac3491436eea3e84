"""Figure 6 and Table 2: transport one set of digits to MNIST, and classify in both directions."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from harness.experiments.digit_sets import SIDE, Digits, mnist_sample, read_mnist, read_usps, small_digits
from harness.experiments.outcome import Claim, Outcome, Record, having
from harness.experiments.transport import CERTIFIED, SINKHORN_STEPS, announce, drot, exact_ot, marginal_error, sinkhorn
from harness.machine import usable_memory
from harness.report.document import Faint, Picture, Table
from harness.report.plotting import image_panels, picture
from problems import barycentric_map
from problems.arrays import Floats
from problems.hints import Hints

# The paper's Table 2, in per cent: trained on MNIST, and trained on USPS.
PUBLISHED = {
    "DROT entropy": (76.46, 62.54),
    "DROT quadratic": (65.75, 63.79),
    "OT": (62.04, 65.32),
    "UOT": (75.44, 66.16),
    "ROT": (66.99, 63.87),
}
UNTOUCHED = "no transport"
MOVED = 0.99  # γ is the least power of ten at which this share of the source's digits sends mass
SHOWN = 6


def run(seed: int, usps: Path | None, mnist: list[Path] | None, samples: int) -> Outcome:
    from sklearn.metrics import pairwise_distances

    source = (read_usps(usps) if usps else small_digits()).at_most(samples, seed)
    target = (read_mnist(*mnist) if mnist else mnist_sample()).at_most(samples, seed)
    n, m = len(source.labels), len(target.labels)
    Hints(memory=usable_memory()).check_fits(64 * n * m, f"{n:,} × {m:,} digits (see --samples)")
    a, b, cost = np.full(n, 1 / n), np.full(m, 1 / m), pairwise_distances(source.pixels, target.pixels) ** 2

    transported = {UNTOUCHED: source.pixels}
    records = [{"method": UNTOUCHED, "gamma": None, **_accuracies(source, source.pixels, target)}]
    for method, gamma, plan in _plans(a, b, cost):
        moved = transported[method] = barycentric_map(plan, target.pixels, fallback=source.pixels)
        measures = {
            "distance_from_original": float(np.linalg.norm(moved - source.pixels, axis=1).mean()),
            "unmoved_digits": int((plan.sum(axis=1) == 0).sum()),
            "marginal_error": marginal_error(plan, a, b),
            "paper_trained_on_mnist": PUBLISHED[method][0],
            "paper_trained_on_usps": PUBLISHED[method][1],
        }
        records.append({"method": method, "gamma": gamma, **_accuracies(source, moved, target), **measures})

    notes = [
        f"The source is {n:,} digits from {source.credit}, padded with zeros to 28 × 28. "
        f"The target is {m:,} from {target.credit}.",
        "The paper used the USPS and MNIST training sets, of 7,291 and 60,000 digits, and does not say how it scaled "
        "their values. Here both are in [0, 1]. With other data, its figures are a guide and not a target.",
        "Masses are uniform, the cost is the squared distance, and a digit goes to its barycentre under the plan, or "
        "stays as it is if it sends no mass.",
        f"γ was chosen without the labels: the least power of ten at which {MOVED:.0%} of the source's digits send "
        f"mass. {CERTIFIED}",
        f"ROT and UOT are POT's, with the paper's parameters of 1 and at most {SINKHORN_STEPS} steps. "
        "results.csv has the marginals' errors.",
    ]
    return Outcome("Digits", _claims(records), records, [_table(records, source), _figure(transported)], notes)


def _plans(a: Floats, b: Floats, cost: Floats) -> Iterator[tuple[str, float | None, Any]]:
    """No label comes in here."""
    for name in ("entropy", "quadratic"):
        for gamma in (10.0**power for power in range(13)):
            announce(f"{name}, γ = {gamma:g}")
            plan = drot(a, b, cost, gamma, name)[1].plan
            if np.mean(plan.sum(axis=1) > 0) >= MOVED:
                break
        yield f"DROT {name}", gamma, plan
    announce("OT, UOT and ROT")
    yield "OT", None, exact_ot(a, b, cost).plan
    yield "UOT", None, sinkhorn(a, b, cost, blur=1, penalty=1)
    yield "ROT", None, sinkhorn(a, b, cost, blur=1)


def _accuracies(source: Digits, moved: Floats, target: Digits) -> dict[str, float]:
    from sklearn.neighbors import KNeighborsClassifier

    ours, theirs = (moved, source.labels), (target.pixels, target.labels)
    directions = {"trained_on_mnist": (theirs, ours), "trained_on_source": (ours, theirs)}
    return {name: 100 * KNeighborsClassifier(1).fit(*train).score(*test) for name, (train, test) in directions.items()}


def _claims(records: list[Record]) -> list[Claim]:
    methods, entropy = records[1:], having(records, method="DROT entropy")[0]
    others = [record for record in methods if record is not entropy]
    rival = max(others, key=lambda record: record["trained_on_mnist"])
    nearest = min(others, key=lambda record: record["distance_from_original"])
    return [
        Claim(
            "trained on MNIST, entropy DROT classifies best of the five",
            entropy["trained_on_mnist"] > rival["trained_on_mnist"],
            f"{entropy['trained_on_mnist']:.2f}%, against {rival['trained_on_mnist']:.2f}% for {rival['method']}",
        ),
        Claim(
            "entropy DROT's digits are the most faithful to the originals",
            entropy["distance_from_original"] < nearest["distance_from_original"],
            f"a mean distance of {entropy['distance_from_original']:.2f}, "
            f"against {nearest['distance_from_original']:.2f} for {nearest['method']}",
        ),
    ]


def _table(records: list[Record], source: Digits) -> Table:
    rows = []
    for record in records:
        paper: list[str] = [Faint(f"{figure:.2f}") for figure in PUBLISHED.get(record["method"], ())]
        paper = paper or ["", ""]
        gamma = f"{record['gamma']:g}" if record["gamma"] else ""
        rows.append(
            [
                record["method"],
                gamma,
                f"{record['trained_on_mnist']:.2f}",
                paper[0],
                f"{record['trained_on_source']:.2f}",
                paper[1],
            ]
        )
    header = ["method", "γ", "trained on MNIST", "paper", f"trained on {source.name}", "paper (USPS)"]
    return Table(
        f"Accuracy in per cent of one nearest neighbour, after transporting {source.name} to MNIST", header, rows
    )


def _figure(transported: dict[str, Floats]) -> Picture:
    grid = [
        list(row)
        for row in zip(*(pixels[:SHOWN].reshape(-1, SIDE, SIDE) for pixels in transported.values()), strict=True)
    ]
    figure, axes = image_panels(grid, 7, 0.85)
    for panel, method in zip(axes[0], transported, strict=True):
        panel.set_title("original" if method == UNTOUCHED else method, fontsize=9)
    return picture("digits", "The source's first digits, and where each formulation sends them.", figure, dpi=90)
