"""The derivatives of the optimal objective by the masses. Each is that of the node's gain, at its potential."""

import numpy as np

from drot.batch import Batch
from problems.arrays import Floats
from problems.costs import Cost
from problems.problem import gammas_of
from problems.regularizers import Exact, Regularizer
from solvers.stacks import Optima

FAINTEST = float(np.finfo(float).tiny)


def with_slopes(batch: Batch, optima: Optima) -> Optima:
    """The potentials give way to the derivatives by a and by b."""
    a, b = batch.masses()
    f, g = optima.f, optima.g
    with np.errstate(all="ignore"):
        for k in np.flatnonzero(~(a.all(axis=1) & b.all(axis=1))):
            problem = batch.problem(batch.picks(range(k, k + 1))[0])
            rows, columns = problem.sides
            f[k], g[k] = (
                _for_first_mass(rows, f[k], columns, g[k], problem.cost),
                _for_first_mass(columns, g[k], rows, f[k], problem.cost.transposed()),
            )
        if batch.kinds == (Exact, Exact):
            # The potentials are free to shift. This shift suits totals that differ by rounding, as b is then scaled.
            shift = np.nan_to_num((b * g).sum(axis=1, keepdims=True) / b.sum(axis=1, keepdims=True))
            f, g = f + shift, g - shift
        f, g = (
            kind(np.ones(own.shape).ravel(), gamma).gain(own.ravel())
            - kind(np.zeros(own.size), gamma).gain(own.ravel())
            for kind, gamma, own in zip(batch.kinds, gammas_of(batch.options.gamma, batch.kinds), (f, g), strict=True)
        )
    return optima._replace(f=f.reshape(a.shape), g=g.reshape(b.shape))


def _for_first_mass(side: Regularizer, own: Floats, other: Regularizer, others: Floats, cost: Cost) -> Floats:
    """The potentials, with that of each empty node as it would be with the faintest mass: tight, or as if it kept that.

    A node that could neither ship mass nor keep it has no derivative, and gets zero.
    """
    is_idle = (other.mass == 0) & (other.needs_mass or not other.smooth)
    tight = cost.row_minima(np.where(is_idle, other.floor, others))
    kept = type(side)(np.full(len(own), FAINTEST), side.gamma).potential(np.zeros(len(own)))
    return np.where(side.mass > 0, own, np.nan_to_num(np.fmin(tight, kept), posinf=0.0))
