"""How a solver with its own stopping test is brought to the common level."""

from collections.abc import Callable

from problems import Certificate, Problem, Solution, certify
from solvers.adapter import Settings


def tighten(
    problem: Problem, settings: Settings, attempt: Callable[[float], Solution], first: float, last: float, factor: float
) -> Solution:
    """Call attempt(tolerance), from `first` down to `last`, until the answer meets the level. All of it is timed.

    No solver's own test implies the certificate's, so this is what a careful user would do. The best answer is kept.
    """
    best, least, tolerance = None, float("inf"), max(first, last)
    while True:
        try:
            solution = attempt(tolerance)
        except NoAnswer:
            if best is None:
                raise
            return best
        found = distance(certify(problem, solution), settings)
        if best is None or found < least:
            best, least = solution, found
        if found <= 1 or tolerance <= last or settings.expired():
            return best
        settings.trace(lambda solution=solution: solution)  # type: ignore[misc]
        tolerance = max(last, tolerance / factor)


def distance(certificate: Certificate, settings: Settings) -> float:
    """How many times the allowed error an answer is off."""
    return max(certificate.infeasibility / settings.tol, certificate.objective_error / settings.gap_tol)


class NoAnswer(RuntimeError):
    """The solver gave up and handed back no iterate."""
