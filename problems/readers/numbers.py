"""Read cells as numbers, in whichever notation their file uses."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute

from problems.arrays import Floats
from problems.roles.sheet import Kind

MISSING = re.compile(r"|[-+]?nan|n/?a|<na>|null|none|missing|[-–—?.]+|#+|#[a-z/0]+[!?]?", re.IGNORECASE)
INFINITE = re.compile(r"[-+]?(inf|infinity|∞|1[.,](79\d*|80*)e\+?308)", re.IGNORECASE)  # or the largest float
WHOLE = re.compile(r"[-+]?\d+", re.ASCII)
# A number with something stuck to it, such as a unit: an error, and never a label.
DAMAGED = re.compile(
    r"(?:(?i:about|approx|circa|ca|usd|eur|gbp|chf)\.? ?)?"
    r"[^\w#]{0,3}\d[\d.,'\s]*(?:[eE][-+]?\d*)?(?:[^\d]{0,4}|(?<= )[a-z]+)|[-+]?\d*[.,]\d\S*"
)
CURRENCY = re.compile(r"[A-Z]{0,3}[$€£¥₹₩₽₺₪₫₱₦₴฿]")
POINT = re.compile(r"(?:SRID=\d+;)?POINT(?: ?Z)? ?\( ?(\S+(?: \S+){1,2}?) ?\)", re.IGNORECASE)  # in well-known text
PLAIN = r"^[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?$"
UNCALCULATED = "#FORMULA!"  # stands for a workbook's formula that has no value
WIDE = {code + 0xFEE0: code for code in map(ord, "0123456789.,+-")}  # as East Asian keyboards type them


def _notation(decimal: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}'’ \u00a0\u2009\u202f]\d{{3}})+"
    digits = rf"(?:(?:[0-9]+|{grouped})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eEdD][-+]?[0-9]+)?"
    sign = CURRENCY.pattern
    return re.compile(rf"[-+]?(?:{digits}(?:\s?{sign})?|{sign}\s?{digits})|{sign}\s?-{digits}")


NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}
NUMBER = re.compile(f"{NOTATIONS['.'].pattern}|{NOTATIONS[','].pattern}|(?i:{INFINITE.pattern}|{POINT.pattern})")


def tidy(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return cell.translate(WIDE).replace("−", "-").replace("\u200b", "").replace("\ufeff", "").strip()


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell))


def is_word(cell: str) -> bool:
    """Whether a cell can be a name: it is no number, no damaged one, and no mark for a missing one."""
    return not (is_number(cell) or MISSING.fullmatch(cell) or DAMAGED.fullmatch(cell))


def kind_of(cells: Sequence[str]) -> Kind:
    """Of a column, by its first cells."""
    if all(is_word(cell) or MISSING.fullmatch(cell) for cell in set(cells)) and any(map(is_word, cells)):
        return Kind.WORDS
    whole = [bool(WHOLE.fullmatch(cell)) for cell in cells]
    return Kind.WHOLE if all(whole) else Kind.NUMBERS if any(whole) else Kind.FRACTIONS


def numbers_of(cells: Any, decimal: str) -> Floats:
    """From Arrow's strings or a list, with NaN for what is no number. Only odd cells are looked at one by one."""
    cells = plain = pa.chunked_array([cells], pa.string()) if isinstance(cells, list) else cells
    if decimal == ",":
        plain = compute.replace_substring(compute.replace_substring(cells, ".", "'"), ",", ".")
    try:
        numbers = plain.cast(pa.float64())
    except pa.ArrowInvalid:
        plain = compute.ascii_trim_whitespace(plain)
        numbers = compute.if_else(compute.match_substring_regex(plain, PLAIN), plain, None).cast(pa.float64())
    if (odd := ~(np.abs(values := numbers.to_numpy()) < 1.79e308)).any():
        encoded = cells.filter(odd).combine_chunks().dictionary_encode()
        distinct = [tidy(cell) for cell in encoded.dictionary.to_pylist()]
        currency = next(filter(None, map(CURRENCY.findall, distinct)), [])
        parsed = [_parse(cell, decimal) if CURRENCY.findall(cell) in ([], currency) else np.nan for cell in distinct]
        values = values.copy()
        values[odd] = np.array(parsed)[encoded.indices.to_numpy()]
    return values


def _parse(cell: str, decimal: str) -> float:
    if INFINITE.fullmatch(cell):
        return -math.inf if cell.startswith("-") else math.inf
    digits = re.sub(rf"[^-+0-9eEdD{decimal}]", "", CURRENCY.sub("", cell)).replace(",", ".").lower().replace("d", "e")
    return float(digits) if NOTATIONS[decimal].fullmatch(cell) and math.isfinite(float(digits)) else math.nan


def fault_of(cell: str, decimal: str) -> str:
    """Why `numbers_of` gave NaN."""
    if cell == UNCALCULATED:
        return "its formula was never calculated; open the workbook in a spreadsheet program, and save it"
    if re.fullmatch(r"(\d{4}-\d\d-\d\d|(\d+ days?,? )?\d+:\d\d).*", cell):
        return f"{cell!r} is a date or a time, and not a number"
    if not is_number(cell):
        return f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
    if not NOTATIONS[decimal].fullmatch(cell):
        return f"{cell!r} does not use {decimal!r} as its decimal mark; if the file has another, use --decimal"
    return f"{cell[:40]!r} is {'in another currency' if CURRENCY.search(cell) else 'too large for a float'}"


def decimal_mark(cells: Sequence[tuple[int, str]], delimiter: str) -> str:
    """From (line, cell) pairs. "1,234" and "1.234" fit both notations, so other cells must tell."""
    marked = [(line, cell) for line, cell in cells if "." in cell or "," in cell]
    for _, cell in marked:
        if len(fitting := [mark for mark, pattern in NOTATIONS.items() if pattern.fullmatch(cell)]) == 1:
            return fitting[0]
    usual = "," if delimiter == ";" else "."  # semicolons go with decimal commas
    any_whole = any(WHOLE.fullmatch(cell) for _, cell in cells)  # beside those, a fraction would lose its last zero
    for line, cell in marked:
        if NOTATIONS[usual].fullmatch(cell) and (usual not in cell or (any_whole and cell.endswith("0"))):
            doubt = f"line {line}: in {cell!r} the mark may be decimal or may group thousands"
            raise ValueError(f"{doubt}; say which is the decimal mark with --decimal . or --decimal ,")
    return usual
