import datetime as dt
import math

import numpy as np
import pytest
from known import WAGON, assert_mean, assert_share, observe

import simpy_nhpp as nhpp
from simpy_nhpp.diagnostics._lewis import durbin

BUSY = nhpp.LinearRate([0, 1, 2], [500, 1500, 500])


def test_durbins_transform_by_hand():
    assert durbin(np.array([0.1, 0.4, 0.8, 0.3]), np.array([3, 1])) == pytest.approx([0.4, 0.7, 0.9, 0.6])


@pytest.mark.parametrize(("rate", "days", "step"), [(WAGON, 10, 0), (WAGON, 10, 1 / 12), (BUSY, 1, 1 / 3600)])
def test_poisson_data_is_rejected_one_time_in_twenty(rate, days, step):
    rejected = 0
    for seed in range(300):
        paths = [np.floor(p / step) * step if step else p for p in nhpp.sample_paths(rate, days, rng=seed)]
        rejected += nhpp.check_poisson(nhpp.Realizations(paths, end=rate.end), rng=10**6 + seed).pvalue < 0.05
    assert_share(rejected, 300, 0.05)


def test_without_unrounding_rounded_data_would_fail():
    data = nhpp.Realizations(np.floor(nhpp.sample(BUSY, rng=1) * 3600) / 3600, end=2)
    assert nhpp.check_poisson(data, resolution=0).pvalue < 1e-4


@pytest.mark.parametrize(("scv", "copies", "advice"), [(3, 1, "in bursts"), (0.4, 1, "scv=0.4"), (1, 2, "batch=")])
def test_departures_are_found_with_their_remedy(scv, copies, advice):
    paths = [path.repeat(copies) for path in nhpp.sample_paths(WAGON, 100, rng=2, scv=scv)]
    check = nhpp.check_poisson(nhpp.Realizations(paths, end=4.5), rng=1)
    assert check.pvalue < 1e-4
    assert advice in " ".join(str(check).split())


def test_dispersion_and_volume_by_hand():
    check = nhpp.check_poisson(nhpp.Counts([0, 1], [[60], [100], [140]]))
    assert (check.dispersion, check.volume_cv) == pytest.approx((16, math.sqrt(1600 - 100) / 100))
    assert math.isnan(check.pvalue)
    assert "factors=" in str(check)


def test_partly_watched_days_are_not_called_overdispersed():
    def dispersion(seed):
        days = nhpp.sample_paths(WAGON, 10, rng=seed)
        times = days[:5] + [day[day < 2] for day in days[5:]]
        data = nhpp.Realizations(times, end=4.5, observed=[None] * 5 + [(0, 2)] * 5)
        return nhpp.check_poisson(data, rng=1).dispersion

    assert_mean([dispersion(seed) for seed in range(100)], 1)


def test_a_busy_weekday_is_named():
    dates = [dt.date(2025, 3, 3) + dt.timedelta(day) for day in range(35)]
    days = [nhpp.sample((2 if date.weekday() == 5 else 1) * WAGON, rng=i) for i, date in enumerate(dates)]
    check = nhpp.check_poisson(nhpp.Realizations(days, end=4.5, unit="h", cycle=24, labels=dates), rng=1)
    assert "Saturdays" in str(check)


def test_too_little_data_is_said_to_be_so():
    assert str(nhpp.check_poisson(nhpp.Realizations([1, 2], end=3))).startswith("Too little data")


def test_fit_errors_by_hand():
    data = nhpp.Realizations([0.1, 1], end=2)
    errors = nhpp.fit_errors(nhpp.StepRate([0, 2], [5]), nhpp.StepRate([0, 1, 2], [4, 8]), data)
    # The cumulative error rises to 1, and then falls through 0 at t = 4/3 to -2.
    expected = {
        "mean_rate_error": 2,
        "max_rate_error": 3,
        "relative_mean_rate_error": 2 / 6,
        "mean_cumulative_error": (1 / 2 + 1 / 6 + 2 / 3) / 2,
        "max_cumulative_error": 2,
        "mean_count_error": (0.5 + 3) / 2,
        "max_count_error": 3,
        "relative_max_count_error": 3 / ((0.9 + 2) / 2),
    }
    assert {name: errors[name] for name in expected} == pytest.approx(expected, rel=1e-6)
    with pytest.raises(ValueError, match="give truth, data, or both"):
        nhpp.fit_errors(nhpp.fit_leemis(observe(WAGON, 1, 1)))


def test_the_truth_is_counted_from_the_start_of_the_fit():
    errors = nhpp.fit_errors(nhpp.StepRate([6, 10], [5]), nhpp.StepRate([0, 10], [5]))
    assert errors["max_cumulative_error"] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    "data",
    [
        nhpp.Realizations([7, 8, 9, 10], start=6, end=10),
        nhpp.Realizations([1, 2, 7, 8], end=10, observed=[(0, 2), (6, 8)]),
        nhpp.Counts([0, 2, 6, 8], [[2, 0, 2]], observed=[[True, False, True]]),
    ],
    ids=["a late start", "a hole", "a hole in counts"],
)
def test_fit_errors_count_only_the_time_watched(data):
    wrong_in_the_hole = nhpp.StepRate([0, 2, 6, 10], [1, 50, 1])
    errors = nhpp.fit_errors(wrong_in_the_hole, nhpp.StepRate([0, 10], [1]), data)
    assert list(errors.values()) == pytest.approx([0] * 12, abs=1e-9)


def test_tied_arrivals_all_count_at_their_time():
    data = nhpp.Realizations([2, 2, 2, 2], end=2)
    assert nhpp.fit_errors(nhpp.StepRate([0, 2], [2]), data=data)["max_count_error"] == 0


def test_fit_errors_refuse_two_units():
    hours, minutes = (nhpp.Realizations([1, 2, 3], end=4, unit=unit) for unit in ("h", "min"))
    with pytest.raises(ValueError, match="fitted is in 'h' and data is in 'min'"):
        nhpp.fit_errors(nhpp.fit_leemis(hours), data=minutes)
    with pytest.raises(ValueError, match="truth is in 'min'"):
        nhpp.fit_errors(nhpp.fit_leemis(hours), nhpp.fit_leemis(minutes))


def test_what_came_in_a_gap_is_left_out_of_every_later_watch():
    data = nhpp.Realizations([1.5], end=6, observed=[[(1, 2), (3, 4), (5, 6)]])
    errors = nhpp.fit_errors(nhpp.StepRate([0, 6], [3]), nhpp.StepRate([0, 6], [1]), data)
    assert errors["max_cumulative_error"] == pytest.approx((3 - 1) * 3)
