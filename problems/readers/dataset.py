"""Put the files of one problem together."""

from pathlib import Path

import numpy as np
from scipy import sparse

from problems.arrays import Floats
from problems.costs import sparse_cost
from problems.dataset import Dataset
from problems.hints import Hints
from problems.readers.files import read_file
from problems.readers.pictures import BYTES_A_PIXEL
from problems.roles.assembly import PURPOSES, Assembly, assemble
from problems.roles.names import axes_of
from problems.roles.readings import readings
from problems.rounding import HALF


def read_dataset(paths: dict[str, Path], metric: str, normalize: bool, hints: Hints) -> Dataset:
    """`paths` has "cost", or "pairs", or "x" and "y"; and perhaps "a" and "b"."""
    whole = assemble({key: read_file(path, PURPOSES[key], hints) for key, path in paths.items()}, metric, hints)
    arrays = {key: whole.values(key) for key in whole.tables}
    if sparse.issparse(cost := arrays.get("cost")):
        pairs = sparse_cost(cost, whole.labels, whole.tables["cost"].origin).pairs.tocoo()
        arrays = {"rows": pairs.row, "columns": pairs.col, "costs": pairs.data}
    for side, masses, precision in zip("ab", (whole.a, whole.b), whole.precisions, strict=True):
        if normalize and side in whole.masses:
            arrays[side] = _normalized(masses, whole.masses[side].origin)
        else:  # half precision keeps its type, which tells a Problem how far the total may be off
            arrays[side] = masses.astype(np.float16) if precision == HALF else masses
    assumed = (f"{Path(sheet.origin).name}: {note}" for sheet in whole.sheets.values() for note in sheet.notes)
    notes = [_understood(whole, normalize), *dict.fromkeys(assumed)]
    return Dataset(arrays, metric, notes, whole.warnings, whole.labels, axes_of(_coordinates(whole)))


def read_images(source: Path, target: Path, metric: str, hints: Hints) -> Dataset:
    """As in DOTmark: each image sums to 1, and pixel (r, c) lies at (r, c)/(k − 1), where k is the longer side."""
    arrays, notes, shapes = {}, [], []
    for masses, points, path in (("a", "x", source), ("b", "y", target)):
        found = [each for sheet in read_file(path, "image", hints) for each in readings(sheet, "image", hints)]
        sheet = next((each for each in found if not each.doubt), found[0])
        if sheet.doubt:
            raise sheet.error(sheet.doubt)
        grey = sheet.block("image", sheet.data)
        hints.check_fits(BYTES_A_PIXEL * grey.size, f"{path}: its {grey.size:,} pixels")
        arrays[masses] = _normalized(grey.ravel(), str(path))
        arrays[points] = np.indices(grey.shape).reshape(2, -1).T / max(1, max(grey.shape) - 1)
        notes += [f"{path.name}: {note}" for note in (*sheet.notes, *sheet.warnings, sheet.guess) if note]
        shapes.append(grey.shape)
    sizes = [
        f"{height} × {width} pixels of {path.name}"
        for (height, width), path in zip(shapes, (source, target), strict=True)
    ]
    understood = f"the sources are the {sizes[0]}, and the targets the {sizes[1]}; masses are brightness, scaled to 1"
    return Dataset(arrays, metric, [understood, *dict.fromkeys(notes)], image_shapes=shapes)


def _coordinates(whole: Assembly) -> list[str]:
    headers = (table.columns for key, table in whole.tables.items() if key != "cost" and table.columns)
    return next(([str(name) for name in header.values] for header in headers), [])


def _understood(whole: Assembly, normalize: bool) -> str:
    counts = [
        f"{len(masses):,} {word}{'s' * (len(masses) != 1)}"
        for masses, word in ((whole.a, "source"), (whole.b, "target"))
    ]
    if cost := whole.tables.get("cost"):
        kind = (
            f"costs for {cost.values.nnz:,} pairs, and the rest forbidden"
            if sparse.issparse(cost.values)
            else "a matrix of costs"
        )
    else:
        names, axes = _coordinates(whole), whole.tables["x"].values.shape[1]
        kind = (
            f"coordinates {', '.join(names[:8])}{f' and {axes - 8} more' * (axes > 8)}"
            if names
            else f"{axes} unnamed coordinate{'s' * (axes > 1)}"
        )
    origins = [
        f"from {whole.masses[side].origin}" + ", by label" * (side in whole.matched)
        if side in whole.masses
        else "uniform"
        for side in "ab"
    ]
    masses = "masses uniform" if not whole.masses else f"the sources' masses {origins[0]}; the targets' {origins[1]}"
    return f"{counts[0]} and {counts[1]}; {kind}; {masses}" + "; each scaled to 1" * (normalize and bool(whole.masses))


def _normalized(masses: Floats, name: str) -> Floats:
    if not 0 < masses.sum() < np.inf:
        raise ValueError(f"{name}: its masses sum to {masses.sum():g}, so they cannot be scaled to 1")
    return masses / masses.sum()
