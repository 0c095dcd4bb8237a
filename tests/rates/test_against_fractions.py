"""Random trees of operations, held against a slow evaluator in exact fractions that uses none of the library.

A model is a window, a list of linear pieces and a list of point masses. Every operation rewrites the lists in full.
"""

import math
import random
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pytest

import simpy_nhpp as nhpp


class Model(NamedTuple):
    start: Fraction
    end: Fraction
    pieces: list  # (from, to, rate at from, rate at to); they may overlap, and then add
    masses: list  # (time, mass)
    closed_ends: list  # (time, rate) where a part ends, and may still have a rate at that one instant

    def value(self, t):
        return sum(height(piece, t) for piece in self.pieces if piece[0] <= t < piece[1])

    def mass(self, t):
        return sum(mass for time, mass in self.masses if time == t)

    def cumulative(self, t):
        level = sum(mass for time, mass in self.masses if time <= t)
        for piece in self.pieces:
            low, high = piece[0], min(piece[1], t)
            if low < high:
                level += (high - low) * (piece[2] + height(piece, high)) / 2
        return level

    def knots(self):
        edges = [edge for piece in self.pieces for edge in piece[:2]]
        return sorted({self.start, self.end, *edges, *(time for time, _ in self.masses)})

    def moved(self, dt, factor):
        return Model(
            self.start + dt,
            self.end + dt,
            [(a + dt, b + dt, factor * left, factor * right) for a, b, left, right in self.pieces],
            [(t + dt, factor * mass) for t, mass in self.masses],
            [(t + dt, factor * rate) for t, rate in self.closed_ends],
        )

    def plus(self, other):
        lists = (mine + theirs for mine, theirs in zip(self[2:], other[2:]))
        return Model(min(self.start, other.start), max(self.end, other.end), *lists)

    def repeated(self, period, cycles, factors):
        model = self.moved(0, factors[0])
        for cycle in range(1, cycles):
            model = model.plus(self.moved(cycle * period, factors[cycle % len(factors)]))
        return model

    def without(self, breaks):
        pieces = []
        for piece in self.pieces:
            cuts = sorted({*piece[:2], *(edge for pair in breaks for edge in pair if piece[0] < edge < piece[1])})
            for a, b in pairwise(cuts):
                if not any(low <= a < high for low, high in breaks):
                    pieces.append((a, b, height(piece, a), height(piece, b)))

        def is_closed_on_both_sides(t):
            return any(low < t <= high for low, high in breaks) and any(low <= t < high for low, high in breaks)

        masses = [(t, mass) for t, mass in self.masses if not is_closed_on_both_sides(t)]
        return self._replace(pieces=pieces, masses=masses)


def height(piece, t):
    a, b, left, right = piece
    return left + (right - left) * (t - a) / (b - a)


def floats(values):
    return np.array(values, dtype=float)


def leaf(rng):
    """A rate and its model. Times are halves, so that floats hold them exactly and ties are common."""
    times = [Fraction(n, 2) for n in sorted(rng.sample(range(-4, 9), rng.randint(2, 4)))]
    start, end = times[0], times[-1]
    rates = [Fraction(rng.choice([0, 0, 1, 2, 5])) for _ in times]
    kind = rng.choice(["steps", "lines", "function", "ties", "ties"])
    if kind == "steps":
        pieces = [(a, b, rate, rate) for (a, b), rate in zip(pairwise(times), rates)]
        return nhpp.StepRate(floats(times), floats(rates[:-1])), Model(start, end, pieces, [], [])
    if kind == "lines":
        pieces = [(*span, *ends) for span, ends in zip(pairwise(times), pairwise(rates))]
        return nhpp.LinearRate(floats(times), floats(rates)), Model(start, end, pieces, [], [(end, rates[-1])])
    if kind == "function":
        rate = nhpp.PowerLawRate(2, 1, start=float(start), end=float(end))
        return rate, Model(start, end, [(start, end, 2, 2)], [], [(end, 2)])
    # Leemis's estimate gives each of the n + 1 gaps the mass n / (n + 1), which a float holds if n is 3 or 7.
    arrivals = sorted(rng.choices(times, k=rng.choice([3, 7])))
    share = Fraction(len(arrivals), len(arrivals) + 1)
    gaps = list(pairwise([start, *arrivals, end]))
    pieces = [(a, b, share / (b - a), share / (b - a)) for a, b in gaps if a < b]
    masses = [(a, share) for a, b in gaps if a == b]
    rate = nhpp.fit_leemis(nhpp.Realizations(floats(arrivals), start=float(start), end=float(end)))
    return rate, Model(start, end, pieces, masses, [(end, pieces[-1][3])])


