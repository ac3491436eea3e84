"""The state that lasts from round to round: the basis, and the penalties that it is settled under."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from problems.arrays import Floats
from solvers.adapter import LOG
from solvers.forest import tuning
from solvers.forest.basis import trees
from solvers.forest.basis.planting import planted
from solvers.forest.pivoting.candidates import Candidates, no_candidates
from solvers.forest.pivoting.improve import improve
from solvers.forest.pivoting.pricing import blank_agenda
from solvers.forest.rounds.ending import Margin, on_the_safe_side
from solvers.forest.rounds.negligible import without_loose_edges
from solvers.forest.rounds.progress import Progress
from solvers.forest.rounds.strategy import Strategy
from solvers.forest.settling.balance import PIECE
from solvers.forest.settling.ceilings import first_ceilings, raised, smoothed
from solvers.forest.settling.centring import Centring, centred
from solvers.forest.settling.curved import curved_balance
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.start import Start
from solvers.kernels.penalties import penalty_of
from solvers.oracles.oracle import OutOfTime

if TYPE_CHECKING:
    from solvers.forest.rounds.search import Search


class Simplex:
    def __init__(self, stage: Stage, start: Start, candidates: Candidates, strategy: Strategy) -> None:
        self.stage = stage
        self.pace = strategy.pace
        rows, columns = map(penalty_of, stage.sides)
        mass = np.concatenate([[0.0], stage.sides[0].mass, stage.sides[1].mass])
        sides = trees.Sides(rows, columns, mass, 0 if stage.is_quadratic else curved_balance())
        answer = centred(stage, start.answer)
        self.sides = first_ceilings(stage, sides, answer, candidates)
        self.forest = planted(answer)
        self.piece = np.empty(sum(stage.shape), PIECE)
        self.agenda = blank_agenda(stage.shape[0], strategy.block)
        self.centring = Centring(stage)
        self.tolerance = 0.0  # under which a violation is put down to rounding; never zero once it has been checked

    def potentials(self) -> tuple[Floats, Floats]:
        return trees.potentials(self.forest)

    def answer(self) -> Answer:
        return Answer(trees.edges_of(self.forest), *self.potentials())

    def optimise(self, candidates: Candidates, tolerance: float) -> None:
        """Pivot and settle until no candidate is violated, or until that has stalled. Raises OutOfTime."""
        size = max(len(candidates.costs) + len(self.piece), tuning.LEAST_SIZE)
        if self._improve(candidates, tolerance, min(tuning.WORK_BETWEEN_CHECKS * size, tuning.MOST_WORK)):
            return
        progress = self.progress
        progress.begin_watching()
        while True:
            if self.stage.settings.expired():
                raise OutOfTime
            self.check_progress(*self.potentials())
            if (budget := progress.next_budget(size)) == tuning.MOST_WORK:
                LOG.info("%d × %d nodes: pivoting", *self.stage.shape)
            if self._improve(candidates, tolerance, budget):
                break
            if progress.has_stalled:  # a search may find that all that is left is negligible
                self._settle_all(self.sides)
                break
        self.check_progress(*self.potentials())  # those on the way may have been far larger, and the tolerance too

    def optimise_a_stand_in(self, candidates: Candidates) -> None:
        own = self.sides
        self.sides = smoothed(self.stage, self.sides, candidates)
        try:
            self.optimise(candidates, 0.0)
        finally:
            self._settle_under(own)

    def check_progress(self, f: Floats, g: Floats, violation: float = 0.0) -> None:
        """The tolerance rises if only rounding has changed. Raises OutOfTime if that has long been so."""
        self.tolerance = self.progress.tolerance_after(self.forest, f, g, violation)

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

    def take_off_the_jitter(self) -> None:
        self._settle_all(self.sides._replace(jitter=0.0))

    def final_answer(self, last: "Search | None", margin: Margin) -> Answer:
        """With the potentials of the last search, if that found them optimal."""
        if self.sides.jitter or not last:
            self.take_off_the_jitter()
        answer = Answer(trees.edges_of(self.forest), last.f, last.g) if last else self.answer()
        if last and last.is_lowered:
            answer = without_loose_edges(self.stage, answer)
        return on_the_safe_side(self.stage, answer, margin)

    @cached_property
    def progress(self) -> Progress:
        return Progress(self.stage)

    def _improve(self, candidates: Candidates, tolerance: float, budget: int) -> bool:
        tolerance = max(tolerance, self.tolerance)
        state = self.forest, self.sides, self.piece, candidates, self.agenda
        return improve(*state, self.pace, tolerance, budget)

    def _settle_all(self, sides: trees.Sides) -> None:
        self._settle_under(sides)
        nothing = no_candidates(self.forest.n)
        while not (self._improve(nothing, 0.0, tuning.MOST_WORK) or self.stage.settings.expired()):
            pass

    def _settle_under(self, sides: trees.Sides) -> None:
        """From the next pivots on."""
        self.sides = sides
        self.forest.trees["unsettled"] = 1
