"""Binary formats, each through its own library. Sizes are checked before any data is loaded, and nothing is unpickled.

A reader takes the file, the name of the part that is wanted, if the user gave one, the role and the hints.
"""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np
from scipy import sparse

from problems.labelled.labels import real
from problems.labelled.table import Labels, Table, index_labels
from problems.readers.delimited import read_rows
from problems.readers.hints import Hints, Role
from problems.readers.layout import is_label_name
from problems.readers.text import Row

BYTES_A_PAIR = 100
BYTES_A_NODE = 200
SHEET_OVERHEAD = 2  # bytes of memory for each byte of a workbook's XML


def chosen(names: Sequence[str], part: str | None, kind: str) -> str:
    if part is None and len(names) == 1:
        return names[0]
    if part in names:
        return str(part)
    if not names:
        raise ValueError(f"it holds no {kind} of numbers")
    problem = f"it has no {kind} named {part!r}" if part else f"it holds {len(names)} {kind}s"
    raise ValueError(f"{problem}; add one of {', '.join(map(repr, names[:40]))} after a colon, as in FILE:{names[0]}")


def array_table(array: Any, hints: Hints) -> Table:
    if array.dtype.kind not in "biuf":
        raise ValueError(f"it must hold real numbers, but its type is {array.dtype}")
    if array.ndim > 2 or not math.prod(array.shape):
        raise ValueError(f"it must hold a vector or a table with some entries, but its shape is {array.shape}")
    if sparse.issparse(array):
        hints.check_fits(BYTES_A_NODE * sum(array.shape), f"its {array.shape[0]:,} × {array.shape[-1]:,} nodes")
        return Table(sparse.coo_array(array, dtype=np.float64))
    values = np.ascontiguousarray(array, dtype=np.float64)
    return Table(values if values.ndim == 2 else values.reshape(-1, 1))


def _check_array(shape: Sequence[int], hints: Hints, width: int = 8) -> None:
    hints.check_fits(max(8, width) * math.prod(shape), f"its {' × '.join(map(str, shape))} numbers")


