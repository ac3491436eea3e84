"""Render tables for booktabs, in a file that compiles by itself and can also be \\input into a paper."""

import re
import unicodedata

from harness.report.document import Faint, Strong, Table, plain

OPENING = r"""% Needs booktabs. With graphicx, a table wider than the text is scaled to fit.
\ifdefined\section\else
  \documentclass{article}\usepackage[margin=2cm]{geometry}\usepackage{booktabs,graphicx}
  \def\drotalone{\end{document}}\begin{document}
\fi
\providecommand{\drotalone}{}
\providecommand{\drotfit}[1]{\ifdefined\resizebox\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}\else#1\fi}
"""
ROWS_A_PAGE = 44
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
    parts = [
        _table(table, table.rows[first : first + ROWS_A_PAGE], continued=first > 0)
        for table in tables
        for first in range(0, len(table.rows), ROWS_A_PAGE)
    ]
    body = "".join(f"\n{part}\n" + "\\clearpage\n" * (k % FLOATS == 0) for k, part in enumerate(parts, start=1))
    return f"{OPENING}{body}\n\\drotalone\n"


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


def _table(table: Table, rows: list[list[str]], continued: bool) -> str:
    header, *body = (" & ".join(map(_cell, row)) + r" \\" for row in (table.header, *rows))
    columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
    return "\n".join(
        [
            r"\begin{table}[htbp]\centering\small",
            rf"\caption{{{escape(table.caption)}{' (continued)' * continued}}}\smallskip",
            rf"\drotfit{{\begin{{tabular}}{{{columns}}}",
            *(r"\toprule", header, r"\midrule", *body, r"\bottomrule"),
            r"\end{tabular}}",
            *(rf"\par\smallskip{{\footnotesize {escape(note)}\par}}" for note in table.notes),
            r"\end{table}",
        ]
    )
