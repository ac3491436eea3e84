"""A user's own solvers.py and problems.py have the names of two of our packages."""

import os
import pickle
import subprocess
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

from harness.run import cluster
from solvers.plugins.files import load_function

ROOT = Path(__file__).parents[1]
GENERATOR = "from problems import random\ndef make(n, seed):\n    return random(n, 10.0, seed=seed)\n"


def python(folder, *arguments, path=(ROOT,)):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, path))}
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)


def test_both_work_as_plug_ins(tmp_path, rows):
    (tmp_path / "solvers.py").write_bytes((ROOT / "examples/my_solver.py").read_bytes())
    (tmp_path / "problems.py").write_text(GENERATOR)
    line = "-m harness compare --problem problems.py:make --n 3 --solvers solvers.py:solve --out out"
    assert "hides" not in python(tmp_path, *line.split()).stderr
    assert [row["status"] for row in rows()] == ["solved"]


@pytest.mark.parametrize(
    ("name", "script"),
    [
        ("solvers", "from harness import compare"),
        ("problems", "from harness import load_results"),
        ("problems", "from solvers import solve"),
        ("solvers", "from problems import Problem"),
    ],
)
def test_a_script_beside_one_is_told(tmp_path, name, script):
    (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    (tmp_path / "script.py").write_text(script)
    last_line = python(tmp_path, "script.py").stderr.splitlines()[-1]
    assert f"{tmp_path / name}.py hides drot-harness's package '{name}'" in last_line


def test_the_command_line_says_it_in_one_line(tmp_path):
    (tmp_path / "solvers.py").touch()
    done = python(tmp_path, "-P", "-c", "import harness.cli; exit(harness.cli.main())", "solvers", path=(".", ROOT))
    assert (done.returncode, done.stderr.count("\n"), "solvers.py hides" in done.stderr) == (2, 1, True)


def test_a_plug_in_that_wants_its_sibling_is_told_that_ours_hides_it(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "problems.py").write_text(GENERATOR)
    (tmp_path / "wants_sibling.py").write_text("from problems import make")
    with pytest.raises(ImportError, match=r"package 'problems' hides .*problems\.py"):
        load_function(tmp_path / "wants_sibling.py", "make")


def test_a_clusters_worker_can_unpickle_its_task_and_say_it(tmp_path):
    client = SimpleNamespace(submit=lambda task, **_: (tmp_path / "task").write_bytes(pickle.dumps(task)))
    cluster._submit(client, partial(cluster.own_code), "worker")
    (tmp_path / "solvers.py").touch()
    done = python(tmp_path, "-c", "import pickle; task = pickle.load(open('task', 'rb')); print('loaded'); task()")
    assert (done.stdout, "solvers.py hides" in done.stderr) == ("loaded\n", True)
