import math

import numpy as np
import pytest
from known import WAGON, assert_mean, assert_share, observe
from scipy import stats

import simpy_nhpp as nhpp
from simpy_nhpp.diagnostics._waits.queue import Demand, ReferenceQueue
from simpy_nhpp.diagnostics._waits.replay import PlayedDays

FLAT = nhpp.StepRate([0, 480], [0.25])


@pytest.fixture(scope="module")
def varied():
    """Simulated days with a gamma factor each."""
    factors = stats.gamma(10, scale=0.1).ppf((np.arange(60) + 0.5) / 60)
    days = [nhpp.sample(factor * FLAT, rng=i) for i, factor in enumerate(factors)]
    return nhpp.Realizations(days, end=480, unit="min", cycle=1440)


def test_the_queue_waits_as_its_markov_chain_says():
    # Two arrivals a unit of time and a service of 1 get four servers. In each of the 8 ticks to a service, people
    # come, wait and then leave.
    states = np.arange(40)
    served, in_line = np.minimum(states, 4), np.maximum(states - 4, 0)
    leaving = np.zeros((40, 40))
    for n in states:
        gone = np.convolve(
            stats.binom.pmf(range(served[n] + 1), served[n], 1 / 8),
            stats.binom.pmf(range(in_line[n] + 1), in_line[n], 1 / 32),
        )
        leaving[n, : n + 1] = gone[::-1]
    step = leaving @ stats.poisson.pmf(states - states[:, None], 2 / 8)
    steady = np.linalg.matrix_power(step, 4000)[0]
    exact = steady @ in_line / steady.sum() / 2

    paths = nhpp.sample_paths(nhpp.StepRate([0, 64], [2]), 300, rng=1)
    days = PlayedDays(paths, [])
    queue = ReferenceQueue(
        Demand(np.array([0.0, 32, 64]), np.array([2.0, 2]), 64, 300), 1.0, np.array([0, 64]), days, days
    )
    waits = queue.waits(days, np.random.default_rng(1), fewest_plays=1).in_hours(slice(None))
    # Starting empty saves about two service times' worth of waiting in 64.
    assert_mean(waits.totals.mean(axis=1) / 128, exact * 62 / 64)


def test_the_true_rate_passes_with_a_range_of_the_right_width():
    checks = [nhpp.check_fit(WAGON, observe(WAGON, 100, seed), service=0.2, rng=seed) for seed in range(12)]
    logs = np.log([check.wait_ratio for check in checks])
    claimed = np.mean([math.log(check.high / check.wait_ratio) / 1.96 for check in checks])
    assert_mean(logs, 0)
    # The standard deviation of twelve values is within a factor of two of the true one in all but one case in 150.
    assert 0.5 < claimed / logs.std(ddof=1) < 2
    assert_share(sum("you would" in words(check) for check in checks), 12, 0.05)


def test_a_fixed_rate_fails_and_a_random_one_passes(varied, folder):
    fixed, random = (nhpp.check_fit(fit(varied), varied, rng=1) for fit in (nhpp.fit, nhpp.fit_random_rate))
    assert fixed.high < 0.85
    assert "understaff. Use fit_random_rate(data)" in str(fixed)
    assert random.low < 1 < random.high
    left, right = fixed.plot()
    real, simulated = (line.get_ydata() for line in right.lines[:2])
    totals = [len(day) for day in varied]
    assert real[-1] == pytest.approx(np.var(totals, ddof=1) / np.mean(totals))
    assert simulated[-1] == pytest.approx(1, abs=4 * (2 / 1250) ** 0.5)
    real, simulated = (patch.get_data().values for patch in left.patches)
    assert left.get_ylabel() == "mean wait in minutes"
    assert len(real) == 8
    # The hours are about equally busy.
    assert simulated.sum() / real.sum() == pytest.approx(fixed.wait_ratio, rel=0.05)


def test_a_wrong_mean_is_named_at_the_users_service_time(varied):
    check = nhpp.check_fit(1.5 * FLAT, varied, service=12, rng=1)
    assert (check.service, str(check).count("Service of")) == (12, 1)
    assert "overstaff. The mean count is 1" in " ".join(str(check).split())
    assert check == nhpp.check_fit(1.5 * FLAT, varied, service=12, rng=1)


