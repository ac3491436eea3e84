"""An instance file as words, each of which knows its line."""

import re
from typing import Any

import numpy as np
import pyarrow as pa

from problems.arrays import Floats, Ints
from problems.readers.delimited import split
from problems.readers.numbers import numbers_of

NO_SIZE = "a size must be a whole number of at least 1, not {word!r}"
NODE_BYTES = 100  # to hold a node, and judge an answer


class Words:
    """Without blank lines and comments. `starts` and `widths` say which words are on each of the other lines."""

    def __init__(self, text: str) -> None:
        text = re.sub(r"\n[ \t]*[c#].*", "\n", "\n" + text).replace('"', "'") + "\n"
        grid = split(text, " ", np.arange(text.count("\n")))
        is_filled = (grid.widths > 1) | grid.cells.take(grid.starts).to_numpy(zero_copy_only=False).astype(bool)
        if not is_filled.any():
            raise ValueError("it holds no instance")
        self.cells, self.lines = grid.cells, grid.lines[is_filled]
        self.starts, self.widths = grid.starts[is_filled], grid.widths[is_filled]

    def error(self, place: int, cause: str) -> ValueError:
        """About a word. In `cause`, {word} stands for it, and {line} for its whole line."""
        row = self.starts.searchsorted(place, "right") - 1
        word, line = self.cells[place].as_py(), self.cells.slice(self.starts[row], self.widths[row]).to_pylist()
        return ValueError(f"line {self.lines[row]}: {cause.format(word=word[:40], line=' '.join(line)[:60])}")

    def refuse(self, places: Ints, is_bad: Any, cause: str) -> None:
        if is_bad.any():
            raise self.error(places[is_bad].min(), cause)

    def numbers(self, places: Ints) -> Floats:
        values = numbers_of(pa.chunked_array([self.cells.take(places.ravel())]), ".").reshape(places.shape)
        self.refuse(places, ~np.isfinite(values), "{word!r} is not a number")
        return values.copy()

    def whole(self, places: Ints, most: float = 2**53, cause: str = NO_SIZE) -> Ints:
        """Numbers from 1 to `most`."""
        values = self.numbers(places)
        self.refuse(places, (values < 1) | (values > most) | (values % 1 != 0), cause)
        return values.astype(np.int64)
