"""`fit_random_rate`, on simulated logs that are made without RandomRate."""

import datetime as dt
import pickle
import re

import numpy as np
import pytest
from known import WAGON, assert_share, observe
from scipy import stats

import simpy_nhpp as nhpp

HOURS = np.arange(0, 481, 60)


def log(days, **options):
    return nhpp.Realizations(days, end=480, unit="min", cycle=1440, **options)


def poisson(generator, mean):
    return generator.uniform(0, 480, generator.poisson(mean))


def busy_and_quiet(days, mean=60, cv=0.3, seed=1):
    generator = np.random.default_rng(seed)
    return [poisson(generator, mean * generator.gamma(cv**-2, cv**2)) for _ in range(days)]


def varies(rate):
    return bool(rate.cv or rate.swings or rate.group_share or rate.evenness)


def test_a_day_factor_by_hand():
    # The totals' variance is 1600, of which chance gives 100.
    assert nhpp.fit_random_rate(nhpp.Counts([0, 1], [[60], [100], [140]])).cv == pytest.approx(1500**0.5 / 100)


def test_poisson_logs_seldom_vary():
    found = [varies(nhpp.fit_random_rate(observe(WAGON, 30, seed))) for seed in range(25)]
    assert_share(sum(found), 25, 0.05)


def test_days_that_differ_and_nothing_else():
    rate = nhpp.fit_random_rate(log(busy_and_quiet(200)))
    # A standard deviation from 200 days has a relative standard error of about 7% here.
    assert rate.cv == pytest.approx(0.3, rel=4 * 0.07)
    assert (rate.correlation, rate.swings, rate.group_share, rate.evenness) == (0, (), 0, 0)
    assert len(pickle.dumps(vars(rate) | {"mean": None})) < 500


def test_a_few_very_busy_days_keep_their_skew_and_their_spells():
    generator, spell, normals = np.random.default_rng(1), 0, []
    for _ in range(3000):
        spell = 0.6 * spell + 0.8 * generator.normal()
        normals.append(spell)
    totals = generator.poisson(100 * (0.8 + stats.gamma(0.2).ppf(stats.norm.cdf(normals))))
    rate = nhpp.fit_random_rate(nhpp.Counts([0, 1], totals[:, None]))
    played = np.bincount(nhpp.sample(rate.repeat(cycles=20_000), rng=1).astype(int))
    real, simulated = (np.corrcoef(days[1:], days[:-1])[0, 1] for days in (totals, played))
    # With such skew, 20,000 days give a correlation to about 0.02, and these quantiles to 2% at worst.
    assert simulated == pytest.approx(real, abs=4 * 0.02)
    assert rate.correlation > real + 0.1
    assert np.quantile(played, [0.05, 0.5, 0.95]) == pytest.approx(np.quantile(totals, [0.05, 0.5, 0.95]), rel=4 * 0.02)


def test_rushes():
    generator = np.random.default_rng(1)
    counts = generator.poisson(15 * generator.gamma(4, 0.25, (100, 16)))
    rate = nhpp.fit_random_rate(log([30 * (np.arange(16).repeat(row) + generator.random(row.sum())) for row in counts]))
    [(length, cv)] = rate.swings
    # Widths are tried in steps of 1.41, and 1,600 factors fix their cv to about 3%.
    assert 30 / 1.5 < length < 30 * 1.5
    assert cv == pytest.approx(0.5, rel=4 * 0.03)


@pytest.mark.parametrize(("size", "unloading", "loads"), [(2, 0, 20), (25, 10, 2)])
def test_groups(size, unloading, loads):
    generator, days = np.random.default_rng(1), []
    for _ in range(150):
        people = poisson(generator, loads).repeat(size)
        days.append(np.r_[poisson(generator, 60), (people + generator.uniform(0, unloading, len(people))) % 480])
    rate = nhpp.fit_random_rate(log(days))
    # Mostly the error in the number of loads, and in a width that is tried in steps of 1.41.
    assert rate.group_share == pytest.approx(size * loads / (size * loads + 60), rel=0.25)
    assert rate.group_size == pytest.approx(size, rel=0.25)
    assert rate.group_spread == pytest.approx(unloading, rel=0.5)


def test_bookings_are_more_even_than_chance():
    generator, slots = np.random.default_rng(1), np.arange(40, 440, 8)
    days = [(slots + generator.normal(0, 7, 50))[generator.random(50) < 0.8] for _ in range(150)]
    rate = nhpp.fit_random_rate(log(days))
    totals = [len(path) for path in nhpp.sample_paths(rate, 2000, rng=1)]
    assert rate.evenness == pytest.approx(0.8, abs=0.1)
    assert np.var(totals) == pytest.approx(50 * 0.8 * 0.2, abs=4)


