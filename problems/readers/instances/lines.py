"""An instance file as numbered lines of words."""

import io
import math
from collections.abc import Iterator
from typing import NamedTuple

NODE_BYTES = 100  # to hold a node, and judge an answer


class Line(NamedTuple):
    number: int
    words: list[str]

    def error(self, cause: str) -> ValueError:
        return ValueError(f"line {self.number}: {cause}")

    def numbers(self, first: int = 0) -> list[float]:
        """Its words from `first` on."""
        try:
            numbers = list(map(float, self.words[first:]))
            if all(map(math.isfinite, numbers)):
                return numbers
        except ValueError:
            pass
        word = next(word for word in self.words[first:] if not is_number(word))
        raise self.error(f"{word[:40]!r} is not a number")

    def fields(self, layout: str, first: int = 0) -> list[float]:
        """The same, if it has as many words as the layout."""
        if len(self.words) != layout.count(" ") + 1:
            raise self.error(f"expected '{layout}', not {' '.join(self.words)[:60]!r}; the file may be cut off")
        return self.numbers(first)

    def count(self, place: int, least: int = 1) -> int:
        word = self.words[place]
        if not (is_number(word) and float(word).is_integer() and float(word) >= least):
            raise self.error(f"a size must be a whole number of at least {least}, not {word[:40]!r}")
        return int(float(word))

    def node(self, number: float, count: int) -> int:
        if not (number.is_integer() and 1 <= number <= count):
            raise self.error(f"there is no node {number:.15g}; they go from 1 to {count}")
        return int(number)


def lines_of(text: str) -> Iterator[Line]:
    """Without blank lines and comments."""
    for number, line in enumerate(io.StringIO(text, newline=None), start=1):
        if (words := line.split()) and words[0][0] not in "c#":
            yield Line(number, words)


def is_number(word: str) -> bool:
    try:
        return math.isfinite(float(word))
    except ValueError:
        return False
