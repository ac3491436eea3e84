"""Ask the oracle which pairs are violated, and which to take as candidates."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from solvers.forest import tuning
from solvers.forest.pivoting.candidates import Candidates, listed, no_candidates, renewed, tight_potentials
from solvers.forest.pivoting.pricing import keep_real_violations
from solvers.forest.reductions.ground import GroundedStage
from solvers.forest.rounds.simplex import Simplex
from solvers.forest.rounds.strategy import Aim
from solvers.forest.stage import Stage
from solvers.forest.starts.start import Quality, Start
from solvers.kernels.edges import Edges
from solvers.oracles.oracle import Found


class Search(NamedTuple):
    f: Floats
    g: Floats
    found: Found | None  # None if there was no need to ask
    per_row: int  # the pairs that each row has listed
    violated: int  # the columns that have a violation beyond rounding


def first_candidates(stage: Stage, start: Start) -> Candidates:
    n = stage.shape[0]
    edges, f, g = start.answer
    if start.candidates and not isinstance(stage, GroundedStage):
        return start.candidates
    if stage.every_pair:
        return listed(stage.every_pair, n)
    if start.quality is Quality.LIKELY_OPTIMAL:
        return no_candidates(n)
    count = tuning.CANDIDATES if stage.reverse_oracle else tuning.FIRST_CANDIDATES
    best = stage.search(f, g, count, np.inf).by_row
    # A coarse start's f has steps from group to group, which would lead all columns to the same few rows.
    more = stage.more_pairs(tight_potentials(best, f, g), g, count)
    return renewed(no_candidates(n), best, [edges, *more], f, g)


def searched(stage: Stage, simplex: Simplex, aim: Aim) -> Search:
    f, g = simplex.potentials()
    if stage.every_pair and not (aim.tolerance or simplex.tolerance):
        return Search(f, g, None, 0, 0)
    stage.run.check_time()
    count, reach = (1, 0.0) if aim.expects_optimum else (tuning.CANDIDATES, np.inf)
    found = stage.search(f, g, count, reach)
    violations = found.violation.copy()
    violations = violations[: keep_real_violations(violations, found.by_column.rows, f, g)]
    if len(violations):
        simplex.allow_for_rounding(f, g)
        violations = violations[violations > 2 * simplex.tolerance]
    return Search(f, g, found, count, len(violations))


def next_candidates(stage: Stage, old: Candidates, search: Search, seed: int) -> Candidates:
    f, g, found = search.f, search.g, search.found
    if stage.every_pair or found is None:
        return old
    more = [found.by_column, *_random_pairs(stage, found, f, g, seed)]
    return renewed(old, found.by_row, more + stage.more_pairs(f, g, search.per_row), f, g)


def _random_pairs(stage: Stage, found: Found, f: Floats, g: Floats, seed: int) -> list[Edges]:
    """If rows are alike, as with duplicate points, the columns' worst violations all fall in the same few."""
    violated = np.flatnonzero(found.violation)
    if len(violated) <= tuning.CROWD * np.count_nonzero(np.bincount(found.by_column.rows[violated])):
        return []
    count = tuning.RANDOM_PAIRS * max(stage.shape)
    random = np.random.default_rng(seed)
    rows = random.integers(len(f), size=count, dtype=np.int32)
    columns = random.choice(violated, count).astype(np.int32)
    pairs = Edges(rows, columns, stage.oracle.costs(rows, columns), np.zeros(count))
    return [pairs.select(np.flatnonzero(pairs.costs < f[rows] + g[columns]))]
