"""How often a case is run, and which of its runs count."""

import statistics
from collections.abc import Callable

ENOUGH_SECONDS = 0.5  # a quick case is repeated until it has taken this long
FEW_RUNS, MOST_RUNS = 5, 101
PATIENCE = 20  # times ENOUGH_SECONDS, for a few runs that are quick but slow to start or to hand over
CHEAP_SECONDS = 1.0  # a first run that is quicker can always be spared
SET_UP_SHARE = 0.15  # of a slow first run; with less compiling than this, it is as good as a warm one
MEMORY_GAIN, NOISE_SECONDS = 1.5, 2e-4  # a solver may be this much quicker the second time without remembering
TRIALS = 3
LEAD_IN_SECONDS = 1e-3


def is_warm_up(first: float, set_up: float) -> bool:
    """Whether a first run is set aside, if about `set_up` of its seconds went into compiling."""
    return first < max(CHEAP_SECONDS, set_up / SET_UP_SHARE)


def is_enough(times: list[float], least: int, elapsed: float) -> bool:
    """`elapsed` also has the time between the runs."""
    has_filled = sum(times) >= ENOUGH_SECONDS or elapsed >= ENOUGH_SECONDS * (1 if len(times) >= FEW_RUNS else PATIENCE)
    return len(times) >= least and (has_filled or len(times) >= MOST_RUNS)


def lead_in(times: list[float]) -> float:
    """For how long a solver is called again and again before its next timed run.

    Handing an answer over leaves the processor's caches cold, which can triple a time of ten microseconds.
    """
    return LEAD_IN_SECONDS if times and min(times) < LEAD_IN_SECONDS else 0.0


def may_remember(first: float, later: list[float], set_up: float) -> bool:
    """Whether that is worth more runs to find out. A slow solver is spared them, unless its first run was much slower.

    A quick one is not, since a cache on disk makes even the first run quick.
    """
    typical = statistics.median(later)
    return typical < ENOUGH_SECONDS or _is_slower(first - set_up, typical)


def times_if_remembering(later: list[float], new_trial: Callable[[], Callable[[], float]]) -> list[float]:
    """The times on problems that the solver has not seen, if it is much quicker on those that it has. Otherwise none.

    A trial times it on a new problem, as often as it is called. One that shows no gain clears the solver, so noise
    would have to slow the first run of every trial.
    """
    unseen = []
    for _ in range(TRIALS):
        trial = new_trial()
        unseen.append(trial())
        if not (_is_slower(unseen[-1], statistics.median(later)) and _is_slower(unseen[-1], trial())):
            return []
    return unseen


def _is_slower(seconds: float, others: float) -> bool:
    return seconds > MEMORY_GAIN * others + NOISE_SECONDS
