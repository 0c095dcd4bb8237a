"""A Monitor, against queues that are worked by hand, Erlang C and Little's law."""

import math
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st

import simpy_nhpp as nhpp

RESOURCES = [simpy.Resource, simpy.PriorityResource, simpy.PreemptiveResource]


def play(env, resource, jobs, log=None):
    """Each job is (arrival, service, patience, priority). A preempted one leaves."""

    def job(arrival, service, patience=None, priority=None):
        yield env.timeout(arrival - env.now)
        with resource.request() if priority is None else resource.request(priority=priority) as turn:
            try:
                yield turn if patience is None else turn | env.timeout(patience)
                if log is not None:
                    log.append((arrival, env.now, turn.triggered))
                if turn.triggered:
                    yield env.timeout(service)
            except simpy.Interrupt:
                pass

    for one in jobs:
        env.process(job(*one))


def measured(make_resource, jobs, *edges, until=None, **options):
    env = simpy.Environment()
    resource = make_resource(env)
    monitor = nhpp.Monitor(env, resource, *edges, **options)
    play(env, resource, jobs)
    env.run(until)
    return monitor.metrics()


def means(metrics):
    return [metric.mean for metric in metrics.values()]


@pytest.mark.parametrize("kind", [*RESOURCES, lambda env: nhpp.ScheduledResource(env, [0, 10], [1])])
def test_a_queue_with_abandonment_by_hand(kind):
    # Served from 0 to 4, 4 to 6 and 8 to 9. The third waits from 2 to 3.5, and the last one's patience runs to 108.
    found = measured(kind, [(0, 4), (1, 2), (2, 5, 1.5), (8, 1, 100)], [0, 2, 5, 10], within=2)
    assert list(found) == ["wait", "in time", "gave up", "in line", "utilisation"]
    assert means(found) == pytest.approx([4.5 / 4, 2 / 4, 1 / 4, 4.5 / 10, 7 / 10])
    by_time = [[1.5, 1.5, 0], [0.5, 0, 1], [0, 1, 0], [0.5, 3.5 / 3, 0], [1, 1, 0.4]]
    assert np.array([metric.by_time for metric in found.values()]) == pytest.approx(np.array(by_time))
    assert found["wait"].quantile(0.5) == 0.75


def test_priorities_and_preemption_by_hand():
    jobs = [(0, 10, None, 2), (1, 1, None, 3), (2, 3, None, 1)]
    # With priorities the last goes second, from 10 to 13. With preemption it goes at 2, and the other at 5.
    assert means(measured(simpy.PriorityResource, jobs)) == pytest.approx([20 / 3, 1 / 3, 0, 20 / 14, 1])
    assert means(measured(simpy.PreemptiveResource, jobs, until=12)) == pytest.approx([4 / 3, 2 / 3, 0, 4 / 12, 0.5])


@pytest.mark.parametrize(("handover", "waits"), [(False, [0, 2, 3.5]), (True, [0, 2, 2])])
def test_jobs_that_a_shift_change_starts(handover, waits):
    def desk(env):
        return nhpp.ScheduledResource(env, [0, 3, 6], [1, 2], handover=handover)

    found = measured(desk, [(1, 6), (1, 1.5), (1, 1)], [0, 3, 6])
    assert found["wait"].mean == pytest.approx(np.mean(waits))
    assert found["utilisation"].by_time == pytest.approx([2 / 3, 5.5 / 6])
    assert found["utilisation"].mean == pytest.approx(8.5 / (3 + 2 * 4))


def test_a_night_shift_with_a_warm_up():
    def ward(env):
        return nhpp.ScheduledResource(env, [7, 19, 31], [2, 1], period=24, wrap=True)

    # The first job runs over the warm-up's end. The third waits from 29 until the day shift, and the fourth not at all.
    found = measured(ward, [(20, 6), (28, 8), (29, 2), (45, 5)], [7, 19, 31], period=24, warmup=24, until=72)
    assert found["wait"].by_time == pytest.approx([math.nan, 2 / 3], nan_ok=True)
    assert found["in line"].by_time == pytest.approx([0, 2 / 24])
    assert found["utilisation"].by_time == pytest.approx([(5 + 2) / 48, (2 + 3 + 5) / 24])


