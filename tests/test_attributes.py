"""What each arrival brings, against logs whose values are known functions of the hour and of the day."""

import io
import pickle
import tracemalloc

import models
import numpy as np
import pandas as pd
import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st
from known import assert_estimate, assert_mean, assert_share
from scipy import stats

import simpy_nhpp as nhpp

DAY = nhpp.StepRate([0, 6, 20, 24], [0.5, 12, 3])
VARIED = nhpp.RandomRate(DAY, cv=0.3, unit="h")
TEXT = """at,id,class,talk time,shop
2025-03-04 10:00,7,minor,4,north
2025-03-03 11:30,5,urgent,,north
2025-03-03 09:00,3,minor,2.5,north
2025-03-03 09:00,4,,1,north
2025-03-03 09:10,3,urgent,9,north
2025-03-03 09:20,6,urgent,8,south
2025-03-03 20:00,8,urgent,7,north
"""


def logged(days, rate=VARIED, seed=1):
    """A log, and for each arrival its hour and its day's count over the mean."""
    data = nhpp.Realizations(nhpp.sample_paths(rate, days, rng=seed), end=24, unit="h", cycle=24)
    frame = data.to_frame()
    counts = frame.groupby("realization")["time"].transform("size")
    return data, pd.DataFrame({"hour": frame["time"] // 1, "volume": counts / rate.total})


LOG, TRUTH = logged(100)


def test_kept_columns_follow_their_rows_through_the_reader():
    options = {"where": {"shop": "north"}, "unique": "id", "window": ("08:00", "18:00")}
    log = nhpp.read_arrivals(io.StringIO(TEXT), keep=["id", "class", 3], **options)
    frame = log.to_frame()
    assert frame["id"].tolist() == [3, 4, 5, 7]
    assert frame["class"].fillna("").tolist() == ["minor", "", "urgent", "minor"]
    assert frame["talk time"].tolist() == pytest.approx([2.5, 1, np.nan, 4], nan_ok=True)
    assert log[[1, 0]].to_frame()["id"].tolist() == [7, 3, 4, 5]
    assert pickle.loads(pickle.dumps(log)).to_frame().equals(frame)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.lists(st.integers(0, 14 * 1440 - 1), min_size=1, max_size=30),
    st.sampled_from([{}, {"cycle": "week"}, {"cycle": None}, {"window": ("22:00", "06:00")}, {"days": ["Tue", "Sun"]}]),
    st.booleans(),
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_each_arrival_keeps_its_own_value(minutes, options, is_text):
    minutes = [*minutes, 1440 + 1380]
    table = pd.DataFrame({"at": pd.Timestamp("2025-03-03") + pd.to_timedelta(minutes, unit="min"), "own": minutes})
    source = io.StringIO(table.to_csv(index=False)) if is_text else table
    log = nhpp.read_arrivals(source, time="at", keep="own", rows="arrivals", **options)
    for data, slack in ((log, 0), (log[::-1].unround(600, rng=1), 600)):
        frame = data.to_frame()
        assert ((frame["time"] - frame["own"]) % 1440 <= slack).all()
        assert len(frame) == len(minutes) or "window" in options or "days" in options


def test_what_is_not_a_number_is_text():
    text = 't,ward,code,label,cost\n1,1,90071992547409931,x,"1,5"\n2,4a,90071992547409932,y,"2,25"\n3,2,7,z,3\n'
    log = nhpp.read_arrivals(io.StringIO(text), time="t", keep=["ward", "code", "label", "cost"])
    frame = log.to_frame()
    assert frame["ward"].tolist() == ["1", "4a", "2"]
    assert "'4a' in column 'ward' is not a number" in str(log)
    assert (frame["code"].nunique(), frame["kept label"].tolist(), frame["cost"].sum()) == (3, ["x", "y", "z"], 6.75)


@pytest.mark.parametrize("rate", [DAY, VARIED, 10 * VARIED, VARIED / 10], ids=["fixed", "random", "tenfold", "a tenth"])
def test_each_hour_keeps_the_logs_mean_and_share(rate):
    rng = np.random.default_rng(1)
    stays = rng.exponential((1 + TRUTH["hour"] % 3) * TRUTH["volume"])
    table = pd.DataFrame({"stay": stays, "kind": np.where(rng.random(len(stays)) < TRUTH["hour"] / 24, "a", "b")})
    endless = rate.repeat(24)
    times = nhpp.sample(endless, end=24 * round(200_000 / rate.total), rng=2)
    drawn = pd.DataFrame(nhpp.Attributes(LOG, table).draw(times, rng=3, rate=endless))
    for measure in (lambda rows: rows["stay"], lambda rows: rows["kind"] == "a"):
        in_the_log = measure(table).groupby(TRUTH["hour"]).mean()
        residuals = measure(drawn) - in_the_log[times % 24 // 1].to_numpy()
        # A day's draws share its group, so the days are the independent observations.
        for _, by_day in residuals.groupby([times % 24 // 1, times // 24]).sum().groupby(level=0):
            assert_mean(by_day, 0)


@pytest.mark.parametrize("scale", [1, 20])
def test_a_busy_day_gets_a_busy_days_values_at_any_scale(scale):
    volumes, rate = nhpp.Attributes(LOG, TRUTH["volume"]), scale * VARIED
    days = nhpp.sample_paths(rate, 100, rng=2)
    drawn = [volumes.draw(day, rng=i, rate=rate).mean() for i, day in enumerate(days)]
    assert stats.spearmanr(drawn, list(map(len, days)))[0] > 0.97
    assert np.std([volumes.draw(day, rng=i, rate=rate.mean).mean() for i, day in enumerate(days)]) < np.std(drawn) / 5
    mornings = [volumes.draw(day[day < 12], rng=i, rate=rate).mean() for i, day in enumerate(days)]
    assert_mean(np.subtract(mornings, drawn), 0)


def test_days_are_not_told_apart_without_cause():
    noise = nhpp.Attributes(LOG, np.random.default_rng(1).exponential(1, len(TRUTH)))
    times = nhpp.sample(VARIED, rng=1)
    assert noise.draw(times, rng=1, rate=VARIED).tolist() == noise.draw(times, rng=1).tolist()


def test_an_empty_time_takes_the_nearest_rows_even_over_midnight():
    log = nhpp.Realizations([[1.5, 9.5, 18.5, 19.5]], end=24, unit="h", cycle=24)
    values = nhpp.Attributes(log, [1, 9, 18, None])
    assert values.draw([0, 5, 6, 15, 19.5, 21, 23.5, 48 + 8, -1], rng=1).tolist() == [1, 1, 9, 18, 18, 18, 1, 9, 1]


def test_a_weekly_log_keeps_its_weekdays_and_a_plain_one_repeats_with_the_rate():
    week = nhpp.Realizations([[9, 33, 129]] * 2, end=168, unit="h", cycle=168)
    assert nhpp.Attributes(week, list("mtsmts")).draw([9, 168 + 33, 130], rng=1).tolist() == list("mts")
    plain, rate = nhpp.Realizations([[9.5, 16.5]], start=9, end=17), nhpp.StepRate([9, 17], [1]).repeat(24)
    assert nhpp.Attributes(plain, [1, 2]).draw([33.5, 40.5], rng=1, rate=rate).tolist() == [1, 2]


def test_a_row_stays_together_and_any_column_can_be_reached():
    log = nhpp.read_arrivals(io.StringIO(TEXT), keep=["class", "talk time"], rows="arrivals")
    attributes = pickle.loads(pickle.dumps(nhpp.Attributes(log, ["class", "talk time"])))
    rows = attributes.draw([545] * 200, rng=1)
    assert set(rows) == {("minor", 2.5), (None, 1), ("urgent", 9), ("urgent", 8)}
    row = pickle.loads(pickle.dumps(rows[0]))
    assert (row["class"], row["talk time"]) == (row.class_, row.talk_time) == (row[0], row[1]) == rows[0]
    assert np.isnan(attributes.draw([690], rng=1)[0].talk_time)


def test_a_table_has_a_distribution_for_each_stretch():
    table = nhpp.Attributes.from_table([8, 12, 17, 20], [3.0, stats.gamma(2, scale=4), [1, 2]], period=24)
    for time, mean in {9: 3, 36: 8, 19: 1.5, 23: 1.5, 5: 3}.items():
        assert_mean(table.draw([time] * 2000, rng=1), mean)
    kinds = nhpp.Attributes.from_table([0, 8, 24], [{"urgent": 2, "minor": 3}, ["minor"]])
    assert_share((kinds.draw([1] * 2000, rng=1) == "urgent").sum(), 2000, 0.4)
    assert kinds.draw([25], rng=1).tolist() == ["minor"]


@pytest.mark.parametrize("labels", [{"a": 1, "none": 0, "b": 3}, ["a", "b", "b", "b"], pd.Series(list("abbb"))])
def test_a_stream_draws_labels(labels):
    singly, at_once, uniforms = (nhpp.Streams(1)["kind"] for _ in range(3))
    right = np.where(uniforms.random(300) < 0.25, "a", "b").tolist()
    assert [singly.draw(labels) for _ in range(300)] == at_once.draw(labels, 300).tolist() == right


def test_weights_may_change_between_draws():
    stream, weights = nhpp.Streams(1)["kind"], {1: 1, 2: 0}
    first = [stream.draw(weights) for _ in range(3)]
    weights.update({1: 0, 2: 1})
    assert [*first, stream.draw(weights)] == [1, 1, 1, 2]


def played(rate, kind=nhpp.ArrivalSource, **options):
    env, seen = simpy.Environment(), []
    kind(env, rate, lambda item: seen.append((env.now, item)), **options)
    env.run()
    return np.array(seen).T


@pytest.mark.parametrize(
    ("rate", "options"),
    [
        (DAY.with_breaks([(12, 13)]).repeat(), {"until": 2000}),
        (DAY, {"kind": nhpp.ThinningSource, "limit": 50}),
        (VARIED.repeat(), {"until": 300, "batch": lambda now: int(now) % 3}),
        (LOG[:1], {"kind": nhpp.TraceSource, "batch": 2}),
    ],
)
@pytest.mark.parametrize("rng", [lambda: 1, lambda: np.random.default_rng(1), lambda: nhpp.Streams(1)["a"]])
def test_a_source_keeps_its_times_and_gives_each_its_hours_item(rate, options, rng):
    times, hours = played(rate, items=nhpp.Attributes(LOG, TRUTH["hour"]), rng=rng(), **options)
    assert times.tolist() == played(rate, rng=rng(), **options)[0].tolist()
    assert hours.tolist() == (times % 24 // 1).tolist()


def test_items_have_common_and_antithetic_numbers_and_a_batch_does_not_share_them():
    items, rate = nhpp.Attributes.from_table([0, 24], [stats.uniform()]), nhpp.StepRate([0, 24], [5])
    usual, busier, twin = (
        played(scale * rate, items=items, rng=nhpp.Streams(1, antithetic=is_twin)["a"], limit=40, batch=2)[1]
        for scale, is_twin in ((1, False), (3, False), (1, True))
    )
    assert usual.tolist() == busier.tolist() == (1 - twin).tolist()
    assert len(set(usual)) == 40


def test_an_endless_source_needs_no_more_memory():
    items, peaks = nhpp.Attributes(LOG, TRUTH["volume"]), []
    for limit in (40_000, 120_000):
        env = simpy.Environment()
        tracemalloc.start()
        nhpp.ArrivalSource(env, VARIED.repeat(), lambda item: None, items=items, rng=1, limit=limit)
        env.run()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize("options", [{}, {"period": 24, "warmup": 24}])
def test_a_queue_that_replays_the_log_keeps_each_customers_own(options):
    log = nhpp.Realizations([[1, 1, 1, 1], [5, 5]], end=24, unit="h", cycle=24)
    service, patience = nhpp.Attributes(log, [4, 1, 2, 1, 3, 1]), nhpp.Attributes(log, [9, 9, 0.5, 9, 9, None])
    queue = nhpp.QueueModel(log, service, patience=patience, edges=[0, 24], **options)
    # The waits are 0, 4, 0.5 and 5, and then 0 and 3.
    assert queue.run(1, 2, seed=1)["wait"].mean == pytest.approx(12.5 / 6)


def test_a_queue_has_the_load_of_each_hour_in_both_its_forms():
    stays = nhpp.Attributes.from_table([0, 6, 24], [4.0, 0.25], period=24)
    patience = nhpp.Attributes(LOG, 1e6 * TRUTH["volume"])
    queue = nhpp.QueueModel(VARIED, stays, patience=patience, edges=[0, 6, 24], period=24, warmup="auto")
    result = queue.run(6, 60, seed=1)
    assert_estimate(result["utilisation"], (3 * 4 + 180 * 0.25) / (6 * 24))
    assert queue(nhpp.Streams(1, replication=3), 6)["wait"].mean == pytest.approx(result["wait"].values[3])
    plan = nhpp.plan_staff(nhpp.QueueModel(DAY, stays, edges=[0, 6, 24]), at_most={"wait": 1}, seed=1)
    assert plan.to_frame()["load"].tolist() == pytest.approx([2, 2.5])


@pytest.mark.parametrize(("days", "workers"), [(8, 2), (1, 1)])
def test_a_study_makes_them_from_each_refits_own_days(days, workers):
    rng = np.random.default_rng(1)
    stamps = pd.Timestamp("2025-03-03") + pd.to_timedelta(np.sort(rng.uniform(0, days, 400)), unit="D")
    values = 10 + stamps.day + rng.normal(size=400)
    log = nhpp.read_arrivals(pd.DataFrame({"at": stamps, "value": values}), unit="h", keep="value")
    estimate = nhpp.replicate(
        models.mean_item, 30, seed=1, data=log, fit=lambda days: nhpp.Attributes(days, "value"), n_jobs=workers
    )["mean"]
    error = np.std(range(days), ddof=1) / days**0.5 if days > 1 else 1 / 400**0.5
    assert 1.2 * error < estimate.half_width < 4 * error


def test_a_trace_of_the_log_keeps_its_own_and_times_past_the_rate_repeat_it():
    day = LOG[:1]
    assert played(day, nhpp.TraceSource, items=nhpp.Attributes(day, day[0]))[1].tolist() == day[0].tolist()
    volumes, times = nhpp.Attributes(LOG, TRUTH["volume"]), nhpp.sample(VARIED.repeat(), end=240, rng=1)
    assert volumes.draw(times, rng=1, rate=VARIED).tolist() == volumes.draw(times, rng=1, rate=VARIED.repeat()).tolist()


def test_likely_slips_are_pointed_out():
    table = pd.read_csv(io.StringIO(TEXT))
    plain, keeping = (nhpp.read_arrivals(table, rows="arrivals", keep=keep) for keep in (None, "id"))
    for log, values in ((plain, table["id"]), (keeping, keeping.to_frame()["id"].sort_values())):
        with pytest.warns(UserWarning, match="may be in another order"):
            nhpp.Attributes(log, values)
    nhpp.Attributes(plain, table.sort_values("at")["id"])
    in_minutes = nhpp.RandomRate(nhpp.StepRate([480, 1020], [1]), unit="min")
    for period, message in ((24, "a day in hours"), (None, "same time unit")):
        with pytest.warns(UserWarning, match=message):
            nhpp.QueueModel(in_minutes, nhpp.Attributes.from_table([8, 12, 17], [3, 4], period=period))


def queue_with(values, rate=DAY):
    return nhpp.QueueModel(rate, nhpp.Attributes(nhpp.Realizations([1, 2], end=24, unit="h"), values))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: nhpp.read_arrivals(io.StringIO(TEXT), keep="talk"), "'talk', given in keep=, is not a column"),
        (lambda: nhpp.Attributes(LOG, "talk"), "no column is called 'talk'; the log keeps no columns"),
        (lambda: nhpp.Attributes(LOG, [1, 2]), "has 2 entries for the log's"),
        (lambda: nhpp.Attributes(nhpp.Counts([0, 1], [[1]]), [1]), "Attributes.from_table"),
        (lambda: queue_with([np.nan, None]), "has nothing in it"),
        (lambda: queue_with([1, -2]), "service cannot be negative, but 'values' has -2"),
        (lambda: queue_with(["1", "4a"]), "holds text such as '4a'"),
        (lambda: queue_with({"a": [1, 2], "b": [1, 2]}), "needs Attributes of one column"),
        (lambda: queue_with(pd.to_timedelta([1, 2], unit="s")), "turn them into numbers"),
        (
            lambda: queue_with([1, 2], nhpp.RandomRate(DAY, unit="min")),
            "a log in hours, but the arrivals are in minutes",
        ),
        (lambda: nhpp.QueueModel(DAY, nhpp.Attributes.from_table([0, 1], [stats.norm()])), "the table has -"),
        (lambda: nhpp.Attributes.from_table([0, 1, 2], [3]), "1 entries for the 2 stretches"),
        (lambda: nhpp.Attributes.from_table([0, 1, 2], [3, {"a": 1}]), "labels in some stretches"),
        (lambda: nhpp.Attributes.from_table([0, 1], ["a"]), r"values\[0\] must be a mean"),
        (lambda: nhpp.Streams(1)["a"].draw(pd.Series(["a", None], dtype="string")), "but also <NA>"),
        (lambda: nhpp.read_arrivals(io.StringIO(TEXT), keep=True), "keep takes the columns to keep"),
        (lambda: played(DAY, items=[1, 2]), "items must be Attributes"),
        (lambda: nhpp.Streams(1)["a"].draw({"a": 0}), "no label with a weight above 0"),
        (lambda: nhpp.Streams(1)["a"].draw({"a": -1, "b": 2}), "0 or more"),
        (lambda: nhpp.Streams(1)["a"].draw(["n/a", 2.5]), "but also 2.5"),
    ],
)
def test_mistakes(action, message):
    with pytest.raises((ValueError, TypeError), match=message):
        action()
