"""Simulated days that a RandomRate does not make, in minutes. Each function takes a generator and gives one day."""

import numpy as np

import simpy_nhpp as nhpp

OPENS, CLOSES = 480, 1080
SHAPE = nhpp.LinearRate([OPENS, 660, 780, 900, CLOSES], np.array([3, 10, 14, 8, 4]) / 5130)


def poisson(generator, size=100):
    return np.sort(SHAPE.inverse(SHAPE.total * generator.random(generator.poisson(size))))


def inside(times):
    return np.sort(times[(times >= OPENS) & (times < CLOSES)])


def coaches(generator, walk_ins=100, loads=2, least=10, most=40, unloading=8):
    stops = generator.uniform(OPENS, CLOSES, generator.poisson(loads))
    people = stops.repeat(generator.integers(least, most + 1, len(stops)))
    return inside(np.r_[poisson(generator, walk_ins), people + generator.uniform(0, unloading, len(people))])


def families(generator):
    parties = poisson(generator, 60)
    people = parties.repeat(generator.geometric(0.5, len(parties)))
    return inside(people + generator.exponential(0.5, len(people)))


def gamma_factors(generator, size=200, day_cv=0.25, period_cv=0.35, period=30):
    edges = np.arange(OPENS, CLOSES + 1, period)
    factors = generator.gamma(day_cv**-2, day_cv**2) * generator.gamma(period_cv**-2, period_cv**2, len(edges) - 1)
    counts = generator.poisson(size * factors * np.diff(SHAPE.cumulative(edges)) / SHAPE.total)
    return np.sort(edges[:-1].repeat(counts) + period * generator.random(counts.sum()))


def bookings(generator, slot=10, each=1, shows=0.85, lateness=6, walk_ins=0):
    slots = np.arange(OPENS + 30, CLOSES - 30, slot).repeat(each)
    kept = slots[generator.random(len(slots)) < shows]
    return inside(np.r_[kept + generator.normal(0, lateness, len(kept)), poisson(generator, walk_ins)])


def holidays(generator):
    return poisson(generator, 1200 * generator.gamma(400, 1 / 400) * (0.25 if generator.random() < 1 / 25 else 1))


def commuters(generator):
    shape = [3, 1.5, 0.6, 0.6, 0.8, 0.8, 0.6, 0.8, 2, 3] if generator.random() < 5 / 7 else np.linspace(0.8, 1.6, 10)
    counts = generator.poisson(40 * generator.gamma(100, 1 / 100) * np.array(shape))
    return np.sort(np.arange(OPENS, CLOSES, 60).repeat(counts) + 60 * generator.random(counts.sum()))


TRUTHS = {
    "coach loads of 10 to 40": coaches,
    "coach loads of 45, at a busy gate": lambda generator: coaches(generator, 600, 5, 45, 45, 15),
    "minibuses of 4 to 12, all at once": lambda generator: coaches(generator, 40, 4, 4, 12, 0),
    "families": families,
    "gamma factors for the day and each half hour": gamma_factors,
    "the same, busier, for each hour": lambda generator: gamma_factors(generator, 1500, 0.15, 0.2, 60),
    "a slot every 10 minutes, 15% no-shows": bookings,
    "the same, punctual": lambda generator: bookings(generator, lateness=2),
    "three slots every 15 minutes, often late": lambda generator: bookings(generator, 15, 3, 0.9, 12),
    "slots and walk-ins": lambda generator: bookings(generator, 5, 1, 0.8, 5, 40),
    "one day in 25 has a quarter of the volume": holidays,
    "two commuter peaks, on five days in seven": commuters,
}