def test_those_who_are_never_served_are_counted_and_remarked_on():
    with pytest.warns(UserWarning, match="could never be served"):
        found = measured(lambda env: nhpp.ScheduledResource(env, [0, 8, 9], [1, 0]), [(7.5, 2)] * 4, within=10)
    assert (found["in time"].mean, found["wait"].mean) == (1 / 4, 1.5)


def test_it_can_be_made_and_read_in_mid_run_beside_another():
    env = simpy.Environment()
    desk = simpy.Resource(env)
    whole = nhpp.Monitor(env, desk)
    play(env, desk, [(0, 4), (1, 2), (5, 1)])
    env.run(until=2)
    late = nhpp.Monitor(env, desk)
    with pytest.warns(UserWarning, match="still in line"):
        assert means(whole.metrics()) == [0.5, 0.5, 0, 0.5, 1]
    env.run()
    assert means(late.metrics()) == pytest.approx([1, 0, 0, 3 / 5, 1])
    assert means(whole.metrics()) == pytest.approx([4 / 3, 1 / 3, 0, 4 / 7, 1])


def test_one_who_leaves_just_as_a_server_comes_free_has_given_up():
    env, left = simpy.Environment(), []
    desk = simpy.Resource(env)
    monitor = nhpp.Monitor(env, desk, within=5)

    def customer(arrival):
        yield env.timeout(arrival)
        with desk.request() as turn:
            if turn in (yield turn | env.timeout(3)):
                yield env.timeout(5)
            else:
                left.append(env.now)

    env.process(customer(0))
    env.process(customer(2))
    env.run()
    assert (left, means(monitor.metrics())[1:3]) == ([5], [0.5, 0.5])


@pytest.mark.parametrize("period", [None, 24])
def test_an_idle_afternoon_counts_with_a_period_too(period):
    found = measured(lambda env: nhpp.ScheduledResource(env, [9, 17], [1]), [(9, 1)] * 2, [9, 13, 17], period=period)
    assert (found["utilisation"].mean, found["utilisation"].by_time) == (0.25, (0.5, 0))


def test_a_later_day_keeps_its_closing_time():
    def desk(env):
        return nhpp.ScheduledResource(env, [9, 17], [1], period=24)

    assert measured(desk, [(9, 1), (57, 2)], [9, 13, 17], period=24)["utilisation"].mean == 3 / 24


def test_a_span_with_an_end_by_hand():
    # The second job waits from 9 to 12, of which 1 is in the span. The third comes too late to count.
    env = simpy.Environment()
    desk = simpy.Resource(env)
    monitor = nhpp.Monitor(env, desk, warmup=2, until=10, name="desk")
    play(env, desk, [(4, 8), (9, 1), (10, 5)])
    env.run()
    assert list(monitor.metrics()) == [f"desk {name}" for name in measured(simpy.Resource, [])]
    assert means(monitor.metrics()) == [1.5, 0.5, 0, 1 / 8, 6 / 8]


@pytest.mark.parametrize(
    ("edges", "until", "busy"), [([0, 24], 60, 2 / 48), ([9, 17], 65, 3 / 65), ([0, 24], 12, 1 / 12)]
)
def test_a_span_is_cut_back_to_whole_periods(edges, until, busy):
    env = simpy.Environment()
    desk = simpy.Resource(env)
    monitor = nhpp.Monitor(env, desk, edges, period=24, until=until)
    play(env, desk, [(10, 1), (34, 1), (58, 1)])
    env.run()
    assert monitor.metrics()["utilisation"].mean == pytest.approx(busy)


def test_a_unit_gives_clock_times_and_no_interval_is_negative():
    def model(streams):
        jobs = [(730, 5), (730 + 100 * streams["a"].random(), 1)]
        return measured(simpy.Resource, jobs, [720, 780, 840], unit="min")

    result = nhpp.replicate(model, 30, seed=1)
    assert "12:00 to 13:00" in str(result)
    for name in ("wait", "in line"):
        assert result[name].mean - result[name].half_width < 0 == result[name].low


def test_a_job_that_is_preempted_as_it_starts_has_not_given_up():
    assert measured(simpy.PreemptiveResource, [(0, 2, None, 1), (0, 2, None, 0)])["gave up"].mean == 0


