"""The rounds: optimise over a short list of candidates, search all pairs for violated ones, and repeat."""

from solvers.adapter import LOG
from solvers.forest.rounds.ending import Margin, margin_for
from solvers.forest.rounds.search import first_candidates, next_candidates, searched
from solvers.forest.rounds.simplex import Simplex
from solvers.forest.rounds.strategy import choose_strategy
from solvers.forest.rounds.windows import improved_in_windows
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.start import Start
from solvers.oracles.oracle import OutOfTime


class Rounds:
    def __init__(self, stage: Stage, start: Start) -> None:
        self.stage = stage
        self.strategy = choose_strategy(stage, start)
        self.candidates = first_candidates(stage, start)
        start = improved_in_windows(stage, start, self.candidates, self.strategy)
        self.simplex = Simplex(stage, start, self.candidates, self.strategy)
        self.aim = self.strategy.first_aim
        self.number = 0
        self.final: Answer | None = None

    def run_one(self) -> bool:
        """False if it was the last: the answer is optimal, or time has run out, or more would not help."""
        stage, simplex = self.stage, self.simplex
        self.number += 1
        try:
            if self.number == 1 and self.strategy.begins_smooth:
                simplex.optimise_a_stand_in(self.candidates)
            simplex.optimise(self.candidates, self.aim.tolerance)
            search = searched(stage, simplex, self.aim)
            LOG.info(
                "round %d on %d × %d nodes: %d columns have a violated pair", self.number, *stage.shape, search.violated
            )
            if search.violated or simplex.loosen(search.f, search.g):
                self.aim = self.strategy.aim_after(self.number, search.violated / stage.shape[1])
                self.candidates = next_candidates(stage, self.candidates, search, seed=self.number)
                return True
            margin = margin_for(stage, search.f, search.g, search.found)
            search = search._replace(found=None)  # its memory is better spent on the answer
            self.final = simplex.final_answer(search, margin)
        except OutOfTime:
            self.final = simplex.final_answer(None, Margin())
        return False

    def answer(self) -> Answer:
        return self.final or self.simplex.answer()
