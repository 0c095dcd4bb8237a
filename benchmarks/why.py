"""The README's picture: python benchmarks/why.py FOLDER, where FOLDER holds capital_bikes.csv.

The odd weeks of 2012, and a fixed and a random rate that were fitted to the even ones, go through one queue.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import simpy
from hourly import is_in_an_odd_week

import simpy_nhpp as nhpp

HOURS = np.arange(420, 1321, 60)
# One hire in ten needs help at a desk, in minutes.
SHARE, SERVICE, PATIENCE, REPLAYS = 0.1, 10, 40, 10

log = nhpp.read_counts(
    Path(sys.argv[1]) / "capital_bikes.csv", time=["dteday", "hr"], count="cnt", empty="count", window=("7:00", "22:00")
)[-364:]
counts = np.random.default_rng(1).binomial(log.counts, SHARE)
log = nhpp.Counts(log.edges, counts, unit=log.unit, cycle=log.cycle, labels=log.labels)
is_odd = is_in_an_odd_week(log)
days, arrivals = log[is_odd], nhpp.fit_random_rate(log[~is_odd])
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
        nhpp.TraceSource(env, days[streams.replication % len(days)], customer, rng=streams["arrivals"])
    else:
        nhpp.ArrivalSource(env, rate, customer, rng=streams["arrivals"])
    env.run()
    return {"wait": waits}


models = {
    f"{len(days)} real days that the fits did not see": shop,
    "a fixed rate, from fit": partial(shop, rate=arrivals.mean),
    "a random rate, from fit_random_rate": partial(shop, rate=arrivals),
}
ax = None
for name, result in nhpp.compare(models, REPLAYS * len(days), seed=1, n_jobs=-1).items():
    ax = result["wait"].plot(ax, label=f"{name}: {result['wait']:.1f} min overall")
ax.set(title="One queue, fed three ways from a log of bike hires", ylabel="mean wait in minutes", ylim=(0, 5))
ax.legend(loc="upper left", edgecolor="none")
ax.figure.savefig(Path(__file__).parent.parent / "docs" / "images" / "why.png", dpi=100)
