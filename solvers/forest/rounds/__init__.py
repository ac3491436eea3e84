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


def run_rounds(stage: Stage, start: Start, enough: float) -> Iterator[Callable[[], Answer]]:
    """Yields a way to get the answer after each round. The last is optimal, unless time has run out.

    Up to the share `enough` of the columns may keep a violated pair.
    """
    candidates = first_candidates(stage, start)
    strategy = choose_strategy(stage, start, candidates)
    simplex = Simplex(stage, start, candidates, strategy.pace)
    del start  # its memory is better spent on what follows
    aim = strategy.first_aim
    try:
        if strategy.begins_smooth:
            simplex.optimise_a_stand_in(candidates)
        for number in itertools.count(1):
            simplex.optimise(candidates, aim)
            search = searched(stage, simplex, aim, strategy.listed)
            LOG.info(
                "round %d on %d × %d nodes: %d columns have a violated pair",
                number,
                *stage.shape,
                len(search.violations),
            )
            if len(search.violations) > enough * stage.shape[1]:
                aim = strategy.next_aim(aim, number, search.violations)
            elif simplex.loosen(search.f, search.g):
                aim = strategy.fresh_aim
            else:
                answer = simplex.final_answer(search)
                break
            yield simplex.answer
            candidates = next_candidates(stage, candidates, search, strategy.listed, number)
    except OutOfTime:
        answer = simplex.final_answer(None)
    yield lambda: answer
