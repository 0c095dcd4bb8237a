import contextlib
import math
import random
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st
from known import needs_a_steady_clock

import simpy_nhpp as nhpp

SIMPYS = {
    nhpp.ScheduledResource: simpy.Resource,
    nhpp.ScheduledPriorityResource: simpy.PriorityResource,
    nhpp.ScheduledPreemptiveResource: simpy.PreemptiveResource,
}


def run(jobs, edges, capacities, period=None, initial_time=0, until=None, kind=nhpp.ScheduledResource, **options):
    """jobs are (arrival, duration). Gives their start times, and the resource."""
    env = simpy.Environment(initial_time)
    staff, starts = kind(env, edges, capacities, period=period, **options), {}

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
    st.lists(st.sampled_from([0, 1, 2, 3, 0, 1, 2, math.inf]), min_size=1, max_size=5).filter(any),
    st.booleans(),
    st.integers(-2, 20),
    st.sampled_from(list(SIMPYS)),
)
def test_against_a_clock_that_ticks(jobs, capacities, handover, first_cycle, kind):
    expected, ends, now = [], [], 0
    for arrival, duration in jobs:
        while now < arrival or capacities[now // 3 % len(capacities)] <= sum(
            end > now and (not handover or start // 3 == now // 3) for start, end in zip(expected, ends)
        ):
            now += 1
        expected.append(now)
        ends.append(now + duration)
    period = 3 * len(capacities)
    edges = 3 * np.arange(len(capacities) + 1) + first_cycle * period
    starts, staff = run(jobs, edges, capacities, period, until=600, kind=kind, handover=handover, wrap=True, warmup=10)
    assert starts == expected
    assert staff.busy_time == sum(max(end - max(start, 10), 0) for start, end in zip(expected, ends))
    assert staff.scheduled_time == sum(capacities[t // 3 % len(capacities)] for t in range(10, 600))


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


@pytest.mark.parametrize("capacities", [{9: 1, 12: 3}, {9: 1, 12: 3}.keys(), {1, 3}, frozenset({1, 3})])
def test_capacities_in_a_dict_or_a_set_are_refused(capacities):
    with pytest.raises(ValueError, match=f"must be a sequence.* not a {type(capacities).__name__}"):
        run([], [9, 12, 17], capacities)


def test_capacities_may_be_the_values_of_a_dict():
    _, staff = run([], [9, 12, 17], {9: 1, 12: 3}.values(), until=12)
    assert staff.capacity == 3


NANOSECONDS = 1_700_000_000_000_000_001
INTEGERS = [int, np.int8, np.uint8, np.int32, np.int64, np.uint64]
FRACTIONAL = [float, np.float16, np.float32, np.float64, np.longdouble, Fraction, Decimal]


@pytest.mark.parametrize("clock", INTEGERS + FRACTIONAL)
@pytest.mark.parametrize("written", [int, float, np.uint8, np.float32, np.longdouble, Fraction, Decimal])
def test_any_clock_with_any_edges_keeps_its_kind(clock, written):
    needs_a_steady_clock(clock)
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
    needs_a_steady_clock(clock)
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


def event_log(make, seed):
    """Every step of a random workload in whole times, so that ties are common."""
    env, draw, log = simpy.Environment(), random.Random(seed), []
    staff = make(env)

    def job(i, arrival, rank, patience, duration):
        yield env.timeout(arrival)
        with staff.request(*(rank if isinstance(staff, simpy.PriorityResource) else ())) as turn:
            try:
                yield turn | env.timeout(patience)
                log.append((i, "starts" if turn.triggered else "gives up"))
                yield env.timeout(duration * turn.triggered)
            except simpy.Interrupt as stop:
                log.append((i, "displaced", jobs.index(stop.cause.by), stop.cause.usage_since))
                assert stop.cause.resource is staff
        yield env.timeout(0)
        log.append((i, "leaves"))

    jobs = []
    for i in range(40):
        rank = (draw.randrange(3), draw.random() < 0.7)
        jobs.append(env.process(job(i, draw.randrange(20), rank, draw.choice([0, 1, 3, 99]), draw.randrange(5))))
    while env.peek() < math.inf:
        env.step()
        log.append((env.now, staff.count, len(staff.queue)))
    return log


@pytest.mark.parametrize("kind", SIMPYS)
@pytest.mark.parametrize("capacity", [1, 2, 4, math.inf])
def test_at_a_constant_capacity_every_event_is_simpys(kind, capacity):
    assert issubclass(kind, SIMPYS[kind])
    for seed in range(15):
        expected = event_log(lambda env: SIMPYS[kind](env, capacity), seed)
        assert event_log(lambda env: kind(env, [0, 2, 5], [capacity] * 2, period=5), seed) == expected


def preempting(jobs, edges, capacities, **options):
    """jobs are (arrival, duration, priority). Gives when each was in service, and the resource."""
    env = simpy.Environment()
    staff = nhpp.ScheduledPreemptiveResource(env, edges, capacities, **options)

    def job(arrival, duration, priority):
        yield env.timeout(arrival)
        with staff.request(priority) as turn:
            yield turn
            with contextlib.suppress(simpy.Interrupt):
                yield env.timeout(duration)
            return turn.usage_since, env.now

    processes = [env.process(job(*one)) for one in jobs]
    env.run()
    return [process.value for process in processes], staff


@pytest.mark.parametrize(
    ("priority", "capacities", "handover", "served"),
    [
        (0, [2, 1, 1], False, [(0, 10), (0, 3), (3, 4)]),
        (2, [2, 1, 1], False, [(0, 10), (0, 10), (10, 11)]),
        (2, [2, 1, 2], False, [(0, 10), (0, 5), (5, 6)]),
        (0, [2, 0, 1], False, [(0, 10), (0, 5), (5, 6)]),
        (0, [2, 0, 3], False, [(0, 10), (0, 10), (5, 6)]),
        (0, [2, 0, 1], True, [(0, 10), (0, 10), (5, 6)]),
    ],
    ids=["one for one", "outranked", "until a rise", "nobody on duty", "room comes first", "new staff"],
)
def test_preemption_after_a_fall(priority, capacities, handover, served):
    found, staff = preempting([(0, 10, 1), (0, 10, 3), (3, 1, priority)], [0, 2, 5, 20], capacities, handover=handover)
    assert found == served
    assert staff.busy_time == sum(end - start for start, end in served)


def test_a_job_with_the_old_staff_is_not_displaced():
    found, _ = preempting([(0, 10, 9), (3, 10, 5), (4, 1, 0)], [0, 2, 20], [1, 1], handover=True)
    assert found == [(0, 10), (3, 4), (4, 5)]


def test_mixing_in_simpys_preemption_by_hand_warns():
    class Mixed(nhpp.ScheduledResource, simpy.PreemptiveResource):
        pass

    with pytest.warns(UserWarning, match="ScheduledPreemptiveResource"):
        Mixed(simpy.Environment(), [0, 1], [1])


@pytest.mark.parametrize("kind", SIMPYS)
def test_at_a_handover_the_new_staff_start_and_the_old_take_no_more(kind):
    jobs = [(0, 5), (0, 3), (0, 1)]
    assert run(jobs, [0, 4, 20], [1, 1], kind=kind, handover=True)[0] == [0, 4, 7]


@pytest.mark.parametrize("capacities", [[2, 2, 2], [3, 0, 1], [1, 4, 2]])
@pytest.mark.parametrize("classes", [1, 3])
def test_a_handover_is_ciws_shift_change(capacities, classes):
    ciw = pytest.importorskip("ciw")
    ciw.seed(1)
    names = [str(priority) for priority in range(classes)]
    network = ciw.create_network(
        arrival_distributions={name: [ciw.dists.Exponential(1.5 / classes)] for name in names},
        service_distributions={name: [ciw.dists.Exponential(1.0)] for name in names},
        priority_classes={name: int(name) for name in names},
        number_of_servers=[ciw.Schedule(numbers_of_servers=capacities, shift_end_dates=[3, 5, 9])],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(300)
    records = simulation.get_all_records()
    env, starts = simpy.Environment(), {}
    staff = nhpp.ScheduledPriorityResource(env, [0, 3, 5, 9], capacities, period=9, handover=True)

    def job(record):
        yield env.timeout(record.arrival_date)
        with staff.request(int(record.customer_class)) as turn:
            yield turn
            starts[record.id_number] = env.now
            yield env.timeout(record.service_time)

    for record in records:
        env.process(job(record))
    env.run()
    # Ciw has no record of those still in service at the end, and later starts depend on them.
    early = [record for record in records if record.service_start_date < 280]
    assert len(early) > 300
    assert [starts[one.id_number] for one in early] == pytest.approx([one.service_start_date for one in early])


NIGHTS = ([7, 15, 23, 31], [5, 4, 2], 24)


@pytest.mark.parametrize("clock", INTEGERS + FRACTIONAL)
def test_wrap_staffs_the_first_morning(clock):
    jobs = [(clock(3), clock(9))] * 3
    starts, staff = run(jobs, *NIGHTS, initial_time=clock(0), wrap=True, warmup=Decimal("4.5"))
    assert starts == [3, 3, 7]
    assert (staff.busy_time, staff.scheduled_time) == (7.5 + 7.5 + 9, 2.5 * 2 + 8 * 5 + 4)


@pytest.mark.parametrize(
    ("arrival", "schedule", "warns"),
    [
        (3, NIGHTS, True),
        (0, ([7, 15, 25, 28], [1, 0, 1], 24), True),
        (3, ([7, 31], [math.inf], 24), True),
        (7, NIGHTS, False),
        (3, NIGHTS[:2], False),
        (3, ([9, 17], [1], 24), False),
        (0, ([9, 24], [1], 24), False),
        (3, ([9, 17, 33], [1, 0], 24), False),
        (3, ([18, 26], [1], 24), False),
        (12, ([57, 65], [1], 24), False),
    ],
)
def test_only_a_wait_for_a_missing_night_shift_warns(arrival, schedule, warns):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run([(arrival, 1)] * 9, *schedule)
    assert ["wrap=True" in str(one.message) for one in caught] == [True] * warns


def test_a_shift_with_no_limit_counts_only_after_the_warm_up():
    jobs = [(0, 6)] * 50
    starts, staff = run(jobs, [1, 2, 9], [math.inf, 10])
    assert (set(starts), staff.scheduled_time, staff.utilisation) == ({1}, math.inf, 0)
    assert run(jobs, [1, 2, 9], [math.inf, 10], warmup=2)[1].utilisation == 5
    assert run(jobs, [1, 2, 9], [math.inf, 10], warmup=99)[1].utilisation == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [({"wrap": True}, "needs a period"), ({"handover": "no"}, "True or False"), ({"warmup": math.nan}, "warmup")],
)
def test_bad_options(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run([], [0, 1], [1], **options)


@pytest.mark.parametrize("kind", [nhpp.ScheduledResource, nhpp.ScheduledPriorityResource])
@pytest.mark.parametrize(("way_out", "end"), [("with", 10), ("cancel", 10), ("served", 4)])
def test_an_alarm_does_not_outlive_the_queue(kind, way_out, end):
    env = simpy.Environment()
    staff = kind(env, [0, 8, 500, 600], [1, 0, 2], period=1000)

    def customer():
        yield env.timeout(0 if way_out == "served" else 9)
        request = staff.request()
        yield request if way_out == "served" else request | env.timeout(1)
        if way_out == "cancel":
            return request.cancel()
        with request:
            yield env.timeout(2 * request.triggered)

    env.process(customer())
    env.process(customer())
    env.run()
    assert env.now == end
    late = [staff.request() for _ in range(2)]
    env.run()
    assert (env.now, late[1].triggered) == (500, True)


@pytest.mark.parametrize(
    ("edges", "is_said"), [([0, 7, 19, 24], True), ([0, 6, 18, 24], True), ([0, 8, 16, 24], False)]
)
def test_a_night_shift_that_is_cut_at_midnight_is_remarked_on(edges, is_said, recwarn):
    nhpp.ScheduledResource(simpy.Environment(), edges, [1, 2, 1], period=24)
    nhpp.ScheduledResource(simpy.Environment(), edges, [1, 2, 1], period=24, handover=True)
    assert ["one night shift" in str(one.message) for one in recwarn] == [True] * is_said
