"""POT's exact solves, through `forest`. All the dense ones call one private function, which is replaced for a time."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from drot.batch import Batch, Options
from drot.recent import Recent
from drot.solving import Wanted, optima_of
from solvers import Unavailable
from solvers.rounding import PILED_UP, REAL

OPTIMAL = 1  # POT's code
CHANGED = "POT {} has changed its private function ot.lp._network_simplex.emd_c, which inside_pot replaces: {}"

_LOCK = threading.Lock()
_BLOCKS: list[Callable[..., Any]] = []  # POT's own function, once for each block that is open


@contextmanager
def inside_pot() -> Iterator[None]:
    """Within the block, POT's dense exact solves are made by `forest`, and certified.

    That takes in `ot.emd`, `ot.solve`, partial transport, Gromov-Wasserstein and barycentres. It holds for all threads,
    until the last block is left. Where there are several optimal plans, it may find another one than POT does.

    Raises:
        solvers.Unavailable: POT is not installed, or its private function is no longer as this expects.

    Example:
        >>> import ot
        >>> with inside_pot():
        ...     print(ot.emd2([0.5, 0.5], [0.25, 0.75], [[0.0, 1.0], [1.0, 0.0]]))
        0.25
    """
    with _LOCK:
        module = _module()
        original = _BLOCKS[0] if _BLOCKS else _checked(module)
        _BLOCKS.append(original)
        module.emd_c = partial(_emd_c, original, Recent())
    try:
        yield
    finally:
        with _LOCK:
            _BLOCKS.pop()
            if not _BLOCKS:
                module.emd_c = original


def _module() -> Any:
    try:
        import ot
    except ImportError:
        raise Unavailable("pot is not installed: pip install pot") from None
    if not hasattr(module := getattr(ot.lp, "_network_simplex", None), "emd_c"):
        raise Unavailable(CHANGED.format(ot.__version__, "it is gone"))
    return module


def _checked(module: Any) -> Callable[..., Any]:
    """POT's function, if `ot.emd` calls it as ours expects, and both then give the same."""
    import ot

    original, calls = module.emd_c, []

    def spy(*arguments: Any, **named: Any) -> Any:
        calls.append((arguments, named, results := original(*arguments, **named)))
        return results

    module.emd_c = spy
    try:
        ot.emd(np.array([0.5, 0.5]), np.array([0.25, 0.75]), np.array([[0.0, 1.0], [1.0, 0.0]]))
        arguments, named, (plan, cost, f, g, code) = calls[0]
        ours = _emd_c(original, Recent(), *arguments, **named)
        found = np.concatenate([np.ravel(own) for own in (plan, cost, np.add.outer(f, g), code)])
        expected = np.concatenate([np.ravel(own) for own in (*ours[:2], np.add.outer(*ours[2:4]), OPTIMAL)])
        if not np.allclose(found, expected):
            raise ValueError("its results are others")
    except (IndexError, TypeError, ValueError) as error:
        raise Unavailable(CHANGED.format(ot.__version__, error if calls else "ot.emd does not get to it")) from None
    finally:
        module.emd_c = original
    return original


def _emd_c(
    original: Callable[..., Any], recent: Recent, a: Any, b: Any, M: Any, max_iter: int, threads: int, f: Any, g: Any
) -> tuple[Any, ...]:
    """POT keeps the calls that ask it to stop before it has a plan, and the input that we refuse and it warns of."""
    if max_iter >= len(a) + len(b):
        with suppress(ValueError):
            optima = optima_of(Batch.of(a, b, {"M": M}, Options(recent=recent)), Wanted.POTENTIALS, len(a) + len(b))
            value, rows, columns, flows, f, g = (own[0] for own in optima)
            f, g = np.nan_to_num(f, neginf=0.0), np.nan_to_num(g, neginf=0.0)
            # POT promises that each pair in use is tight. It would rather lose mass that is under the total's rounding.
            is_loose = M[rows, columns] - f[rows] - g[columns] > REAL * (np.abs(f[rows]) + np.abs(g[columns]))
            used = flows > is_loose * PILED_UP * flows.sum()
            plan = np.zeros(M.shape)
            plan[rows[used], columns[used]] = flows[used]
            return plan, float(value), f, g, OPTIMAL
    return original(a, b, M, max_iter, threads, f, g)
