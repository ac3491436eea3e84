"""Delimited text: its comments, its delimiter, and its cells."""

import itertools
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

from problems.arrays import Ints
from problems.hints import Hints, Purpose
from problems.readers.content import FORMATS
from problems.readers.grid import HEAD_ROWS, Grid, read_grid
from problems.readers.layout import counts_up
from problems.readers.numbers import decimal_mark, is_number, is_word, tidy
from problems.roles.names import is_header
from problems.roles.sheet import Sheet

BYTES_A_CELL = 48  # for its place in the text, its number, and the copies on the way
DELIMITERS = ("\t", ";", "|", ",", " ")
NARROW = 100  # columns
END = "\x1e"  # a cell that stands for the end of a line
NO_ROW = re.compile(r'[ \t\xa0,;|"]*+(#.*)?')  # a line that is blank, or starts with #
# These are rows: pandas's lone NaN, a quoted #, a label such as # 1, a header such as #,x,y, and a spreadsheet's #N/A.
ROW = re.compile(r'""|[^#]+#.*|(#\S*?|#\d.*|# \d+ \D.*)[,;\t|].*|#(N/A|[A-Z/0]+[!?]|#{3,11})(\s.*)?')


def read_text(text: str, purpose: Purpose, hints: Hints) -> list[Sheet]:
    if re.match(r'\s*(\{\s*"|\[\s*[\[{\d])', text):
        raise ValueError(f"it is JSON, which is not read; {FORMATS}")
    declared = re.match(r'(\s*)"?sep=([ -~\t])"?[ ,;\t]*$', text, re.MULTILINE)  # as Excel takes it
    text = f"{declared[1]}# {declared[0].strip()}{text[declared.end() :]}" if declared else text
    starts = (match.end() for match in re.finditer(r"^[^\w#\n]*\w.*", text, re.MULTILINE))
    cut = next(itertools.islice(starts, HEAD_ROWS, None), len(text))
    top, lines, removed = _without_comments(text[:cut], purpose)
    head, notes = top.split("\n")[:-1], tuple[str, ...]()
    delimiter = hints.delimiter or (declared[2] if declared else _find_delimiter(head))
    if delimiter == "," and not (hints.delimiter or declared) and _has_decimal_commas(head, lines, purpose, hints):
        hints = replace(hints, decimal=hints.decimal or decimal_mark([*zip(lines, head, strict=True)], ","))
        delimiter, notes = ";", ("read it as one column, although it has commas",)
    if (3 + BYTES_A_CELL) * len(text) > hints.memory:
        count = text.count("\n") + _tightened(text, delimiter).count(delimiter)
        hints.check_fits(3 * len(text) + BYTES_A_CELL * count, f"its {count:,} cells")

    grid = split(top, delimiter, lines)
    if cut < len(text):
        is_closed = grid.lines[-1] == lines[-1] and not top.count('"') % 2
        if is_closed and (tail := _regular_columns(text, delimiter, grid)):
            grid = grid._replace(tail=tail)
        else:
            top, lines, removed = _without_comments(text, purpose)
            grid = split(top, delimiter, lines)
    for row in np.flatnonzero(np.diff(lines.searchsorted(grid.lines), append=len(lines)) > 1):
        first_line = delimiter.join(grid.row(row).cells).partition("\n")[0]
        if delimiter in first_line and is_number(first_line.rpartition(delimiter)[2].strip()):
            raise ValueError(f"line {grid.lines[row]}: a quotation mark is not closed on its line")
    quotes = {line: (own[0] == '"', own.rstrip()[-1:] == '"') for line, own in zip(lines, head, strict=False)}
    sheets = read_grid(grid._replace(quotes=quotes, removed=removed), purpose, hints, delimiter)
    return [replace(sheet, notes=notes) for sheet in sheets]


def _parsed(text: str, delimiter: str, width: int, skipped: int = 0) -> list[pa.ChunkedArray]:
    names = list(map(str, range(width)))
    return csv.read_csv(
        pa.py_buffer(text.encode()),
        csv.ReadOptions(column_names=names, skip_rows=skipped),
        csv.ParseOptions(delimiter=delimiter, newlines_in_values='"' in text, ignore_empty_lines=False),
        csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
    ).columns


