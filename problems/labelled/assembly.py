"""Line up the masses with the cost or the points, by label where both have labels, and otherwise by position."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from problems.arrays import Floats
from problems.labelled import points
from problems.labelled.costs import margins
from problems.labelled.labels import LabelError, counts_from, listed, look_alikes, loosely, order_of, overlap, real
from problems.labelled.table import Labels, Table

NodeLabels = tuple[Sequence[Any] | None, Sequence[Any] | None]
IN_PYTHON = points.Wording("pass it as a or b", "pass plain arrays", 'metric="haversine"')


@dataclass
class Assembly:
    """`tables` has "cost", or "x" and "y"; and perhaps "a" and "b". `names` has what messages call each of them."""

    tables: dict[str, Table]
    names: dict[str, str]
    metric: str = "sqeuclidean"
    mass_column: str | None = None
    wording: points.Wording = IN_PYTHON
    warnings: list[str] = field(default_factory=list)
    found: list[str] = field(default_factory=list)  # the sides whose masses were taken from the cost or the points
    matched: set[str] = field(default_factory=set)  # the tables whose labels bore each other out

    def __post_init__(self) -> None:
        self.tables, self.origins = (
            dict(self.tables),
            {side: self.names.get(side, "") for side in "ab" if side in self.tables},
        )
        self._wanted_column_found = False
        if "cost" in self.tables:
            self._split_cost()
        else:
            self._split_points()
        (self.a, row_labels), (self.b, column_labels) = self._masses("a", 0), self._masses("b", 1)
        self.labels: NodeLabels = row_labels, column_labels
        if self.mass_column not in (None, points.NO_MASS_COLUMN) and not self._wanted_column_found:
            columns = [name for key in "xyab" if key in self.tables for name in self.tables[key].names]
            raise ValueError(
                f"no file has a column of numbers named {self.mass_column!r}"
                + f"; there are {listed(list(dict.fromkeys(columns)))}" * bool(columns)
            )

    def values(self, name: str) -> Any:
        values = self.tables[name].values
        if name == "cost" and sparse.issparse(values):  # the masses may know of nodes that are in no pair
            return sparse.coo_array((values.data, values.coords), shape=(len(self.a), len(self.b)))
        return values

    def _split_cost(self) -> None:
        given = self.tables["cost"]
        for alike in map(look_alikes, real([*given.rows, given.columns]) if given.is_sparse else ()):
            if alike:
                self.warnings.append(f"{self.names['cost']}: {listed(alike)} look alike, but are two nodes")
        cost, *masses = margins(given)
        sizes = [self.tables[side].values.size if side in self.tables else None for side in "ab"]
        if (sizes[0], sizes[1]) == given.values.shape:  # masses for every row and column: those are nodes, then
            return
        self.tables["cost"] = cost
        for side, table in zip("ab", masses, strict=True):
            if table:
                self._take_masses(side, table, f"the margin of {self.names['cost']}")

    def _split_points(self) -> None:
        for name, side in zip("xy", "ab", strict=True):
            table = self.tables[name]
            self._wanted_column_found |= points.named_column(table, self.mass_column) is not None
            place = points.mass_column(
                table, self.names[name], self.mass_column, side in self.tables, self.wording, self.warnings
            )
            if place is not None:
                if table.values.shape[1] == 1:
                    raise ValueError(f"{self.names[name]} has no coordinates beside its masses")
                self._take_masses(side, table.column(place), f"the column {table.names[place]!r} of {self.names[name]}")
                self.tables[name] = table.without_column(place)
        x, y = self.tables["x"], self.tables["y"]
        if self.metric == "haversine":
            x, y = points.latitude_first(x), points.latitude_first(y)
        elif {"lat", "lon"} <= {*points.axes_of(x), *points.axes_of(y)}:
            self.warnings.append(
                f"latitude and longitude are used as flat coordinates; {self.wording.haversine} gives kilometres"
            )
        self.tables["x"], self.tables["y"] = x, points.with_axes_matched(x, y, self.names["x"], self.names["y"])

    def _take_masses(self, side: str, table: Table, origin: str) -> None:
        if side in self.tables:
            if not np.array_equal(np.sort(table.values, axis=None), np.sort(self.tables[side].values, axis=None)):
                self.warnings.append(f"{origin} is left out, as the masses come from {self.names[side]}")
            return
        self.tables[side], self.names, self.origins[side] = table, {**self.names, side: origin}, origin
        self.found.append(side)

    def _nodes(self, axis: int) -> tuple[str, int, list[Labels]]:
        """The table that lists a side's nodes, their number, and their labels."""
        key = "cost" if "cost" in self.tables else "xy"[axis]
        table, axis = self.tables[key], axis if key == "cost" else 0
        return key, table.values.shape[axis], real([table.columns] if axis else table.rows)

    def _masses(self, side: str, axis: int) -> tuple[Floats, Sequence[Any] | None]:
        key, count, known = self._nodes(axis)
        if side not in self.tables:
            return np.full(count, 1 / max(count, 1)), known[0].values if known else None
        table, name = self._as_column(side), self.names[side]
        masses, listing = table.values[:, 0], self.tables[key].is_sparse
        own = [] if side in self.found else real(table.rows)
        for labels, wanted in ((labels, wanted) for labels in own for wanted in known):
            try:
                order = order_of(labels, wanted, name, self.names[key], spare=listing)
            except ValueError:
                if table.suspect and len(masses) == count - 1:
                    break
                raise
            if order is not None:
                self.matched |= {side, key}
                return masses[order], [*known[0].values, *labels.picked(order[count:]).values]
        if key == "cost" and any(
            overlap(labels, other) for labels in own for other in self._nodes(1 - axis)[2] if known
        ):
            raise LabelError(
                f"the labels of {name} are those of the {'rows' if axis else 'columns'} of {self.names[key]}; "
                "swap the masses, or transpose it"
            )
        if listing and known and len(masses) > count and (places := _ids_as_places(known[0], len(masses))):
            order, first = places
            return masses[order], [first + k for k in order]
        if len(masses) != count:
            what = ("sources", "targets")[axis] if listing else ("rows", "columns")[axis] if key == "cost" else "points"
            mismatch = f"mismatched shapes: {name} has {len(masses)} masses, but {self.names[key]} has {count} {what}"
            raise ValueError(f"{name}: {table.suspect}" if table.suspect and len(masses) == count - 1 else mismatch)
        if own and known and not any(counts_from(each[0], 0) or counts_from(each[0], 1) for each in (own, known)):
            self.warnings.append(
                f"{name} and {self.names[key]} have no label in common, so they are paired by position"
            )
        elif listing and known and not own and not isinstance(loosely(known[0].values[0]), int):
            self.warnings.append(f"{name} has no labels, so its masses go to {listed(known[0].values)}, in that order")
        return masses, (known or own)[0].values if known or own else None

    def _as_column(self, side: str) -> Table:
        table = self.tables[side]
        if table.is_sparse:
            table = replace(table, values=table.values.toarray()) if 1 in table.values.shape else table
        if (place := points.named_column(table, self.mass_column)) is not None:
            table, self._wanted_column_found = table.column(place), True
        n, m = table.values.shape
        if min(n, m) > 1:
            raise ValueError(
                f"{self.names[side]} must be a vector: one row or one column of masses, but it has {n} × {m}"
            )
        return table if m == 1 else replace(table.transposed(), suspect=table.suspect)


def _ids_as_places(ids: Labels, count: int) -> tuple[list[int], int] | None:
    """If the ids of a list of pairs can only be places among so many masses: the order of those, and the first id."""
    numbers = list(map(loosely, ids.values))
    if not all(isinstance(number, int) for number in numbers):
        return None
    firsts = [first for first in (0, 1) if first <= min(numbers) and max(numbers) < first + count]
    if len(firsts) != 1:
        return None
    places = [number - firsts[0] for number in numbers]
    return places + sorted(set(range(count)) - set(places)), firsts[0]
