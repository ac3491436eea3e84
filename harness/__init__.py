"""Benchmark optimal transport solvers, with every answer checked independently.

`compare` runs solvers on problems, `load_results` reads a stored run, and `write_report` writes its tables and figures
again. The public interface is these functions, the command line and the files that it writes.

Inside, `cases` says what is to be measured, `measure` measures one case, `record` holds all the results, and `report`
presents them. `run` drives the whole. Each imports only those before it.
"""

from typing import TYPE_CHECKING, Any

from harness.hiding import check_not_hidden

if TYPE_CHECKING:
    from harness.api import compare, load_results, write_report

__all__ = ["compare", "load_results", "write_report"]


def __getattr__(name: str) -> Any:
    """The check waits until a function is asked for, because `python -m harness` first has to mend its search path."""
    if name not in __all__:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    check_not_hidden()
    from harness import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