@pytest.mark.parametrize("kind", ["counts", "rounded", "holes"])
def test_what_the_log_hides_is_not_held_against_the_rate(kind):
    days, ends = nhpp.sample_paths(FLAT, 300, rng=1), np.linspace(100, 480, 300)
    data = {
        "counts": lambda: nhpp.Counts(np.arange(0, 481, 60), [np.histogram(day, 8, (0, 480))[0] for day in days]),
        "rounded": lambda: nhpp.Realizations([day // 30 * 30 for day in days], end=480),
        "holes": lambda: nhpp.Realizations(
            [d[d < e] for d, e in zip(days, ends)], end=480, observed=[(0, e) for e in ends]
        ),
    }[kind]()
    check = nhpp.check_fit(FLAT, data, service=10, rng=1)
    assert abs(math.log(check.wait_ratio)) < 2 * math.log(check.high / check.wait_ratio)


def test_a_tiny_log_is_said_to_be_too_short():
    data = nhpp.Realizations([100, 105, 300], end=480)
    assert "too short to rule" in " ".join(str(nhpp.check_fit(nhpp.fit(data), data, rng=1)).split())


@pytest.mark.parametrize(
    ("rate", "options", "message"),
    [
        (FLAT, {"service": -1}, "service must be positive"),
        (FLAT, {"service": 1e-4}, "the data's own unit"),
        (FLAT.shift(600), {}, "misses the data's window"),
        (nhpp.RandomRate(FLAT, unit="h"), {}, "arrivals is in 'h' and data is in 'min'"),
    ],
)
def test_mistakes(varied, rate, options, message):
    with pytest.raises(ValueError, match=message):
        nhpp.check_fit(rate, varied, **options)


def test_the_poisson_check_names_the_remedy(varied):
    assert "Remedy: fit_random_rate(data)" in str(nhpp.check_poisson(varied, rng=1))


def words(check):
    return " ".join(str(check).split())


def test_the_true_arrivals_are_not_blamed_for_staffing_that_follows_one_long_log():
    truth = nhpp.RandomRate(4 * FLAT, cv=0.3, unit="min").repeat(cycles=100)
    data = nhpp.Realizations([nhpp.sample(truth, rng=1)], end=truth.end, unit="min")
    check = nhpp.check_fit(truth, data, service=10, rng=1)
    assert check.low > 1
    assert "overstaff" not in words(check)
    assert "staffed from only 1 realization" in words(check)
    assert "fault shows" not in words(check)


def test_a_log_in_which_nobody_waited_is_too_short_to_judge_by():
    data = nhpp.Realizations([[100]] * 12, end=480, unit="min")
    assert "too short to rule one out" in words(nhpp.check_fit(FLAT / 120, data, service=5, rng=1))


def test_a_wrong_mean_is_named_even_if_the_waits_agree():
    data = nhpp.Counts([0, 480], [[60], [180]] * 30, unit="min")
    check = nhpp.check_fit(1.4 * FLAT, data, service=20, rng=1)
    assert check.low < 1 < check.high
    assert "The mean count is 1" in words(check)


def test_a_rate_that_is_right_over_the_day_but_not_by_the_hour_has_its_worst_hour_named():
    data = observe(nhpp.StepRate([0, 480], [0.9]), 400, 1, unit="min", cycle=1440)
    assert "close enough to staff by" in words(nhpp.check_fit(3.6 * FLAT, data, service=5, rng=1))
    lopsided = nhpp.StepRate([0, 120, 180, 300, 360, 480], [0.9, 0.6, 0.9, 1.03, 0.9])
    check = nhpp.check_fit(lopsided, data, service=5, rng=1)
    assert abs(check.wait_ratio - 1) < 0.15
    assert "The worst hour is 02:00 to 03:00" in words(check)
    assert "not in each hour" in words(check)


def test_the_same_days_get_the_same_range_as_days_or_as_weeks():
    day = nhpp.LinearRate([0, 300, 600, 1140, 1440], [0.2, 0.1, 1, 1, 0.2])
    days = nhpp.sample_paths(day, 84, rng=1)
    weeks = [np.concatenate([days[7 * week + i] + 1440 * i for i in range(7)]) for week in range(12)]
    daily, weekly = (
        nhpp.check_fit(rate, nhpp.Realizations(paths, end=rate.end, unit="min"), service=3, rng=1)
        for rate, paths in ((day, days), (day.repeat(cycles=7), weeks))
    )
    # Twelve weeks give their own spread to about 20%.
    assert math.log(weekly.high / weekly.low) == pytest.approx(math.log(daily.high / daily.low), rel=0.4)


def test_daily_totals_are_no_basis_for_staffing_by_the_hour():
    data = nhpp.Counts([0, 24], np.random.default_rng(1).poisson(400, (200, 1)), unit="h", cycle=24)
    assert "no basis for staffing by the hour" in words(nhpp.check_fit(nhpp.fit(data), data, service=0.2, rng=1))


def test_weeks_are_not_advised_for_a_weekly_log():
    counts = np.random.default_rng(1).poisson(np.outer([5, 20] * 6, np.ones(168)))
    data = nhpp.Counts(np.arange(169), counts, unit="h", cycle=168)
    said = words(nhpp.check_fit(nhpp.RandomRate(nhpp.fit_steps(data)), data, service=0.5, rng=1))
    assert "understaff. Fit unlike parts of the log apart" in said
