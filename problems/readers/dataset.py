"""Put the files of one problem together."""

from pathlib import Path

import numpy as np
from scipy import sparse

from problems.arrays import Floats, listed
from problems.costs import sparse_cost
from problems.dataset import Dataset
from problems.hints import Hints
from problems.readers.files import read_file
from problems.readers.pictures import BYTES_A_PIXEL
from problems.roles.account import account_for
from problems.roles.assembly import PURPOSES, Assembly, assemble
from problems.roles.names import axes_of, is_header
from problems.roles.readings import readings
from problems.rounding import HALF


def read_dataset(paths: dict[str, Path], metric: str, normalize: bool, hints: Hints) -> Dataset:
    """`paths` has "cost", or "pairs", or "x" and "y"; and perhaps "a" and "b"."""
    whole = assemble({key: read_file(path, PURPOSES[key], hints) for key, path in paths.items()}, metric, hints)
    arrays = {key: whole.values(key) for key in whole.tables}
    if sparse.issparse(cost := arrays.get("cost")):
        try:
            pairs = sparse_cost(cost, whole.labels, whole.tables["cost"].origin).pairs.tocoo()
        except ValueError as refusal:
            raise ValueError(f"{refusal}; if other columns hold the pairs, use --columns FROM,TO,COST") from None
        arrays = {"rows": pairs.row, "columns": pairs.col, "costs": pairs.data}
    for side, masses, precision in zip("ab", (whole.a, whole.b), whole.precisions, strict=True):
        if normalize and side in whole.masses:
            arrays[side] = _normalized(masses, whole.masses[side].origin)
        else:  # half precision keeps its type, which tells a Problem how far the total may be off
            arrays[side] = masses.astype(np.float16) if precision == HALF else masses
    assumed = (f"{Path(sheet.origin).name}: {note}" for sheet in whole.sheets.values() for note in sheet.notes)
    headers = (table.columns.values for key, table in whole.tables.items() if key != "cost" and table.columns)
    axes = list(map(str, next(headers, ())))
    headed = [own for own in whole.sheets.values() if own.header and own.header_line and not is_header(own.names)]
    headings = (f"in {Path(own.origin).name}, {own.heading}" for own in headed)
    notes = ["; ".join([_understood(whole, axes, normalize), *headings]), *dict.fromkeys(assumed)]
    origins = {side: whole.masses[side].origin if side in whole.masses else "" for side in "ab"}
    return Dataset(arrays, metric, notes, whole.warnings, whole.labels, axes_of(axes), mass_origins=origins)


def read_images(source: Path, target: Path, metric: str, hints: Hints) -> Dataset:
    """As in DOTmark: each image sums to 1, and pixel (r, c) lies at (r, c)/(k − 1), where k is the longer side."""
    arrays, notes, shapes = {}, [], []
    for masses, points, path in (("a", "x", source), ("b", "y", target)):
        found = (each for sheet in read_file(path, "image", hints) for each in readings(sheet, "image"))
        if (sheet := min(found, key=lambda each: bool(each.doubt))).doubt:
            raise sheet.error(sheet.doubt)
        grey = sheet.block("image", sheet.data)
        account_for(sheet, "image")
        hints.check_fits(BYTES_A_PIXEL * grey.size, f"{path}: its {grey.size:,} pixels")
        arrays[masses] = _normalized(grey.ravel(), str(path))
        arrays[points] = np.indices(grey.shape).reshape(2, -1).T / max(1, max(grey.shape) - 1)
        notes += [f"{path.name}: {note}" for note in (*sheet.notes, *sheet.warnings, sheet.guess) if note]
        shapes.append(grey.shape)
    sizes = [f"{n} × {m} pixels of {path.name}" for (n, m), path in zip(shapes, (source, target), strict=True)]
    understood = f"the sources are the {sizes[0]}, and the targets the {sizes[1]}; masses are brightness, scaled to 1"
    return Dataset(arrays, metric, [understood, *dict.fromkeys(notes)], image_shapes=shapes)


def _understood(whole: Assembly, axes: list[str], normalize: bool) -> str:
    def counted(count: int, word: str) -> str:
        return f"{count:,} {word}{'s' * (count != 1)}"

    said = {side: f"from {own.origin}" + ", by label" * (side in whole.matched) for side, own in whole.masses.items()}
    values, what = next(iter(whole.tables.values())).values, "profits" if whole.hints.maximize else "costs"
    if "x" in whole.tables:
        kind = f"coordinates {listed(axes, 8, str)}" if axes else counted(values.shape[1], "unnamed coordinate")
    else:
        is_matrix = not sparse.issparse(values)
        kind = f"a matrix of {what}" if is_matrix else f"{what} for {values.nnz:,} pairs, and the rest forbidden"
    masses = f"the sources' masses {said.get('a', 'uniform')}; the targets' {said.get('b', 'uniform')}"
    sizes = f"{counted(len(whole.a), 'source')} and {counted(len(whole.b), 'target')}"
    return f"{sizes}; {kind}; {masses + '; each scaled to 1' * normalize if said else 'masses uniform'}"


def _normalized(masses: Floats, name: str) -> Floats:
    if not 0 < masses.sum() < np.inf:
        raise ValueError(f"{name}: its masses sum to {masses.sum():g}, so they cannot be scaled to 1")
    return masses / masses.sum()
