"""The options that say which problems to solve: generated ones, or a user's files."""

import argparse
import csv
import math
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from harness.cli.options import positive, whole

if TYPE_CHECKING:
    from harness.cases.instance import Instance
    from problems.dataset import Dataset

FILES = ("cost", "pairs", "x", "y", "a", "b")
NEED_FILES = (
    "a",
    "b",
    "metric",
    "normalize",
    "mass_column",
    "columns",
    "margins",
    "forbidden",
    "maximize",
    "delimiter",
    "decimal",
    "header",
    "index",
)
DELIMITERS = {",": ",", ";": ";", "|": "|", "tab": "\t", "space": " "}
PAPER_SIZES = [501, 1001, 5001]


def add_inputs(parser: argparse.ArgumentParser, several: bool) -> None:
    count = "+" if several else 1
    add = parser.add_argument_group("the problem" + " (several values make a grid)" * several).add_argument
    add(
        "--problem",
        nargs=count,
        help="gaussian (default, the paper's), random, clouds, images, cells, samples, assignment, sparse-assignment, "
        "sparse-transport, neighbours, or FILE.py:FUNCTION; parameters go in brackets, as in 'clouds[axes=10]'",
    )
    add(
        "--instances" if several else "--instance",
        dest="instances",
        nargs=count,
        type=Path,
        metavar="FILE",
        help="as published by OR-Library, Dong et al. or DIMACS" + "; also folders and patterns" * several,
    )
    add("--n", nargs=count, type=whole(1), help=f"its size (default: {'501 1001 5001' if several else '501'})")
    add("--gamma", nargs=count, type=positive, help="the penalty's weight (default: 1000; exact needs none)")
    add("--gamma-columns", nargs=count, type=positive, metavar="GAMMA", help="the columns' own (default: --gamma)")
    add(
        "--regularizer",
        nargs=count,
        metavar="NAME",
        help="quadratic, kl, tv, exact, capacity, exponential, entropy, or a pair such as capacity,exact "
        "(default: the problem's own, or else quadratic)",
    )
    add("--epsilon", nargs=count, type=positive, help="the weight of an entropic term, as Sinkhorn's (default: none)")
    add("--seed", nargs=count, type=whole(0), default=[0], help="of the generated problems (default: 0)")
    add("--dense", action="store_true", help="hand every solver the stored matrix, as the paper did")

    add = parser.add_argument_group(
        "your data (text, .xlsx, .parquet, .npy, .npz or .mat; FILE:NAME picks a sheet or array)"
    ).add_argument
    add("--cost", type=Path, metavar="FILE", help="an n × m matrix; inf forbids a pair")
    add(
        "--pairs",
        type=Path,
        metavar="FILE",
        help="lines of from,to,cost, or a sparse matrix; other pairs are forbidden",
    )
    add("--x", type=Path, metavar="FILE", help="n points, one a row")
    add("--y", type=Path, metavar="FILE", help="m points, one a row")
    add(
        "--images",
        type=Path,
        nargs=2,
        metavar=("A", "B"),
        help="two grey images or number grids; also PNG, JPEG or TIFF",
    )
    add(
        "--metric",
        choices=("sqeuclidean", "euclidean", "cityblock", "cosine", "haversine"),
        help="(default: sqeuclidean)",
    )
    add("--a", type=Path, metavar="FILE", help="n masses (default: uniform)")
    add("--b", type=Path, metavar="FILE", help="m masses (default: uniform)")
    add(
        "--columns",
        metavar="A,B,...",
        help="the coordinates of --x and --y, or the source, target and cost of --pairs; by name, or by place from 1",
    )
    add(
        "--mass-column",
        nargs="+",
        metavar="NAME",
        help="the column that holds masses, or one for each side, or none (default: by structure and name)",
    )
    add("--margins", choices=("yes", "no"), help="whether the last row and column of --cost hold the masses")
    add(
        "--forbidden",
        nargs="+",
        action="extend",
        metavar="MARK",
        help="what stands for a cost where there is no route, besides inf, such as '' NA M -1",
    )
    add("--maximize", action="store_true", help="the numbers of --cost or --pairs are profits, and more is better")
    add("--normalize", action="store_true", help="scale each side's masses to a total of 1")

    add = parser.add_argument_group("for text files that are ambiguous").add_argument
    add("--delimiter", choices=DELIMITERS, metavar="MARK", help="one of , ; | tab space")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--header", choices=("yes", "no"), help="whether a first row that may be data or a title is a header")
    add("--index", choices=("yes", "no"), help="whether a first column of numbers labels the rows")


