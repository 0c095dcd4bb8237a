"""Bins, edges and exposure at breaks, closed hours and rounded times."""

import pickle

import numpy as np
import pandas as pd
import pytest

import simpy_nhpp as nhpp


@pytest.fixture(scope="module")
def office_weeks():
    """Simulated calls in each minute from 08:00 to 17:00, two a minute on average."""
    at = pd.date_range("2025-03-03", periods=28 * 1440, freq="min")
    at = at[(at.hour >= 8) & (at.hour < 17)]
    table = pd.DataFrame({"at": at, "calls": np.random.default_rng(1).poisson(2, len(at))})
    return nhpp.read_counts(table, cycle="week")


@pytest.mark.parametrize("fitter", [nhpp.fit_spline, nhpp.fit_wavelet, nhpp.fit_eptmp])
def test_closing_time_makes_no_spike(fitter, office_weeks):
    rates = fitter(office_weeks)(np.arange(0.5, 10080)).reshape(7, 1440)
    # Each day's mean has a standard error of 0.03.
    assert rates[:, 480:1020] == pytest.approx(2, abs=0.15)
    assert not rates[:, 1020:].any()


def test_a_formula_with_closed_hours_keeps_its_parameters(office_weeks, folder):
    rate = nhpp.fit_power_law(office_weeks)
    nhpp.save(rate, "rate.json")
    for copy in (rate, nhpp.load("rate.json"), pickle.loads(pickle.dumps(rate))):
        assert copy.beta == pytest.approx(1, abs=4 / 30_000**0.5)
    assert len(nhpp.fit_eptmp(office_weeks).alpha) == 1


@pytest.mark.parametrize(
    "edges", [np.linspace(9, 17, 97), np.arange(9, 17.01, 1 / 12), np.linspace(9, 17, 193), [9, 9.004, 12.3456, 17]]
)
@pytest.mark.parametrize("decimals", [15, 4])
def test_rounded_times_are_shared_fairly_by_given_edges(edges, decimals):
    data = nhpp.Realizations([np.round((540 + np.arange(480)) / 60, decimals)] * 10, start=9, end=17)
    assert nhpp.fit_steps(data, edges).rates == pytest.approx(60, rel=0.005)


def test_a_few_times_fall_on_the_right_side_of_edges_that_miss_them_by_a_rounding_step():
    rate = nhpp.fit_steps(nhpp.Realizations([0.3, 0.3], end=1), [0, 0.1 + 0.2, 1])
    assert rate.rates == pytest.approx([0, 2 / 0.7])


@pytest.mark.parametrize("fitter", [nhpp.fit, nhpp.fit_spline, nhpp.fit_steps, nhpp.fit_wavelet])
def test_a_break_inside_a_bin_is_not_exposure(fitter):
    # One an hour, on 600 days, with 45 minutes of the third hour closed.
    rate = fitter(nhpp.Counts(np.arange(7), [[600, 600, 150, 600, 600, 600]]), breaks=[(2.25, 3)])
    assert rate([0.5, 2.1, 2.5, 4]) == pytest.approx([600, 600, 0, 600], rel=0.01)


@pytest.mark.parametrize("fitter", [nhpp.fit, nhpp.fit_steps])
def test_a_break_that_begins_between_rounded_times_makes_no_spike(fitter):
    quarters = np.repeat(np.arange(0, 480, 15), [150] * 16 + [50, 0, 0, 0] + [150] * 12)
    rate = fitter(nhpp.Realizations(quarters, end=480, unit="min"), breaks=[(245, 300)])
    assert rate([100, 242, 250, 400]) == pytest.approx([10, 10, 0, 10], rel=0.01)


def test_a_power_law_allows_for_coarse_rounding():
    times = np.floor(nhpp.sample(nhpp.PowerLawRate(10, 2, end=10), rng=1))
    # The standard error of beta is beta / sqrt(n), and the binning adds little.
    assert nhpp.fit_power_law(nhpp.Realizations(times, end=10)).beta == pytest.approx(2, abs=4 * 2 / 100)


def test_unrounding_keeps_out_of_closed_hours():
    stamps = pd.date_range("2025-03-03", periods=7 * 24, freq="h")
    data = nhpp.read_arrivals(pd.Series(stamps), cycle="week", window=("09:00", "16:30"), unit="h")
    assert (data.unround(1, rng=1).times[0] % 24 <= 16.5).all()
