"""A stage is a problem as the method works on it: reduced, or coarsened. An answer belongs to a stage."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from problems import Solution
from problems.arrays import Floats
from problems.costs import Cost, LineCost, PointCost, SparseCost
from problems.costs.points import MANY_AXES
from problems.plans import node_sums, rows_of
from problems.regularizers import Regularizer
from solvers.adapter import Settings
from solvers.forest import tuning
from solvers.forest.picked import Picked
from solvers.kernels.edges import Edges, Indices, blank_edges
from solvers.kernels.penalties import penalty_of
from solvers.oracles import oracle_for
from solvers.oracles.line import LineOracle
from solvers.oracles.oracle import Found, Oracle, OutOfTime, Renumbered
from solvers.rounding import MANY_STEPS


class Answer(NamedTuple):
    edges: Edges  # the plan, which may list pairs with no flow
    f: Floats
    g: Floats

    @classmethod
    def empty(cls, shape: tuple[int, int]) -> "Answer":
        return cls(blank_edges(0), np.zeros(shape[0]), np.zeros(shape[1]))

    @classmethod
    def of(cls, solution: Solution) -> "Answer":
        """Its costs are left at zero."""
        plan = solution.plan
        edges = Edges(rows_of(plan).astype(np.int32), plan.indices.astype(np.int32), np.zeros(plan.nnz), plan.data)
        return cls(edges, solution.f, solution.g)

    @property
    def potentials(self) -> tuple[Floats, Floats]:
        return self.f, self.g

    def marginals(self) -> tuple[Floats, Floats]:
        rows, columns, _, flows = self.edges
        return node_sums(rows, flows, len(self.f)), node_sums(columns, flows, len(self.g))

    def transposed(self) -> "Answer":
        return Answer(self.edges.transposed(), self.g, self.f)


@dataclass
class Run:
    """What all stages of one solve share: the settings, and the record of the way taken."""

    settings: Settings
    route: list[str] = field(default_factory=list)  # the names of its reductions, starts and methods
    rounds: int = 0
    passes: int = 0  # of the oracle, over a stage's pairs
    pivots: int = 0
    work: int = 0  # of the rounds, in steps along the trees

    def check_time(self) -> None:
        if self.settings.expired():
            raise OutOfTime


@dataclass
class Stage:
    sides: tuple[Regularizer, Regularizer]
    cost: Cost
    run: Run
    places: tuple[Floats, Floats] | None = None  # of its nodes in space, if near ones are next to each other
    on_a_line: bool = False  # in order, so that an optimal plan is a staircase

    def __post_init__(self) -> None:
        rows, columns = self.sides
        self.settings = self.run.settings
        self.shape = len(rows.mass), len(columns.mass)
        self.is_linear = not (rows.smooth or columns.smooth)  # a linear program
        self.penalties = penalty_of(rows), penalty_of(columns)
        self.is_quadratic = self.penalties[0].is_quadratic and self.penalties[1].is_quadratic

    @property
    def has_equal_totals(self) -> bool:
        rows, columns = self.sides
        return abs(rows.total - columns.total) <= MANY_STEPS * rows.total

    @property
    def has_equal_masses(self) -> bool:
        rows, columns = self.sides
        return not (np.count_nonzero(rows.mass != rows.mass[0]) or np.count_nonzero(columns.mass != rows.mass[0]))

    def with_masses(self, a: Floats, b: Floats) -> tuple[Regularizer, Regularizer]:
        rows, columns = self.sides
        return type(rows)(a, rows.gamma), type(columns)(b, columns.gamma)

    @cached_property
    def oracle(self) -> Oracle:
        if isinstance(self.cost, LineCost):
            return LineOracle(self.cost)
        if isinstance(self.cost, Picked):
            return Renumbered(oracle_for(self.cost.whole, self.settings), self.cost.rows, self.cost.columns)
        return oracle_for(self.cost, self.settings, ordered=True)

    def search(self, f: Floats, g: Floats, count: int, reach: float = 0.0) -> Found:
        self.run.passes += 1
        return self.oracle.search(f, g, count, reach)

    @cached_property
    def reverse_oracle(self) -> Oracle | None:
        """Seen from the columns, where that is cheap."""
        n, m = self.shape
        if isinstance(self.cost, PointCost) and 1 < self.cost.x.shape[1] < MANY_AXES and n < tuning.SKEWED * m:
            return oracle_for(self.cost.transposed(), self.settings, ordered=True)
        return None

    def more_pairs(self, f: Floats, g: Floats, count: int) -> list[Edges]:
        """Candidates beside the rows' own. Where mass spreads out, a row has more partners than those."""
        return [self.reverse_oracle.search(g, f, count, np.inf).by_row.transposed()] if self.reverse_oracle else []

    @cached_property
    def every_pair(self) -> Edges | None:
        """In row order, if they are so few that all can be candidates."""
        n, m = self.shape
        cost = self.cost
        if isinstance(cost, SparseCost) and cost.pairs.nnz <= tuning.EVERY_LISTED_PAIR_UP_TO * n:
            rows = np.arange(n, dtype=np.int32).repeat(np.diff(cost.pairs.indptr))
            return Edges(rows, cost.pairs.indices.astype(np.int32), cost.pairs.data.copy(), np.empty(0))
        if n * m <= (
            tuning.EVERY_LINEAR_PAIR_UP_TO if self.is_linear and not self.on_a_line else tuning.EVERY_PAIR_UP_TO
        ):
            return Edges(*_ends_of_all_pairs(n, m), cost.dense().flatten(), np.empty(0))
        return None

    @cached_property
    def highest_cost(self) -> float:
        """Roughly, and apart from those that bar their pairs."""
        return highest_plausible(self.cost.pairs.data if isinstance(self.cost, SparseCost) else self.sample_costs())

    def is_stiff(self, costs: Floats) -> bool:
        """Whether leaving mass unmoved costs far more than shipping it at such costs does."""
        rows, columns = self.sides
        if max(rows.floor, columns.floor) >= 0:  # then cheap pairs draw mass, whatever the masses are
            return False
        moving = np.add.reduce(np.abs(costs)) * max(rows.total, columns.total)
        staying = min(rows.scale, columns.scale) * len(costs)
        return staying > moving * (tuning.STIFF if rows.smooth and columns.smooth else 1)

    def sample_costs(self) -> Floats:
        """The sizes of some costs of allowed pairs."""
        if isinstance(self.cost, SparseCost):
            return np.abs(self.cost.pairs.data[:: 1 + self.cost.pairs.nnz // tuning.COST_SAMPLE])
        n, m = self.shape
        rows = (np.arange(tuning.COST_SAMPLE) * 7919 % n).astype(np.int32)
        columns = (np.arange(tuning.COST_SAMPLE) * 104729 % m).astype(np.int32)
        costs = np.abs(self.oracle.costs(rows, columns))
        return costs[costs < np.inf]


@lru_cache(maxsize=4)
def _ends_of_all_pairs(n: int, m: int) -> tuple[Indices, Indices]:
    return np.divmod(np.arange(n * m, dtype=np.int32), m)


def highest_plausible(costs: Floats) -> float:
    """A cost that dwarfs the cheap ones most likely bars its pair, and a ceiling to suit it would waste all digits."""
    sizes = np.abs(costs[(costs != 0) & (costs < np.inf)])
    if not len(sizes):
        return 0.0
    sizes.partition(len(sizes) // 8)
    return np.maximum.reduce(sizes, where=sizes < tuning.BARRING * sizes[len(sizes) // 8], initial=0.0)
