"""Where and with what a run was made."""

import json
import platform
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from harness.machine import cpu_name
from solvers.adapter import available_cores

LIBRARIES = ("drot-harness", "numpy", "scipy", "numba", "cvxpy")


def provenance(options: dict[str, Any]) -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for library in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "host": platform.node(),
        "cpu": cpu_name(),
        "cores": available_cores(),
        "memory_bytes": psutil.virtual_memory().total,
        "threads": options.get("threads") or available_cores(),
        "system": f"{platform.system()} {platform.machine()}",
        "versions": versions,
        "commit": commit(),
        "options": options,
    }


def commit() -> str | None:
    """The harness's own commit: of its checkout, or as pip recorded it on installing from git."""
    root = Path(__file__).parents[2]
    if (root / ".git").exists():
        with suppress(OSError, subprocess.SubprocessError):
            git = ["git", "-C", str(root)]
            head = subprocess.check_output([*git, "rev-parse", "HEAD"], text=True, stderr=subprocess.DEVNULL).strip()
            changes = subprocess.check_output([*git, "status", "--porcelain", "harness", "problems", "solvers"])
            return head + ("-dirty" if changes else "")
    with suppress(metadata.PackageNotFoundError, KeyError):
        return json.loads(metadata.distribution("drot-harness").read_text("direct_url.json") or "{}")["vcs_info"][
            "commit_id"
        ]
    return None
