"""Many small linear problems of one shape, in one compiled loop from the arrays to the verdict. It releases the GIL.

The loop calls the methods for a small matrix, and the judge's shortcut. It leaves unsolved whatever those cannot
solve or vouch for, and the caller hands that to `solve`.
"""

import threading
from functools import cache
from typing import NamedTuple

import numpy as np

from problems import Problem, Solution
from problems.admission import admitted_masses, fit_total, is_plain_cost
from problems.arrays import Floats, Ints
from problems.costs import StoredCost
from problems.jit import address_of, call_at, inlined, kernel, read_only, unsigned, wide
from problems.judge.compiled import ERROR, UPPER, Case, certificate_of, judge
from problems.regularizers import Kind
from problems.rounding import SHARP, harmless
from solvers.forest.finish import as_plan
from solvers.kernels.edges import Edges, Indices
from solvers.kernels.lanes import LANES
from solvers.small import paths, simplex
from solvers.small.workspace import EDGES, PIVOTS, Workspace

NO_GAMMAS = 0.0, 0.0
MASSES, LIVE_MASSES, POTENTIALS, JUDGES = 0, 2, 4, 6  # the first of two rows of `Scratch.reals` each
FIRST = np.zeros((1, 3), np.int64)
_LAST = threading.local()  # fresh work arrays would take as long as a small solve does


class Stack(NamedTuple):
    """Problem k has the row masses, the column masses and the matrix that `picks[k]` numbers."""

    a: Floats
    b: Floats
    costs: Floats
    picks: Ints
    ships_all: tuple[bool, bool]  # the other kind of side is a capacity
    scales_a: bool  # if the totals differ by rounding, as it is the less precise
    harmless_share: float = harmless(1e-6)  # of an objective, that rounding may be worth


class Optima(NamedTuple):
    """A row for each problem. Plans and potentials that are not wanted have no columns."""

    values: Floats  # NaN for a problem that is still unsolved
    rows: Indices
    columns: Indices
    flows: Floats  # the spare entries have none
    f: Floats
    g: Floats

    @classmethod
    def blank(cls, count: int, entries: int, shape: tuple[int, int]) -> "Optima":
        rows, columns = np.zeros((count, entries), np.int32), np.zeros((count, entries), np.int32)
        potentials = np.empty((count, shape[0])), np.empty((count, shape[1]))
        return cls(np.full(count, np.nan), rows, columns, np.zeros((count, entries)), *potentials)


class Kernels(NamedTuple):
    """Their addresses, so that the loop is compiled without them, and they only when they are needed."""

    solve: int
    judge: int
    most_nodes: int  # that have mass


class Method(NamedTuple):
    name: str  # in an answer's route
    kernels: Kernels


class Scratch(NamedTuple):
    matrix: Floats  # of the nodes with mass, with the exact side as its rows
    reals: Floats  # for each side: its masses, those of its nodes with mass, and its potentials; then the judge's
    nodes: Indices  # of each side, those with mass
    verdict: Floats


def method_for(a: Floats, b: Floats, kinds: tuple[Kind, Kind]) -> Method | None:
    """For problems with these masses, one to a row. None if they are no work for a stack."""
    (rows, columns), n, m = kinds, a.shape[1], b.shape[1]
    if rows.has_gamma or columns.has_gamma or not (rows.ships_all or columns.ships_all):
        return None
    is_balanced = rows is columns
    is_matching = (n == m or not is_balanced) and a[0, 0] == a[0, -1] == b[0, 0] and _are_equal(a, b)
    if n * m <= (paths.MOST_PAIRS_TO_MATCH if is_matching else 0 if is_balanced else paths.MOST_PAIRS):
        return _by_paths()
    nodes = n + m if n + m <= simplex.MOST_NODES else np.count_nonzero(a) / len(a) + np.count_nonzero(b) / len(b)
    return _by_simplex() if is_balanced and nodes <= simplex.MOST_NODES else None


