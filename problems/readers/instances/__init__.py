"""Published benchmark instances, as they are published or gzipped. The content tells the format."""

import os
from collections.abc import Sequence
from pathlib import Path

import psutil

from problems.dataset import Dataset
from problems.hints import Hints
from problems.problem import Gamma, Problem
from problems.readers.content import opened, text_of
from problems.readers.instances.dimacs import read_dimacs
from problems.readers.instances.matrices import read_matrix
from problems.readers.instances.words import Words
from problems.readers.numbers import is_number


def read_instance(
    path: str | os.PathLike[str],
    gamma: Gamma = None,
    regularizer: str | Sequence[str] = "exact",
    *,
    epsilon: float | None = None,
) -> Problem:
    r"""Read a published instance. A network that is not plain transport becomes transport with the same optimum.

    Args:
        path: A file of OR-Library's `assign` or `assignp` sets, of Dong et al. (2020), or of DIMACS `asn` or `min`.
        gamma, regularizer, epsilon: As for `Problem`. The published optima are those of the defaults.

    Returns:
        The `Problem`.

    Example:
        >>> path = Path("assign2.txt")
        >>> _ = path.write_text("2\n4 1\n2 3\n")
        >>> read_instance(path).cost.dense().tolist()
        [[4.0, 1.0], [2.0, 3.0]]
    """
    data = instance_data(Path(path), Hints(memory=psutil.virtual_memory().available))
    try:
        return data.problem(gamma, regularizer, epsilon)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def instance_data(path: Path, hints: Hints) -> Dataset:
    with opened(path, hints, path) as file:
        words = Words(text_of(file, hints))
        if not ((first := words.cells[words.starts[0]].as_py()) == "p" or is_number(first)):
            raise words.error(words.starts[0], "an instance starts with its size or a DIMACS 'p' line, not {word!r}")
        return (read_dimacs if first == "p" else read_matrix)(words, hints)
