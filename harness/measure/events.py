"""What a worker reports, in the order in which it does so.

warm                  the small problem is behind it
launch, start, stop   of each run; only a program is launched
answer                of each run: its file, and the solver's own word on it
means                 the device and the frameworks that the solver used
done                  the runs are over, and the first may have been set aside
check, checked        around the runs on shuffled copies, if it may remember its answers
trace, iterate, traced
failed                at any point, and then the last but for `means`
"""

from collections import defaultdict
from typing import Any, TypeAlias

Event: TypeAlias = dict[str, Any]
Events: TypeAlias = defaultdict[str, list[Event]]


def by_kind(reported: list[Event]) -> Events:
    """Without the stops of the runs on shuffled copies, which `checked` sums up."""
    events: Events = defaultdict(list)
    for event in reported:
        if not (event["event"] == "stop" and events["done"]):
            events[event["event"]].append(event)
    return events
