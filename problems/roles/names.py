"""What names suggest. They are the last resort, after options and structure."""

import re
from collections.abc import Sequence
from functools import partial

_any_case = partial(re.compile, flags=re.IGNORECASE)
_UNIT = r"( ?[(\[].*)?"
_ENDING = r"([ _.-]?(id|name|node|code|zone|index|idx|no))?"
_DEMAND = r"demands?|requirements?|required|needs?|needed"
ID = re.compile(r"(?i:#|unnamed: 0|\.\.\.1|(.*[ _.])?id|idx|index|row[ _.]?names?|objectid|fid)|.*[a-z]I[Dd]")
COUNTER = _any_case(r"rows?|n[or]\.?|.*[ _.]index")
CLASS = _any_case(r"labels?|class|names?")
CORNER = _any_case(r"|(from|origin|source)(\s*[/\\]\s*\w+)?")
TOTAL = _any_case(r"(grand |sub|row |column )?(totals?|sum|mean|average):?")
MARGIN = _any_case(
    rf"(total |max )?(suppl(y|ies)|capacit(y|ies)|availab(le|ility)|production|{_DEMAND}|mass(es)?){_UNIT}:?"
)
SUPPLY = _any_case(rf"(total )?suppl(y|ies){_UNIT}")
DEMAND = _any_case(rf"(total |max )?({_DEMAND}){_UNIT}:?")
MASS = _any_case(
    r"(mass(es)?|weights?|counts?|capacity|pop(ulation)?|supply|demand|quantity|qty|amount|freq(uency)?|prob(ability)?)"
    + _UNIT
)
SOURCE = _any_case(rf"(from|origin|orig|source|src|start|tail|row|i|u){_ENDING}")
TARGET = _any_case(rf"(to|destination|dest|dst|target|sink|end|head|col|column|j|v){_ENDING}")
COST = _any_case(r"(.*[ _.])?(costs?|price|dist(ance)?)([ _.(].*)?")
PROFIT = _any_case(r"(profit|revenue|benefit|gain|reward|payoff|score)s?|utility|similarity")
COORDINATE = _any_case(r"[xyztuv]|[a-z]*[ _.]?\d+|pos(ition)?|time|lat.*|lon.*|row")
AXIS = re.compile(r"(?P<lat>lat(?:itud\w*)?)|(?P<lon>lon|lng|long(?:itud\w*)?)|(?P<x>x)|(?P<y>y)|(?P<z>z)")
PLANES = ({"x", "y"}, {"lat", "lon"})
AXES = {*AXIS.groupindex, "t", "time", "alt", "altitude", "elevation", "depth"}
BODILY = {"height", "length", "width", "age"}  # beside these, a weight or a mass is one more measurement


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def stem_of(name: str) -> str | None:
    """What the names of a numbered series share, such as PC1 and PC2."""
    return re.sub(r"\d+", "", name).casefold() if re.search(r"\d", name) else None


def axes_of(names: Sequence[str]) -> list[str]:
    """One name for each axis, however it is spelt: `pickup_Latitude` is lat."""
    found = ([own.lastgroup or "" for own in map(AXIS.fullmatch, words_of(name)) if own] for name in names)
    known = [axes[0] if len(axes) == 1 else name.casefold() for axes, name in zip(found, names, strict=True)]
    return [axis if known.count(axis) == 1 else name.casefold() for axis, name in zip(known, names, strict=True)]


def end_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """The places of the sources and the targets, if the names say that a table lists pairs."""
    found = [[k for k, name in enumerate(names) if pattern.fullmatch(name.strip())] for pattern in (SOURCE, TARGET)]
    return (found[0][0], found[1][0]) if all(found) and len(names) > 2 else None


def is_header(names: Sequence[str]) -> bool:
    """Whether a line can be nothing else, by its empty corner or its usual names."""
    return all(names[1:]) and (not names[0] or 2 * sum(map(is_familiar, names)) > len(names))


def may_be_key_and_value(names: Sequence[str]) -> bool:
    """Two words above two columns of numbers are surely their header only if the second is a usual name too."""
    stems = list(map(stem_of, names))
    return len(names) == 2 and all(names) and (stems[0] != stems[1] if stems[1] else not is_familiar(names[1]))


def is_familiar(name: str) -> bool:
    return any(pattern.fullmatch(name) for pattern in (ID, CLASS, MASS, SOURCE, TARGET, COST, COORDINATE))
