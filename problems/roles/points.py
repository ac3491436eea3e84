"""Two tables of points: which columns are coordinates, which holds masses, and which axis goes with which."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from problems.hints import NO_COLUMN, Hints
from problems.roles import names
from problems.roles.labels import listed
from problems.roles.readings import check_text, check_totals
from problems.roles.sheet import Cast, Sheet

DWARFS = 100  # times the other columns' spread, at which one alone decides the cost


class Points:
    """One table, whose columns start as coordinates and leave for other roles."""

    def __init__(self, sheet: Sheet, side: str, has_masses: bool, hints: Hints, warnings: list[str]) -> None:
        self.sheet, self.side, self.hints, self.warnings = sheet, side, hints, warnings
        self.mass = sheet.find(hints.mass_column(side))
        self.is_named = any(sheet.names) and sheet.names != [str(k) for k in range(len(sheet.names))]  # pandas' default
        self.coordinates = sheet.pick(hints.columns) or [k for k in sheet.data if k != self.mass]
        self.wants_masses = self.mass is None and not has_masses and hints.mass_column(side) != NO_COLUMN
        self.advice = hints.advice(
            "--columns and --mass-column", "pass only the coordinates, with any masses as a and b"
        )
        if not hints.columns:
            check_text(sheet, hints, warnings)
        if self.mass is None and hints.mass_column(side) != NO_COLUMN:
            self._find_masses_by_name(has_masses)

    @property
    def names(self) -> list[str]:
        return [self.sheet.names[k] for k in self.coordinates]

    @property
    def axes(self) -> dict[str, int]:
        return dict(zip(names.axes_of(self.names), self.coordinates, strict=True))

    @property
    def is_series(self) -> bool:
        return not self.is_named or (len(stems := set(map(names.stem_of, self.names))) == 1 and None not in stems)

    def is_axis(self, axis: str) -> bool:
        """Whether its name vouches for a column."""
        stem = names.stem_of(axis)
        return axis in names.AXES or (stem is not None and list(map(names.stem_of, self.names)).count(stem) > 1)

    def warn(self, columns: Sequence[int], what: str) -> None:
        called = ", ".join(map(self.sheet.called, columns[:8]))
        self.warnings.append(f"{self.sheet.origin}: {called} {what}; to settle it, {self.advice}")

    def remove(self, columns: list[int], why: str, may_be_masses: bool = True) -> None:
        self.coordinates = [k for k in self.coordinates if k not in columns]
        if may_be_masses and self.wants_masses and len(columns) == 1 and self.sheet.numbers[:, columns[0]].min() >= 0:
            self.mass, self.wants_masses = columns[0], False
            self.warn(columns, f"is taken for the masses, as {why}")
        elif columns:
            self.warn(columns, f"is left out, as {why}")

    def _find_masses_by_name(self, has_masses: bool) -> None:
        free = [k for k in self.sheet.data if not (self.hints.columns and k in self.coordinates)]
        usual = [k for k in free if names.MASS.fullmatch(self.sheet.names[k])]
        others = {axis for axis, k in self.axes.items() if k not in usual}
        is_clear = self.hints.columns or others == {"value"} or any(plane <= others for plane in names.PLANES)
        if not (usual and others):
            if usual and len(self.sheet.names) > 1:
                self.warn(usual, "is used as a coordinate, as there is no other")
        elif not is_clear and (has_masses or others & names.BODILY):
            self.warn(usual, "is used as a coordinate")
        elif len(usual) > 1:
            choices = listed([self.sheet.names[k] for k in usual])
            raise self.sheet.error(f"more than one column may hold the masses ({choices}); {self.advice}")
        else:
            self.mass, self.wants_masses = usual[0], False
            self.coordinates = [k for k in self.coordinates if k != self.mass]

    def sort_out_the_rest(self, on_a_globe: bool) -> None:
        """Of the columns whose names do not vouch for them, remove those that cannot be coordinates, and doubt some."""
        axes, numbers = self.axes, self.sheet.numbers
        plane = next(([axes[axis] for axis in each] for each in names.PLANES if each <= axes.keys()), [])
        odd = [k for axis, k in axes.items() if not self.is_axis(axis) and not names.MASS.fullmatch(axis)]
        if plane and on_a_globe:
            return self.remove([k for k in self.coordinates if k not in plane], "a globe has two coordinates")
        if self.is_series or len(axes) < 3 or not odd:
            return None
        spreads = dict(zip(self.coordinates, np.ptp(numbers[:, self.coordinates], axis=0), strict=True))
        whole = [k for k in self.coordinates if self.sheet.is_whole(k)]
        if plane:
            reach = DWARFS * max(spreads[k] for k in plane)
            ids = [k for k in odd if k in whole and len(self.sheet.coded(k)[0]) == len(numbers) > 2]
            ids = [k for k in ids if k < min(plane) or spreads[k] > reach > 0]
            self.remove(ids, "it looks like an id", may_be_masses=False)
            self.sheet = replace(self.sheet, labels=(*self.sheet.labels, *ids))
            doubted = [k for k in odd if k not in ids]
        else:
            second = sorted(spreads.values())[-2]
            doubted = [
                k
                for k in odd
                if (k in whole and 2 * len(whole) < len(axes))
                or (len(numbers) > 2 and not 0 < spreads[k] <= DWARFS * second and len(axes) < 20)
                or any(map(names.MASS.fullmatch, names.words_of(self.sheet.names[k])))
            ]
        return self.warn(doubted, "is used as a coordinate") if doubted else None

    def cast(self) -> Cast:
        sheet = self.sheet
        if not self.coordinates and self.mass is not None:
            raise ValueError(f"{sheet.origin} has no coordinates beside its masses")
        check_totals(sheet, slice(None), self.coordinates, self.warnings)
        table = sheet.table("points", self.coordinates)
        if self.mass is None:
            return Cast(table, {})
        origin = f"the column {sheet.called(self.mass)} of {sheet.origin}"
        masses, precision = sheet.block("masses", [self.mass]), sheet.precision([self.mass])
        return Cast(table, {self.side: table._replace(values=masses, origin=origin, precision=precision)})


def cast_points(
    sheets: Sequence[Sheet], given: Sequence[str], metric: str, hints: Hints, warnings: list[str]
) -> list[Cast]:
    """`given` has the sides whose masses come from elsewhere."""
    x, y = (Points(sheet, side, side in given, hints, warnings) for sheet, side in zip(sheets, "ab", strict=True))
    on_a_globe = metric == "haversine"
    keeps_all = bool(hints.columns) or (NO_COLUMN in hints.mass_columns and len(x.coordinates) == len(y.coordinates))
    if not keeps_all:
        _remove_unshared(x, y)
        _find_equal_totals(x, y)
        for each in (x, y):
            each.sort_out_the_rest(on_a_globe)
    if len(x.coordinates) != len(y.coordinates) and x.coordinates and y.coordinates:
        raise ValueError(
            f"mismatched shapes: the points of {x.sheet.origin} have {len(x.coordinates)} coordinates, "
            f"but those of {y.sheet.origin} have {len(y.coordinates)}; {x.advice}"
        )
    if on_a_globe:
        for each in (x, y):
            _put_latitude_first(each)
    elif {"lat", "lon"} <= {*x.axes, *y.axes}:
        advice = 'metric="haversine"' if hints.in_python else "--metric haversine"
        warnings.append(f"latitude and longitude are used as flat coordinates; {advice} gives kilometres")
    if x.is_named and y.is_named and not hints.columns and not (on_a_globe and x.axes.keys() != y.axes.keys()):
        _match_axes(x, y)
    return [x.cast(), y.cast()]


def _remove_unshared(x: Points, y: Points) -> None:
    """A column that only one of the tables has is no coordinate, unless it is an axis under another name."""
    shared = x.axes.keys() & y.axes.keys() if x.is_named and y.is_named else set()
    is_even = len(x.coordinates) == len(y.coordinates)
    own = [[k for axis, k in each.axes.items() if axis not in shared and not each.is_axis(axis)] for each in (x, y)]
    if len(shared) > is_even and (len(own[0]) == len(own[1]) or not is_even):
        for each, other, columns in ((x, y, own[0]), (y, x, own[1])):
            each.remove(columns, f"{other.sheet.origin} has no such column")


def _find_equal_totals(x: Points, y: Points) -> None:
    """Masses often balance, and coordinates hardly ever."""
    if not (x.wants_masses and y.wants_masses and len(x.coordinates) == len(y.coordinates) > 1):
        return
    first, second = (each.sheet.numbers[:, each.coordinates] for each in (x, y))
    equal = np.flatnonzero(np.isclose(first.sum(axis=0), second.sum(axis=0), rtol=1e-9, atol=0))
    if len(equal) != 1 or min(len(first), len(second)) < 3 or not first[:, equal].min() > 0 < second[:, equal].min():
        return
    for each, values in ((x, first), (y, second)):
        column, axis = each.coordinates[equal[0]], names.axes_of(each.names)[equal[0]]
        if each.is_named and not each.is_axis(axis) and len(each.coordinates) > 2 and np.ptp(values[:, equal]):
            each.remove([column], "it has the same total in both tables")
        elif (
            not each.is_named
            and each.sheet.is_text
            and len(each.coordinates) > 2
            and equal[0] in (0, len(values.T) - 1)
        ):
            each.warn([column], "is used as a coordinate, although it has the same total in both tables")


def _put_latitude_first(points: Points) -> None:
    """Unless the names say otherwise, it is so already. On a map, x is the longitude."""
    axes = list(points.axes)
    if axes[:1] == ["lon"] or axes[1:] == ["lat"] or axes == ["x", "y"]:
        points.coordinates.reverse()
    elif len(axes) == 2 and not (points.is_series or points.hints.columns or {*axes} & names.AXES):
        points.warn(points.coordinates[:1], "is taken for the latitude")


def _match_axes(x: Points, y: Points) -> None:
    """By name. Position decides if the names that they share are in place."""
    first, second = names.axes_of(x.names), names.axes_of(y.names)
    if all(own == other or own not in second for own, other in zip(first, second, strict=False)):
        pairs = [(own, other) for own, other in zip(first, second, strict=False) if own != other]
        is_clear = x.is_series or y.is_series or len(first) == 1 or (len(pairs) == 1 and {*pairs[0]} <= names.AXES)
        if pairs and not is_clear:
            y.warn(y.coordinates, f"is paired by position with {listed(x.names)}")
    elif sorted(first) != sorted(second) or len(set(first)) < len(first):
        raise ValueError(
            f"the axes of {x.sheet.origin} ({listed(x.names)}) and {y.sheet.origin} ({listed(y.names)}) "
            "only partly match"
        )
    else:
        y.coordinates = [y.coordinates[second.index(axis)] for axis in first]
