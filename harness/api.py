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
    """Run each solver on each named problem, isolated and judged. Returns the rows of results.csv as a DataFrame.

    A solver is a spec or a function, and a mapping names them. In place of a problem there may be a family's spec, or
    a function of `n` and `seed`, which gives one problem for each of those. Without `solvers`, it runs
    "forest", or "sinkhorn" for entropic problems.

    The arguments mean what the options of `drot-harness compare` do. A limit is in seconds or bytes, or is text such as
    "10m" or "8GB". With `out`, the run and its reports are kept in that folder.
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
    """A stored run of any released format, as a DataFrame with the rows of results.csv."""
    from harness.run.store import load_run

    return _frame(load_run(Path(folder)))


def write_report(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    solvers: Sequence[str] | str = (),
    problems: Sequence[str] | str = (),
) -> None:
    """Draw the tables and figures of the run in `folder` again, as `drot-harness report` does, without solving.

    They go into `out`, or else into the run's own folder. If `solvers` or `problems` are named, only those are shown,
    and a name without brackets stands for all its settings:

        write_report("results", "paper", solvers=["Ours", "pot-emd"])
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
