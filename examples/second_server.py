"""The lunch wagon with one server, against two at the peak, under each way of drawing the random numbers."""

from functools import partial

import simpy

import simpy_nhpp as nhpp

# In hours from 10:00. The peak shift is from 11:30 to 13:00.
WAGON = nhpp.LinearRate([0, 1.5, 2.5, 4.5], [1, 16, 16, 4])
RUNS = 1000


def wagon(streams, at_peak=1, rate=WAGON, method="inversion"):
    env = simpy.Environment()
    servers, waits = nhpp.ScheduledResource(env, [0, 1.5, 3, 4.5], [1, at_peak, 1]), []

    def customer(i):
        # Drawn on arrival, so that customer i needs the same service in every scenario.
        arrived, service = env.now, streams["service"].exponential(1 / 15)
        with servers.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(service)

    nhpp.ArrivalSource(env, rate, customer, rng=streams["arrivals"], method=method)
    env.run()
    return {"wait": sum(waits)}


DESIGNS = {
    "independent": {"crn": False},
    "common": {},
    "antithetic": {"crn": False, "antithetic": True},
    "both": {"antithetic": True},
}
print(f"Total wait in customer-hours a day, from {RUNS:,} runs. With one server it is exactly 12.6701.")
print("A ratio is the variance over that of independent runs.\n")
print("streams         one server  ratio       two save  ratio")
studies = {}
for name, options in DESIGNS.items():
    study = studies[name] = nhpp.compare({"one": wagon, "two": partial(wagon, at_peak=2)}, RUNS, seed=1, **options)
    estimates = study["one"]["wait"], study.difference("one", "two")["wait"]
    print(f"{name:<11}", *(f"{e.mean:6.2f} +- {e.half_width:.2f}{e.variance_ratio:7.2f}" for e in estimates))

print("\nThe wait that 10% more customers would add, with common numbers:")
added = {}
for method in ("inversion", "thinning"):
    # Thinning as it is usually written: candidates come at one rate, above every peak.
    rates = {"now": WAGON, "busier": 1.1 * WAGON}
    if method == "thinning":
        rates = {name: nhpp.FunctionRate(rate, end=4.5, bound=20) for name, rate in rates.items()}
    models = {name: partial(wagon, rate=rate, method=method) for name, rate in rates.items()}
    e = added[method] = nhpp.compare(models, RUNS, seed=1).difference("busier", "now")["wait"]
    print(f"{method:<11} {e.mean:6.2f} +- {e.half_width:.2f}{e.variance_ratio:7.3f}")

print("""
Inversion gives customer i the i-th uniform, and a larger uniform always means a later arrival. So twin runs mirror
each other, and scenarios with different rates stay in step. Thinning drops candidates, and each drop that only one
run makes moves every later customer onto another's service time. That costs some of the gain, though not most of it,
because each candidate here takes its two uniforms in a fixed order.""")
