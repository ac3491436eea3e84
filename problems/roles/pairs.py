"""A list of pairs: a source, a target and a cost on each line."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from problems.arrays import Ints, listed
from problems.hints import NO_COLUMN
from problems.roles import names
from problems.roles.account import ADVICE
from problems.roles.labels import has_look_alikes, loose_keys
from problems.roles.sheet import Cast, Labels, Sheet, Table

ENOUGH = 6  # pairs; in fewer, a pattern may be chance


def as_pairs_or_matrix(sheet: Sheet) -> list[tuple[str, Sheet]]:
    """The readings of a cost, each as "pairs" or as a matrix, a "cost"."""
    hints, count = sheet.hints, sheet.numbers.shape[0]
    if hints.columns or sheet.is_sparse:
        return [("cost" if sheet.is_sparse else "pairs", sheet)]

    def are_ids(*columns: int) -> bool:
        return hints.index is not False and all(k in sheet.labels or sheet.is_whole(k) for k in columns)

    named = names.end_columns(sheet.names)
    has_two_ends = len(sheet.labels) > 1 and len(sheet.coded(sheet.labels[0])[0]) < count and not hints.index
    if (named and are_ids(*named)) or has_two_ends:
        return [("pairs", sheet)]
    if len(sheet.names) - len(sheet.spare) != 3 or count < 4 or not are_ids(0, 1):
        return [("cost", sheet)]
    (sources, i), (targets, j) = sheet.coded(0), sheet.coded(1)
    is_regular = _is_grid(i, j) or bool(sheet.labels) or _is_sorted(sheet, 0, 1) or not sheet.is_whole(2)
    if max(len(sources), len(targets)) == count or _count_pairs(i, j) < count or not is_regular:
        return [("cost", sheet)]
    doubt = "it may list pairs, one a line; if so give it with --pairs, and if it is a matrix use --index no"
    guess = "it was read as a matrix; if it lists pairs, name its columns from, to and cost"
    as_matrix = replace(sheet, guess=guess) if hints.in_python else replace(sheet, doubt=doubt)
    return [("cost", as_matrix), ("pairs", replace(sheet, doubt=doubt))]


def cast_pairs(sheet: Sheet, given: dict[str, Table]) -> Cast:
    """`given` has the masses that come from elsewhere."""
    advice = sheet.hints.advice(*ADVICE["pairs"])
    if len(sheet.hints.columns) not in (0, 3):
        raise sheet.error("for a list of pairs, --columns takes three: the source, the target and the cost")
    source, target, *chosen = sheet.picked() or _ends(sheet, advice)
    sheet.used_columns |= {source, target}
    nodes = {"a": _nodes(sheet, source, target, given.get("a")), "b": _nodes(sheet, target, source, given.get("b"))}
    rest = [k for k in sheet.data if k not in (source, target, *chosen)]
    masses = {}
    for side, (labels, codes) in nodes.items():
        lines = np.empty(len(labels.values), int)
        lines[codes] = np.arange(len(codes))  # one for each node
        if len(rest) + len(chosen) > 1 and (k := _mass_column(sheet, rest, side, lines, codes)) is not None:
            masses[side] = (own := sheet.masses(k, (labels,)))._replace(values=own.values[lines])
            rest.remove(k)
    cost = chosen or _cost_column(sheet, rest, advice)
    sheet.spare = sheet.spare | dict.fromkeys(rest, f", as the cost is {sheet.called(*cost)}")
    (rows, i), (columns, j) = nodes.values()
    shape = len(rows.values), len(columns.values)
    costs = sparse.coo_array((sheet.block("pairs", cost)[:, 0], (i, j)), shape=shape)
    return Table(costs, sheet.origin, (rows,), columns), masses


def _ends(sheet: Sheet, advice: str) -> list[int]:
    if named := names.end_columns(sheet.names):
        return list(named)
    columns = sorted((*sheet.labels, *sheet.data))
    if len(columns) > 3 and 0 in sheet.labels and len(sheet.coded(0)[0]) == len(sheet.numbers):  # an index
        columns = columns[1:]
    if len(columns) > 3 and len(sheet.data) > 1 and not sheet.header:
        raise sheet.error(f"it has {len(columns)} columns and no header; to pick a pair's three by place, {advice}")
    if len(columns) < 3:
        raise sheet.error("a list of pairs needs a source, a target and a cost on each line; a matrix goes with --cost")
    words = [k for k in columns if k in sheet.labels]
    whole = [k for k in columns if k not in words and sheet.is_whole(k) and not names.COST.fullmatch(sheet.names[k])]
    ids = words if len(words) > 1 else sorted(words + whole)
    if len(ids) <= 2:
        return ids if len(ids) == 2 else columns[:2]

    def is_grid(ends: list[int]) -> bool:
        return set(words[:2]) <= set(ends) and _is_grid(sheet.coded(ends[0])[1], sheet.coded(ends[1])[1])

    ends = sorted((words + whole)[:2])
    is_regular = is_grid(ends) or _is_sorted(sheet, *ends)
    is_guess = not is_regular and (len(ids) > 3 or bool(sheet.labels and not words))  # a matrix has such an index
    if not is_regular and len(sheet.numbers) >= ENOUGH:  # the cost may come first, or in the middle
        is_guess |= is_grid(ids[1:3]) or is_grid(ids[:3:2]) or _is_sorted(sheet, *ids[1:3])
        ends = ids[1:3] if is_grid(ids[1:3]) else ends
    if is_guess or len(words) > 2:
        sheet.warn(f"pairs go from {sheet.called(ends[0])} to {sheet.called(ends[1])}; if not, {advice}")
    return ends


def _count_pairs(i: Ints, j: Ints) -> int:
    return len(np.unique(i.astype(np.int64) * (int(j.max()) + 1) + j))


def _is_grid(i: Ints, j: Ints) -> bool:
    n, m = int(i.max()) + 1, int(j.max()) + 1
    return min(n, m) > 1 and n * m == len(i) and np.bincount(i.astype(np.int64) * m + j).max() == 1


def _is_sorted(sheet: Sheet, first: int, second: int) -> bool:
    major, minor = np.diff(sheet.numbers[:, first]), np.diff(sheet.numbers[:, second])
    return bool(((major > 0) | ((major == 0) & (minor > 0))).all())


def _nodes(sheet: Sheet, column: int, other: int, masses: Table | None) -> tuple[Labels, Ints]:
    """The distinct labels, and each line's place among them. Numbers go in rising order, and words as they come."""
    distinct, codes = sheet.coded(column)
    if "" in distinct:
        raise sheet.error(f"{sheet.where(int(np.argmax(codes == distinct.index(''))), column)}: the cell is empty")
    places: dict[Any, int] = {}
    merged = np.array([places.setdefault(key, len(places)) for key in loose_keys(distinct)], np.int32)
    if len(places) < len(distinct) and not any(map(has_look_alikes, masses.rows if masses else ())):
        alike = listed([distinct[k] for k in np.flatnonzero(np.bincount(merged)[merged] > 1)])
        partners = sheet.coded(other)[1]  # two spellings that both reach one partner are two nodes
        is_one = _count_pairs(merged[codes], partners) == _count_pairs(codes, partners)
        sheet.warn(f"{alike} look alike, " + ("and are taken for one node" if is_one else "but are two nodes"))
        if is_one:
            distinct, codes = [distinct[k] for k in np.unique(merged, return_index=True)[1]], merged[codes]
    labels = Labels(distinct, sheet.names[column] or "node", is_reordered=True)
    ids = list(places) if len(places) == len(distinct) else loose_keys(distinct)
    if set(map(type, ids)) != {int}:
        return labels, codes
    order = sorted(range(len(ids)), key=ids.__getitem__)
    least, most = ids[order[0]], ids[order[-1]]
    is_clear = order == list(range(len(ids))) or (least in (0, 1) and most == least + len(ids) - 1)
    return labels._replace(is_reordered=not is_clear).picked(order), np.argsort(order).astype(np.int32).take(codes)


