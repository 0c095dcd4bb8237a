"""Ambulance calls with locations, from two sources that share one fleet. Time is in hours, distance in km."""

import math

import simpy

import simpy_nhpp as nhpp

SPEED, ON_SCENE = 50, 0.5
# Calls from homes come from the whole district, by day. Those from a square of bars come at night.
SOURCES = {
    "homes": (nhpp.LinearRate([0, 5, 10, 19, 24], [1, 0.5, 3, 2.5, 1]), nhpp.Disc((0, 0), 9)),
    "bars": (nhpp.StepRate([0, 3, 21, 24], [2, 0, 2.5]), nhpp.Box((3, 0), (5, 2))),
}


def day(streams):
    env = simpy.Environment()
    fleet, responses, distances = simpy.Resource(env, 3), nhpp.Tally(), dict.fromkeys(SOURCES, 0.0)

    def call(kind, region):
        # One stream for each purpose and source, so that adding a third source would change neither of these.
        called, distance = env.now, math.hypot(*nhpp.sample_points(1, region, n=1, rng=streams[f"{kind} place"])[0])
        on_scene = streams[f"{kind} scene"].exponential(ON_SCENE)
        distances[kind] += distance
        with fleet.request() as ambulance:
            yield ambulance
            yield env.timeout(distance / SPEED)
            responses.add(called, 60 * (env.now - called))
            yield env.timeout(on_scene + distance / SPEED)

    for kind, (rate, region) in SOURCES.items():
        nhpp.ArrivalSource(env, rate, lambda i, kind=kind, region=region: call(kind, region), rng=streams[kind])
    env.run()
    return {"calls": responses.count, "km to homes": distances["homes"], "response, minutes": responses}


result = nhpp.replicate(day, 300, seed=1)
print(result)
homes, bars = (rate for rate, _ in SOURCES.values())
# Merged Poisson sources are one source with the summed rate, and a point in a disc is 2/3 of the radius out on average.
print(f"Theory: {(homes + bars).total:.2f} calls, and {homes.total * 2 / 3 * 9:.1f} km to homes.")
