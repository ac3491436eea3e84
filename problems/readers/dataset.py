"""Put the files of one problem together."""

import hashlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from problems.arrays import Floats
from problems.problem import Gamma, Problem
from problems.readers.binary import BYTES_A_PIXEL, IMAGE_MARKS, NPY_MARK, read_image, read_npy
from problems.readers.reading import Hints, Reading, Role
from problems.readers.table import read_table

ROLES: dict[str, Role] = {"cost": "cost", "x": "points", "y": "points", "a": "masses", "b": "masses"}
TEXT_OVERHEAD = 4  # bytes of memory for each byte of a text file, while it is read


@dataclass(frozen=True, eq=False)
class Dataset:
    """A problem but for γ and the regularizer. `arrays` has a and b, and either cost or x and y."""

    arrays: dict[str, Floats]
    metric: str = "sqeuclidean"
    notes: list[str] = field(default_factory=list)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.arrays["a"]), len(self.arrays["b"])

    @property
    def form(self) -> str:
        if "cost" in self.arrays:
            return "stored"
        return "line" if self.arrays["x"].shape[1] == 1 else "points"

    def problem(self, gamma: Gamma, regularizer: str | Sequence[str]) -> Problem:
        make = Problem if "cost" in self.arrays else Problem.from_points
        metric = {} if "cost" in self.arrays else {"metric": self.metric}
        return make(**self.arrays, gamma=gamma, regularizer=regularizer, **metric)  # type: ignore[arg-type]

    def digest(self) -> str:
        """Of the numbers, however they were saved."""
        digest = hashlib.sha256(self.metric.encode())
        for name, array in sorted(self.arrays.items()):
            digest.update(f"{name}{array.shape}".encode())
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:16]


def read_dataset(paths: dict[str, Path], metric: str, normalize: bool, hints: Hints) -> Dataset:
    """`paths` has "cost", or "x" and "y"; and perhaps "a" and "b"."""
    choices = {name: read_file(path, ROLES[name], hints) for name, path in paths.items()}
    combinations = [dict(zip(choices, readings, strict=True)) for readings in itertools.product(*choices.values())]
    fitting = [combination for combination in combinations if not _mismatch(combination, paths)]
    if not fitting:
        raise ValueError(_mismatch(combinations[0], paths))
    chosen = _beyond_doubt(fitting, paths)
    _check_order(chosen, paths)
    arrays = {name: reading.values for name, reading in chosen.items()}
    for name, (size, _) in zip("ab", _sizes(chosen), strict=True):
        masses = arrays[name].ravel() if name in arrays else np.full(size, 1 / size)
        arrays[name] = _normalized(masses, paths[name]) if normalize and name in paths else masses
    return Dataset(arrays, metric, _notes(chosen, paths))


def read_images(source: Path, target: Path, metric: str, hints: Hints) -> Dataset:
    """As in DOTmark: each image sums to 1, and pixel (r, c) lies at (r, c)/(k − 1), where k is the longer side."""
    arrays, notes = {}, []
    for masses, points, path in (("a", "x", source), ("b", "y", target)):
        chosen = _beyond_doubt([{masses: reading} for reading in read_file(path, "image", hints)], {masses: path})
        grey = chosen[masses].values
        hints.check_fits(BYTES_A_PIXEL * grey.size, f"{path}: its {grey.size:,} pixels")
        arrays[masses] = _normalized(grey.ravel(), path)
        arrays[points] = np.indices(grey.shape).reshape(2, -1).T / max(1, max(grey.shape) - 1)
        notes += _notes(chosen, {masses: path})
    return Dataset(arrays, metric, notes)


def read_file(path: Path, role: Role, hints: Hints) -> list[Reading]:
    """Every way to read the file, the likeliest first. Its kind is told by its content, not by its name."""
    try:
        with path.open("rb") as file:
            start = file.read(8)
            if start.startswith(NPY_MARK):
                readings = [read_npy(path, hints)]
            elif start.startswith(IMAGE_MARKS):
                if role != "image":
                    raise ValueError("it is an image, and images are given with --images")
                readings = [read_image(path, hints)]
            else:
                hints.check_fits(TEXT_OVERHEAD * path.stat().st_size, "reading it as text")
                readings = read_table(start + file.read(), role, hints)
        for reading in readings:
            _check_values(reading, role)
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror or error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return readings


