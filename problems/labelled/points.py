"""What the columns of a table of points mean: which holds masses, and which axis of the other table each one is."""

import re
from typing import NamedTuple

from problems.labelled.labels import listed
from problems.labelled.table import Table

MASS = re.compile(
    r"mass(es)?|weights?|counts?|capacity|pop(ulation)?|supply|demand|quantity|qty|amount|freq(uency)?|prob(ability)?",
    re.IGNORECASE,
)
BODILY = {"height", "length", "width", "age"}  # beside these, a weight or a mass is one more measurement
SYNONYMS = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
PLANES = ({"x", "y"}, {"lat", "lon"})
FURTHER = {"z", "t", "time", "alt", "altitude", "elevation", "depth"}
NO_MASS_COLUMN = "none"


class Wording(NamedTuple):
    """How messages tell a user to say what they mean."""

    mass_column: str
    no_mass_column: str
    haversine: str


def axes_of(table: Table) -> list[str]:
    """One name for each axis, however it is spelt: `pickup_Latitude` is lat."""
    names = [name.casefold() for name in table.names]
    known = []
    for name, given in zip(names, table.names, strict=True):
        words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", given).casefold())
        found = [word for word in (SYNONYMS.get(word, word) for word in words) if word in {"x", "y", "z", "lat", "lon"}]
        known.append(found[0] if len(found) == 1 else name)
    return known if len(set(known)) == len(known) else names


def is_mass_name(name: str) -> bool:
    return bool(MASS.fullmatch(re.sub(r"\s*[(\[].*", "", name)))  # a unit may follow


def named_column(table: Table, wanted: str | None) -> int | None:
    names = [name.casefold() for name in table.names]
    return names.index(key) if wanted and (key := wanted.strip().casefold()) in names else None


def mass_column(
    table: Table, name: str, wanted: str | None, has_masses: bool, wording: Wording, warnings: list[str]
) -> int | None:
    """The place of the column that holds masses and no coordinate. `has_masses` says that some were given besides."""
    if (place := named_column(table, wanted)) is not None or wanted == NO_MASS_COLUMN or len(table.names) < 2:
        return place
    axes = axes_of(table)
    usual = [k for k, own in enumerate(table.names) if is_mass_name(own)]
    others = {axis for k, axis in enumerate(axes) if k not in usual}
    in_a_plane = any(plane <= others for plane in PLANES)
    if usual and others and (in_a_plane or not (has_masses or others & BODILY) or others == {"value"}):
        if len(usual) > 1:
            choices = listed([table.names[k] for k in usual])
            raise ValueError(
                f"{name}: more than one column may hold the masses ({choices}); "
                f"{wording.mass_column}, or {wording.no_mass_column}"
            )
        return usual[0]
    odd = usual or [k for k, axis in enumerate(axes) if in_a_plane and axis not in set.union(FURTHER, *PLANES)]
    if odd:
        warnings.append(
            f"{name}: {listed([table.names[k] for k in odd])} is used as a coordinate; "
            f"if it holds masses, {wording.mass_column}"
        )
    return None


def with_axes_matched(x: Table, y: Table, x_name: str, y_name: str) -> Table:
    """`y`, with its columns in the order of x's. Position decides if the names that they share are in place."""
    first, second = axes_of(x), axes_of(y)
    if x.values.shape[1] != y.values.shape[1]:
        raise ValueError(
            f"mismatched shapes: the points of {x_name} have {x.values.shape[1]} coordinates, "
            f"but those of {y_name} have {y.values.shape[1]}"
        )
    counted = [str(k) for k in range(len(first))]  # pandas' default
    if counted in (first, second) or all(
        own == other or own not in second for own, other in zip(first, second, strict=False)
    ):
        return y
    if sorted(first) != sorted(second) or len(set(first)) < len(first):
        raise ValueError(f"the axes of {x_name} ({listed(x.names)}) and {y_name} ({listed(y.names)}) only partly match")
    return y.with_columns([second.index(axis) for axis in first])


def latitude_first(table: Table) -> Table:
    """Unless the names say otherwise, it is so already. On a map, x is the longitude."""
    return table.with_columns([1, 0]) if axes_of(table) in (["lon", "lat"], ["x", "y"]) else table
