"""`fit_random_rate` on simulated days of unlike kinds and unlike hours, which are made without RandomRate."""

import datetime as dt
import heapq
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from known import assert_mean, assert_share
from scipy import stats

import simpy_nhpp as nhpp

EDGES = np.arange(8, 19)
COMMUTE, WEEKEND = np.array([3, 1.5, 0.6, 0.6, 0.8, 0.8, 0.6, 0.8, 2, 3]), np.linspace(0.2, 0.8, 10)
MONDAY = dt.date(2025, 1, 6)


def log(rates, seed=1):
    dates = [MONDAY + dt.timedelta(day) for day in range(len(rates))]
    return nhpp.Counts(EDGES, np.random.default_rng(seed).poisson(rates), unit="h", cycle=24, labels=dates)


def factors(cv, shape, seed=2):
    return np.random.default_rng(seed).gamma(cv**-2, cv**2, shape)


def commuters(days, size=60):
    is_a_weekend = np.arange(days)[:, None] % 7 >= 5
    return size * np.where(is_a_weekend, WEEKEND, COMMUTE) * factors(0.1, (days, 1))


def hourly(rate, paths=2000, edges=EDGES):
    return np.array([np.diff(path.searchsorted(edges)) for path in nhpp.sample_paths(rate, paths, rng=1)])


def daily_waits(counts, agents=13, handling=1 / 12):
    """Each day's total wait, first come, first served."""
    generator, totals = np.random.default_rng(3), []
    for row in counts:
        times = np.sort(np.arange(len(row)).repeat(row) + generator.random(row.sum()))
        free, waited = [0.0] * agents, 0.0
        for time, need in zip(times.tolist(), generator.exponential(handling, len(times)).tolist()):
            start = max(time, free[0])
            heapq.heapreplace(free, start + need)
            waited += start - time
        totals.append(waited)
    return np.array(totals)


@pytest.fixture(scope="module")
def fitted():
    return nhpp.fit_random_rate(log(commuters(140)))


@pytest.mark.parametrize("level", [0, 0.25])
def test_holidays_do_not_come_back_as_busy_days(level):
    def days(size, seed):
        is_a_holiday = np.arange(size)[:, None] % 25 == 7
        return log(120 * np.ones(10) * factors(0.05, (size, 1), seed) * np.where(is_a_holiday, level, 1), seed)

    played = hourly(nhpp.fit_random_rate(days(150, 1)), 600)
    # Volume is known to 0.5% from 150 days, which moves this wait by 4%; each side's own runs add 2%.
    assert daily_waits(played).mean() / daily_waits(days(600, 2).counts).mean() == pytest.approx(1, abs=3 * 0.05)
    assert_share((played.sum(axis=1) < 600).sum(), 600, 1 / 25)


def test_a_peak_on_five_days_in_seven_keeps_its_height_and_its_spread(fitted):
    played = hourly(fitted)
    is_a_workday = played[:, 0] > 80
    assert_share(is_a_workday.sum(), len(played), 5 / 7)
    # From 100 days, the mean is known to 1.3% and the standard deviation to 7%.
    assert played[is_a_workday, 0].mean() == pytest.approx(180, rel=4 * 0.013)
    assert played[is_a_workday, 0].std() == pytest.approx((180 + 18**2) ** 0.5, rel=4 * 0.07)
    assert (played[is_a_workday, -1] > 80).all()


def test_each_hour_has_its_own_variance_and_the_hours_their_own_correlations():
    cvs, shared = np.array([0.5, 0.5] + [0.05] * 7 + [0.3]), factors(0.5, (400, 1))
    rates = 100 * np.hstack([shared, shared, *(factors(cv, (400, 1), seed) for seed, cv in enumerate(cvs[2:], 3))])
    played = hourly(nhpp.fit_random_rate(log(rates)))
    # A gamma's standard deviation is known to 5% from 400 days, and a correlation near 0 to 0.05.
    assert played.std(axis=0) == pytest.approx(np.sqrt(100 + (100 * cvs) ** 2), rel=4 * 0.05)
    assert np.corrcoef(played.T)[0, [1, -1]] == pytest.approx([2500 / 2600, 0], abs=3 * 0.05)


