"""A program in any language, named as run:COMMAND. docs/programs.md describes the files and the two signals."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from problems import Problem, Solution
from problems.arrays import Floats
from problems.costs import PointCost, SparseCost
from solvers.adapter import Adapter, Settings, Stopwatch, Unsupported
from solvers.specs import PROGRAM, Spec

NUMBER = "<f8"
REFUSAL = "unsupported"


class ProgramFailed(RuntimeError):
    """It crashed, or did not keep to the protocol."""


def program_adapter(spec: Spec) -> Adapter:
    words = command_of(spec.target)
    command = [str(Path(word).absolute()) if is_own_file(word) else word for word in words]
    if not (executable := shutil.which(command[0])):
        cause = "is not executable; name its interpreter first" if is_own_file(words[0]) else "was not found"
        raise ValueError(f"the program {words[0]} {cause}")
    files = [Path(word) for word in (executable, *command[1:]) if is_own_file(word)]
    run = partial(_run, command, [f"{key}={value}" for key, value in spec.parameters])
    return Adapter(
        spec.target,
        partial(run, stopwatch=Stopwatch()),
        "a program",
        package=None,
        entropic=True,
        built_in=False,
        files=lambda: {file.name: file.read_bytes() for file in files},
        executable=Path(executable),
        solve_timed=run,
    )


def command_of(target: str) -> list[str]:
    try:
        words = shlex.split(target.removeprefix(PROGRAM))
    except ValueError as error:
        raise ValueError(f"cannot read the command in {target}: {error}") from None
    if not words:
        raise ValueError(f"{PROGRAM} needs a command, as in {PROGRAM}./solver")
    return [str(Path(word).expanduser()) if word.startswith("~/") else word for word in words]


def is_own_file(word: str) -> bool:
    """As opposed to an option, or to an interpreter that each machine has its own copy of."""
    installed = [*os.get_exec_path(), str(Path(sys.executable).parent)]
    return Path(word).is_file() and not (Path(word).is_absolute() and str(Path(word).parent) in installed)


def _run(
    command: list[str], parameters: list[str], problem: Problem, settings: Settings, stopwatch: Stopwatch
) -> Solution:
    with tempfile.TemporaryDirectory(prefix="drot-program-") as folder:
        _write_problem(problem, settings, Path(folder))
        arguments = [*command, folder, *parameters]
        stopwatch.launch()
        with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as program:
            try:
                _follow(program, stopwatch)
            finally:
                program.kill()
        return _read_answer(problem, Path(folder))


def _follow(program: subprocess.Popen[bytes], stopwatch: Stopwatch) -> None:
    """It waits for a reply to each signal, so that no work can slip in before the clock has started."""
    assert program.stdin and program.stdout
    awaited: dict[str, Callable[[], None]] = {"start": partial(stopwatch.start, program.pid), "stop": stopwatch.stop}
    for line in (each.decode(errors="replace").strip() for each in program.stdout):
        if line == next(iter(awaited), None):
            awaited.pop(line)()
            with suppress(BrokenPipeError):
                os.write(program.stdin.fileno(), b"\n")
        elif line.startswith(f"{REFUSAL}:"):
            raise Unsupported(line.partition(":")[2].strip())
        else:
            print(line)
    if (code := program.wait()) < 0:
        raise ProgramFailed(f"the program died of {signal.Signals(-code).name}")
    if code:
        raise ProgramFailed(f"the program exited with code {code}")
    if awaited:
        raise ProgramFailed(f"the program ended without printing the line {next(iter(awaited))!r}")


def _write_problem(problem: Problem, settings: Settings, folder: Path) -> None:
    cost = problem.cost
    arrays = {"a": problem.a, "b": problem.b}
    if isinstance(cost, PointCost):
        arrays |= {"x": cost.x, "y": cost.y}
    elif isinstance(cost, SparseCost):
        arrays["pairs"] = np.column_stack([*cost.allowed_pairs(), cost.pairs.data])
    else:
        arrays["cost"] = cost.dense()
    facts = {
        "n": problem.shape[0],
        "m": problem.shape[1],
        "form": cost.form,
        "regularizer": problem.regularizer,
        "gamma": problem.gamma,
        "gamma_columns": problem.gamma_columns,
        "tol": settings.tol,
        "gap_tol": settings.gap_tol,
        "time_limit": settings.time_limit or 1e9,
        "threads": settings.threads,
        "pairs": len(arrays.get("pairs", ())),
        "axes": cost.x.shape[1] if isinstance(cost, PointCost) else 0,
        "metric": cost.metric if isinstance(cost, PointCost) else "none",
        "epsilon": problem.epsilon or 0,
        "device": settings.device,
    }
    (folder / "problem.txt").write_text("".join(f"{name} {value}\n" for name, value in facts.items()))
    for name, array in arrays.items():
        (folder / f"{name}.bin").write_bytes(np.ascontiguousarray(array, NUMBER).data)


def _read_answer(problem: Problem, folder: Path) -> Solution:
    plan, f, g, epsilon = (_numbers(folder / f"{name}.bin") for name in ("plan", "f", "g", "epsilon"))
    if epsilon is not None and len(epsilon) != 1:
        raise ProgramFailed(f"epsilon.bin has {len(epsilon)} numbers, and needs one")
    if plan is None:
        blur = problem.epsilon if epsilon is None else float(epsilon[0])
        if f is None or g is None or blur is None:
            raise ProgramFailed("the program wrote no plan.bin, nor f.bin and g.bin with an ε to stand for it")
        return Solution(None, f, g, epsilon=blur)
    if len(plan) % 3:
        raise ProgramFailed(f"plan.bin has {len(plan)} numbers, and needs three for each entry: row, column and mass")
    entries = plan.reshape(-1, 3)
    ends = entries[:, :2]
    if not ((ends >= 0) & (ends < problem.shape) & (ends == np.floor(ends))).all():
        raise ProgramFailed(
            "plan.bin has a row or a column that is not the problem's; it lists triples, counted from 0"
        )
    return Solution(sparse.coo_array((entries[:, 2], ends.T.astype(np.int64)), shape=problem.shape), f, g)


def _numbers(path: Path) -> Floats | None:
    if not path.exists():
        return None
    if path.stat().st_size % 8:
        raise ProgramFailed(f"{path.name} is not a whole number of 8-byte floats")
    return np.fromfile(path, NUMBER)
