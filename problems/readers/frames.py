"""Sheets from typed data: pandas, xarray, anything with Arrow's interface such as polars, and plain arrays."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from problems.arrays import Floats, as_floats
from problems.roles.sheet import Coded, Kind, Labels, Sheet
from problems.rounding import precision_of, precision_of_type

PADDING = (
    "its zeros were taken for the padding of its blocks, and are forbidden pairs; if they are free, pass its tocoo()"
)
FREE_ZEROS = "the zeros on its diagonals were taken for free pairs; if they are only padding, pass its tocsr()"


def is_frame(values: Any) -> bool:
    """Without importing a library, which takes longer than most problems take to solve."""
    return hasattr(values, "iloc") or hasattr(values, "to_pandas") or hasattr(values, "__arrow_c_stream__")


def as_pandas(values: Any) -> Any:
    if hasattr(values, "iloc"):
        return values
    if hasattr(values, "to_pandas"):
        return values.to_pandas()
    import pyarrow as pa

    stream = pa.chunked_array(values)
    return (pa.Table.from_struct_array(stream) if pa.types.is_struct(stream.type) else stream).to_pandas()


def sheet_of(values: Any, origin: str) -> Sheet:
    """A vector becomes a column."""
    if is_frame(values) and len(getattr(values, "shape", (0,))) in (1, 2):
        return replace(frame_sheet(as_pandas(values), origin), origin=origin)
    array = as_floats(values, origin, copy=False)
    if array.ndim not in (1, 2):
        raise ValueError(f"{origin} must be a vector or a table, but its shape is {array.shape}")
    table = array.reshape(len(array), -1)
    return Sheet(table, precisions=[precision_of(values)] * table.shape[1], origin=origin)


def sparse_sheet(matrix: Any) -> Sheet:
    if matrix.format == "dia":
        return _diagonals_sheet(matrix)
    pairs = sparse.coo_array(matrix, copy=matrix.format == "bsr")
    if matrix.format == "bsr" and matrix.blocksize != (1, 1) and not pairs.data.all():
        pairs.eliminate_zeros()
        return Sheet(pairs, warnings=(PADDING,))
    return Sheet(pairs)


def _diagonals_sheet(matrix: Any) -> Sheet:
    """SciPy's own conversion drops the zeros. A diagonal that mixes them with other costs may have been padded."""
    n, m = matrix.shape
    rows = np.arange(min(m, matrix.data.shape[1])) - matrix.offsets[:, None]
    diagonals, columns = np.nonzero((rows >= 0) & (rows < n))
    costs = matrix.data[diagonals, columns]
    is_mixed = len(np.intersect1d(diagonals[costs == 0], diagonals[costs != 0])) > 0
    pairs = sparse.coo_array((costs, (rows[diagonals, columns], columns)), shape=(n, m))
    return Sheet(pairs, warnings=(FREE_ZEROS,) * is_mixed)


def listing_sheet(cost: Any) -> tuple[str, Sheet]:
    """For a cost that leaves pairs out, with whether its lines are "pairs" or it is a matrix, a "cost"."""
    if sparse.issparse(cost) and cost.ndim == 2:
        return "cost", sparse_sheet(cost)
    frame = as_pandas(cost) if is_frame(cost) else None
    if frame is None or not (frame.ndim == 2 or frame.index.nlevels == 2):
        raise ValueError(
            f"a sparse cost is a SciPy sparse matrix or a DataFrame, not {type(cost).__name__}; else use Problem"
        )
    if frame.ndim == 1:
        ends = frame.dropna().rename_axis(["from", "to"])
        return "pairs", frame_sheet(ends.rename("cost").reset_index(), "cost")
    if not all(hasattr(column.array, "sp_index") for _, column in frame.items()):
        return "cost", replace(frame_sheet(frame, "cost"), gaps=frame.isna().to_numpy())
    rows = [column.array.sp_index.to_int_index().indices for _, column in frame.items()]
    costs = np.concatenate([column.array.sp_values for _, column in frame.items()], dtype=float)
    ends, kept = np.array([np.concatenate(rows), np.arange(len(rows)).repeat(list(map(len, rows)))]), ~np.isnan(costs)
    pairs = sparse.coo_array((costs[kept], ends[:, kept]), shape=frame.shape)
    return "cost", Sheet(pairs, _labels(frame.columns), index=(_labels(frame.index),))


def frame_sheet(frame: Any, name: str) -> Sheet:
    import pandas as pd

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
    return Sheet(numbers, header, kinds, cells, where, fault, (_labels(frame.index),), precisions)


def _labels(index: Any) -> Labels:
    return Labels(list(index), " ".join(str(name) for name in index.names if name is not None))


def _spread(frame: Any) -> Any:
    """A column of lists of numbers becomes a column for each place in them."""
    import pandas as pd

    for name, dtype in frame.dtypes.items() if len(frame) and frame.columns.is_unique else ():
        if dtype.kind == "O" and isinstance(first := frame[name].iloc[0], list | tuple | np.ndarray | dict):
            if not all(hasattr(cell, "__len__") and len(cell) == len(first) for cell in frame[name]):
                raise ValueError(f"the lists in the column {name!r} differ in length, or one is missing")
            parts = pd.DataFrame(frame[name].tolist(), frame.index).add_prefix(f"{name} ")
            frame = pd.concat([frame.drop(columns=name), parts], axis=1)
    return frame


def _typed(column: Any, name: str) -> tuple[Floats, Kind]:
    import pandas as pd

    if column.dtype.kind == "c":
        raise ValueError(f"{name} must hold real numbers, but its type is {column.dtype}")
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan), Kind.FRACTIONS if column.dtype.kind == "f" else Kind.WHOLE
    from problems.readers.numbers import kind_of, numbers_of, tidy

    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    texts = [tidy(str(cell)) for cell in distinct.tolist()]
    kind = Kind.WORDS if column.dtype.kind in "mM" else kind_of(texts[:200])
    is_quoted = kind == Kind.WHOLE and (isinstance(distinct[0], str) or column.dtype == "category")
    values = np.full(len(texts), np.nan) if kind == Kind.WORDS else numbers_of(texts, ".")
    return values[codes], Kind.QUOTED if is_quoted else kind
