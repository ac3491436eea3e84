"""Where the judge's passes over all pairs of points run, and what a caller's tensors say about that."""

import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Hardware(NamedTuple):
    device: str = "cpu"  # any other is one of torch's
    threads: int = 1  # each of which calls BLAS


IN_USE: ContextVar[Hardware] = ContextVar("hardware", default=Hardware())  # noqa: B039  (a tuple cannot change)


@contextmanager
def using(hardware: Hardware) -> Iterator[None]:
    token = IN_USE.set(hardware)
    try:
        yield
    finally:
        IN_USE.reset(token)


def side_by_side(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> list[Result]:
    """If several fail, the error is the first one's. No thread outlives the call, so the process may fork later."""
    if threads == 1:
        return list(map(work, items))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


class Origin(NamedTuple):
    """What is lost when torch's tensors become NumPy's arrays."""

    device: str = "cpu"
    has_gradient: bool = False

    @classmethod
    def of(cls, *arrays: Any) -> "Origin":
        tensors = [own for own in arrays if hasattr(own, "is_cuda")]
        if not tensors:
            return NOWHERE
        device = next((str(own.device) for own in tensors if own.is_cuda), "cpu")
        return cls(device, any(own.requires_grad for own in tensors) and sys.modules["torch"].is_grad_enabled())


NOWHERE = Origin()
