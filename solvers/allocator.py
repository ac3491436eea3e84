"""The C library keeps freed memory for later use, and it then counts towards the process's peak."""

import ctypes
from contextlib import suppress


def release_freed_memory() -> None:
    """Only glibc can."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
