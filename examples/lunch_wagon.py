"""Watch a lunch wagon for a few (simulated) days, fit its arrival rate, and see what queue each fit gives.

Time is in hours on the clock. It saves lunch_wagon.png in the current folder.
"""

import matplotlib.pyplot as plt
import numpy as np
import simpy

import simpy_nhpp as nhpp

OPEN, CLOSE, BREAK = 10, 14.5, (13, 13.5)
TRUTH = nhpp.LinearRate([10, 11.5, 12.5, 14.5], [1, 16, 16, 4]).with_breaks([BREAK])
DAYS = 500


def one_day(rate, streams):
    """Each customer's arrival time and wait. One server takes 4 minutes on average, and serves everyone who came."""
    env = simpy.Environment(initial_time=OPEN)
    server, visits = simpy.Resource(env), []

    def customer(i):
        arrived = env.now
        with server.request() as turn:
            yield turn
            visits.append((arrived, env.now - arrived))
            yield env.timeout(streams["service"].exponential(1 / 15))

    nhpp.ArrivalSource(env, rate, customer, rng=streams["arrivals"])
    env.run()
    return visits


# 1. Observe. In real life this is nhpp.read_arrivals("sales.csv", unit="h").
data = nhpp.Realizations(nhpp.sample_paths(TRUTH, 5, rng=1), start=OPEN, end=CLOSE, unit="h", cycle=24)
print(f"Simulated data: {data}")

# 2. Fit.
rates = {
    "true": TRUTH,
    "Leemis": nhpp.fit_leemis(data, breaks=[BREAK]),
    "wavelet": nhpp.fit_wavelet(data, breaks=[BREAK]),
}

# 3. Simulate. Every rate gets the same random numbers, day by day.
visits = {
    name: np.array([visit for day in range(DAYS) for visit in one_day(rate, nhpp.Streams(2, replication=day))]).T
    for name, rate in rates.items()
}
print(f"\nMean wait in minutes over {DAYS} days, by time of arrival\n     ", *(f"{name:>8}" for name in rates))
for start in np.arange(OPEN, CLOSE, 0.5):
    waits = [wait[(arrived >= start) & (arrived < start + 0.5)] for arrived, wait in visits.values()]
    print(f"{int(start)}:{start % 1 * 60:02.0f}", *(f"{60 * w.mean():8.1f}" if len(w) else "   break" for w in waits))

# 4. Draw.
figure, (top, middle, bottom) = plt.subplots(3, figsize=(7.5, 7.5), sharex=True, layout="constrained")
t = np.linspace(OPEN, CLOSE, 271)
for name, rate in rates.items():
    shown = data if name == "true" else None
    nhpp.plot_rate(rate, shown, ax=top, label=name)
    nhpp.plot_cumulative(rate, shown, ax=middle, label=name)
    arrived, wait = visits[name]
    bottom.plot(t, (np.sort(arrived).searchsorted(t) - np.sort(arrived + wait).searchsorted(t)) / DAYS, label=name)
for ax in (top, middle, bottom):
    ax.axvspan(*BREAK, color="gold", alpha=0.2, linewidth=0, label="break")
    ax.set_xlabel("")
bottom.set(xlabel="time of day", ylabel="mean queue length", ylim=0)
bottom.spines[["top", "right"]].set_visible(False)
bottom.legend(edgecolor="none", fontsize="small")
figure.suptitle("The lunch wagon: five simulated days, two fits, and the queues they give")
figure.savefig("lunch_wagon.png", dpi=100)
print("\nSaved lunch_wagon.png")
