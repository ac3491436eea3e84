"""Which cases are not worth starting, going by the same solver on smaller instances of the same problem."""

import math

from harness.cases.case import Case
from harness.measure.results import LIMITS, Result
from harness.units import three_digits

FAR = 2.0  # times the limit
TELLING = 0.01  # of the limit; a shorter time is mostly overhead
STEEPEST = 3.0  # a power of n; anything steeper is not trusted to go on


def reason_to_skip(case: Case, results: list[Result]) -> str:
    family, n, limit = case.key.family, case.instance.n, case.rules.time_limit
    smaller = sorted((each for each in results if each.key.family == family and each.n < n), key=lambda each: each.n)
    for result in smaller:
        if result.status in LIMITS:
            return f"it hit the {'time' if result.status == 'time_limit' else 'memory'} limit at n = {result.n}"
    times = list({result.n: result.time_s or 0.0 for result in smaller if result.solved}.items())[-2:]
    if len(times) < 2 or times[-1][1] < TELLING * limit:  # one size cannot tell growth from overhead
        return ""
    (first_n, first), (last_n, last) = times
    power = min(math.log(last / first) / math.log(last_n / first_n), STEEPEST)
    if (forecast := last * (n / last_n) ** power) <= FAR * limit:
        return ""
    return f"its {three_digits(last)} s at n = {last_n} point to {three_digits(forecast)} s here; --no-skip tries it"