def solved_alone(problem: Problem, level: float) -> Solution | None:
    """As a stack of one, which spares a small problem most of the fixed cost of `forest` and of the judge."""
    cost, (n, m), (rows, columns) = problem.cost, problem.shape, problem.regularizers
    a, b = problem.a[None], problem.b[None]
    if not (isinstance(cost, StoredCost) and (method := method_for(a, b, (rows, columns)))):
        return None
    if np.count_nonzero(a) + np.count_nonzero(b) < n + m:  # a stack leaves those without finite potentials
        return None
    optima = Optima.blank(1, n + m - 1, (n, m))
    stack = Stack(a, b, cost.matrix[None], FIRST, (rows.ships_all, columns.ships_all), False, harmless(level))
    work, scratch = solve_stack(stack, method, optima)
    if not (optima.values[0] < np.inf and scratch.verdict[ERROR] <= level):
        return None
    flows = optima.flows[0]
    plan = as_plan(Edges(optima.rows[0], optima.columns[0], flows, flows), (n, m), keeps_empty=False)
    if len(plan.data) > n:
        plan.sort_indices()
    pivots = int(work.tally[PIVOTS])
    return Solution(
        *(plan, optima.f[0], optima.g[0]),
        certificate=certificate_of(problem, scratch.verdict, len(plan.data)),
        iterations=pivots,
        metrics={"route": method.name, "rounds": 0, "passes": 0, "pivots": pivots, "work": 0},
        _labels=problem._labels,
        _maximize=problem.maximize,
    )


def solve_stack(stack: Stack, method: Method, optima: Optima) -> tuple[Workspace, Scratch]:
    """Returns its work arrays, which hold the last problem's pivots and verdict until this thread solves again."""
    _, n, m = stack.costs.shape
    kind = n, m, stack.ships_all[0], method.name
    if getattr(_LAST, "kind", None) != kind:
        words = simplex.words_for(min(n + m, simplex.MOST_NODES))
        work = Workspace.of(n, m, words) if stack.ships_all[0] else Workspace.of(m, n, words)
        matrix = np.empty(min((n + LANES) * (m + LANES), (method.kernels.most_nodes + LANES) ** 2))
        scratch = Scratch(matrix, np.empty((8, max(n, m))), np.empty((2, max(n, m)), np.int32), np.empty(4))
        _LAST.kind, _LAST.arrays = kind, (work, scratch)
    work, scratch = _LAST.arrays
    _solve_all(stack, method.kernels, work, scratch, optima)
    return work, scratch


def _are_equal(a: Floats, b: Floats) -> bool:
    return not (np.count_nonzero(a != a[0, 0]) or np.count_nonzero(b != a[0, 0]))


@cache
def _by_paths() -> Method:
    return Method(
        "shortest paths", Kernels(_address_of(paths.solve), _address_of_judge(), paths.MOST_PAIRS_TO_MATCH + 1)
    )


@cache
def _by_simplex() -> Method:
    return Method("small simplex", Kernels(_address_of(simplex.solve), _address_of_judge(), simplex.MOST_NODES))


def _address_of(solve: object) -> int:
    masses = read_only(np.ones(1))
    return address_of(solve, masses[None], masses, masses, Workspace.of(1, 1))


def _address_of_judge() -> int:
    work, masses = Workspace.of(1, 1), read_only(np.ones(1))
    case = Case(
        masses[None], masses, masses, (True, True), NO_GAMMAS, *work.edges.ends, work.edges.flows, work.f, work.g
    )
    return address_of(judge, case, 0.0, work.reals, work.f)


@kernel
def _solve_all(stack: Stack, kernels: Kernels, work: Workspace, scratch: Scratch, optima: Optima) -> None:
    _, n, m = stack.costs.shape
    a, b = scratch.reals[MASSES][:n], scratch.reals[MASSES + 1][:m]
    f, g = scratch.reals[POTENTIALS][:n], scratch.reals[POTENTIALS + 1][:m]
    checked = -1
    for k in range(len(stack.picks)):
        pick = stack.picks[k, 2]
        if pick != checked and not is_plain_cost(stack.costs[pick].reshape(n * m)):
            continue
        checked = pick
        if not _admits(stack, k, a, b):
            continue
        plan = _solved(stack.costs[pick], a, b, not stack.ships_all[0], kernels, work, scratch)
        case = Case(stack.costs[pick], a, b, stack.ships_all, NO_GAMMAS, plan.rows, plan.columns, plan.flows, f, g)
        call_at(kernels.judge, (case, stack.harmless_share, scratch.reals[JUDGES:], scratch.verdict))
        if scratch.verdict[ERROR] <= SHARP and (len(plan.flows) <= optima.flows.shape[1] or not optima.flows.size):
            optima.values[k] = scratch.verdict[UPPER]
            _keep(case, k, optima)


