import numpy as np
import pytest
from known import WAGON, assert_share, observe

import simpy_nhpp as nhpp

THREE = nhpp.Realizations([1, 2, 4], end=8)
TIED = nhpp.Realizations([1, 2, 2, 4], end=8)


def test_hand_worked_values():
    assert nhpp.fit_leemis(THREE).cumulative([1, 3, 4, 8]) == pytest.approx([0.75, 1.875, 2.25, 3])


@pytest.mark.parametrize(("rule", "level"), [("slope", 2.375), ("midpoint", 2.4375)])
def test_a_break_is_flat_at_the_hand_worked_level(rule, level):
    rate = nhpp.fit_leemis(THREE, breaks=[(4.5, 5.5)], break_rule=rule)
    assert rate.cumulative([4, 4.5, 5, 5.5, 8]) == pytest.approx([2.25, level, level, level, 3])


def test_two_breaks_in_one_gap_share_one_slope():
    rate = nhpp.fit_leemis(THREE, breaks=[(4.5, 5.5), (6, 7)])
    assert rate([4.2, 5, 5.7, 6.5, 7.5]) == pytest.approx([0.375, 0, 0.375, 0, 0.375])


@pytest.mark.parametrize("rule", ["slope", "midpoint"])
@pytest.mark.parametrize(("pause", "level"), [((4, 5), 2.25), ((3, 4), 2.25), ((7, 8), 3), ((0, 0.5), 0)])
def test_a_break_that_touches_an_event_or_an_end_makes_no_jump(rule, pause, level):
    rate = nhpp.fit_leemis(THREE, breaks=[pause], break_rule=rule)
    assert rate.cumulative([pause[0] - 1e-9, *pause, pause[1] + 1e-9]) == pytest.approx([level] * 4, abs=1e-7)


def test_an_event_inside_a_break_is_refused():
    with pytest.raises(nhpp.DataError, match="2 arrivals, the first at 2"):
        nhpp.fit_leemis(THREE, breaks=[(1.5, 5)])


def test_ties_make_a_jump_that_thinning_refuses():
    rate = nhpp.fit_leemis(TIED)
    assert rate.cumulative([2 - 1e-12, 2]) == pytest.approx([1.6, 2.4])
    assert rate.inverse([1.7, 2.3]).tolist() == [2, 2]
    with pytest.raises(ValueError, match=r"inversion.*unround"):
        nhpp.sample(rate, method="thinning")


def test_an_empty_realization_halves_the_rate():
    assert nhpp.fit_leemis(nhpp.Realizations([[1, 2, 4], []], end=8)).cumulative(3) == pytest.approx(1.875 / 2)


def test_the_quadratic_shape():
    published = nhpp.fit_leemis(THREE, shape="quadratic", conserve=False)
    assert published.total == pytest.approx(3.1875)
    assert published([0.2, 2.25, 7]) == pytest.approx([0.75, 0.5625, 0.1875])
    assert nhpp.fit_leemis(THREE, shape="quadratic").total == pytest.approx(3)
    with pytest.raises(nhpp.DataError, match="untied"):
        nhpp.fit_leemis(TIED, shape="quadratic")


def test_unequal_observation_and_its_band():
    data = nhpp.Realizations([[1, 2.5], [3, 3.5]], end=4, observed=[None, [(2, 4)]])
    rate = nhpp.fit_leemis(data)
    assert rate.cumulative([1, 2, 3, 4]) == pytest.approx([0.5, 1, 1.75, 2.5])
    assert rate.confidence_band(4) == pytest.approx((0, 2.5 + 1.959964 * (1 + 3 / 4) ** 0.5))


# One Poisson log in a thousand looks overdispersed by chance.
@pytest.mark.filterwarnings("ignore:this band assumes Poisson")
def test_the_band_covers_as_often_as_published():
    hits, truth = np.zeros(2), np.array([12.75, 28.75])
    for seed in range(3000):
        low, high = nhpp.fit_leemis(observe(WAGON, 3, seed)).confidence_band([1.5, 2.5])
        hits += (low <= truth) & (truth <= high)
    assert_share(hits[0], 3000, 0.94754)
    assert_share(hits[1], 3000, 0.94779)
