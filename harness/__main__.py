import sys
from pathlib import Path

from harness.cli import main

# `python -m` looks in the working folder first, where a user's own solvers.py or problems.py would hide ours.
if Path(sys.path[0]) == Path.cwd() != Path(__file__).resolve().parents[1]:
    del sys.path[0]

sys.exit(main())
