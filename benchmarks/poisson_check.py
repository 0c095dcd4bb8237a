"""How often check_poisson rejects simulated data at the 5% level: python benchmarks/poisson_check.py [trials]"""

import sys

import numpy as np
from joblib import Parallel, delayed

import simpy_nhpp as nhpp

# In minutes.
WAGON = nhpp.LinearRate([600, 690, 750, 870], np.array([1, 16, 16, 4]) / 60)
BUSY = nhpp.LinearRate([0, 120, 240], np.array([500, 1500, 500]) / 60)
SHOP = nhpp.StepRate([0, 487.3, 700, 781.7, 811, 1043.1, 1440], [0, 0.1, 0.3, 0, 0.15, 0])
WAVES = nhpp.EPTMPRate([3.6269], [1.0592], [6.2831], [-0.6193], end=7)

CASES = {
    "Poisson: lunch wagon, 1 day": (WAGON, 1, {}),
    "Poisson: lunch wagon, 20 days": (WAGON, 20, {}),
    "Poisson: the same, rounded to 5 minutes": (WAGON, 20, {"step": 5}),
    "Poisson: lunch wagon, 300 days": (WAGON, 300, {}),
    "Poisson: 1,000 an hour, 3 days": (BUSY, 3, {}),
    "Poisson: the same, rounded to seconds": (BUSY, 3, {"step": 1 / 60}),
    "Poisson: closed at night and for lunch, 150 days": (SHOP, 150, {"step": 1}),
    "Poisson: seven steep waves, 1 realization": (WAVES, 1, {}),
    "Poisson: seven steep waves, 30 realizations": (WAVES, 30, {}),
    "scv 1.5: lunch wagon, 20 days": (WAGON, 20, {"scv": 1.5}),
    "scv 4: lunch wagon, 3 days": (WAGON, 3, {"scv": 4}),
    "scv 0.5: lunch wagon, 3 days": (WAGON, 3, {"scv": 0.5}),
    "scv 2: 1,000 an hour, 1 day, rounded to seconds": (BUSY, 1, {"scv": 2, "step": 1 / 60}),
    "pairs: lunch wagon, 3 days, rounded to seconds": (WAGON, 3, {"group": 2, "step": 1 / 60}),
    "day factor with cv 0.2: lunch wagon, 20 days": (WAGON, 20, {"cv": 0.2}),
}


def trial(run, rate, days, scv=1.0, step=0, group=1, cv=0):
    streams = nhpp.Streams(2024, replication=run)
    factors = np.random.default_rng(run).gamma(cv**-2, cv**2, days) if cv else np.ones(days)
    paths = [nhpp.sample(factor * rate, rng=streams["arrivals"], scv=scv).repeat(group) for factor in factors]
    paths = [np.floor(path / step) * step if step else path for path in paths]
    check = nhpp.check_poisson(nhpp.Realizations(paths, start=rate.start, end=rate.end), rng=streams["unround"])
    return check.pvalue < 0.05, check.dispersion_pvalue < 0.05


if __name__ == "__main__":
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print("| simulated data | timing rejected | totals rejected |\n|---|---|---|")
    for name, (rate, days, options) in CASES.items():
        timing, totals = np.mean(Parallel(-1)(delayed(trial)(run, rate, days, **options) for run in range(trials)), 0)
        print(f"| {name} | {timing:.1%} | {f'{totals:.1%}' if days > 1 else ''} |", flush=True)
