"""Read a cell as a number, in whichever notation its file uses."""

import math
import re
from collections.abc import Iterable

MISSING = re.compile(r"|[-+]?nan|n/?a|<na>|null|none|missing|[-–—?.]+|#+|#[a-z/0]+[!?]?", re.IGNORECASE)
INFINITE = re.compile(r"[-+]?(inf|infinity|∞)", re.IGNORECASE)
WHOLE = re.compile(r"[-+]?\d+", re.ASCII)
# A number with something stuck to it, such as a unit: an error, and never a label.
DAMAGED = re.compile(
    r"(?:(?i:about|approx|circa|ca|usd|eur|gbp|chf)\.? ?)?"
    r"[^\w#]{0,3}\d[\d.,'\s]*(?:[eE][-+]?\d*)?(?:[^\d]{0,4}|(?<= )[a-z]+)|[-+]?\d*[.,]\d\S*"
)
WIDE = {code + 0xFEE0: code for code in map(ord, "0123456789.,+-")}  # as East Asian keyboards type them


def _notation(decimal: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}'’ \u00a0\u2009\u202f]\d{{3}})+"
    return re.compile(rf"[-+]?(?:(?:[0-9]+|{grouped})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eEdD][-+]?[0-9]+)?")


NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}


def tidy(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return cell.translate(WIDE).replace("−", "-").replace("\u200b", "").replace("\ufeff", "").strip()


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in (*NOTATIONS.values(), INFINITE))


def is_word(cell: str) -> bool:
    """Whether a cell can be a name: it is no number, no damaged one, and no mark for a missing one."""
    return not (is_number(cell) or MISSING.fullmatch(cell) or DAMAGED.fullmatch(cell))


def parse(cell: str, decimal: str) -> float:
    if INFINITE.fullmatch(cell):
        return -math.inf if cell.startswith("-") else math.inf
    if not NOTATIONS[decimal].fullmatch(cell):
        if is_number(cell):
            raise ValueError(f"{cell!r} does not use {decimal!r} as its decimal mark, as the rest of the file does")
        raise ValueError(f"{cell[:40]!r} is not a number" if cell else "the cell is empty")
    value = float(re.sub(rf"[^-+0-9eEdD{decimal}]", "", cell).replace(",", ".").lower().replace("d", "e"))
    if math.isinf(value):
        raise ValueError(f"{cell[:40]!r} is too large for a floating-point number")
    return value


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """From (line, cell) pairs. "1,234" and "1.234" fit both notations, so other cells must tell."""
    unclear = padded = None
    any_whole = False
    for line, cell in cells:
        any_whole |= bool(WHOLE.fullmatch(cell))
        if "." in cell or "," in cell:
            fitting = [mark for mark, pattern in NOTATIONS.items() if pattern.fullmatch(cell)]
            if len(fitting) == 1:
                return fitting[0]
            # Semicolons go with decimal commas, and other delimiters with decimal points.
            doubt = f"line {line}: in {cell!r} the mark may be decimal or may group thousands"
            if fitting and ("." if delimiter == ";" else ",") in cell:
                unclear = unclear or doubt
            elif fitting and cell.endswith("0"):  # beside whole numbers, a fraction would have lost that zero
                padded = padded or doubt
    if unclear := unclear or (padded if any_whole else None):
        raise ValueError(f"{unclear}; say which is the decimal mark with --decimal . or --decimal ,")
    return "," if delimiter == ";" else "."
