"""A fit with a spike or a swing that its data does not support says so."""

import numpy as np
import pytest
from known import KUHL, observe

import simpy_nhpp as nhpp
from simpy_nhpp.fitting import Setting
from simpy_nhpp.fitting._self_check import finished

FLAT = nhpp.StepRate([0, 10], [50])
T = np.linspace(0, 10, 4001)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (FLAT + nhpp.StepRate([4, 4.001], [10_000]), "spike near (4.0|3.9)"),
        (FLAT + nhpp.StepRate([9.99, 10], [1000]), "spike near 9.9"),
        (FLAT.with_breaks([(7, 7.2)]), "dip near 7.[01]"),
        (nhpp.LinearRate(T, 50 + 30 * np.sin(60 * T)), "spike|dip"),
    ],
    ids=["a needle", "at the end", "a hole", "a ripple with no one tooth beyond doubt"],
)
def test_an_unsupported_feature_is_named(wrong, words):
    with pytest.warns(UserWarning, match=f"({words}).* that the data does not support"):
        finished(wrong, Setting(observe(FLAT, 10, 1)))


@pytest.mark.parametrize("group", [1, 6])
@pytest.mark.filterwarnings("ignore:the fit has spikes that each rest")
def test_the_true_rate_passes(group):
    for seed in range(20):
        data = nhpp.Realizations(nhpp.sample(KUHL[2], rng=seed).repeat(group), end=7)
        assert finished(group * KUHL[2], Setting(data)).total == pytest.approx(group * 443.6, rel=1e-3)


def test_a_wavelet_finer_than_the_rounding_is_caught():
    data = nhpp.Realizations([np.floor(times * 4) / 4 for times in observe(FLAT, 5, 1)], end=10)
    with pytest.warns(UserWarning, match="does not support"):
        nhpp.fit_wavelet(data, resolution=6)


@pytest.mark.parametrize(("step", "offset"), [(7, 0), (30, 13)])
def test_a_comb_from_heaps_on_odd_marks_is_caught(step, offset):
    days = [np.floor(times) for times in nhpp.sample_paths(nhpp.StepRate([60, 420], [0.15]), 30, rng=1)]
    days = [np.r_[times[::2], step * np.round(times[1::2] / step) + offset] for times in days]
    with pytest.warns(UserWarning, match='each rest on one repeated time.*heaps="keep"'):
        nhpp.fit(nhpp.Realizations(days, end=480, unit="min"))


@pytest.mark.parametrize(
    ("fitter", "truth"),
    [(nhpp.fit_power_law, nhpp.PowerLawRate(10, 0.5, end=600)), (nhpp.fit_spline, nhpp.EPTMPRate([-9, 0.02], end=600))],
)
@pytest.mark.filterwarnings("error")
def test_a_climb_may_go_on_inside_the_outermost_count(fitter, truth):
    edges = np.arange(0, 601, 60)
    data = nhpp.Counts(edges, [np.histogram(times, edges)[0] for times in nhpp.sample_paths(truth, 30, rng=1)])
    assert fitter(data).total == pytest.approx(data.counts.sum() / 30)


def test_a_spike_at_the_end_of_level_counts_is_caught():
    spiked = nhpp.StepRate([0, 9, 9.99, 10], [50, 45, 545])
    with pytest.warns(UserWarning, match="spike near 9.9"):
        finished(spiked, Setting(nhpp.Counts(np.arange(11), [[50] * 10] * 100)))
