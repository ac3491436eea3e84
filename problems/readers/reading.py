"""What reading a file takes, and what it gives."""

from dataclasses import dataclass
from typing import Literal

from problems.arrays import Floats

Role = Literal["cost", "points", "masses", "image"]


@dataclass(frozen=True)
class Hints:
    """What the user has said about their text files. None leaves it to the file."""

    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    index: bool | None = None
    memory: float = float("inf")  # bytes that may be used

    def check_fits(self, needed: float, what: str) -> None:
        if needed > self.memory:
            raise ValueError(f"{what} would need {_size(needed)} of memory, and {_size(self.memory)} is allowed")


@dataclass(frozen=True)
class Reading:
    values: Floats  # always two-dimensional
    notes: tuple[str, ...] = ()  # what was skipped or assumed
    doubt: str = ""  # why this reading needs the other files' sizes to bear it out, and how else to settle it
    lines: tuple[int, ...] = ()  # the file's line of each row, for text
    row_names: tuple[str, ...] = ()
    column_names: tuple[str, ...] = ()

    def where(self, row: int, column: int) -> str:
        return f"line {self.lines[row]}, value {column + 1}" if self.lines else f"entry [{row}, {column}]"


def _size(size: float) -> str:
    unit, name = next((pair for pair in ((1e12, "TB"), (1e9, "GB")) if size >= pair[0]), (1e6, "MB"))
    return f"{size / unit:,.1f} {name}"
