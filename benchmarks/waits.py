"""Simulated over true mean waits, for truths that are not our own model: python benchmarks/waits.py

Each model is fitted to 200 simulated days, and judged by `check_fit` on fresh ones.
"""

import re

import numpy as np
from joblib import Parallel, delayed
from truths import TRUTHS, poisson

import simpy_nhpp as nhpp

FRESH_ARRIVALS, POISSON_LOGS = 300_000, 100


def days(truth, size, seed):
    generator = np.random.default_rng(seed)
    return nhpp.Realizations([truth(generator) for _ in range(size)], start=480, end=1080, unit="min", cycle=1440)


def ratios(rate, data):
    """In the light, the middle and the heavy queue."""
    return ", ".join(re.findall(r"at the peak: (\S+)", str(nhpp.check_fit(rate, data, rng=1))))


def row(name, seed):
    fitted = nhpp.fit_random_rate(days(TRUTHS[name], 200, [seed, 0]))
    fresh = days(TRUTHS[name], max(round(FRESH_ARRIVALS / fitted.total), 1000), [seed, 1])
    volume = fitted.total / np.mean([len(day) for day in fresh])
    cells = [ratios(rate, fresh) for rate in (fitted.mean, fitted, fitted / volume)]
    return f"| {name} | {' | '.join(cells)} |"


def finds_variation(seed):
    return "Nothing varies" not in str(nhpp.fit_random_rate(days(poisson, 30, seed)))


if __name__ == "__main__":
    print("| truth | `fit` | `fit_random_rate` | the same, at the true volume |\n|---|---|---|---|")
    print(*Parallel(-1)(delayed(row)(name, seed) for seed, name in enumerate(TRUTHS)), sep="\n")
    found = sum(Parallel(-1)(delayed(finds_variation)(seed) for seed in range(POISSON_LOGS)))
    print(f"Variation was found in {found} of {POISSON_LOGS} Poisson logs of 30 days.")
