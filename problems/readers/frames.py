"""Sheets from typed data: pandas, xarray, anything with Arrow's interface such as polars, dicts and plain arrays."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from problems.arrays import Floats, as_floats, has_labels, is_sparse
from problems.hints import Hints
from problems.readers.numbers import kind_of, numbers_of, tidy
from problems.roles.assembly import Assembly, assemble
from problems.roles.sheet import Coded, Kind, Labels, Sheet, array_sheet
from problems.rounding import precision_of_type


def read_frames(parts: dict[str, Any], hints: Hints, metric: str = "", may_lack_pairs: bool = False) -> Assembly:
    """The arguments of a `Problem`, some of which have labels. Warnings are Python's."""
    sheets = {}
    for name, part in parts.items():
        part = _as_pandas(part, name) if has_labels(part) and getattr(part, "ndim", 1) in (1, 2) else part
        if name == "cost" and isinstance(part, pd.Series) and part.index.nlevels == 2:
            name, part = "pairs", part.dropna().rename_axis(["from", "to"]).reset_index(name=f"cost {part.name or ''}")
        read = _with_missing_pairs if name == "cost" and may_lack_pairs else frame_sheet
        sheets[name] = [replace(read(part, name), origin=name.replace("pairs", "cost"))]
    whole = assemble(sheets, metric, hints)
    found = (f"the masses {side} were taken from {whole.masses[side].origin}" for side in whole.masses.keys() - sheets)
    for message in (*found, *whole.warnings):
        warnings.warn(message, stacklevel=4)
    return whole


def _as_pandas(values: Any, name: str) -> Any:
    if isinstance(values, Mapping):
        if values and all(isinstance(row, Mapping) for row in values.values()):
            return pd.DataFrame(list(values.values()), index=list(values))
        if any(np.iterable(own) and not isinstance(own, str) for own in values.values()):  # of rows, or of columns
            raise ValueError(f"{name} is a dict of lists; make it a DataFrame, or a dict of dicts")
        boxed = {key: own.item() for key, own in values.items() if hasattr(own, "item") and not np.isscalar(own)}
        return pd.Series({**values, **boxed})  # a tensor or an array with no axes stands for its number
    if hasattr(values, "iloc") or hasattr(values, "to_pandas"):
        return values if hasattr(values, "iloc") else values.to_pandas()
    stream = pa.chunked_array(values)
    return (pa.Table.from_struct_array(stream) if pa.types.is_struct(stream.type) else stream).to_pandas()


def _with_missing_pairs(cost: Any, name: str) -> Sheet:
    if is_sparse(cost):
        return array_sheet(cost, name, may_be_sparse=True)
    if not isinstance(cost, pd.DataFrame):
        raise ValueError("a sparse cost is a sparse matrix, a DataFrame or a dict of pairs; else use Problem")
    if not all(hasattr(column.array, "sp_index") for _, column in cost.items()):
        return replace(frame_sheet(cost, "cost"), gaps=cost.isna().to_numpy())
    rows = [column.array.sp_index.to_int_index().indices for _, column in cost.items()]
    costs = np.concatenate([column.array.sp_values for _, column in cost.items()], dtype=float)
    ends, kept = np.array([np.concatenate(rows), np.arange(len(rows)).repeat(list(map(len, rows)))]), ~np.isnan(costs)
    pairs = sparse.coo_array((costs[kept], ends[:, kept]), shape=cost.shape)
    return Sheet(pairs, _labels(cost.columns), index=(_labels(cost.index),))


def frame_sheet(frame: Any, name: str) -> Sheet:
    if not hasattr(frame, "iloc"):
        return array_sheet(frame, name)
    has_header = frame.ndim == 2
    frame = _spread(frame if has_header else frame.to_frame())
    if not frame.size:
        raise ValueError(f"{name} is empty")
    if all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in frame.dtypes):
        numbers = as_floats(frame, name, copy=False)
        kinds = [Kind.FRACTIONS if dtype.kind == "f" else Kind.WHOLE for dtype in frame.dtypes]
    else:
        typed = [_typed(column, name) for _, column in frame.items()]
        numbers, kinds = np.column_stack([values for values, _ in typed]), [kind for _, kind in typed]

    @cache
    def cells(k: int) -> Coded:
        codes, distinct = pd.factorize(frame.iloc[:, k], use_na_sentinel=False)
        return ["" if pd.isna(cell) is True else cell for cell in distinct.tolist()], codes

    def fault(row: int, k: int) -> str:
        return " is NaN or missing" if pd.isna(cell := frame.iat[row, k]) is True else f": {cell!r} is not a number"

    def where(row: int, k: int) -> str:
        return f"entry [{row}, {frame.columns.tolist()[k]!r}]" if has_header else f"entry [{row}]"

    header = _labels(frame.columns) if has_header else None
    precisions = [precision_of_type(dtype) for dtype in frame.dtypes]
    return Sheet(numbers, header, kinds, cells, where, fault, index=(_labels(frame.index),), precisions=precisions)


def _labels(index: Any) -> Labels:
    """A level that is the same for all, as `pivot_table` adds, tells none apart."""
    own = index[index.get_level_values(-1) != ""]  # reset_index gives its columns no lower level
    constant = [k for k in range(index.nlevels) if index.nlevels > 1 and own.get_level_values(k).nunique() == 1]
    index = index.droplevel(constant[: index.nlevels - 1])
    return Labels(list(index), " ".join(str(name) for name in index.names if name is not None))


def _spread(frame: Any) -> Any:
    """A column of lists of numbers becomes a column for each place in them."""
    for name, dtype in frame.dtypes.items() if len(frame) and frame.columns.is_unique else ():
        if dtype.kind == "O" and isinstance(first := frame[name].iloc[0], list | tuple | np.ndarray | dict):
            if not all(frame[name].map(np.iterable)) or any(len(cell) != len(first) for cell in frame[name]):
                raise ValueError(f"the lists in the column {name!r} differ in length, or one is missing")
            parts = pd.DataFrame(frame[name].tolist(), frame.index).add_prefix(f"{name} ")
            frame = pd.concat([frame.drop(columns=name), parts], axis=1)
    return frame


def _typed(column: Any, name: str) -> tuple[Floats, Kind]:
    if column.dtype.kind == "c":
        raise ValueError(f"{name} must hold real numbers, but its type is {column.dtype}")
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan), Kind.FRACTIONS if column.dtype.kind == "f" else Kind.WHOLE
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    texts = [tidy(str(cell)) for cell in distinct.tolist()]
    kind = Kind.WORDS if column.dtype.kind in "mM" else kind_of(texts[:200])
    is_quoted = kind == Kind.WHOLE and (isinstance(distinct[0], str) or column.dtype == "category")
    values = np.full(len(texts), np.nan) if kind == Kind.WORDS else numbers_of(texts, ".")
    return values[codes], Kind.QUOTED if is_quoted else kind