def repeat(rate, model, period, cycles, factors):
    factors = factors[:cycles]
    return rate.repeat(float(period), cycles=cycles, factors=factors), model.repeated(period, cycles, factors)


def schedule(rng):
    return rng.randint(1, 3), rng.choice([[1], [1], [2], [1, 0], [0, 2, 1]])


def tree(rng, depth):
    if depth == 0:
        rate, model = leaf(rng)
        # One cycle is the same rate, but it takes the general code where a table would take the exact.
        return rng.choice([rate, rate.repeat(cycles=1)]), model
    rate, model = tree(rng, depth - 1)
    operation = rng.choice(["sum", "scale", "shift", "shift", "break", "break", "repeat", "sum of repeats"])
    if operation == "scale":
        factor = rng.choice([0, Fraction(1, 2), 2, 3, 3])
        return float(factor) * rate, model.moved(0, factor)
    if operation == "shift":
        dt = Fraction(rng.randint(-20, 20), 2)
        return rate.shift(float(dt)), model.moved(dt, 1)
    if operation == "break":
        places = [model.start - 1, *model.knots(), (model.start + model.end) / 2, model.end + 1]
        edges = sorted(rng.choices(places, k=4))
        breaks = [pair for pair in pairwise(edges) if pair[0] < pair[1] and rng.random() < 0.7]
        return rate.with_breaks(floats(breaks)), model.without(breaks)
    if operation == "repeat":
        return repeat(rate, model, model.end - model.start + rng.choice([0, 0, 1]), *schedule(rng))
    other, other_model = tree(rng, rng.randrange(depth))
    if operation == "sum of repeats":
        period = max(model.end - model.start, other_model.end - other_model.start) + rng.choice([0, 8])
        cycles, factors = schedule(rng)
        other_cycles, other_factors = schedule(rng)
        rate, model = repeat(rate, model, period, cycles, factors)
        other, other_model = repeat(
            other, other_model, period, rng.choice([cycles, other_cycles]), rng.choice([factors, other_factors])
        )
    return rate + other, model.plus(other_model)


def check_tree(seed):
    rng = random.Random(seed)
    rate, model = tree(rng, rng.randint(1, 4))
    knots = model.knots()
    times = sorted([model.start - 1, *knots, *((a + b) / 2 for a, b in pairwise(knots)), model.end + 1])
    levels = [model.cumulative(t) for t in times]
    assert (rate.start, rate.end) == (model.start, model.end)
    assert rate.total == pytest.approx(float(levels[-1]), abs=1e-9)
    assert rate.cumulative(floats(times)) == pytest.approx(floats(levels), abs=1e-9)

    just_before = [level - model.mass(t) for t, level in zip(times, levels)]
    assert rate.cumulative(np.nextafter(floats(times), -np.inf)) == pytest.approx(floats(just_before), abs=1e-9)

    for t, found in zip(times, rate(floats(times))):
        at_closed_ends = sum(value for time, value in model.closed_ends if time == t)
        assert model.value(t) - 1e-9 <= found <= model.value(t) + at_closed_ends + 1e-9

    # A level inside a point mass gives its time exactly, and one on a rising stretch gives the only such time.
    jumps = [(t, (low + high) / 2) for t, low, high in zip(times, just_before, levels) if low < high]
    assert rate.inverse(floats([level for _, level in jumps])).tolist() == [t for t, _ in jumps]
    rising = [(t, level) for t, level in zip(times, levels) if t not in knots and model.value(t)]
    assert rate.inverse(floats([level for _, level in rising])) == pytest.approx(floats([t for t, _ in rising]))
    assert rate.inverse([0, float(levels[-1]) + 1e-6]).tolist() == [model.start, math.inf]

    # Either side of a level at which the rate stands still lie the two ends of the standstill.
    for level in {low for low, high in pairwise(levels) if 0 < low == high < levels[-1]}:
        still = [t for t, low, high in zip(times, just_before, levels) if level in (low, high)]
        found = rate.inverse([float(level) - 1e-10, float(level) + 1e-10])
        assert found == pytest.approx(floats([still[0], still[-1]]), abs=1e-3)

    for t in map(Fraction, nhpp.sample(rate, rng=seed)[:20]):
        assert model.mass(t) or model.value(t)


@pytest.mark.filterwarnings("ignore:these rates have different cycles")
@pytest.mark.parametrize("first_seed", range(0, 120, 40))
def test_random_trees(first_seed):
    for seed in range(first_seed, first_seed + 40):
        check_tree(seed)
