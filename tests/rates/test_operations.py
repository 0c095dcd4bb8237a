"""Hand-worked cases of sums, breaks, shifts and repeats, with and without point masses."""

import numpy as np
import pytest

import simpy_nhpp as nhpp

# Eight gaps of 7/8 each: point masses at 0, 2 and 4 of two gaps each, and one gap between each pair.
TIED = nhpp.fit_leemis(nhpp.Realizations([0, 0, 2, 2, 2, 4, 4], end=4))
GAP = 7 / 8
EXACT_AND_GENERAL = [TIED, TIED.repeat(cycles=1), TIED + nhpp.FunctionRate(lambda t: 0, end=4)]


@pytest.mark.parametrize("rate", EXACT_AND_GENERAL)
@pytest.mark.parametrize(
    ("breaks", "gaps_left"),
    [
        ([(-1, 5)], 0),
        ([(-1, 2)], 5),
        ([(2, 5)], 5),
        ([(0, 4)], 4),
        ([(1, 2), (2, 3)], 5),
        ([(-1, 0), (0, 2)], 5),
        ([(2, 4), (4, 5)], 5),
    ],
)
def test_a_point_mass_is_lost_inside_a_break_and_kept_on_its_edge(rate, breaks, gaps_left):
    assert rate.with_breaks(breaks).total == pytest.approx(gaps_left * GAP)


@pytest.mark.parametrize("method", ["inversion", "order_statistics"])
def test_nobody_comes_on_a_closed_day(method):
    day = nhpp.fit_leemis(nhpp.Realizations([600] * 5 + [700, 870], start=600, end=870, unit="min", cycle=1440))
    rate = day.repeat(cycles=3).with_breaks([(0, 1440), (2880, 4320)])
    times = np.concatenate(nhpp.sample_paths(rate, 50, rng=1, method=method))
    assert (times.min(), times.max()) == (2040, 2310)


@pytest.mark.parametrize("dt", [-0.3, -4.1, -8.3, 0.7])
def test_a_break_that_ends_on_a_repeated_point_mass_keeps_it(dt):
    rate = TIED.shift(dt).repeat(4.1, cycles=4)
    for cycle in range(4):
        tie = rate.inverse((8 * cycle + 4) * GAP)
        assert rate.with_breaks([(tie - 1, tie)]).total == pytest.approx(31.5 * GAP)


def test_a_break_that_ends_on_a_jump_of_a_users_cumulative_keeps_it():
    assert nhpp.CumulativeRate(np.floor, end=5).with_breaks([(1.5, 3)]).total == 4


@pytest.mark.parametrize("rate", [nhpp.StepRate([0, 4], [2]), nhpp.FunctionRate(lambda t: 2, end=4)])
def test_a_shift_takes_the_breaks_along(rate):
    later = rate.with_breaks([(1, 2)]).shift(10)
    assert later([10.5, 11.5, 12.5]).tolist() == [2, 0, 2]
    assert later.cumulative([11, 12, 14]) == pytest.approx([2, 2, 6])


@pytest.mark.filterwarnings("ignore:these rates have different cycles")
@pytest.mark.parametrize(
    ("options", "rates"),
    [
        ({"period": 2, "cycles": 2}, [11, 11, 0]),
        ({"period": 2, "cycles": 3}, [11, 11, 10]),
        ({"period": 2, "cycles": 2, "factors": [1, 3]}, [11, 31, 0]),
        ({"period": 4, "cycles": 2}, [11, 1, 10]),
    ],
)
def test_added_repeats_each_keep_their_own_schedule(options, rates):
    both = nhpp.StepRate([0, 1], [1]).repeat(2, cycles=2) + nhpp.StepRate([0, 1], [10]).repeat(**options)
    assert both([0.5, 2.5, 4.5]).tolist() == rates


def test_rates_in_different_units_cannot_be_added():
    hours, minutes = (nhpp.fit_steps(nhpp.Counts([0, 9], [5], unit=unit)) for unit in ("h", "min"))
    with pytest.raises(ValueError, match="'h' to one in 'min'"):
        hours + minutes
    with pytest.raises(ValueError, match="'h' to one in 'min'"):
        (nhpp.StepRate([0, 1], [1]) + 2 * hours).shift(1) + minutes.repeat()


def test_spare_factors_are_pointed_out():
    with pytest.warns(UserWarning, match="7 factors but cycles=1"):
        assert nhpp.StepRate([0, 168], [1]).repeat(cycles=1, factors=[2, 1, 1, 1, 1, 1, 1]).total == 336


@pytest.mark.parametrize("dt", np.arange(-19, 20, 2) / 10)
def test_point_masses_count_at_their_own_times_where_the_ends_of_nested_repeats_meet(dt):
    rate = nhpp.fit_leemis(nhpp.Realizations([0, 0, 1.3, 1.3], end=1.3)).shift(dt)
    rate = rate.repeat(cycles=4).repeat(cycles=3)
    levels = (np.arange(60) + 0.5) * 0.8  # the middle of each gap's mass
    assert (rate.cumulative(rate.inverse(levels)) >= levels - 1e-9).all()