def split(text: str, delimiter: str, lines: Ints) -> Grid:
    """Arrow's parser needs rows of one length, which titles and damaged rows lack. So each cell is made a row."""
    line_end = delimiter + END + delimiter
    one_a_line = _tightened(text, delimiter).replace("\n", line_end).replace(delimiter, "\n")
    (parsed,) = _parsed(one_a_line, "\x1f", 1)
    closing = [] if parsed[-1].as_py() == END else [pa.array([END], parsed.type)]  # a quotation mark was left open
    cells = pa.concat_arrays([*parsed.chunks, *closing])
    ends = np.flatnonzero(compute.equal(cells, END).to_numpy(zero_copy_only=False))
    starts = np.append(0, ends[:-1] + 1)
    if '"' in text:  # quoted cells may hold delimiters, and span lines
        lines = lines[np.append(0, compute.count_substring(cells, END).to_numpy().cumsum())[starts]]
        cells = compute.replace_substring(compute.replace_substring(cells, "\n", delimiter), line_end, "\n")
    return Grid(cells, starts, ends - starts, lines)


def _regular_columns(text: str, delimiter: str, above: Grid) -> list[pa.ChunkedArray]:
    """A long, narrow table is parsed twice as fast by columns. There are none unless each line is one whole row."""
    width, skipped = above.widths[-1], above.lines[-1]
    with suppress(pa.ArrowInvalid):
        if np.median(above.widths) == width < NARROW:
            first, *others = _parsed(_tightened(text, delimiter), delimiter, width, skipped)
            is_blank = compute.or_(compute.equal(first, ""), compute.utf8_is_space(first))
            is_no_row = compute.or_(is_blank, compute.match_substring(first, "#")) if "#" in text else is_blank
            spans_lines = '"' in text and skipped + len(first) <= text.count("\n")
            return [] if spans_lines or compute.any(is_no_row).as_py() else [first, *others]
    return []


def _without_comments(text: str, purpose: Purpose) -> tuple[str, Ints, dict[int, str]]:
    """The lines that hold rows, their numbers, and the other lines by theirs."""
    rows: dict[int, str] = {}
    removed: dict[int, str] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        if not NO_ROW.fullmatch(line) or ROW.fullmatch(line.strip()):
            rows[number] = line
        elif not rows and _is_hidden_header(names := line.strip().lstrip("# "), by_any_names=purpose != "cost"):
            rows[number] = names
        else:
            removed[number] = line.strip()
    if not rows:
        raise ValueError("it holds no numbers")
    return "\n".join([*rows.values(), ""]), np.array(list(rows)), removed


def _is_hidden_header(comment: str, by_any_names: bool) -> bool:
    """NumPy makes a comment of its header."""
    words = re.split(r" *[,;\t|] *" if re.search("[,;\t|]", comment) else " +", comment)
    if len(words) < 2 or not all(re.fullmatch(r"[^\W\d]\w*( ?[(\[].*)?", word) for word in words):
        return False
    return words[0].casefold() in ("id", "index") or (by_any_names and is_header(words))


def _tightened(text: str, delimiter: str) -> str:
    """Without the spaces that would pass for delimiters, or hide a cell's opening quotation mark."""
    if delimiter != " ":
        return re.sub(f'{re.escape(delimiter)} +"', delimiter + '"', text) if '"' in text and ' "' in text else text
    text = text.replace("\t", " ")
    while "  " in text:
        text = text.replace("  ", " ")
    return text.replace("\n ", "\n").replace(" \n", "\n").strip(" ")


def _find_delimiter(lines: list[str]) -> str:
    """The one that leaves the fewest cells that are no numbers, in the last lines. Those are least often titles."""
    sample = [line[:2000] + "\n" for line in lines[max(len(lines) // 2, len(lines) - 20) :]]

    def failures(delimiter: str) -> float:
        grid = split("".join(sample), delimiter, np.arange(len(sample)))
        filled = [cell for cell in map(tidy, grid.cells.to_pylist()) if cell]
        if not any(map(is_number, filled)) or (grid.widths[-(1 + len(sample) // 2) :] == 1).all():
            return np.inf
        return sum(1 + len(re.findall("[\t;|]", cell)) for cell in filled if not is_number(cell))

    fewest, place = min((failures(delimiter), place) for place, delimiter in enumerate(DELIMITERS))
    return DELIMITERS[place] if fewest < np.inf else ","


def _has_decimal_commas(head: list[str], lines: Ints, purpose: Purpose, hints: Hints) -> bool:
    """Lines such as "0,25" are one column of fractions, or two of whole numbers."""
    texts = list(map(tidy, head))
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
        if only_decimals_look_so or len(set(wholes)) < len(matches) or (above and not counts_up(list(wholes))):
            return True
    elif purpose != "image" and only_decimals_look_so and (above or any(len(fraction) > 6 for fraction in fractions)):
        return True
    elif len(matches) == 1 or not (above or only_decimals_look_so or set(wholes) == {"0"}):
        return False
    first = ",".join(pairs[0])
    doubt = f"line {lines[texts.index(first)]}: '{first}' may be one number or two"
    raise ValueError(f"{doubt}; use --decimal , for one, or --decimal . for two")
