"""Resident memory: how much is free, and how high a process's has been, by default this one's."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from solvers.allocator import release_freed_memory

USABLE_SHARE = 0.85
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # glibc's names and numbers
HIGHEST_MMAP_THRESHOLD = 32 << 20
# For cgroup v2 and v1, by the controller's name: its folder, the file with the cap, and the line with what is in use.
CGROUPS = {"": ("", "memory.max", "anon"), "memory": ("memory", "memory.limit_in_bytes", "total_rss")}


def usable_memory() -> int:
    """Most of what is free, in bytes, heeding the caps of a container or a batch job."""
    return int(USABLE_SHARE * min([psutil.virtual_memory().available, *room_in_cgroups(Path("/"))]))


def room_in_cgroups(root: Path) -> Iterator[int]:
    """The bytes left under each cap of this process's groups, and of the groups that those lie in."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        for folder, cap, in_use in (CGROUPS[name] for name in controllers.split(",") if name in CGROUPS):
            own = Path(path.lstrip("/"))
            for group in (root / "sys/fs/cgroup" / folder / each for each in (own, *own.parents)):
                with suppress(OSError, ValueError, KeyError):
                    figures = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
                    yield int((group / cap).read_text()) - int(figures[in_use])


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
