"""The comparison from Python. The rest is imported only when it is called, as the command line must start at once."""

import math
import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.cases.rules import Rules
from harness.units import parse_duration, parse_size

if TYPE_CHECKING:
    from harness.cases.entrants import Solver
    from harness.cases.instance import Instance
    from harness.record import Run
    from problems import Problem

PROBLEMS_ARE = 'problems must map names to Problems, as in {"mine": problem}'


def compare(
    problems: Mapping[str, "Problem | str | Callable[..., Problem]"],
    solvers: "Sequence[Solver] | Mapping[str, Solver] | None" = None,
    out: str | os.PathLike[str] | None = None,
    time_limit: float | str = Rules.time_limit,
    *,
    tol: float | None = None,
    gap_tol: float = Rules.gap_tol,
    memory_limit: float | str | None = None,
    threads: int | None = None,
    repeats: int = 1,
    trace: bool = False,
    resume: bool = False,
    scheduler: str | None = None,
    levels: Sequence[float] | None = None,
    n: Sequence[int] | int = (),
    seed: Sequence[int] | int = 0,
    device: str = Rules.device,
) -> Any:
    """Benchmark each solver on each problem, as `drot-harness compare` does.

    Each pair runs in a process of its own, and its answer is checked independently. A solver that fails raises nothing:
    its row says so, in the columns `status` and `message`. Progress is printed to standard error.

    Args:
        problems: The problems, by the names that the tables will use. Each is a `Problem`, a family such as
            "clouds[axes=2]", or a function of `n` and `seed` that returns a `Problem`.
        solvers: A list, or a dict that names them. Each is a function `(problem, settings) -> Solution`, or a string
            that `--solvers` takes. The default is "forest", or "sinkhorn" for problems with an entropic term.
        out: The folder in which to keep the run, its tables and its figures. Without it, nothing is kept.
        time_limit: For one solve, in seconds or as text such as "10m".
        tol: The share of the mass that a solved plan may misplace. The default is 1e-8, or a hundredth of each level.
        gap_tol: The relative error that a solved plan may have in its objective.
        memory_limit: For one solve, in bytes or as text such as "8GB". The default is 85% of the free memory.
        threads: How many a solver may use. The default is one for each core.
        repeats: The least number of timed runs. Quick solvers get more, and the time is their median.
        trace: Whether to record the error against time, in one more run. The traces are written to `out`.
        resume: Whether to add to the run in `out`, by doing only what it lacks.
        scheduler: The address of a Dask scheduler, to run on its workers.
        levels: Several values to use in place of `gap_tol`. Every solver runs on every problem at each of them.
        n: The sizes at which to generate each family or function among `problems`, which then require it.
        seed: The seeds with which to generate them.
        device: "cpu", "cuda", or one GPU such as "cuda:1".

    Returns:
        A pandas DataFrame with the columns of results.csv, and a row for each problem, solver and level.
        docs/results.md explains the columns.

    Raises:
        ValueError: An argument is bad, or `out` holds a run that is not to be resumed or that cannot be.

    Example:
        >>> from problems import Problem
        >>> shops = Problem([0.5, 0.5], [0.2, 0.8], [[0.0, 1.0], [1.0, 0.0]], regularizer="exact")
        >>> table = compare({"shops": shops}, ["forest"])
        >>> table[["problem", "solver", "status", "dual_objective"]]  # the last is the plan's objective
          problem  solver  status  dual_objective
        0   shops  forest  solved             0.3
    """
    from harness.cases.entrants import entrants_of
    from harness.run.conduct import conduct
    from problems.arrays import as_count, as_positive
    from solvers.api import reference_for
    from solvers.devices import as_device

    if not (isinstance(problems, Mapping) and problems):
        raise ValueError(PROBLEMS_ARE)
    if resume and out is None:
        raise ValueError("resume needs out, the folder of the run to go on with")
    memory = parse_size(memory_limit) if isinstance(memory_limit, str) else memory_limit
    tol = None if tol is None else as_positive(tol, "tol")
    rules = Rules(
        tol or Rules.tol,
        as_positive(gap_tol, "gap_tol"),
        parse_duration(time_limit) if isinstance(time_limit, str) else as_positive(time_limit, "time_limit"),
        None if memory is None else math.ceil(as_positive(memory, "memory_limit")),
        None if threads is None else as_count(threads, "threads"),
        as_count(repeats, "repeats"),
        bool(trace),
        as_device(device),
    )
    levels = [as_positive(level, "a level") for level in _listed(() if levels is None else levels)]
    sizes, seeds = [as_count(size, "n") for size in _listed(n)], _listed(seed)
    instances = [each for name, given in problems.items() for each in _instances(str(name), given, sizes, seeds)]
    entrants = entrants_of([reference_for(each.epsilon) for each in instances] if solvers is None else solvers)
    with nullcontext(out) if out is not None else tempfile.TemporaryDirectory(prefix="drot-") as folder:
        run = conduct(
            instances,
            entrants,
            rules,
            Path(folder),
            levels=levels,
            tol_at_levels=tol,
            kept=out is not None,
            resume=resume,
            scheduler=scheduler,
        )
    return _frame(run)