def put_back(doctor, turn):
    doctor.queue.remove(turn)
    turn.key = (0, *turn.key[1:])
    doctor.queue.append(turn)
    return turn


def put_first(doctor, turn):
    doctor.queue.remove(turn)
    doctor.queue.insert(0, turn)
    return turn


def pop_and_put_first(doctor, turn):
    doctor.queue.insert(0, doctor.queue.pop(doctor.queue.index(turn)))
    return turn


def cancel_and_ask_again(doctor, turn):
    turn.cancel()
    return doctor.request(priority=0)


def ask_again_and_cancel(doctor, turn):
    urgent = doctor.request(priority=0)
    turn.cancel()
    return urgent


@pytest.mark.parametrize(
    "move_up", [put_back, put_first, pop_and_put_first, cancel_and_ask_again, ask_again_and_cancel]
)
def test_a_move_up_the_line_is_not_giving_up(move_up):
    env = simpy.Environment()
    doctor = simpy.PriorityResource(env)
    monitor = nhpp.Monitor(env, doctor)

    def worsening():
        yield env.timeout(1)
        turn = doctor.request(priority=2)
        yield env.timeout(5)
        turn = move_up(doctor, turn)
        yield turn
        yield env.timeout(10)
        doctor.release(turn)

    env.process(worsening())
    play(env, doctor, [(0, 10, None, 1), (2, 10, None, 1)])
    env.run()
    # The waits are 0, 9 and 18.
    assert means(monitor.metrics()) == pytest.approx([9, 1 / 3, 0, 27 / 30, 1])


@pytest.mark.parametrize("servers", [1, 2])
def test_a_server_that_is_held_for_someone_who_left_is_pointed_out(servers):
    env = simpy.Environment()
    desk = simpy.Resource(env, servers)
    monitor = nhpp.Monitor(env, desk)

    def caller(comes):
        yield env.timeout(comes)
        turn = desk.request()
        if turn in (yield turn | env.timeout(2)):
            yield env.timeout(5)
        desk.release(turn)

    for comes in (0, 0.5, 1, 20):
        env.process(caller(comes))
    env.run()
    with pytest.warns(UserWarning, match=r"cancel\(\) on giving up"):
        monitor.metrics()


def test_no_limit_on_servers_nobody_at_all_and_a_clock_of_fractions():
    assert means(measured(lambda env: simpy.Resource(env, math.inf), [(0, 2), (1, 2)])) == [0, 1, 0, 0, 0]
    assert means(measured(simpy.Resource, [], [0, 1])) == pytest.approx([math.nan] * 3 + [0, 0], nan_ok=True)
    assert measured(simpy.Resource, [(Fraction(0), Fraction(1, 3))] * 2)["wait"].mean == 1 / 6


QUARTERS = st.integers(0, 40).map(lambda n: n / 4)
JOBS = st.lists(st.tuples(QUARTERS, QUARTERS, st.none() | QUARTERS, st.integers(0, 2)), min_size=1, max_size=12)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(JOBS, st.booleans(), st.booleans())
def test_it_changes_no_event_and_keeps_littles_law(jobs, preempts, handover):
    runs = []
    for is_monitored in (False, True):
        env, log = simpy.Environment(), []
        kind = nhpp.ScheduledPreemptiveResource if preempts else nhpp.ScheduledPriorityResource
        staff = kind(env, [0, 2, 3, 5], [1, 0, 2], period=5, handover=handover)
        monitor = is_monitored and nhpp.Monitor(env, staff, [0, 2, 3, 5], period=5)
        play(env, staff, jobs, log)
        steps = 0
        while env.peek() < math.inf:
            env.step()
            steps += 1
        runs.append((log, steps, env.now))
    assert runs[0] == runs[1]
    env.run(until=200)
    found = monitor.metrics()
    assert 200 * found["in line"].mean == pytest.approx(len(jobs) * found["wait"].mean)
    assert found["utilisation"].mean == pytest.approx(staff.utilisation)
    assert np.average(found["in line"].by_time, weights=[2, 1, 2]) == pytest.approx(found["in line"].mean)