def test_spells_follow_the_dates_and_not_the_order():
    generator, spell, rows = np.random.default_rng(1), 0, []
    for _ in range(1500):
        spell = 0.7 * spell + 0.51**0.5 * generator.normal()
        rows.append([generator.poisson(400 * np.exp(0.2 * spell))])
    order = generator.permutation(1500)
    dates = [dt.date(2020, 1, 1) + dt.timedelta(int(day)) for day in order]
    rate = nhpp.fit_random_rate(nhpp.Counts([0, 24], np.array(rows)[order], unit="h", cycle=24, labels=dates))
    assert rate.correlation == pytest.approx(0.7, abs=4 * (0.51 / 1500) ** 0.5)
    assert rate.persistence == pytest.approx(0.7, abs=0.15)


def test_in_weekly_data_a_factor_is_for_a_day():
    generator = np.random.default_rng(1)
    counts = generator.poisson(np.array([50, 50, 50, 50, 80, 120, 20]) * generator.gamma(16, 1 / 16, (40, 7)))
    rate = nhpp.fit_random_rate(nhpp.Counts(np.arange(8), counts, unit="d", cycle=7))
    assert (rate.day, rate.repeat(cycles=2).end) == (1, 14)
    assert rate.cv == pytest.approx(0.25, rel=4 * 0.06)


