"""The formats that are only numbers: OR-Library's `assign` and `assignp`, and that of Dong et al."""

from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.dataset import Dataset
from problems.hints import Hints
from problems.readers.instances.lines import NODE_BYTES, Line


class Numbers(NamedTuple):
    """All that follow the header, with the lines that they are on."""

    values: Floats
    lines: Ints
    counts: Ints  # on each of those lines

    def error(self, place: int, cause: str) -> ValueError:
        line = min(int(np.searchsorted(self.counts.cumsum(), place, "right")), len(self.lines) - 1)
        return ValueError(f"line {self.lines[line]}: {cause}")

    def check_count(self, due: int, what: str) -> None:
        if (found := len(self.values)) < due:
            raise self.error(found, f"the file ends after {found:,} of the {due:,} numbers for {what}")
        if found > due:
            raise self.error(due, f"there are {found - due:,} more than the {due:,} numbers for {what}")


def read_matrix(header: Line, lines: Iterator[Line], hints: Hints) -> Dataset:
    """The header is `n m` for Dong et al. Otherwise it is n, and costs may follow on the same line."""
    sizes = [header.count(place) for place in range(2 if len(header.words) == 2 else 1)]
    needed = NODE_BYTES * 2 * sizes[0] if len(sizes) == 1 else 8 * sizes[0] * sizes[1]
    hints.check_fits(needed, f"line {header.number}: a size of {' × '.join(header.words[: len(sizes)])}")
    numbers = _numbers(header._replace(words=header.words[len(sizes) :]), lines)
    if len(sizes) == 2:
        return _transport(numbers, *sizes)
    return _listed_assignment(numbers, sizes[0]) if _lists_pairs(numbers, sizes[0]) else _assignment(numbers, sizes[0])


def _numbers(first: Line, lines: Iterator[Line]) -> Numbers:
    values, places, counts = array("d", first.numbers()), array("q", [first.number]), array("q", [len(first.words)])
    for line in lines:
        values.extend(line.numbers())
        places.append(line.number)
        counts.append(len(line.words))
    return Numbers(np.array(values), np.array(places), np.array(counts))


def _transport(numbers: Numbers, n: int, m: int) -> Dataset:
    numbers.check_count(n + m + n * m, f"{n:,} supplies, {m:,} demands and their costs")
    if len(negative := np.flatnonzero(numbers.values[: n + m] < 0)):
        raise numbers.error(negative[0], "a supply or a demand cannot be negative")
    a, b, cost = np.split(numbers.values, [n, n + m])
    return Dataset({"a": a, "b": b, "cost": cost.reshape(n, m)})


def _assignment(numbers: Numbers, n: int) -> Dataset:
    numbers.check_count(n * n, f"{n:,} × {n:,} costs")
    return Dataset({"a": np.ones(n), "b": np.ones(n), "cost": numbers.values.reshape(n, n)})


def _lists_pairs(numbers: Numbers, n: int) -> bool:
    """A matrix may be wrapped three to a line too. Then it has n² numbers, which do not name every node."""
    is_triple = numbers.counts[1:] == 3
    if 2 * np.count_nonzero(is_triple) <= len(is_triple):
        return False
    if len(numbers.values) != n * n:
        return True
    names_all = (np.array_equal(np.unique(numbers.values[k::3]), 1 + np.arange(n)) for k in (0, 1))
    return n > 3 and bool(is_triple.all()) and all(names_all)


def _listed_assignment(numbers: Numbers, n: int) -> Dataset:
    if len(odd := np.flatnonzero(numbers.counts[1:] != 3)):
        raise ValueError(f"line {numbers.lines[1 + odd[0]]}: expected 'row column cost'; the file may be cut off")
    triples = numbers.values.reshape(-1, 3)
    ends = triples[:, :2]
    if len(bad := np.flatnonzero(((ends < 1) | (ends > n) | (ends != np.floor(ends))).any(axis=1))):
        raise numbers.error(3 * bad[0], f"rows and columns go from 1 to {n}")
    rows, columns = ends.T.astype(np.int64) - 1
    if (listed := len(np.unique(rows))) < n:
        raise numbers.error(3 * len(rows), f"the file ends with pairs for only {listed:,} of its {n:,} rows")
    return Dataset({"a": np.ones(n), "b": np.ones(n), "rows": rows, "columns": columns, "costs": triples[:, 2].copy()})