def _listed(values: Any) -> list[Any]:
    import numpy as np

    return np.ravel(values).tolist()


def _instances(name: str, given: Any, sizes: list[int], seeds: list[int]) -> list["Instance"]:
    from harness.cases.instance import Instance
    from harness.cases.sets import family_set, generated_set
    from problems import Problem
    from solvers.specs import Spec, parse_specs

    if isinstance(given, Problem):
        return [Instance.of(name, given)]
    if not (isinstance(given, str) or callable(given)):
        raise ValueError(PROBLEMS_ARE)
    if not (sizes and seeds and all(isinstance(seed, int) and seed >= 0 for seed in seeds)):
        raise ValueError(
            f"{name!r} is a family of problems, so it needs sizes and seeds, as in n=[100, 200], seed=[0, 1]; "
            "for a file, pass read_instance(path)"
        )
    if callable(given):
        return generated_set(given, Spec("", name=name), sizes, seeds)
    return [each for spec in parse_specs(given) for each in family_set(replace(spec, name=name), sizes, seeds)]


def load_results(folder: str | os.PathLike[str]) -> Any:
    """Read the results of a stored run, which may come from an earlier release.

    Args:
        folder: The folder with the run's run.json: the `out` of `compare`, or the `--out` of the command line.

    Returns:
        A pandas DataFrame like the one that `compare` returns.

    Raises:
        ValueError: The folder holds no run, a damaged one, or one in the format of a later release.

    Example:
        >>> import tempfile
        >>> from harness import compare
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = compare({"tiny": "assignment"}, ["forest"], out=folder, n=3)
        ...     load_results(folder)[["problem", "n", "solver", "status"]]
          problem  n  solver  status
        0    tiny  3  forest  solved
    """
    from harness.run.store import load_run

    return _frame(load_run(Path(folder)))


def write_report(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    solvers: Sequence[str] | str = (),
    problems: Sequence[str] | str = (),
) -> None:
    """Write the tables and figures of a stored run again, without solving, as `drot-harness report` does.

    Args:
        folder: The folder with the run's run.json.
        out: The folder to write to. The default is `folder`, whose tables and figures are then replaced, while its
            run.json and CSV files keep every row.
        solvers: The solvers to show, or all if none is named. "Ours" picks every variant, and "Ours[eps=0.1]" one.
        problems: The problems to show, named in the same way. Winners and means are taken among what is shown.

    Returns:
        None. It writes report.md, report.html, tables.tex, tables/, the CSV files and any figures.

    Raises:
        ValueError: `folder` holds no readable run, the run lacks a name that was given, or `out` holds another run.

    Example:
        >>> import tempfile
        >>> from pathlib import Path
        >>> from harness import compare
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     run, paper = Path(folder, "run"), Path(folder, "paper")
        ...     _ = compare({"tiny": "assignment"}, ["forest", "scipy-assignment"], out=run, n=3)
        ...     write_report(run, paper, solvers=["forest"])
        ...     table = (paper / "tables" / "time.tex").read_text()
        >>> "forest" in table, "scipy-assignment" in table
        (True, False)
    """
    from harness.run.redraw import redraw

    solvers, problems = ([str(name) for name in _listed(given)] for given in (solvers, problems))
    redraw(Path(folder), Path(folder if out is None else out), solvers, problems)


def _frame(run: "Run") -> Any:
    import pandas as pd

    from harness.measure.results import Result, columns_of

    kinds = {float | None: "float64", int | None: "Int64"}  # also for a column in which every cell is empty
    frame = pd.DataFrame([result.row() for result in run.results], columns=columns_of(run.results))
    return frame.astype({name: kinds[kind] for name, kind in Result.__annotations__.items() if kind in kinds})