@pytest.mark.parametrize("habit", [[15], [1, 5, 15, 30]], ids=["rounded", "heaped"])
def test_rounding_is_not_taken_for_groups(habit):
    generator = np.random.default_rng(1)
    days = [poisson(generator, 60) for _ in range(30)]
    steps = [generator.choice(habit, len(day)) for day in days]
    assert not varies(nhpp.fit_random_rate(log([day // step * step for day, step in zip(days, steps)])))


def test_breaks_and_holes_are_not_taken_for_variation():
    days = nhpp.sample_paths(nhpp.StepRate([0, 200, 260, 480], [0.15, 0, 0.15]), 30, rng=1)
    ends = np.linspace(100, 480, 30)
    data = log([day[day < end] for day, end in zip(days, ends)], observed=[(0, end) for end in ends])
    rate = nhpp.fit_random_rate(data, breaks=[(200, 260)])
    assert not varies(rate)
    assert rate.mean(230) == 0


def test_it_is_the_same_in_any_unit():
    days = [day.repeat(1 + (np.arange(len(day)) % 3 == 0)) for day in busy_and_quiet(25)]
    minutes = nhpp.fit_random_rate(log(days))
    hours = nhpp.fit_random_rate(nhpp.Realizations([day / 60 for day in days], end=8, unit="h", cycle=24))
    assert minutes.cv
    assert minutes.group_share
    assert 60 * nhpp.sample(hours, rng=1) == pytest.approx(nhpp.sample(minutes, rng=1), rel=1e-5)


def test_a_given_mean_is_played_and_hides_no_variation():
    data = log(busy_and_quiet(12))
    for mean in (nhpp.fit_leemis(data), nhpp.StepRate([0, 480], [0.2])):
        rate = nhpp.fit_random_rate(data, mean=mean)
        assert rate.mean is mean
        assert (rate.cv, rate.evenness) == (nhpp.fit_random_rate(data).cv, 0)
        assert rate.repeat(cycles=2).end == 1440 + 480
    with pytest.raises(TypeError, match=r"such as fit_leemis\(data\)"):
        nhpp.fit_random_rate(data, mean=nhpp.fit_leemis)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (log([[]]), "no arrivals"),
        (log([[5.5]]), "only 1 arrival"),
        (log(busy_and_quiet(1)), "Left out: how days differ"),
        (log(busy_and_quiet(4, 500)), "only 4 days.*\nLeft out: any correlation"),
        (nhpp.Counts(HOURS, [[30] * 8] * 12, unit="min"), "briefer than 60 minutes, which the counts hide"),
    ],
)
def test_it_says_what_it_left_out(data, words):
    assert re.search(words, str(nhpp.fit_random_rate(data)))


@pytest.mark.parametrize(
    "edges",
    [np.r_[0:420:30, 420:481:2], np.r_[0:200:10, 200:320:120, 320:481:10]],
    ids=["many narrow bins", "one wide bin"],
)
def test_uneven_bins_keep_the_length_of_a_rush(edges):
    generator = np.random.default_rng(1)
    truth = nhpp.StepRate([0, 480], [1])
    steps = np.arange(-60, 541, 60)
    days = [
        (steps[:-1] + generator.uniform(0, 60)).repeat(row) + generator.uniform(0, 60, row.sum())
        for row in generator.poisson(60 * generator.gamma(4, 0.25, (300, len(steps) - 1)))
    ]
    counts = nhpp.Counts(edges, [np.histogram(day, edges)[0] for day in days], unit="min")
    rate = nhpp.fit_random_rate(counts, mean=truth)
    length, cv = max(rate.swings, key=lambda swing: swing.cv)
    # Widths are tried in steps of 1.41, and the wide bin hides the rushes of a quarter of the day.
    assert 60 / 1.5 < length < 60 * 1.5
    assert cv == pytest.approx(0.5, rel=0.2)


@pytest.mark.parametrize("is_a_coach", [True, False])
def test_coach_loads_are_told_from_rushes_at_a_busy_gate(is_a_coach):
    generator, days = np.random.default_rng(1), []
    for _ in range(200):
        if is_a_coach:
            starts, walk_ins = generator.uniform(-15, 480, generator.poisson(4)).repeat(45), poisson(generator, 480)
        else:
            steps = np.arange(-15, 480, 15) + generator.uniform(0, 15)
            starts, walk_ins = steps.repeat(generator.poisson(20 * generator.gamma(2, 0.5, len(steps)))), []
        times = np.r_[walk_ins, starts + generator.uniform(0, 15, len(starts))]
        days.append(times[(times > 0) & (times < 480)])
    minutes = np.arange(481)
    rate = nhpp.fit_random_rate(nhpp.Counts(minutes, [np.histogram(day, minutes)[0] for day in days], unit="min"))
    assert (rate.group_size > 30, any(swing.cv > 0.5 for swing in rate.swings)) == (is_a_coach, not is_a_coach)


def test_a_swing_on_top_of_a_wide_day_factor_has_its_own_variance():
    generator = np.random.default_rng(1)
    day_factors = stats.gamma(1.5, scale=1 / 1.5).ppf((np.arange(300) + 0.5) / 300)
    days = []
    for factor in generator.permutation(day_factors):
        steps = np.arange(-15, 480, 15) + generator.uniform(0, 15)
        counts = generator.poisson(15 * factor * generator.gamma(4, 0.25, len(steps)))
        days.append(np.histogram(steps.repeat(counts) + generator.uniform(0, 15, counts.sum()), 480, (0, 480))[0])
    rate = nhpp.fit_random_rate(nhpp.Counts(np.arange(481), days, unit="min"))
    # The two factors multiply, so the swing adds 1.67 times its own variance: taken as it stands, its cv would be 0.65.
    assert max(swing.cv for swing in rate.swings) == pytest.approx(0.5, rel=4 * 0.03)


@pytest.mark.parametrize("start", [450, 465, 477])
def test_a_window_may_start_between_rounded_times(start):
    generator = np.random.default_rng(1)
    days = [generator.uniform(480, 1020, generator.poisson(300)) // 30 * 30 for _ in range(40)]
    assert not varies(nhpp.fit_random_rate(nhpp.Realizations(days, start=start, end=1020, unit="min", cycle=1440)))


def test_a_weeks_busy_and_quiet_days_are_not_taken_for_rushes():
    hours = 5 * np.array([0] * 8 + [4, 8, 12, 14, 12, 9, 10, 12, 11, 8, 6, 4] + [0] * 4)
    week = [1.4, 1.1, 1, 1, 0.9, 0.4, 0.3]
    for seed in range(4):
        generator = np.random.default_rng(seed)
        counts = generator.poisson(np.outer(np.tile(week, 10) * generator.gamma(44, 1 / 44, 70), hours))
        data = nhpp.Counts(np.arange(169), counts.reshape(10, 168), unit="h", cycle=168)
        assert not nhpp.fit_random_rate(data).swings


def test_nothing_is_made_up_within_a_counts_bin():
    hours = [0] * 7 + [150, 290, 480, 510, 490, 470, 450, 430, 400, 350, 270, 210, 170, 140] + [0] * 3
    data = nhpp.Counts(np.arange(25), np.random.default_rng(1).poisson(hours, (160, 24)), unit="h", cycle=24)
    mean, smooth = nhpp.fit_random_rate(data).mean, nhpp.fit(data)
    assert mean(np.arange(24) + 0.1) == pytest.approx(np.diff(smooth.cumulative(np.arange(25))))
    # A spline that must drop from 140 to nobody rings, and would reach twice that within the last hour.
    assert smooth(np.linspace(20, 21, 50)).max() < 1.3 * 170
