"""Who is fastest on each problem. Times within their spread of each other are a tie."""

import statistics
from collections import Counter
from typing import NamedTuple

from harness.measure.results import Result
from harness.report.document import Faint, Strong, Table
from harness.report.grouping import by_level, by_solver, grouped, has_levels, has_seeds
from harness.report.labels import level_label, problem_label
from harness.units import three_digits

LEAST_SPREAD = 0.025  # of a time: two processes differ by this much, however steady each one's repeats are
FAR = 2.0  # one's quickest run over the other's slowest, from which no spread makes them a tie


class Standing(NamedTuple):
    ranking: list[tuple[float, str]]  # the median seconds of each solver that solved all its seeds, fastest first
    leaders: list[str]  # the first, and those that are not clearly slower

    @property
    def winner(self) -> str | None:
        return self.leaders[0] if len(self.leaders) == 1 else None


def spread(result: Result) -> float:
    return max(result.time_spread_s or 0.0, LEAST_SPREAD * (result.time_s or 0.0))


def standing(rivals: list[Result]) -> Standing:
    finishers = {solver: own for solver, own in by_solver(rivals).items() if all(each.solved for each in own)}
    ranking = sorted((statistics.median(each.time_s or 0.0 for each in own), name) for name, own in finishers.items())
    names = [name for _, name in ranking]
    return Standing(ranking, [name for name in names if not _clearly_slower(finishers[name], finishers[names[0]])])


def _clearly_slower(slow: list[Result], fast: list[Result]) -> bool:
    """On three seeds in four."""
    pairs = [(one, other) for one in slow for other in fast if one.key.seed == other.key.seed]
    verdicts = sorted(_is_behind(one, other) for one, other in pairs)
    return bool(verdicts) and verdicts[len(verdicts) // 4]


def _is_behind(slow: Result, fast: Result) -> bool:
    """A solver whose repeats vary widely does not tie with one that it never came near."""
    if slow.time_min_s and fast.time_max_s and slow.time_min_s > FAR * fast.time_max_s:
        return True
    return (slow.time_s or 0) - (fast.time_s or 0) > spread(slow) + spread(fast)


def headline(results: list[Result]) -> str:
    if has_levels(results):
        return " ".join(f"At level {level_label(own[0])}: {headline(own)}" for own in by_level(results).values())
    standings = [standing(rivals) for rivals in grouped(results, problem_label).values()]
    wins = Counter(each.winner for each in standings if each.winner).most_common()
    ties = [each.leaders for each in standings if len(each.leaders) > 1]
    if not (wins or ties):
        return f"No solver reached the level{_on_every_seed(results)}."
    if len(standings) == 1:
        return f"{wins[0][0]} is the fastest certified solver." if wins else f"It is a tie: {', '.join(ties[0])}."
    if not wins:
        return f"There is a tie on {len(ties)} of {len(standings)} problems, and no winner on any."
    others = "".join(f", {solver} on {count}" for solver, count in wins[1:])
    others += f"; there is a tie on {len(ties)}" * bool(ties)
    return f"{wins[0][0]} is the fastest certified solver on {wins[0][1]} of {len(standings)} problems{others}."


def winners(results: list[Result]) -> Table:
    levelled = has_levels(results)
    rows = [
        [*[level_label(own[0])] * levelled, label, *_outcome(rivals)]
        for own in by_level(results).values()
        for label, rivals in grouped(own, problem_label).items()
    ]
    caption = "The fastest certified solver" + ", by its median over the seeds" * has_seeds(results)
    header = [*["level"] * levelled, "problem", "solver", "seconds", "lead"]
    return Table(caption, header, rows, labels=2 + levelled, name="fastest")


def _outcome(rivals: list[Result]) -> list[str]:
    ranking, leaders = standing(rivals)
    if not ranking:
        return [Faint(f"none reached the level{_on_every_seed(rivals)}"), "", ""]
    (seconds, solver), *others = ranking
    if len(leaders) > 1:
        return [f"a tie: {', '.join(leaders)}", three_digits(seconds), Faint("within the spread")]
    alone = Faint(f"the only one solved{_on_every_seed(rivals)}")
    lead = f"{three_digits(others[0][0] / seconds)}× over {others[0][1]}" if others else alone
    return [Strong(solver), three_digits(seconds), lead]


def _on_every_seed(results: list[Result]) -> str:
    """For saying that a level was missed, when some seeds may have reached it."""
    return " on every seed" * has_seeds(results)
