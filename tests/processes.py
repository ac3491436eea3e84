"""Help for tests that start and kill real processes."""

import subprocess
import sys
import time
from pathlib import Path

import psutil

from harness.cases.case import Case
from harness.cases.entrants import Entrant

UNRULY = Path(__file__).with_name("unruly.py")


def case_of(instance, solver, rules):
    return Case(instance, Entrant.of(solver), rules)


def start(line, *more, cwd):
    command = [sys.executable, "-m", "harness", *line.split(), *map(str, more)]
    return subprocess.Popen(command, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    raise AssertionError("it never happened")


def noted_pids(folder):
    return [int(pid) for pid in (folder / "pids").read_text().split()] if (folder / "pids").exists() else []


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
