"""A study: the options of `compare` in a TOML file, with any number of problems.

Each table is turned into a command line, so keys and values follow the very rules that options do.
"""

import argparse
import difflib
import itertools
import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from harness.cases.instance import Instance, own_name
from harness.cli.inputs import FILES, add_inputs, instances_from
from harness.cli.options import Parser
from problems.readers.content import decode
from solvers.registry import relocated
from solvers.specs import parts_of

AddOptions = Callable[[argparse.ArgumentParser], None]
PICTURES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".csv", ".txt", ".npy"}
add_problem: AddOptions = partial(add_inputs, several=True)


class Study:
    """Keys at the top are the solvers and the rules, and what all problems share. Each [[problems]] adds its own."""

    def __init__(self, path: Path, add_rules: AddOptions) -> None:
        self.path = path
        with self._place():
            top = _with_underscores(tomllib.loads(decode(path.read_bytes())))
            self.problems = top.pop("problems", None)
            self.defaults, self.problem_defaults = _defaults(add_rules), _defaults(add_problem)
            _check_keys(top, [*self.defaults, *self.problem_defaults, "problems"])
            if not (isinstance(self.problems, list) and self.problems and all(type(p) is dict for p in self.problems)):
                raise ValueError("it needs at least one [[problems]] table")
            self.common = {key: value for key, value in top.items() if key in self.problem_defaults}
            self.rules = self._parsed({key: value for key, value in top.items() if key in self.defaults}, add_rules)

    def shared(self, typed: set[str]) -> argparse.Namespace:
        """The solvers and the rules. Only the file sets them, so that it stands for the whole benchmark."""
        for key in self.defaults | self.problem_defaults:
            if _flag(key) in typed:
                raise ValueError(f"with --study, {_flag(key)} belongs in the file, as {key} = ...")
        return self.rules

    def instances(self) -> list[Instance]:
        found = []
        for number, table in enumerate(self.problems, start=1):
            with self._place(f", problem {number}"):
                own = _with_underscores(table)
                _check_keys(own, [*self.problem_defaults, "name", "image_folder"])
                for name, options in self._expanded(self.common | own):
                    parsed = self._parsed(options, add_problem)
                    parsed.memory_limit = self.rules.memory_limit
                    instances = instances_from(parsed)
                    from_files = {each.problem for each in instances if each.data and not each.seeded}
                    if name and len(from_files) != 1:
                        raise ValueError('name is for one problem from files; name a family as problem = "NAME=..."')
                    found += [
                        replace(each, problem=name) if name and each.problem in from_files else each
                        for each in instances
                    ]
        return found

    def _expanded(self, options: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
        """A folder of images stands for all their pairs."""
        name, folder = str(options.pop("name", "")), options.pop("image_folder", None)
        if folder is None:
            yield own_name(name), options
            return
        folder = self.path.parent / str(folder)
        folder, pattern = (folder.parent, folder.name) if "*" in folder.name else (folder, "*")
        files = sorted(
            path for path in folder.glob(pattern) if path.suffix.lower() in PICTURES and not path.name.startswith(".")
        )
        if len(files) < 2:
            raise ValueError(f"{folder / pattern} has fewer than two images")
        for pair in itertools.combinations(files, 2):
            images = [path.absolute() for path in pair]
            yield f"{name or folder.resolve().name}: {pair[0].name} to {pair[1].name}", options | {"images": images}

    def _parsed(self, table: dict[str, Any], add_options: AddOptions) -> argparse.Namespace:
        arguments, defaults = [], _defaults(add_options)
        for key, value in table.items():
            if defaults[key] is False and isinstance(value, bool):
                arguments += [_flag(key)] * value
            elif defaults[key] is False:
                raise ValueError(f"{key} must be true or false, not {value!r}")
            else:
                words = [self._word(key, each) for each in (value if isinstance(value, list) else [value])]
                arguments += [f"{_flag(key)}={words[0]}"] if len(words) == 1 else [_flag(key), *words]
        parser = Parser()
        add_options(parser)
        try:
            return parser.parse_args(arguments)
        except ValueError as error:
            raise ValueError(
                re.sub(r"^argument --([\w-]+)", lambda found: found[1].replace("-", "_"), str(error))
            ) from None

    def _word(self, key: str, value: Any) -> str:
        """Paths start from the study's folder."""
        if isinstance(value, bool):
            return "yes" if value else "no"
        if key in ("solvers", "problem"):
            name, target, brackets = parts_of(str(value))
            moved = relocated(target, lambda path: self.path.parent / path)
            name = name or target * (key == "problem" and moved != target)
            return f"{name}=" * bool(name) + moved + brackets
        is_path = key in (*FILES, "images", "instances")
        return str(self.path.parent / Path(str(value)).expanduser() if is_path else value)

    @contextmanager
    def _place(self, within: str = "") -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{self.path}{within}: {error}") from None


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _with_underscores(table: dict[str, Any]) -> dict[str, Any]:
    return {key.replace("-", "_"): value for key, value in table.items()}


def _defaults(add_options: AddOptions) -> dict[str, Any]:
    parser = Parser()
    add_options(parser)
    return vars(parser.parse_args([]))


def _check_keys(table: dict[str, Any], known: list[str]) -> None:
    for key in table:
        if key not in known:
            nearest = difflib.get_close_matches(key, known, n=1)
            hint = f"did you mean {nearest[0]!r}?" if nearest else "the solvers and the rules go above all [[problems]]"
            raise ValueError(f"unknown key {key!r}; {hint}")
