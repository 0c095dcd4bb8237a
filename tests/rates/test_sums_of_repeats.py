"""Sums that are inverted through one table, or through one part, against the parts' own cumulatives."""

import numpy as np
import pytest
from known import WAGON, observe

import simpy_nhpp as nhpp

DAY = nhpp.StepRate([9.1, 12, 13.3, 17], [6, 0, 2])
WEEKEND = nhpp.LinearRate([120, 130, 160.7], [0, 3, 1])
LEEMIS = nhpp.fit_leemis(observe(WAGON, 20, 1))
TIED = nhpp.fit_leemis(nhpp.Realizations([0.1, 1.3, 1.3, 4], end=8))
PARTS = {
    "daily and weekly": [DAY.repeat(24), WEEKEND.repeat(168)],
    "three cycles": [DAY.repeat(24, factors=[1, 0, 2]), WEEKEND.repeat(168), WAGON.repeat(36)],
    "narrow pieces": [LEEMIS.repeat(24), WEEKEND.repeat(168)],
    "ending together": [DAY.repeat(24, cycles=21), WEEKEND.repeat(168, cycles=3)],
    "ending apart": [DAY.repeat(24, cycles=30), WEEKEND.repeat(168, cycles=3)],
    "across the turn of the week": [DAY.shift(10).repeat(24), nhpp.StepRate([0, 168], [0.1]).repeat()],
    "no common cycle": [DAY.repeat(24), WAGON.repeat(np.pi * 10)],
    "one event": [DAY.repeat(24), WEEKEND],
    "ties, endless": [TIED.repeat(24), WEEKEND.repeat(168)],
    "ties, finite": [TIED.repeat(24.1, cycles=30), WEEKEND.repeat(168, cycles=3)],
}


@pytest.mark.filterwarnings("ignore:these rates have different cycles")
@pytest.mark.parametrize("factor", [1, 1.1])
@pytest.mark.parametrize("name", PARTS)
def test_the_sum_is_its_parts(name, factor):
    def by_parts(t):
        return factor * sum(part.cumulative(t) for part in PARTS[name])

    rate = factor * sum(PARTS[name])
    t = np.linspace(0, 3000, 2001)
    assert rate.cumulative(t) == pytest.approx(by_parts(t), rel=1e-11)
    y = np.linspace(0, by_parts(3000.0), 2001)[1:-1] + 1e-4
    found = rate.inverse(y)
    assert (by_parts(found * (1 - 1e-12)) < y).all()
    assert (by_parts(found * (1 + 1e-12)) >= y).all()


def test_a_night_after_an_event_inverts_to_its_start():
    rate = DAY.repeat(24) + nhpp.StepRate([10, 11], [1234.567])
    closing = 17.0 + 24 * np.arange(200)
    assert rate.inverse(rate.cumulative(closing + 3)) == pytest.approx(closing, abs=1e-9)
