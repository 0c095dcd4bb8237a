"""A queue with a server for everyone, such as visitors in a park, against its exact time-varying mean."""

import math

import simpy

import simpy_nhpp as nhpp

BASE, SWING, OMEGA, STAY = 20, 15, 2 * math.pi / 24, 3
RATE = nhpp.FunctionRate(lambda t: BASE + SWING * math.sin(OMEGA * t), end=24, bound=BASE + SWING)
HOURS = range(3, 25, 3)


def exact(t):
    """The solution of m' = rate - m / STAY, from empty. Its peak lags the rate's by about a stay."""
    lag, decay = OMEGA * STAY, math.exp(-t / STAY)
    wave = math.sin(OMEGA * t) - lag * (math.cos(OMEGA * t) - decay)
    return STAY * (BASE * (1 - decay) + SWING * wave / (1 + lag**2))


def park(streams):
    env, inside, seen = simpy.Environment(), set(), {}

    def visitor(i):
        inside.add(i)
        yield env.timeout(streams["stay"].exponential(STAY))
        inside.remove(i)

    nhpp.ArrivalSource(env, RATE, visitor, rng=streams["arrivals"])
    for hour in HOURS:
        env.run(until=hour)
        seen[f"hour {hour}"] = len(inside)
    return seen


result = nhpp.replicate(park, 400, seed=1)
print("hour   simulated      exact   rate x stay")
for hour in HOURS:
    mean = result[f"hour {hour}"]
    print(f"{hour:4} {mean.mean:6.1f} +- {mean.half_width:.1f} {exact(hour):8.1f} {RATE(hour) * STAY:10.1f}")
