"""Whether a problem with an exact side has any plan at all."""

import numpy as np
from scipy import sparse

from problems.arrays import Floats, Ints
from problems.costs import Cost
from problems.regularizers import Regularizer
from problems.roles.labels import listed
from problems.roles.sheet import NodeLabels

SINGLE_PRECISION = 1e-6  # totals that differ by no more than this share were meant to be equal
THIN = 16  # pairs for each node, in a sample of a large cost that is tried first
WORDS = ("row", "column")


def feasible_masses(cost: Cost, sides: tuple[Regularizer, Regularizer], labels: NodeLabels) -> tuple[Floats, Floats]:
    """The masses, with totals that differ by rounding made equal. Raises ValueError if there can be no plan."""
    own = 0 if sides[0].ships_all else 1
    side, other = sides[own], sides[1 - own]
    if not side.ships_all or not (side.mass.any() or other.ships_all):
        return sides[0].mass, sides[1].mass
    room = other.room()
    total, available = side.total, float(room.sum())
    if total - available > SINGLE_PRECISION * total or (other.ships_all and available > (1 + SINGLE_PRECISION) * total):
        totals = f"a sums to {sides[0].total:.10g} and b to {sides[1].total:.10g}"
        if other.ships_all:
            larger, pair = ("a", "capacity,exact") if sides[0].total > sides[1].total else ("b", "exact,capacity")
            raise ValueError(
                f"exact transport needs equal totals, but {totals}: if {larger} is the most that each node may have, "
                f"use the regularizer {pair}; or normalize them, or let mass be created and destroyed, as with kl"
            )
        raise ValueError(f"the exact side's mass has nowhere to go: {totals}, and {other.name} cannot create it")

    if other.only_destroys and abs(total - available) > 1e-15 * total:
        everyone = np.zeros(len(side.mass), int), np.zeros(len(room), int)
        room = _evened(side.mass, room, everyone, other.ships_all)
    if (pairs := cost.allowed_pairs()) is not None:
        i, j = pairs[own], pairs[1 - own]
        if not (side.mass.all() and room.all()):
            usable = (side.mass[i] > 0) & (room[j] > 0)
            i, j = i[usable], j[usable]
        is_alone = side.mass > 0
        is_alone[i] = False
        if is_alone.any():
            raise _no_plan(own, np.flatnonzero(is_alone), np.zeros(0, int), side.mass, room, labels)
        if other.only_destroys and _stuck(side.mass, room, i, j) is not None:
            room = _evened(side.mass, other.room(), _groups(i, j, len(side.mass), len(room)), other.ships_all)
            if (stuck := _stuck(side.mass, room, i, j)) is not None:
                raise _no_plan(own, stuck, np.unique(j[np.isin(i, stuck)]), side.mass, room, labels)
    if not other.only_destroys:
        return sides[0].mass, sides[1].mass
    return (side.mass, room) if own == 0 else (room, side.mass)


def _groups(i: Ints, j: Ints, n: int, m: int) -> tuple[Ints, Ints]:
    """Which connected group each node of the two sides is in."""
    from scipy.sparse.csgraph import connected_components

    links = sparse.coo_array((np.ones(len(i), bool), (i, n + j)), shape=(n + m, n + m))
    labels = connected_components(links, directed=False)[1]
    return labels[:n], labels[n:]


def _evened(mass: Floats, room: Floats, groups: tuple[Ints, Ints], both_ways: bool) -> Floats:
    """`room`, scaled in each group that it fits but for rounding."""
    count = 1 + max(labels.max() for labels in groups)
    wanted, offered = (_totals(values, labels, count) for values, labels in zip((mass, room), groups, strict=True))
    short = np.abs(wanted - offered) if both_ways else wanted - offered
    scaled = (short > 1e-15 * wanted) & (short <= SINGLE_PRECISION * wanted)
    if not scaled.any():
        return room
    room = room * np.divide(wanted, offered, out=np.ones(count), where=scaled)[groups[1]]
    room.flags.writeable = False
    return room


def _totals(values: Floats, labels: Ints, count: int) -> Floats:
    """As bincount, with the far smaller rounding of NumPy's pairwise sums."""
    order = np.argsort(labels, kind="stable")
    present, starts = np.unique(labels[order], return_index=True)
    totals = np.zeros(count)
    totals[present] = np.add.reduceat(values[order], starts)
    return totals


def _stuck(mass: Floats, room: Floats, i: Ints, j: Ints) -> Ints | None:
    """Nodes that have more mass than all their partners have room for, if there are any."""
    from problems.max_flow import minimum_cut  # Numba takes a moment to import

    step = len(i) // (THIN * max(len(mass), len(room)))
    if step >= 2:
        sample = np.arange(0, len(i) - step, step)
        sample += (sample * 2654435761 >> 16) % step  # or a matrix could give all its rows the same columns
        if minimum_cut(mass, room, i.take(sample), j.take(sample)) is None:
            return None
    return minimum_cut(mass, room, i, j)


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
