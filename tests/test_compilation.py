"""The cache of machine code, and what compiling does to the process, on a toy package with kernels of its own."""

import os
import subprocess
import sys

import pytest

KERNELS = """
from problems.jit import kernel
from toy.elsewhere.constants import STEP

@kernel
def step():
    return STEP

@kernel
def outer():
    return step()
"""
WITHOUT_DATA = """
from numba.core.caching import IndexDataCacheFile
def full(*_):
    raise OSError("No space left on device")
IndexDataCacheFile._save_data = full
"""
PRINT_STEP = "from toy.kernels import step; print(step())"
WATCH_COLLECTOR = """
import gc, threading
from numba.core import event
from toy.kernels import outer, step

class Watcher(event.Listener):
    def on_start(self, started):
        if started.data["dispatcher"] is step:
            print(gc.isenabled())
    def on_end(self, ended): ...

event.register("numba:compile", Watcher())
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "toy/elsewhere").mkdir(parents=True)
    (tmp_path / "toy/kernels.py").write_text(KERNELS)

    def run(script, step=1, **variables):
        (tmp_path / "toy/elsewhere/constants.py").write_text(f"STEP = {step}\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), **variables}
        command = [sys.executable, "-B", "-c", script]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    return run


def test_old_code_never_runs_after_an_update_whose_data_could_not_be_written(run, tmp_path):
    assert run(PRINT_STEP).stdout == "1\n"
    assert run(WITHOUT_DATA + PRINT_STEP, step=2).stdout == "2\n"
    assert run(PRINT_STEP, step=2).stdout == "2\n"
    assert len(list(tmp_path.rglob("*.nbc"))) == 1  # the old code does not pile up


@pytest.mark.parametrize(
    ("before", "is_collecting"),
    [("", False), ("threading.Thread(target=threading.Event().wait, daemon=True).start()", True)],
)
def test_the_collector_is_paused_only_for_a_lone_thread_and_comes_back(run, before, is_collecting):
    printed = run(f"{WATCH_COLLECTOR}{before}\nouter()\nprint(gc.isenabled())").stdout
    assert printed.split() == [str(is_collecting), "True"]


def test_without_numbas_compiler_the_error_names_the_variable(run):
    script = "import problems, solvers; solvers.solve(problems.clouds(9))"
    assert run(script, NUMBA_DISABLE_JIT="1").stderr.endswith("unset NUMBA_DISABLE_JIT\n")
