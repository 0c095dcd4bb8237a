import math
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import simpy
import simpy.rt
from known import WAGON, assert_mean, needs_a_steady_clock
from scipy import stats

import simpy_nhpp as nhpp

FLAT = nhpp.StepRate([0, 10], [5])


def play(rate, *, source=nhpp.ArrivalSource, initial_time=0, stop=None, **options):
    env, log = simpy.Environment(initial_time), []
    process = source(env, rate, lambda i: log.append((i, env.now)), **options)
    env.run(stop)
    assert [i for i, _ in log] == list(range(process.count))
    return [time for _, time in log]


def own_loop(rate, initial_time=0, **options):
    env, log = simpy.Environment(initial_time), []

    def loop():
        for timeout in nhpp.timeouts(env, rate, **options):
            yield timeout
            log.append(env.now)

    env.run(env.process(loop()))
    return log


@pytest.mark.parametrize("method", ["inversion", "thinning", "order_statistics"])
@pytest.mark.parametrize("start", [0, -2, np.float64(1.3)])
def test_a_source_fires_at_exactly_the_samples_times(method, start):
    rate = WAGON.shift(min(start, 0))
    for seed in range(40):
        expected = nhpp.sample(rate, rng=seed, method=method, start=start).tolist()
        assert play(rate, rng=seed, method=method, initial_time=start) == expected
        assert play(rate, rng=seed, method=method, initial_time=start, batch=1) == expected
        assert own_loop(rate, start, rng=seed, method=method) == expected


def test_the_named_sources_fix_the_method():
    for source, method in ((nhpp.InversionSource, "inversion"), (nhpp.ThinningSource, "thinning")):
        expected = nhpp.sample(WAGON.repeat(), rng=1, method=method, end=2000).tolist()
        assert play(WAGON.repeat(), source=source, rng=1, stop=2000) == expected
        assert play(WAGON.repeat(), source=source, rng=1, until=2000) == expected


@pytest.mark.parametrize("run", [play, own_loop])
def test_ties_on_the_edge_of_a_break_never_slip_into_it(run):
    opens, closes, reopens = 0.3, 0.9, 1.9
    assert opens + (closes - opens) > closes  # a plain delay would overshoot
    rate = nhpp.fit_leemis(nhpp.Realizations([opens] * 9 + [closes] * 9, end=2), breaks=[(closes, reopens)])
    times = np.concatenate([run(rate, rng=seed) for seed in range(100)])
    assert (times == closes).any()
    assert not ((times > closes) & (times < reopens)).any()


def test_a_run_can_be_resumed():
    env, log = simpy.Environment(), []
    source = nhpp.ArrivalSource(env, WAGON, lambda i: log.append(env.now), rng=1)
    env.run(2)
    assert source.is_alive
    assert env.run(source) == len(log)
    assert log == nhpp.sample(WAGON, rng=1).tolist()


def test_an_exact_event_log_with_a_resource_a_store_and_a_condition():
    env, log = simpy.Environment(), []
    till, done = simpy.Resource(env), simpy.Store(env)

    def customer(i):
        with till.request() as turn:
            if turn in (yield turn | env.timeout(1.5)):
                yield env.timeout(3)
                yield done.put(i)
            log.append((i, env.now))

    source = nhpp.TraceSource(env, [3, 1, 2], customer)
    assert env.run(source & env.timeout(1))[source] == 3
    env.run()
    assert (log, done.items) == ([(1, 3.5), (0, 4), (2, 7)], [0, 2])


@pytest.mark.parametrize("batch", [None, 2])
def test_stopping(batch):
    env = simpy.Environment()
    inside = nhpp.ArrivalSource(env, FLAT.repeat(), lambda i: inside.stop() if i == 2 else None, rng=1, batch=batch)
    early, outside, interrupted = (nhpp.TraceSource(env, [1, 2, 3], lambda i: None, batch=batch) for _ in range(3))
    early.stop()
    env.run(2.5)
    outside.stop()
    outside.stop()
    interrupted.interrupt()
    env.run()
    outside.stop()
    assert [one.value for one in (inside, early, outside, interrupted)] == [3, 0, *[2 * (batch or 1)] * 2]


def test_limits_and_batches():
    times = nhpp.sample(FLAT, rng=1)
    assert play(FLAT, rng=1, limit=0) == []
    assert play(FLAT, rng=1, limit=3) == times[:3].tolist()
    assert len(play(FLAT.repeat(), rng=1, limit=20_000)) == 20_000
    assert play(FLAT, rng=1, batch=3, limit=7) == times.repeat(3)[:7].tolist()
    assert play(FLAT, rng=1, batch=lambda t: 2 * (t > 5)) == times[times > 5].repeat(2).tolist()


