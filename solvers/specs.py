"""A spec names a solver or a family of problems, with parameters: NAME=TARGET[key=value, key=[1, 2]].

The name and the brackets are optional, and a list stands for a spec with each of its values.
"""

import ast
import difflib
import itertools
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

PROGRAM = "run:"  # a target that starts so is a command line
VALUE = r"""(?:"[^"]*"|'[^']*'|\([^()]*\)|[^\s\[\](),="'][^\[\](),="']*)"""
OPTION = re.compile(rf"\s*([^\W\d]\w*)\s*=\s*(\[\s*{VALUE}(?:\s*,\s*{VALUE})*\s*,?\s*\]|{VALUE})\s*(?:,\s*|$)")
WORDS = {"true": True, "false": False, "inf": float("inf"), "-inf": -float("inf")}


@dataclass(frozen=True)
class Spec:
    """With one value for each parameter."""

    target: str
    parameters: tuple[tuple[str, Any], ...] = ()
    name: str = ""

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.parameters)

    @property
    def label(self) -> str:
        """What tables call it."""
        listed = ", ".join(f"{key}={_written(value)}" for key, value in self.parameters)
        return (self.name or self.target) + f"[{listed}]" * bool(listed)

    def check_parameters(self, known: Collection[str]) -> None:
        for key in self.options:
            if key not in known:
                nearest = difflib.get_close_matches(key, known, n=1)
                hint = f"did you mean {nearest[0]!r}?" if nearest else f"it takes {', '.join(known) or 'none'}"
                raise ValueError(f"{self.target} has no parameter {key!r}; {hint}")


def parse_specs(text: str) -> list[Spec]:
    """One for each combination of the values that are listed."""
    name, target, brackets = parts_of(text)
    choices = _choices(brackets[1:-1], text)
    return [
        Spec(target, tuple(zip(choices, values, strict=True)), name) for values in itertools.product(*choices.values())
    ]


def one_spec(text: str) -> Spec:
    spec, *others = parse_specs(text)
    if others:
        raise ValueError(f"{text} stands for {1 + len(others)} settings, and only compare takes several")
    return spec


def parts_of(text: str) -> tuple[str, str, str]:
    """The name, the target and the brackets. A file's path may itself hold brackets or an equals sign."""
    head, brackets = text.strip(), ""
    if found := re.search(r"\[(?:\s*\w+\s*=(?!.*\.py:\w+(?:\[|$)).*|[^\[/\\:]*)$", head):
        head, brackets = head[: found.start()].rstrip(), found[0]
        if not brackets.endswith("]"):
            raise ValueError(f"the bracket in {text} is not closed; put a spec with spaces in quotes")
    name, equals, target = head.partition("=")
    if not equals or head.startswith(PROGRAM) or Path(head.rpartition(":")[0]).expanduser().is_file():
        return "", head, brackets
    if not (name.strip() and target.strip()):
        raise ValueError(f"expected NAME=WHAT, with something on each side, not {text!r}")
    return name.strip(), target.strip(), brackets


def _choices(inside: str, text: str) -> dict[str, list[Any]]:
    choices: dict[str, list[Any]] = {}
    while inside.strip():
        if not (found := OPTION.match(inside)):
            raise ValueError(f"expected key=value or key=[value, value] at {inside.strip()!r} in {text}")
        key, values = found.groups()
        if key in choices:
            raise ValueError(f"{key} is given twice in {text}")
        choices[key] = [_value(word.strip()) for word in re.findall(VALUE, values)]
        inside = inside[found.end() :]
    return choices


def _value(word: str) -> Any:
    try:
        return ast.literal_eval(word)
    except (ValueError, SyntaxError):
        return WORDS.get(word, word)


def _written(value: Any) -> str:
    is_bare = isinstance(value, str) and re.fullmatch(VALUE, value) and _value(value.strip()) == value
    return value if is_bare else repr(value)
