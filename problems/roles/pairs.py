"""A list of pairs: a source, a target and a cost on each line."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from problems.arrays import Ints
from problems.hints import NO_COLUMN, Hints
from problems.roles import names
from problems.roles.labels import loose_keys, loosely
from problems.roles.readings import check_totals
from problems.roles.sheet import Cast, Labels, Sheet, Table

ENOUGH = 6  # pairs; in fewer, a pattern may be chance


def as_pairs_or_matrix(sheet: Sheet, hints: Hints) -> list[tuple[Sheet, bool]]:
    """The readings of a cost, each with whether it lists pairs."""
    if hints.columns or sheet.is_sparse:
        return [(sheet, not sheet.is_sparse)]
    count, width = sheet.numbers.shape
    named = names.end_columns(sheet.names) if hints.index is not False else None
    if named and all(k in sheet.labels or sheet.is_whole(k) for k in named):
        return [(sheet, True)]
    if len(sheet.labels) > 1 and len(sheet.coded(sheet.labels[0])[0]) < count:
        return [(sheet, True)]
    if (
        width != 3
        or count < 4
        or hints.index is False
        or not all(k in sheet.labels or sheet.is_whole(k) for k in (0, 1))
    ):
        return [(sheet, False)]
    (sources, i), (targets, j) = sheet.coded(0), sheet.coded(1)
    is_regular = _is_grid(i, j) or bool(sheet.labels) or _is_sorted(sheet, 0, 1) or not sheet.is_whole(2)
    if max(len(sources), len(targets)) == count or len(np.unique(i * len(targets) + j)) < count or not is_regular:
        return [(sheet, False)]
    doubt = "it may list pairs, one a line; if so give it with --pairs, and if it is a matrix use --index no"
    guess = "it was read as a matrix; if it lists pairs, name its columns from, to and cost"
    return [
        (replace(sheet, guess=guess) if hints.in_python else replace(sheet, doubt=doubt), False),
        (replace(sheet, doubt=doubt), True),
    ]


def cast_pairs(sheet: Sheet, hints: Hints, warnings: list[str]) -> Cast:
    advice = hints.advice("--columns FROM,TO,COST", "pass only the columns from, to and cost")
    if len(hints.columns) not in (0, 3):
        raise sheet.error("for a list of pairs, --columns takes three: the source, the target and the cost")
    source, target, *chosen = sheet.pick(hints.columns) or _ends(sheet, advice, warnings)
    check_totals(replace(sheet, labels=(source, target)), slice(None), [], warnings)
    nodes = {"a": _nodes(sheet, source), "b": _nodes(sheet, target)}
    rest = [k for k in sheet.data if k not in (source, target, *chosen)]
    masses = {}
    for side, (labels, codes) in nodes.items():
        if (k := _mass_column(sheet, rest, side, codes, hints)) is not None and len(rest) + len(chosen) > 1:
            own = np.empty((len(labels.values), 1))
            own[codes] = sheet.block("masses", [k])
            masses[side] = Table(
                own, f"the column {sheet.called(k)} of {sheet.origin}", (labels,), None, sheet.precision([k])
            )
            rest.remove(k)
    cost = chosen[0] if chosen else _cost_column(sheet, rest, advice)
    if not chosen and (unused := ", ".join(sheet.called(k) for k in rest if k != cost)):
        warnings.append(
            f"{sheet.origin}: the cost is {sheet.called(cost)}, and {unused} is left out; to settle it, {advice}"
        )
    (rows, i), (columns, j) = nodes.values()
    costs = sparse.coo_array(
        (sheet.block("pairs", [cost])[:, 0], (i, j)), shape=(len(rows.values), len(columns.values))
    )
    return Cast(Table(costs, sheet.origin, (rows,), columns), masses)


def _ends(sheet: Sheet, advice: str, warnings: list[str]) -> list[int]:
    if named := names.end_columns(sheet.names):
        return list(named)
    columns = list(range(sheet.numbers.shape[1]))
    if len(columns) > 3 and 0 in sheet.labels and len(sheet.coded(0)[0]) == len(sheet.numbers):  # an index
        columns = columns[1:]
    if len(columns) > 3 and len(sheet.data) > 1 and not sheet.header:
        raise sheet.error(f"it has {len(columns)} columns and no header; to pick a pair's three by place, {advice}")
    if len(columns) < 3:
        raise sheet.error("a list of pairs needs a source, a target and a cost on each line")
    words = [k for k in columns if k in sheet.labels]
    whole = [k for k in columns if k not in words and sheet.is_whole(k) and not names.COST.fullmatch(sheet.names[k])]
    ids = words if len(words) > 1 else sorted(words + whole)
    if len(ids) <= 2:
        return ids if len(ids) == 2 else columns[:2]

    def is_grid(ends: list[int]) -> bool:
        return set(words[:2]) <= set(ends) and _is_grid(sheet.coded(ends[0])[1], sheet.coded(ends[1])[1])

    ends = sorted((words + whole)[:2])
    is_guess = len(words) > 2
    if not (is_grid(ends) or _is_sorted(sheet, *ends)):
        is_guess |= len(ids) > 3
        if len(sheet.numbers) >= ENOUGH:  # the cost may come first, or in the middle
            is_guess |= is_grid(ids[1:3]) or is_grid(ids[:3:2]) or _is_sorted(sheet, *ids[1:3])
            ends = ids[1:3] if is_grid(ids[1:3]) else ends
    if is_guess:
        source, target = map(sheet.called, ends)
        warnings.append(f"{sheet.origin}: pairs go from {source} to {target}; if not, {advice}")
    return ends


def _is_grid(i: Ints, j: Ints) -> bool:
    n, m = int(i.max()) + 1, int(j.max()) + 1
    return min(n, m) > 1 and n * m == len(i) and np.bincount(i.astype(np.int64) * m + j).max() == 1


def _is_sorted(sheet: Sheet, first: int, second: int) -> bool:
    major, minor = np.diff(sheet.numbers[:, first]), np.diff(sheet.numbers[:, second])
    return bool(((major > 0) | ((major == 0) & (minor > 0))).all())


def _nodes(sheet: Sheet, column: int) -> tuple[Labels, Ints]:
    """The distinct labels, and each line's place among them. Numbers go in rising order, and words as they come."""
    distinct, codes = sheet.coded(column)
    if "" in distinct:
        raise sheet.error(f"{sheet.where(int(np.argmax(codes == distinct.index(''))), column)}: the cell is empty")
    labels = Labels(distinct, sheet.names[column] or "node", is_reordered=True)
    ids = loose_keys(distinct) if isinstance(loosely(distinct[0]), int) else distinct[:1]
    if set(map(type, ids)) != {int}:
        return labels, codes
    order = sorted(range(len(ids)), key=ids.__getitem__)
    least, most = ids[order[0]], ids[order[-1]]
    is_clear = order == list(range(len(ids))) or (least in (0, 1) and most == least + len(ids) - 1)
    return labels._replace(is_reordered=not is_clear).picked(order), np.argsort(order).astype(np.int32).take(codes)


