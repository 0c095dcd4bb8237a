"""From any arrival log to a SimPy queue: python examples/from_a_log.py [LOG] [--time COLUMN ...] [--unique COLUMN]

With no log, it uses a small simulated one. It saves from_a_log.png in the current folder.
"""

import argparse
from pathlib import Path

import simpy

import simpy_nhpp as nhpp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("log", nargs="?", default=Path(__file__).parent / "data" / "simulated_sales.csv")
parser.add_argument("--time", nargs="+", help="the time column, or a date and a time column")
parser.add_argument("--unique", help="a column that names the order, if each row is an item")
parser.add_argument("--service", type=float, default=3, help="the mean service time, in minutes (default: 3)")
given = parser.parse_args()

try:
    data = nhpp.read_arrivals(given.log, time=given.time, unique=given.unique)
except (nhpp.DataError, OSError) as error:
    parser.exit(1, f"{error}\n")
print(data, nhpp.check_poisson(data, rng=1), sep="\n\n")


def queue(rate):
    def model(streams):
        env = simpy.Environment(initial_time=rate.start)
        till, waits = simpy.Resource(env), nhpp.Tally()

        def customer(i):
            arrived, service = env.now, streams["service"].exponential(given.service)
            with till.request() as turn:
                yield turn
                waits.add(arrived, env.now - arrived)
                yield env.timeout(service)

        nhpp.ArrivalSource(env, rate, customer, rng=streams["arrivals"])
        env.run()
        return {"customers": waits.count, "mean wait": waits}

    return model


# The first two are the mean day alone. The random rate also varies as the log's days do, so staff by that one.
rates = {"Leemis": nhpp.fit_leemis(data), "wavelet": nhpp.fit_wavelet(data), "random": nhpp.fit_random_rate(data)}
for name, rate in rates.items():
    print(f"\nOne till, with the {name} rate: {nhpp.replicate(queue(rate), 200, seed=1)}")

ax = nhpp.plot_rate(rates["Leemis"], data, label="Leemis")
nhpp.plot_rate(rates["wavelet"], ax=ax, label="wavelet").figure.savefig("from_a_log.png")
print("\nSaved from_a_log.png")
