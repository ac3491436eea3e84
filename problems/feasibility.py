"""Whether a problem with an exact side has any plan at all."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints, NodeLabels, listed
from problems.costs import Cost
from problems.regularizers import Regularizer
from problems.rounding import FEW_OPERATIONS, HALF_A_COUNT, ROUNDING, SEVEN_DIGITS, Precision, doubt_of_total

THIN = 16  # pairs for each node, in a sample of a large cost that is tried first
WORDS = ("row", "column")

Masses = tuple[Floats, Floats]


def feasible_masses(
    cost: Cost | None,
    sides: tuple[Regularizer, Regularizer],
    precisions: Sequence[Precision],
    labels: NodeLabels,
) -> Masses:
    """The masses, with totals that differ by rounding made to fit. Raises ValueError if there can be no plan.

    A cost that is known to forbid no pair need not be given.
    """
    masses = sides[0].mass, sides[1].mass
    own = 0 if sides[0].ships_all else 1
    side, other = sides[own], sides[1 - own]
    if not side.ships_all or not (side.total or other.ships_all):
        return masses
    if other.only_destroys:
        masses = _with_fitting_totals(sides, own, precisions)
    elif not other.live().any():
        raise _unequal_totals(sides, own)
    if cost is None or (pairs := cost.allowed_pairs()) is None:
        return masses

    i, j, room = pairs[own], pairs[1 - own], other.room()
    if not (side.mass.all() and room.all()):
        usable = (side.mass[i] > 0) & (room[j] > 0)
        i, j = i[usable], j[usable]
    for axis, reached in ((own, i), (1 - own, j)):
        is_alone = (sides[axis].mass > 0) & sides[axis].ships_all
        is_alone[reached] = False
        if is_alone.any():
            raise _no_plan(
                axis, np.flatnonzero(is_alone), np.zeros(0, int), sides[axis].mass, sides[1 - axis].room(), labels
            )
    if not other.only_destroys:
        return masses
    doubts = _doubts(sides, precisions)
    negligible = ROUNDING * side.total if any(doubts) else min(ROUNDING * side.total, HALF_A_COUNT)
    if _stuck(masses[own], masses[1 - own], i, j, negligible) is not None:
        ends = (i, j) if own == 0 else (j, i)
        masses = _evened(sides, own, _groups(*ends, *cost.shape), doubts)
        if (stuck := _stuck(masses[own], masses[1 - own], i, j, negligible)) is not None:
            raise _no_plan(own, stuck, np.unique(j[np.isin(i, stuck)]), side.mass, room, labels)
        # Scaling the groups apart may have left the other side with more in all.
        if other.ships_all and (stuck := _stuck(masses[1 - own], masses[own], j, i, negligible)) is not None:
            raise _no_plan(1 - own, stuck, np.unique(i[np.isin(j, stuck)]), other.mass, side.mass, labels)
    return masses


def _with_fitting_totals(sides: tuple[Regularizer, Regularizer], own: int, precisions: Sequence[Precision]) -> Masses:
    """Side `own` must ship all of its mass, and the other can take no more than its own."""
    side, other = sides[own], sides[1 - own]
    excess, rounding = side.total - other.total, FEW_OPERATIONS * side.total
    if abs(excess) <= rounding and HALF_A_COUNT < rounding < math.inf:  # rounded totals could hide a whole unit
        excess = math.fsum(np.concatenate([side.mass, -other.mass]).tolist())
    misfit = abs(excess) if other.ships_all else excess
    if misfit <= min(rounding, HALF_A_COUNT):
        return sides[0].mass, sides[1].mass
    doubts = _doubts(sides, precisions)
    if misfit > _tolerance(doubts) * side.total:
        raise _unequal_totals(sides, own, misfit)
    return _evened(sides, own, (np.zeros(len(sides[0].mass), int), np.zeros(len(sides[1].mass), int)), doubts)


def _doubts(sides: tuple[Regularizer, Regularizer], precisions: Sequence[Precision]) -> list[float]:
    return [doubt_of_total(side.mass, precision) for side, precision in zip(sides, precisions, strict=True)]


def _tolerance(doubts: list[float]) -> float:
    """The share by which rounding may have set two totals apart."""
    return max(SEVEN_DIGITS, sum(doubts)) if any(doubts) else 0.0


def _unequal_totals(sides: tuple[Regularizer, Regularizer], own: int, misfit: float = math.inf) -> ValueError:
    totals = f"a sums to {sides[0].total:.10g} and b to {sides[1].total:.10g}"
    if misfit < SEVEN_DIGITS * sides[own].total:
        totals += f" (whole numbers are taken as exact, and these differ by {misfit:.10g})"
    if not (other := sides[1 - own]).ships_all:
        return ValueError(f"the exact side's mass has nowhere to go: {totals}, and {other.name} cannot create it")
    larger, pair = ("a", "capacity,exact") if sides[0].total > sides[1].total else ("b", "exact,capacity")
    return ValueError(
        f"exact transport needs equal totals, but {totals}: if {larger} is the most that each node may have, "
        f"use the regularizer {pair}; or normalize them, or let mass be created and destroyed, as with kl"
    )


def _groups(i: Ints, j: Ints, n: int, m: int) -> tuple[Ints, Ints]:
    """Which connected group each node of the two sides is in."""
    from scipy.sparse.csgraph import connected_components

    links = sparse.coo_array((np.ones(len(i), bool), (i, n + j)), shape=(n + m, n + m))
    labels = connected_components(links, directed=False)[1]
    return labels[:n], labels[n:]


def _evened(sides: tuple[Regularizer, Regularizer], own: int, groups: tuple[Ints, Ints], doubts: list[float]) -> Masses:
    """The masses, with one side scaled in each group whose totals fit but for rounding.

    Of two exact sides it is the less precise one. Otherwise it is the exact one, as a limit must not be raised.
    """
    count = 1 + max(labels.max() for labels in groups)
    totals = [_totals(side.mass, labels, count) for side, labels in zip(sides, groups, strict=True)]
    misfits, scaled = totals[own] - totals[1 - own], own
    if sides[1 - own].ships_all:
        misfits, scaled = np.abs(misfits), 0 if doubts[0] > doubts[1] else 1
    is_rounding = (misfits > FEW_OPERATIONS * totals[own]) & (misfits <= _tolerance(doubts) * totals[own])
    factors = np.divide(totals[1 - scaled], totals[scaled], out=np.ones(count), where=is_rounding)
    evened = sides[scaled].mass * factors[groups[scaled]]
    evened.flags.writeable = False
    return (sides[0].mass, evened) if scaled else (evened, sides[1].mass)


def _totals(values: Floats, labels: Ints, count: int) -> Floats:
    """As bincount, with the far smaller rounding of NumPy's pairwise sums."""
    order = np.argsort(labels, kind="stable")
    present, starts = np.unique(labels[order], return_index=True)
    totals = np.zeros(count)
    totals[present] = np.add.reduceat(values[order], starts)
    return totals


