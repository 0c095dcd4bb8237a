"""The README's picture: python benchmarks/why.py FOLDER, where FOLDER holds bakery.csv.

The bakery's own days, a fixed rate and a random rate go through one queue with the same staff.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import simpy

import simpy_nhpp as nhpp

HOURS = np.arange(480, 1021, 60)
SERVICE, PATIENCE, REPLAYS = 20, 80, 20

days = nhpp.read_arrivals(Path(sys.argv[1]) / "bakery.csv", unique="Transaction", window=("08:00", "17:00"))
arrivals = nhpp.fit_random_rate(days)
loads = SERVICE * np.diff(arrivals.mean.cumulative(HOURS)) / 60
staff = np.ceil(loads + np.sqrt(loads))


def shop(streams, rate=None):
    env = simpy.Environment()
    servers, waits = nhpp.ScheduledResource(env, HOURS, staff), nhpp.Tally(HOURS, unit="min")

    def customer(i):
        arrived = env.now
        service, patience = streams["service"].exponential(SERVICE), streams["patience"].exponential(PATIENCE)
        with servers.request() as turn:
            yield turn | env.timeout(patience)
            waits.add(arrived, env.now - arrived)
            if turn.triggered:
                yield env.timeout(service)

    if rate is None:
        nhpp.TraceSource(env, days[streams.replication % len(days)], customer)
    else:
        nhpp.ArrivalSource(env, rate, customer, rng=streams["arrivals"])
    env.run()
    return {"wait": waits}


models = {
    f"the {len(days)} real days": shop,
    "a fixed rate, from fit": partial(shop, rate=arrivals.mean),
    "a random rate, from fit_random_rate": partial(shop, rate=arrivals),
}
ax = None
for name, result in nhpp.compare(models, REPLAYS * len(days), seed=1, n_jobs=-1).items():
    ax = result["wait"].plot(ax, label=f"{name}: {result['wait']:.1f} min overall")
ax.set(title="One queue, fed three ways from a bakery's till log", ylabel="mean wait in minutes")
ax.figure.savefig(Path(__file__).parent.parent / "docs" / "images" / "why.png", dpi=100)
