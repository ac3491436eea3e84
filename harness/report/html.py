"""Render blocks as one HTML file that needs nothing else: no script, no font, no linked image."""

import base64
import html

from harness.report.document import Block, Bullets, Faint, Heading, Paragraph, Picture, Strong, Table, plain

STYLE = """
:root { color-scheme: light dark; --ink: #1c2128; --faint: #646c76; --rule: #d5d9de; --paper: #fff; --best: #14692e; }
@media (prefers-color-scheme: dark) {
  :root { --ink: #e4e8ec; --faint: #9aa3ad; --rule: #3a4149; --paper: #14171b; --best: #6fd48b; }
}
body { font: 16px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper);
       max-width: 66rem; margin: 0 auto; padding: 1rem 1rem 3rem; overflow-wrap: anywhere; }
h1 { font-size: 1.7rem; line-height: 1.2; }
h1 + p { font-size: 1.2rem; }
h2 { margin-top: 2.5rem; }
figure { margin: 1.75rem 0; }
figcaption { font-weight: 600; margin-bottom: .4rem; }
figure p { font-size: .9rem; color: var(--faint); margin: .4rem 0; }
.plot { display: inline-block; vertical-align: top; width: min(100%, 30rem); margin: 1rem 2rem 1rem 0; }
.plot figcaption { font-size: .9rem; font-weight: 400; color: var(--faint); }
img { width: 100%; background: #fff; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: .3rem .7rem; text-align: right; white-space: nowrap; border-bottom: 1px solid var(--rule); }
th { border-bottom: 2px solid var(--ink); vertical-align: bottom; white-space: normal; }
.label { text-align: left; }
tr > :first-child { position: sticky; left: 0; padding-left: 0; background: var(--paper); }
strong { color: var(--best); }
em { color: var(--faint); }
@media (max-width: 40rem) {
  .plot { margin-right: 0; }
  table { font-size: .8rem; }
  th, td { padding: .3rem .4rem; }
  tr > :first-child { white-space: normal; min-width: 6.5rem; max-width: 9rem; overflow-wrap: anywhere; }
  figure:first-of-type td:last-child { white-space: normal; }
}
"""


def to_html(blocks: list[Block]) -> str:
    title = next(block.text for block in blocks if isinstance(block, Heading))
    head = (
        '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{_text(title)}</title>\n<style>{STYLE}</style>"
    )
    body = "\n".join(map(_render, blocks))
    return f'<!doctype html>\n<html lang="en">\n<head>\n{head}\n</head>\n<body>\n{body}\n</body>\n</html>\n'


def _text(text: str) -> str:
    escaped = html.escape(plain(text))
    tag = "strong" if isinstance(text, Strong) else "em" if isinstance(text, Faint) else None
    return f"<{tag}>{escaped}</{tag}>" if tag else escaped


def _render(block: Block) -> str:
    match block:
        case Heading(text, level):
            return f"<h{level}>{_text(text)}</h{level}>"
        case Paragraph(text):
            return f"<p>{_text(text)}</p>"
        case Bullets(items):
            return f"<ul>{''.join(f'<li>{_text(item)}</li>' for item in items)}</ul>"
        case Picture(_, caption, png):
            image = f'<img alt="{_text(caption)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
            return f'<figure class="plot">{image}<figcaption>{_text(caption)}</figcaption></figure>'
        case Table(caption, header, rows, labels, notes):
            body = "\n".join(_row(row, "td", labels) for row in rows)
            table = f"<table><thead>{_row(header, 'th', labels)}</thead><tbody>\n{body}\n</tbody></table>"
            scrolling = f'<div class="scroll" tabindex="0">{table}</div>'
            below = "".join(f"<p>{_text(note)}</p>" for note in notes)
            return f"<figure><figcaption>{_text(caption)}</figcaption>{scrolling}{below}</figure>"


def _row(cells: list[str], tag: str, labels: int) -> str:
    openings = [f'<{tag} class="label">'] * labels + [f"<{tag}>"] * (len(cells) - labels)
    return (
        f"<tr>{''.join(f'{opening}{_text(cell)}</{tag}>' for opening, cell in zip(openings, cells, strict=True))}</tr>"
    )
