"""Published benchmark instances, as they are published or gzipped. The content tells the format."""

import os
from collections.abc import Sequence
from pathlib import Path

from problems.dataset import Dataset
from problems.hints import Hints
from problems.problem import Gamma, Problem
from problems.readers.content import all_of, opened
from problems.readers.instances.dimacs import read_dimacs
from problems.readers.instances.lines import is_number, lines_of
from problems.readers.instances.matrices import read_matrix
from problems.readers.text import decode


def read_instance(
    path: str | os.PathLike[str],
    gamma: Gamma = None,
    regularizer: str | Sequence[str] = "exact",
    *,
    epsilon: float | None = None,
) -> Problem:
    """A file of OR-Library's `assign` or `assignp` sets, of Dong et al. (2020), or in DIMACS `asn` or `min` format.

    A DIMACS network that is not plain transport becomes a transport problem with the same optimum.
    """
    import psutil

    data = instance_data(Path(path), Hints(memory=psutil.virtual_memory().available))
    try:
        return data.problem(gamma, regularizer, epsilon)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def instance_data(path: Path, hints: Hints) -> Dataset:
    with opened(path, hints, path) as file:
        lines = lines_of(decode(all_of(file, hints), []))
        if not (first := next(lines, None)):
            raise ValueError("it holds no instance")
        if first.words[0] == "p":
            return read_dimacs(first, lines, hints)
        if is_number(first.words[0]):
            return read_matrix(first, lines, hints)
        raise first.error(f"an instance starts with its size or with a DIMACS 'p' line, not {first.words[0][:40]!r}")
