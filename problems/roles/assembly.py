"""Put a problem together from its tables, under the reading of each that the others bear out."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from problems.arrays import Floats
from problems.hints import NO_COLUMN, Hints, Purpose
from problems.roles import names
from problems.roles.labels import (
    LabelError,
    counts_from,
    ids_as_places,
    is_shuffled,
    listed,
    look_alikes,
    order_of,
    overlap,
    real,
)
from problems.roles.matrix import cast_matrix
from problems.roles.pairs import as_pairs_or_matrix, cast_pairs
from problems.roles.points import cast_points
from problems.roles.readings import check_totals, readings
from problems.roles.sheet import Cast, Labels, NodeLabels, Sheet, Table
from problems.rounding import DOUBLE, Precision

PURPOSES: dict[str, Purpose] = {
    "cost": "cost",
    "pairs": "pairs",
    "x": "points",
    "y": "points",
    "a": "masses",
    "b": "masses",
}


def assemble(sheets: dict[str, list[Sheet]], metric: str, hints: Hints) -> "Assembly":
    """The keys are "cost", or "pairs", or "x" and "y"; and perhaps "a" and "b". Each has the ways to find its table."""
    fitting: list[Assembly] = []
    refusals = []
    for chosen in itertools.product(*(_ways(key, found, hints) for key, found in sheets.items())):
        try:
            fitting.append(Assembly(dict(chosen), metric, hints))
        except ValueError as refusal:
            refusals.append(refusal)
    clashes = [each for each in refusals if isinstance(each, LabelError)]  # later readings take more for labels
    if not fitting:
        raise clashes[-1] if clashes else refusals[0]
    most = max(len(each.matched) for each in fitting)
    rivals = [each for each in fitting if len(each.matched) == most]
    whole = next(
        (own for own in rivals if all(own.doubts < other.doubts for other in rivals if other is not own)), None
    )
    if whole is None:
        doubted = [(place, sheet) for each in rivals for place, sheet in enumerate(each.sheets.values()) if sheet.doubt]
        sheet = next(
            sheet for place, sheet in doubted if len({id(list(each.sheets.values())[place]) for each in rivals}) > 1
        )
        raise sheet.error(sheet.doubt)
    if refusals and whole.doubts - whole.matched and (clashes or len(sheets) == 1):
        raise (clashes or refusals[:1])[
            -1
        ]  # ids that nearly match are ids, and a bad cell is no reason for a doubtful reading
    for place, sheet in enumerate(whole.sheets.values()):
        is_guess = sheet.guess and any(list(other.sheets.values())[place] is not sheet for other in rivals)
        whole.warnings += [f"{sheet.origin}: {text}" for text in (*sheet.warnings, *[sheet.guess] * bool(is_guess))]
    whole.warnings = list(dict.fromkeys(whole.warnings))
    return whole


def _ways(key: str, found: list[Sheet], hints: Hints) -> list[tuple[str, Sheet]]:
    own = replace(hints, index=None, columns=()) if key in ("a", "b") else hints  # the number of masses settles more
    sheets = [reading for sheet in found for reading in readings(sheet, PURPOSES[key], own)]
    if key != "cost":
        return [(key, sheet) for sheet in sheets]
    return [
        ("pairs" if lists else "cost", each) for sheet in sheets for each, lists in as_pairs_or_matrix(sheet, hints)
    ]


class Assembly:
    """One reading. Masses are lined up by label where both tables have labels, and otherwise by position."""

    def __init__(self, sheets: dict[str, Sheet], metric: str, hints: Hints) -> None:
        self.sheets, self.hints = sheets, hints
        self.warnings: list[str] = []
        self.doubts = {key.replace("pairs", "cost") for key, sheet in sheets.items() if sheet.doubt}
        self.matched: set[str] = set()  # the tables whose labels bore each other out
        self.found: list[str] = []  # the sides whose masses were taken from the cost or the points
        self._check_mass_columns()
        self.masses = {side: self._vector(sheets[side], side) for side in "ab" if side in sheets}
        casts = self._cast(metric)
        self.tables = {key: cast.table for key, cast in casts.items()}
        for side, table in sorted(each for cast in casts.values() for each in cast.masses.items()):
            self._take_masses(side, table)
        self.a, row_labels = self._lined_up("a", 0)
        self.b, column_labels = self._lined_up("b", 1)
        self.labels: NodeLabels = row_labels, column_labels

    @property
    def precisions(self) -> tuple[Precision, Precision]:
        """Of the types that the two sides' masses came in."""
        rows, columns = (self.masses[side].precision if side in self.masses else DOUBLE for side in "ab")
        return rows, columns

    def values(self, key: str) -> Any:
        values = self.tables[key].values
        if sparse.issparse(values):  # the masses may know of nodes that are in no pair
            return sparse.coo_array((values.data, values.coords), shape=(len(self.a), len(self.b)))
        return values

    def _check_mass_columns(self) -> None:
        for name in self.hints.mass_columns:
            if name != NO_COLUMN and all(
                sheet.find(name) is None for key, sheet in self.sheets.items() if key != "cost"
            ):
                there = list(dict.fromkeys(name for sheet in self.sheets.values() for name in sheet.names if name))
                raise ValueError(
                    f"no file has a column of numbers named {name!r}" + f"; there are {listed(there)}" * bool(there)
                )

    def _cast(self, metric: str) -> dict[str, Cast]:
        if "x" in self.sheets:
            casts = cast_points(
                [self.sheets["x"], self.sheets["y"]], list(self.masses), metric, self.hints, self.warnings
            )
            return dict(zip("xy", casts, strict=True))
        sheet = self.sheets.get("cost") or self.sheets["pairs"]
        if sheet.is_sparse:
            return {"cost": Cast(Table(sheet.numbers, sheet.origin, sheet.index, sheet.header), {})}
        if "cost" in self.sheets:
            n, m = (len(self.masses[side].values) if side in self.masses else None for side in "ab")
            return {"cost": cast_matrix(sheet, (n, m), self.hints, self.warnings)}
        cast = cast_pairs(sheet, self.hints, self.warnings)
        for alike in filter(None, map(look_alikes, real([*cast.table.rows, cast.table.columns]))):
            self.warnings.append(f"{sheet.origin}: {listed(alike)} look alike, but are two nodes")
        return {"cost": cast}

    def _vector(self, sheet: Sheet, side: str) -> Table:
        columns, asked = sheet.data, sheet.find(self.hints.mass_column(side))
        usual = [k for k in columns if names.MASS.fullmatch(sheet.names[k])]
        advice = self.hints.advice("--mass-column", "pass that column")
        if asked is not None:
            columns = [asked]
        elif len(usual) == 1 and len(columns) > 1 and len(sheet.numbers) > 1:
            unused = ", ".join(sheet.called(k) for k in columns[:8] if k not in usual)
            self.warnings.append(
                f"{sheet.origin}: the masses are {sheet.called(usual[0])}, and {unused} is left out; {advice}"
            )
            columns = usual
        if len(columns) > 1 and len(sheet.numbers) > 1:
            raise ValueError(
                f"{sheet.origin} must be a vector: one row or one column of masses, but it has "
                f"{len(sheet.numbers)} × {len(columns)}; to pick one, {advice}"
            )
        check_totals(sheet, slice(None), columns, self.warnings)
        table = sheet.table("masses", columns)
        return table if len(columns) == 1 else table.transposed()

    def _take_masses(self, side: str, table: Table) -> None:
        if side not in self.masses:
            self.masses[side] = table
            self.found.append(side)
        elif not np.array_equal(np.sort(table.values, axis=None), np.sort(self.masses[side].values, axis=None)):
            self.warnings.append(f"{table.origin} is left out, as the masses come from {self.masses[side].origin}")

    def _nodes(self, axis: int) -> tuple[str, int, list[Labels]]:
        """The table that lists a side's nodes, their number, and their labels."""
        key = "cost" if "cost" in self.tables else "xy"[axis]
        table, axis = self.tables[key], axis if key == "cost" else 0
        return key, table.values.shape[axis], [each for each in ([table.columns] if axis else table.rows) if each]

    def _lined_up(self, side: str, axis: int) -> tuple[Floats, Sequence[Any] | None]:
        key, count, every = self._nodes(axis)
        known = real(every)
        if side not in self.masses or side in self.found:
            masses = self.masses[side].values[:, 0] if side in self.found else np.full(count, 1 / max(count, 1))
            return masses, known[0].values if known else None
        table, other = self.masses[side], self.tables[key].origin
        masses, own, listing = table.values[:, 0], real(table.rows), sparse.issparse(self.tables[key].values)
        suspect = self.sheets[side].suspect if len(masses) == count - 1 else ""
        has_ids = any(labels.name and is_shuffled(labels) for labels in own)  # so 0, 1, 2 are ids too
        for labels, wanted in itertools.product(own, (known or every * has_ids) * (not suspect)):
            if (order := order_of(labels, wanted, table.origin, other, spare=listing)) is not None:
                self.matched |= {side, key}
                return masses[order], [*(known or every)[0].values, *labels.picked(order[count:]).values]
        if (
            key == "cost"
            and known
            and any(itertools.starmap(overlap, itertools.product(own, real(self._nodes(1 - axis)[2]))))
        ):
            raise LabelError(
                f"the labels of {table.origin} are those of the {'rows' if axis else 'columns'} of {other}; "
                "swap the masses, or transpose it"
            )
        if listing and known and len(masses) > count and (places := ids_as_places(known[0], len(masses))):
            order, first = places
            return masses[order], [first + k for k in order]
        if len(masses) != count:
            what = ("sources", "targets")[axis] if listing else ("rows", "columns")[axis] if key == "cost" else "points"
            mismatch = f"mismatched shapes: {table.origin} has {len(masses)} masses, but {other} has {count} {what}"
            raise ValueError(f"{table.origin}: {suspect}" if suspect else mismatch)
        self._warn_of_position(table, other, every, listing)
        return masses, (known or own)[0].values if known or own else None

    def _warn_of_position(self, masses: Table, other: str, every: list[Labels], listing: bool) -> None:
        own, known = real(masses.rows), real(every)
        if own and known and not any(counts_from(each[0], 0) or counts_from(each[0], 1) for each in (own, known)):
            self.warnings.append(f"{masses.origin} and {other} have no label in common, so they are paired by position")
        elif any(map(is_shuffled, own)) or (masses.rows and any(map(is_shuffled, known))):
            self.warnings.append(
                f"{masses.origin} and {other} number their rows in different orders, and are paired by position; "
                "to go by those numbers, name the index of both"
            )
        elif listing and known and not own and known[0].is_reordered:
            self.warnings.append(
                f"{masses.origin} has no labels, so its masses go to {listed(known[0].values)}, in that order"
            )
