"""Coverage of intervals that include a log's doubt, and of tallies: python benchmarks/doubt.py [studies]

Each log is simulated from the lunch wagon in half-hour steps, and counted by the half hour. For speed, the fit is a
step rate, with a gamma day factor by moments where the days differ. The difference is between service rates 15 and 20.
"""

import sys
from functools import partial

import numpy as np
from joblib import Parallel, delayed
from scipy.special import gammaincinv
from studies import WAGON

import simpy_nhpp as nhpp

EDGES = np.linspace(0, 4.5, 10)
MEANS = np.diff(WAGON.cumulative(EDGES))
RUNS = 200


def waits(arrivals, services):
    """At one server. Each starts when the one before has finished, which unrolls to a running maximum."""
    work_before = np.cumsum(services) - services
    return np.maximum.accumulate(arrivals - work_before) + work_before - arrivals


def model(streams, fitted):
    rate, cv = fitted
    if cv:
        rate = rate * float(cv**2 * gammaincinv(cv**-2, streams["day"].random()))
    arrivals = nhpp.sample(rate, rng=streams["arrivals"])
    services = streams["service"].exponential(1, len(arrivals))
    slow, fast = (waits(arrivals, services / speed).sum() for speed in (15, 20))
    return {"mean": slow, "difference": slow - fast}


def fit(data, days_differ):
    totals = data.counts.sum(axis=1)
    cv = np.sqrt(max(totals.var(ddof=1) - totals.mean(), 0)) / totals.mean()
    return nhpp.StepRate(EDGES, data.counts.mean(axis=0) / np.diff(EDGES)), cv * days_differ


def study(days, cv, seed):
    generator = np.random.default_rng([days, seed])
    factors = generator.gamma(cv**-2, cv**2, (days, 1)) if cv else np.ones((days, 1))
    data = nhpp.Counts(EDGES, generator.poisson(factors * MEANS))
    result = nhpp.replicate(model, RUNS, seed=seed, data=data, fit=partial(fit, days_differ=bool(cv)))
    return [[one.mean, one.low, one.high, one.half_width] for one in result.values()]


def tallied(streams):
    tally, arrivals = nhpp.Tally([0, 1.5, 2.5, 4.5]), nhpp.sample(WAGON, rng=streams["arrivals"])
    found = waits(arrivals, streams["service"].exponential(1 / 15, len(arrivals)))
    for arrival, wait in zip(arrivals.tolist(), found.tolist()):
        tally.add(arrival, wait)
    return {"wait": tally}


def tally_study(runs, seed):
    estimate = nhpp.replicate(tallied, runs, seed=seed)["wait"]
    return [[one.mean, one.low, one.high] for one in (estimate, *estimate.by_time)]


if __name__ == "__main__":
    studies = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    exact = np.array(tally_study(200_000, 10**6))[:, 0]
    _, lows, highs = np.moveaxis(Parallel(-1)(delayed(tally_study)(RUNS, seed) for seed in range(5 * studies)), 2, 0)
    print("Tally, overall and in each stretch:", *(f"{x:.1%}" for x in ((lows < exact) & (exact < highs)).mean(axis=0)))
    print(
        "\n| days differ by | days | coverage, mean | coverage, difference | half-width over need |"
        "\n|---|---|---|---|---|"
    )
    for cv in (0, 0.25):
        truth = partial(model, fitted=(nhpp.StepRate(EDGES, MEANS / np.diff(EDGES)), cv))
        exact = np.array([one.mean for one in nhpp.replicate(truth, 50_000, seed=10**6).values()])
        for days in (5, 12, 60):
            found = Parallel(-1)(delayed(study)(days, cv, seed) for seed in range(studies))
            means, lows, highs, half_widths = np.moveaxis(found, 2, 0)
            covered = ((lows < exact) & (exact < highs)).mean(axis=0)
            widths = half_widths.mean(axis=0) / (1.96 * means.std(axis=0))
            print(f"| {cv:.0%} | {days} | {covered[0]:.1%} | {covered[1]:.1%} | {widths.max():.2f} |", flush=True)
