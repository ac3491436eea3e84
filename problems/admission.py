"""`Problem`'s checks of plain input, compiled for stacks. What they do not admit goes to `Problem`, which says why."""

import numpy as np

from problems.arrays import Floats
from problems.jit import inlined
from problems.rounding import FEW_OPERATIONS, SEVEN_DIGITS

LARGEST_COST = 1e150


@inlined
def is_plain_cost(entries: Floats) -> bool:
    """Whether each is a number of no huge size, or ∞ for a forbidden pair."""
    odd = 0
    for k in range(len(entries)):
        odd += not (abs(entries[k]) < LARGEST_COST) | (entries[k] == np.inf)
    return not odd


@inlined
def admitted_masses(given: Floats, masses: Floats) -> tuple[float, bool]:
    """Copies them. Returns their total, which is NaN if they are no masses, and whether they are whole numbers."""
    total = 0.0
    are_sound = are_whole = True
    for node in range(len(given)):
        masses[node] = mass = given[node]
        total += mass
        are_sound &= mass >= 0
        are_whole &= mass == np.rint(mass)
    return total if are_sound and total < np.inf else np.nan, are_whole


@inlined
def fit_total(masses: Floats, total: float, wanted: float) -> None:
    """Scale masses that are fractions to the wanted total, if rounding can explain the difference."""
    if FEW_OPERATIONS * wanted < abs(total - wanted) <= SEVEN_DIGITS * wanted:
        for node in range(len(masses)):
            masses[node] *= wanted / total
