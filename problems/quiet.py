"""Keep one thread's warnings from being shown, while those of the host program's other threads still are.

`warnings.catch_warnings` swaps the filters of the whole process, and two threads that overlap can leave them swapped.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast


class _OnThread:
    """Stands in a filter where a regular expression would. It matches, and keeps, every message of one thread."""

    pattern = "(?!)"  # libraries that hand the filters on to other processes read this, and it matches nothing

    def __init__(self) -> None:
        self.thread: int | None = threading.get_ident()
        self.messages: list[str] = []

    def match(self, message: str) -> bool:
        if threading.get_ident() != self.thread:
            return False
        self.messages.append(message)
        return True


@contextmanager
def silenced() -> Iterator[list[str]]:
    """Ignore this thread's warnings. The list gets the messages that the filters were asked about."""
    matcher = _OnThread()
    entry = ("ignore", matcher, Warning, None, 0)
    filters = cast(list[Any], warnings.filters)
    filters.insert(0, entry)
    try:
        yield matcher.messages
    finally:
        matcher.thread = None  # another thread's catch_warnings may have copied the entry
        with suppress(ValueError):  # or the host may have reset the filters
            filters.remove(entry)


@contextmanager
def recorded() -> Iterator[list[str]]:
    """Like `silenced`, but the list also gets a warning that was shown earlier, which Python would drop unasked."""
    cast(Any, warnings)._filters_mutated()
    with silenced() as messages:
        yield messages
