"""Put a problem together from its tables, under the reading of each that the others bear out."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from problems.arrays import Floats, NodeLabels, as_costs, listed
from problems.hints import NO_COLUMN, Hints, Purpose
from problems.roles import names
from problems.roles.account import ADVICE, account_for, doubt_costs, doubt_header, doubt_labels
from problems.roles.labels import LabelError, counts_from, is_shuffled, loose_keys, order_of, real
from problems.roles.matrix import cast_matrix
from problems.roles.pairs import as_pairs_or_matrix, cast_pairs
from problems.roles.points import cast_points
from problems.roles.readings import readings
from problems.roles.sheet import Cast, Labels, Sheet, Table
from problems.rounding import DOUBLE

PURPOSES: dict[str, Purpose] = dict(cost="cost", pairs="pairs", x="points", y="points", a="masses", b="masses")  # noqa: C408


@np.errstate(over="ignore", invalid="ignore")  # tests of structure add up costs that stand for infinity
def assemble(sheets: dict[str, list[Sheet]], metric: str, hints: Hints) -> "Assembly":
    """The keys are "cost", or "pairs", or "x" and "y"; and perhaps "a" and "b". Each has the ways to find its table."""
    fitting, refusals = [], []
    for chosen in itertools.product(*(_ways(key, found, hints) for key, found in sheets.items())):
        try:
            fitting.append(Assembly(dict(chosen), metric, hints))
        except ValueError as refusal:
            refusals.append(refusal)
    clashes = [each for each in refusals if isinstance(each, LabelError)]  # later readings take more for labels
    rivals = [each for each in fitting if len(each.matched) == max(len(other.matched) for other in fitting)]
    contested = [place for place in range(len(sheets)) if len({each.chosen[place] for each in rivals}) > 1]
    whole = next((own for own in rivals if all(own.doubts < each.doubts for each in rivals if each is not own)), None)
    if rivals and not whole:
        sheet = next(each.chosen[place] for each in rivals for place in contested if each.chosen[place].doubt)
        raise sheet.error(sheet.doubt)
    # Ids that nearly match are ids, and a bad cell is no reason for a doubtful reading.
    if not whole or (refusals and whole.doubts - whole.matched and (clashes or len(sheets) == 1)):
        raise clashes[-1] if clashes else refusals[0]
    for place, (key, sheet) in enumerate(whole.sheets.items()):
        sheet.warnings += (sheet.guess,) * bool(sheet.guess and place in contested)
        if key in ("cost", "pairs"):
            costs = values.data if sparse.issparse(values := whole.tables["cost"].values) else values
            doubt_costs(sheet, costs, sheet.used_columns if key == "pairs" else sheet.labels)
        if not sheet.is_sparse:
            account_for(sheet, PURPOSES[key], whole.is_chosen(key))
        if key in ("cost", "x", "y") and key not in whole.matched and sheet.if_titled:
            doubt_header(sheet, whole.sheets.get({"x": "y", "y": "x"}.get(key, "")))
    doubt_labels(next(iter(whole.sheets.values())), whole.labels)
    return whole


def _ways(key: str, found: list[Sheet], hints: Hints) -> list[tuple[str, Sheet]]:
    if key in ("a", "b"):  # their number settles more than hints meant for another file would
        hints = replace(hints, index=None, columns=(), forbidden=(), margins=None)
    sheets = [reading for sheet in found for reading in readings(replace(sheet, hints=hints), PURPOSES[key])]
    return [way for sheet in sheets for way in (as_pairs_or_matrix(sheet) if key == "cost" else [(key, sheet)])]


class Assembly:
    """One reading. Masses are lined up by label where both tables have labels, and otherwise by position."""

    def __init__(self, sheets: dict[str, Sheet], metric: str, hints: Hints) -> None:
        self.chosen, self.hints = list(sheets.values()), hints
        self.sheets = sheets = {key: replace(sheet) for key, sheet in sheets.items()}  # each records what is used
        self.doubts = {key.replace("pairs", "cost") for key, sheet in sheets.items() if sheet.doubt}
        self.matched: set[str] = set()  # the tables whose labels bore each other out
        for name in set(hints.mass_columns) - {NO_COLUMN}:
            if all(sheet.find(name) is None for key, sheet in sheets.items() if key != "cost"):
                there = sorted({own for key, sheet in sheets.items() if key != "cost" for own in sheet.names if own})
                advice = f"there are {listed(there)}" if there else "for a matrix that holds masses, use --margins yes"
                raise ValueError(f"no file of masses, points or pairs has a column named {name!r}; {advice}")
        self.masses = {side: _vector(sheets[side], side) for side in "ab" if side in sheets}
        casts = self._cast(metric)
        self.tables = {key: table for key, (table, _) in casts.items()}
        found = {side: own for _, masses in casts.values() for side, own in masses.items()}
        self.masses = found | self.masses
        (self.a, rows), (self.b, columns) = self._lined_up("a", 0), self._lined_up("b", 1)
        for side, used in (("a", self.a), ("b", self.b)):
            if side in found and not np.array_equal(found[side].values[:, 0], used[: len(found[side].values)]):
                sheets[side].warn(f"its masses are used, and {found[side].origin} is left out")
        self.labels: NodeLabels = rows, columns
        self.given = [own if side in self.masses else None for side, own in (("a", self.a), ("b", self.b))]
        self.precisions = [self.masses[side].precision if side in self.masses else DOUBLE for side in "ab"]

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(f"{own.origin}: {text}" for own in self.sheets.values() for text in own.warnings))

    def is_chosen(self, key: str) -> bool:
        """Whether options have settled which of a table's columns are used, its masses included."""
        if key in ("a", "b"):
            return self.sheets[key].find(self.hints.mass_column(key)) is not None
        sides = {"x": "a", "y": "b"}.get(key, "ab")
        return bool(self.hints.columns and (self.hints.mass_columns or self.masses.keys() >= set(sides)))

    def values(self, key: str) -> Any:
        values, rule = self.tables[key].values, (self.hints.forbidden, self.hints.maximize)
        if sparse.issparse(values):  # the masses may know of nodes that are in no pair
            return sparse.coo_array((as_costs(values.data, *rule), values.coords), shape=(len(self.a), len(self.b)))
        return as_costs(values, *rule) if key == "cost" else values

    def _cast(self, metric: str) -> dict[str, Cast]:
        if "x" in self.sheets:
            return dict(zip("xy", cast_points([self.sheets["x"], self.sheets["y"]], self.masses, metric), strict=True))
        sheet = self.sheets.get("cost") or self.sheets["pairs"]
        if sheet.is_sparse:
            return {"cost": (Table(sheet.numbers, sheet.origin, sheet.index, sheet.header), {})}
        sizes = [len(self.masses[side].values) if side in self.masses else None for side in "ab"]
        return {"cost": cast_matrix(sheet, sizes) if "cost" in self.sheets else cast_pairs(sheet, self.masses)}

    def _nodes(self, axis: int) -> tuple[str, int, list[Labels]]:
        """The table that lists a side's nodes, their number, and their labels."""
        key = "cost" if "cost" in self.tables else "xy"[axis]
        table, axis = self.tables[key], axis if key == "cost" else 0
        return key, table.values.shape[axis], [each for each in ([table.columns] if axis else table.rows) if each]

    def _lined_up(self, side: str, axis: int) -> tuple[Floats, Sequence[Any] | None]:
        key, count, every = self._nodes(axis)
        known = real(every)
        if side not in self.sheets:
            masses = self.masses[side].values[:, 0] if side in self.masses else np.full(count, 1 / max(count, 1))
            return masses, known[0].values if known else None
        sheet, table, other = self.sheets[side], self.masses[side], self.tables[key].origin
        masses, own, listing = table.values[:, 0], real(table.rows), sparse.issparse(self.tables[key].values)
        suspect = sheet.suspect if len(masses) == count - 1 else ""
        has_ids = any(labels.name and is_shuffled(labels) for labels in own)  # so 0, 1, 2 are ids too
        for labels, wanted in itertools.product(own, (known or every * has_ids) * (not suspect)):
            if (order := order_of(labels, wanted, table.origin, other, spare=listing)) is not None:
                self.matched |= {side, key}
                return masses[order], [*(known or every)[0].values, *labels.picked(order[count:]).values]
        opposite = {label for each in real(self._nodes(1 - axis)[2]) for label in loose_keys(each.values)}
        if key == "cost" and known and any(opposite.intersection(loose_keys(each.values)) for each in own):
            said = f"the labels of {table.origin} are those of the {'rows' if axis else 'columns'} of {other}"
            raise LabelError(f"{said}; swap the masses a and b, or transpose it")
        if listing and known and len(masses) > count:  # a pair's ids may be places among the masses, from 0 or from 1
            ids, counters = set(loose_keys(known[0].values)), (range(len(masses)), range(1, len(masses) + 1))
            if len(fitting := list(filter(ids.issubset, counters))) == 1:
                order = order_of(Labels(fitting[0]), known[0], table.origin, other, spare=True) or []
                return masses[order], [fitting[0][k] for k in order]
        if len(masses) != count:
            what = ("sources", "targets")[axis] if listing else ("rows", "columns")[axis] if key == "cost" else "points"
            mismatch = f"mismatched shapes: {table.origin} has {len(masses)} masses, but {other} has {count} {what}"
            options = "; if one of those is labels or masses, use --header, --index or --margins yes"
            raise sheet.error(suspect) if suspect else ValueError(mismatch + options * (not self.hints.in_python))
        if own and known and not any(counts_from(each[0], 0, 1) for each in (own, known)):
            sheet.warn(f"it has no label in common with {other}, so they are paired by position")
        elif any(map(is_shuffled, own)) or (table.rows and any(map(is_shuffled, known))):
            advice = "to go by those numbers, name the index of both"
            sheet.warn(f"it and {other} number their rows in different orders, and are paired by position; {advice}")
        elif listing and known and not own and known[0].is_reordered:
            sheet.warn(f"it has no labels, so its masses go to {listed(known[0].values)}, in that order")
        return masses, (known or own)[0].values if known or own else None


def _vector(sheet: Sheet, side: str) -> Table:
    asked, is_row = sheet.find(sheet.hints.mass_column(side)), len(sheet.numbers) == 1
    usual = [k for k in sheet.data if names.MASS.fullmatch(sheet.names[k])]
    columns = [asked] if asked is not None else usual if len(usual) == 1 and not is_row else sheet.data
    if len(columns) > 1 and not is_row:
        shape, advice = f"{len(sheet.numbers)} × {len(columns)}", sheet.hints.advice(*ADVICE["masses"])
        raise ValueError(f"{sheet.origin} must be a vector: one row or one column of masses, not {shape}; {advice}")
    table = sheet.table("masses", columns)
    return table if len(columns) == 1 else table.transposed()
