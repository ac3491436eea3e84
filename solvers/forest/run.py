"""The outer loop on one stage: ask the oracle for candidates, solve exactly among them, and repeat."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from problems import Solution
from problems.arrays import Floats
from problems.costs import LineCost
from solvers.adapter import LOG
from solvers.forest import trees
from solvers.forest.answer import Remainder
from solvers.forest.balance import PIECE
from solvers.forest.candidates import every_pair, no_candidates, renewed, spread_out
from solvers.forest.ceilings import capped, centred, first_ceilings, raised, smoothed
from solvers.forest.centring import Centring
from solvers.forest.curved import curved_balance
from solvers.forest.improve import Pace, improve
from solvers.forest.negligible import lowered
from solvers.forest.pricing import RELATIVE_TOLERANCE, blank_agenda, keep_real_violations
from solvers.forest.progress import Progress
from solvers.forest.stage import Stage
from solvers.forest.start import Fit, Start, greedy, plant
from solvers.kernels.edges import Edges, joined
from solvers.kernels.penalties import penalty_of
from solvers.oracles.oracle import Found, OutOfTime

CANDIDATES, LINE_CANDIDATES = (16, 10), (6, 3)  # for each node, in the first round and in later ones
# Pivots keep marginals, so only settling moves a surplus. Once they are about right, it has little to do.
EAGER, PATIENT = Pace(1, 1 / 128, 0.0), Pace(1, 1.0, 1 / 4096)
MENDING = Pace(1, 1 / 32, 0.0)  # from an earlier answer, whose marginals are a little off
LOCAL = Pace(3, 1 / 16, 1 / 4096)  # near nodes have short cycles, so it pays to stay with them
SCATTERED = Pace(3, 1 / 32, 0.0)  # where a start has many trees, the marginals have far to go
SMALL_TREE = 600  # nodes, on average
STIFF = 30  # the penalty for moving nothing over the cost by cheap pairs, from which a greedy start pays
HOPEFUL_ROUNDS = 4  # that may list only the violated pairs, where the first candidates are likely to do
TINY = 600  # pairs, up to which all are candidates
MOST_WORK = 1 << 25  # between two chances for Ctrl-C and the time limit
WORK_A_CANDIDATE = 2000  # between two looks at whether the objective still falls


class Ending(NamedTuple):
    f: Floats
    g: Floats
    remainder: Remainder | None


def _ending(f: Floats, g: Floats, last_search: Found) -> Ending:
    return Ending(f, g, Remainder(last_search.violation, last_search.by_column.rows))


def _rounding_in(potentials: Floats) -> float:
    """On a grid, many pairs are tight up to this, and pivots on them could go round for long. Rounds check the rest."""
    sizes = np.abs(potentials[:: 1 + len(potentials) // 1000])
    return RELATIVE_TOLERANCE * float(np.median(np.nan_to_num(sizes, posinf=0.0)))


class Run:
    def __init__(self, stage: Stage) -> None:
        self.stage, self.settings, (n, m) = stage, stage.settings, stage.shape
        rows, columns = stage.sides
        mass = np.concatenate([[0.0], rows.mass, columns.mass])
        first, second = penalty_of(rows), penalty_of(columns)
        self.sides = trees.Sides(first, second, mass, 0 if first.linear and second.linear else curved_balance())
        self.forest, self.piece, self.agenda = trees.empty_forest(n, m), np.empty(n + m, PIECE), blank_agenda(n)
        self.candidates, self.rough, self.tolerance = no_candidates(n), np.inf, 0.0
        self.rounds, self.confirming, self.complete = 0, False, False
        self.ending: Ending | None = None
        self.pace = EAGER
        self.centring = Centring(stage)
        self.first_count, self.count = LINE_CANDIDATES if isinstance(stage.cost, LineCost) else CANDIDATES

    def __str__(self) -> str:
        n, m = self.stage.shape
        return f"round {self.rounds + 1} on {n:,} × {m:,} nodes"

    def begin(self, start: Start | None) -> None:
        stage = self.stage
        start = start and centred(stage, start)
        self._list_first_candidates(start)
        if not start and (self.sides.curved or not self.complete) and self._is_stiff():
            start = greedy(stage, self.candidates)
        unbalanced = not start or start.fit is Fit.NOTHING
        if start and not unbalanced:
            self.pace = PATIENT if not stage.places else SCATTERED if self._is_scattered(start) else LOCAL
        elif start:
            self.pace = MENDING
        sides = first_ceilings(stage, self.sides, start, self.candidates)
        rough, thorough = 0.0, True
        if start:
            plant(self.forest, start)
            if stage.places and start.fit is Fit.MARGINALS and not self.complete:
                rough, thorough = _rounding_in(start.f), self.confirming or self.pace is SCATTERED
        del start  # its memory is better spent on what follows
        if unbalanced and not self.complete and (stand_in := smoothed(stage, sides, self.candidates)):
            self.sides = stand_in
            try:
                self.optimise(0.0)
            finally:
                self.forest.trees["unsettled"], self.sides = 1, sides
        self.sides = sides
        self.optimise(rough, thorough)

    def _list_first_candidates(self, start: Start | None) -> None:
        """The empty plan's potentials say little about the optimum's, so a cold start takes the cheapest pairs."""
        stage, (n, m) = self.stage, self.stage.shape
        if n * m <= TINY and not stage.picks:
            self.candidates, self.complete = every_pair(stage.cost.dense()), True
        elif start and start.fit is Fit.EVERYTHING:
            self.confirming = True
        else:
            f, g = (start.f, start.g) if start else (np.zeros(n), np.zeros(m))
            found = stage.oracle.search(f, g, self.first_count, np.inf)
            extra = self._by_column(start.edges if start else found.by_column, f, g, self.first_count)
            self.candidates = renewed(self.candidates, found.by_row, extra, f, g)
            # The optimum is hardly outside so many pairs, or far from an earlier answer.
            plenty, earlier = 8 * len(self.candidates.costs) >= n * m, bool(start and start.fit is Fit.NOTHING)
            self.confirming = plenty or earlier or self._is_hopeful()

    def _is_hopeful(self) -> bool:
        """In a matrix with no geometry, the cheapest pairs are nearly all that is needed, and confirming is cheap."""
        stage = self.stage
        return stage.cost.form == "stored" and not (stage.places or stage.on_a_line) and self.rounds < HOPEFUL_ROUNDS

    def _by_column(self, extra: Edges, f: Floats, g: Floats, count: int) -> Edges:
        """Where mass spreads out, a row has more partners than candidates. So columns list theirs too, if they can."""
        if not (oracle := self.stage.reverse_oracle):
            return extra
        found = oracle.search(g, f, count, np.inf).by_row
        return joined(extra, found._replace(rows=found.columns, columns=found.rows))

    def _is_scattered(self, start: Start) -> bool:
        """Whether it has many trees. A node with no mass is often one by itself, and does not count."""
        nodes = int(np.count_nonzero(self.sides.mass))
        return start.fit is Fit.MARGINALS and (nodes - 1 - len(start.edges.rows)) * SMALL_TREE > nodes

    def _is_stiff(self) -> bool:
        """Whether leaving mass unmoved costs far more than the cheap pairs do, so that nearly all of it will move."""
        costs, (rows, columns) = self.candidates.costs, self.stage.sides
        if max(rows.floor, columns.floor) >= 0:  # then cheap pairs draw mass, whatever the masses are
            return False
        moving = np.add.reduce(np.abs(costs)) * max(rows.total, columns.total)
        return min(rows.scale, columns.scale) * len(costs) > moving * (STIFF if rows.smooth and columns.smooth else 1)

    def next_round(self, enough: float = 0.0) -> bool:
        """False once no more than the share `enough` of the columns is violated."""
        f, g = trees.potentials(self.forest)
        if self.complete and not self.tolerance and self._is_done(f, g):
            self.ending = Ending(f, g, None)
            return False
        if self.settings.expired():
            raise OutOfTime
        found = self.stage.oracle.search(f, g, *((1, 0.0) if self.confirming else (self.count, np.inf)))
        violations = self._beyond_rounding(found, f, g)
        if len(violations):
            if not self._is_possible(f, g):
                raise OutOfTime
            violations = violations[violations > 2 * self.tolerance]
        self.rounds += 1
        LOG.info("%s: %d columns have a violated pair", self, len(violations))
        if ending := (_ending(f, g, found) if len(violations) <= enough * len(g) else self._shortcut(found, f, g)):
            if not (self._raise_ceilings(f, g) or self._recentre(f, g)):
                self.ending = ending
                return False
            self.rough, self.tolerance = np.inf, 0.0
            self.progress.restart()
        extra = self._by_column(spread_out(found, f, g, self.stage.oracle, self.rounds), f, g, self.count)
        self.candidates, self.complete = renewed(self.candidates, found.by_row, extra, f, g), False
        # While many columns are violated the candidates will change much, so solving exactly among them is a waste.
        # After a coarse start it takes more, as most violations are among the candidates already.
        if many := len(violations) > len(g) / (4 if self.pace is LOCAL and self.rounds == 1 else 50):
            violations.partition(len(violations) // 2)
            self.rough = min(self.rough / 2, violations[len(violations) // 2]) / 2
        self.confirming = not many and self._is_hopeful()
        self.optimise(self.rough if many else 0.0)
        return True

    @cached_property
    def progress(self) -> Progress:
        return Progress(self.stage)

    def _is_possible(self, f: Floats, g: Floats) -> bool:
        possible, self.tolerance = self.progress.is_possible(self.forest, f, g), self.progress.tolerance
        return possible

    def _is_done(self, f: Floats, g: Floats) -> bool:
        """With every pair a candidate, the oracle could find only rounding. That matters if potentials are large."""
        largest = self.stage.allowed_violation / (8 * RELATIVE_TOLERANCE)
        large = np.count_nonzero(np.abs(f) > largest) + np.count_nonzero(np.abs(g) > largest)
        return not (large or raised(self.stage, self.sides, self.forest, f, g) or self.centring.is_due(f, g))

    def _raise_ceilings(self, f: Floats, g: Floats) -> bool:
        if sides := raised(self.stage, self.sides, self.forest, f, g):
            self.sides, self.forest.trees["unsettled"] = sides, 1
        return bool(sides)

    def _recentre(self, f: Floats, g: Floats) -> bool:
        if moved := self.centring.is_due(f, g) and self.centring.applied(self.forest, self.sides, self.piece):
            self.forest, self.sides = moved
        return bool(moved)

    def _beyond_rounding(self, found: Found, f: Floats, g: Floats) -> Floats:
        violations = found.violation.copy()
        return violations[: keep_real_violations(violations, found.by_column.rows, f, g, 2 * self.tolerance)]

    def _shortcut(self, found: Found, f: Floats, g: Floats) -> Ending | None:
        if not self.sides.curved or not (potentials := lowered(self.stage, f, g, found)):
            return None
        found = self.stage.oracle.search(*potentials, 1)
        return None if len(self._beyond_rounding(found, *potentials)) else _ending(*potentials, found)

    def optimise(self, rough: float, thorough: bool = True) -> None:
        between_looks = WORK_A_CANDIDATE * (len(self.candidates.costs) + len(self.piece))
        budget, spent = min(MOST_WORK, between_looks), 0
        while not improve(
            self.forest,
            self.sides,
            self.piece,
            self.candidates,
            self.agenda,
            Pace(*self.pace[:3], thorough),
            max(rough, self.tolerance),
            budget,
        ):
            LOG.info("%s: pivoting", self)
            look, spent = divmod(spent + budget, between_looks)
            if self.settings.expired() or (look and not self._is_possible(*trees.potentials(self.forest))):
                raise OutOfTime

    def release(self) -> None:
        """Give up the memory, once the answer has been read."""
        vars(self).clear()

    def solution(self, final: bool = True) -> Solution:
        """With `final`, what was added to break ties is taken off, and the run cannot go on."""
        if not self.sides.jitter and not self.ending:  # it never began
            self.sides = capped(self.stage, self.sides, 1.0 if min(self.stage.shape) else np.inf)
        if dejittering := final and self.sides.jitter > 0:
            self.sides, self.forest.trees["unsettled"] = self.sides._replace(jitter=0.0), 1
        if dejittering or not self.ending:
            state = self.forest, self.sides, self.piece, no_candidates(self.forest.n), blank_agenda(self.forest.n)
            while not (improve(*state, self.pace, 0.0, MOST_WORK) or self.settings.expired()):  # it only settles
                pass
        return Solution(
            trees.plan_of(self.forest), *(self.ending[:2] if self.ending else trees.potentials(self.forest))
        )