def test_days_that_lean_to_the_left_still_do_and_a_few_are_busier_than_any_in_the_log():
    rates = 200 * np.ones(10) * stats.beta(4, 1.2).ppf((np.arange(300)[:, None] + 0.5) / 300)
    data = log(np.random.default_rng(1).permutation(rates))
    totals = hourly(nhpp.fit_random_rate(data)).sum(axis=1)
    assert stats.skew(totals) == pytest.approx(stats.beta(4, 1.2).stats("s"), abs=4 * (6 / 2000) ** 0.5)
    assert 0 < (totals > data.counts.sum(axis=1).max()).mean() < 0.03


def test_a_log_of_like_hours_keeps_the_simple_model(folder):
    versions = []
    for seed in range(20):
        nhpp.save(nhpp.fit_random_rate(log(20 * COMMUTE * factors(0.25, (10, 1), seed), seed)), "rate.json")
        versions.append(json.loads(Path("rate.json").read_text())["version"])
    assert_share(versions.count(3), 20, 0.02)


def test_the_mean_count_is_the_means_and_breaks_stay_empty(fitted):
    rate = (fitted / 10).with_breaks([(12.25, 12.75)]).shift(1)
    edges = np.array([9, 9.5, 10, 13.25, 13.75, 18.2, 19])
    played = hourly(rate, 6000, edges)
    for counts, expected in zip(played.T, np.diff(rate.mean.cumulative(edges))):
        assert_mean(counts, expected)
    assert not played[:, 3].any()


def test_rushes_within_the_hours_keep_the_mean():
    generator = np.random.default_rng(1)
    rates = commuters(70, 40).repeat(6, axis=1) * generator.gamma(4, 0.25, (70, 60))
    rate = nhpp.fit_random_rate(nhpp.Counts(np.arange(480, 1081, 10), generator.poisson(rates / 6), unit="min"))
    assert re.search("2 kinds.*Rushes last about 1", str(rate))
    edges = np.array([480, 490, 500, 575, 1080])
    played = hourly(rate, 4000, edges)
    for counts, expected in zip(played.T, np.diff(rate.mean.cumulative(edges))):
        assert_mean(counts, expected)
    real = generator.poisson(commuters(7000, 40)[:, 0] / 6 * generator.gamma(4, 0.25, 7000))
    assert played[:, 0].std() == pytest.approx(real.std(), rel=4 * 0.05)


def test_a_longer_run_extends_a_shorter_one(fitted):
    times = nhpp.sample(fitted.repeat(), end=2400, rng=1)
    for end in (9.5, 100, 1000):
        assert np.array_equal(nhpp.sample(fitted.repeat(), end=end, rng=1), times[times <= end])


def test_common_numbers_keep_the_busy_hours_and_twins_mirror_them():
    rate = nhpp.fit_random_rate(log(200 * factors(0.2, (200, 1)) * factors(0.3, (200, 10)) ** (EDGES[:-1] < 11)))

    def first_hours(scale, antithetic=False):
        times = nhpp.sample(scale * rate.repeat(cycles=200), rng=nhpp.Streams(1, antithetic=antithetic)["arrivals"])
        return np.histogram(times, 24 * 200, (0, 24 * 200))[0][8::24]

    # Poisson noise is about a thirtieth of the variance.
    assert np.corrcoef(first_hours(1), first_hours(1.2))[0, 1] > 0.9
    assert np.corrcoef(first_hours(1), first_hours(1, antithetic=True))[0, 1] < -0.75


