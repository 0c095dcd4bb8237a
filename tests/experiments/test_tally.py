import math
import pickle
from functools import partial

import numpy as np
import pytest
from known import assert_share
from models import EDGES, wagon
from scipy import special, stats
from scipy.integrate import solve_ivp

import simpy_nhpp as nhpp


def forward_waits(speed):
    """Overall and in each stretch. An arrival who finds n present waits n / speed on average."""
    n = np.arange(100)

    def slope(t, y):
        p, arriving = y[:-1], np.interp(t, EDGES, [1, 16, 16, 4])
        flow = arriving * p[:-1] - speed * p[1:]
        return np.r_[np.r_[0, flow] - np.r_[flow, 0], arriving * (n @ p) / speed]

    so_far = solve_ivp(slope, (0, 4.5), np.r_[n == 0, 0.0], t_eval=EDGES, rtol=1e-9, atol=1e-12).y[-1]
    return np.r_[so_far[-1] / 48.75, np.diff(so_far) / [12.75, 16, 20]]


def scripted(*runs, **options):
    """A model whose run r adds the (time, value) pairs in runs[r]."""

    def model(streams):
        tally = nhpp.Tally(**options)
        for time, value in runs[streams.replication]:
            tally.add(time, value)
        return {"x": tally}

    return nhpp.replicate(model, len(runs), seed=1)["x"]


def test_the_mean_is_for_each_customer_by_hand():
    estimate = scripted([(1, 1)], [(1, 4), (1, 5), (3, 6)], [], edges=[0, 2, 4, 6])
    # The runs' sums less 4 times their counts are -3, 3 and 0, and the mean count is 4 / 3.
    assert (estimate.mean, estimate.half_width) == pytest.approx((4, stats.t.ppf(0.975, 1) * 3 / 3**0.5 / (4 / 3)))
    assert estimate.values == pytest.approx([1, 5, math.nan], nan_ok=True)
    assert [one.mean for one in estimate.by_time] == pytest.approx([10 / 3, 6, math.nan], nan_ok=True)
    assert math.isnan(estimate.by_time[1].half_width)
    assert "nobody" in str(estimate)


def test_warm_up_folding_edges_and_service_levels():
    run = [(5, 99), (24 + 7, True), (48 + 7, np.False_), (24 + 8, 2), (48 + 20, 4), (48 + 21, 8)]
    estimate = scripted(run, [], edges=[0, 8, 20], period=24, warmup=24)
    assert (estimate.mean, [one.mean for one in estimate.by_time]) == (3, [0.5, 3])
    assert "08:00 to 20:00" in str(estimate)
    assert estimate.to_frame()["customers"].tolist() == [1, 1]


@pytest.mark.parametrize("antithetic", [False, True])
def test_means_and_differences_agree_with_the_forward_equations(antithetic):
    exact = forward_waits(15)
    assert exact[0] * 48.75 == pytest.approx(12.6701, abs=1e-3)
    study = nhpp.compare({"a": wagon, "b": partial(wagon, speed=20)}, 4000, seed=1, antithetic=antithetic)
    for result, right in ((study["a"], exact), (study.difference("a", "b"), exact - forward_waits(20))):
        for estimate, value in zip([result["wait"], *result["wait"].by_time], right, strict=True):
            assert estimate.mean == pytest.approx(value, abs=2 * estimate.half_width)
    assert study.difference("a", "b")["wait"].variance_ratio < 0.5


def test_intervals_cover():
    def model(streams):
        # The more who come, the longer each waits: E n**2 / E n is 6 for a mean of 5.
        tally, n = nhpp.Tally(), int(quantiles[int(1000 * streams["n"].random())])
        for _ in range(n):
            tally.add(0.0, float(n))
        return {"x": tally}

    quantiles = stats.poisson.ppf((np.arange(1000) + 0.5) / 1000, 5)
    exact = (quantiles**2).sum() / quantiles.sum()
    estimates = [nhpp.replicate(model, 100, seed=seed)["x"] for seed in range(300)]
    assert_share(sum(one.low < exact < one.high for one in estimates), 300, 0.95)


def test_precision_and_workers():
    here, there = (nhpp.replicate(wagon, 5000, seed=1, precision=0.1, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert here["wait"].half_width <= 0.1 * here["wait"].mean
    assert here["wait"].to_frame().equals(there["wait"].to_frame())
    assert str(pickle.loads(pickle.dumps(here))) == str(there)


def test_memory_does_not_grow_with_the_customers():
    tally = nhpp.Tally(EDGES)
    for i in range(10_000):
        tally.add(i % 4, 1.5)
    assert len(pickle.dumps(tally)) < 500
    assert (tally.count, tally.mean) == (10_000, 1.5)


def test_the_plot_has_a_clock_axis_and_plain_labels(folder):
    def model(streams, scale):
        tally = nhpp.Tally([540, 600, 660], unit="min")
        tally.add(545, scale * streams["a"].random())
        return {"wait": tally}

    study = nhpp.compare({"$a$": partial(model, scale=2), "b": partial(model, scale=1)}, 10, seed=1)
    difference = study.difference("$a$", "b")["wait"]
    ax = difference.plot(study["b"]["wait"].plot())
    assert ax.xaxis.get_major_formatter()(600, 0) == "10:00"
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["b: wait", r"\$a\$ minus b: wait"]
    assert ax.lines[2].get_ydata()[0] == difference.by_time[0].mean


SHARED = nhpp.Tally()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda s: {"x": [1, 2]}, "add them to a Tally"),
        (lambda s: {"x": SHARED}, "make a new one inside the model"),
        (lambda s: {"x": nhpp.Tally([0, 1 + s.replication])}, "the same edges"),
        (lambda s: nhpp.Tally().add(1.0, math.nan), "value must be a finite number"),
        (lambda s: nhpp.Tally().add(math.inf, math.inf), "time must be a finite number"),
        (lambda s: nhpp.Tally(period=24), "give edges too"),
        (lambda s: nhpp.Tally([0, 30], period=24), "shorter than the edges"),
    ],
)
def test_mistakes(model, message):
    with pytest.raises(nhpp.StudyError, match=message):
        nhpp.replicate(model, 3, seed=1)


