"""A plan that is too large to store, and is computed a few rows at a time whenever it is needed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from problems.arrays import Floats
from problems.costs import Cost, SparseCost
from problems.costs.base import row_blocks
from problems.rounding import LOWEST_EXPONENT

MOST_KEPT = 1 << 21  # pairs


class Tile(NamedTuple):
    """Some whole rows of a cost. Those of a sparse cost are a flat list of its pairs."""

    rows: slice
    i: Any  # f[i] + g[j] has the shape of the costs
    j: Any
    costs: Floats
    listed: sparse.csr_array | None = None

    def matrix(self, values: Floats) -> Any:
        """From a value for each of the costs."""
        if self.listed is None:
            return values
        return sparse.csr_array((values, self.listed.indices, self.listed.indptr), shape=self.listed.shape)


def tiles_of(cost: Cost) -> Iterator[Tile]:
    if isinstance(cost, SparseCost):
        yield Tile(slice(None), *cost.allowed_pairs(), cost.pairs.data, cost.pairs)
        return
    for rows in row_blocks(*cost.shape):
        yield Tile(rows, (rows, None), slice(None), cost.block(rows))


def pairs_in(cost: Cost) -> int:
    """How many its tiles hold."""
    return cost.pairs.nnz if isinstance(cost, SparseCost) else cost.shape[0] * cost.shape[1]


class Implied(NamedTuple):
    """The flows exp((f_i + g_j − C_ij)/ε), where the potentials have taken in ε log a and ε log b."""

    f: Floats
    g: Floats
    epsilon: float

    @classmethod
    def of(cls, a: Floats, b: Floats, f: Floats, g: Floats, epsilon: float) -> "Implied":
        f, g = (np.where(mass > 0, own + epsilon * np.log(mass), -np.inf) for mass, own in ((a, f), (b, g)))
        return cls(f, g, epsilon)

    def on(self, tile: Tile) -> Floats:
        exponents = self.f[tile.i] + self.g[tile.j]
        exponents -= tile.costs
        exponents *= 1 / self.epsilon
        is_kept = exponents > LOWEST_EXPONENT
        np.exp(np.maximum(exponents, LOWEST_EXPONENT, out=exponents), out=exponents)
        return np.multiply(exponents, is_kept, out=exponents)


class Listed(NamedTuple):
    """The flows of a stored plan."""

    plan: sparse.csr_array

    def on(self, tile: Tile) -> Floats:
        if tile.listed is None:
            return self.plan[tile.rows].toarray()
        return self.plan[tile.i, tile.j] if len(tile.costs) else np.zeros(0)


@dataclass(frozen=True, eq=False, repr=False)
class TiledPlan:
    """diag(u) P diag(v) + r cᵀ, which is the form of a plan P once it is rounded. It acts like a SciPy array."""

    cost: Cost
    flows: Implied | Listed
    scales: tuple[Floats, Floats] | None = None
    rest: tuple[Floats, Floats] | None = None
    marginals: tuple[Floats, Floats] | None = None  # if they are known
    kept: list[tuple[Tile, Floats]] | None = None  # the tiles of P, if there is room for them

    ndim = 2

    @property
    def shape(self) -> tuple[int, int]:
        return self.cost.shape

    def keeping_tiles(self) -> "TiledPlan":
        """For several passes."""
        return replace(self, kept=list(self._plain_tiles())) if pairs_in(self.cost) <= MOST_KEPT else self

    def _plain_tiles(self) -> Iterator[tuple[Tile, Floats]]:
        if self.kept:
            yield from self.kept
            return
        for tile in tiles_of(self.cost):
            with np.errstate(all="ignore"):
                flows = self.flows.on(tile)
            yield tile, flows

    def tiles(self) -> Iterator[tuple[Tile, Floats]]:
        """The flows must not be changed."""
        for tile, flows in self._plain_tiles():
            with np.errstate(all="ignore"):
                if self.scales:
                    flows = flows * self.scales[0][tile.i]
                    flows *= self.scales[1][tile.j]
                if self.rest:
                    flows = flows + self.rest[0][tile.i] * self.rest[1][tile.j]
            yield tile, flows

    def sums(self) -> tuple[Floats, Floats]:
        """Of the rows, and of the columns."""
        if self.marginals:
            return self.marginals
        sent, received = np.zeros(self.shape[0]), np.zeros(self.shape[1])
        for tile, flows in self.tiles():
            block = tile.matrix(flows)
            sent[tile.rows] = block.sum(axis=1)
            received += block.sum(axis=0)
        return sent, received

    def sum(self, axis: int | None = None) -> Any:
        return self.sums()[0].sum() if axis is None else self.sums()[1 - axis % 2].copy()

    def __matmul__(self, values: ArrayLike) -> Floats:
        return np.concatenate([tile.matrix(flows) @ np.asarray(values) for tile, flows in self.tiles()])

    def tocsr(self) -> sparse.csr_array:
        plan = sparse.vstack([sparse.csr_array(tile.matrix(flows), copy=True) for tile, flows in self.tiles()], "csr")
        plan.eliminate_zeros()
        return plan

    def tocoo(self) -> sparse.coo_array:
        return self.tocsr().tocoo()

    def toarray(self) -> Floats:
        return self.tocsr().toarray()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.toarray(), dtype)

    def __repr__(self) -> str:
        return f"<{self.shape[0]} × {self.shape[1]} plan, computed on demand>"
