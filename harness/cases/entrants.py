"""The solvers of a run, each under the name that its rows bear."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from harness.processes import own_environment
from solvers.adapter import LOG, Adapter
from solvers.parameters import keywords_of
from solvers.plugins.functions import PackedFunction
from solvers.registry import ALL, all_adapters, find_adapter, namesakes, relocated
from solvers.specs import Spec, one_spec, parse_specs

IMPORT_SECONDS = 120
MARK = "its keywords: "  # which sets the answer apart from whatever the code prints
Solver = str | Callable[..., Any]


@dataclass(frozen=True)
class Entrant:
    label: str
    spec: Spec
    function: PackedFunction | None = None

    @classmethod
    def of(cls, solver: str | Spec) -> "Entrant":
        spec = one_spec(solver) if isinstance(solver, str) else solver
        return cls(spec.label, spec)

    def adapter(self) -> Adapter:
        return self.function.adapter(self.label) if self.function else find_adapter(self.spec)

    @property
    def identity(self) -> tuple[Any, ...]:
        """The same however its file's path is spelt, and in whatever order its parameters come."""
        target = self.function.digest if self.function else relocated(self.spec.target, Path.resolve)
        return target, *sorted(map(repr, self.spec.parameters))


def entrants_of(solvers: Mapping[str, Solver] | Iterable[Solver] | Solver) -> list[Entrant]:
    """From specs and functions, perhaps with names. Any fault is refused here. `all` stays as it is."""
    if isinstance(solvers, Mapping):
        named = [(str(name), solver) for name, solver in solvers.items()]
    else:
        named = [("", each) for each in ([solvers] if isinstance(solvers, str) or callable(solvers) else solvers)]
    found: dict[str, Entrant] = {}
    for entrant in (each for name, solver in named for each in _settings_of(name, solver)):
        _check_name(entrant.spec)
        if found.setdefault(entrant.label, entrant).identity != entrant.identity:
            raise ValueError(
                f"two different solvers are called {entrant.label!r}; give one another name, by NAME=SPEC or a dict"
            )
    if not found:
        raise ValueError("name at least one solver")
    return list(found.values())


def _settings_of(name: str, solver: Solver) -> list[Entrant]:
    if callable(solver):
        name = name or getattr(solver, "__name__", type(solver).__name__)
        return [Entrant(name, Spec("", name=name), PackedFunction.of(name, solver))]
    specs = [replace(spec, name=name or spec.name) for spec in parse_specs(str(solver))]
    if specs != [Spec(ALL)]:
        adapter, *_ = [find_adapter(spec) for spec in specs]
        if specs[0].options and adapter.load and (known := _asked_for_keywords(specs[0].target)) is not None:
            specs[0].check_parameters(known)
    return list(map(Entrant.of, specs))


def _check_name(spec: Spec) -> None:
    """One solver's figures must never stand under another's name."""
    if spec.name in (*all_adapters(), ALL) and spec.name != spec.target:
        raise ValueError(f"the name {spec.name!r} is taken by another solver; call yours something else")
    for other in namesakes(spec.target):
        LOG.warning("warning: two solvers are called %s; the one from a package of yours is %s", spec.target, other)


def _asked_for_keywords(target: str) -> list[str] | None:
    """A user's code is never loaded beside the judge. If it cannot be loaded at all, each of its rows will say why."""
    command = [sys.executable, "-P", "-m", __name__, target]
    with suppress(subprocess.SubprocessError, ValueError, IndexError):
        asked = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=own_environment(),
            timeout=IMPORT_SECONDS,
            check=True,
        )
        return json.loads(asked.stdout.rpartition(MARK.encode())[2].splitlines()[0])
    return None


if __name__ == "__main__":
    load = find_adapter(Spec(sys.argv[1])).load
    print(MARK + json.dumps(load and keywords_of(load(), after=2)))
