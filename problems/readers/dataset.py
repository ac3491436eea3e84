"""Put the files of one problem together."""

import itertools
from pathlib import Path

import numpy as np
from scipy import sparse

from problems.arrays import Floats
from problems.costs import sparse_cost
from problems.dataset import Dataset
from problems.labelled.assembly import Assembly
from problems.labelled.labels import LabelError
from problems.labelled.points import Wording, axes_of
from problems.labelled.table import Table
from problems.readers.files import read_file
from problems.readers.hints import Hints, Role
from problems.readers.pictures import BYTES_A_PIXEL

ROLES: dict[str, Role] = {"cost": "cost", "pairs": "pairs", "x": "points", "y": "points", "a": "masses", "b": "masses"}
WORDING = Wording("say so with --mass-column NAME", "say that none does with --mass-column none", "--metric haversine")


def read_dataset(paths: dict[str, Path], metric: str, normalize: bool, hints: Hints) -> Dataset:
    """`paths` has "cost", or "pairs", or "x" and "y"; and perhaps "a" and "b"."""
    choices = {key.replace("pairs", "cost"): read_file(path, ROLES[key], hints) for key, path in paths.items()}
    names = {key.replace("pairs", "cost"): str(path) for key, path in paths.items()}
    fitting, refusals = [], []
    for tables in (dict(zip(choices, each, strict=True)) for each in itertools.product(*choices.values())):
        try:
            fitting.append((tables, Assembly(tables, names, metric, hints.mass_column, WORDING)))
        except ValueError as refusal:
            refusals.append(refusal)
    clashes = [each for each in refusals if isinstance(each, LabelError)]  # later readings take more for labels
    if not fitting:
        raise clashes[-1] if clashes else refusals[0]
    tables, whole = fitting[_beyond_doubt([(tables, whole.matched) for tables, whole in fitting], names)]
    if clashes and any(table.doubt and key not in whole.matched for key, table in tables.items()):
        raise clashes[-1]  # ids that nearly match are ids, so reading them as data is no way out
    for key, table in whole.tables.items():
        _check_values(table, ROLES[key], whole.names[key])

    arrays = {key: whole.values(key) for key in whole.tables if key not in ("a", "b")}
    if sparse.issparse(cost := arrays.get("cost")):
        pairs = sparse_cost(cost, whole.labels, names["cost"]).pairs.tocoo()
        arrays = {"rows": pairs.row, "columns": pairs.col, "costs": pairs.data}
    for side, masses in zip("ab", (whole.a, whole.b), strict=True):
        arrays[side] = _normalized(masses, whole.origins[side]) if normalize and side in whole.origins else masses
    assumed = (
        f"{Path(names[key]).name}: {note}"
        for key, table in tables.items()
        for note in table.notes
        if key not in whole.matched or not table.doubt
    )
    axes = (axes_of(whole.tables["x"]) or axes_of(whole.tables["y"])) if "x" in arrays else ()
    return Dataset(
        arrays, metric, [_understood(whole, normalize), *dict.fromkeys(assumed)], whole.warnings, whole.labels, axes
    )


def read_images(source: Path, target: Path, metric: str, hints: Hints) -> Dataset:
    """As in DOTmark: each image sums to 1, and pixel (r, c) lies at (r, c)/(k − 1), where k is the longer side."""
    arrays, notes, shapes = {}, [], []
    for masses, points, path in (("a", "x", source), ("b", "y", target)):
        tables = read_file(path, "image", hints)
        table = tables[_beyond_doubt([({masses: table}, set()) for table in tables], {masses: str(path)})]
        _check_values(table, "image", str(path))
        grey = table.values
        hints.check_fits(BYTES_A_PIXEL * grey.size, f"{path}: its {grey.size:,} pixels")
        arrays[masses] = _normalized(grey.ravel(), str(path))
        arrays[points] = np.indices(grey.shape).reshape(2, -1).T / max(1, max(grey.shape) - 1)
        notes += [f"{path.name}: {note}" for note in table.notes]
        shapes.append(grey.shape)
    sizes = [
        f"{height} × {width} pixels of {path.name}"
        for (height, width), path in zip(shapes, (source, target), strict=True)
    ]
    understood = f"the sources are the {sizes[0]}, and the targets the {sizes[1]}; masses are brightness, scaled to 1"
    return Dataset(arrays, metric, [understood, *dict.fromkeys(notes)], image_shapes=shapes)


def _understood(whole: Assembly, normalize: bool) -> str:
    counts = [
        f"{len(masses):,} {word}{'s' * (len(masses) != 1)}"
        for masses, word in ((whole.a, "source"), (whole.b, "target"))
    ]
    if cost := whole.tables.get("cost"):
        kind = f"costs for {cost.values.nnz:,} pairs, and the rest forbidden" if cost.is_sparse else "a matrix of costs"
    else:
        names, axes = whole.tables["x"].names or whole.tables["y"].names, whole.tables["x"].values.shape[1]
        kind = (
            f"coordinates {', '.join(names[:8])}{f' and {axes - 8} more' * (axes > 8)}"
            if names
            else f"{axes} unnamed coordinate{'s' * (axes > 1)}"
        )
    origins = [
        f"from {whole.origins[side]}" + ", by label" * (side in whole.matched and side not in whole.found)
        if side in whole.origins
        else "uniform"
        for side in "ab"
    ]
    masses = "masses uniform" if not whole.origins else f"the sources' masses {origins[0]}; the targets' {origins[1]}"
    return f"{counts[0]} and {counts[1]}; {kind}; {masses}" + "; each scaled to 1" * (normalize and bool(whole.origins))


def _check_values(table: Table, role: Role, name: str) -> None:
    values = table.values.data[:, None] if table.is_sparse else table.values
    lowest, highest = values.min(initial=0.0), values.max(initial=0.0)
    if not lowest > -np.inf:
        bad, cause = ~(values > -np.inf), "is NaN or −inf"
    elif highest == np.inf and role != "cost":
        bad, cause = values == np.inf, "is infinite, which only a cost may be"
    elif lowest < 0 and role in ("masses", "image"):
        bad, cause = values < 0, "is negative, which a mass cannot be"
    else:
        return
    row, column = map(int, np.unravel_index(bad.argmax(), bad.shape))
    raise ValueError(f"{name}: {table.where(row, column)} {cause}")


def _beyond_doubt(fitting: list[tuple[dict[str, Table], set[str]]], names: dict[str, str]) -> int:
    """Which of the ways to read the files is meant. Each comes with the files whose labels have borne it out."""
    most = max(len(matched) for _, matched in fitting)
    doubts = {
        k: {key for key, table in tables.items() if table.doubt}
        for k, (tables, matched) in enumerate(fitting)
        if len(matched) == most
    }
    for k, own in doubts.items():
        if all(own < other for other in doubts.values() if other is not own):
            return k
    ways = [fitting[k][0] for k in doubts]
    key = next(key for key in names if key in set.union(*doubts.values()) and len({id(each[key]) for each in ways}) > 1)
    raise ValueError(f"{names[key]}: {next(each[key].doubt for each in ways if each[key].doubt)}")


def _normalized(masses: Floats, name: str) -> Floats:
    if not 0 < masses.sum() < np.inf:
        raise ValueError(f"{name}: its masses sum to {masses.sum():g}, so they cannot be scaled to 1")
    return masses / masses.sum()
