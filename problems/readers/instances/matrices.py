"""The formats that are only numbers: OR-Library's `assign` and `assignp`, and that of Dong et al."""

import numpy as np

from problems.arrays import Floats, Ints
from problems.dataset import Dataset
from problems.hints import Hints
from problems.readers.instances.words import NODE_BYTES, Words


def read_matrix(words: Words, hints: Hints) -> Dataset:
    """The header is `n m` for Dong et al. Otherwise it is n, and costs may follow on the same line."""
    is_transport = bool(words.widths[0] == 2)
    n, m = map(int, words.whole(words.starts[0] + np.array([0, is_transport])))
    hints.check_fits(8 * n * m if is_transport else 2 * NODE_BYTES * n, f"line {words.lines[0]}: a size of {n} × {m}")
    offsets = np.repeat(words.starts - words.widths.cumsum() + words.widths, words.widths)
    places = (offsets + np.arange(len(offsets)))[1 + is_transport :]
    values = words.numbers(places)
    if not is_transport and _lists_pairs(words.widths[1:], values, n):
        return _listed_assignment(words, n)
    due = n * m + (n + m) * is_transport
    what = f"{due:,} numbers for " + f"{n:,} supplies, {m:,} demands and " * is_transport + f"{n:,} × {m:,} costs"
    if len(values) < due:
        raise words.error(words.starts[-1], f"the file ends after {len(values):,} of the {what}")
    if len(values) > due:
        raise words.error(places[due], f"there are {len(values) - due:,} more than the {what}")
    masses = values[: n + m] if is_transport else np.ones(2 * n)
    words.refuse(places[: n + m], masses < 0, "a supply or a demand cannot be negative")
    return Dataset({"a": masses[:n], "b": masses[n:], "cost": values[-n * m :].reshape(n, m)})


def _lists_pairs(widths: Ints, values: Floats, n: int) -> bool:
    """A matrix may be wrapped three to a line too. Then it has n² numbers, which do not name every node."""
    if 2 * np.count_nonzero(widths == 3) <= len(widths):
        return False
    names_all = (np.array_equal(np.unique(values[k::3]), 1 + np.arange(n)) for k in (0, 1))
    return len(values) != n * n or (n > 3 and bool((widths == 3).all()) and all(names_all))


def _listed_assignment(words: Words, n: int) -> Dataset:
    starts = words.starts[1:]
    words.refuse(starts, words.widths[1:] != 3, "expected 'row column cost'; the file may be cut off")
    rows, columns = words.whole(starts + np.c_[:2], n, f"rows and columns go from 1 to {n}") - 1
    if (listed := len(np.unique(rows))) < n:
        raise words.error(starts[-1], f"the file ends with pairs for only {listed:,} of its {n:,} rows")
    costs = words.numbers(starts + 2)
    return Dataset({"a": np.ones(n), "b": np.ones(n), "rows": rows, "columns": columns, "costs": costs})
