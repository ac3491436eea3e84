"""A file's bytes, unpacked if they are gzipped."""

import gzip
import io
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from problems.hints import Hints

TEXT_OVERHEAD = 4  # bytes of memory for each byte of a text file, while it is read
GZIP = b"\x1f\x8b"


@contextmanager
def opened(path: Path, hints: Hints, name: object) -> Iterator[IO[bytes]]:
    """Any error in the block becomes a ValueError that starts with the file's name."""
    try:
        with path.open("rb") as given:
            file = given if given.seekable() else io.BytesIO(given.read())
            yield _unpacked(file, hints) if start_of(file).startswith(GZIP) else file
    except OSError as error:
        raise ValueError(f"{name}: {error.strerror or error}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def all_of(file: IO[bytes], hints: Hints) -> bytes:
    hints.check_fits(TEXT_OVERHEAD * file.seek(0, io.SEEK_END), "reading it as text")
    file.seek(0)
    return file.read()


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