def test_in_a_week_a_closed_monday_lowers_no_other_monday():
    rates = np.zeros((28, 24))
    rates[:, 8:18] = 100 * factors(0.1, (28, 1))
    rates[7] = 0
    counts = np.random.default_rng(1).poisson(rates).reshape(4, 168)
    rate = nhpp.fit_random_rate(nhpp.Counts(np.arange(169), counts, unit="h", cycle=168))
    mondays, *others = hourly(rate, 1000, 24 * np.arange(8)).T
    assert_share((mondays == 0).sum(), 1000, 1 / 4)
    assert mondays[mondays > 0].mean() == pytest.approx(counts[[0, 2, 3], :24].sum() / 3, rel=0.02)
    # The 20 degrees of freedom in 27 days fix a cv of 0.1 to 16%.
    assert [day.std() / day.mean() for day in others] == pytest.approx([0.1] * 6, rel=3 * 0.16)


def test_two_weeks_are_enough_to_tell_a_holiday():
    rates = np.zeros((14, 24))
    rates[:, 8:18] = 100 * factors(0.05, (14, 1))
    rates[2] /= 10
    counts = np.random.default_rng(1).poisson(rates).reshape(2, 168)
    rate = nhpp.fit_random_rate(nhpp.Counts(np.arange(169), counts, unit="h", cycle=168))
    mondays = hourly(rate, 500, [0, 24])
    assert mondays.std() / mondays.mean() < 0.1


def test_a_repeat_keeps_each_weekdays_own_kinds():
    rates = np.full((8, 5), 400)
    rates[:4, 0] = 0
    rate = nhpp.fit_random_rate(nhpp.Counts(np.arange(6), np.random.default_rng(1).poisson(rates), unit="d", cycle=7))
    is_ever_closed = (hourly(rate.repeat(cycles=3), 100, np.arange(20)) == 0).any(axis=0)
    assert np.flatnonzero(is_ever_closed).tolist() == [0, 5, 6, 7, 12, 13, 14]


def test_weekly_totals():
    rate = nhpp.fit_random_rate(nhpp.Counts([0, 7], [[900], [1100], [1000]], unit="d"))
    assert (rate.day, rate.cv) == pytest.approx((7, 9000**0.5 / 1000))


def test_a_given_mean_with_another_start_keeps_the_clocks_hours():
    data = log(100 * np.where(EDGES[:-1] == 9, factors(0.5, (200, 1)), 1))
    for start in (0, 8.5):
        played = hourly(nhpp.fit_random_rate(data, mean=nhpp.StepRate([start, 18], [100])), 500, [8.5, 9, 10, 11])
        assert played.std(axis=0) == pytest.approx([50**0.5, 2600**0.5, 10], rel=4 * 0.07)


def test_one_huge_day_stays_one_day_in_a_year():
    counts = np.random.default_rng(1).poisson(0.05, (365, 8))
    counts[100] = 60
    totals = hourly(nhpp.fit_random_rate(nhpp.Counts(np.arange(9, 18), counts, unit="h")), 20_000, [9, 17])
    assert_share((totals > 300).sum(), 20_000, 1 / 365)
    assert_share((totals == 0).sum(), 20_000, np.mean(~counts.any(axis=1)))


def test_it_saves_a_summary_that_gives_the_same_arrivals(fitted, folder):
    nhpp.save(fitted, "short.json")
    nhpp.save(nhpp.fit_random_rate(log(commuters(1400))), "long.json")
    assert json.loads(Path("short.json").read_text())["version"] == 3
    assert Path("long.json").stat().st_size < 1.2 * Path("short.json").stat().st_size
    for other in (nhpp.load("short.json"), pickle.loads(pickle.dumps(fitted))):
        assert np.array_equal(nhpp.sample(other.repeat(cycles=9), rng=1), nhpp.sample(fitted.repeat(cycles=9), rng=1))
        assert str(other) == str(fitted)


