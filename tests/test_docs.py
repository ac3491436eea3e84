"""The Python examples of the manual and of the docstrings run as they are written."""

import doctest
import inspect
import re
from importlib.util import find_spec
from pathlib import Path

import pytest

import drot
import problems
import solvers

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", *(f"docs/{name}.md" for name in ("algorithms", "drot", "from-pot", "judge", "python", "solvers"))]
PUBLIC = {name: getattr(package, name) for package in (drot, problems, solvers) for name in package.__all__}


@pytest.mark.filterwarnings("ignore:no mass moves")
@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_page_run_in_turn(page, capsys):
    """A line that ends in `# prints X` must print X."""
    examples, names = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL), {}
    assert examples
    for example in examples:
        if "import torch" in example and not find_spec("torch"):  # the extra `dev` leaves it out
            continue
        exec(example, names)
        printed, promised = capsys.readouterr().out.splitlines(), re.findall(r"# prints (.*)", example)
        assert not promised or printed == promised


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_and_method_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    methods = [own for own in vars(PUBLIC[name]) if own[0] != "_" and inspect.isroutine(getattr(PUBLIC[name], own))]
    found = {own.name: own for own in doctest.DocTestFinder().find(PUBLIC[name], name) if own.examples}
    assert not {name, *(f"{name}.{method}" for method in methods)} - set(found)
    assert not [own.name for own in found.values() if doctest.DocTestRunner(verbose=False).run(own).failed]


@pytest.mark.parametrize("page", ["README.md", *(f"docs/{path.name}" for path in sorted(ROOT.glob("docs/*.md")))])
def test_each_link_leads_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        text = ((ROOT / page).parent / target if target else ROOT / page).read_text()
        headings = [re.sub(r"[^\w -]", "", own).lower().replace(" ", "-") for own in re.findall(r"(?m)^#+ (.*)", text)]
        assert not anchor or anchor in headings, f"{target}#{anchor}"
