import math

import numpy as np
import pytest
from known import WAGON, assert_mean, observe
from scipy import stats

import simpy_nhpp as nhpp
from simpy_nhpp.diagnostics._waits.queue import Demand, Queue
from simpy_nhpp.diagnostics._waits.replay import Days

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
    days = Days(paths, [])
    queue = Queue(Demand(np.array([0.0, 32, 64]), np.array([2.0, 2]), 64, 300), 1.0, (days, days))
    waits = queue.waits(0, np.random.default_rng(1), fewest_plays=1)
    # Starting empty saves about two service times' worth of waiting in 64.
    assert_mean(waits.totals.mean(axis=1) / 128, exact * 62 / 64)


def test_the_true_rate_passes():
    check = nhpp.check_fit(WAGON, observe(WAGON, 400, 1), rng=1)
    assert abs(math.log(check.wait_ratio)) < 2 * math.log(check.high / check.wait_ratio)
    assert "understaff" not in str(check)
    assert "overstaff" not in str(check)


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
    assert left.get_ylabel() == "arrivals per minute"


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


def test_a_log_in_which_nobody_waited_is_too_short_to_judge_by():
    data = nhpp.Realizations([[100]] * 12, end=480, unit="min")
    assert "too short to rule one out" in words(nhpp.check_fit(FLAT / 120, data, service=5, rng=1))


def test_a_wrong_mean_is_named_even_if_the_waits_agree():
    data = nhpp.Counts([0, 480], [[60], [180]] * 30, unit="min")
    check = nhpp.check_fit(1.4 * FLAT, data, service=20, rng=1)
    assert check.low < 1 < check.high
    assert "The mean count is 1" in words(check)
