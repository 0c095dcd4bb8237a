import math
import os
import warnings
from functools import partial

import joblib
import numpy as np
import pytest
import simpy
from known import assert_mean, assert_share, draw, forward_wait, wagon_day
from scipy import stats

import simpy_nhpp as nhpp


@pytest.mark.parametrize(("servers", "speed", "exact"), [(1, 15, 12.6701), (1, 20, 4.6572), (2, 15, 0.8086)])
def test_the_wagon_agrees_with_the_forward_equations(servers, speed, exact):
    assert forward_wait(servers, speed) == pytest.approx(exact, abs=1e-4)
    result = nhpp.replicate(partial(wagon_day, servers=servers, speed=speed), 3000, seed=1)
    assert_mean(result["wait"].values, exact)
    assert_mean(result["customers"].values, 48.75)


def test_thinning_gives_the_same_queue():
    assert_mean(nhpp.replicate(partial(wagon_day, method="thinning"), 3000, seed=2)["wait"].values, 12.6701)


def test_variance_reduction_on_the_wagon():
    # A ratio of skewed variances from 2,000 observations has a standard error of about 0.02.
    assert nhpp.replicate(wagon_day, 4000, seed=3, antithetic=True)["wait"].variance_ratio == pytest.approx(
        0.59, abs=0.08
    )
    study = nhpp.compare({"slow": wagon_day, "fast": partial(wagon_day, speed=20)}, 2000, seed=3)
    assert study.difference("slow", "fast")["wait"].variance_ratio == pytest.approx(1 / 3, abs=0.08)


def t_interval(values, level=0.95):
    return pytest.approx(stats.t.interval(level, len(values) - 1, np.mean(values), stats.sem(values)))


def test_intervals_are_students_on_runs_pair_means_and_paired_differences():
    plain, paired = (
        nhpp.replicate(draw, 9, seed=1, level=0.9)["x"],
        nhpp.replicate(draw, 10, seed=1, antithetic=True)["x"],
    )
    assert (plain.low, plain.high) == t_interval(plain.values, 0.9)
    assert (paired.low, paired.high) == t_interval(paired.values.reshape(5, 2).mean(axis=1))
    study = nhpp.compare({"a": draw, "b": partial(draw, mean=2)}, 9, seed=1)
    difference = study.difference("a", "b")["x"]
    assert (difference.low, difference.high) == t_interval(0.6 * plain.values)


def test_without_common_numbers_scenarios_are_independent():
    study = nhpp.compare({"a": draw, "b": draw}, 2000, seed=1, crn=False)
    assert abs(np.corrcoef(study["a"]["x"].values, study["b"]["x"].values)[0, 1]) < 4 / math.sqrt(2000)


def test_intervals_cover():
    estimates = [nhpp.replicate(lambda s: {"u": s["a"].random()}, 20, seed=seed)["u"] for seed in range(1000)]
    assert_share(sum(e.low < 0.5 < e.high for e in estimates), 1000, 0.95)


def test_any_run_can_be_repeated_alone():
    result = nhpp.replicate(wagon_day, 10, seed=4, antithetic=True)
    assert wagon_day(result.streams(7))["wait"] == result["wait"].values[7]
    assert wagon_day(nhpp.Streams(4, replication=3, antithetic=True))["wait"] == result["wait"].values[7]


def test_precision_adds_runs_and_says_if_it_fell_short():
    result = nhpp.replicate(draw, 10**5, seed=1, precision=0.05)
    assert result.precision_met
    assert result["x"].half_width <= 0.05 * result["x"].mean
    assert 1000 < result.n < 3000  # (1.96 / 0.05) ** 2 is 1,537
    with pytest.warns(UserWarning, match="not met in 100 runs"):
        assert nhpp.replicate(draw, 100, seed=1, precision=0.05).precision_met is False


def test_tables_and_frames():
    study = nhpp.compare({"a": draw, "b": partial(draw, mean=2)}, 10, seed=1, antithetic=True)
    assert "a minus b: 10 runs in 5 antithetic pairs" in str(study)
    assert "common random numbers and antithetic pairs" in str(study)
    assert study.to_frame().loc[("b", "x"), "low"] == study["b"]["x"].low
    assert study["a"].to_frame(runs=True)["x"].tolist() == study["a"]["x"].values.tolist()


