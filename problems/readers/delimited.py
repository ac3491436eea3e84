"""Delimited text. Arrow splits a regular file, and Python's csv module any other."""

import itertools
import re
from dataclasses import replace
from functools import partial

import pyarrow as pa
from pyarrow import compute, csv

from problems.hints import Hints, Purpose
from problems.readers import text
from problems.readers.grid import HEAD_ROWS, read_grid
from problems.readers.layout import counts_up
from problems.readers.numbers import decimal_mark, is_word, tidy
from problems.roles.sheet import Sheet

BYTES_A_CELL = 48  # for its place in the text, its number, and the copies on the way


def read_text(content: bytes, purpose: Purpose, hints: Hints) -> list[Sheet]:
    notes: list[str] = []
    whole = text.decode(content, notes)
    whole = re.sub(r"\r+\n|\r", "\n", whole.replace("\r\n", "\n")) if "\r" in whole else whole
    if re.match(r'\s*(\{\s*"|\[\s*[\[{\d])', whole):
        raise ValueError(f"it is JSON, which is not read; {text.FORMATS}")
    lines = list(itertools.islice(text.lines_of(whole), HEAD_ROWS))
    declared = re.match(r'\s*"?sep=(.)"?[ ,;\t]*$', whole, re.MULTILINE)
    delimiter = hints.delimiter or (declared[1] if declared else text.find_delimiter(lines))
    if delimiter == "," and not (hints.delimiter or declared) and _is_one_column_of_decimals(lines, purpose, hints):
        delimiter = ";"
        hints = replace(hints, decimal=hints.decimal or decimal_mark(lines, ","))
        notes.append("read it as one column, although it has commas")
    whole = text.single_spaced(whole) if delimiter == " " else whole.rstrip("\n ")
    if (3 + BYTES_A_CELL) * len(content) > hints.memory:
        count = whole.count(delimiter) + whole.count("\n")
        hints.check_fits(3 * len(content) + BYTES_A_CELL * count, f"its {count:,} cells")

    remarks: list[str] = []
    rows = partial(text.rows_of, whole, delimiter, purpose != "cost", remarks)
    sheets = read_grid(rows, purpose, hints, delimiter, partial(_split, whole, delimiter))
    gaps = [match.start() for match in itertools.islice(re.finditer("\n\n", "\n" + whole[:100_000]), 2)]
    gap = f"line {whole.count(chr(10), 0, gaps[0]) + 1}, column 1: the cell is empty" if len(gaps) == 1 else ""
    return [
        replace(sheet, notes=tuple(notes), warnings=(*sheet.warnings, *remarks[:1]), suspect=gap or sheet.suspect)
        for sheet in sheets
    ]


def _split(whole: str, delimiter: str, first: text.Row, width: int) -> pa.ChunkedArray | None:
    """None if a line is ragged, a comment or empty cells, or if a cell spans lines."""
    body = whole[first.start :]
    if ("#" in body and re.search(r"\n *#", body)) or ('"' in body and f'{delimiter} "' in body) or width > 10_000:
        return None
    names = list(map(str, range(width)))
    try:
        table = csv.read_csv(
            pa.py_buffer(body.encode(errors="replace")),
            csv.ReadOptions(column_names=names, block_size=1 << 26 if '"' in body else max(1 << 22, 1000 * width)),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    has_blanks = compute.any(compute.equal(compute.ascii_trim_whitespace(table[0]), "")).as_py()
    if has_blanks or ('"' in body and len(table) != body.count("\n") + 1):
        return None
    return pa.chunked_array([chunk for column in table.columns for chunk in column.chunks])


def _is_one_column_of_decimals(lines: list[tuple[int, str]], purpose: Purpose, hints: Hints) -> bool:
    """Lines such as "0,25" are that, or two columns of whole numbers."""
    texts = [tidy(line) for _, line in lines]
    above = list(itertools.takewhile(lambda line: is_word(line.split(",")[0]) or line[:1] in ',"', texts))
    matches = [re.fullmatch(r"([-+]?\d+)(?:,(\d+(?:[eE][-+]?\d+)?))?", line) for line in texts[len(above) :]]
    pairs = [(match[1], match[2]) for match in matches if match and match[2]]
    if not pairs or not all(matches) or (hints.decimal == "." and not all(len(pair[1]) == 3 for pair in pairs)):
        return False
    wholes, fractions = zip(*pairs, strict=True)
    if hints.decimal:
        return hints.decimal == "," or purpose == "masses" or len(pairs) < len(matches)
    if above and "," in above[-1] and ((max(map(len, fractions)) < 13 and set(wholes) != {"0"}) or len(pairs) == 1):
        return False  # the header names two columns
    only_decimals_look_so = any(re.match(r"0\d|.*[eE]|\d{13}", fraction) for fraction in fractions) or "-0" in wholes
    if purpose == "masses" and len(matches) > 1:  # two columns could only be distinct labels and their masses
        if only_decimals_look_so or len(pairs) < len(matches) or len(set(wholes)) < len(wholes):
            return True
        if above and not counts_up(list(wholes)):
            return True
    elif purpose != "image" and only_decimals_look_so and (above or any(len(fraction) > 6 for fraction in fractions)):
        return True
    elif len(matches) == 1 or not (above or only_decimals_look_so or set(wholes) == {"0"}):
        return False
    line = next(number for number, line in lines[len(above) :] if "," in line)
    raise ValueError(
        f"line {line}: '{wholes[0]},{fractions[0]}' may be one number or two; "
        "use --decimal , for one, or --decimal . for two"
    )
