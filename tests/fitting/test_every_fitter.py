"""What all of the fitters promise."""

import warnings

import numpy as np
import pytest
from known import WAGON, mean_error, observe

import simpy_nhpp as nhpp

SMOOTH = [nhpp.fit_wavelet, nhpp.fit_spline, nhpp.fit]
FREE = [nhpp.fit_leemis, nhpp.fit_steps, *SMOOTH]
ALL = [*FREE, nhpp.fit_eptmp, nhpp.fit_power_law]
T = np.linspace(0.013, 4.49, 200)


@pytest.mark.parametrize("fitter", ALL)
def test_no_arrivals_give_a_zero_rate(fitter):
    rate = fitter(nhpp.Realizations([[], []], end=8))
    assert (rate.total, rate(3), len(nhpp.sample(rate, rng=1))) == (0, 0, 0)


@pytest.mark.parametrize("fitter", ALL)
@pytest.mark.parametrize(
    "times",
    [[3], [0], [10], [1, 2, 2.5, 7, 9], [4] * 200, np.r_[np.linspace(0, 0.1, 200), np.linspace(9.9, 10, 200)]],
    ids=["one", "at the start", "at the end", "five", "tied", "a long gap"],
)
def test_awkward_data_keeps_its_total_and_stays_finite(fitter, times):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the arrivals crowd one end")
        rate = fitter(nhpp.Realizations(times, end=10))
    assert rate.total == pytest.approx(len(times))
    assert np.isfinite(rate(np.linspace(0.001, 10, 500))).all()


@pytest.mark.parametrize("fitter", ALL)
@pytest.mark.parametrize(("scale", "origin"), [(3600, 0), (1 / 24, 0), (60, 1e6)])
def test_the_curve_is_the_same_in_any_unit_and_order(fitter, scale, origin):
    data = observe(WAGON, 4, 2)
    moved = [origin + scale * times[::-1] for times in data.times[::-1]]
    other = fitter(nhpp.Realizations(moved, start=origin, end=origin + 4.5 * scale))
    assert other(origin + scale * T) * scale == pytest.approx(fitter(data)(T), rel=1e-4)


@pytest.mark.parametrize("fitter", FREE)
def test_breaks_are_empty_and_the_total_is_kept(fitter):
    data = observe(WAGON.with_breaks([(3, 3.5)]), 20, 3)
    rate = fitter(data, breaks=[(3, 3.5)])
    assert rate.cumulative(3.5) == rate.cumulative(3)
    assert rate.total == pytest.approx(sum(map(len, data.times)) / 20)
    with pytest.raises(nhpp.DataError, match="the breaks hold"):
        fitter(data, breaks=[(2, 2.5)])


@pytest.mark.parametrize("fitter", ALL)
def test_partly_watched_realizations_do_not_lower_the_rate(fitter):
    days = nhpp.sample_paths(nhpp.StepRate([0, 10], [20]), 40, rng=4)
    times = days[:10] + [day[day <= 4] for day in days[10:]]
    rate = fitter(nhpp.Realizations(times, end=10, observed=[None] * 10 + [[(0, 4)]] * 30))
    # Ten days watched the last six hours, so their total has a standard error of sqrt(120 / 10).
    assert rate.total - rate.cumulative(4) == pytest.approx(120, abs=4 * 12**0.5)


@pytest.mark.parametrize("fitter", ALL)
def test_time_that_nobody_watched_is_announced(fitter):
    with pytest.warns(UserWarning, match="5 to 8 was not observed"):
        fitter(nhpp.Realizations([1, 2, 4], end=8, observed=[(0, 5)]))


@pytest.mark.parametrize("fitter", FREE)
def test_each_weekday_keeps_the_mean_of_the_days_that_watched_it(fitter):
    weeks = nhpp.sample_paths(nhpp.StepRate([0, 5, 7], [20, 50]), 3, rng=5)
    weeks[0] = weeks[0][weeks[0] >= 3]
    rate = fitter(nhpp.Realizations(weeks, end=7, observed=[[(3, 7)], None, None], unit="d", cycle=7))
    expected = np.histogram(np.concatenate(weeks), np.arange(8))[0] / [2, 2, 2, 3, 3, 3, 3]
    assert np.diff(rate.cumulative(np.arange(8))) == pytest.approx(expected)


@pytest.mark.parametrize("fitter", ALL)
def test_a_daily_fit_comes_back_the_next_day(fitter):
    rate = fitter(observe(WAGON.shift(10), 3, 6, unit="h", cycle=24))
    assert rate.repeat().cumulative([33.9, 36]) == pytest.approx([rate.total, rate.total + rate.cumulative(12)])


@pytest.mark.parametrize("fitter", SMOOTH)
@pytest.mark.parametrize("days", [1, 30])
def test_times_rounded_to_five_minutes_do_not_make_spikes(fitter, days):
    rounded = [np.floor(times * 12) / 12 for times in nhpp.sample_paths(300 / days * WAGON, days, rng=7)]
    assert mean_error(fitter(nhpp.Realizations(rounded, end=4.5)) * (days / 300), WAGON) < 0.8


@pytest.mark.parametrize("fitter", ALL[1:])
def test_counts_keep_their_total(fitter):
    edges = np.linspace(0, 4.5, 10)
    table = [np.histogram(times, edges)[0] for times in nhpp.sample_paths(WAGON, 30, rng=8)]
    assert fitter(nhpp.Counts(edges, table)).total == pytest.approx(np.sum(table) / 30)


@pytest.mark.parametrize("fitter", ALL)
def test_plain_times_are_refused_with_the_way_out(fitter):
    with pytest.raises(TypeError, match=r"Realizations\(times"):
        fitter([1, 2, 3])


@pytest.mark.parametrize("fitter", [nhpp.fit, nhpp.fit_spline])
def test_a_thinly_watched_stretch_does_not_move_a_well_watched_one(fitter):
    data = nhpp.Counts([0, 2, 10], [[20, 0]] * 300 + [[20, 100]], observed=[[True, False]] * 300 + [[True, True]])
    assert fitter(data).cumulative([2, 10]) == pytest.approx([20, 120], rel=0.01)


@pytest.mark.parametrize("fitter", [nhpp.fit_steps, *SMOOTH])
@pytest.mark.parametrize("as_counts", [True, False])
def test_plenty_of_hourly_data_keeps_its_rushes(fitter, as_counts):
    hourly = [10, 20, 40, 120, 150, 60, 30, 20] * 3
    times = nhpp.Realizations([np.arange(24).repeat(hourly)] * 50, end=24)
    rate = fitter(nhpp.Counts(np.arange(25), [hourly] * 50) if as_counts else times)
    assert np.diff(rate.cumulative(np.arange(25))) == pytest.approx(hourly, abs=12)
