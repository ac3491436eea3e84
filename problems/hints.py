"""What the user has said about their data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Purpose = Literal["cost", "pairs", "points", "masses", "image"]  # of a whole table
NO_COLUMN = "none"


@dataclass(frozen=True)
class Hints:
    """None leaves it to the data."""

    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    index: bool | None = None
    memory: float = float("inf")  # bytes that may be used
    mass_columns: Sequence[str] = ()  # one name for both sides, or one for each
    columns: Sequence[str] = ()  # the coordinates, or a pair's source, target and cost
    margins: bool | None = None
    forbidden: Sequence[object] = ()  # the marks that stand for a cost where there is no route
    maximize: bool = False
    in_python: bool = False  # where there are no options

    def mass_column(self, side: str) -> str | None:
        return self.mass_columns[-(side == "b")] if self.mass_columns else None

    def advice(self, option: str, in_python: str) -> str:
        return in_python if self.in_python else f"use {option}"

    def check_fits(self, needed: float, what: str) -> None:
        if needed > self.memory:
            raise ValueError(f"{what} would need {_size(needed)} of memory, and {_size(self.memory)} is allowed")


def _size(size: float) -> str:
    unit, name = next((pair for pair in ((1e12, "TB"), (1e9, "GB")) if size >= pair[0]), (1e6, "MB"))
    return f"{size / unit:,.1f} {name}"
