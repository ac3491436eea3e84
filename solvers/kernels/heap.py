"""A four-way heap in an array of records, with the least key first. Its size is the caller's to keep."""

import numpy as np

from problems.jit import inlined, unsigned

ENTRY = np.dtype([("key", float), ("item", np.int64)], align=True)


@inlined
def push(heap: np.ndarray, size: int, key: float, item: int) -> None:
    place = size
    while place:
        above = heap[unsigned((place - 1) >> 2)]
        if above.key <= key:
            break
        heap[unsigned(place)].key, heap[unsigned(place)].item = above.key, above.item
        place = (place - 1) >> 2
    heap[unsigned(place)].key, heap[unsigned(place)].item = key, item


@inlined
def pop(heap: np.ndarray, size: int) -> None:
    """Remove the first. `size` is what remains."""
    key, item = heap[size].key, heap[size].item
    place = 0
    while 4 * place + 1 < size:
        best = first = 4 * place + 1
        for other in range(first + 1, min(first + 4, size)):
            best = other if heap[unsigned(other)].key < heap[unsigned(best)].key else best
        below = heap[unsigned(best)]
        if below.key >= key:
            break
        heap[unsigned(place)].key, heap[unsigned(place)].item = below.key, below.item
        place = best
    heap[unsigned(place)].key, heap[unsigned(place)].item = key, item
