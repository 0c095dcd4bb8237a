"""Coverage of the intervals of tallies, and of those that include a log's doubt.

    python benchmarks/doubt.py [tallies] [step_fits] [random_rates]

Each log is simulated from the lunch wagon in half-hour steps, and counted by the half hour. For speed, `step_fits` uses
a step rate, with a gamma day factor by moments. Its difference is between service rates 15 and 20.
"""

import sys
from functools import partial

import numpy as np
from joblib import Parallel, delayed
from scipy import special
from studies import WAGON

import simpy_nhpp as nhpp

EDGES = np.linspace(0, 4.5, 10)
MEANS = np.diff(WAGON.cumulative(EDGES))
STEPS = nhpp.StepRate(EDGES, MEANS / np.diff(EDGES))
RUNS = 200


def waits(arrivals, services):
    """At one server. Each starts when the one before has finished, which unrolls to a running maximum."""
    work_before = np.cumsum(services) - services
    return np.maximum.accumulate(arrivals - work_before) + work_before - arrivals


def model(streams, fitted):
    rate, cv = fitted
    if cv:
        rate = rate * float(cv**2 * special.gammaincinv(cv**-2, streams["day"].random()))
    arrivals = nhpp.sample(rate, rng=streams["arrivals"])
    services = streams["service"].exponential(1, len(arrivals))
    slow, fast = (waits(arrivals, services / speed).sum() for speed in (15, 20))
    return {"mean": slow, "difference": slow - fast}


def fit(data, days_differ):
    totals = data.counts.sum(axis=1)
    cv = np.sqrt(max(totals.var(ddof=1) - totals.mean(), 0)) / totals.mean()
    return nhpp.StepRate(EDGES, data.counts.mean(axis=0) / np.diff(EDGES)), cv * days_differ


def log(days, cv, correlation, seed):
    generator = np.random.default_rng([days, seed])
    normals = [generator.normal()]
    for _ in range(days - 1):
        normals.append(correlation * normals[-1] + np.sqrt(1 - correlation**2) * generator.normal())
    factors = cv**2 * special.gammaincinv(cv**-2, special.ndtr(normals)) if cv else np.ones(days)
    return nhpp.Counts(EDGES, generator.poisson(np.outer(factors, MEANS)))


def study(days, cv, correlation, seed):
    data = log(days, cv, correlation, seed)
    result = nhpp.replicate(model, RUNS, seed=seed, data=data, fit=partial(fit, days_differ=bool(cv)))
    return figures(*result.values())


def tallied(streams, rate=WAGON):
    tally, arrivals = nhpp.Tally([0, 1.5, 2.5, 4.5], quantiles=[0.9]), nhpp.sample(rate, rng=streams["arrivals"])
    found = waits(arrivals, streams["service"].exponential(1 / 15, len(arrivals)))
    for arrival, wait in zip(arrivals.tolist(), found.tolist()):
        tally.add(arrival, wait)
    return {"wait": tally}


def figures(*estimates):
    return [[one.mean, one.low, one.high, one.half_width] for one in estimates]


def tally_study(runs, seed):
    mean = nhpp.replicate(tallied, runs, seed=seed)["wait"]
    return figures(mean, *mean.by_time, mean.quantile(0.9), *mean.quantile(0.9).by_time)


def whole_fit(days, correlation, seed):
    """With `fit_random_rate` itself."""
    data = log(days, 0.25, correlation, seed)
    mean = nhpp.replicate(tallied, RUNS, seed=seed, data=data, fit=nhpp.fit_random_rate)["wait"]
    return figures(mean, mean.quantile(0.9))


def coverage(found, exact):
    """For each figure: how often its interval held the truth, and its median half-width over the one that is needed."""
    means, lows, highs, half_widths = np.moveaxis(found, 2, 0)
    return ((lows < exact) & (exact < highs)).mean(axis=0), np.median(half_widths, axis=0) / (1.96 * means.std(axis=0))


def tallies(studies):
    exact = np.array(tally_study(50_000, 10**6))[:, 0]
    covered, _ = coverage(Parallel(-1)(delayed(tally_study)(RUNS, seed) for seed in range(5 * studies)), exact)
    print("The mean and then the 90th percentile, overall and in each stretch:", *(f"{x:.1%}" for x in covered))


def step_fits(studies):
    for cv, logs in ((0, [(5, 0), (12, 0), (60, 0)]), (0.25, [(5, 0), (12, 0), (60, 0), (56, 0.7)])):
        truth = partial(model, fitted=(STEPS, cv))
        exact = np.array([one.mean for one in nhpp.replicate(truth, 50_000, seed=10**6).values()])
        for days, correlation in logs:
            found = Parallel(-1)(delayed(study)(days, cv, correlation, seed) for seed in range(studies))
            covered, widths = coverage(found, exact)
            print(f"| {cv:.0%} | {correlation} | {days} | {covered[0]:.1%} | {covered[1]:.1%} | {widths.max():.2f} |")


def random_rates(studies):
    truth = nhpp.replicate(partial(tallied, rate=nhpp.RandomRate(STEPS, cv=0.25)), 50_000, seed=10**6)["wait"]
    for days, correlation in ((24, 0), (56, 0.7)):
        found = Parallel(-1)(delayed(whole_fit)(days, correlation, seed) for seed in range(studies // 2))
        covered, widths = coverage(found, [truth.mean, truth.quantile(0.9).mean])
        print(f"| {correlation} | {days} | {covered[0]:.0%} | {covered[1]:.0%} | {widths.max():.2f} |")


if __name__ == "__main__":
    for section in (tallies, step_fits, random_rates):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section(200)
