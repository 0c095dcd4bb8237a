"""Coverage, variance reduction and parallel speed on the lunch wagon: python benchmarks/studies.py [studies]"""

import sys
import time
from functools import partial

import numpy as np
from joblib import Parallel, delayed

import simpy_nhpp as nhpp

WAGON = nhpp.LinearRate([0, 1.5, 2.5, 4.5], [1, 16, 16, 4])
# Total wait at service rates 15 and 20, from the forward equations.
SLOW, FAST = 12.6701, 4.6572


def wagon(streams, speed=15):
    """One server by Lindley's recursion, which gives SimPy's waits in a fraction of the time."""
    arrivals = nhpp.sample(WAGON, rng=streams["arrivals"])
    free = total = 0.0
    for arrival, service in zip(arrivals.tolist(), streams["service"].exponential(1 / speed, len(arrivals)).tolist()):
        total += max(free - arrival, 0)
        free = max(free, arrival) + service
    return {"wait": total}


def difference(n, **options):
    return nhpp.compare({"a": wagon, "b": partial(wagon, speed=20)}, n, **options).difference("a", "b")


DESIGNS = {
    "independent runs": (partial(nhpp.replicate, wagon), SLOW),
    "antithetic pairs": (partial(nhpp.replicate, wagon, antithetic=True), SLOW),
    "difference, common numbers": (difference, SLOW - FAST),
    "difference, both": (partial(difference, antithetic=True), SLOW - FAST),
}


def covers(study, exact, n, seed):
    estimate = study(n, seed=seed)["wait"]
    return estimate.low <= exact <= estimate.high


def coverage(study, exact, n, studies):
    return np.mean(Parallel(-1)(delayed(covers)(study, exact, n, seed) for seed in range(studies)))


if __name__ == "__main__":
    studies = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    print("| design | coverage, 20 runs | coverage, 200 runs | variance ratio |\n|---|---|---|---|")
    for name, (study, exact) in DESIGNS.items():
        few, many = (coverage(study, exact, n, studies) for n in (20, 200))
        print(f"| {name} | {few:.1%} | {many:.1%} | {study(40_000, seed=1)['wait'].variance_ratio:.2f} |", flush=True)
    stopping = partial(nhpp.replicate, wagon, precision=0.1)
    print(f"Coverage with precision=0.1: {coverage(stopping, SLOW, 10_000, studies):.1%}")

    seconds = []
    for n_jobs in (1, 2):
        began = time.perf_counter()
        nhpp.replicate(wagon, 250_000, seed=1, n_jobs=n_jobs)
        seconds.append(time.perf_counter() - began)
    print(f"Two workers are {seconds[0] / seconds[1]:.2f} times as fast, on a study of {seconds[0]:.0f} s.")