def test_erlang_c():
    def centre(streams):
        env = simpy.Environment()
        agents = simpy.Resource(env, 13)
        monitor = nhpp.Monitor(env, agents, within=1 / 3, warmup=60)

        def call(i):
            need = streams["service"].exponential(5.0)
            with agents.request() as turn:
                yield turn
                yield env.timeout(need)

        nhpp.ArrivalSource(env, nhpp.StepRate([0, 3000], [2]), call, rng=streams["calls"])
        env.run(until=3000)
        return monitor.metrics()

    result = nhpp.replicate(centre, 25, seed=1)
    estimates = [
        result["wait"],
        result["in time"],
        result["in line"],
        result["utilisation"],
        result["wait"].quantile(0.9),
    ]
    for estimate, exact in zip(estimates, [0.47545, 0.76644, 0.95090, 10 / 13, 1.74711]):
        assert estimate.mean == pytest.approx(exact, abs=2 * estimate.half_width)
        assert estimate.half_width < 0.15 * exact
    median = result["wait"].quantile(0.5)
    assert (median.mean, median.low, median.high) == (0, 0, 0)


def test_memory_does_not_grow_with_the_run():
    peaks = []
    for customers in (10_000, 30_000):
        env = simpy.Environment()
        desk, service = simpy.Resource(env), nhpp.Streams(1)["service"]
        nhpp.Monitor(env, desk)

        def customer(i, env=env, desk=desk, service=service):
            with desk.request() as turn:
                yield turn
                yield env.timeout(service.exponential(0.5))

        tracemalloc.start()
        nhpp.ArrivalSource(env, nhpp.StepRate([0, 1], [1]).repeat(), customer, rng=1, limit=customers)
        env.run()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.4 * peaks[0]


def test_every_metric_prints_draws_and_makes_a_frame(folder):
    def model(streams, servers):
        jobs = zip(4 * streams["a"].random(12), streams["b"].random(12))
        return measured(lambda env: simpy.Resource(env, servers), jobs, [0, 2, 4]) | {"extra": 1.5}

    study = nhpp.compare({"one": lambda s: model(s, 1), "two": lambda s: model(s, 2)}, 30, seed=1)
    for result in (study["one"], study.difference("one", "two")):
        assert "wait, 90th percentile" in str(result)
        assert len(result.to_frame()) == 6
        for estimate in (*list(result.values())[:5], result["wait"].quantile(0.9)):
            by_time = [one.mean for one in estimate.by_time]
            assert estimate.to_frame()["mean"].tolist() == by_time == estimate.plot().lines[0].get_ydata()[::2].tolist()
    assert "customers" not in str(study["one"]["in line"])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda env: nhpp.Monitor(env, simpy.Store(env)), "add each wait to a Tally"),
        (lambda env: nhpp.Monitor(simpy.Resource(env), env), "first argument must be a simpy.Environment"),
        (lambda env: nhpp.Monitor(env, simpy.Resource(simpy.Environment())), "another environment"),
        (lambda env: nhpp.Monitor(env, simpy.Resource(env), within=-1), "within must be 0 or more"),
        (lambda env: nhpp.Monitor(env, simpy.Resource(env), warmup="auto"), "cannot know the load"),
        (lambda env: nhpp.Monitor(env, simpy.Resource(env), warmup=9, until=5), r"until \(5\) must come after"),
        (lambda env: nhpp.Monitor(env, simpy.Resource(env)), r"return its \.metrics\(\)"),
    ],
)
def test_mistakes(model, message):
    with pytest.raises(nhpp.StudyError, match=message):
        nhpp.replicate(lambda streams: model(simpy.Environment()), 2, seed=1)


@pytest.mark.parametrize("edges", [[0, 2, 4], range(30)])
def test_many_monitors_print_within_a_screen(edges):
    def model(streams):
        jobs = list(zip(4 * streams["a"].random(12), streams["b"].random(12)))
        stages = (measured(simpy.Resource, jobs, edges, name=f"stage number {i}") for i in range(6))
        return {name: metric for stage in stages for name, metric in stage.items()}

    printed = str(nhpp.replicate(model, 5, seed=1))
    assert max(map(len, printed.splitlines())) <= 120
    assert " ".join(printed.split()).count("stage number 5 utilisation") == 2
