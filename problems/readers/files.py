"""Open a file, and hand it to its format's reader. The content tells the format, and not the name."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from problems.hints import Hints, Purpose
from problems.readers import containers, pictures
from problems.readers.content import opened, start_of, text_of
from problems.roles.sheet import Sheet

Reader = Callable[[IO[bytes], str | None, Purpose, Hints], list[Sheet]]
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


def read_file(path: Path, purpose: Purpose, hints: Hints) -> list[Sheet]:
    """Every way to find the file's table, the likeliest first. FILE:NAME picks a sheet, an array or a page."""
    location, part = _located(path)
    with opened(location, hints, path) as file:
        sheets = _read(file, part, purpose, hints)
        if sheets[0].is_sparse and purpose not in ("cost", "pairs"):  # elsewhere, what is left out is zero
            hints.check_fits(8 * math.prod(sheets[0].numbers.shape), "filling in its zeros")
            sheets = [Sheet(np.atleast_2d(sheets[0].numbers.toarray()))]
    return [replace(sheet, origin=str(path), hints=hints) for sheet in sheets]


def _located(path: Path) -> tuple[Path, str | None]:
    name = path.name
    for colon in (k for k, character in enumerate(name) if character == ":" and k and not path.exists()):
        if path.with_name(name[:colon]).is_file():
            return path.with_name(name[:colon]), name[colon + 1 :]
    return path, None


def _read(file: IO[bytes], part: str | None, purpose: Purpose, hints: Hints) -> list[Sheet]:
    start = start_of(file)
    reader = next((reader for mark, reader in READERS.items() if start.startswith(mark)), None)
    if part is not None and reader not in WITH_PARTS:
        raise ValueError(f"it holds one table, so leave out the ':{part}'")
    if reader is None:
        from problems.readers.delimited import read_text  # Arrow takes a moment to import

        return read_text(text_of(file, hints), purpose, hints)
    try:
        return reader(file, part, purpose, hints)
    except (ValueError, MemoryError):
        raise
    except Exception as error:  # each library has its own errors for a file that is damaged
        raise ValueError(f"it is a damaged or cut-off workbook, archive or binary file ({error!r})") from None
