"""Threads that share out a solver's kernels, which release the GIL."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")


class Crew(ThreadPoolExecutor):
    """The calling thread is one of them. The others start on demand, and end with the crew."""

    def __init__(self, threads: int) -> None:
        super().__init__(max(1, threads - 1))
        self.threads = threads

    def run(self, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
        """The caller takes jobs from the end, so it waits for none that a busy core has yet to begin."""
        if self.threads == 1 or len(jobs) == 1:
            return [job() for job in jobs]
        offers = [(job, self.submit(job)) for job in jobs[:-1]]
        results = [jobs[-1]()]
        results += [job() if offer.cancel() else offer.result() for job, offer in reversed(offers)]
        return results[::-1]
