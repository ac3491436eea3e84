"""Importing this fails if a user's own problems.py hides our package of that name, as one beside a script does.

`problems` and `harness` each have a check like it, since the package that held a shared one might be the hidden one.
"""

from importlib.util import find_spec
from pathlib import Path

if spec := find_spec("problems"):
    found = Path(next(iter(spec.submodule_search_locations or ()), str(spec.origin)))
    if found.resolve() != Path(__file__).resolve().parents[1] / "problems":
        raise ImportError(f"{found} hides drot-harness's package 'problems': rename it, or move it elsewhere")
