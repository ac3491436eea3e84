"""The best offsets on a line, where mass may be dropped at a fixed price.

A gap between two neighbouring points has an offset: what the rows have dropped to its left, less what the columns have.
That tells which column gets the mass of the rows so far, and so how fast the potential rises across the gap. Each gap's
share of the cost is convex in its offset, and a change of offset has a price, as in total-variation denoising. So one
sweep tells which offsets are above a threshold (Hochbaum, 2001), and each run on either side is a problem of its own.

Gap k follows point k. The first and the last point are at infinity. Masses are whole numbers, so that ties are exact.
"""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats, Ints
from problems.jit import inlined, kernel, unsigned
from solvers.kernels.points import Metric
from solvers.oracles.line import line_cost

RUN = np.dtype([("end", np.int64), ("low", np.int64), ("high", np.int64)])  # of gaps, with bounds on their offsets


class Chain(NamedTuple):
    places: Floats  # of the rows and the columns together, in order
    rises: Floats  # each one's price for raising the offset
    falls: Floats
    supplied: Ints  # the rows' mass left of each gap
    demanded: Ints  # the mass of the first 0, 1, … columns
    columns: Floats  # their places
    metric: Metric


def best_offsets(chain: Chain, low: int, high: int) -> Ints:
    """They are known to lie from `low` to `high`."""
    gaps = len(chain.supplied)
    runs = np.empty(gaps + 1, RUN)
    runs[0] = gaps, low, high
    runs[gaps] = gaps, low, high
    offsets = np.zeros(gaps, np.int64)
    _divide(chain, runs, np.empty(gaps), np.empty(gaps, np.int32), offsets)
    return offsets


def potentials_at(chain: Chain, offsets: Ints) -> Floats:
    """One for each point, which at a row is its own. They prove the best offsets to be so."""
    potentials = np.zeros(len(chain.places))
    _prove(chain, offsets, np.empty((len(chain.places), 4)), potentials)
    return potentials[1:-1]


@kernel
def _divide(chain: Chain, runs: np.ndarray, potentials: Floats, partners: Ints, offsets: Ints) -> None:
    """Each run is filed under its first gap. The leftmost is divided until its bounds meet."""
    first = 0
    while first < len(offsets):
        end, low, high = runs[first].end, runs[first].low, runs[first].high
        if low >= high:
            offsets[first:end] = high
            first = end
            continue
        threshold = low + (high - low) // 2
        entering = -chain.falls[first] if offsets[first - 1] > threshold else chain.rises[first]
        _sweep(chain, first, end, threshold, entering, potentials, partners)
        _split(chain, first, threshold, potentials, partners, runs)


@inlined
def _sweep(
    chain: Chain, first: int, end: int, threshold: int, potential: float, potentials: Floats, partners: Ints
) -> None:
    """For each gap, what it would cost the gaps up to it if its offset were above the threshold, for each unit."""
    partner = np.searchsorted(chain.demanded, chain.supplied[first] - threshold)
    for gap in range(unsigned(first), unsigned(end)):
        partner = _columns_under(chain, chain.supplied[gap] - threshold, partner)
        potential = min(max(potential, -chain.falls[gap]), chain.rises[gap]) + _rise(chain, gap, partner)
        potentials[gap] = potential
        partners[gap] = partner


@inlined
def _split(chain: Chain, first: int, threshold: int, potentials: Floats, partners: Ints, runs: np.ndarray) -> None:
    """From the right, file the runs above and below the threshold. Their bounds move up to where a partner changes."""
    end, low, high = runs[first].end, runs[first].low, runs[first].high
    is_above = _is_above(chain, end - 1, potentials, runs[end].low > threshold)
    while end > first:
        gap = end - 1
        stays_above = is_above
        least, most = high, low
        while gap >= first and stays_above == is_above:
            supplied, partner = chain.supplied[unsigned(gap)], partners[unsigned(gap)]
            if is_above:
                least = min(least, supplied - chain.demanded[unsigned(max(partner - 1, 0))])
            else:
                most = max(most, supplied - chain.demanded[unsigned(min(partner, len(chain.columns)))])
            gap -= 1
            stays_above = _is_above(chain, max(gap, 0), potentials, is_above)
        run = runs[gap + 1]
        run.end = end
        run.low, run.high = (max(least, threshold + 1), high) if is_above else (low, min(most, threshold))
        end = gap + 1
        is_above = stays_above


@inlined
def _is_above(chain: Chain, gap: int, potentials: Floats, next_is_above: bool) -> bool:
    limit = chain.rises[unsigned(gap + 1)] if next_is_above else -chain.falls[unsigned(gap + 1)]
    return potentials[unsigned(gap)] < limit


@kernel
def _prove(chain: Chain, offsets: Ints, notes: Floats, potentials: Floats) -> None:
    """Forwards, find the range that each potential may have. Backwards, take the one that is nearest to zero."""
    low, high = -np.inf, np.inf
    partner = following = 0
    for k in range(1, len(offsets)):
        floor = chain.rises[k] if offsets[k] > offsets[k - 1] else -chain.falls[k]
        ceiling = -chain.falls[k] if offsets[k] < offsets[k - 1] else chain.rises[k]
        low, high = min(max(low, floor), ceiling), min(max(high, floor), ceiling)
        shipped = chain.supplied[k] - offsets[k]
        partner = _columns_under(chain, shipped, partner)
        following = _columns_under(chain, shipped + 1, following)
        least, most = _rise(chain, k, following), _rise(chain, k, partner)
        notes[k, 0], notes[k, 1], notes[k, 2], notes[k, 3] = low, high, least, most
        low += least
        high += most
    for k in range(len(offsets) - 1, 0, -1):
        low, high, least, most = notes[k, 0], notes[k, 1], notes[k, 2], notes[k, 3]
        allowed = min(max(0.0, potentials[k + 1] - most), potentials[k + 1] - least)
        potentials[k] = min(max(allowed, low), high)


@inlined
def _columns_under(chain: Chain, mass: int, count: int) -> int:
    """How many columns begin under this running total, from a guess. The end of the last counts as one."""
    while count < len(chain.demanded) and chain.demanded[unsigned(count)] < mass:
        count += 1
    while count and chain.demanded[unsigned(count - 1)] >= mass:
        count -= 1
    return count


@inlined
def _rise(chain: Chain, gap: int, partner: int) -> float:
    """Of the potential across a gap, where the rows ship to this column, counted from 1."""
    if not 0 < partner <= len(chain.columns):
        return -np.inf if partner else np.inf
    column = chain.columns[unsigned(partner - 1)]
    left, right = chain.places[unsigned(gap)], chain.places[unsigned(gap + 1)]
    return line_cost(chain.metric, right - column) - line_cost(chain.metric, left - column)
