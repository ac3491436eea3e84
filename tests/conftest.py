import csv
import signal
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from harness.cli import main
from harness.measure.launcher import Launcher

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# A script's background job ignores Ctrl-C, and so would the processes that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in an empty folder. One string is split at spaces."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        code = main([*line.split(), *map(str, more)])
        printed = capsys.readouterr()
        return SimpleNamespace(code=code, out=printed.out, err=printed.err)

    return run


@pytest.fixture(scope="module")
def launcher():
    """Starting one takes longer than a small case does."""
    with Launcher() as shared:
        yield shared


@pytest.fixture
def rows(tmp_path):
    def read(folder="out", name="results.csv"):
        with (tmp_path / folder / name).open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    return read
