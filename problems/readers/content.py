"""A file's bytes, unpacked if they are gzipped, and its text."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import chardet

from problems.hints import Hints

TEXT_OVERHEAD = 4  # bytes of memory for each byte of a text file, while it is read
# Given every code page, a detector takes a table's few € or £ signs for letters of some other script.
ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
FORMATS = "save it as delimited text, .xlsx, .parquet, .npy, .npz or .mat"


@contextmanager
def opened(path: Path, hints: Hints, name: object) -> Iterator[IO[bytes]]:
    """Any error in the block becomes a ValueError that starts with the file's name."""
    try:
        with path.open("rb") as given:
            file = given if given.seekable() else io.BytesIO(given.read())
            yield _unpacked(file, hints) if start_of(file).startswith(b"\x1f\x8b") else file
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise ValueError(f"{name}: it is a damaged or cut-off gzip file ({error})") from None
    except OSError as error:
        raise ValueError(f"{name}: {error.strerror or error}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def decode(content: bytes) -> str:
    encoding = chardet.detect(content, max_bytes=len(content) + 1, include_encodings=ENCODINGS)["encoding"]
    if not encoding:
        raise ValueError(f"it is not text, but perhaps an old workbook or a pickle, which is never loaded; {FORMATS}")
    return content.decode(encoding, errors="replace")


def text_of(file: IO[bytes], hints: Hints) -> str:
    """With one kind of line ending, and nothing blank at its end."""
    hints.check_fits(TEXT_OVERHEAD * file.seek(0, io.SEEK_END), "reading it as text")
    file.seek(0)
    text = decode(file.read()).lstrip("\ufeff").rstrip("\x1a\0 \r\n")
    return re.sub(r"\r+\n|\r", "\n", text.replace("\r\n", "\n")) if "\r" in text else text


def chosen(names: Sequence[str], part: str | None, kind: str) -> str:
    if part is None and len(names) == 1:
        return names[0]
    if part in names:
        return str(part)
    if not names:
        raise ValueError(f"it holds no {kind} of numbers")
    problem = f"it has no {kind} named {part!r}" if part else f"it holds {len(names)} {kind}s"
    raise ValueError(f"{problem}; add one of {', '.join(map(repr, names[:40]))} after a colon, as in FILE:{names[0]}")


def start_of(file: IO[bytes]) -> bytes:
    start = file.read(20)
    file.seek(0)
    return start


def _unpacked(file: IO[bytes], hints: Hints) -> IO[bytes]:
    """A gzip file's own word on its size may be false, so it is counted."""
    content, stream = io.BytesIO(), gzip.GzipFile(fileobj=file)
    while content.write(stream.read(1 << 22)):
        hints.check_fits(TEXT_OVERHEAD * content.tell(), "unpacking it")
    content.seek(0)
    return content