def _stuck(mass: Floats, room: Floats, i: Ints, j: Ints, negligible: float) -> Ints | None:
    """Nodes that have more mass than all their partners have room for, if there are any."""
    from problems.max_flow import minimum_cut  # Numba takes a moment to import

    step = len(i) // (THIN * max(len(mass), len(room)))
    if step >= 2:
        sample = np.arange(0, len(i) - step, step)
        sample += (sample * 2654435761 >> 16) % step  # or a matrix could give all its rows the same columns
        if minimum_cut(mass, room, i.take(sample), j.take(sample), negligible) is None:
            return None
    return minimum_cut(mass, room, i, j, negligible)


def _no_plan(own: int, nodes: Ints, partners: Ints, mass: Floats, room: Floats, labels: NodeLabels) -> ValueError:
    def called(axis: int, which: Ints) -> str:
        known = labels[axis]
        return f"{WORDS[axis]}{'s' * (len(which) > 1)} {listed([known[k] if known else k for k in which.tolist()])}"

    reach = f"can reach only {called(1 - own, partners)}, with room for {room[partners].sum():.10g}"
    return ValueError(
        f"the forbidden pairs leave no feasible plan for exact transport: {called(own, nodes)} "
        f"{'has' if len(nodes) == 1 else 'have'} a mass of {mass[nodes].sum():.10g}, and "
        + (reach if len(partners) else "can reach nothing")
    )
