"""Figures 2 and 5: which regularizer creates mass, and which destroys it."""

import numpy as np

from harness.experiments.outcome import Claim, Outcome, Record, column, having
from harness.experiments.transport import CERTIFIED, STYLES, drot
from harness.report.document import Picture, Table
from harness.report.plotting import panels, picture, style
from problems import gaussian, random
from problems.arrays import Floats

SIZE, SHOWN = 100, 30
GAMMAS = [1e2, 1e3, 1e4]
NOTHING = 1e-12  # of a total mass of 1
RANDOM, DEAR, BELLS = "costs up to 1", "costs up to 20", "Gaussians"


def run(seed: int) -> Outcome:
    noise, bells = random(SIZE, seed=seed), gaussian(SIZE)
    cost = noise.cost.dense()
    # The target's points lie between the source's, so that no cost is zero.
    squares = (np.subtract.outer(np.arange(SIZE), np.arange(SIZE) + 0.5) / SIZE) ** 2
    records = [
        *(record for name in STYLES for record in _records(RANDOM, noise.a, noise.b, cost, name)),
        *_records(DEAR, noise.a, noise.b, 20 * cost, "entropy"),
        *_records(BELLS, bells.a, bells.b, squares, "entropy"),
    ]
    rows = [
        [
            instance,
            name,
            f"{gamma:g}",
            *(f"{total:.3g}" for total in _totals(having(records, instance=instance, regularizer=name, gamma=gamma))),
        ]
        for instance, name, gamma in dict.fromkeys((r["instance"], r["regularizer"], r["gamma"]) for r in records)
    ]
    table = Table(
        "Mass created and destroyed, over both sides", ["instance", "regularizer", "γ", "created", "destroyed"], rows, 2
    )
    method = [
        f"Masses are uniform on the simplex and costs uniform, at {SIZE} × {SIZE}, with seed {seed}.",
        "The paper does not give Figure 5's data. Here it is its two Gaussians, on [0, 1], with squared distances.",
        "Entropy creates mass on both sides of a pair, so a marginal can also take on the other side's bump.",
        CERTIFIED,
    ]
    return Outcome(
        "Creation and destruction of mass", _claims(records), records, [_bars(records), _bells(records), table], method
    )


def _records(instance: str, a: Floats, b: Floats, cost: Floats, regularizer: str) -> list[Record]:
    records = []
    for gamma in GAMMAS:
        plan = drot(a, b, cost, gamma, regularizer)[1].plan
        for side, masses, marginals in (("a", a, plan.sum(axis=1)), ("b", b, plan.sum(axis=0))):
            common = {"instance": instance, "regularizer": regularizer, "gamma": gamma, "side": side}
            records += [
                {**common, "index": k, "mass": float(masses[k]), "marginal": float(marginals[k])} for k in range(SIZE)
            ]
    return records


def _totals(records: list[Record]) -> tuple[float, float]:
    surplus = np.subtract(column(records, "marginal"), column(records, "mass"))
    return float(surplus[surplus > NOTHING].sum()), float(np.abs(surplus[surplus < -NOTHING]).sum())


def _claims(records: list[Record]) -> list[Claim]:
    claims = []
    for instance, name, text, expected in (
        (RANDOM, "quadratic", "both creates and destroys mass", (True, True)),
        (RANDOM, "exponential", "only destroys mass", (False, True)),
        (RANDOM, "entropy", "only creates mass, with the paper's costs up to 1", (True, False)),
        (DEAR, "entropy", "always creates mass, here with costs up to 20", (True, False)),
    ):
        created, destroyed = _totals(having(records, instance=instance, regularizer=name))
        evidence = f"over all γ, {created:.3g} created and {destroyed:.3g} destroyed"
        claims.append(Claim(f"the {name} regularizer {text}", (created > 0, destroyed > 0) == expected, evidence))

    errors = {
        name: [sum(_totals(having(records, instance=RANDOM, regularizer=name, gamma=g))) for g in GAMMAS]
        for name in STYLES
    }
    evidence = "; ".join(f"{name} from {own[0]:.2g} to {own[-1]:.2g}" for name, own in errors.items())
    claims.append(
        Claim(
            "the marginals approach the masses as γ grows",
            all(max(np.diff(own)) < 0 for own in errors.values()),
            evidence,
        )
    )

    curves = [having(records, instance=BELLS, gamma=gamma, side=side) for gamma in GAMMAS for side in "ab"]
    likeness = min(np.corrcoef(column(curve, "mass"), column(curve, "marginal"))[0, 1] for curve in curves)
    destroyed = _totals(having(records, instance=BELLS))[1]
    evidence = f"marginals and masses correlate at {likeness:.3f} or more, where 0.9 was asked"
    evidence += f", and {destroyed:.3g} is destroyed"
    return [
        *claims,
        Claim("entropy keeps a distribution's shape and shifts it up", likeness > 0.9 and destroyed == 0, evidence),
    ]


def _bars(records: list[Record]) -> Picture:
    figure, axes = panels(3, len(GAMMAS), (9, 6), sharex=True, sharey="row")
    for row, (name, look) in zip(axes, STYLES.items(), strict=True):
        row[0].set_ylabel(name)
        for panel, gamma in zip(row, GAMMAS, strict=True):
            own = having(records, instance=RANDOM, regularizer=name, gamma=gamma, side="a")[:SHOWN]
            panel.bar(range(SHOWN), column(own, "mass"), color="0.78", width=0.9)
            panel.bar(range(SHOWN), column(own, "marginal"), color=look["color"], width=0.4)
    for top, bottom, gamma in zip(axes[0], axes[-1], GAMMAS, strict=True):
        top.set_title(f"γ = {gamma:g}")
        bottom.set_xlabel("row")
    return picture(
        "marginals",
        f"The masses (grey) and the plan's marginals (coloured) of the first {SHOWN} rows.",
        figure,
        dpi=110,
    )


def _bells(records: list[Record]) -> Picture:
    figure, axes = panels(1, 2, (9, 3.4), sharey=True)
    places = np.linspace(0, 1, SIZE)
    for panel, side, title in zip(axes, "ab", ("source", "target"), strict=True):
        curves = [having(records, instance=BELLS, gamma=gamma, side=side) for gamma in GAMMAS]
        panel.fill_between(places, column(curves[0], "mass"), color="0.78", label="mass")
        for position, (curve, gamma) in enumerate(zip(curves, GAMMAS, strict=True), start=3):
            panel.plot(
                places, column(curve, "marginal"), color=style(position)["color"], label=f"marginal, γ = {gamma:g}"
            )
        panel.set(title=title, xlabel="position")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return picture("entropy-shape", "Entropy's marginals on two Gaussians.", figure, dpi=110)
