import math
import pickle
from functools import partial

import numpy as np
import pytest
from known import assert_share
from models import EDGES, wagon
from scipy import stats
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
