"""The rounds: optimise over a short list of candidates, search all pairs for violated ones, and repeat."""

import numpy as np

from solvers.adapter import LOG
from solvers.forest.rounds.progress import Stalled
from solvers.forest.rounds.search import Search, first_candidates, next_candidates, searched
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
        stage.run.route.append("rounds")

    def run_one(self) -> bool:
        """False if it was the last. The potentials are then feasible, unless time has run out."""
        try:
            if last := self._last_search():
                self.final = self._optimum(last)
        except Stalled:
            self.stage.run.route.append("rounds gave up")
            self.final = self._with_feasible_potentials(self.simplex.settled_answer())
        except OutOfTime:
            self.final = self.simplex.settled_answer()
        return self.final is None

    def answer(self) -> Answer:
        return self.final or self.simplex.answer()

    def _last_search(self) -> Search | None:
        """Run a round. None if it has shown that another is needed."""
        stage, simplex = self.stage, self.simplex
        self.number += 1
        stage.run.rounds += 1
        if self.number == 1 and self.strategy.begins_smooth:
            simplex.optimise_a_stand_in(self.candidates)
        simplex.optimise(self.candidates, self.aim.tolerance)
        search = searched(stage, simplex, self.aim)
        LOG.info("round %d on %d × %d nodes: %d columns are violated", self.number, *stage.shape, search.violated)
        if not (search.violated or simplex.loosen(search.f, search.g)):
            return search._replace(found=None)  # its memory is better spent on the answer
        simplex.progress.count_round(simplex.answer)
        self.aim = self.strategy.aim_after(self.number, search.violated / stage.shape[1])
        self.candidates = next_candidates(stage, self.candidates, search, seed=self.number)
        return None

    def _optimum(self, last: Search) -> Answer:
        answer = self.simplex.settled_answer() if self.simplex.sides.jitter else self.simplex.answer()
        return answer._replace(f=last.f, g=last.g)

    def _with_feasible_potentials(self, answer: Answer) -> Answer:
        """If the violations that are left involve next to no mass, it is still optimal."""
        f, g = (np.nan_to_num(own, nan=0.0, posinf=0.0, neginf=0.0) for own in answer.potentials)
        _, worst, violation = self.stage.search(f, g, 1)
        return Answer(answer.edges, f, np.where(violation > 0, worst.costs - f[worst.rows], g))
