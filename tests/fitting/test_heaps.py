"""Times written by hand. All of the logs here are simulated."""

import numpy as np
import pytest
from known import assert_poisson, assert_share, mean_error

import simpy_nhpp as nhpp

MINUTES = np.arange(1441.0)
HUMP = nhpp.LinearRate(MINUTES, 0.05 * (1.3 - np.cos(2 * np.pi * (MINUTES - 200) / 1440)))
SHOP = nhpp.StepRate([540, 1020], [0.1])
# The share of people who round to each step; 0 is not at all.
A_THIRD, MOST, ALL = {1: 0.67, 5: 0.2, 15: 0.13}, {0: 0.1, 5: 0.5, 15: 0.2, 30: 0.1, 60: 0.1}, {15: 0.5, 60: 0.5}


def by_hand(days, habit, rounding=np.round):
    generator, written = np.random.default_rng(1), []
    for times in days:
        steps = generator.choice(list(habit), len(times), p=list(habit.values()))
        written.append(np.where(steps, rounding(times / np.maximum(steps, 1)) * steps, times) % 1440)
    return written


def log(days, **options):
    return nhpp.Realizations(days, end=1440, unit="min", cycle=1440, **options)


def near_the_quarters(rate):
    """The share of the arrivals in the three minutes round each quarter hour, which is a fifth with no comb."""
    quarters = np.arange(0, 1441, 15)
    return (rate.cumulative(quarters + 1.5) - rate.cumulative(quarters - 1.5)).sum() / rate.total


@pytest.mark.parametrize("habit", [A_THIRD, MOST, ALL])
def test_the_error_is_near_that_on_the_true_times(habit):
    logs = [nhpp.sample_paths(HUMP, 6, rng=seed) for seed in range(5)]
    errors = np.array([[mean_error(nhpp.fit(log(x)), HUMP) for x in (by_hand(days, habit), days)] for days in logs])
    excess = errors[:, 0] - 1.25 * errors[:, 1]
    assert excess.mean() < 2 * excess.std() / 5**0.5


@pytest.mark.parametrize(
    "fitter", [nhpp.fit_leemis, nhpp.fit_steps, nhpp.fit_spline, nhpp.fit_wavelet, nhpp.fit_eptmp, nhpp.fit]
)
def test_no_fitter_returns_a_comb(fitter):
    days = by_hand(nhpp.sample_paths(HUMP, 15, rng=1), MOST)
    rate, n = fitter(log(days)), sum(map(len, days))
    assert rate.total == pytest.approx(n / 15)
    assert_share(near_the_quarters(rate) * n, n, 0.2)


@pytest.mark.parametrize(
    ("habit", "words"),
    [
        (A_THIRD, "Times are rounded to 1 min. Times heap on multiples of 5 min and 15 min,"),
        ({0: 0.67, 10: 0.33}, "\nTimes heap on multiples of 10 min,"),
        (ALL, "Times are rounded to 15 min. Times heap on multiples of 1 h,"),
    ],
)
def test_the_summary_names_the_steps(habit, words):
    assert words in str(log(by_hand(nhpp.sample_paths(HUMP, 10, rng=1), habit)))


@pytest.mark.parametrize("step", [1 / 60, 1, 5, 15])
def test_plain_rounding_and_groups_are_not_heaps(step):
    for seed in range(25):
        days = [np.floor(times / step).repeat(1 + seed % 3) * step for times in nhpp.sample_paths(HUMP, 8, rng=seed)]
        assert "heap" not in str(log(days))


def test_a_real_rush_every_hour_is_not_a_heap():
    generator = np.random.default_rng(1)
    days = [np.floor(generator.normal(60 * generator.integers(9, 18, 60), 3)) for _ in range(30)]
    assert "heap" not in str(log(days))


@pytest.mark.parametrize("habit", [{1: 1}, MOST])
def test_a_rush_at_opening_time_stays(habit):
    days = [np.r_[times, [540] * 6] for times in by_hand(nhpp.sample_paths(SHOP, 30, rng=1), habit)]
    rate = nhpp.fit(log(days))
    assert_poisson(30 * (rate.cumulative(546) - rate.cumulative(534)), 30 * (6 + 0.6))


@pytest.mark.parametrize("rounding", [np.round, np.floor])
def test_nobody_is_moved_to_before_the_doors_open(rounding):
    rate = nhpp.fit_leemis(log(by_hand(nhpp.sample_paths(SHOP, 40, rng=1), {1: 0.4, 15: 0.3, 30: 0.3}, rounding)))
    # Spread blindly, 0.17 arrivals a day would come early.
    assert rate.cumulative(539) < 0.1
    assert_poisson(40 * rate.cumulative(555), 40 * 1.5)


def test_heaps_stay_out_of_breaks_and_unwatched_time():
    days = by_hand(nhpp.sample_paths(SHOP.with_breaks([(720, 780)]), 20, rng=1), MOST)
    days[0] = days[0][days[0] >= 600]
    data = nhpp.Realizations(days, start=540, end=1020, unit="min", observed=[(600, 1020)] + [None] * 19)
    rate = nhpp.fit_leemis(data, breaks=[(720, 780)])
    assert rate.cumulative(780) == rate.cumulative(720)


def test_given_edges_keep_every_arrival():
    days = by_hand(nhpp.sample_paths(SHOP, 10, rng=1), ALL)
    assert nhpp.fit_steps(log(days), [540, 780, 1020]).total == pytest.approx(sum(map(len, days)) / 10)


