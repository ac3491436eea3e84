"""The comparison from Python. The rest is imported only when it is called, as the command line must start at once."""

import math
import os
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.cases.case import Instance, Rules
from harness.units import parse_duration, parse_size

if TYPE_CHECKING:
    from harness.run.store import Run
    from problems import Problem


def compare(
    problems: Mapping[str, "Problem"],
    solvers: Sequence[str] = ("forest",),
    out: str | os.PathLike[str] | None = None,
    time_limit: float | str = Rules.time_limit,
    *,
    tol: float = Rules.tol,
    gap_tol: float = Rules.gap_tol,
    memory_limit: float | str | None = None,
    threads: int | None = None,
    repeats: int = 1,
    trace: bool = False,
    resume: bool = False,
    scheduler: str | None = None,
) -> Any:
    """Run each solver on each named problem, isolated and judged. Returns the rows of results.csv as a DataFrame.

    The arguments mean what the options of `drot-harness compare` do. A limit is in seconds or bytes, or is text such as
    "10m" or "8GB". With `out`, the run and its reports are kept in that folder.
    """
    from harness.run.conduct import conduct
    from problems import Problem
    from problems.arrays import as_count, as_positive

    if not (isinstance(problems, Mapping) and problems and all(isinstance(p, Problem) for p in problems.values())):
        raise ValueError('problems must map names to Problems, as in {"mine": problem}')
    if resume and out is None:
        raise ValueError("resume needs out, the folder of the run to go on with")
    memory = parse_size(memory_limit) if isinstance(memory_limit, str) else memory_limit
    rules = Rules(
        as_positive(tol, "tol"),
        as_positive(gap_tol, "gap_tol"),
        parse_duration(time_limit) if isinstance(time_limit, str) else as_positive(time_limit, "time_limit"),
        None if memory is None else math.ceil(as_positive(memory, "memory_limit")),
        None if threads is None else as_count(threads, "threads"),
        as_count(repeats, "repeats"),
        bool(trace),
    )
    instances = [Instance.of(str(name), problem) for name, problem in problems.items()]
    names = [solvers] if isinstance(solvers, str) else list(solvers)
    with nullcontext(out) if out is not None else tempfile.TemporaryDirectory(prefix="drot-") as folder:
        run = conduct(instances, names, rules, Path(folder), kept=out is not None, resume=resume, scheduler=scheduler)
    return _frame(run)


def load_results(folder: str | os.PathLike[str]) -> Any:
    """A stored run of any released format, as a DataFrame with the rows of results.csv."""
    from harness.run.store import load_run

    return _frame(load_run(Path(folder)))


def _frame(run: "Run") -> Any:
    import pandas as pd

    from harness.measure.results import COLUMNS, Result

    kinds = {float | None: "float64", int | None: "Int64"}  # also for a column in which every cell is empty
    frame = pd.DataFrame([vars(result) for result in run.results], columns=COLUMNS)
    return frame.astype({name: kinds[kind] for name, kind in Result.__annotations__.items() if kind in kinds})
