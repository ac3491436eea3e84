"""Capacities that are all needed, and those that stand for infinity."""

from dataclasses import replace

import numpy as np

from problems.regularizers import Exact
from solvers.forest.reductions.reduction import Reduction
from solvers.forest.stage import Answer, Stage


class CapacitiesFilled(Reduction):
    """If they sum to just the other side's exact masses, they are exact too."""

    name = "capacities filled"

    def __init__(self, whole: Stage, own: int) -> None:
        self.own = own
        rows, columns = whole.sides
        self.stage = replace(whole, sides=(Exact(rows.mass, rows.gamma), Exact(columns.mass, columns.gamma)))

    @classmethod
    def of(cls, whole: Stage) -> Reduction | None:
        for own, side in enumerate(whole.sides):
            if side.ceiling == 0 and whole.sides[1 - own].ships_all and whole.has_equal_totals:
                return cls(whole, own)
        return None

    def back(self, answer: Answer) -> Answer:
        """A shift brings the capacities' potentials down to zero at most."""
        highest = (answer.f, answer.g)[self.own].max()
        shift = (-highest if self.own else highest) if highest > -np.inf else 0.0
        return Answer(answer.edges, answer.f - shift, answer.g + shift)


class CapacitiesTrimmed(Reduction):
    """A huge one would dwarf the real masses, so it is cut down to more than can ever be used."""

    name = "capacities trimmed"

    def __init__(self, whole: Stage, own: int) -> None:
        self.own = own
        masses = [side.mass for side in whole.sides]
        most = 2 * whole.sides[1 - own].total
        self.trimmed = masses[own] > most
        masses[own] = np.minimum(masses[own], most)
        self.stage = replace(whole, sides=whole.with_masses(*masses))

    @classmethod
    def of(cls, whole: Stage) -> Reduction | None:
        for own, side in enumerate(whole.sides):
            other = whole.sides[1 - own]
            if side.ceiling == 0 and side.mass.max() > 2 * other.total > 0:
                # A node takes more than its mass only if it is paid to: by a negative cost, or by its regularizer.
                is_bounded = other.only_destroys or (other.floor < 0 and whole.cost.extent().lowest >= 0)
                return cls(whole, own) if is_bounded else None
        return None

    def back(self, answer: Answer) -> Answer:
        """With room to spare, a potential is zero. Its rounding would be multiplied by the whole capacity."""
        (answer.f, answer.g)[self.own][self.trimmed] = 0.0
        return answer
