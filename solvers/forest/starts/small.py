"""The two methods for a small matrix, as starts. Each is optimal by itself."""

import numpy as np

from problems.jit import read_only
from solvers.forest import tuning
from solvers.forest.reductions.transposed import Transposed
from solvers.forest.stage import Answer, Stage
from solvers.forest.starts.start import GaveUp, Optimum, Quality, Start
from solvers.kernels.graphs import without_cycles
from solvers.oracles.oracle import padded
from solvers.small import paths, simplex
from solvers.small.workspace import EDGES, IS_SHARP, PIVOTS, Workspace


def paths_apply(stage: Stage) -> bool:
    (n, m), (rows, columns) = stage.shape, stage.sides
    if not (stage.is_linear and stage.cost.form == "stored" and rows.only_destroys and columns.only_destroys):
        return False
    if not (rows.ships_all or columns.ships_all):
        return False
    if n * m <= paths.MOST_PAIRS and rows.ships_all != columns.ships_all:
        return True
    if stage.places or n * m > tuning.MOST_STORED or not stage.has_equal_masses:
        return False
    if n * m <= paths.MOST_PAIRS_TO_MATCH or abs(n - m) >= tuning.SPARE * min(n, m):
        return True
    sample = stage.cost.block(slice(None, None, 1 + n // 16))
    return np.median(np.count_nonzero(sample == sample.min(axis=1, keepdims=True), axis=1)) >= tuning.MANY_TIES


def by_paths(stage: Stage, optimum: Optimum) -> Start:
    if not stage.sides[0].ships_all:
        return by_paths(Transposed(stage).stage, optimum).transposed()
    n, m = stage.shape
    rows, columns = stage.sides
    work = Workspace.of(n, m)
    paths.solve(read_only(stage.cost.dense()), read_only(rows.mass), read_only(columns.mass), work)
    answer = _answer_in(work)
    if len(answer.edges.rows) >= n + m:  # among ties, a plan may have cycles
        answer = answer._replace(edges=without_cycles(answer.edges, n, m))
    return Start(answer, Quality.OPTIMAL)


def simplex_applies(stage: Stage) -> bool:
    rows, columns = stage.sides
    return (
        rows.ships_all and columns.ships_all and sum(stage.shape) <= simplex.MOST_NODES and stage.cost.form != "sparse"
    )


def by_simplex(stage: Stage, optimum: Optimum) -> Start:
    (n, m), (rows, columns) = stage.shape, stage.sides
    costs = np.empty((n, padded(m)))
    costs[:, :m] = stage.cost.dense()
    costs[:, m:] = np.inf
    work = Workspace.of(n, m, simplex.words_for(n + m))
    simplex.solve(read_only(costs), read_only(rows.mass), read_only(columns.mass), work)
    stage.run.pivots += int(work.tally[PIVOTS])
    return Start(_answer_in(work), Quality.OPTIMAL if work.tally[IS_SHARP] else Quality.BALANCED)


def _answer_in(work: Workspace) -> Answer:
    if work.tally[EDGES] < 0:
        raise GaveUp
    return Answer(work.edges.select(slice(work.tally[EDGES])), work.f, work.g)