def test_the_fit_is_the_same_in_hours_and_in_any_order():
    days = by_hand(nhpp.sample_paths(HUMP, 5, rng=1), A_THIRD)
    hours = nhpp.Realizations([times / 60 for times in days[::-1]], end=24, unit="h", cycle=24)
    assert nhpp.fit(hours)(MINUTES / 60) / 60 == pytest.approx(nhpp.fit(log(days))(MINUTES), rel=1e-4)


def test_plain_numbers_heap_too():
    days = by_hand(nhpp.sample_paths(HUMP, 10, rng=1), {0: 0.67, 15: 0.33})
    assert "heap on multiples of 0.25," in str(nhpp.Realizations([times / 60 for times in days], end=24))


@pytest.mark.parametrize("habit", [{1: 0.5, 15: 0.5}, {15: 1}])
@pytest.mark.filterwarnings("ignore:the fit has a spike")
def test_bookings_can_keep_their_heaps(habit):
    data = log(by_hand(nhpp.sample_paths(SHOP, 30, rng=1), habit), heaps="keep")
    quarters, rate = np.arange(540, 1021, 15), nhpp.fit(data)
    # Bins of three minutes begin on each quarter hour.
    assert (rate.cumulative(quarters + 4) - rate.cumulative(quarters - 1)).sum() > 0.55 * rate.total
    assert "kept as real" in str(data)


def test_heaped_poisson_times_pass_the_check():
    checks = [nhpp.check_poisson(log(by_hand(nhpp.sample_paths(HUMP, 5, rng=i), MOST)), rng=i) for i in range(12)]
    assert_share(sum(check.pvalue < 0.05 for check in checks), 12, 0.05)
    assert "after spreading the heaps" in " ".join(str(checks[0]).split())


def test_one_finer_stamp_does_not_hide_the_rounding():
    times = np.r_[540 + np.arange(100.0), 800 + 17 / 60]
    assert "rounded to 1 min" in str(log(times))


@pytest.mark.parametrize("habit", [{5: 0.04, 60: 0.96}, {15: 0.4, 30: 0.3, 60: 0.3}])
def test_a_heap_at_closing_time_is_spread_and_nobody_is_made_late(habit):
    days = by_hand(nhpp.sample_paths(nhpp.LinearRate([480, 700, 1080], [0.05, 0.2, 0.1]), 30, rng=1), habit)
    rate = nhpp.fit_leemis(nhpp.Realizations(days, start=480, end=1080, unit="min"))
    assert_poisson(30 * (rate.total - rate.cumulative(1070)), 30 * 1.013)
    assert_poisson(30 * rate.cumulative(540), 30 * 4.227)


@pytest.mark.parametrize("step", [1, 5])
@pytest.mark.parametrize("unit", ["h", None])
def test_minutes_written_as_decimal_hours_are_counted_in_their_own_cells(step, unit):
    minutes = np.floor(nhpp.sample(20 * SHOP, rng=1) / step) * step
    data = nhpp.Realizations(np.round(minutes / 60, 2), start=9, end=17, unit=unit)
    edges = np.arange(540, 1021, step)
    assert "heap" not in str(data)
    assert nhpp.fit_steps(data, edges / 60).rates * step / 60 == pytest.approx(np.histogram(minutes, edges)[0])


def test_a_few_whole_numbers_are_not_a_heap():
    data = nhpp.Realizations([4, 40, 138, 199, 202, 202, 220, 347, 418, 509], end=600)
    assert "heap" not in str(data)
    assert nhpp.fit_leemis(data).cumulative(138) == pytest.approx(3 * 10 / 11)


def test_a_very_large_log_leaves_no_ripple_of_its_heaps():
    shop = nhpp.LinearRate([0, 540, 540, 750, 1020, 1020, 1440], [0, 0, 2, 5, 1, 0, 0])
    truth = shop * (5000 / shop.total)
    generator = np.random.default_rng(0)
    days = []
    for times in nhpp.sample_paths(truth, 20, rng=0):
        steps = generator.choice([1, 5, 10, 15, 30, 60], len(times), p=[0.1, 0.45, 0.1, 0.15, 0.12, 0.08])
        days.append(np.round(times / steps) * steps)
    fitted = nhpp.fit(nhpp.Realizations(days, end=1440, unit="min", cycle=1440))
    minutes = np.arange(600, 960)
    # A single minute's count has a standard error of 7% here, and the fit pools many.
    assert np.std(fitted(minutes) / truth(minutes)) < 0.03


@pytest.mark.parametrize(("step", "slips"), [(5, [0, 1]), (5, [0, 0, 0, 1]), (15, [-1, 0]), (15, [1])])
def test_heaps_that_are_stored_a_minute_out(step, slips):
    generator = np.random.default_rng(1)
    days = [generator.triangular(420, 660, 1080, generator.poisson(200)) for _ in range(60)]
    heaped = [np.round(day / step) * step + generator.choice(slips, len(day)) for day in days]
    written = [np.where(generator.random(len(day)) < 0.6, marks, np.floor(day)) for day, marks in zip(days, heaped)]
    data = nhpp.Realizations(written, end=1440, unit="min", cycle=1440)
    assert f"multiples of {step} min" in str(data)
    minutes = np.diff(nhpp.fit(data).cumulative(np.arange(640, 681)))
    assert minutes.max() < 1.2 * minutes.min()
