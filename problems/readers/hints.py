"""What reading a file takes."""

from dataclasses import dataclass
from typing import Literal

Role = Literal["cost", "pairs", "points", "masses", "image"]


@dataclass(frozen=True)
class Hints:
    """What the user has said about their files. None leaves it to the file."""

    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    index: bool | None = None
    memory: float = float("inf")  # bytes that may be used
    mass_column: str | None = None

    def check_fits(self, needed: float, what: str) -> None:
        if needed > self.memory:
            raise ValueError(f"{what} would need {_size(needed)} of memory, and {_size(self.memory)} is allowed")


def _size(size: float) -> str:
    unit, name = next((pair for pair in ((1e12, "TB"), (1e9, "GB")) if size >= pair[0]), (1e6, "MB"))
    return f"{size / unit:,.1f} {name}"