def _mass_column(sheet: Sheet, rest: list[int], side: str, lines: Ints, codes: Ints) -> int | None:
    """A node's mass is repeated on each of its lines."""

    def is_per_node(k: int) -> bool:
        return np.array_equal(sheet.numbers[lines, k][codes], sheet.numbers[:, k])

    wanted = sheet.hints.mass_column(side)
    if (place := sheet.find(wanted)) in rest:
        if len(sheet.hints.mass_columns) > 1 and not is_per_node(place):
            raise sheet.error(f"{sheet.called(place)} differs between the lines of one node, so it cannot be its mass")
        return place if is_per_node(place) else None
    usual = (k for k in rest if (names.SUPPLY if side == "a" else names.DEMAND).fullmatch(sheet.names[k]))
    return None if wanted == NO_COLUMN else next(filter(is_per_node, usual), None)


def _cost_column(sheet: Sheet, rest: list[int], advice: str) -> list[int]:
    varying = [k for k in rest if len(rest) == 1 or np.ptp(sheet.numbers[:, k]) != 0]
    plain = [k for k in rest if sheet.names[k].casefold() == "cost"]
    for found in (rest, plain, varying, [k for k in varying or rest if names.COST.fullmatch(sheet.names[k])]):
        if len(found) == 1 or not rest:
            return found
    if_matrix = "; if it is a matrix, give it with --cost and --index yes" * (not sheet.hints.in_python)
    raise sheet.error(f"any of {sheet.called(*rest)} may be the cost; {advice}{if_matrix}")