def instances_from(options: argparse.Namespace, default_sizes: list[int] = PAPER_SIZES) -> list["Instance"]:
    """The grid, smaller sizes first."""
    from harness.cases.sets import check_buildable, family_set, published_set, varied
    from harness.machine import usable_memory
    from problems.hints import Hints
    from problems.regularizers import pair_name, regularizer_pair
    from solvers.specs import parse_specs

    regularizers = [pair_name(regularizer_pair(choice)) for choice in options.regularizer or ()]
    free = usable_memory()
    allowed = min(free, options.memory_limit or free)
    found = [*_read(options, allowed), *published_set(options.instances or (), Hints(memory=allowed))]
    if found and options.n and not options.problem:
        raise ValueError("--n sets the size of a generated problem; your files set their own")
    found = [replace(instance, seed=options.seed[0]) for instance in found]
    for text in options.problem or ["gaussian"] * (not found):
        for spec in parse_specs(text):
            with redirect_stdout(sys.stderr):  # what a user's generator prints is no part of our output
                found += family_set(spec, options.n or default_sizes, options.seed, any_size=not options.n)
    instances = [
        replace(variant, dense=options.dense, epsilon=epsilon)
        for instance in found
        for variant in varied(instance, regularizers, options.gamma or (), options.gamma_columns or ())
        for epsilon in options.epsilon or [variant.epsilon]
    ]
    for instance in instances:
        # A generated size past --memory-limit is one cell of a table, so only the machine's memory refuses it.
        try:
            check_buildable(instance, allowed if instance.data and not instance.seeded else free)
        except ValueError as refusal:  # `Problem` knows nothing of options
            said = str(refusal).replace("use the regularizer ", "use --regularizer ")
            raise ValueError(
                said.replace("normalize them", "--normalize" if source_of_costs(options) else "scale them")
            ) from None
    return instances


def source_of_costs(options: argparse.Namespace) -> list[str]:
    """The options that give the cost of a problem in a user's own files."""
    return [flag for flag in ("cost", "pairs", "x", "images") if getattr(options, flag)]


def _read(options: argparse.Namespace, memory: int) -> list["Instance"]:
    from harness.cases.instance import Instance, own_name
    from harness.cases.sets import GAMMA
    from harness.report.document import plain
    from problems.hints import Hints
    from problems.readers.dataset import read_dataset, read_images

    paths = {name: getattr(options, name) for name in FILES if getattr(options, name)}
    sources = source_of_costs(options)
    if bool(options.x) != bool(options.y):
        raise ValueError("--x and --y go together")
    if len(sources) > 1:
        raise ValueError(f"--{sources[0]} and --{sources[1]} each give the cost; use one of them")
    if (options.cost or options.pairs) and options.metric:
        raise ValueError(f"--metric is for points, and --{sources[0]} gives the costs already")
    if options.images and options.metric == "haversine":
        raise ValueError("--metric haversine is for latitudes and longitudes, and not for --images")
    if options.images and paths:
        raise ValueError("--images are their own masses; leave out --a and --b")
    if options.margins and not options.cost:
        raise ValueError("--margins is for a matrix of costs, given with --cost")
    if (options.forbidden or options.maximize) and not (options.cost or options.pairs):
        raise ValueError(f"--{'maximize' if options.maximize else 'forbidden'} is for the numbers of --cost or --pairs")
    if options.images and (options.columns or options.mass_column):
        raise ValueError("--images have no columns to choose from")
    if len(options.mass_column or ()) > 2:
        raise ValueError("--mass-column takes one name, or one for each side")
    if not sources:
        if stray := next((flag for flag in NEED_FILES if getattr(options, flag)), None):
            raise ValueError(f"--{stray.replace('_', '-')} needs --cost, --pairs, --x and --y, or --images")
        return []

    answers = {"yes": True, "no": False, None: None}
    hints = Hints(
        DELIMITERS.get(options.delimiter),
        options.decimal,
        answers[options.header],
        answers[options.index],
        memory,
        options.mass_column or (),
        next(csv.reader([options.columns], skipinitialspace=True)) if options.columns else (),
        answers[options.margins],
        options.forbidden or (),
        options.maximize,
    )
    metric = options.metric or "sqeuclidean"
    if options.images:
        data = read_images(options.images[0], options.images[1], metric, hints)
    else:
        data = read_dataset(paths, metric, options.normalize, hints)
    data = replace(data, warnings=[*data.warnings, *_doubted_defaults(options, data)])
    for line in (*(f"note: {note}" for note in data.notes), *(f"warning: {text}" for text in data.warnings)):
        print(plain(line), file=sys.stderr)
    name = " to ".join(
        path.name for path in options.images or filter(None, [options.cost, options.pairs, options.x, options.y])
    )
    name = plain(name + (f" ({metric})" if metric != "sqeuclidean" else "") + " (maximized)" * options.maximize)
    return [Instance(own_name(name, "file"), *data.shape, GAMMA, data=data)]


def _doubted_defaults(options: argparse.Namespace, data: "Dataset") -> Iterator[str]:
    """Warnings for where a default plainly answers another question than the files ask."""
    from problems.regularizers import Capacity, regularizer_pair
    from problems.rounding import are_counts

    for axis, (side, origin) in enumerate(data.mass_origins.items()):
        if not origin and any(regularizer_pair(choice)[axis] is Capacity for choice in options.regularizer or ()):
            yield f"no capacities were given, so each is 1/{data.shape[axis]}; give them with --{side} FILE"
    if options.regularizer or options.gamma or "x" in data.arrays or not all(data.mass_origins.values()):
        return
    a, b = data.arrays["a"], data.arrays["b"]
    is_tableau = any(origin.startswith("the margin") for origin in data.mass_origins.values())
    balances = math.isclose(a.sum(), b.sum(), rel_tol=1e-9)
    if is_tableau or (balances and are_counts(a) and are_counts(b)):
        classic = "exact" if balances else "capacity,exact" if a.sum() > b.sum() else "exact,capacity"
        yield (
            "the default regularizer, quadratic, lets mass be created and destroyed; "
            f"for the transportation problem, use --regularizer {classic}"
        )
