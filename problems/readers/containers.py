"""Binary formats, each through its own library. Sizes are checked before any data is loaded, and nothing is unpickled.

A reader takes the file, the name of the part that is wanted, if the user gave one, the purpose and the hints.
"""

import io
import math
import re
import zipfile
import zlib
from collections.abc import Sequence
from typing import IO, Any, Literal

import numpy as np
from scipy import sparse

from problems.hints import Hints, Purpose
from problems.readers.content import chosen
from problems.readers.frames import frame_sheet, sparse_sheet
from problems.roles.sheet import Sheet
from problems.rounding import precision_of

BYTES_A_PAIR = 100
BYTES_A_NODE = 200


def _array_sheet(array: Any, hints: Hints) -> Sheet:
    if array.dtype.kind not in "biuf":
        raise ValueError(f"it must hold real numbers, but its type is {array.dtype}")
    if array.ndim > 2 or not math.prod(array.shape):
        raise ValueError(f"it must hold a vector or a table with some entries, but its shape is {array.shape}")
    if sparse.issparse(array):
        hints.check_fits(BYTES_A_NODE * sum(array.shape), f"its {array.shape[0]:,} × {array.shape[-1]:,} nodes")
        return sparse_sheet(array)
    values = np.ascontiguousarray(array, dtype=np.float64)
    table = values if values.ndim == 2 else values.reshape(-1, 1)
    return Sheet(table, precisions=[precision_of(array)] * table.shape[1])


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


def read_npy(file: IO[bytes], part: str | None, purpose: Purpose, hints: Hints) -> list[Sheet]:
    return [_array_sheet(_npy(file, hints), hints)]


def read_zip(file: IO[bytes], part: str | None, purpose: Purpose, hints: Hints) -> list[Sheet]:
    """A workbook, or NumPy's or SciPy's .npz."""
    archive = zipfile.ZipFile(file)
    members = {member.filename: member.file_size for member in archive.infolist()}
    if "xl/workbook.xml" in members:
        from problems.readers.workbooks import read_workbook

        return read_workbook(file, part, purpose, hints)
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
        return [_array_sheet(matrix, hints)]
    return read_npy(archive.open(f"{chosen(names, part, 'array')}.npy"), None, purpose, hints)


def read_parquet(file: IO[bytes], part: str | None, purpose: Purpose, hints: Hints) -> list[Sheet]:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    stored = ParquetFile(file)
    facts = stored.metadata
    chunks = [facts.row_group(k).column(j) for k in range(facts.num_row_groups) for j in range(facts.num_columns)]
    needed = sum(chunk.total_uncompressed_size + 40 * chunk.num_values for chunk in chunks)
    hints.check_fits(needed, f"its {facts.num_rows:,} rows")
    # Text stays a dictionary, or one long label that is repeated would fill the memory.
    text = [field.name for field in stored.schema_arrow if field.type in (pa.string(), pa.large_string(), pa.binary())]
    frame = ParquetFile(file, read_dictionary=text).read(use_pandas_metadata=True).to_pandas()
    return [frame_sheet(frame.reset_index(allow_duplicates=True) if frame.index.nlevels > 1 else frame, "it")]


def read_mat(file: IO[bytes], part: str | None, purpose: Purpose, hints: Hints) -> list[Sheet]:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import varmats_from_mat

    if file.read(10) == b"MATLAB 7.3":
        raise ValueError("it is in MATLAB's HDF5 format; save it with the option -v7")
    file.seek(0)
    numeric = re.compile(r"double|single|u?int\d+|logical|sparse")
    arrays = {name: (shape, kind) for name, shape, kind in whosmat(file) if numeric.fullmatch(kind)}
    name = chosen(list(arrays), part, "array")
    shape, kind = arrays[name]
    if kind == "sparse":
        file.seek(0)
        hints.check_fits(BYTES_A_PAIR * _stored_bytes(dict(varmats_from_mat(file))[name].read()) / 12, "its pairs")
    _check_array(shape[1:] if kind == "sparse" else shape, hints)
    file.seek(0)
    return [_array_sheet(loadmat(file, variable_names=[name])[name], hints)]


def _stored_bytes(content: bytes) -> int:
    """Of the one variable in a .mat file, once unpacked. A tag with its type and its size follows the header."""
    order: Literal["little", "big"] = "little" if content[126:128] == b"IM" else "big"
    is_packed = int.from_bytes(content[128:132], order) == 15
    tag = zlib.decompressobj().decompress(content[136:], 8) if is_packed else content[128:136]
    return int.from_bytes(tag[4:], order)


def read_matrix_market(file: IO[bytes], part: str | None, purpose: Purpose, hints: Hints) -> list[Sheet]:
    from scipy.io import mminfo, mmread

    content = file.read().removeprefix(b"\xef\xbb\xbf")
    n, m, entries, layout, field, _ = mminfo(io.BytesIO(content))
    if field == "pattern":
        raise ValueError("it is a Matrix Market pattern, which has pairs but no costs")
    hints.check_fits(
        entries * (BYTES_A_PAIR if layout == "coordinate" else 8), f"its {entries:,} entries, {n:,} × {m:,},"
    )
    return [_array_sheet(mmread(io.BytesIO(content)), hints)]
