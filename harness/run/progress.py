"""Live progress on standard error: a line for each case, and on a terminal a running clock."""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from harness.cases.case import Case
from harness.measure.results import Result
from harness.report.document import plain
from harness.units import three_digits


class Progress:
    def __init__(self, total: int) -> None:
        self.total, self.done = total, 0

    @contextmanager
    def running(self, case: Case) -> Iterator[None]:
        if not sys.stderr.isatty():
            yield
            return
        started, over = time.monotonic(), threading.Event()

        def tick() -> None:
            while not over.wait(0.5):
                line = f"[{self.done + 1}/{self.total}] {time.monotonic() - started:.0f} s  {plain(str(case))}"
                print(f"\r{line[: shutil.get_terminal_size().columns - 1]}\033[K", end="", file=sys.stderr, flush=True)

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            yield
        finally:
            over.set()
            clock.join()
            print("\r\033[K", end="", file=sys.stderr)

    def finished(self, case: Case, result: Result) -> None:
        self.done += 1
        outcome = f"solved in {three_digits(result.time_s or 0)} s" if result.solved else result.status
        note = f" ({result.message})" if result.message else ""
        print(plain(f"[{self.done}/{self.total}] {case}: {outcome}{note}"), file=sys.stderr, flush=True)
