"""One solved problem, as `solve` prints and saves it."""

import io
import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from harness.cases.instance import Instance, has_gamma
from harness.files import as_csv
from harness.measure.verdict import Measurement
from harness.report.document import plain
from harness.units import format_gammas, format_number, three_digits
from problems import Solution

ANSWER_FILES = ["plan.npz", "plan.csv", "f.npy", "g.npy", "potentials.csv", "result.json", "plan.png"]
MOST_ENTRIES = 1_000_000  # that are written out of a plan which its potentials stand for


def summary(measurement: Measurement, maximize: bool = False) -> dict[str, Any]:
    """The result's row. JSON has no infinity, so a figure that is not finite is null."""
    row = measurement.result.row()
    if maximize:  # the solver was given the profits' negatives
        row |= {name: 0.0 - row[name] for name in ("primal_objective", "dual_objective") if row[name] is not None}
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value for name, value in row.items()
    }


def describe(fields: dict[str, Any], maximize: bool = False) -> str:
    gammas = fields["gamma"], fields["gamma_columns"]
    lines = {
        "problem": "{problem}, {n} × {m}, {regularizer}".format(**fields)
        + f", γ = {format_gammas(*gammas)}" * has_gamma(fields["regularizer"], *gammas)
        + (f", ε = {format_number(fields['epsilon'])}" if fields["epsilon"] else ""),
        "solver": fields["solver"],
        "status": fields["status"] + (f" ({fields['message']})" if fields["message"] else ""),
    }
    plans, potentials = ("a lower", "upper") if maximize else ("an upper", "lower")
    figures = {
        "objective": ("dual_objective", "{:.12g} (dual: the plan's, " + f"{plans} bound)"),
        f"{potentials} bound": ("primal_objective", "{:.12g} (primal: the potentials')"),
        "certified gap": ("gap", "{:.1e}"),
        "objective error": ("objective_error", "{:.1e}"),
        "mass moved": ("mass_moved", "{:.9g}"),
        "mass created": ("mass_created", "{:.9g}"),
        "mass destroyed": ("mass_destroyed", "{:.9g}"),
        "plan entries": ("nnz", "{}"),
        "iterations": ("iterations", "{}"),
    }
    lines |= {label: form.format(fields[name]) for label, (name, form) in figures.items() if fields[name] is not None}
    if fields["time_s"]:
        lines["time"] = f"{three_digits(fields['time_s'])} s" + f" on {fields['device']}" * (
            fields["device"] not in ("", "cpu")
        )
    return "\n".join(plain(f"{label:16}{text}") for label, text in lines.items())


def answer_files(instance: Instance, solution: Solution, fields: dict[str, Any]) -> dict[str, str | bytes]:
    def saved(save: Callable[[io.BytesIO, Any], None], value: Any) -> bytes:
        content = io.BytesIO()
        save(content, value)
        return content.getvalue()

    given = instance.data.labels if instance.data else (None, None)
    sources, targets = (
        list(map(str, own)) if own else range(size) for own, size in zip(given, solution.plan.shape, strict=True)
    )
    potentials = (
        (side, k, potential, labels[k])
        for side, labels in (("f", sources), ("g", targets))
        for k, potential in enumerate(getattr(solution, side).tolist())
    )
    files: dict[str, str | bytes] = {
        "f.npy": saved(np.save, solution.f),
        "g.npy": saved(np.save, solution.g),
        "potentials.csv": as_csv(["side", "index", "potential", "label"], potentials),
        "result.json": json.dumps(fields, indent=1) + "\n",
    }
    if not sparse.issparse(solution.plan) and fields["nnz"] > MOST_ENTRIES:
        return files
    plan = solution.plan.tocsr()
    entries = plan.tocoo()
    triples = zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)
    lines = ((i, j, mass, sources[i], targets[j]) for i, j, mass in triples)
    files["plan.npz"] = saved(sparse.save_npz, plan)
    files["plan.csv"] = as_csv(["row", "column", "mass", "source", "target"], lines)
    if instance.axes == 2 and np.isfinite(plan.data).all():
        from harness.report.plan_picture import plan_picture

        files["plan.png"] = plan_picture(instance.points(), plan).png
    return files
