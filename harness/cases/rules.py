"""The level that a case is held to, and the means that it is allowed."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Rules:
    tol: float = 1e-8
    gap_tol: float = 1e-6
    time_limit: float = 60.0
    memory_limit: int | None = None  # bytes; None is most of what is free when the case starts
    threads: int | None = None  # None is every core
    repeats: int = 1  # at least; 0 is exactly one run, however quick
    trace: bool = False
    device: str = "cpu"

    def at_level(self, level: float, tol: float | None = None) -> "Rules":
        return replace(self, gap_tol=level, tol=tol or float(f"{level / 100:.12g}"))