def _npy(file: IO[bytes], hints: Hints) -> np.ndarray:
    try:
        version = np.lib.format.read_magic(file)
        read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(file)
    except Exception as error:  # NumPy hands the header to Python's parser, which has errors of many kinds
        raise ValueError(f"it is a damaged or cut-off .npy file ({error})") from None
    if dtype.hasobject:
        raise ValueError("it holds Python objects, which are never unpickled; save an array of numbers")
    _check_array(shape, hints, dtype.itemsize)
    file.seek(0)
    try:
        return np.lib.format.read_array(file, allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise ValueError(f"it is a damaged or cut-off .npy file ({error})") from None


def read_npy(file: IO[bytes], part: str | None, role: Role, hints: Hints) -> list[Table]:
    return [array_table(_npy(file, hints), hints)]


def read_zip(file: IO[bytes], part: str | None, role: Role, hints: Hints) -> list[Table]:
    """A workbook, or NumPy's or SciPy's .npz."""
    archive = zipfile.ZipFile(file)
    members = {member.filename: member.file_size for member in archive.infolist()}
    if "xl/workbook.xml" in members:
        hints.check_fits(SHEET_OVERHEAD * sum(members.values()), "unpacking it")
        return _read_workbook(file, part, role, hints)
    names = [name.removesuffix(".npy") for name in members if name.endswith(".npy")]
    if not names:
        raise ValueError("it is an archive, but no .xlsx workbook or .npz; unpack it, or save it as one of those")
    if {"format", "shape", "data"} <= set(names) and part is None:
        hints.check_fits(4 * sum(members.values()), "unpacking it")
        for name in names:  # a header can promise more than its file holds
            _npy(archive.open(f"{name}.npy"), hints)
        file.seek(0)
        matrix = sparse.load_npz(file)
        getattr(matrix, "check_format", lambda: None)()
        return [array_table(matrix, hints)]
    return read_npy(archive.open(f"{chosen(names, part, 'array')}.npy"), None, role, hints)


def _read_workbook(file: IO[bytes], part: str | None, role: Role, hints: Hints) -> list[Table]:
    from openpyxl import load_workbook

    def rows_of(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # programs get them wrong
        for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            cells = ["" if value is None else str(value) for value in values]
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                yield Row(line, cells)

    with warnings.catch_warnings(action="ignore"):
        book = load_workbook(file, read_only=True, data_only=True)
        filled = [sheet.title for sheet in book.worksheets if next(rows_of(sheet), None)]
        rows = list(rows_of(book[chosen(filled, part, "sheet")]))
    width, margin = (
        max(len(row.cells) for row in rows),
        min(next(k for k, cell in enumerate(row.cells) if cell.strip()) for row in rows),
    )
    _check_array((len(rows), width), hints, 16)
    rows = [Row(row.line, row.cells[margin:] + [""] * (width - len(row.cells))) for row in rows]
    return read_rows(iter(rows), width, role, hints, decimal=hints.decimal or ".")


def read_parquet(file: IO[bytes], part: str | None, role: Role, hints: Hints) -> list[Table]:
    from pyarrow.parquet import ParquetFile

    stored = ParquetFile(file)
    facts = stored.metadata
    _check_array((facts.num_rows, facts.num_columns), hints, 24)
    hints.check_fits(sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups)), "unpacking it")
    frame = stored.read(use_pandas_metadata=True).to_pandas()
    names, kinds = list(map(str, frame.columns)), [dtype.kind for dtype in frame.dtypes]
    for k in (k for k, kind in enumerate(kinds) if kind == "O" and len(frame)):
        kinds[k] = "f" if type(frame.iat[0, k]).__name__ == "Decimal" else kinds[k]
    labelled = [
        kind not in "biuf" or (kind != "f" and hints.index is not False and is_label_name(names, k))
        for k, kind in enumerate(kinds)
    ]
    labelled[:1] = [labelled[0] or bool(hints.index and len(names) > 1)] if names else []
    numbers = frame.loc[:, [not label for label in labelled]]
    rows = [Labels(frame.iloc[:, k].tolist(), names[k], k) for k in range(len(names)) if labelled[k]]
    rows = [
        index_labels(frame.index.get_level_values(k))._replace(place=k - frame.index.nlevels)
        for k in range(frame.index.nlevels)
    ] + rows
    table = array_table(numbers.to_numpy(float, na_value=np.nan), hints)
    return [Table(table.values, tuple(real(rows)), index_labels(numbers.columns))]


def read_mat(file: IO[bytes], part: str | None, role: Role, hints: Hints) -> list[Table]:
    from scipy.io import loadmat, whosmat

    if file.read(10) == b"MATLAB 7.3":
        raise ValueError("it is in MATLAB's HDF5 format; save it with the option -v7")
    file.seek(0)
    numeric = re.compile(r"double|single|u?int\d+|logical|sparse")
    arrays = {name: (shape, kind) for name, shape, kind in whosmat(file) if numeric.fullmatch(kind)}
    name = chosen(list(arrays), part, "array")
    shape, kind = arrays[name]
    _check_array(shape[1:] if kind == "sparse" else shape, hints)
    file.seek(0)
    return [array_table(loadmat(file, variable_names=[name])[name], hints)]


def read_matrix_market(file: IO[bytes], part: str | None, role: Role, hints: Hints) -> list[Table]:
    from scipy.io import mminfo, mmread

    content = file.read().removeprefix(b"\xef\xbb\xbf")
    n, m, entries, layout, field, _ = mminfo(io.BytesIO(content))
    if field == "pattern":
        raise ValueError("it is a Matrix Market pattern, which has pairs but no costs")
    hints.check_fits(
        entries * (BYTES_A_PAIR if layout == "coordinate" else 8), f"its {entries:,} entries, {n:,} × {m:,},"
    )
    return [array_table(mmread(io.BytesIO(content)), hints)]
