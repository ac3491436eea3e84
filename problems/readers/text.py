"""From a text file's bytes to its rows of cells."""

import codecs
import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from problems.readers.numbers import MISSING, is_number, tidy

DELIMITERS = ("\t", ";", "|", ",", " ")
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
FORMATS = "save it as delimited text, .xlsx, .parquet, .npy, .npz or .mat"


class Row(NamedTuple):
    line: int
    cells: list[str]
    quoted: tuple[bool, bool] = (False, False)  # its first and its last cell; R quotes names, and not numbers


def decode(content: bytes, notes: list[str]) -> str:
    if content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ValueError(f"it is an old or encrypted workbook, or is packed twice; {FORMATS}")
    if re.match(b"\x80[\x02-\x05]", content):
        raise ValueError(f"it is a pickle, which is never loaded; {FORMATS}")
    head = content[:2000]
    encoding = next((name for mark, name in MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(f"it is not a text file, or it is cut-off {encoding}; {FORMATS}") from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        notes.append("it is not UTF-8, so it was read as Windows-1252; names in another code page will look wrong")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if re.search("[\0-\x08]", text[:100_000]):
        raise ValueError(f"it is not a text file; {FORMATS}")
    return text


def content_lines(text: str) -> tuple[list[tuple[int, str]], str | None, list[int]]:
    """The numbered lines that hold something, the delimiter if a "sep=" line names it, and the blank lines."""
    lines: list[tuple[int, str]] = []
    declared, blank = None, []
    for number, line in enumerate(re.split(r"\r*\n|\r", text.rstrip()), start=1):
        if not re.search(r"[^\s,;|\"]", line) and line.strip() != '""':  # pandas writes a lone missing value as ""
            blank.append(number)
        elif not lines and (match := re.fullmatch(r'"?sep=(.)"?[\s,;]*', line)):
            declared = match[1]
        elif not lines and re.fullmatch(r"# (id|index)([,;\t ][^\W\d]\w*)+", line, re.IGNORECASE):
            lines.append((number, line[2:]))  # NumPy makes a comment of its header
        elif not (line.lstrip().startswith("#") and _is_comment(line)):
            lines.append((number, line))
    if not lines:
        raise ValueError("it holds no numbers")
    return lines, declared, blank


def _is_comment(line: str) -> bool:
    """Not so a row that starts with a spreadsheet's #N/A or ####, a label such as #1, or a header such as #,x,y."""
    first, *others = re.split(r"[,;\t|]", line.strip())
    if re.fullmatch(r"#\S*|#\d.*", first) and others:
        return False
    return not re.fullmatch(r"#(N/A|[A-Z/0]+[!?]|#{3,11})", first.split()[0]) or not MISSING.fullmatch(first.split()[0])


def find_delimiter(lines: list[tuple[int, str]]) -> str:
    """The one that leaves the fewest cells that are no numbers, in the last lines. Those are least often titles."""
    sample = [(number, line[:2000]) for number, line in lines[max(len(lines) // 2, len(lines) - 20) :]]

    def failures(delimiter: str) -> float:
        try:
            rows = [row.cells for row in split(sample, delimiter, strict=False)]
        except ValueError:
            return float("inf")
        numeric = [is_number(cell) for cells in rows for cell in map(tidy, cells) if cell]
        if not any(numeric) or all(len(cells) == 1 for cells in rows[-(1 + len(rows) // 2) :]):
            return float("inf")
        return numeric.count(False)

    best = min(DELIMITERS, key=failures)
    return best if failures(best) < float("inf") else ","


def split(lines: list[tuple[int, str]], delimiter: str, strict: bool = True) -> Iterator[Row]:
    # Lines come without their endings, so a quoted cell that spans lines is joined up.
    texts = (re.sub("[ \t]+", " ", line.strip()) if delimiter == " " else line.rstrip(" ") for _, line in lines)
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
    read = 0
    try:
        for cells in reader:
            if strict and reader.line_num > read + 1 and any(cell.count(delimiter) > 1 for cell in cells):
                raise csv.Error("a quotation mark is not closed on its line")
            yield Row(lines[read][0], cells, (lines[read][1].startswith('"'), lines[read][1].endswith('"')))
            read = reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {lines[read][0]}: {error}") from None
