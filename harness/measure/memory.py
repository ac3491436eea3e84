"""Resident memory: how high a process's has been, by default this one's."""

import ctypes
import gc
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from solvers.allocator import release_freed_memory

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # glibc's names and numbers
HIGHEST_MMAP_THRESHOLD = 32 << 20


def keep_freed_memory() -> None:
    """As glibc does by itself in a process that has once freed a large array.

    In a fresh one it gives memory back after each call, and faulting that in again can double a quick solver's time.
    """
    with suppress(AttributeError, OSError, TypeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_MMAP_THRESHOLD, HIGHEST_MMAP_THRESHOLD)
        mallopt(M_TRIM_THRESHOLD, 2 * HIGHEST_MMAP_THRESHOLD)


def reset_peak(process: int | None = None) -> int:
    """Give freed memory back, so that reusing it shows, and start a new peak. Returns the resident bytes."""
    gc.collect()
    release_freed_memory()
    with suppress(OSError):
        Path(f"/proc/{process or 'self'}/clear_refs").write_text("5")
    with suppress(psutil.Error):
        return psutil.Process(process).memory_info().rss
    return 0


def peak(process: int | None = None) -> int:
    """The kernel's own high-water mark, which no spike is too short for. Only Linux lets it be reset."""
    with suppress(OSError, IndexError):
        return 1024 * int(Path(f"/proc/{process or 'self'}/status").read_text().split("VmHWM:")[1].split()[0])
    if process:
        return reset_peak(process)  # what it holds now is all that can be known
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
