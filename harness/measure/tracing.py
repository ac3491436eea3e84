"""Settings that take a solver's iterates as it goes, with the clock stopped meanwhile."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter

from harness.measure.frameworks import finish_pending_work
from problems import Solution
from solvers.adapter import Settings

SPACING = 1.3  # each iterate that is kept is at least so many times later than the one before


@dataclass
class Tracer:
    keep: Callable[[float, Solution], None] | None = None  # None only counts the iterates that the solver offers
    offers: int = 0
    paused: float = 0.0
    due: float = 0.0
    offers_due: float = 0.0
    thread: int = field(default_factory=threading.get_ident)  # that calls the solver


@dataclass(frozen=True)
class TracedSettings(Settings):
    tracer: Tracer = field(default_factory=Tracer, repr=False)

    def elapsed(self) -> float:
        return super().elapsed() - self.tracer.paused

    def trace(self, current: Callable[[], Solution]) -> None:
        tracer = self.tracer
        tracer.offers += 1
        # A loop may run far ahead of the work that it queues, so the clock alone cannot say when an iterate is due.
        if not tracer.keep or (self.elapsed() < tracer.due and tracer.offers < tracer.offers_due):
            return
        if threading.get_ident() == tracer.thread:  # a callback from within that work would wait for itself
            finish_pending_work()
        tracer.offers_due = SPACING * tracer.offers
        if (seconds := self.elapsed()) >= tracer.due:
            stopped = perf_counter()
            tracer.keep(seconds, current())
            tracer.due = SPACING * seconds
            tracer.paused += perf_counter() - stopped