@inlined
def _admits(stack: Stack, k: int, a: Floats, b: Floats) -> bool:
    sent, a_is_whole = admitted_masses(stack.a[stack.picks[k, 0]], a)
    received, b_is_whole = admitted_masses(stack.b[stack.picks[k, 1]], b)
    if stack.ships_all[0] and stack.ships_all[1] and not (a_is_whole and b_is_whole):
        scales_a = b_is_whole or (stack.scales_a and not a_is_whole)
        masses, total, wanted = (a, sent, received) if scales_a else (b, received, sent)
        fit_total(masses, total, wanted)
    return sent > 0 and received > 0


@inlined
def _solved(
    matrix: Floats, a: Floats, b: Floats, is_turned: bool, kernels: Kernels, work: Workspace, scratch: Scratch
) -> Edges:
    """The plan, which is empty if the method has failed. The potentials are left in `scratch`."""
    first, second = (1, 0) if is_turned else (0, 1)
    counts = _list_nodes(a, wide(0), scratch), _list_nodes(b, wide(1), scratch)
    n, m = counts[first], counts[second]
    count = 0
    if n + m <= kernels.most_nodes:
        sent, received = scratch.reals[LIVE_MASSES + first][:n], scratch.reals[LIVE_MASSES + second][:m]
        width = -(-m // LANES) * LANES
        _gather(matrix, is_turned, counts, width, scratch)
        call_at(kernels.solve, (scratch.matrix[: n * width].reshape(n, width), sent, received, work))
        count = _drop_empty(work.edges, work.tally[EDGES])
    edges = work.edges
    plan = Edges(edges.rows[:count], edges.columns[:count], edges.costs[:count], edges.flows[:count])
    _renumber(plan.rows, work.f, n, first, scratch)
    _renumber(plan.columns, work.g, m, second, scratch)
    return Edges(plan.columns, plan.rows, plan.costs, plan.flows) if is_turned else plan


@inlined
def _list_nodes(masses: Floats, side: int, scratch: Scratch) -> int:
    count = 0
    for node in range(len(masses)):
        scratch.nodes[side, unsigned(count)] = node
        scratch.reals[LIVE_MASSES + side, unsigned(count)] = masses[node]
        scratch.reals[POTENTIALS + side, node] = -np.inf
        count += masses[node] > 0
    return count


@inlined
def _gather(matrix: Floats, is_turned: bool, counts: tuple[int, int], width: int, scratch: Scratch) -> None:
    """Into rows of this width, which are filled up with ∞."""
    (n, m), nodes, target = counts, scratch.nodes, scratch.matrix
    down, across = (1, width) if is_turned else (width, 1)
    for row in range(m if is_turned else n):
        for place in range((row + 1) * width - LANES, (row + 1) * width):
            target[unsigned(place)] = np.inf
    for i in range(n):
        source = matrix[unsigned(nodes[0, i])]
        for j in range(m):
            target[unsigned(i * down + j * across)] = source[unsigned(nodes[1, j])]


@inlined
def _drop_empty(edges: Edges, listed: int) -> int:
    count = 0
    for e in range(listed):
        edges.rows[count], edges.columns[count] = edges.rows[e], edges.columns[e]
        edges.costs[count], edges.flows[count] = edges.costs[e], edges.flows[e]
        count += edges.flows[e] > 0
    return count


@inlined
def _renumber(ends: Indices, potentials: Floats, count: int, side: int, scratch: Scratch) -> None:
    for e in range(len(ends)):
        ends[e] = scratch.nodes[side, unsigned(ends[e])]
    for place in range(count):
        scratch.reals[POTENTIALS + side, unsigned(scratch.nodes[side, place])] = potentials[place]


@inlined
def _keep(case: Case, k: int, optima: Optima) -> None:
    for e in range(min(len(case.flows), optima.flows.shape[1])):
        optima.rows[k, e], optima.columns[k, e], optima.flows[k, e] = case.rows[e], case.columns[e], case.flows[e]
    for i in range(optima.f.shape[1]):
        optima.f[k, i] = case.f[i]
    for j in range(optima.g.shape[1]):
        optima.g[k, j] = case.g[j]
