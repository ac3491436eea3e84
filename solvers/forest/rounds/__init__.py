"""The rounds: optimise over a short list of candidates, search all pairs for violated ones, and repeat."""

import itertools
from collections.abc import Callable, Iterator

from solvers.adapter import LOG
from solvers.forest.rounds.search import first_candidates, next_candidates, searched
from solvers.forest.rounds.simplex import Simplex
from solvers.forest.rounds.strategy import choose_strategy
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.start import Start
from solvers.oracles.oracle import OutOfTime


def run_rounds(stage: Stage, start: Start) -> Iterator[Callable[[], Answer]]:
    """After each round, yields a way to get the answer so far. The last is optimal, unless time has run out."""
    strategy = choose_strategy(stage, start)
    candidates = first_candidates(stage, start)
    simplex = Simplex(stage, start, candidates, strategy)
    del start  # its memory is better spent on what follows
    aim = strategy.first_aim
    try:
        if strategy.begins_smooth:
            simplex.optimise_a_stand_in(candidates)
        for number in itertools.count(1):
            simplex.optimise(candidates, aim.tolerance)
            search = searched(stage, simplex, aim)
            LOG.info(
                "round %d on %d × %d nodes: %d columns have a violated pair", number, *stage.shape, search.violated
            )
            if not search.violated and not simplex.loosen(search.f, search.g):
                answer = simplex.final_answer(search)
                break
            yield simplex.answer
            aim = strategy.aim_after(number, search.violated / stage.shape[1])
            candidates = next_candidates(stage, candidates, search, seed=number)
    except OutOfTime:
        answer = simplex.final_answer(None)
    yield lambda: answer
