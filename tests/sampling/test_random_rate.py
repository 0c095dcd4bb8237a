"""A random rate's days, against closed forms."""

import copy
import math
import pickle
import re
import tracemalloc

import numpy as np
import pytest
import simpy
from known import WAGON, assert_mean
from scipy import stats

import simpy_nhpp as nhpp

FLAT = nhpp.StepRate([0, 10], [5])
KINDS = {
    "nothing": {},
    "days": {"cv": 0.4, "floor": 0.3, "correlation": 0.5, "persistence": 0.8},
    "swings": {"swings": [(0.3, 0.5), (1.7, 0.3)]},
    "groups": {"group_share": 0.6, "group_size": 4, "group_spread": 1.5},
    "slots": {"evenness": 0.9, "lateness": 0.7},
}
EVERYTHING = {name: value for options in KINDS.values() for name, value in options.items()}
LUNCH = WAGON.with_breaks([(3, 3.5)])
TIED = nhpp.fit_leemis(nhpp.Realizations([0] * 9 + [1, 2, 2, 2, 4, 4.5, 4.5], end=4.5))


def counts(rate, edges, paths=4000, **options):
    return np.array([np.diff(path.searchsorted(edges)) for path in nhpp.sample_paths(rate, paths, rng=1, **options)])


def by_day(times, days, length):
    return np.bincount((times // length).astype(int), minlength=days)


def assert_variance(values, mean, expected):
    assert_mean((values - mean) ** 2, expected)


@pytest.mark.parametrize("options", [*KINDS.values(), EVERYTHING], ids=[*KINDS, "everything"])
@pytest.mark.parametrize("mean", [LUNCH, TIED, nhpp.FunctionRate(lambda t: 9 * t, end=4.5)], ids=["lunch", "ties", "f"])
def test_the_mean_count_is_the_means_at_every_time(mean, options):
    paths = nhpp.sample_paths(nhpp.RandomRate(mean, **options), 3000, rng=1)
    for t in (0.1, 1, 2, 3, 3.6, 4.5):
        assert_mean([path.searchsorted(t, "right") for path in paths], mean.cumulative(t))
    assert all((np.diff(path) >= 0).all() for path in paths)


def test_breaks_and_nights_stay_empty():
    rate = nhpp.RandomRate(WAGON, **EVERYTHING).with_breaks([(3, 3.5)]).repeat(8, cycles=500)
    times = nhpp.sample(rate, rng=1) % 8
    assert len(times) > 15_000
    assert not ((times > 3 + 1e-9) & (times < 3.5 - 1e-9) | (times > 4.5 + 1e-9)).any()


@pytest.mark.parametrize(
    ("options", "variance"),
    [
        ({}, 50),
        ({"cv": 0.3}, 50 + 0.3**2 * 50**2),
        # The integral of a triangular correlation, over a window five times its reach.
        ({"swings": [(2, 0.5)]}, 50 + 0.5**2 * 5**2 * (10 * 2 - 2**2 / 3)),
        # Swings far longer than the window are two day factors, whose mean squares multiply.
        ({"swings": [(1e7, 0.3), (1e8, 0.4)]}, 50 + (1.09 * 1.16 - 1) * 50**2),
        # With n = 2 + Poisson(2), E n**2 / E n is 4.5.
        ({"group_share": 0.4, "group_size": 4, "group_spread": 3}, 50 * (0.6 + 0.4 * 4.5)),
        # 62.5 slots, each filled with a chance of 0.8; the half slot is there one day in two.
        ({"evenness": 0.8, "lateness": 1}, 62.5 * 0.8 * 0.2 + 0.8**2 / 4),
    ],
    ids=["Poisson", "days", "swings", "two swings", "groups", "slots"],
)
def test_the_variance_of_a_days_count(options, variance):
    rate = nhpp.RandomRate(FLAT, **options)
    assert_variance(counts(rate, [0, 10.1])[:, 0], 50, variance)
    assert_variance(by_day(nhpp.sample(rate.repeat(cycles=4000), rng=2), 4000, 10), 50, variance)


@pytest.mark.parametrize(("floor", "factor"), [(0, stats.gamma(4, scale=0.25)), (0.5, stats.expon(0.5, 0.5))])
def test_a_days_factor_is_gamma_above_its_floor(floor, factor):
    totals = counts(nhpp.RandomRate(200 * FLAT, cv=0.5, floor=floor), [0, 10.1], 500)[:, 0]
    assert stats.kstest(totals / 10_000, factor.cdf).pvalue > 1e-4


def test_a_group_comes_within_its_spread():
    rate = nhpp.RandomRate(nhpp.StepRate([0, 1e6], [1e-3]), group_share=1, group_spread=0.3)
    apart = np.diff(nhpp.sample(rate, rng=1).reshape(-1, 2))
    assert apart.max() < 0.3
    assert_mean(apart, 0.1)


def test_lateness_makes_the_count_in_a_short_window_vary():
    # Every slot is filled, so a window of one slot holds exactly one punctual arrival. A late one strays by the sum of
    # two uniform steps, so each slot's arrival is in the window with a chance that falls off in a straight line.
    chances = stats.triang(0.5, -10, 20).pdf(np.arange(-10, 11))
    late, punctual = (nhpp.RandomRate(nhpp.StepRate([0, 60], [1]), evenness=1, lateness=x) for x in (10, 0))
    assert (counts(punctual, [30, 31]) == 1).all()
    assert_variance(counts(late, [30, 31])[:, 0], 1, chances @ (1 - chances))


def test_lopsided_days_correlate_as_their_words_say():
    rate = nhpp.RandomRate(4 * FLAT, cv=0.3, floor=0.85, correlation=0.5)
    said = float(re.search(r"correlate at (0\.\d+)", str(rate))[1])
    residuals = by_day(nhpp.sample(rate.repeat(cycles=40_000), rng=1), 40_000, 10) - 200
    assert said < 0.4
    assert_mean((residuals[1:] * residuals[:-1])[::4], said * 60**2)


def test_days_in_a_row_correlate_and_paths_do_not():
    rate = nhpp.RandomRate(FLAT, cv=0.2, correlation=0.6, persistence=0.8)
    residuals = counts(rate.repeat(cycles=4), 10 * np.arange(5)) - 50
    for lag in (1, 2, 3):
        assert_mean(residuals[:, 0] * residuals[:, lag], 10**2 * 0.6 * 0.8 ** (lag - 1))
    assert_mean(residuals[1:, 0] * residuals[:-1, 3], 0)
    long_run = by_day(nhpp.sample(rate.repeat(cycles=20_000), rng=1), 20_000, 10) - 50
    assert_mean((long_run[1:] * long_run[:-1])[::20], 60)


def test_in_a_week_each_day_has_its_own_factor():
    week = nhpp.RandomRate(nhpp.StepRate([0, 168], [2]), cv=0.3, unit="h")
    residuals = counts(week, 24 * np.arange(8), 2000) - 48
    assert_mean(residuals[:, 0] * residuals[:, 1], 0)
    assert_variance(residuals[:, 3], 0, 48 + 0.3**2 * 48**2)


def test_the_days_of_a_repeated_mean_are_its_cycles():
    assert nhpp.RandomRate((2 * WAGON.repeat(8, cycles=5)).repeat(56), cv=0.1).day == 8
    base, daily = nhpp.StepRate([0, 720], [1]), WAGON.repeat(24, cycles=30)
    assert [nhpp.RandomRate(mean, cv=0.1).day for mean in (base + daily, daily + base)] == [24, 24]


@pytest.mark.parametrize("options", [*KINDS.values(), EVERYTHING], ids=[*KINDS, "everything"])
def test_a_source_fires_at_samples_times_and_a_longer_run_extends_a_shorter(options):
    day = nhpp.RandomRate(LUNCH, **options).shift(1)
    times = nhpp.sample(day.repeat(8), end=8000, rng=3)
    for end in (3.3, 41, 4001):
        assert np.array_equal(nhpp.sample(day.repeat(8), end=end, rng=3), times[times <= end])
    assert nhpp.sample(day.repeat(8, cycles=7), rng=3) == pytest.approx(times[times < 56], rel=1e-12)
    env, fired = simpy.Environment(), []
    nhpp.ArrivalSource(env, day.repeat(8), lambda i: fired.append(env.now), rng=3)
    env.run(until=300)
    assert fired == times[times < 300].tolist()


def test_a_late_start_keeps_the_mean():
    rate = nhpp.RandomRate(WAGON, **EVERYTHING).repeat(8)
    paths = nhpp.sample_paths(rate, 2000, start=82, end=89.5, rng=1)
    assert_mean([len(path) for path in paths], 28 + 12.75)
    assert len(nhpp.sample(nhpp.RandomRate(WAGON, cv=0.1), start=9, rng=1)) == 0


def test_common_numbers_keep_the_busy_days_and_twins_mirror_them():
    rate = nhpp.RandomRate(200 * FLAT, cv=0.2, correlation=0.5, swings=[(2, 0.2)]).repeat(cycles=30)

    def hourly(scale, antithetic=False):
        times = nhpp.sample(scale * rate, rng=nhpp.Streams(1, antithetic=antithetic)["arrivals"])
        return by_day(times, 300, 1)

    # Poisson noise is about a seventieth of the variance of an hour's count.
    assert np.corrcoef(hourly(1), hourly(1.2))[0, 1] > 0.95
    assert np.corrcoef(hourly(1), hourly(1, antithetic=True))[0, 1] < -0.85
    first, second = (counts(scale * rate, [0, 10], 40, end=10)[:, 0] for scale in (1, 1.2))
    assert np.corrcoef(first, second)[0, 1] > 0.95


def test_a_first_day_is_the_same_whatever_the_correlation():
    plain, in_spells = (nhpp.RandomRate(FLAT, cv=0.4, correlation=c, persistence=0.9) for c in (0, 0.8))
    assert np.array_equal(counts(plain, [0, 10], 50), counts(in_spells, [0, 10], 50))


def test_an_endless_source_needs_constant_memory():
    rate, peaks = nhpp.RandomRate(WAGON, **EVERYTHING).repeat(), []
    for limit in (60_000, 240_000):
        env = simpy.Environment()
        tracemalloc.start()
        env.run(nhpp.ArrivalSource(env, rate, lambda i: None, rng=1, limit=limit))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_an_endless_zero_ends():
    env = simpy.Environment()
    assert env.run(nhpp.ArrivalSource(env, 0 * nhpp.RandomRate(WAGON, cv=0.2).repeat(), print, rng=1)) == 0


def test_copies_give_the_same_arrivals(folder):
    rate = nhpp.RandomRate(WAGON, **EVERYTHING, unit="h", cycle=24, notes=["A note."]).repeat(cycles=3)
    nhpp.save(rate, "days.json")
    for other in (nhpp.load("days.json"), pickle.loads(pickle.dumps(rate)), copy.deepcopy(rate)):
        assert np.array_equal(nhpp.sample(other, rng=1), nhpp.sample(rate, rng=1))
        assert str(other) == str(rate)


def test_it_says_itself_in_words():
    rate = nhpp.RandomRate(
        nhpp.StepRate([0, 600], [0.1]), cv=0.29, swings=[(10, 0.3)], group_share=0.5, group_size=3, unit="min"
    )
    assert str(rate) == (
        "60.00 arrivals in a mean day. Days differ by 29%. Rushes last about 10 minutes and move the rate by 30%. "
        "50% come in groups of about 3, all at once."
    )


@pytest.mark.parametrize("name", [name for name in EVERYTHING if name != "swings"] + ["day"])
@pytest.mark.parametrize("value", [-0.1, math.nan, math.inf])
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        nhpp.RandomRate(WAGON, **{name: value})


DAYS = nhpp.RandomRate(WAGON, cv=0.2)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: nhpp.RandomRate(WAGON, swings=[(1, -1)]), "a swing's cv"),
        (lambda: nhpp.RandomRate(WAGON, swings=(1, 0.2)), r"\(length, cv\) pairs"),
        (lambda: nhpp.RandomRate(WAGON, cv=30), "write 30% as 0.3"),
        (lambda: nhpp.RandomRate(WAGON.repeat(), day=1e-300), "too short for a mean that takes 4.5"),
        (lambda: nhpp.RandomRate(DAYS), r"pass its \.mean"),
        (lambda: nhpp.RandomRate(nhpp.PowerLawRate(1, 1)), "give day="),
        (lambda: nhpp.RandomRate(FLAT, day=2).repeat(11), "whole number of days"),
        (lambda: nhpp.sample(DAYS, n=5), "leave n out"),
        (lambda: nhpp.sample_paths(DAYS, 2, method="order_statistics"), "played by inversion"),
        (lambda: nhpp.ThinningSource(simpy.Environment(), DAYS, print), "played by inversion"),
        (lambda: nhpp.timeouts(simpy.Environment(), DAYS, scv=2), "takes no scv"),
        (lambda: nhpp.sample(DAYS.repeat()), "endless"),
        (lambda: WAGON + DAYS, "its own source"),
        (lambda: DAYS(1), r"\.mean\(t\)"),
        (lambda: DAYS.cumulative(1), r"\.mean\.cumulative"),
        (lambda: nhpp.fit_errors(DAYS, WAGON), r"pass its \.mean"),
        (lambda: setattr(DAYS, "cv", 1), "cannot be changed"),
    ],
)
def test_what_cannot_apply_is_refused_with_the_way_out(action, message):
    with pytest.raises((ValueError, TypeError, AttributeError), match=message):
        action()
