"""Render blocks as Markdown, and tables for a terminal."""

import re
from collections.abc import Callable

from harness.report.document import Block, Bullets, Faint, Heading, Paragraph, Picture, Strong, Table, plain

# An underscore inside a word is plain text already.
MARKUP = re.compile(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])|(?<=\w):(?=//)|(?<=www)\.")
LIST_MARK = re.compile(r"^(\s*\d*)([-+]|(?<=\d)[.)])(?=\s)")


def to_markdown(blocks: list[Block]) -> str:
    return "\n\n".join(map(_render, blocks)) + "\n"


def to_terminal(tables: list[Table]) -> str:
    return "\n\n".join(
        part for table in tables for part in (plain(table.caption), _grid(table, plain), *map(plain, table.notes))
    )


def escape(text: str) -> str:
    text = plain(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return MARKUP.sub(r"\\\g<0>", text)


def _line(text: str) -> str:
    return LIST_MARK.sub(r"\1\\\2", escape(text).strip())


def _render(block: Block) -> str:
    match block:
        case Heading(text, level):
            return f"{'#' * level} {escape(text)}"
        case Paragraph(text):
            return _line(text)
        case Bullets(items):
            return "\n".join(f"- {_line(item)}" for item in items)
        case Picture(name, caption):
            return f"![{escape(caption)}](figures/{name}.png)\n\n{_line(caption)}"
        case Table():
            return "\n\n".join([f"**{escape(block.caption).strip()}**", _grid(block, _cell), *map(_line, block.notes)])


def _cell(text: str) -> str:
    mark = "**" if isinstance(text, Strong) else "*" if isinstance(text, Faint) else ""
    return f"{mark}{escape(text).strip()}{mark}" if text else ""


def _grid(table: Table, render: Callable[[str], str]) -> str:
    lines = [[render(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * (width - 1) + ("-" if k < table.labels else ":") for k, width in enumerate(widths)])
    padded = (
        [cell.ljust(widths[k]) if k < table.labels else cell.rjust(widths[k]) for k, cell in enumerate(line)]
        for line in lines
    )
    return "\n".join(f"| {' | '.join(line)} |" for line in padded)
