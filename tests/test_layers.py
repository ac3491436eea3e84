"""Imports go one way, and the fingerprint of our code leaves out nothing that bears on a verdict."""

import ast
from pathlib import Path

from harness.run import fingerprints

ROOT = Path(__file__).parents[1]
LAYERS = ["problems", "solvers", "drot"] + [
    f"harness.{name}"
    for names in ("hiding units files processes machine", "cases measure record report run", "api experiments cli")
    for name in names.split()
]


def layer_of(name):
    return next((place for place, layer in enumerate(LAYERS) if f"{name}.".startswith(f"{layer}.")), None)


def imported_by(file):
    """Within functions too."""
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_each_layer_imports_only_those_before_it():
    for file in (
        file for package in ("problems", "solvers", "drot", "harness") for file in ROOT.glob(f"{package}/**/*.py")
    ):
        module = ".".join(file.relative_to(ROOT).with_suffix("").parts)
        if module not in ("harness.__init__", "harness.__main__"):
            own = layer_of(module)
            assert own is not None, f"give {module} a place in LAYERS"
            assert not [name for name in imported_by(file) if (layer_of(name) or 0) > own], module


def test_every_file_of_the_judge_is_in_the_fingerprint(monkeypatch):
    read = set()
    monkeypatch.setattr(Path, "read_bytes", lambda path: read.add(path.resolve()) or b"")
    fingerprints.own_code.__wrapped__()
    assert read >= set(ROOT.resolve().glob("problems/judge/**/*.py"))