def test_a_late_source_covers_the_rest_of_the_window():
    assert_mean([len(play(WAGON, rng=seed, initial_time=2.5)) for seed in range(500)], 20)
    assert play(WAGON, initial_time=9) == []


def test_real_time():
    env = simpy.rt.RealtimeEnvironment(factor=0.001, strict=False)
    assert env.run(nhpp.ArrivalSource(env, WAGON, lambda i: None, rng=1)) == len(nhpp.sample(WAGON, rng=1))


def test_a_broken_bound_survives_simpy():
    with pytest.raises(ValueError, match=r"is 3 at t = .* bound of 2"):
        play(nhpp.FunctionRate(lambda t: 3, bound=2), rng=1)


def test_an_error_in_on_arrival_is_not_swallowed():
    env = simpy.Environment()
    nhpp.ArrivalSource(env, FLAT, lambda i: 1 / 0, rng=1)
    with pytest.raises(ZeroDivisionError):
        env.run()


@pytest.mark.parametrize(
    ("rate", "method"),
    [
        (nhpp.StepRate([0, 1], [0]).repeat(), None),
        (FLAT.repeat(factors=[0]), "thinning"),
        (FLAT.repeat().with_breaks([(0, math.inf)]), None),
        (nhpp.FunctionRate(lambda t: 0 * t), "inversion"),
        (nhpp.FunctionRate(lambda t: 0, bound=0), None),
        (nhpp.CumulativeRate(lambda t: 0), None),
    ],
)
def test_a_rate_that_is_zero_for_ever_ends(rate, method):
    assert play(rate, rng=1, method=method) == []


def test_a_silent_function_says_that_it_cannot_tell_but_only_when_the_clock_gets_there():
    rate = nhpp.FunctionRate(lambda t: np.where(t < 5, 3, 0), bound=3)
    assert play(rate, rng=1, stop=100) == nhpp.sample(rate, rng=1, end=100).tolist()
    for run in (play, own_loop):
        with pytest.raises(RuntimeError, match="cannot tell"):
            run(rate, rng=1)


def test_an_endless_source_holds_its_memory_level():
    def peak(arrivals):
        env = simpy.Environment()
        tracemalloc.start()
        env.run(nhpp.ArrivalSource(env, WAGON.repeat(), lambda i: None, rng=1, limit=arrivals))
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(150_000) < 1.1 * peak(30_000)


def test_a_loop_that_dawdles_is_told_so():
    env = simpy.Environment()

    def loop():
        for timeout in nhpp.timeouts(env, FLAT, rng=1):
            yield timeout
            yield env.timeout(1)

    with pytest.warns(UserWarning, match="comes late"):
        env.run(env.process(loop()))


def test_bad_arguments_are_refused_at_once():
    env = simpy.Environment(5)
    with pytest.raises(TypeError, match="FunctionRate"):
        nhpp.ArrivalSource(env, math.cos, print)
    with pytest.raises(TypeError, match="on_arrival"):
        nhpp.ArrivalSource(env, FLAT, (x for x in ()))
    with pytest.raises(TypeError, match="Environment"):
        nhpp.timeouts(FLAT, env)
    with pytest.raises(ValueError, match="batch"):
        nhpp.ArrivalSource(env, FLAT, print, batch=0)
    with pytest.raises(ValueError, match="bound="):
        nhpp.ArrivalSource(env, nhpp.FunctionRate(abs), print)
    with pytest.raises(ValueError, match="initial_time"):
        nhpp.TraceSource(env, [1, 6], print)


@pytest.mark.parametrize("size", [60, 400])
def test_the_clock_lands_exactly_where_a_plain_difference_would_miss(size):
    times = np.cumprod(np.random.default_rng(1).uniform(2, 4, size))
    assert (times[:-1] + np.diff(times) != times[1:]).any()
    env, seen = simpy.Environment(), []
    env.run(nhpp.TraceSource(env, times, lambda i: seen.append(env.now)))
    assert seen == times.tolist()


NANOSECONDS = 1_700_000_000_000_000_001


@pytest.mark.parametrize("clock", [np.float16, np.float32, np.longdouble, Fraction, Decimal])
@pytest.mark.parametrize("rate", [WAGON, 5 * WAGON], ids=["few", "many"])
def test_any_clock_keeps_its_kind_and_does_not_drift(clock, rate):
    needs_a_steady_clock(clock)
    times = nhpp.sample(rate, rng=1, start=1).tolist()
    expected = [clock(repr(time) if clock in (Fraction, Decimal) else time) for time in times]
    for run in (play, own_loop):
        seen = run(rate, rng=1, initial_time=clock(1))
        assert seen == expected
        assert {type(time) for time in seen} == {clock}


