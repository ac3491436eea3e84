"""Which solvers run on which problems."""

from collections.abc import Callable
from functools import partial

from harness.cases.case import Case
from harness.cases.entrants import Entrant
from harness.cases.instance import Instance
from harness.cases.rules import Rules
from harness.machine import usable_memory
from problems.quiet import silenced
from solvers.adapter import Adapter, Unavailable, Unsupported
from solvers.registry import ALL, all_adapters
from solvers.specs import Spec


def cases_for(instances: list[Instance], entrants: list[Entrant], levels: list[Rules]) -> list[Case]:
    """A solver that is named gets every problem, if only to say why it cannot run."""
    wanted = any(entrant.label == ALL for entrant in entrants)
    ready = [each for each in all_adapters().values() if wanted and _passes(each.check_available)]
    cases = []
    for instance in instances:
        able = [Entrant.of(Spec(adapter.name)) for adapter in ready and _able(ready, instance, levels[0])]
        chosen = [each for entrant in entrants for each in (able if entrant.label == ALL else [entrant])]
        cases += [Case(instance, entrant, rules) for rules in levels for entrant in chosen]
    return cases


def _able(adapters: list[Adapter], instance: Instance, rules: Rules) -> list[Adapter]:
    if instance.bytes_needed() > (rules.memory_limit or usable_memory()):  # each row will say so
        return adapters
    with silenced():
        problem = instance.build()
    return [adapter for adapter in adapters if _passes(partial(adapter.check_supported, problem))]


def _passes(check: Callable[[], None]) -> bool:
    try:
        check()
    except (Unavailable, Unsupported):
        return False
    return True
