"""What the processes that the harness starts have in common."""

import os
from pathlib import Path


def own_environment() -> dict[str, str]:
    """In which Python imports this very copy of the project, whatever the working folder holds."""
    root, path = Path(__file__).parents[1], os.environ.get("PYTHONPATH", "").split(os.pathsep)
    path = path if root.name in ("site-packages", "dist-packages") else [str(root), *path]
    # Dask's nanny sets this, which can double the time of a solver that allocates much.
    inherited = {name: value for name, value in os.environ.items() if name != "MALLOC_TRIM_THRESHOLD_"}
    return {**inherited, "PYTHONPATH": os.pathsep.join(filter(None, path))}
