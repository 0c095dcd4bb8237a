"""Speed against a bare SimPy timeout and against other libraries: python benchmarks/speed.py [section ...]

The sections are long_runs, short_runs, queues, draws, others, sampling, fitting, scaling and memory. Others and
sampling need the bench extra.
"""

import random
import sys
from functools import partial
from itertools import cycle, islice

import numpy as np
import simpy
from timing import peak_memory, ratio

import simpy_nhpp as nhpp

# A made-up day, in arrivals an hour: 230 in all. Model time is in minutes.
HOURLY = np.array([4, 3, 2, 2, 2, 3, 5, 9, 13, 16, 17, 16, 15, 14, 14, 14, 15, 15, 14, 11, 9, 7, 6, 4])
DAY = nhpp.StepRate(60 * np.arange(25), HOURLY / 60)
WAGON = nhpp.LinearRate([0, 1.5, 2.5, 4.5], [1, 16, 16, 4])
VARIED = nhpp.RandomRate(DAY, cv=0.3, correlation=0.4, swings=[(30, 0.3)], group_share=0.3, group_spread=2)
# A round lasts a few hundredths of a second at most, so that the jobs in a set meet the same conditions.
DAYS, QUEUE_DAYS, SHORT_RUNS = 200, 5, 25
ROUNDS = 60


def by_the_hour():
    """Fitted to simulated days, two in seven of them quiet."""
    days = [nhpp.sample(VARIED * (0.2 if day % 7 > 4 else 1.3), rng=day) for day in range(70)]
    return nhpp.fit_random_rate(nhpp.Realizations(days, end=1440, unit="min", cycle=1440))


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


def over_the_floor(job):
    """job plays one long run, and gives its number of arrivals."""
    return ratio(job, partial(floor, job()), ROUNDS)


def days_over_the_floor(day):
    """day plays one short run from a seed, and gives its number of arrivals."""
    counts = [day(seed) for seed in range(SHORT_RUNS)]
    return ratio(lambda: [day(seed) for seed in range(SHORT_RUNS)], lambda: [floor(n) for n in counts], ROUNDS)


def month():
    return nhpp.Realizations(nhpp.sample_paths(DAY, 30, rng=1), end=1440)


def long_runs():
    wavelet = nhpp.fit_wavelet(month())
    weekend = nhpp.StepRate([0, 5 * 1440, 7 * 1440], [0, 0.05])
    for name, rate, options in (
        ("a step rate", DAY.repeat(), {}),
        ("a wavelet fit, by thinning", wavelet.repeat(), {}),
        ("a daily repeat plus a weekly one", DAY.repeat() + weekend.repeat(), {}),
        ("`scv=0.5`", DAY.repeat(), {"scv": 0.5}),
        ("`scv=2`", DAY.repeat(), {"scv": 2}),
        ("a random rate, with swings and groups", VARIED.repeat(), {}),
        ("a fitted random rate, with kinds of day", by_the_hour().repeat(), {}),
    ):
        yield f"{name}, over the floor", over_the_floor(partial(source, rate, until=1440 * DAYS, **options))
    yield "the share of candidates that wavelet thinning keeps", wavelet.total / wavelet.bound.total


def short_runs():
    days = {"a step rate": partial(source, DAY)}
    for name in ("fit", "fit_spline", "fit_steps", "fit_leemis", "fit_wavelet"):
        fitted = getattr(nhpp, name)(month())
        days[f"`1.1 * {name}(...)`, scaled anew in each run"] = lambda seed, fitted=fitted: source(1.1 * fitted, seed)
    days |= {
        "an endless repeat, with the source's `until`": partial(source, DAY.repeat(), until=1440),
        "an endless repeat, stopped by `env.run(until=...)`": partial(stopped_after_a_day, DAY.repeat()),
        "an endless repeat, made anew in each run": lambda seed: stopped_after_a_day(DAY.repeat(), seed),
        "a random rate with busy and quiet days": partial(source, nhpp.RandomRate(DAY, cv=0.3)),
        "a random rate, with swings and groups": partial(source, VARIED),
        "the lunch wagon, seeded by an int": partial(source, WAGON),
        "the lunch wagon, seeded by `Streams`": lambda seed: source(WAGON, nhpp.Streams(1, replication=seed)["a"]),
    }
    for name, day in days.items():
        yield f"one day of {name}, over the floor", days_over_the_floor(day)


