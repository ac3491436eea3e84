"""What this machine is, and what it has to spare."""

import platform
from contextlib import suppress
from pathlib import Path

import psutil

from solvers.adapter import available_cores
from solvers.cgroups import room_in_cgroups

USABLE_SHARE = 0.85


def usable_memory() -> int:
    """Most of what is free, in bytes, heeding the caps of a container or a batch job."""
    return int(USABLE_SHARE * min([psutil.virtual_memory().available, *room_in_cgroups(Path("/"))]))


def hardware() -> str:
    """What must match for two times to be comparable."""
    return f"{cpu_name()}, {available_cores()} cores, {psutil.virtual_memory().total / 1e9:.0f} GB"


def cpu_name() -> str:
    with suppress(OSError, KeyError):
        lines = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
        facts = {key.strip(): value.strip() for key, _, value in lines}
        # Virtual machines give one name to several generations of processor.
        return f"{facts['model name']} (family {facts['cpu family']}, model {facts['model']})"
    return platform.processor() or platform.machine()
