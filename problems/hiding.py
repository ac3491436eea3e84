"""Importing this warns if a user's own solvers.py hides our package of that name, as one beside a script does.

The hidden package cannot say so itself. It is no error here, because `problems` works without it.
"""

import logging
from importlib.util import find_spec
from pathlib import Path

if spec := find_spec("solvers"):
    found = Path(next(iter(spec.submodule_search_locations or ()), str(spec.origin)))
    if found.resolve() != Path(__file__).resolve().parents[1] / "solvers":
        message = "warning: %s hides drot-harness's package 'solvers': rename it, or move it elsewhere"
        logging.getLogger("drot").warning(message, found)