def _mass_column(sheet: Sheet, rest: list[int], side: str, codes: Ints, hints: Hints) -> int | None:
    """A node's mass is repeated on each of its lines."""

    def is_per_node(k: int) -> bool:
        own = np.empty(codes.max() + 1)
        own[codes] = sheet.numbers[:, k]
        return np.array_equal(own[codes], sheet.numbers[:, k])

    wanted = hints.mass_column(side)
    if (place := sheet.find(wanted)) in rest:
        if len(hints.mass_columns) > 1 and not is_per_node(place):
            raise sheet.error(f"{sheet.called(place)} differs between the lines of one node, so it cannot be its mass")
        return place if is_per_node(place) else None
    usual = (k for k in rest if (names.SUPPLY if side == "a" else names.DEMAND).fullmatch(sheet.names[k]))
    return None if wanted == NO_COLUMN else next(filter(is_per_node, usual), None)


def _cost_column(sheet: Sheet, rest: list[int], advice: str) -> int:
    varying = [k for k in rest if len(rest) == 1 or np.ptp(sheet.numbers[:, k]) != 0]
    plain = [k for k in rest if sheet.names[k].casefold() == "cost"]
    for found in (rest, plain, varying, [k for k in varying or rest if names.COST.fullmatch(sheet.names[k])]):
        if len(found) == 1:
            return found[0]
    if not rest:
        last = len(sheet.names) - 1
        raise sheet.error(f"no column holds costs ({sheet.where(0, last)}{sheet.fault(0, last)})")
    raise sheet.error(f"any of {', '.join(map(sheet.called, rest[:12]))} may be the cost; {advice}")