def test_a_clock_in_nanoseconds_stays_whole_and_never_runs_backward():
    rate = nhpp.StepRate([NANOSECONDS - 1000, NANOSECONDS + 1000], [0.1])
    for run in (play, own_loop):
        seen = run(rate, rng=1, initial_time=NANOSECONDS)
        assert {type(time) for time in seen} == {int}
        assert min(seen) == NANOSECONDS


@pytest.mark.parametrize(
    ("start", "times"),
    [
        (0, [1, 2, 3]),
        (NANOSECONDS, [NANOSECONDS + step for step in (1, 2, 3)]),
        (np.int64(NANOSECONDS), list(NANOSECONDS + np.arange(1, 4))),
        (0, [Fraction(thirds, 3) for thirds in (1, 2, 4)]),
        (0, [Decimal(text) for text in ("0.1", "0.3", "0.7")]),
    ],
)
def test_a_trace_keeps_its_kind_of_number(start, times):
    seen = play(reversed(times), source=nhpp.TraceSource, initial_time=start, until=times[1])
    assert seen == times[:2]
    assert {type(time) for time in seen} == {type(times[0])}
    with pytest.raises(ValueError, match="initial_time"):
        play(times, source=nhpp.TraceSource, initial_time=times[1])


def replayed(times, **options):
    env, log = simpy.Environment(), []
    nhpp.TraceSource(env, times, lambda item: log.append((env.now, item)), **options)
    env.run()
    return log


@pytest.mark.parametrize("kind", [int, float, Fraction, Decimal])
def test_each_time_keeps_its_own_item(kind):
    times, items = [kind(time) for time in (3, 1, 3, 2)], pd.Series(list("abcd"), index=[3, 2, 1, 0])
    assert replayed(times, items=items) == [(1, "b"), (2, "d"), (3, "a"), (3, "c")]
    assert replayed(iter(times), items=iter(items), until=2) == [(1, "b"), (2, "d")]
    assert replayed(times, items=items, batch=2, limit=3) == [(1, "b"), (1, "b"), (2, "d")]
    assert replayed(times, items=items, batch=lambda now: now - 1, limit=2) == [(2, "d"), (3, "a")]


def test_a_dataframe_gives_its_rows_as_items():
    frame = pd.DataFrame({"time": [2.0, 1.0], "service": [20, 10]})
    assert [(now, row.service) for now, row in replayed(frame["time"], items=frame)] == [(1, 10), (2, 20)]


@pytest.mark.parametrize(
    ("times", "items", "message"),
    [
        ([1, 2], [1], "1 entries for 2 times"),
        ([1, 2], {"a": 1, "b": 2}, "must be a sequence"),
        (nhpp.Realizations([2, 1], end=3), [1, 2], "plain times"),
        (nhpp.Counts([0, 1], [[1], [2]]), None, "pick one"),
    ],
)
def test_bad_traces(times, items, message):
    with pytest.raises((TypeError, ValueError), match=message):
        replayed(times, items=items)


def test_a_row_of_counts_is_replayed_evenly_over_each_bins_open_time():
    record = nhpp.observations.Record(breaks=np.array([[4.0, 6.0]]))
    counts = nhpp.Counts([1, 2, 3, 7], [[1, 1, 1], [5, 0, 2000]], observed=record)
    log = replayed(counts[1], rng=1)
    times = np.array([now for now, _ in log])
    assert np.histogram(times, counts.edges)[0].tolist() == [5, 0, 2000]
    assert not ((times > 4) & (times < 6)).any()
    assert stats.kstest(np.where(times > 5, times - 2, times)[5:], "uniform", (3, 2)).pvalue > 1e-4
    assert replayed(counts[1], rng=1) == log != replayed(counts[1], rng=2)


def test_replaying_time_that_was_not_watched_warns():
    with pytest.warns(UserWarning, match="1 to 2 was not observed"):
        assert len(replayed(nhpp.Counts([0, 1, 2], [3, np.nan], observed=[True, False]), rng=1)) == 3


def test_times_and_items_whose_indexes_are_in_different_orders_are_remarked_on():
    frame, env, needs = pd.DataFrame({"t": [3, 1, 2], "need": [30, 10, 20]}), simpy.Environment(), []
    times = frame.t.sort_values()
    with pytest.warns(UserWarning, match=r"items\.loc\[times\.index\]"):
        nhpp.TraceSource(simpy.Environment(), times, print, items=frame)
    env.run(nhpp.TraceSource(env, times, lambda row: needs.append(row.need), items=frame.loc[times.index]))
    assert needs == [10, 20, 30]


def test_a_source_that_is_preempted_does_not_end_in_silence():
    env = simpy.Environment()
    staff = simpy.PreemptiveResource(env)
    nhpp.TraceSource(env, [1, 10], lambda i: staff.request(priority=1))
    nhpp.TraceSource(env, [2], lambda i: staff.request(priority=0))
    with pytest.raises(RuntimeError, match="make the request inside the generator"):
        env.run()
