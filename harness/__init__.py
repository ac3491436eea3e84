"""The benchmarking harness. Its public interface is these two functions, the command line and the files that it writes.

The way leads from `cases` (what is to be measured) through `measure` (one case) and `run` (all of them, stored) to
`report`.
"""

from harness.api import compare, load_results

__all__ = ["compare", "load_results"]
