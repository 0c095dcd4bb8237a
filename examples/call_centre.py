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
    agents, waits = nhpp.ScheduledResource(env, hours, staff), nhpp.Tally(hours)

    def call(i):
        arrived, handling = env.now, streams["handling"].exponential(HANDLING)
        with agents.request() as turn:
            yield turn
            waits.add(arrived, env.now - arrived)
            yield env.timeout(handling)

    source = nhpp.ArrivalSource(env, rate, call, rng=streams["calls"])
    env.run()
    return {"calls": source.count, "wait": waits, "utilisation": agents.utilisation}


constant = nhpp.StepRate([rate.start, rate.end], [rate.total / (rate.end - rate.start)])
models = {
    "constant rate": partial(centre, rate=constant),
    "fitted rate": partial(centre, rate=rate),
    "random rate": partial(centre, rate=arrivals),
}
study = nhpp.compare(models, 200, seed=1)
print(f"Each model expects {rate.total:.1f} calls a day. The mean wait in minutes, in each hour from 08:00:")
for name, result in study.items():
    print(f"  {name:<14}", *(f"{hour:5.1f}" for hour in result["wait"].by_time))