def _check_values(reading: Reading, role: Role) -> None:
    values = reading.values
    lowest, highest = values.min(), values.max()
    if not lowest > -np.inf:
        bad, cause = ~(values > -np.inf), "is NaN or −inf"
    elif highest == np.inf and role != "cost":
        bad, cause = values == np.inf, "is infinite, which only a cost may be"
    elif lowest < 0 and role in ("masses", "image"):
        bad, cause = values < 0, "is negative, which a mass cannot be"
    else:
        return
    row, column = map(int, np.unravel_index(bad.argmax(), bad.shape))
    raise ValueError(f"{reading.where(row, column)} {cause}")


def _sizes(readings: dict[str, Reading]) -> list[tuple[int, str]]:
    """n and m, each with the file that sets it."""
    if "cost" in readings:
        return [(size, "cost") for size in readings["cost"].values.shape]
    return [(len(readings[name].values), name) for name in "xy"]


def _mismatch(readings: dict[str, Reading], paths: dict[str, Path]) -> str:
    if "x" in readings:
        x_axes, y_axes = (readings[name].values.shape[1] for name in "xy")
        if x_axes != y_axes:
            return f"the points of {paths['x']} have {x_axes} coordinates, but those of {paths['y']} have {y_axes}"
    for name, (size, source), what in zip("ab", _sizes(readings), ("rows", "columns"), strict=True):
        if name not in readings:
            continue
        masses = readings[name].values
        if 1 not in masses.shape:
            return (
                f"{paths[name]} must hold one row or one column of masses, but it has {len(masses)} × {masses.shape[1]}"
            )
        if masses.size != size:
            what = what if source == "cost" else "points"
            return f"{paths[name]} has {masses.size} masses, but {paths[source]} has {size} {what}"
    return ""


def _beyond_doubt(fitting: list[dict[str, Reading]], paths: dict[str, Path]) -> dict[str, Reading]:
    doubts = [{name for name, reading in readings.items() if reading.doubt} for readings in fitting]
    for readings, own in zip(fitting, doubts, strict=True):
        if all(own < other for other in doubts if other is not own):
            return readings
    name = next(name for name in paths if name in set.union(*doubts) and len({id(each[name]) for each in fitting}) > 1)
    raise ValueError(f"{paths[name]}: {next(each[name].doubt for each in fitting if each[name].doubt)}")


def _check_order(readings: dict[str, Reading], paths: dict[str, Path]) -> None:
    """Files pair up by position. If two hold the same names in another order, that is not what their maker meant."""
    pairs = [("x", readings["x"].column_names, "y", readings["y"].column_names)] if "x" in readings else []
    for name, (_, source) in zip("ab", _sizes(readings), strict=True):
        if masses := readings.get(name):
            own = masses.row_names if len(masses.values) > 1 else masses.column_names
            by_column = (name, source) == ("b", "cost")
            pairs.append(
                (name, own, source, readings[source].column_names if by_column else readings[source].row_names)
            )
    for first, own_names, second, other_names in pairs:
        names, others = ([name.casefold() for name in each] for each in (own_names, other_names))
        if names != others and sorted(names) == sorted(others):
            one, other = next(pair for pair in zip(names, others, strict=True) if pair[0] != pair[1])
            raise ValueError(
                f"{paths[first]} has {one!r} where {paths[second]} has {other!r}: "
                "they hold the same names in another order, so sort them alike"
            )


def _normalized(masses: Floats, path: Path) -> Floats:
    if not 0 < masses.sum() < np.inf:
        raise ValueError(f"{path}: its masses sum to {masses.sum():g}, so they cannot be scaled to 1")
    return masses / masses.sum()


def _notes(readings: dict[str, Reading], paths: dict[str, Path]) -> list[str]:
    return list(
        dict.fromkeys(f"{paths[name].name}: {note}" for name, reading in readings.items() for note in reading.notes)
    )
