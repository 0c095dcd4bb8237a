"""Models that workers must be able to import."""

import random

import numpy as np
from known import WAGON

import simpy_nhpp as nhpp

EDGES = [0, 1.5, 2.5, 4.5]
GLOBAL = np.random.default_rng(1)


def wagon(streams, speed=15):
    """One server, by Lindley's recursion."""
    waits, free = nhpp.Tally(EDGES), 0.0
    arrivals = nhpp.sample(WAGON, rng=streams["arrivals"])
    for arrival, service in zip(arrivals.tolist(), streams["service"].exponential(1 / speed, len(arrivals)).tolist()):
        waits.add(arrival, max(free - arrival, 0.0))
        free = max(free, arrival) + service
    return {"wait": waits}


def count(streams, rate):
    tally = nhpp.Tally([10, 12, 14.5])
    times = nhpp.sample(rate, rng=streams["arrivals"])
    for time in times.tolist():
        tally.add(time, float(len(times)))
    return {"n": len(times), "crowd": tally}


class Clinic:
    def __init__(self):
        self.parts = {"triage": [random.Random(1)]}

    def run(self):
        return self.parts["triage"][0].random()


def through_a_helper():
    return GLOBAL.random()


def mean_item(streams, attributes):
    return {"mean": attributes.draw(24 * streams["a"].random(500), rng=streams["b"]).mean()}
