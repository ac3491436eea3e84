"""Which cases are not worth starting, going by the same solver on smaller instances of the same problem."""

import math

from harness.cases.case import Case
from harness.measure.results import LIMITS, Result
from harness.units import three_digits
from solvers.adapter import OnPoints

FAR = 2.0  # times the limit
TELLING = 0.01  # of the limit; a shorter time is mostly overhead
STEEPEST = 3.0  # a power of n; anything steeper is not trusted to go on


def reason_to_skip(case: Case, results: list[Result]) -> str:
    family, n, limit = case.key.family, case.instance.n, case.rules.time_limit
    smaller = sorted((each for each in results if each.key.family == family and each.n < n), key=lambda each: each.n)
    for result in smaller:
        if result.status in LIMITS:
            return f"it hit the {'time' if result.status == 'time_limit' else 'memory'} limit at n = {result.n}"
    times = [(result.n, result.time_s or 0.0) for result in smaller if result.solved][-2:]
    if not times or times[-1][1] < TELLING * limit:
        return ""
    (first_n, first), (last_n, last) = times[0], times[-1]
    if last_n > first_n:
        power = min(math.log(last / first) / math.log(last_n / first_n), STEEPEST)
    else:
        power = 2.0 if _reads_every_pair(case) else 1.0
    if (forecast := last * (n / last_n) ** power) <= FAR * limit:
        return ""
    return f"its {three_digits(last)} s at n = {last_n} point to {three_digits(forecast)} s here; --no-skip tries it"


def _reads_every_pair(case: Case) -> bool:
    adapter, form = case.entrant.adapter(), case.instance.form
    if form in ("stored", "sparse"):
        return form == "stored"
    return adapter.built_in and adapter.on_points in (OnPoints.MATRIX, OnPoints.EACH_PAIR)
