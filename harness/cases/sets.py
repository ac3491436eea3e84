"""Sets of problems: a family over sizes and seeds, or published instances. Each set is a list of instances."""

import glob
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness.cases.instance import Instance, own_name, sample_of
from harness.units import format_size
from problems import Problem
from problems.generators import FAMILIES, image_side
from problems.hints import Hints
from problems.quiet import silenced
from problems.regularizers import takes_gamma
from solvers.parameters import keywords_of, own_parameters
from solvers.plugins.files import load_function, located, names_a_file
from solvers.specs import Spec

GAMMA = 1000.0  # for a problem that has none of its own
SET_BY_OPTIONS = ("seed", "regularizer", "epsilon")  # and so not in a family's brackets
NOT_INSTANCES = {".md", ".json", ".toml", ".csv", ".html", ".pdf", ".py", ".sol", ".log"}
NOTES = ("readme", "licen", ".")  # how other files' names begin


def family_set(spec: Spec, sizes: Sequence[int], seeds: Sequence[int], any_size: bool = False) -> list[Instance]:
    """Of a built-in family, or of a generator in a file. With `any_size`, a size may be moved to one that suits."""
    if names_a_file(spec.target):
        path, function = located(spec.target, "generator")
        with _as_an_error(spec):
            generator = load_function(path, function)
        return generated_set(generator, spec, sizes, seeds)
    if spec.target not in FAMILIES:
        raise ValueError(f"unknown problem {spec.target!r}; choose from {', '.join(FAMILIES)}, or FILE.py:FUNCTION")
    spec.check_parameters([name for name in own_parameters(FAMILIES[spec.target]) if name not in SET_BY_OPTIONS])
    with _as_an_error(spec):
        sample = sample_of(spec)
    if spec.target == "images":
        sizes = [round(n**0.5) ** 2 if any_size else image_side(n) ** 2 for n in sizes]
    name = spec.label if spec.name in ("", spec.target) else own_name(spec.label)
    first = Instance(name, 1, 1, sample.gamma, sample.regularizer, spec=spec)
    seeds = list(dict.fromkeys(seeds if first.seeded else seeds[:1]))
    return [replace(first, n=n, m=n, seed=seed) for n in sorted(set(sizes)) for seed in seeds]


def generated_set(
    generator: Callable[..., Any], spec: Spec, sizes: Sequence[int], seeds: Sequence[int]
) -> list[Instance]:
    """It is called once for each, so solvers and judge get the same problem even if it ignores its seed."""
    if spec.options and (known := keywords_of(generator, after=0)) is not None:
        spec.check_parameters([name for name in known if name not in ("n", "seed")])
    instances = []
    for n in sorted(set(sizes)):
        for seed in dict.fromkeys(seeds):
            with _as_an_error(spec, f" at n={n}, seed={seed}"):
                problem = generator(n=n, seed=seed, **spec.options)
                if not isinstance(problem, Problem):
                    raise ValueError(f"it must return a Problem, not {type(problem).__name__}")
            instance = Instance.of(spec.label, problem)
            assert instance.data
            data = replace(instance.data, arrays={name: each.copy() for name, each in instance.data.arrays.items()})
            instances.append(replace(instance, data=data, seed=seed, spec=spec))
    return instances


@contextmanager
def _as_an_error(spec: Spec, where: str = "") -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
        raise ValueError(f"the problem {spec.label} failed{where}: {kind}{error}") from None


def published_set(places: Sequence[Path], hints: Hints) -> list[Instance]:
    """From files, folders and patterns. Each is called by as much of its path as tells it from the others."""
    paths = list({path.resolve(): path for place in places for path in _files_at(place)}.values())
    instances = []
    for path in paths:
        namesakes = [os.path.abspath(other) for other in paths if other.name == path.name]  # noqa: PTH100
        name = os.path.relpath(path, os.path.commonpath(namesakes)) if len(namesakes) > 1 else path.name
        from problems.readers.instances import instance_data  # Arrow takes a moment to import

        data = instance_data(path, hints)
        instances.append(Instance(own_name(name, "file"), *data.shape, 1.0, "exact", data=data))
    return instances


def _files_at(place: Path) -> list[Path]:
    place = place.expanduser()
    if place.exists() and not place.is_dir():
        return [place]
    found = place.iterdir() if place.is_dir() else map(Path, glob.glob(str(place), recursive=True))  # noqa: PTH207
    files = [path for path in found if path.is_file()]
    wanted = [path for path in files if path.suffix not in NOT_INSTANCES and not path.name.lower().startswith(NOTES)]
    if not wanted:
        raise ValueError(f"{place}: {'it holds no instance file' if place.is_dir() else 'there is no such file'}")
    if others := sorted(path.name for path in files if path not in wanted and not path.name.startswith(".")):
        print(f"note: not taken for instances: {', '.join(map(ascii, others))}", file=sys.stderr)
    return sorted(wanted, key=_in_natural_order)


def _in_natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))


def varied(
    instance: Instance, regularizers: Sequence[str], gammas: Sequence[float], column_gammas: Sequence[float]
) -> Iterator[Instance]:
    """With every combination of these. Where none is given, it keeps its own."""
    for regularizer in regularizers or [instance.regularizer]:
        changed = replace(instance, regularizer=regularizer)
        if takes_gamma(regularizer) != takes_gamma(instance.regularizer):
            changed = replace(changed, gamma=GAMMA if takes_gamma(regularizer) else 1.0, gamma_columns=None)
        for each in [replace(changed, gamma=gamma, gamma_columns=None) for gamma in gammas] or [changed]:
            yield from [replace(each, gamma_columns=gamma) for gamma in column_gammas] or [each]


def check_buildable(instance: Instance, memory: float) -> None:
    """Whatever would fail in every case is refused before any is run."""
    if (needed := instance.bytes_needed()) > memory:
        raise ValueError(
            f"{instance.problem} at {instance.n} × {instance.m} would need {format_size(needed)} of memory, "
            f"and {format_size(memory)} is available" + "; leave out --dense" * instance.dense
        )
    if instance.data:
        try:
            with silenced():  # each result carries them
                instance.data.problem(instance.gammas, instance.regularizer, instance.epsilon)
        except ValueError as error:
            raise ValueError(f"{instance.problem}: {error}") from None
