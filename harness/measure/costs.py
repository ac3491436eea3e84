"""A result's time and memory, from the runs that the worker reported."""

import numpy as np

from harness.cases.rules import Rules
from harness.measure.events import Event, Events
from harness.measure.results import Result
from harness.units import MB, format_size

STALE = "it gave the same answer to a shuffled copy of the problem, so this is the first run's time"
REMEMBERS = "it is quicker on a problem that it has seen, as if cached, so this is its time on shuffled copies"
UNCHECKED = "it failed on a shuffled copy of the problem, so its answers may have been cached"


def add_costs(result: Result, rules: Rules, events: Events, children_bytes: int) -> None:
    """An answer that took more time or memory than was allowed is not `solved`, however good."""
    set_aside = int(events["done"][0]["set_aside"])
    stops, answers = events["stop"], events["answer"][set_aside:]
    checked = events["checked"][0] if events["checked"] else {"times": []}
    times = np.array(checked["times"] or [stop["seconds"] for stop in stops[set_aside:]])
    lower, median, upper = np.percentile(times, [25, 50, 75]).tolist()
    result.time_s, result.runs, result.first_time_s = median, len(times), stops[0]["seconds"]
    result.time_min_s, result.time_max_s = float(times.min()), float(times.max())
    result.time_spread_s = upper - lower if len(times) > 1 else None
    result.build_time_s, result.file_time_s = _median(answers, "build_time"), _median(answers, "file_time")

    weighed = stops[0] if checked["times"] else [stop for stop in stops if "bytes" in stop][-1]
    peak = max(0, weighed["bytes"]) + children_bytes
    result.peak_memory_mb = peak / MB
    result.peak_device_memory_mb = weighed["device_bytes"] and weighed["device_bytes"] / MB

    if checked["times"]:
        result.add_note(STALE if checked["stale"] else REMEMBERS)
    elif events["check"] and not events["checked"]:
        result.add_note(UNCHECKED)
    if times.max() > rules.time_limit:
        result.status = "time_limit"
        result.add_note(f"stopped at the limit of {rules.time_limit:g} s", first=True)
    elif rules.memory_limit and peak > rules.memory_limit:
        result.status = "out_of_memory"
        result.add_note(f"peaked above the limit of {format_size(rules.memory_limit)}", first=True)


def _median(events: list[Event], name: str) -> float | None:
    values = [event[name] for event in events if event[name] is not None]
    return float(np.median(values)) if values else None