def test_times_before_the_first_edge_are_folded_too():
    run = [(3, 10), (24 + 3, 20), (8, 1), (-24 + 8, 3)]
    estimate = scripted(run, [], edges=[7, 19, 31], period=24)
    assert [one.mean for one in estimate.by_time] == [2, 15]


def test_negative_times_count_unless_a_warm_up_is_asked_for():
    run = [(-20, 20), (10, 0)]
    assert [scripted(run, [], edges=[-30, 0, 60], **options).mean for options in ({}, {"warmup": 0})] == [10, 0]


def test_a_shares_interval_stays_between_0_and_1():
    for rare in (0, 1):
        estimate = scripted([(0, rare)] + [(0, 1 - rare)] * 4, *[[(0, 1 - rare)] * 5] * 5)
        assert (estimate.low == 0) if rare else (estimate.high == 1)
    assert scripted([(0, 0.2)], [(0, 0.9)]).high > 1


def test_a_difference_has_no_interval_where_one_scenario_had_customers_in_one_run():
    def model(streams, runs_with_a_late_one):
        tally = nhpp.Tally([0, 1, 2])
        for time in (0.5, 1.5)[: 1 + (streams.replication < runs_with_a_late_one)]:
            tally.add(time, streams["a"].random() * runs_with_a_late_one)
        return {"x": tally}

    models = {name: partial(model, runs_with_a_late_one=runs) for name, runs in (("rare", 1), ("usual", 50))}
    early, late = nhpp.compare(models, 50, seed=1).difference("rare", "usual")["x"].by_time
    assert early.half_width > 0
    assert math.isnan(late.half_width)


@pytest.mark.parametrize("share", [0.05, 0.3, 0.5, 0.9, 0.999])
def test_quantiles_are_those_of_all_the_customers(share):
    generator = np.random.default_rng(1)
    sizes = [3, 9000, 0, 700]
    times = [generator.uniform(0, 3, size) for size in sizes]
    # A tenth are negative, and most of the rest are zero, whole numbers or spread over many powers of ten.
    values = [
        generator.choice([-1, 0, 0, 0, 0, 1, 1, 1, 1, 1], size) * generator.lognormal(0, 3, size) for size in sizes
    ]
    values = [np.where(t < 1, np.round(x), x) for t, x in zip(times, values)]
    estimate = scripted(*map(list, map(zip, times, values)), edges=[0, 1, 2], quantiles=[0.5]).quantile(share)
    t, x = np.concatenate(times), np.concatenate(values)
    exact = [np.quantile(x[is_in], share) for is_in in (t < 3, t < 1, (t >= 1) & (t < 2))]
    assert [one.mean for one in (estimate, *estimate.by_time)] == pytest.approx(exact, rel=0.01, abs=0)
    assert estimate.values[1] == pytest.approx(np.quantile(values[1], share), rel=0.01, abs=0)


@pytest.mark.parametrize("antithetic", [False, True])
def test_a_quantiles_interval_allows_for_alike_customers(antithetic):
    def model(streams, scale):
        # The log of a value is normal, and half of its variance is the run's own.
        tally, normals = nhpp.Tally(quantiles=[0.9]), special.ndtri(streams["a"].random(21))
        for value in (scale * np.exp((normals[0] + normals[1:]) / 2)).tolist():
            tally.add(0, value)
        return {"x": tally}

    exact, found = math.exp(special.ndtri(0.9) / 2**0.5), []
    for seed in range(100):
        models = {"a": partial(model, scale=3), "b": partial(model, scale=1)}
        study = nhpp.compare(models, 60, seed=seed, antithetic=antithetic, crn=not antithetic)
        found.append([result["x"].quantile(0.9) for result in (study["b"], study.difference("a", "b"))])
    for estimates, truth in zip(zip(*found), (exact, 2 * exact)):
        assert_share(sum(one.low < truth < one.high for one in estimates), 100, 0.95)
        needed = 2 * np.std([one.mean for one in estimates])
        # A standard deviation is known to 7% from 100 studies.
        assert np.mean([one.half_width for one in estimates]) == pytest.approx(needed, rel=3 * 0.07)


def test_a_quantile_needs_a_tally_that_keeps_them():
    with pytest.raises(ValueError, match=r"quantiles=\[0.9\]"):
        scripted([(0, 1)], [(0, 2)]).quantile(0.9)
    with pytest.raises(ValueError, match="write 5% as"):
        nhpp.Tally(quantiles=[90])
