"""Speed against a bare SimPy timeout and against other libraries: python benchmarks/speed.py [section ...]

The sections are sources, sampling, fitting, scaling and memory. The first two need the bench extra.
"""

import random
import sys
from functools import partial

import numpy as np
import simpy
from timing import best_times, peak_memory, ratio

import simpy_nhpp as nhpp

# A made-up day, in arrivals an hour: 230 in all. Model time is in minutes.
HOURLY = np.array([4, 3, 2, 2, 2, 3, 5, 9, 13, 16, 17, 16, 15, 14, 14, 14, 15, 15, 14, 11, 9, 7, 6, 4])
DAY = nhpp.StepRate(60 * np.arange(25), HOURLY / 60)
WAGON = nhpp.LinearRate([0, 1.5, 2.5, 4.5], [1, 16, 16, 4])
DAYS = 500


def nothing(i):
    pass


def run(process):
    env = simpy.Environment()
    env.process(process(env))
    env.run()


def floor(arrivals):
    def process(env):
        for i in range(arrivals):
            yield env.timeout(1.0)
            nothing(i)

    run(process)


def source(rate, rng=1, **options):
    env = simpy.Environment()
    return env.run(nhpp.ArrivalSource(env, rate, nothing, rng=rng, **options))


def loop(next_gap, arrivals):
    def process(env):
        for i in range(arrivals):
            yield env.timeout(next_gap(env.now))
            nothing(i)

    run(process)


def sources():
    import ciw
    import pandas as pd
    from sim_tools.time_dependent import NSPPThinning

    wavelet = nhpp.fit_wavelet(nhpp.Realizations(nhpp.sample_paths(DAY, 30, rng=1), end=1440))
    for name, rate in (("inversion", DAY), ("wavelet thinning", wavelet)):
        job = partial(source, rate.repeat(cycles=DAYS))
        yield f"{name} source over the floor", ratio(job, partial(floor, job()), 25)
    varied = nhpp.RandomRate(DAY, cv=0.3, correlation=0.4, swings=[(30, 0.3)], group_share=0.3, group_spread=2)
    job = partial(source, varied.repeat(cycles=DAYS))
    yield "random rate source, with swings and groups, over the floor", ratio(job, partial(floor, job()), 25)
    yield "wavelet thinning efficiency", wavelet.total / wavelet.bound.total

    n = source(DAY.repeat(cycles=DAYS))

    def with_ciw():
        gaps = ciw.dists.PoissonIntervals((HOURLY / 60).tolist(), DAY.edges[1:].tolist(), 1440 * (DAYS + 5))
        loop(gaps.sample, n)

    table = pd.DataFrame({"t": DAY.edges[:-1], "mean_iat": 1 / DAY.rates})
    for name, job in (
        ("a constant-rate `expovariate` loop", lambda: loop(lambda now: random.expovariate(0.16), n)),
        ("Ciw `PoissonIntervals`", with_ciw),
        ("sim-tools `NSPPThinning`", lambda: loop(NSPPThinning(table, None, 1, 2).sample, n)),
    ):
        yield f"{name} over the floor", ratio(job, partial(floor, n))

    for name, rng in (("an int", lambda day: day), ("`Streams`", lambda day: nhpp.Streams(1, replication=day)["a"])):
        counts = [source(WAGON, rng(day)) for day in range(1000)]
        ours, bare = best_times(
            lambda rng=rng: [source(WAGON, rng(day)) for day in range(1000)],
            lambda counts=counts: [floor(count) for count in counts],
            rounds=25,
        )
        yield f"one lunch-wagon day, seeded by {name}, over the floor", ours / bare


def sampling():
    from tick.base import TimeFunction
    from tick.hawkes import SimuInhomogeneousPoisson

    days = 4348
    steps = 60.0 * np.arange(24 * days + 1), np.r_[np.tile(HOURLY / 60, days), 0]

    def with_tick():
        rate = TimeFunction(steps, inter_mode=TimeFunction.InterConstRight, dt=60)
        SimuInhomogeneousPoisson([rate], end_time=1440 * days, seed=1, verbose=False).simulate()

    yield (
        "tick over `sample`, a million arrivals",
        ratio(with_tick, lambda: nhpp.sample(DAY.repeat(cycles=days), rng=1)),
    )
    long = partial(nhpp.sample, WAGON.repeat(cycles=10_000), rng=1)
    yield (
        "`sample_paths` of 10,000 days over one long `sample`",
        ratio(partial(nhpp.sample_paths, WAGON, 10_000, rng=1), long),
    )


def events(n):
    return np.random.default_rng(1).permutation(nhpp.sample(DAY, n=n, rng=1))


def fitting():
    times = events(1_000_000)
    for name, fitter in (
        ("`fit_leemis`", nhpp.fit_leemis),
        ("`fit_wavelet`", partial(nhpp.fit_wavelet, resolution=-4)),
    ):
        job = partial(from_unsorted, fitter, times)
        yield f"{name} of a million unsorted events over `np.sort`", ratio(job, partial(np.sort, times))


def from_unsorted(fitter, times):
    return fitter(nhpp.Realizations(times, end=1440))


def scaling():
    small, large = events(100_000), events(1_000_000)
    fitters = ("fit_leemis", "fit_wavelet", "fit_steps", "fit_spline", "fit_eptmp", "fit_power_law", "fit")
    jobs = {name: [partial(from_unsorted, getattr(nhpp, name), times) for times in (large, small)] for name in fitters}
    for method in ("inversion", "thinning", "order_statistics"):
        jobs[f"sample, {method}"] = [
            partial(nhpp.sample, DAY.repeat(cycles=n), rng=1, method=method) for n in (4350, 435)
        ]
    jobs["sample_paths"] = [partial(nhpp.sample_paths, DAY, n, rng=1) for n in (4350, 435)]
    for name, (more, fewer) in jobs.items():
        yield f"ten times the events, `{name}`: time", ratio(more, fewer, 2 if name in ("fit", "fit_eptmp") else 15)
        yield f"ten times the events, `{name}`: memory", peak_memory(more) / peak_memory(fewer)


def memory():
    more, fewer = (peak_memory(partial(source, DAY.repeat(), limit=n)) for n in (10**7, 10**5))
    yield "memory of an endless source, 10^7 over 10^5 arrivals", more / fewer


if __name__ == "__main__":
    print("| measure | ratio |\n|---|---|")
    for section in (sources, sampling, fitting, scaling, memory):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            for name, value in section():
                print(f"| {name} | {value:.2f} |", flush=True)
