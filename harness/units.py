"""Durations and sizes, read as people type them and written as people read them."""

import math
import re

SECONDS = {"": 1, "ms": 1e-3, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
BYTES = {
    prefix + suffix: base**power
    for power, prefix in enumerate("kmgt", start=1)
    for suffix, base in (("", 1000), ("b", 1000), ("ib", 1024))
}
MB = 1e6


def parse_duration(text: str) -> float:
    return _parse(text, SECONDS, "a duration such as 90, 10m or 2h")


def parse_size(text: str) -> int:
    return math.ceil(_parse(text, BYTES, "a size such as 600MB or 8GB"))


def _parse(text: str, units: dict[str, float], expected: str) -> float:
    match = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)\s*", text.lower())
    if not match or match[2] not in units or not 0 < float(match[1]) * units[match[2]] < math.inf:
        raise ValueError(f"expected {expected}, not {text!r}")
    return float(match[1]) * units[match[2]]


def three_digits(value: float) -> str:
    """With no exponent, for numbers that people compare at a glance."""
    rounded = float(f"{value:.3g}")
    decimals = max(0, 2 - math.floor(math.log10(abs(rounded)))) if rounded else 0
    return f"{rounded:,.{decimals}f}"


def format_size(size: float) -> str:
    unit = next((unit for unit in ("TB", "GB", "MB") if size >= BYTES[unit.lower()]), "kB")
    return f"{three_digits(size / BYTES[unit.lower()])} {unit}"


def format_number(value: float) -> str:
    """Short where that loses nothing, so that different parameters never print alike."""
    return f"{value:g}" if float(f"{value:g}") == value else repr(value)


def format_gammas(rows: float, columns: float) -> str:
    return format_number(rows) if rows == columns else f"({format_number(rows)}, {format_number(columns)})"
