from decimal import Decimal
from fractions import Fraction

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


NANOSECONDS = 1_700_000_000_000_000_001
INTEGERS = [int, np.int8, np.uint8, np.int32, np.int64, np.uint64]
FRACTIONAL = [float, np.float16, np.float32, np.float64, np.longdouble, Fraction, Decimal]


@pytest.mark.parametrize("clock", INTEGERS + FRACTIONAL)
@pytest.mark.parametrize("written", [int, float, np.uint8, np.float32, np.longdouble, Fraction, Decimal])
def test_any_clock_with_any_edges_keeps_its_kind(clock, written):
    jobs = [(clock(1), clock(5))] * 3
    starts, staff = run(jobs, [written(9), written(17)], [1], written(24), initial_time=clock(0))
    assert starts == [9, 14, 33]
    assert {type(start) for start in starts} == {clock}
    assert (staff.busy_time, staff.scheduled_time) == (15, 8 + 5)


@pytest.mark.parametrize("kind", INTEGERS + FRACTIONAL)
def test_delays_change_the_kind_of_the_clock_on_the_way(kind):
    assert run([(9, kind(5))] * 3, [9, 17], [1], 24)[0] == [9, 14, 33]


@pytest.mark.parametrize("clock", FRACTIONAL)
@pytest.mark.parametrize("written", [float, Fraction, Decimal])
@pytest.mark.parametrize("edge", ["0.1", "0.7"])
def test_an_edge_is_the_nearest_time_that_the_clock_can_show(clock, written, edge):
    (start,), _ = run([(clock(0), 1)], [written(edge), 2], [1], initial_time=clock(0))
    assert type(start) is clock
    assert start == clock(edge) or (clock, written, start) == (np.longdouble, float, float(edge))


@pytest.mark.parametrize(
    ("clock", "kind"), [(int, float), (int, Fraction), (int, Decimal), (np.int64, float), (np.int64, Fraction)]
)
def test_an_integer_clock_takes_the_kind_of_an_edge_that_it_cannot_show(clock, kind):
    starts, _ = run([(0, kind("1.5"))] * 2, [kind("0.5"), 1], [1], 3, initial_time=clock(0))
    assert starts == [0.5, 3.5]
    assert all(isinstance(start, kind) for start in starts)


@pytest.mark.parametrize("clock", [int, np.int64])
@pytest.mark.parametrize("first", [NANOSECONDS, NANOSECONDS % 10])
def test_nanoseconds_since_1970_are_not_rounded(clock, first):
    jobs = [(NANOSECONDS, 3)] * 2
    starts, staff = run(jobs, [first + 1, first + 3], [1], 10.0, initial_time=clock(NANOSECONDS))
    assert [int(start) - NANOSECONDS for start in starts] == [1, 11]
    assert (staff.busy_time, staff.scheduled_time) == (6, 4)


def test_a_float_schedule_ties_with_the_models_own_arithmetic():
    starts, _ = run([(0, 0.5)] * 50, [0.1, 0.3], [1], 0.7)
    assert starts == [day * 0.7 + 0.1 for day in range(50)]


def test_a_change_and_the_jobs_that_it_starts_come_first_at_their_instant():
    env, log = simpy.Environment(), []
    desks = [nhpp.ScheduledResource(env, [5, 9], [1]) for _ in range(2)]
    env.timeout(5).callbacks.append(lambda _: log.append("an earlier timeout"))

    def customer(desk):
        yield desk.request()
        log.append([one.count for one in desks])

    for desk in desks:
        env.process(customer(desk))
    env.run(until=5)
    assert log == [[1, 1], [1, 1]]
    env.run()
    assert log[2:] == ["an earlier timeout"]


@pytest.mark.parametrize(("patience", "served"), [(5, True), (4.999, False)])
def test_someone_whose_patience_ends_as_a_server_opens_is_served(patience, served):
    env, log = simpy.Environment(), []
    gives_up = env.timeout(patience)
    staff = nhpp.ScheduledResource(env, [5, 9], [2])

    def with_a_condition():
        with staff.request() as turn:
            log.append(turn in (yield turn | gives_up))

    def until_interrupted():
        with staff.request() as turn:
            try:
                yield turn
                log.append(True)
            except simpy.Interrupt:
                log.append(False)

    env.process(with_a_condition())
    waiting = env.process(until_interrupted())
    gives_up.callbacks.append(lambda _: waiting.is_alive and waiting.interrupt())
    env.run()
    assert log == [served, served]
