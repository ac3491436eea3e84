"""`solvers`: each adapter, its version, and why it cannot run, if so."""

import argparse
import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


def add_to(commands: Any) -> None:
    commands.add_parser("solvers", help="list the solvers, and say which can run here").set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from harness.report.document import plain
    from solvers import Unavailable
    from solvers.registry import all_adapters

    rows = [("solver", "version", "state", "notes")]
    with _without_banners():
        for adapter in all_adapters().values():
            try:
                adapter.check_available()
                state, note = "ready", "; ".join(filter(None, [adapter.summary, adapter.caveat and adapter.caveat()]))
            except Unavailable as reason:
                state, note = "unavailable", str(reason)
            rows.append((adapter.name, adapter.version() or "-", state, note))
    widths = [max(len(row[k]) for row in rows) for k in range(3)]
    for row in rows:
        print(plain("  ".join(cell.ljust(width) for cell, width in zip(row, [*widths, 0], strict=True))))
    return 0


@contextmanager
def _without_banners() -> Iterator[None]:
    """Solvers' native libraries write to standard output when they load."""
    sys.stdout.flush()
    saved, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
        os.close(nowhere)
