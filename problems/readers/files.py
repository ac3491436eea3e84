"""Open a file, and hand it to its format's reader. The content tells the format, and not the name."""

import gzip
import io
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO

from problems.labelled.table import Table
from problems.readers import containers, pictures
from problems.readers.alternatives import perhaps_pairs
from problems.readers.delimited import read_text
from problems.readers.hints import Hints, Role

Reader = Callable[[IO[bytes], str | None, Role, Hints], list[Table]]
TEXT_OVERHEAD = 4  # bytes of memory for each byte of a text file, while it is read
GZIP = b"\x1f\x8b"
READERS: dict[bytes, Reader] = {
    b"\x93NUMPY": containers.read_npy,
    b"PK\x03\x04": containers.read_zip,
    b"PAR1": containers.read_parquet,
    b"MATLAB 5": containers.read_mat,
    b"MATLAB 7": containers.read_mat,
    b"%%MatrixMarket": containers.read_matrix_market,
    b"\xef\xbb\xbf%%MatrixMarket": containers.read_matrix_market,
    **dict.fromkeys((pictures.PNG, pictures.JPEG, *pictures.TIFF), pictures.read_image),
}
WITH_PARTS = (containers.read_zip, containers.read_mat, pictures.read_image)


def read_file(path: Path, role: Role, hints: Hints) -> list[Table]:
    """Every way to read the file, the likeliest first. FILE:NAME picks a sheet, an array or a page."""
    try:
        location, part = _located(path)
        with location.open("rb") as file:
            tables = _read(file if file.seekable() else io.BytesIO(file.read()), part, role, hints)
        return [each for table in tables for each in perhaps_pairs(table, role, hints)]
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror or error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _located(path: Path) -> tuple[Path, str | None]:
    name = path.name
    for colon in (k for k, character in enumerate(name) if character == ":" and k and not path.exists()):
        if path.with_name(name[:colon]).is_file():
            return path.with_name(name[:colon]), name[colon + 1 :]
    return path, None


def _read(file: IO[bytes], part: str | None, role: Role, hints: Hints) -> list[Table]:
    if _start(file).startswith(GZIP):
        file = _unpacked(file, hints)
    start = _start(file)
    reader = next((reader for mark, reader in READERS.items() if start.startswith(mark)), None)
    if part is not None and reader not in WITH_PARTS:
        raise ValueError(f"it holds one table, so leave out the ':{part}'")
    if reader is None:
        hints.check_fits(TEXT_OVERHEAD * file.seek(0, io.SEEK_END), "reading it as text")
        file.seek(0)
        return read_text(file.read(), role, hints)
    try:
        return reader(file, part, role, hints)
    except (ValueError, MemoryError):
        raise
    except Exception as error:  # each library has its own errors for a file that is damaged
        raise ValueError(
            f"it is a damaged or cut-off workbook, archive or binary file ({type(error).__name__}: {error})"
        ) from None


def _start(file: IO[bytes]) -> bytes:
    start = file.read(20)
    file.seek(0)
    return start


def _unpacked(file: IO[bytes], hints: Hints) -> IO[bytes]:
    """The last four bytes give the size, but only up to 4 GB and only if they are true, so it is also counted."""
    content, packed = io.BytesIO(), file.seek(0, io.SEEK_END)
    file.seek(max(0, packed - 4))
    if (promised := int.from_bytes(file.read(4), "little")) <= 1100 * packed:  # no more can be packed into so little
        hints.check_fits(TEXT_OVERHEAD * promised, "unpacking it")
    file.seek(0)
    try:
        with gzip.open(file) as stream:
            while content.write(stream.read(1 << 22)):
                hints.check_fits(TEXT_OVERHEAD * content.tell(), "unpacking it")
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise ValueError(f"it is a damaged or cut-off gzip file ({error})") from None
    content.seek(0)
    return content
