"""Render tables for booktabs, in a file that compiles by itself and can also be \\input into a paper."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace

from harness.report.document import Faint, Strong, Table, plain

OPENING = r"""% Needs booktabs. With graphicx, a table that is still wider than the text is scaled to fit.
\ifdefined\section\else
  \documentclass[twocolumn]{article}\usepackage[margin=2cm]{geometry}\usepackage{booktabs,graphicx}
  \def\drotalone{\end{document}}\begin{document}
\fi
\providecommand{\drotalone}{}
% A label that an earlier table has taken gets :2, :3 and so on. To name a run's labels instead, \def\drotrun{NAME}.
\providecommand{\drotrun}{drot}
\providecommand{\drotlabel}[1]{\ifcsname#1\endcsname
  \expandafter\xdef\csname#1\endcsname{\the\numexpr\csname#1\endcsname+1}\label{#1:\csname#1\endcsname}%
  \else\expandafter\gdef\csname#1\endcsname{1}\label{#1}\fi}
\providecommand{\drotfit}[1]{\ifdefined\resizebox\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}\else#1\fi}
"""
LINES_A_PAGE = 44
# The first layout that a table fits is taken. Widths are in characters, on the usual two-column pages.
LAYOUTS = [(52, "table", "footnotesize"), (60, "table", "scriptsize"), (108, "table*", "footnotesize")]
WIDEST = (132, "table*", "scriptsize")
PADDING = 2
LONGEST_LABEL = 34  # a longer one is wrapped
FLOATS = 10  # LaTeX can hold only so many tables back at a time
SYMBOLS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # after \\ they would be read as its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "γ": r"$\gamma$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "−": "$-$",
    "→": r"$\to$",
    "ε": r"$\varepsilon$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0308": '"',
    "\u030a": "r",
    "\u030c": "v",
    "\u0327": "c",
}


def to_latex(tables: list[Table]) -> str:
    parts = [_table(part, number) for table in tables for number, part in enumerate(_split(_brief(table)), start=1)]
    body = "".join(f"\n{part}\n" + "\\clearpage\n" * (k % FLOATS == 0) for k, part in enumerate(parts, start=1))
    return f"{OPENING}{body}\n\\drotalone\n"


def _brief(table: Table) -> Table:
    """The number of seeds that were solved goes without saying, if it is all of them."""
    return replace(
        table, rows=[[type(cell)(re.sub(r", (\d+) of \1$", "", cell)) for cell in row] for row in table.rows]
    )


def _widths(table: Table) -> list[int]:
    """A heading may take two lines."""
    cells = [max(map(len, column)) for column in zip(*table.rows, strict=True)]
    for k in range(table.labels, len(cells)):  # a range, or how far a miss got, goes on a second line
        cells[k] = max(len(part) for row in table.rows for part in re.split(r" (?=\()|(?<=,) ", row[k]))
    headings = [max(map(len, _lines(heading, width))) for heading, width in zip(table.header, cells, strict=True)]
    return [PADDING + min(LONGEST_LABEL, max(pair)) for pair in zip(cells, headings, strict=True)]


def _lines(text: str, width: int) -> list[str]:
    """Broken at spaces and before a bracket, or anywhere if it would be very long."""
    words = [
        word
        for part in re.split(r"(?=\[)|(?<= )(?![^(]*\)|of \d)(?<! of )", text)
        for word in re.findall(f".{{1,{LONGEST_LABEL}}}", part, re.S)
    ]
    lines = [""]
    for word in words:
        if lines[-1] and len(lines[-1] + word.rstrip()) > max(width, 10):
            lines.append("")
        lines[-1] += word
    return [type(text)(line.strip()) for line in lines]


def _split(table: Table) -> Iterator[Table]:
    """Into parts that fit a page, each with the labels."""
    widths, labels = _widths(table), list(range(table.labels))
    groups: list[list[int]] = [[]]
    for column in range(table.labels, len(widths)):
        if groups[-1] and sum(widths[k] for k in (*labels, *groups[-1], column)) > WIDEST[0]:
            groups.append([])
        groups[-1].append(column)
    height = max(
        len(_lines(cell, width - PADDING)) for row in table.rows for cell, width in zip(row, widths, strict=True)
    )
    count = max(1, LINES_A_PAGE // height)
    for group in groups:
        header, *rows = ([row[k] for k in labels + group] for row in (table.header, *table.rows))
        for first in range(0, len(rows), count):
            is_last = group is groups[-1] and first + count >= len(rows)
            yield replace(table, header=header, rows=rows[first : first + count], notes=table.notes if is_last else ())


def escape(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(map(_character, unicodedata.normalize("NFC", plain(text)))))


def _character(character: str) -> str:
    if character in SYMBOLS or character.isascii():
        return SYMBOLS.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in ACCENTS:
        return f"\\{ACCENTS[marks[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"  # pdfLaTeX has no glyph for it


def _cell(text: str) -> str:
    command = "textbf" if isinstance(text, Strong) else "textit" if isinstance(text, Faint) and text else None
    return f"\\{command}{{{escape(text)}}}" if command else escape(text)


def _row(cells: list[str], widths: list[int], sides: str) -> str:
    def wrapped(text: str, width: int, side: str) -> str:
        lines = [_cell(line) for line in (_lines(text, width - PADDING) if len(text) > width - PADDING else [text])]
        stacked = r" \\ ".join(lines)
        return stacked if len(lines) == 1 else rf"\begin{{tabular}}[t]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"

    return " & ".join(map(wrapped, cells, widths, sides)) + r" \\"


def _table(table: Table, number: int) -> str:
    widths = _widths(table)
    sides = "l" * table.labels + "r" * (len(table.header) - table.labels)
    header, *body = (_row(row, widths, sides) for row in (table.header, *table.rows))
    _, kind, type_size = next((layout for layout in LAYOUTS if sum(widths) <= layout[0]), WIDEST)
    places = "htbp" if kind == "table" else "tp"
    continued = number > 1
    return "\n".join(
        [
            rf"\begin{{{kind}}}[{places}]\centering",
            rf"\caption{{{escape(table.caption)}{' (continued)' * continued}}}",
            rf"\drotlabel{{tab:\drotrun-{table.name}{f'-{number}' * continued}}}",
            rf"\smallskip\{type_size}\setlength{{\tabcolsep}}{{3pt}}",
            rf"\drotfit{{\begin{{tabular}}{{@{{}}{sides}@{{}}}}",
            *(r"\toprule", header, r"\midrule", *body, r"\bottomrule"),
            r"\end{tabular}}",
            *(rf"\par\smallskip{{\raggedright {escape(note)}\par}}" for note in table.notes),
            rf"\end{{{kind}}}",
        ]
    )
