"""From a text file's bytes to its rows of cells."""

import codecs
import csv
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from problems.readers.numbers import MISSING, is_number, tidy
from problems.roles.names import is_familiar

DELIMITERS = ("\t", ";", "|", ",", " ")
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
BLANK = re.compile(r'(?!""$)[\s,;|"]*|\s*"?sep=."?[\s,;]*')  # pandas writes a lone missing value as ""
FORMATS = "save it as delimited text, .xlsx, .parquet, .npy, .npz or .mat"


class Row(NamedTuple):
    line: int
    cells: list[str]
    start: int = 0  # in the text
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


def single_spaced(text: str) -> str:
    codes = np.frombuffer(text.encode(errors="replace"), np.uint8)
    if "\t" in text or ((codes[1:] <= 32) & (codes[:-1] <= 32)).any():
        text = text.replace("\t", " ")
        while "  " in text:
            text = text.replace("  ", " ")
        text = text.replace("\n ", "\n").replace(" \n", "\n")
    return text.lstrip(" ").rstrip()


def lines_of(text: str) -> Iterator[tuple[int, str]]:
    """Those that hold something, with their numbers."""
    lines = enumerate((match[0].rstrip("\n") for match in re.finditer(".*\n|.+", text)), start=1)
    return ((number, line) for number, line in lines if not (BLANK.fullmatch(line) or _is_comment(line)))


def rows_of(text: str, delimiter: str, may_hide_header: bool, remarks: list[str]) -> Iterator[Row]:
    """`remarks` gets a warning for each comment that looks like one of the rows."""
    lines = enumerate(re.finditer(".*\n|.+", text), start=1)
    last: Row | None = None
    for number, match in lines:
        line = match[0].rstrip("\n ")
        if BLANK.fullmatch(line):
            continue
        if _is_comment(line):
            words = [word.strip() for word in line.lstrip("# ").split(delimiter)]
            # NumPy makes a comment of its header.
            if not last and _names_columns(words, may_hide_header):
                yield Row(number, words)
            elif last and len(words) == len(last.cells) > 1 and is_number(words[-1]) and not is_number(words[0]):
                remarks.append(f"line {number} is left out as a comment; if it is data, put its first cell in quotes")
            continue
        cells = line.split(delimiter)
        if '"' in line:
            following = (each[0] for _, each in lines)
            try:
                joined = next(
                    csv.reader(itertools.chain([line + "\n"], following), delimiter=delimiter, skipinitialspace=True)
                )
            except csv.Error as error:
                raise ValueError(f"line {number}: {error}") from None
            if len(cells) >= len(joined) and is_number(tidy(cells[-1])) and "\n" in "".join(joined):
                raise ValueError(f"line {number}: a quotation mark is not closed on its line")
            cells = joined
        last = Row(number, cells, match.start(), (line.startswith('"'), line.endswith('"')))
        yield last


def _is_comment(line: str) -> bool:
    """Not so a row that starts with a spreadsheet's #N/A or ####, a label such as # 1, or a header such as #,x,y."""
    if not line.lstrip().startswith("#"):
        return False
    first, *others = re.split(r"[,;\t|]", line.strip())
    if others and re.fullmatch(r"#\S*|#\d.*|# \d+ \D.*", first):
        return False
    return not re.fullmatch(r"#(N/A|[A-Z/0]+[!?]|#{3,11})", first.split()[0]) or not MISSING.fullmatch(first.split()[0])


def _names_columns(words: list[str], by_any_names: bool) -> bool:
    if len(words) < 2 or not all(re.fullmatch(r"[^\W\d]\w*( ?[(\[].*)?", word) for word in words):
        return False
    return words[0].casefold() in ("id", "index") or (by_any_names and 2 * sum(map(is_familiar, words)) > len(words))


def find_delimiter(lines: list[tuple[int, str]]) -> str:
    """The one that leaves the fewest cells that are no numbers, in the last lines. Those are least often titles."""
    sample = [line[:2000] for _, line in lines[max(len(lines) // 2, len(lines) - 20) :]]

    def failures(delimiter: str) -> float:
        texts = map(single_spaced, sample) if delimiter == " " else sample
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in texts]
        filled = [cell for cells in rows for cell in map(tidy, cells) if cell]
        if not any(map(is_number, filled)) or all(len(cells) == 1 for cells in rows[-(1 + len(rows) // 2) :]):
            return float("inf")
        return sum(1 + len(re.findall("[\t;|]", cell)) for cell in filled if not is_number(cell))

    best = min(DELIMITERS, key=failures)
    return best if failures(best) < float("inf") else ","