@pytest.mark.parametrize(
    ("entry", "damage"),
    [
        ("chances", lambda table: [[0.5, 0.6]]),
        ("starts", lambda table: table[::-1]),
        ("quantiles", lambda table: table[:1]),
        ("loadings", lambda table: (2 * np.array(table)).tolist()),
        ("rushes", lambda table: (2 + np.array(table)).tolist()),
    ],
)
def test_damaged_kinds_of_day_are_refused(fitted, folder, entry, damage):
    nhpp.save(fitted, "rate.json")
    document = json.loads(Path("rate.json").read_text())
    del document["sha256"]
    document["rate"]["kinds"][entry] = damage(document["rate"]["kinds"][entry])
    Path("rate.json").write_text(json.dumps(document))
    with pytest.raises(nhpp.DataError, match="damaged"):
        nhpp.load("rate.json")


def remarks(rates, seed=1):
    return [note for note in nhpp.fit_random_rate(log(rates, seed)).notes if not note.startswith("Left out")]


def test_weekdays_that_differ_are_named_with_their_shares():
    [line] = remarks(300 * np.ones(10) * np.tile([1, 1, 1, 1, 1, 0.14, 1], 8)[:, None])
    assert re.match(r"Weekdays differ: Saturdays have 14% of a \w+'s arrivals.*cycle=\"week\"", line)


def test_weekdays_that_differ_only_in_shape_are_named_with_the_hour():
    is_a_sunday = np.arange(56)[:, None] % 7 == 6
    [line] = remarks(300 * np.where(is_a_sunday, [0.4] + [1.075] * 8 + [1], 1))
    assert re.match(r"Weekdays differ: Sundays have (39|40|41)% of a \w+'s arrivals from 08:00 to 09:00", line)


@pytest.mark.parametrize("days", [14, 42])
def test_only_the_weekend_is_named_and_not_as_odd_dates(days):
    [line] = remarks(8 * np.ones(10) * factors(0.15, (days, 1)) * np.resize([1] * 5 + [0.15] * 2, (days, 1)))
    assert sorted(re.findall(r"(\w+)s have", line)) == ["Saturday", "Sunday"]


@pytest.mark.parametrize("later", [6, 10, 40])
def test_a_drift_is_given_with_its_date(later):
    volumes = np.repeat([1, 2], [80 - later, later])
    [line] = remarks(300 * np.ones(10) * volumes[:, None] * factors(0.03, (80, 1)))
    shares = [int(share) for share in re.findall(r"(\d+)%", line)]
    assert shares == pytest.approx(np.array([100, 200]) / volumes.mean(), rel=0.04)
    assert f"before {MONDAY + dt.timedelta(80 - later)}" in line


def test_a_long_closure_is_named():
    rates = 50 * np.ones(10) * factors(0.1, (60, 1))
    rates[20:34] = 0
    [line] = remarks(rates)
    assert re.match(r"Far from the usual number of arrivals: 2025-\S+ \(0 against \d{3}\).* and 9 more", line)


def test_far_dates_are_named_even_among_unlike_weekdays():
    rates = commuters(70)
    rates[9] *= 0.25
    rates[33] *= 3
    _, line = remarks(rates)
    assert re.findall(r"2025-\d\d-\d\d", line) == ["2025-01-15", "2025-02-08"]


@pytest.mark.parametrize("days", [10, 28, 120])
def test_like_days_get_no_remark(days):
    remarked = [bool(remarks(20 * COMMUTE * factors(0.2, (days, 1), seed), seed)) for seed in range(20)]
    assert_share(sum(remarked), 20, 3 * 0.005)


def test_the_fit_and_the_poisson_check_agree_on_how_much_days_differ_or_say_why_not():
    for rates in (commuters(70), 100 * factors(0.05, (70, 1)) * factors(0.3, (70, 10))):
        data = log(rates)
        *_, said = re.findall(r"(?:differ|totals vary) by (\d+)%", str(nhpp.fit_random_rate(data)))
        assert int(said) == pytest.approx(100 * nhpp.check_poisson(data).volume_cv, abs=1)
