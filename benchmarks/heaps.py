"""The error of `fit` on simulated times written by hand, over that on the true times: python benchmarks/heaps.py [runs]

Each cell is the ratio of the mean errors, when people round as its column says.
"""

import sys

import numpy as np
from joblib import Parallel, delayed

import simpy_nhpp as nhpp

MINUTES = np.arange(1441.0)
SHAPES = {
    "flat": nhpp.StepRate([0, 1440], [1]),
    "one hump": nhpp.LinearRate(MINUTES, 1.3 - np.cos(2 * np.pi * (MINUTES - 200) / 1440)),
    "shop, 9 to 5": nhpp.LinearRate([0, 540, 540, 750, 1020, 1020, 1440], [0, 0, 2, 5, 1, 0, 0]),
    "lunch rush": nhpp.LinearRate(MINUTES, 1 + 5 * np.exp(-(((MINUTES - 760) / 40) ** 2) / 2)),
}
# The share of people who round to each step, in minutes.
HABITS = {
    "a third, to 5 or 15": {1: 0.67, 5: 0.2, 15: 0.13},
    "most, to 5 up to 60": {1: 0.1, 5: 0.45, 10: 0.1, 15: 0.15, 30: 0.12, 60: 0.08},
    "all, to 15 up to 60": {15: 0.5, 30: 0.3, 60: 0.2},
}
SIZES, DAYS = (250, 2000, 20_000), 20


def by_hand(times, habit, generator):
    steps = generator.choice(list(habit), len(times), p=list(habit.values()))
    return np.round(times / steps) * steps % 1440


def errors(truth, run):
    """On the true times, and then under each habit."""
    days, generator = nhpp.sample_paths(truth, DAYS, rng=run), np.random.default_rng([1, run])
    logs = [days, *([by_hand(times, habit, generator) for times in days] for habit in HABITS.values())]
    fits = (nhpp.fit(nhpp.Realizations(log, end=1440, unit="min", cycle=1440)) for log in logs)
    return [nhpp.fit_errors(fitted, truth)["mean_rate_error"] for fitted in fits]


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 10
    print(f"| shape | arrivals | {' | '.join(HABITS)} |\n|---|---|{'---|' * len(HABITS)}")
    for name, shape in SHAPES.items():
        for size in SIZES:
            truth = shape * (size / DAYS / shape.total)
            true, *written = np.mean(Parallel(-1)(delayed(errors)(truth, run) for run in range(runs)), axis=0)
            print(f"| {name} | {size:,} | {' | '.join(f'{error / true:.2f}' for error in written)} |", flush=True)
