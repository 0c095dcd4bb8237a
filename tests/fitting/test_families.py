"""Steps, splines, waves and power laws."""

import numpy as np
import pytest
from known import KUHL, WAGON, mean_error, observe
from scipy.optimize import minimize

import simpy_nhpp as nhpp


def test_steps_are_arrivals_over_time_watched():
    data = nhpp.Realizations([[0.5, 1, 2, 4], [0.2, 1.5]], end=4, observed=[None, [(0, 2)]])
    assert nhpp.fit_steps(data, [0, 1, 4]).rates == pytest.approx([2 / 2, 4 / 4])
    counts = nhpp.Counts([0, 1, 3], [[4, 6], [8, np.nan]], observed=[[True, True], [True, False]])
    rate = nhpp.fit_steps(counts)
    assert rate.rates == pytest.approx([6, 3])
    assert rate.confidence_band(3) == pytest.approx(12 + np.array([-1, 1]) * 1.959964 * (12 / 4 + 6) ** 0.5)


def test_steps_find_their_own_edges():
    rate = nhpp.fit_steps(observe(nhpp.StepRate([0, 2.2, 5.1, 7], [20, 170, 60]), 10, 1))
    assert rate.edges == pytest.approx([0, 2.2, 5.1, 7], abs=0.03)


def test_edges_that_would_lose_arrivals_or_split_a_count_are_refused():
    with pytest.raises(nhpp.DataError, match="leave out 1 arrival"):
        nhpp.fit_steps(nhpp.Realizations([1, 5], end=8), [0, 4])
    with pytest.raises(ValueError, match="would split one"):
        nhpp.fit_steps(nhpp.Counts([0, 2], [5]), [0, 1, 2])


def test_the_spline_closes_in_on_the_truth():
    few, many = (mean_error(nhpp.fit_spline(observe(WAGON, days, 2)), WAGON) for days in (10, 3000))
    assert many < few / 4


def test_the_spline_wraps_round_only_for_a_whole_cycle():
    times = nhpp.sample(nhpp.LinearRate([0, 24], [10, 40]), rng=3)
    wrapped, plain = (nhpp.fit_spline(nhpp.Realizations(times, end=24, cycle=cycle)) for cycle in (24, None))
    assert wrapped(0) == pytest.approx(wrapped(24))
    assert plain(24) > 2 * plain(0)


def test_eptmp_finds_the_degree_and_both_frequencies():
    assert len(nhpp.fit_eptmp(observe(KUHL[1], 10, 4)).alpha) == 3
    rate = nhpp.fit_eptmp(observe(KUHL[2], 10, 4))
    assert (len(rate.alpha), sorted(rate.omega)) == (1, pytest.approx([np.pi, 2 * np.pi], abs=0.05))


def test_eptmp_is_at_the_maximum_of_the_exact_likelihood():
    data = observe(KUHL[0], 1, 5)
    rate, t = nhpp.fit_eptmp(data), (np.arange(7000) + 0.5) / 1000

    def loss(p):
        return np.exp(p[0] + p[1] * np.sin(p[2] * t + p[3])).sum() / 1000 - np.sum(
            p[0] + p[1] * np.sin(p[2] * data.times[0] + p[3])
        )

    ours = np.r_[rate.alpha, rate.gamma, rate.omega, rate.phi]
    assert loss(ours) == pytest.approx(minimize(loss, [3.6, 1, 6.28, -0.6]).fun, abs=0.02)


def test_the_power_law_has_crows_closed_form():
    times = nhpp.sample(nhpp.PowerLawRate(2, 1.7, end=9), rng=6)
    rate, beta = nhpp.fit_power_law(nhpp.Realizations(times, end=9)), len(times) / np.log(9 / times).sum()
    assert (rate.beta, rate.alpha) == pytest.approx((beta, len(times) ** (1 / beta) / 9))


def test_the_power_law_from_counts():
    assert nhpp.fit_power_law(nhpp.Counts([0, 1, 2, 3], [100, 300, 500])).beta == pytest.approx(2)
