"""Resident memory: how much is free, and how high this process's has been."""

import ctypes
import gc
import resource
import sys
from contextlib import suppress
from pathlib import Path

import psutil

USABLE_SHARE = 0.85


def usable_memory() -> int:
    """Most of what is free, in bytes, heeding a container's cap where there is one."""
    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError, KeyError):
        group = Path("/sys/fs/cgroup")
        used = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())["anon"]
        free = min(free, int((group / "memory.max").read_text()) - int(used))
    return int(USABLE_SHARE * free)


def reset_peak() -> int:
    """Give freed memory back, so that reusing it shows, and start a new peak. Returns the resident bytes."""
    gc.collect()
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
    return psutil.Process().memory_info().rss


def peak() -> int:
    """The kernel's own high-water mark, which no spike is too short for. Only Linux lets it be reset."""
    with suppress(OSError, IndexError):
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
