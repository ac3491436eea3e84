"""Match two lists of labels for the same nodes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from problems.arrays import listed
from problems.roles.sheet import Labels

WHOLE = re.compile(r"[-+]?\d{1,30}(\.0*)?", re.ASCII)


class LabelError(ValueError):
    """Labels that should match do not."""


def loosely(label: Any) -> Any:
    """What is left of a label if case, spacing, Unicode form and the spelling of a whole number do not count."""
    text = " ".join(unicodedata.normalize("NFKC", str(label)).split()).casefold()
    return int(text.partition(".")[0]) if WHOLE.fullmatch(text) else text


def loose_keys(labels: Sequence[Any]) -> list[Any]:
    """`loosely` for each. Plain ids are done all at once."""
    joined = ",".join(map(str, labels))
    if not re.fullmatch(r"[\w,]*", joined, re.ASCII) or joined.count(",") != len(labels) - 1:
        return list(map(loosely, labels))
    return [int(key) if key.isdigit() and len(key) <= 30 else key for key in joined.lower().split(",")]


def counts_from(labels: Labels, *firsts: int) -> bool:
    return any(all(loosely(label) == k for k, label in enumerate(labels.values, first)) for first in firsts)


def is_shuffled(labels: Labels) -> bool:
    """Whether they are 0 to n − 1, in another order."""
    return not counts_from(labels, 0) and set(loose_keys(labels.values)) == set(range(len(labels.values)))


def real(options: Iterable[Labels]) -> list[Labels]:
    """pandas' own index of 0, 1, 2, ... is no label, in memory or in a file."""
    return [each for each in options if not (each.name.casefold() in ("", "unnamed: 0") and counts_from(each, 0))]


def has_look_alikes(labels: Labels) -> bool:
    return len(set(loose_keys(labels.values))) < len(set(map(str, labels.values)))


def order_of(own: Labels, wanted: Labels, own_name: str, wanted_name: str, spare: bool = False) -> list[int] | None:
    """Where in `own` each of `wanted` is, or None if they have nothing in common and position must decide.

    With `spare`, `own` may have more, which come last. Labels that only partly match raise LabelError.
    """
    have, want = loose_keys(own.values), loose_keys(wanted.values)
    if any(len(set(keys)) < len(keys) and has_look_alikes(each) for keys, each in ((have, own), (want, wanted))):
        have, want = list(map(str, own.values)), list(map(str, wanted.values))  # loose keys would merge them
    if have == want:
        return list(range(len(have)))
    places, asked = {key: k for k, key in enumerate(have)}, set(want)
    repeats = len(places) < len(have), len(asked) < len(want)
    if asked.isdisjoint(places) or (all(repeats) and Counter(have) != Counter(want)):  # classes, rather than names
        return None
    for labels, keys, name, repeated in zip((own, wanted), (have, want), (own_name, wanted_name), repeats, strict=True):
        if repeated:
            twice = labels.values[keys.index(Counter(keys).most_common(1)[0][0])]
            raise LabelError(f"{name} has the label {twice!r} more than once, so it cannot be matched by label")
    missing = [label for label, key in zip(wanted.values, want, strict=True) if key not in places]
    extra = [k for k, key in enumerate(have) if key not in asked]
    if not missing and (spare or not extra):
        return [*(places[key] for key in want), *extra]
    counters = [labels for labels in (own, wanted) if counts_from(labels, 0, 1)]
    if len(have) == len(want) and (len(counters) == 2 or any(not each.name for each in counters)):
        return None  # row numbers, as R writes them
    only = ((wanted_name, missing), (own_name, [] if spare else own.picked(extra).values))
    differences = "; ".join(f"only {name} has {listed(labels)}" for name, labels in only if labels)
    raise LabelError(f"the labels of {own_name} and {wanted_name} only partly match: {differences}")
