"""Mean absolute rate error of each fitter on simulated data: python benchmarks/accuracy.py [runs] [volume]

Each run is one realization, and the fitters get no hints. volume scales every rate.
"""

import sys
import time
from functools import partial

import numpy as np
from joblib import Parallel, delayed
from shapes import OTHER, PAPER, UNSEEN

import simpy_nhpp as nhpp

SINGLE = {
    "wavelet": nhpp.fit_wavelet,
    "steps": nhpp.fit_steps,
    "spline": nhpp.fit_spline,
    "eptmp": nhpp.fit_eptmp,
    "power law": nhpp.fit_power_law,
}
PUBLISHED = partial(nhpp.fit_wavelet, resolution=4, r=0.3, boundary="none")


def trial(truth, run):
    data = nhpp.Realizations(nhpp.sample(truth, rng=nhpp.Streams(2025, replication=run)["arrivals"]), end=truth.end)
    fitters = [nhpp.fit, PUBLISHED, *SINGLE.values()]
    return [nhpp.fit_errors(fitter(data), truth)["mean_rate_error"] for fitter in fitters]


def seconds(truth, events):
    data = nhpp.Realizations(nhpp.sample(truth, n=events, rng=1), end=truth.end)
    began = time.perf_counter()
    nhpp.fit(data)
    return time.perf_counter() - began


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    volume = float(sys.argv[2]) if len(sys.argv) > 2 else 1
    shapes = PAPER | OTHER | UNSEEN
    print("| shape | events | `fit` | paper's wavelet settings | best single fitter | `fit` over that |")
    print("|---|---|---|---|---|---|")
    for name, shape in shapes.items():
        truth = volume * shape
        chosen, published, *singles = np.mean(Parallel(-1)(delayed(trial)(truth, run) for run in range(runs)), axis=0)
        best, winner = min(zip(singles, SINGLE))
        cells = f"{truth.total:.0f} | {chosen:.2f} | {published:.2f} | {best:.2f} ({winner}) | {chosen / best:.2f}"
        print(f"| {name} | {cells} |", flush=True)
    for events in (500, 1_000_000):
        times = [seconds(truth, events) for truth in shapes.values()]
        print(f"fit of {events:,} events: median {np.median(times):.2f} s, slowest shape {max(times):.2f} s")
