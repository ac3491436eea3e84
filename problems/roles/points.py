"""Two tables of points: which columns are coordinates, which holds masses, and which axis goes with which."""

import itertools
from collections.abc import Container, Sequence

import numpy as np

from problems.arrays import listed
from problems.hints import NO_COLUMN
from problems.roles import names
from problems.roles.account import ADVICE
from problems.roles.sheet import Cast, Sheet

DWARFS = 100  # times the other columns' spread, at which one alone decides the cost
MANY = 20  # columns, among which some will look odd by chance


class Points:
    """One table, whose columns start as coordinates and leave for other roles."""

    def __init__(self, sheet: Sheet, side: str, has_masses: bool) -> None:
        self.sheet, self.side, wanted = sheet, side, sheet.hints.mass_column(side)
        self.mass = sheet.find(wanted)
        self.is_named = any(sheet.names) and sheet.names != [str(k) for k in range(len(sheet.names))]  # pandas' default
        self.coordinates = sheet.picked() or [k for k in sheet.data if k != self.mass]
        self.wants_masses = self.mass is None and not has_masses and wanted != NO_COLUMN
        self.advice = sheet.hints.advice(*ADVICE["points"])
        if self.mass is None and wanted != NO_COLUMN:
            self._find_masses_by_name(has_masses)

    @property
    def names(self) -> list[str]:
        return [self.sheet.names[k] for k in self.coordinates]

    @property
    def axes(self) -> dict[str, int]:
        return dict(zip(names.axes_of(self.names), self.coordinates, strict=True))

    @property
    def plane(self) -> list[int]:
        return next(([self.axes[axis] for axis in each] for each in names.PLANES if each <= self.axes.keys()), [])

    @property
    def is_series(self) -> bool:
        return not self.is_named or (len(stems := set(map(names.stem_of, self.names))) == 1 and None not in stems)

    def is_axis(self, axis: str) -> bool:
        """Whether its name vouches for a column."""
        stem = names.stem_of(axis)
        return axis in names.AXES or (stem is not None and list(map(names.stem_of, self.names)).count(stem) > 1)

    def warn(self, columns: Sequence[int], what: str = "is used as a coordinate") -> None:
        if columns:
            self.sheet.warn(f"{self.sheet.called(*columns)} {what}; to settle it, {self.advice}")

    def remove(self, columns: list[int], why: str) -> None:
        self.coordinates = [k for k in self.coordinates if k not in columns]
        self.sheet.spare = self.sheet.spare | dict.fromkeys(columns, f", as {why}")
        if self.wants_masses and len(columns) == 1 and self.sheet.numbers[:, columns[0]].min() >= 0:
            self.mass, self.wants_masses = columns[0], False
            self.warn(columns, f"is taken for the masses, as {why}")

    def _find_masses_by_name(self, has_masses: bool) -> None:
        free = [k for k in self.sheet.data if not (self.sheet.hints.columns and k in self.coordinates)]
        usual = [k for k in free if names.MASS.fullmatch(self.sheet.names[k])]
        others = {axis for axis, k in self.axes.items() if k not in usual}
        is_clear = self.sheet.hints.columns or others == {"value"} or self.plane
        if not (usual and others) or (not is_clear and (has_masses or others & names.BODILY)):
            self.warn(usual * (len(self.sheet.names) > 1))
        elif len(usual) > 1:
            raise self.sheet.error(f"more than one of {self.sheet.called(*usual)} may hold the masses; {self.advice}")
        else:
            self.mass, self.wants_masses = usual[0], False
            self.coordinates = [k for k in self.coordinates if k != self.mass]

    def sort_out_the_rest(self, on_a_globe: bool) -> None:
        """Of the columns whose names do not vouch for them, remove those that cannot be coordinates, and doubt some."""
        axes, plane, sheet = self.axes if self.is_named else {}, self.plane, self.sheet
        odd = [k for axis, k in axes.items() if not self.is_axis(axis) and not names.MASS.fullmatch(axis)]
        if plane and on_a_globe:
            return self.remove([k for k in self.coordinates if k not in plane], "a globe has two coordinates")
        count, width = len(sheet.numbers), len(self.coordinates)
        odd = self.coordinates if sheet.is_text and not self.is_named and count > 2 and width < MANY else odd
        if width < 3 or not odd or (self.is_named and self.is_series):
            return None
        spreads = dict(zip(self.coordinates, np.ptp(sheet.numbers[:, self.coordinates], axis=0), strict=True))
        whole = [k for k in self.coordinates if sheet.is_whole(k)]
        if plane:
            reach = DWARFS * max(spreads[k] for k in plane)
            ids = [k for k in odd if k in whole and len(sheet.coded(k)[0]) == count > 2]
            ids = [k for k in ids if k < min(plane) or spreads[k] > reach > 0]
            self.coordinates, sheet.labels = [k for k in self.coordinates if k not in ids], (*sheet.labels, *ids)
            self.warn(ids, "is taken for labels, as it looks like an id")
            return self.warn([k for k in odd if k not in ids])
        reach = DWARFS * sorted(spreads.values())[-2]
        unlike = whole if (1 + self.is_named) * len(whole) < width else []  # among fractions
        unlike += [k for k in odd if count > 2 and width < MANY and not 0 < spreads[k] <= reach]
        unlike += [k for k in odd if any(map(names.MASS.fullmatch, names.words_of(sheet.names[k])))]
        return self.warn([k for k in odd if k in unlike])

    def cast(self) -> Cast:
        table = self.sheet.table("points", self.coordinates)
        return table, {} if self.mass is None else {self.side: self.sheet.masses(self.mass, table.rows)}