def stopped_after_a_day(rate, rng):
    env = simpy.Environment()
    arrivals = nhpp.ArrivalSource(env, rate, nothing, rng=rng)
    env.run(until=1440)
    return arrivals.count


def queue(make_servers, make_record=lambda: lambda time, wait: None):
    """A model of some days at a desk with three servers. It records each wait."""
    env, streams = simpy.Environment(), nhpp.Streams(1)
    servers, record, service = make_servers(env), make_record(), streams["service"]

    def customer(i):
        came = env.now
        with servers.request() as turn:
            yield turn
            record(came, env.now - came)
            yield env.timeout(service.exponential(10.0))

    nhpp.ArrivalSource(env, DAY.repeat(cycles=QUEUE_DAYS), customer, rng=streams["arrivals"])
    env.run()


def monitored_queue(make_servers, is_monitored):
    """The same desk, with no measuring in the model itself."""
    env, streams = simpy.Environment(), nhpp.Streams(1)
    servers, service = make_servers(env), streams["service"]
    monitor = is_monitored and nhpp.Monitor(env, servers, range(0, 1441, 60), within=1, period=1440)

    def customer(i):
        with servers.request() as turn:
            yield turn
            yield env.timeout(service.exponential(10.0))

    nhpp.ArrivalSource(env, DAY.repeat(cycles=QUEUE_DAYS), customer, rng=streams["arrivals"])
    env.run()
    return monitor and monitor.metrics()


def queues():
    plain = partial(simpy.Resource, capacity=3)
    shifts = partial(nhpp.ScheduledResource, edges=[0, 420, 1200, 1440], capacities=[2, 3, 2], period=1440)
    hourly = partial(nhpp.ScheduledResource, edges=range(0, 1441, 60), capacities=[3, 4] * 12, period=1440)
    for name, make_servers in (("", shifts), (" with 3 and 4 servers in alternate hours", hourly)):
        yield (
            f"a whole queue on a `ScheduledResource`{name}, over `simpy.Resource`",
            ratio(partial(queue, make_servers), partial(queue, plain), ROUNDS),
        )

    for name, make_servers in (("simpy.Resource", plain), ("ScheduledResource", shifts)):
        monitored, bare = (partial(monitored_queue, make_servers, is_monitored) for is_monitored in (True, False))
        yield f"a whole queue on a `{name}` with a `Monitor` by the hour, over none", ratio(monitored, bare, ROUNDS)

    def in_a_list(kind):
        waits = []
        return lambda time, wait: waits.append(kind(wait))

    def in_a_tally(kind):
        waits = nhpp.Tally(DAY.edges, period=1440)
        return lambda time, wait: waits.add(time, kind(wait))

    for name, kind in (("floats", float), ("ints", int), ("bools", bool), ("NumPy floats", np.float64)):
        tallied, listed = (partial(queue, plain, partial(record, kind)) for record in (in_a_tally, in_a_list))
        yield f"a whole queue with a `Tally` of {name} by the hour, over a list", ratio(tallied, listed, ROUNDS)


def draws():
    from scipy import stats

    def in_turn(distributions):
        stream = nhpp.Streams(1)["service"]
        for distribution in islice(cycle(distributions), 20_000):
            stream.draw(distribution)

    for name, family in (("lognormal", partial(stats.lognorm, 0.5)), ("gamma", partial(stats.gamma, 2))):
        many = [family(scale=1 + i) for i in range(50)]
        yield (
            f"`Stream.draw` from 50 {name} distributions in turn, over 8",
            ratio(partial(in_turn, many), partial(in_turn, many[:8]), 9),
        )


def others():
    import ciw
    import pandas as pd
    from sim_tools.time_dependent import NSPPThinning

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
        ratio(with_tick, lambda: nhpp.sample(DAY.repeat(cycles=days), rng=1), 30),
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
    for section in (long_runs, short_runs, queues, draws, others, sampling, fitting, scaling, memory):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            for name, value in section():
                print(f"| {name} | {value:.2f} |", flush=True)
