"""The state that lasts from round to round: the basis, and the penalties that it is settled under."""

import numpy as np

from problems.arrays import Floats
from solvers.adapter import LOG
from solvers.forest import tuning
from solvers.forest.basis import trees
from solvers.forest.basis.planting import planted
from solvers.forest.pivoting.candidates import Candidates, no_candidates
from solvers.forest.pivoting.improve import improve
from solvers.forest.pivoting.pricing import blank_agenda
from solvers.forest.rounds.progress import Progress, tolerance_for
from solvers.forest.rounds.strategy import Strategy
from solvers.forest.settling.balance import PIECE
from solvers.forest.settling.ceilings import first_ceilings, raised, smoothed
from solvers.forest.settling.centring import Centring
from solvers.forest.settling.curved import curved_balance
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.start import Start


class Simplex:
    def __init__(self, stage: Stage, start: Start, candidates: Candidates, strategy: Strategy) -> None:
        self.stage = stage
        self.pace = strategy.pace
        mass = np.concatenate([[0.0], stage.sides[0].mass, stage.sides[1].mass])
        sides = trees.Sides(*stage.penalties, mass, 0 if stage.is_quadratic else curved_balance())
        self.sides = first_ceilings(stage, sides, start.answer, candidates.costs)
        self.forest = planted(start.answer)
        self.piece = np.empty(sum(stage.shape), PIECE)
        self.agenda = blank_agenda(stage.shape[0], strategy.block)
        self.centring = Centring(stage)
        self.progress = Progress(stage)
        self.tolerance = 0.0  # under which a violation is put down to rounding, once there has been one

    def potentials(self) -> tuple[Floats, Floats]:
        return trees.potentials(self.forest)

    def answer(self) -> Answer:
        return Answer(trees.edges_of(self.forest), *self.potentials())

    def settled_answer(self) -> Answer:
        """With the flows that the masses determine, and no jitter. Settling only cuts trees, so few calls do it."""
        self._settle_under(self.sides._replace(jitter=0.0))
        self.agenda.tally["watched"] = 0
        state = self.forest, self.sides, self.piece, no_candidates(self.forest.n), self.agenda
        for _ in range(tuning.SETTLING_CALLS):
            if improve(*state, self.pace, 0.0, tuning.MOST_WORK)[0] or self.stage.settings.expired():
                break
        return self.answer()

    def optimise(self, candidates: Candidates, tolerance: float) -> None:
        """Pivot and settle until no candidate is violated, or nothing more is gained. Raises Stalled or OutOfTime."""
        size = max(len(candidates.costs) + len(self.piece), tuning.LEAST_SIZE)
        budget = first_budget = tuning.WORK_BETWEEN_CHECKS * size
        while not self._improve(candidates, max(tolerance, self.tolerance), budget):
            self.progress.watch(self.answer())
            self.allow_for_rounding(*self.potentials())
            if self.progress.has_stalled:
                self._settle_under(self.sides)
                self._improve(no_candidates(self.forest.n), 0.0, tuning.MOST_WORK)
                break
            if not self.progress.stalls:
                budget *= tuning.WORK_GROWTH
            elif not self.stage.is_linear:  # then it is most likely going round
                budget = first_budget + 1
        if budget > first_budget:  # the potentials on the way may have been far larger, and the tolerance too
            self.allow_for_rounding(*self.potentials())

    def optimise_a_stand_in(self, candidates: Candidates) -> None:
        own = self.sides
        self.sides = smoothed(self.stage, self.sides, candidates, *self.potentials())
        try:
            self.optimise(candidates, 0.0)
        finally:
            self._settle_under(own)
            self.progress.restart()

    def allow_for_rounding(self, f: Floats, g: Floats) -> None:
        self.tolerance = tolerance_for(self.stage, f, g)

    def loosen(self, f: Floats, g: Floats) -> bool:
        """Raise a working ceiling that holds mass back, or centre blurred potentials. False if neither is due."""
        if sides := raised(self.stage, self.sides, self.forest, f, g):
            self._settle_under(sides)
        elif self.centring.is_due(f, g) and (moved := self.centring.applied(self.forest, self.sides, self.piece)):
            self.forest, self.sides = moved
        else:
            return False
        self.tolerance = 0.0
        self.progress.restart()
        return True

    def _improve(self, candidates: Candidates, tolerance: float, budget: int) -> bool:
        """Whether it is done within the budget. The kernel is called in turns, so that it can be stopped."""
        state = self.forest, self.sides, self.piece, candidates, self.agenda
        self.agenda.tally["watched"] = 0  # they may be no candidates any more
        if self.progress.distrusts_trades:
            self.pace = self.pace._replace(trade=0.0)
        while budget > 0:
            allowed = min(budget, tuning.MOST_WORK, self.progress.work_left + 1)
            is_done, work, pivots = improve(*state, self.pace, tolerance, allowed)
            self.stage.run.pivots += pivots
            self.progress.spend(work)
            if is_done:
                return True
            self.stage.run.check_time()
            if work >= tuning.MOST_WORK:
                LOG.info("%d × %d nodes: pivoting", *self.stage.shape)
            budget -= work
        return False

    def _settle_under(self, sides: trees.Sides) -> None:
        """From the next pivots on."""
        self.sides = sides
        self.forest.trees["unsettled"] = 1
