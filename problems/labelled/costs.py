"""Costs that are not just a matrix: lists of pairs, and tableaus with the masses in their margins."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from problems.arrays import Floats
from problems.labelled.labels import loosely
from problems.labelled.table import Labels, Table, index_labels, is_pandas, whole_numbers

MARGIN = re.compile(
    r"(total |max )?(suppl(y|ies)|capacit(y|ies)|availab(le|ility)|production|demands?|requirements?|required|needs?|"
    r"needed|mass(es)?)( ?[(\[].*)?:?",
    re.IGNORECASE,
)
_ENDING = r"([ _.-]?(id|name|node|code|zone|index|idx|no))?"
SOURCE = re.compile(rf"(from|origin|orig|source|src|start|tail|row|i|u){_ENDING}", re.IGNORECASE)
TARGET = re.compile(rf"(to|destination|dest|dst|target|sink|end|head|col|column|j|v){_ENDING}", re.IGNORECASE)
COST = re.compile(r"(.*[ _.])?(costs?|price|dist(ance)?)([ _.(].*)?", re.IGNORECASE)


def margins(table: Table) -> tuple[Table, Table | None, Table | None]:
    """The costs, and the rows' and the columns' masses if a tableau has them in its margins."""
    column = _margin(table.columns)
    row = next((found for labels in table.rows if (found := _margin(labels)) is not None), None)
    if table.is_sparse or (row is None and column is None):
        return table, None, None
    rows, columns = (
        [k for k in range(size) if k != own] for size, own in zip(table.values.shape, (row, column), strict=True)
    )
    if not (rows and columns):
        return table, None, None
    a = None if column is None else table.with_rows(rows).column(column)
    b = None if row is None else table.with_rows([row]).with_columns(columns)
    return table.with_rows(rows).with_columns(columns), a, b


def _margin(labels: Labels | None) -> int | None:
    ends = (len(labels.values) - 1, 0) if labels else ()
    return next((k for k in ends if labels and MARGIN.fullmatch(str(labels.values[k]).strip())), None)


def end_columns(names: list[str]) -> tuple[int, int] | None:
    """The places of the sources and the targets, if the names say that a table lists pairs."""
    found = [[k for k, name in enumerate(names) if pattern.fullmatch(name.strip())] for pattern in (SOURCE, TARGET)]
    return (found[0][0], found[1][0]) if all(found) and len(names) > 2 else None


def as_pairs(table: Table) -> Table:
    """From a line for each pair. Unless the names say which, the first two columns are its ends."""
    fields: list[Labels | int] = list(range(table.values.shape[1]))
    for labels in sorted(table.rows, key=lambda labels: labels.place):
        fields.insert(max(labels.place, 0), labels)
    names = [
        field.name if isinstance(field, Labels) else (table.names or [""] * len(fields))[field] for field in fields
    ]
    if len(fields) > 3 and isinstance(fields[0], Labels) and not names[0]:  # pandas' or R's index
        fields, names = fields[1:], names[1:]
    ends = end_columns(names) or (0, 1)
    rest = [k for k, field in enumerate(fields) if k not in ends and not isinstance(field, Labels)]
    rest = rest if len(rest) == 1 else [k for k in rest if COST.fullmatch(names[k])]
    if len(rest) != 1:
        raise ValueError(
            "a list of pairs needs a source, a target and a cost on each line; name the columns from, to and cost"
        )
    sources, targets = (
        field if isinstance(field, Labels) else whole_numbers(table.values[:, field], names[k])
        for k, field in ((k, fields[k]) for k in ends)
    )
    return replace(_listed(sources, targets, table.values[:, fields[rest[0]]]), notes=table.notes, lines=table.lines)


def _listed(sources: Labels, targets: Labels, costs: Floats) -> Table:
    (rows, i), (columns, j) = _numbered(sources), _numbered(targets)
    return Table(sparse.coo_array((costs, (i, j)), shape=(len(rows.values), len(columns.values))), (rows,), columns)


def _numbered(ends: Labels) -> tuple[Labels, np.ndarray]:
    """The distinct labels, and each end's place among them. Numbers go in rising order, and words as they come."""
    distinct = list(dict.fromkeys(ends.values))
    if all(isinstance(loosely(label), int) for label in distinct):
        distinct.sort(key=loosely)
    places = {label: k for k, label in enumerate(distinct)}
    return Labels(distinct, ends.name or "node"), np.fromiter(
        map(places.__getitem__, ends.values), np.int64, len(ends.values)
    )


def sparse_table(cost: Any) -> Table:
    """From a SciPy sparse array, or a pandas object whose missing entries are the pairs that are left out."""
    if sparse.issparse(cost) and cost.ndim == 2:
        return Table(sparse.coo_array(cost))
    if is_pandas(cost) and cost.ndim == 1 and cost.index.nlevels == 2:
        cost = cost.dropna()
        sources, targets = (index_labels(cost.index.get_level_values(k)) for k in range(2))
        return _listed(sources, targets, cost.to_numpy(float))
    if not (is_pandas(cost) and cost.ndim == 2):
        raise ValueError(
            f"a sparse cost is a SciPy sparse matrix or a DataFrame, not {type(cost).__name__}; else use Problem"
        )
    rows, costs = zip(*(_present(column) for _, column in cost.items()), strict=True)
    columns = np.arange(len(rows)).repeat([len(each) for each in rows])
    pairs = sparse.coo_array((np.concatenate(costs), (np.concatenate(rows), columns)), shape=cost.shape)
    return Table(pairs, (index_labels(cost.index),), index_labels(cost.columns))


def _present(column: Any) -> tuple[np.ndarray, Floats]:
    if hasattr(column.array, "sp_index"):
        places, values = column.array.sp_index.to_int_index().indices, column.array.sp_values.astype(float)
    else:
        places, values = np.arange(len(column)), column.to_numpy(float, na_value=np.nan)
    return places[~np.isnan(values)], values[~np.isnan(values)]
