"""The standard queue: against the forward equations and by hand, and its two ways of running against each other."""

import warnings
from functools import partial
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import WAGON
from scipy import stats

import simpy_nhpp as nhpp
from simpy_nhpp.queues import _turns


def figures(result):
    estimates = [*result.values(), result["wait"].quantile(0.9)]
    return np.array([[part.mean, part.low, part.high] for one in estimates for part in (one, *one.by_time)])


def assert_both_ways_agree(queue, staff, runs=3):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of customers who are never served, or runs that are all alike
        in_simpy = nhpp.replicate(partial(queue, staff=staff), runs, seed=1)
        for is_together in (False, True):
            with mock.patch.object(_turns, "_is_quicker_together", return_value=is_together):
                quick = queue.run(staff, runs, seed=1)
            assert list(quick) == list(in_simpy)
            assert figures(quick) == pytest.approx(figures(in_simpy), abs=1e-9, nan_ok=True)


@pytest.mark.parametrize(("servers", "speed", "exact"), [(1, 15, 12.6701), (1, 20, 4.6572), (2, 15, 0.8086)])
def test_the_lunch_wagon_agrees_with_the_forward_equations(servers, speed, exact):
    wait = nhpp.QueueModel(WAGON, 1 / speed).run(servers, 4000, seed=1)["wait"]
    assert wait.mean == pytest.approx(exact / 48.75, abs=2 * wait.half_width)
    assert wait.half_width < 0.06 * wait.mean


def test_a_day_by_hand():
    # Served from 0 to 2, and from 2 to 4 just as patience ends. The third would have to wait for the opening at 5.
    day = nhpp.Realizations([[0, 0, 2.5, 4]], end=6)
    queue = nhpp.QueueModel(day, [2], patience=[2], within=1, edges=[0, 3, 5, 6])
    result = queue.run([1, 0, 1], 2, seed=1)
    assert [one.mean for one in result.values()] == pytest.approx([5 / 4, 2 / 4, 1 / 4, 5 / 7, 6 / 5])


HALVES = st.integers(0, 24).map(lambda n: n / 2)
DURATIONS = st.lists(st.integers(0, 6).map(lambda n: n / 2), min_size=1, max_size=3)


@settings(derandomize=True, deadline=None, max_examples=120)
@given(
    st.lists(st.lists(HALVES, max_size=45), min_size=1, max_size=3),
    DURATIONS,
    st.none() | DURATIONS,
    st.lists(st.integers(0, 4), min_size=4, max_size=4),
    st.sampled_from([{}, {"period": 9}, {"period": 12, "warmup": 3}, {"warmup": 2}]),
)
def test_both_ways_agree_with_ties_shifts_and_closed_hours(days, service, patience, staff, options):
    data = nhpp.Realizations(days, end=12)
    assert_both_ways_agree(nhpp.QueueModel(data, service, patience=patience, edges=[1, 3, 4, 8, 10], **options), staff)


VARIED = nhpp.RandomRate(nhpp.StepRate([0, 8, 20, 24], [20, 60, 10]), cv=0.3, group_share=0.3, unit="h")


@pytest.mark.parametrize(
    ("arrivals", "service", "options", "staff"),
    [
        (VARIED, 1.5, {"patience": stats.gamma(2), "edges": [0, 8, 12, 20, 24]}, [35, 100, 70, 20]),
        (VARIED / 10, stats.lognorm(0.5), {"period": 24, "warmup": 24, "edges": [7, 19, 31]}, [7, 4]),
        (VARIED / 10, 1, {"period": 24, "warmup": "auto", "patience": 0, "edges": [7, 19, 31]}, [7, 4]),
        (VARIED / 100, 40, {"period": 24, "warmup": 24, "edges": [2, 9, 12, 19]}, [3, 0, 4]),
        (VARIED.repeat() / 10, 0.5, {"period": 24, "within": 0.2}, 3),
        (nhpp.Counts([0, 1, 2], [[30, 5], [0, 0], [9, 40]]), 0.1, {}, [3, 2]),
        (nhpp.FunctionRate(lambda t: 30 + t), 0.1, {"edges": [0, 1, 2]}, 3),
    ],
    ids=["many servers", "a ward", "a loss system", "overloaded", "endless", "counts", "thinned"],
)
def test_both_ways_agree_for_any_arrivals(arrivals, service, options, staff):
    assert_both_ways_agree(nhpp.QueueModel(arrivals, service, **options), staff)


def test_the_days_of_a_log_are_replayed_in_turn():
    data = nhpp.Realizations([[1], [1, 1], [1, 1, 1]], end=2)
    assert nhpp.QueueModel(data, [1]).run(1, 4, seed=1)["wait"].values.tolist() == [0, 0.5, 1, 0]


def test_the_edges_are_the_hours_in_which_anyone_comes():
    days = nhpp.sample_paths(nhpp.StepRate([545, 710], [0.5]), 20, rng=1)
    data = nhpp.Realizations(days, end=1440, unit="min", cycle=1440)
    for arrivals in (data, nhpp.fit(data)):
        assert nhpp.QueueModel(arrivals, 3).edges == (540, 600, 660, 720)
    assert nhpp.QueueModel(WAGON, 0.1).edges == (0, 1, 2, 3, 4, 4.5)


def test_a_ward_runs_for_a_week_after_its_warm_up():
    ward = nhpp.QueueModel(nhpp.StepRate([0, 24], [2]), 0.1, period=24, warmup=24).run(1, 200, seed=1)
    assert ward["wait"].to_frame()["customers"].sum() == pytest.approx(7 * 48, abs=4 * (7 * 48 / 200) ** 0.5)


def test_customers_who_are_never_served_are_remarked_on():
    with pytest.warns(UserWarning, match="could never be served"):
        nhpp.QueueModel(WAGON, 0.1, edges=[0, 4, 4.5]).run([1, 0], 2, seed=1)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: nhpp.QueueModel(5, 1), "arrivals must be a Rate"),
        (lambda: nhpp.QueueModel(WAGON, -1), "service must be positive"),
        (lambda: nhpp.QueueModel(WAGON, [1, -1]), r"service\[1\] is -1"),
        (lambda: nhpp.QueueModel(WAGON, 1, patience=stats.norm(1)), "patience can be negative"),
        (lambda: nhpp.QueueModel(WAGON, lambda: 1), "a mean, a frozen SciPy distribution or observed values"),
        (lambda: nhpp.QueueModel(WAGON.repeat(), 1), "never end"),
        (lambda: nhpp.QueueModel(WAGON, 1, warmup=5), "nobody comes after the warm-up"),
        (lambda: nhpp.QueueModel(WAGON, 1).run([1, 2], 5, seed=1), "2 numbers for the 5 stretches"),
        (lambda: nhpp.QueueModel(WAGON, 1).run(1.5, 5, seed=1), "staff must be a whole number"),
    ],
)
def test_mistakes(action, message):
    with pytest.raises((ValueError, TypeError), match=message):
        action()
