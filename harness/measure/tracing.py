"""Settings that take a solver's iterates as it goes, with the clock stopped meanwhile."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter

from problems import Solution
from solvers.adapter import Settings

SPACING = 1.3  # each iterate that is kept is at least so many times later than the one before


@dataclass
class Tracer:
    keep: Callable[[float, Solution], None] | None = None  # None only notes whether the solver offers iterates
    offered: bool = False
    paused: float = 0.0
    due: float = 0.0


@dataclass(frozen=True)
class TracedSettings(Settings):
    tracer: Tracer = field(default_factory=Tracer, repr=False)

    def elapsed(self) -> float:
        return super().elapsed() - self.tracer.paused

    def trace(self, current: Callable[[], Solution]) -> None:
        tracer = self.tracer
        tracer.offered = True
        if tracer.keep and (seconds := self.elapsed()) >= tracer.due:
            stopped = perf_counter()
            tracer.keep(seconds, current())
            tracer.due = SPACING * seconds
            tracer.paused += perf_counter() - stopped
