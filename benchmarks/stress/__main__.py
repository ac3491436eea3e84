"""Run the stress campaign: python -m benchmarks.stress --count 100000"""

import argparse
import sys
from collections import Counter
from multiprocessing import Pool

from benchmarks.stress import Trial, tried
from solvers.adapter import available_cores

HARDEST = 5  # of the problems that were solved, these many with the most work are shown


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stress", description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=1000, help="how many problems to solve")
    parser.add_argument("--processes", type=int, default=available_cores())
    parser.add_argument("--limits", action="store_true", help="also show each problem that is past a limit")
    options = parser.parse_args()
    trials = []
    with Pool(options.processes) as pool:
        for trial in pool.imap_unordered(tried, range(options.first, options.first + options.count), chunksize=20):
            trials.append(trial)
            if trial.has_failed or (options.limits and trial.outcome != "solved"):
                _show(trial)
    print("\nThe most work:")
    for trial in sorted(trials, key=lambda trial: trial.work)[-HARDEST:]:
        _show(trial)
    for title, counts in (
        ("Steps of the routes", Counter(step for trial in trials for step in trial.route.split(", "))),
        ("Outcomes", Counter(trial.outcome for trial in trials)),
    ):
        print(f"\n{title}:", "; ".join(f"{name} {count:,}" for name, count in counts.most_common() if name))
    return any(trial.has_failed for trial in trials)


def _show(trial: Trial) -> None:
    print(f"{trial.seed}: {trial.outcome}, {trial.work:,.0f} steps a node, by {trial.route}. {trial.words}", flush=True)


if __name__ == "__main__":
    sys.exit(main())
