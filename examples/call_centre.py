"""A call centre from half-hourly counts (simulated), staffed by the hour. Time is in minutes."""

import math
from functools import partial
from pathlib import Path

import numpy as np
import simpy

import simpy_nhpp as nhpp

HANDLING = 5

counts = nhpp.read_counts(Path(__file__).parent / "data" / "simulated_calls.csv")
arrivals = nhpp.fit_random_rate(counts)
rate = arrivals.mean
print(counts, arrivals, nhpp.check_fit(arrivals, counts, service=HANDLING, rng=1), sep="\n\n")

# Square-root staffing: each hour's load, plus a margin.
hours = np.arange(rate.start, rate.end + 1, 60)
loads = np.diff(rate.cumulative(hours)) / 60 * HANDLING
staff = [math.ceil(load + 0.5 * math.sqrt(load)) for load in loads]
print("\nAgents in each hour from 08:00:", *staff, "\n")


def centre(streams, rate):
    env = simpy.Environment(initial_time=rate.start)
    agents = nhpp.ScheduledResource(env, hours, staff)
    monitor = nhpp.Monitor(env, agents, hours)

    def call(i):
        handling = streams["handling"].exponential(HANDLING)
        with agents.request() as turn:
            yield turn
            yield env.timeout(handling)

    nhpp.ArrivalSource(env, rate, call, rng=streams["calls"])
    env.run()
    return monitor.metrics()


constant = nhpp.StepRate([rate.start, rate.end], [rate.total / (rate.end - rate.start)])
rates = {"constant rate": constant, "fitted rate": rate, "random rate": arrivals}
study = nhpp.compare({name: partial(centre, rate=one) for name, one in rates.items()}, 200, seed=1)
print(f"Each model expects {rate.total:.1f} calls a day. Nine in ten wait at most so many minutes, by hour from 08:00:")
for name, result in study.items():
    print(f"  {name:<14}", *(f"{hour:5.1f}" for hour in result["wait"].quantile(0.9).by_time))
