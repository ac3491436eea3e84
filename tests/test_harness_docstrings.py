"""Each public function of `harness` explains its arguments and its result, and its example runs as it is written."""

import doctest
import inspect

import pytest

import harness


@pytest.mark.parametrize("name", harness.__all__)
def test_the_docstring_has_every_argument_and_the_result(name):
    function = getattr(harness, name)
    headings = [line.strip().partition(":")[0] for line in function.__doc__.splitlines()]
    assert {*inspect.signature(function).parameters, "Returns"} <= set(headings)


@pytest.mark.parametrize("name", harness.__all__)
def test_the_example_runs_by_itself_and_leaves_nothing(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(harness, name)
    (example,) = doctest.DocTestFinder().find(function, globs={name: function})
    assert example.examples
    assert doctest.DocTestRunner().run(example) == (0, len(example.examples))
    assert not list(tmp_path.iterdir())
