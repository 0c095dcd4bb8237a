"""A solution to docs/assignment.md. Time is in hours from 10:00."""

from functools import partial

import numpy as np
import simpy

import simpy_nhpp as nhpp

TRUTH = nhpp.LinearRate([0, 1.5, 2.5, 4.5], [1, 16, 16, 4])
RUNS = 1000


def wagon(streams, rate=TRUTH, servers=1, speed=15):
    env = simpy.Environment()
    counter, waits = simpy.Resource(env, servers), []

    def customer(i):
        arrived, service = env.now, streams["service"].exponential(1 / speed)
        with counter.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(service)

    nhpp.ArrivalSource(env, rate, customer, rng=streams["arrivals"])
    env.run()
    return {"wait": sum(waits)}


print(f"1. Expected customers: {TRUTH.total}. The unit process reaches 10 at t = {TRUTH.inverse(10):.4f}.")

constant = nhpp.StepRate([0, 4.5], [TRUTH.total / 4.5])
base = nhpp.compare({"true": wagon, "constant": partial(wagon, rate=constant)}, RUNS, seed=1)
print(f"2. Total wait: {base['true']['wait']}. The forward equations give 12.6701.")
print(f"3. With a constant rate: {base['constant']['wait']}. The peak of 16 an hour outruns the server; 10.8 does not.")

print("4. The wait predicted from ten different logs of each length:")
for days in (3, 30):
    logs = [nhpp.Realizations(nhpp.sample_paths(TRUTH, days, rng=seed), end=4.5) for seed in range(10)]
    waits = [nhpp.replicate(partial(wagon, rate=nhpp.fit(log)), 200, seed=1)["wait"].mean for log in logs]
    print(f"   {days:2} days: {min(waits):.1f} to {max(waits):.1f}, standard deviation {np.std(waits, ddof=1):.1f}")

options = {"now": wagon, "faster": partial(wagon, speed=20), "two": partial(wagon, servers=2)}
study = nhpp.compare(options, RUNS, seed=2)
faster, two = (study.difference("now", name)["wait"] for name in ("faster", "two"))
print(f"5. A faster server saves {faster}, and a second one {two}. Exactly: 8.0129 and 11.8615.")

paired = nhpp.replicate(wagon, RUNS, seed=3, antithetic=True)["wait"]
print(f"6. Variance ratios: {faster.variance_ratio:.2f} with common numbers, {paired.variance_ratio:.2f} with pairs.")
