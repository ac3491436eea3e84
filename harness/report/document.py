"""A report as blocks of plain text. Only the renderers know any markup, so they can escape everything."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias


class Strong(str):
    """A cell to stress: the best in its column."""


class Faint(str):
    """A cell that is no measurement of ours at the level: a failure, or a published figure."""


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: list[str]


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1  # so many columns are words, set to the left; the rest are figures, set to the right
    notes: Sequence[str] = ()  # lines under it
    name: str = ""  # for LaTeX's label and file; made of letters and hyphens only


@dataclass(frozen=True)
class Picture:
    name: str  # of its files in figures/; made of letters, digits and hyphens only
    caption: str
    png: bytes
    pdf: bytes


Block: TypeAlias = Heading | Paragraph | Bullets | Table | Picture


def plain(text: str) -> str:
    """One line, with no control characters for a terminal or a typesetter to act on."""
    return "".join(character if character.isprintable() else " " for character in text)
