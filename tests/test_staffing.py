import numpy as np
import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st

import simpy_nhpp as nhpp


def run(jobs, edges, capacities, period=None, initial_time=0, until=None):
    """jobs are (arrival, duration). Gives their start times, and the resource."""
    env = simpy.Environment(initial_time)
    staff, starts = nhpp.ScheduledResource(env, edges, capacities, period=period), {}

    def job(i, arrival, duration):
        yield env.timeout(arrival - env.now)
        with staff.request() as turn:
            yield turn
            starts[i] = env.now
            yield env.timeout(duration)

    for i, one in enumerate(jobs):
        env.process(job(i, *one))
    env.run(until)
    return [starts.get(i) for i in range(len(jobs))], staff


@pytest.mark.parametrize(
    ("jobs", "schedule", "starts"),
    [
        ([(0, 10)] * 3, ([0, 1, 20], [1, 3]), [0, 1, 1]),
        ([(0, 4), (0, 6), (0, 1)], ([0, 2, 20], [2, 1]), [0, 0, 6]),
        ([(0, 10)] * 2, ([0, 1, 2, 20], [1, 1, 1]), [0, 10]),
        ([(0, 5), (0, 1)], ([0, 5, 8, 20], [1, 0, 1]), [0, 8]),
        ([(0, 1), (30, 1)], ([9, 17], [1]), [9, 30]),
        ([(0, 1), (30, 1)], ([9, 17, 18], [1, 0]), [9, None]),
        ([(16, 3), (16, 1), (17, 1)], ([9, 17], [1], 24), [16, 33, 34]),
        ([(0, 1)], ([0, 1], [0], 1), [None]),
    ],
    ids=["rise", "fall", "unchanged", "change before release", "last holds", "closed", "cyclic", "never open"],
)
def test_start_times(jobs, schedule, starts):
    assert run(jobs, *schedule)[0] == starts


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 30), st.integers(1, 9)), max_size=12).map(sorted),
    st.lists(st.integers(0, 3), min_size=1, max_size=5).filter(any),
)
def test_against_a_clock_that_ticks(jobs, capacities):
    expected, ends, now = [], [], 0
    for arrival, duration in jobs:
        while now < arrival or sum(end > now for end in ends) >= capacities[now // 3 % len(capacities)]:
            now += 1
        expected.append(now)
        ends.append(now + duration)
    assert run(jobs, 3 * np.arange(len(capacities) + 1), capacities, 3 * len(capacities))[0] == expected


def test_utilisation_is_busy_time_over_scheduled_time():
    _, staff = run([(10, 2), (10, 1), (34, 3)], [9, 12, 17], [2, 1], 24, initial_time=10, until=48)
    assert (staff.busy_time, staff.scheduled_time, staff.utilisation) == (6, 9 + 11, 0.3)


def test_someone_who_gives_up_leaves_the_queue():
    env = simpy.Environment()
    staff = nhpp.ScheduledResource(env, [5, 9], [1], period=24)

    def impatient():
        with staff.request() as turn:
            yield turn | env.timeout(1)

    env.process(impatient())
    env.run()
    assert (staff.count, staff.queue, staff.busy_time) == (0, [], 0)


@pytest.mark.parametrize(
    ("schedule", "message"),
    [(([0, 1], [1, 2]), "need 3 edges"), (([0, 1], [1.5]), "whole number"), (([0, 9], [1], 8), "shorter")],
)
def test_bad_schedules(schedule, message):
    with pytest.raises(ValueError, match=message):
        run([], *schedule)
