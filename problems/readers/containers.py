"""Binary formats, each through its own library. Sizes are checked before any data is loaded, and nothing is unpickled.

A reader takes the file, the name of the part that is wanted, if the user gave one, the purpose and the hints.
"""

import io
import math
import re
import zipfile
import zlib
from typing import IO, Any

from numpy.lib import format as npy
from scipy import sparse

from problems.hints import Hints, Purpose
from problems.readers.content import chosen
from problems.roles.sheet import Sheet, array_sheet

BYTES_A_PAIR = 100
BYTES_A_NODE = 200
REAL = r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?|nan)"
NUMBER = {"real": REAL, "double": REAL, "integer": r"[-+]?\d+(\.0*)?", "unsigned-integer": r"\d+"}  # in Matrix Market


def _array_sheet(array: Any, hints: Hints) -> Sheet:
    if array.dtype.kind not in "biuf":
        raise ValueError(f"it must hold real numbers, but its type is {array.dtype}")
    if sparse.issparse(array):
        hints.check_fits(BYTES_A_NODE * sum(array.shape), f"its {array.shape[0]:,} × {array.shape[-1]:,} nodes")
    return array_sheet(array if array.ndim else array[None], "it", may_be_sparse=True)


def read_npy(file: IO[bytes], part: str | None, purpose: Purpose, hints: Hints) -> list[Sheet]:
    try:
        header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = header(file)
        needed = max(8, dtype.itemsize) * math.prod(shape)
        file.seek(0)
        array = None if needed > hints.memory or dtype.hasobject else npy.read_array(file, allow_pickle=False)
    except Exception as error:  # NumPy hands the header to Python's parser, which has errors of many kinds
        raise ValueError(f"it is a damaged or cut-off .npy file ({error})") from None
    hints.check_fits(needed, f"its {' × '.join(map(str, shape))} numbers")
    if array is None:
        raise ValueError("it holds Python objects, which are never unpickled; save an array of numbers")
    return [_array_sheet(array, hints)]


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
        file.seek(0)
        matrix = sparse.load_npz(file)
        getattr(matrix, "check_format", lambda: None)()
        return [_array_sheet(matrix, hints)]
    return read_npy(archive.open(f"{chosen(names, part, 'array')}.npy"), None, purpose, hints)


def read_parquet(file: IO[bytes], part: str | None, purpose: Purpose, hints: Hints) -> list[Sheet]:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    from problems.readers.frames import frame_sheet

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
    numeric = re.compile(r"double|single|u?int\d+|logical|sparse")
    arrays = {name: (shape, kind) for name, shape, kind in whosmat(file) if numeric.fullmatch(kind)}
    name = chosen(list(arrays), part, "array")
    shape, kind = arrays[name]
    if kind == "sparse":  # a tag with its type, 15 if it is packed, and its size follows the header
        stored = dict(varmats_from_mat(file))[name].read()[128:]
        tag = zlib.decompressobj().decompress(stored[8:], 8) if 15 in stored[:4] else stored[:8]
        hints.check_fits(BYTES_A_PAIR * int.from_bytes(tag[4:], "little" if tag[0] else "big") / 12, "its pairs")
    hints.check_fits(8 * math.prod(shape[kind == "sparse" :]), f"its {' × '.join(map(str, shape))} numbers")
    return [_array_sheet(loadmat(file, variable_names=[name])[name], hints)]


def read_matrix_market(file: IO[bytes], part: str | None, purpose: Purpose, hints: Hints) -> list[Sheet]:
    from pyarrow import compute
    from scipy.io import mminfo, mmread

    content = file.read().removeprefix(b"\xef\xbb\xbf")
    n, m, entries, layout, field, _ = mminfo(io.BytesIO(content))
    if field not in NUMBER:
        raise ValueError(f"it is a Matrix Market file of the kind {field!r}, which has no real costs")
    is_listing = layout == "coordinate"
    hints.check_fits(entries * (BYTES_A_PAIR if is_listing else 8), f"its {entries:,} entries, {n:,} × {m:,},")
    # SciPy reads as much of a line as looks like a number, and drops the rest unsaid.
    gaps = content.translate(None, b"0123456789+-\r" + b".eE" * (field == "real"))
    is_plain = gaps.endswith(b"\n" + (b"  \n" if is_listing else b"\n") * entries)
    is_plain &= not re.search(rb"-(?<=[\d.]-)", content.replace(b"+", b"-"))  # an exponent without its letter
    content = content if is_plain else re.sub(rb"[dD](?<=[\d.].)(?=[-+]?\d)", b"e", content)  # as Fortran writes
    lines = compute.split_pattern(b"" if is_plain else content, b"\n").values
    entry = r"\d+\s+\d+\s+" * is_listing + NUMBER[field]
    odd = compute.invert(compute.match_substring_regex(lines, rf"^\s*(%.*|{entry}|{n}\s+{m})?\s*$", ignore_case=True))
    if (line := compute.index(odd, True).as_py()) >= 0:
        written = lines[line].as_py().decode(errors="replace").strip()[:60]
        raise ValueError(f"line {line + 1}: {written!r} does not end in one {field} number, written as 15 or 1.5e+02")
    return [_array_sheet(mmread(io.BytesIO(content)), hints)]
