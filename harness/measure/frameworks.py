"""torch and JAX return before their work is done, compile as they go, and do not survive a fork once they have started.

Nothing here imports or starts either. It only looks at what a solver has loaded.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import metadata
from typing import Any

import numpy as np
from scipy import sparse

from problems import Solution

# Each module with its distribution. Importing any of them may start CUDA, or JAX's threads.
FRAMEWORKS = {
    "torch": "torch",
    "jax": "jax",
    "jaxlib": "jaxlib",
    "ott": "ott-jax",
    "geomloss": "geomloss",
    "pykeops": "pykeops",
    "cupy": "cupy",
    "tensorflow": "tensorflow",
}
POT = "ot"  # it imports those that it finds, and takes no arrays of the others
PLAIN = {type(None), np.ndarray, sparse.csr_array, sparse.coo_array, sparse.csr_matrix, sparse.coo_matrix}


def loaded() -> set[str]:
    return {name for name in FRAMEWORKS if sys.modules.get(name)}


def versions() -> dict[str, str]:
    """A module's own word comes first, as it tells a CPU build from a CUDA one."""
    found = {}
    for name in sorted(loaded()):
        with suppress(metadata.PackageNotFoundError):
            package = FRAMEWORKS[name]
            found[package] = str(getattr(sys.modules[name], "__version__", "") or metadata.version(package))
    return found


@contextmanager
def hidden() -> Iterator[None]:
    """Importing one fails meanwhile, as if it were not installed."""
    sys.modules.update(dict.fromkeys(FRAMEWORKS))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in FRAMEWORKS:
            del sys.modules[name]


def forget_pot() -> None:
    """If it was imported while they were hidden, it must be imported again to find them."""
    for name in [name for name in sys.modules if name.partition(".")[0] == POT]:
        del sys.modules[name]


def torch_on_gpu() -> Any:
    """The module, if it has started CUDA."""
    torch = sys.modules.get("torch")
    return torch if torch and torch.cuda.is_initialized() else None


def running_jax() -> Any:
    """The module, if it has started. JAX's public functions would start it in order to answer."""
    has_started = getattr(sys.modules.get("jax._src.xla_bridge"), "backends_are_initialized", lambda: True)
    return sys.modules.get("jax") if has_started() else None


def finish_pending_work() -> None:
    if torch := torch_on_gpu():
        for number in range(torch.cuda.device_count()):
            if torch.cuda.memory_allocated(number):  # waiting for an idle GPU would start it
                torch.cuda.synchronize(number)
    if jax := running_jax():
        for platform in {jax.default_backend(), "cpu"}:
            with suppress(RuntimeError):  # the CPU may be switched off, and a failure will show in the answer
                jax.block_until_ready(jax.live_arrays(platform))


def on_host(solution: Solution) -> Solution:
    """The answer once it has been computed and is in the host's memory. Anything amiss is left to the judge."""
    if not isinstance(solution, Solution):
        return solution
    if type(solution.plan) in PLAIN and type(solution.f) in PLAIN and type(solution.g) in PLAIN:  # this is on the clock
        return solution
    return replace(solution, plan=_fetched(solution.plan), f=_fetched(solution.f), g=_fetched(solution.g))


def _fetched(array: Any) -> Any:
    if isinstance(array, np.ndarray) or hasattr(array, "tocsr"):
        return array
    if hasattr(array, "detach"):
        return array.detach().cpu()
    return np.asarray(array) if hasattr(array, "__array__") else array


class CompileClock:
    """Adds up the time that JAX spends compiling from now on, if it is loaded."""

    def __init__(self) -> None:
        self.seconds = 0.0
        if monitoring := sys.modules.get("jax.monitoring"):
            monitoring.register_event_duration_secs_listener(self._hear)

    def _hear(self, event: str, seconds: float, **_: object) -> None:
        if event.startswith("/jax/core/compile/"):
            self.seconds += seconds
