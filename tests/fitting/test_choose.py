import itertools
import math
import random

import numpy as np
import pytest
from known import KUHL, WAGON, mean_error, observe

import simpy_nhpp as nhpp
from simpy_nhpp.fitting._binned import soft_steps
from simpy_nhpp.fitting._binned.bins import Bins

T = np.linspace(0, 7, 2801)
RUSH = nhpp.LinearRate(T, 45 + 700 * np.exp(-(((T - 4.3) / 0.09) ** 2) / 2))
JUMPS = nhpp.StepRate([0, 1.1, 2.4, 4.1, 7], [20, 130, 50, 150])


@pytest.mark.parametrize(("truth", "target"), list(zip(KUHL, [5.7, 7.9, 6.9])))
def test_half_the_published_error(truth, target):
    errors = [mean_error(nhpp.fit(observe(truth, 1, seed)), truth) for seed in range(30)]
    assert np.mean(errors) < target + 2 * np.std(errors) / 30**0.5


@pytest.mark.parametrize("truth", [RUSH, JUMPS, nhpp.LinearRate([0, 7], [0, 140]), nhpp.StepRate([0, 7], [70])])
def test_other_shapes_beat_the_papers_settings_and_stay_near_the_best_single_fitter(truth):
    singles = [nhpp.fit_steps, nhpp.fit_spline, nhpp.fit_eptmp, nhpp.fit_power_law]
    fitters = [nhpp.fit, lambda data: nhpp.fit_wavelet(data, resolution=4, r=0.3, boundary="none"), *singles]
    errors = np.array([[mean_error(f(observe(truth, 1, seed)), truth) for f in fitters] for seed in range(12)]).T
    assert errors[0].mean() < errors[1].mean()
    excess = errors[0] - 1.1 * min(errors[2:], key=np.mean)
    assert excess.mean() < 2 * excess.std() / 12**0.5


@pytest.mark.parametrize(
    ("truth", "name"),
    [
        (KUHL[1], "eptmp"),
        (JUMPS, "steps"),
        (RUSH, "adaptive spline"),
        (nhpp.PowerLawRate(300, 0.6, end=7), "power law"),
        (nhpp.StepRate([0, 0.4, 1], [120, 30]).repeat(cycles=7), "repeating steps"),
    ],
)
def test_the_selection_names_the_right_family(truth, name):
    selection = nhpp.fit(observe(truth, 4, 1)).selection
    assert max(selection.weights, key=selection.weights.get) == name
    assert sum(selection.weights.values()) == pytest.approx(1)
    assert selection.scores[name] == 0
    assert name in selection.reason


def global_generators():
    # A draw mostly moves only the position in NumPy's key, so the whole state is needed.
    name, key, *position_and_spare = np.random.get_state()  # noqa: NPY002
    return name, key.tolist(), position_and_spare, random.getstate()


def test_it_is_deterministic_and_leaves_the_global_generator_alone():
    data, before = observe(WAGON, 3, 1), global_generators()
    assert np.array_equal(nhpp.fit(data)(T), nhpp.fit(data)(T))
    assert global_generators() == before


def test_little_data_gives_a_nearly_flat_rate():
    for times in ([3], [0], [1, 2, 2.5, 5, 6.5]):
        assert nhpp.fit(nhpp.Realizations(times, end=7))(T).max() < 2.5 * len(times) / 7


def test_clusters_and_ties_stay_where_they_were():
    cluster = np.random.default_rng(1).uniform(3.5, 3.501, 300)
    for times in (cluster, [3.5] * 300):
        rate = nhpp.fit(nhpp.Realizations(times, end=7))
        assert rate.cumulative(4) - rate.cumulative(3) > 270
        assert rate(1) > 0


def test_groups_do_not_pass_for_detail():
    data = nhpp.Realizations(nhpp.sample(KUHL[0], rng=2).repeat(5), end=7)
    rate = nhpp.fit(data)
    assert mean_error(rate / 5, KUHL[0]) < 10
    assert "times as much as Poisson" in rate.selection.reason


def test_a_hundred_thousand_events_are_fitted_closely():
    assert mean_error(nhpp.fit(observe(200 * JUMPS, 1, 3)) / 200, JUMPS) < 1


def test_soft_steps_are_the_mean_over_every_partition(monkeypatch):
    monkeypatch.setattr(soft_steps, "_SHARPNESS", 1)
    counts = np.array([3.0, 4, 15, 12, 2])
    curve, evidence = soft_steps.on_bins(Bins(np.arange(6.0), counts, np.ones(5), wraps=False))

    def mean_over_partitions(jumps):
        weights, curves, cuts = [], [], []
        for inner in itertools.product([False, True], repeat=4):
            parts = np.split(counts, np.flatnonzero(inner) + 1)
            sums = [(part.sum() + 0.5, len(part) * counts.mean() + 0.5) for part in parts]
            marginal = math.prod(math.gamma(n) / usual**n * 0.5**0.5 / math.gamma(0.5) for n, usual in sums)
            weights.append(marginal * (jumps / 5) ** sum(inner))
            curves.append(np.concatenate([np.full(len(part), part.mean()) for part in parts]))
            cuts.append(sum(inner))
        # The first partition is the one with no jump.
        against_constant = sum(weights) / (1 + jumps / 5) ** 4 / weights[0]
        return np.average(curves, 0, weights), np.average(cuts, 0, weights), against_constant

    _, jumps, _ = mean_over_partitions(1)
    expected, _, against_constant = mean_over_partitions(jumps)
    assert evidence == pytest.approx(math.log(against_constant) - abs(math.log(jumps)))
    assert curve.left * counts.mean() == pytest.approx(expected)


@pytest.mark.parametrize("row", [[0] * 8 + [60] + [0] * 8 + [60] + [0] * 6, [60, 0, 60]])
def test_no_peak_is_invented_inside_a_bin(row):
    rate = nhpp.fit(nhpp.Counts(np.arange(len(row) + 1), [row] * 10))
    assert rate(np.linspace(0, len(row), 2000)).max() < 80