def cast_points(sheets: Sequence[Sheet], given: Container[str], metric: str) -> list[Cast]:
    """`given` has the sides whose masses come from elsewhere."""
    x, y = (Points(sheet, side, side in given) for sheet, side in zip(sheets, "ab", strict=True))
    hints, on_a_globe = x.sheet.hints, metric == "haversine"
    if not (hints.columns or (NO_COLUMN in hints.mass_columns and len(x.coordinates) == len(y.coordinates))):
        _remove_unshared(x, y)
        _look_for_masses(x, y)
        x.sort_out_the_rest(on_a_globe)
        y.sort_out_the_rest(on_a_globe)
    if len(x.coordinates) != len(y.coordinates) and x.coordinates and y.coordinates:
        advice = "; ".join(filter(None, [x.advice, x.sheet.if_titled, y.sheet.if_titled]))
        sizes = " but ".join(f"{len(each.coordinates)} coordinates in {each.sheet.origin}" for each in (x, y))
        raise ValueError(f"mismatched shapes: the points have {sizes}; {advice}")
    if on_a_globe:
        _put_latitude_first(x)
        _put_latitude_first(y)
    elif {"lat", "lon"} <= {*x.axes, *y.axes}:
        advice = hints.advice("--metric haversine", 'pass metric="haversine"')
        x.sheet.warn(f"latitude and longitude are used as flat coordinates; for kilometres, {advice}")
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


def _look_for_masses(x: Points, y: Points) -> None:
    """Masses often balance, and coordinates hardly ever. Two histograms share a grid, and differ in their masses."""
    width, counts = len(x.coordinates), (len(x.sheet.numbers), len(y.sheet.numbers))
    if not (x.wants_masses and y.wants_masses and 1 < width == len(y.coordinates) and min(counts) > 2):
        return
    first, second = (each.sheet.numbers[:, each.coordinates].T for each in (x, y))
    equal = np.flatnonzero(np.isclose(first.sum(axis=1), second.sum(axis=1), rtol=1e-9, atol=0))
    odd = [k for k in range(width) if width > 4 or not _is_one_grid(first[k], second[k])]
    is_one_line = odd == list(range(1, width)) and (np.diff(first[0]) > 0).all()  # of counts and shares, say
    balances = len(equal) == 1 and width > 2 and min(first[equal].min(), second[equal].min()) > 0
    odd = list(equal) if balances else odd if len(odd) == 1 or is_one_line else []
    why = "it has the same total in both tables" if balances else "both tables are on one grid"
    for (each, values), k in itertools.product(((x, first), (y, second)), odd):
        may_be_masses = not each.is_axis(names.axes_of(each.names)[k]) and 0 <= values[k].min() < values[k].max()
        if may_be_masses and balances and each.is_named:
            each.remove([each.coordinates[k]], why)
        elif may_be_masses and (each.is_named or each.sheet.is_text) and not each.plane:
            each.warn([each.coordinates[k]], f"is used as a coordinate, although {why}")


def _is_one_grid(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two columns have the same values, or rise together through most of them, or in equal steps."""
    steps = np.append(np.diff(first), np.diff(second))
    if min(len(first), len(second)) > 3 and ((steps > 0).all() or (steps < 0).all()):
        return np.isin(first, second).mean() > 0.5 or np.allclose(steps, steps[0], rtol=1e-3, atol=0)
    return first.min() == second.min() and np.array_equal(np.unique(first), np.unique(second))


def _put_latitude_first(points: Points) -> None:
    """Unless the names say otherwise, it is so already. On a map, x is the longitude."""
    axes = list(points.axes)
    if axes[:1] == ["lon"] or axes[1:] == ["lat"] or axes == ["x", "y"]:
        points.coordinates.reverse()
    elif len(axes) == 2 and not (points.is_series or points.sheet.hints.columns or {*axes} & names.AXES):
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
        both = " and ".join(f"{each.sheet.origin} ({listed(each.names)})" for each in (x, y))
        raise ValueError(f"the axes of {both} only partly match; {x.advice}")
    else:
        y.coordinates = [y.coordinates[second.index(axis)] for axis in first]