def test_an_odd_n_cannot_be_paired():
    with pytest.raises(ValueError, match="must be even"):
        nhpp.replicate(draw, 7, seed=1, antithetic=True)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: {"x": math.nan}, "nan for 'x'"),
        (lambda: {"y": 1}, "metric 'x' missing"),
        (lambda: None, "not a dict"),
    ],
)
def test_a_failed_run_is_named_and_the_finished_ones_are_kept(fault, message, n_jobs):
    with pytest.raises(nhpp.StudyError, match=f"seed 9, replication 5.*{message}") as caught:
        nhpp.replicate(lambda s: fault() if s.replication == 5 else draw(s), 40, seed=9, n_jobs=n_jobs)
    assert caught.value.result["x"].values.tolist() == nhpp.replicate(draw, 5, seed=9)["x"].values.tolist()
    assert caught.value.streams.replication == 5


def test_ctrl_c_keeps_the_finished_runs():
    def model(streams):
        if streams.replication == 6:
            raise KeyboardInterrupt
        return draw(streams)

    with pytest.raises(KeyboardInterrupt) as caught:
        nhpp.replicate(model, 40, seed=1)
    assert caught.value.result.n == 6


def closure_study(n_jobs):
    mean = 3
    study = nhpp.replicate(lambda s: {"x": s["a"].exponential(mean)}, 2000, seed=1, precision=0.1, n_jobs=n_jobs)
    return study["x"].values.tolist()


def test_workers_change_nothing():
    assert closure_study(2) == closure_study(1)


def test_a_dask_cluster_changes_nothing():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        workers = set(client.run(os.getpid).values())
        with joblib.parallel_config("dask"):
            assert closure_study(-1) == closure_study(1)
            used = nhpp.replicate(lambda s: {"pid": os.getpid(), **draw(s)}, 20, seed=1, n_jobs=-1)["pid"].values
    assert set(used) <= workers


def test_the_progress_bar_shows_when_asked_and_not_in_a_pipe(capsys):
    nhpp.replicate(draw, 5, seed=1)
    assert capsys.readouterr().err == ""
    nhpp.replicate(draw, 5, seed=1, progress=True)
    assert "5/5" in capsys.readouterr().err


def test_a_rare_event_that_has_not_come_yet_is_not_precise():
    result = nhpp.replicate(lambda s: {"x": s.replication % 100 == 99}, 10**5, seed=1, precision=0.3)
    assert result["x"].mean == pytest.approx(0.01, rel=0.05)


def test_no_precision_is_met_by_no_runs():
    with pytest.raises(nhpp.StudyError) as caught:
        nhpp.replicate(lambda _: 1 / 0, 40, seed=1, precision=0.1)
    assert caught.value.result.precision_met is False
    assert "not met" in str(caught.value.result)


def test_a_run_that_fails_on_a_worker_keeps_its_trace_and_the_runs_before():
    def fragile(streams):
        return {"x": streams["a"].random() / (5 - streams.replication)}

    with pytest.raises(nhpp.StudyError, match=r"(?s)in run 5.*On the worker.*in fragile") as caught:
        nhpp.replicate(fragile, 10, seed=1, n_jobs=2)
    assert caught.value.result["x"].values.tolist() == nhpp.replicate(fragile, 5, seed=1)["x"].values.tolist()


def test_a_worker_that_dies_gives_a_study_error():
    def fatal(streams):
        return os._exit(1) if streams.replication == 3 else draw(streams)

    with pytest.raises(nhpp.StudyError, match="the workers failed") as caught:
        nhpp.replicate(fatal, 10, seed=1, n_jobs=2)
    assert caught.value.result.n <= 3


def test_a_workers_warnings_meet_the_callers_filters():
    def model(streams):
        if streams.replication == 2:
            warnings.warn("a slip", stacklevel=1)
        return draw(streams)

    with pytest.warns(UserWarning, match="a slip"):
        nhpp.replicate(model, 4, seed=1, n_jobs=2)
    with pytest.raises(nhpp.StudyError, match=r"in run 2.*raised UserWarning: a slip"):
        nhpp.replicate(model, 4, seed=1, n_jobs=2)


def test_a_worker_may_change_a_large_array():
    values = np.arange(200_000.0)[::-1].copy()

    def model(streams):
        values.sort()
        return {"x": values[int(10 * streams["a"].random())]}

    assert nhpp.replicate(model, 4, seed=1, n_jobs=2)["x"].mean < 10


@pytest.mark.parametrize("patience", [None, 1])
def test_customers_who_can_never_be_served_are_remarked_on(patience, recwarn):
    def model(streams):
        env = simpy.Environment()
        desk = nhpp.ScheduledResource(env, [0, 8, 9], [1, 0])

        def customer(i):
            with desk.request() as turn:
                yield turn | env.timeout(patience) if patience else turn
                yield env.timeout(1)

        nhpp.TraceSource(env, [7.5, 7.6], customer)
        env.run()
        return draw(streams)

    nhpp.replicate(model, 2, seed=1)
    assert ["never be served" in str(one.message) for one in recwarn] == ([] if patience else [True])
