"""The caps that a container or a batch job puts on this process, through Linux's control groups (v2 and v1)."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

V2 = ""  # its one hierarchy is listed with no controller's name
QUOTA_FILES = {V2: ["cpu.max"], "cpu": ["cpu.cfs_quota_us", "cpu.cfs_period_us"]}
# Each file with a cap, and the line of memory.stat with what is in use. Past memory.high a process is slowed to a halt.
MEMORY_CAPS = [
    (V2, "memory.max", "anon"),
    (V2, "memory.high", "anon"),
    ("memory", "memory.limit_in_bytes", "total_rss"),
]


def cores_in_cgroups(root: Path) -> Iterator[int]:
    """The cores that each quota of processor time amounts to, rounded up."""
    for controller, names in QUOTA_FILES.items():
        for group in _groups(root, controller):
            with suppress(OSError, ValueError):  # for no cap, v2 writes "max" and v1 writes -1
                quota, period = (int(word) for name in names for word in (group / name).read_text().split())
                if quota > 0:
                    yield math.ceil(quota / period)


def room_in_cgroups(root: Path) -> Iterator[int]:
    """The bytes left under each cap on memory."""
    for controller, cap, in_use in MEMORY_CAPS:
        for group in _groups(root, controller):
            with suppress(OSError, ValueError, KeyError):
                figures = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
                yield max(0, int((group / cap).read_text()) - int(figures[in_use]))


def _groups(root: Path, controller: str) -> list[Path]:
    """The folders of this process's group, and of the groups that it lies in."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                return [root / "sys/fs/cgroup" / controller / each for each in (own, *own.parents)]
    return []
