"""Queues that never close, against exact long-run answers and the laws that any queue obeys."""

import math
import re
from functools import partial

import numpy as np
import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st
from known import assert_estimate, assert_share, steady_queue
from scipy import stats

import simpy_nhpp as nhpp

WARD = nhpp.LinearRate([0, 5, 11, 19, 24], [3, 1.5, 6.5, 6.5, 3])
SPELLS = nhpp.RandomRate(nhpp.StepRate([0, 24], [20]), cv=0.25, correlation=0.8, persistence=0.9)
ALL_DAY = {"edges": [0, 24], "period": 24}


def steady(rate, service, warmup="auto", **options):
    return nhpp.QueueModel(nhpp.StepRate([0, 24], [rate]), service, warmup=warmup, **ALL_DAY | options)


@pytest.mark.parametrize(
    ("rate", "service", "servers", "patience", "runs"),
    [
        (5 / 24, 96, 25, math.inf, 150),
        (0.2 / 336, 336, 1, math.inf, 150),
        (9.5, 0.1, 1, math.inf, 20),
        (500 / 72, 72, 510, 24, 20),
        (3, 1, 2, 5, 50),
    ],
    ids=["a ward", "one a season", "nearly full", "large", "overloaded but impatient"],
)
def test_a_steady_queue_gives_the_exact_answer(rate, service, servers, patience, runs):
    result = steady(rate, service, patience=patience).run(servers, runs, seed=1)
    for name, exact in steady_queue(rate, service, servers, patience).items():
        assert_estimate(result[name], exact, widest=0.3)


@pytest.mark.parametrize(
    ("service", "patience", "beds", "exact"),
    [(0.5, None, 3, [0.7708, 4.6661, 1.0089, 0.2701]), (4, 6, 18, [0.8824, 3.9256, 0.8488, 0.3321])],
)
def test_a_daily_rate_agrees_with_the_forward_equations(service, patience, beds, exact):
    result = nhpp.QueueModel(WARD, service, patience=patience, warmup="auto", **ALL_DAY).run(beds, 300, seed=1)
    for name, value in zip(["utilisation", "in line", "wait", "in time"], exact):
        assert_estimate(result[name], value, widest=0.05)


def test_intervals_cover_as_often_as_they_say():
    ward, exact = steady(0.25, 12, patience=24), steady_queue(0.25, 12, 4, 24)
    results = [ward.run(4, 10, seed=seed) for seed in range(200)]
    for name, value in exact.items():
        assert_share(sum(one[name].low <= value <= one[name].high for one in results), 200, 0.95)
        spread = np.std([one[name].mean for one in results])
        assert np.mean([one[name].half_width for one in results]) == pytest.approx(2.26 * spread, rel=0.2)


def test_a_loss_system_loses_erlangs_share_whatever_the_stays():
    lost = stats.poisson.pmf(10, 8) / stats.poisson.cdf(10, 8)
    ward = steady(0.5, stats.lognorm(1, scale=16 / math.exp(0.5)), patience=0)
    result = ward.run(10, 60, seed=1)
    assert_estimate(result["gave up"], lost)
    assert_estimate(result["utilisation"], 0.8 * (1 - lost))
    assert result["wait"].mean == 0
    assert ward(nhpp.Streams(1), 10)["gave up"].mean == result["gave up"].values[0]


def test_with_no_limit_on_servers_nobody_waits():
    queue = nhpp.QueueModel(WARD, 2, edges=[0, 12, 24])
    assert queue.run(math.inf, 5, seed=1)["wait"].mean == queue(nhpp.Streams(1), math.inf)["wait"].mean == 0
    morning, afternoon = queue.run([math.inf, 1], 5, seed=1)["wait"].by_time
    assert morning.mean == 0 < afternoon.mean


@settings(derandomize=True, deadline=None, max_examples=12)
@given(
    st.lists(st.integers(1, 6), min_size=3, max_size=3),
    st.lists(st.floats(0.1, 1), min_size=2, max_size=2),
    st.sampled_from([0.3, 3, 100]),
    st.floats(0.2, 0.8),
    st.sampled_from([None, 0.5, 20]),
)
def test_the_laws_hold_with_shifts_in_any_unit_and_after_any_longer_warm_up(staff, shape, service, busy, patience):
    rate = busy * np.mean(staff) / service

    def run(hour, warmup, seed):
        day = nhpp.StepRate(hour * np.array([0, 12, 24]), rate / hour * np.divide(shape, np.mean(shape)))
        times = {"edges": hour * np.array([7, 15, 23, 31]), "period": 24 * hour, "warmup": warmup}
        return nhpp.QueueModel(day, service * hour, patience=patience and patience * hour, **times).run(
            staff, 20, seed=seed
        )

    result = run(1, "auto", 1)
    wait, gave_up, line, utilisation = (result[name] for name in ("wait", "gave up", "in line", "utilisation"))
    assert line.mean == pytest.approx(rate * wait.mean, abs=2 * (line.half_width + rate * wait.half_width))
    done = busy * (1 - gave_up.mean)
    assert utilisation.mean == pytest.approx(done, abs=2 * (utilisation.half_width + busy * gave_up.half_width))
    assert run(60, "auto", 1)["wait"].mean == pytest.approx(60 * wait.mean, rel=1e-6, abs=1e-6)
    warmup = float(re.search(r"lasts until ([\d,]+)", str(result))[1].replace(",", ""))
    later = run(1, 2 * warmup + 5, 2)["utilisation"]
    assert later.mean == pytest.approx(utilisation.mean, abs=2 * (later.half_width + utilisation.half_width))


def test_idle_time_at_the_end_of_a_period_counts():
    queue = nhpp.QueueModel(nhpp.StepRate([0, 24], [0.2]), 0.1, period=24, edges=range(0, 25, 4))
    assert_estimate(queue.run(1, 2000, seed=1)["utilisation"].by_time[-1], 0.02)


def test_a_long_finite_rate_is_not_averaged_as_it_empties():
    ward = nhpp.QueueModel(nhpp.StepRate([0, 1500], [0.25]), 72, edges=[0, 1500], warmup=720)
    assert_estimate(ward.run(30, 100, seed=1)["utilisation"], 18 / 30)


@pytest.mark.parametrize(("edges", "period"), [([0, 168], 168), ([0, 24], 24)])
def test_every_day_of_a_week_is_measured_once(edges, period):
    week = nhpp.RandomRate(nhpp.StepRate([0, 24, 168], [9, 1]), unit="h", cycle=168)
    wait = nhpp.QueueModel(week, 0.01, edges=edges, period=period, warmup=24).run(1, 100, seed=1)["wait"]
    assert wait.to_frame()["customers"].sum() == pytest.approx(360, abs=4 * math.sqrt(360 / 100))


@pytest.mark.parametrize(
    "rate",
    [nhpp.StepRate([0, 168, 336], [7, 2]).repeat(), nhpp.StepRate([0, 24], [1]).repeat(factors=[6] * 9 + [0] * 3)],
)
@pytest.mark.parametrize("warmup", [48, "auto"])
def test_an_endless_rate_is_measured_over_its_own_cycle(rate, warmup):
    assert_estimate(nhpp.QueueModel(rate, 1, warmup=warmup, **ALL_DAY).run(12, 30, seed=1)["utilisation"], 4.5 / 12)


def test_beds_stay_open_though_people_only_come_by_day():
    ward = nhpp.QueueModel(nhpp.StepRate([0, 8, 20, 24], [0, 5 / 12, 0]), 96, period=24, warmup="auto")
    assert_estimate(ward.run(30, 30, seed=1)["utilisation"], 20 / 30)


def test_a_day_comes_round_every_day_under_a_weekly_rota():
    day = nhpp.RandomRate(nhpp.StepRate([9, 17], [1]), unit="h", cycle=24)
    wait = nhpp.QueueModel(day, 0.1, edges=[0, 120, 168], period=168, warmup=24).run([2, 1], 100, seed=1)["wait"]
    assert wait.to_frame()["customers"].tolist() == pytest.approx([40, 16], abs=4 * math.sqrt(40 / 100))


@pytest.mark.parametrize(
    ("queue", "staff", "message"),
    [
        (steady(11, 0.1, 24), 1, "cannot keep up: each period brings 26.4 of work, and has 24"),
        (steady(10, 0.1), 1, "cannot keep up"),
        (steady(5, 30, 24, edges=range(25)), [3, 4] * 12, "cannot keep up"),
        (steady(1, 10, edges=[8, 18]), 20, r"cannot keep up.* as beds are, give edges=\[0, 24\]"),
        (steady(0.25, 72, 24), 25, 'needs a warm-up .* warmup="auto"'),
        (steady(0.9, 1, 0), 1, "needs a warm-up"),
        (steady(9.9999, 0.1), 1, "longer than it chooses for itself"),
        (nhpp.QueueModel(SPELLS, 0.2, warmup=72, **ALL_DAY), 5, "needs a warm-up"),
        (steady(4, 2, 0), 15, "still filling"),
    ],
)
@pytest.mark.filterwarnings("ignore:the arrivals are from")
def test_a_queue_with_no_long_run_answer_says_so(queue, staff, message):
    with pytest.warns(UserWarning, match=message):
        queue.run(staff, 30, seed=1)


def test_the_simpy_form_warns_too():
    with pytest.warns(UserWarning, match="cannot keep up"):
        steady(11, 0.1, 24)(nhpp.Streams(1), 1)
    with pytest.warns(UserWarning, match="still filling"):
        nhpp.replicate(partial(steady(4, 2, 0), staff=15), 30, seed=1)


def test_work_that_is_done_by_midnight_needs_no_warm_up():
    shop = nhpp.QueueModel(nhpp.StepRate([0, 8, 14, 24], [0, 4, 0]), 1, **ALL_DAY)
    assert_estimate(shop.run(8, 300, seed=1)["utilisation"], 24 / (8 * 24))


def test_long_tailed_stays_get_a_longer_warm_up():
    stays = stats.lognorm(1.5, scale=24 / math.exp(1.5**2 / 2))
    assert_estimate(steady(0.5, stays).run(40, 60, seed=1)["utilisation"], 12 / 40, widest=0.02)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: steady(5, 0.1, 1e9).run(1, 20, seed=1), "would take very long to simulate, and 24 is enough"),
        (lambda: steady(5, 0.1, 1e9)(nhpp.Streams(1), 1), "would take very long"),
        (lambda: nhpp.plan_staff(steady(5, 0.1, 1e9), at_most={"wait": 1}, seed=1), "would take very long"),
        (lambda: steady(5, 0.1, math.inf), "nobody comes after the warm-up"),
        (lambda: steady(5, 0.1, "long"), "must be one of 'auto'"),
        (lambda: nhpp.QueueModel(WARD, 1, warmup="auto"), "give period= too"),
        (lambda: steady(5, 0.1).run({0: 3}, 5, seed=1), "staff must be a list"),
        (lambda: steady(5, 0.1).run({3}, 5, seed=1), "staff must be a list"),
    ],
)
def test_mistakes(action, message):
    with pytest.raises((ValueError, TypeError), match=message):
        action()


@pytest.mark.parametrize(
    ("window", "unit", "options", "message"),
    [
        ([480, 1080], "min", {"edges": [8, 12, 18]}, "100% of them come outside the edges"),
        ([8, 18], "h", {"edges": [480, 720, 1080]}, "100% of them come outside the edges"),
        ([0, 24], "h", {"edges": [0, 720, 1440]}, "fill only the first of the edges"),
        ([0, 1440], "min", {"period": 24, "warmup": 24}, "a day in hours, but the arrivals are in minutes"),
        ([0, 24], "h", {"period": 1440, "edges": [0, 24]}, "give period=24"),
    ],
)
def test_times_in_another_unit_are_pointed_out(window, unit, options, message):
    rate = nhpp.RandomRate(nhpp.StepRate(window, [1]), unit=unit)
    with pytest.warns(UserWarning, match=message):
        nhpp.QueueModel(rate, 0.1, **options).run(9, 2, seed=1)


def own_ward(streams, staff=(25,), stay=96, end=1440, **options):
    env = simpy.Environment()
    beds = simpy.Resource(env, staff[0])
    monitor = nhpp.Monitor(env, beds, **ALL_DAY | options)

    def patient(i):
        need = streams["stay"].exponential(stay)
        with beds.request() as turn:
            yield turn
            yield env.timeout(need)

    nhpp.ArrivalSource(env, nhpp.StepRate([0, end], [5 / 24]), patient, rng=streams["arrivals"])
    env.run()
    return monitor.metrics()


def test_a_monitor_that_ends_with_the_arrivals_gives_the_long_run():
    result = nhpp.replicate(partial(own_ward, warmup=720, until=1440, name="beds"), 100, seed=1)
    assert_estimate(result["beds utilisation"], 0.8, widest=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"warmup": 720}, "for long after the arrivals stopped.* until="),
        ({"warmup": 720, "period": None}, "for long after the arrivals stopped"),
        ({"warmup": 720, "until": 2160}, "for long after the arrivals stopped"),
        ({"until": 480, "period": None, "edges": None}, "still filling"),
        ({"warmup": 24, "until": 1440, "name": "beds"}, "the queue at 'beds' was still filling"),
        ({"until": 1440}, "still filling"),
        ({"warmup": 720, "until": 1440, "staff": [17]}, "cannot keep up"),
    ],
)
def test_a_monitor_says_when_it_is_not_the_long_run(options, message):
    with pytest.warns(UserWarning) as caught:
        nhpp.replicate(partial(own_ward, **options), 30, seed=1)
    assert re.search(message, str(caught[-1].message))


def test_one_run_shows_a_queue_that_is_far_over_its_capacity():
    with pytest.warns(UserWarning, match="cannot keep up"):
        own_ward(nhpp.Streams(1), [10], warmup=240, until=1440)


def shop(streams, **options):
    env = simpy.Environment()
    tills = simpy.Resource(env, 3)
    monitor = nhpp.Monitor(env, tills, **options)

    def customer(i):
        with tills.request() as turn:
            yield turn
            yield env.timeout(streams["service"].exponential(0.25))

    nhpp.ArrivalSource(env, nhpp.StepRate([9, 17], [10]), customer, rng=streams["arrivals"])
    env.run()
    return monitor.metrics()


@pytest.mark.parametrize(
    "options", [{"warmup": 9}, {"warmup": 9, "until": 17}, {"edges": [9, 13, 17], "warmup": 9.5, "until": 17}]
)
def test_a_queue_that_closes_gets_no_warning(options):
    assert 0.7 < nhpp.replicate(partial(shop, **options), 100, seed=1)["utilisation"].mean < 0.85


@pytest.mark.parametrize(("target", "beds"), [({"utilisation": 0.85}, 24), ({"wait": 5}, 25)])
def test_beds_for_a_target(target, beds):
    [(name, limit)] = target.items()
    assert steady_queue(5 / 24, 96, beds)[name] <= limit < steady_queue(5 / 24, 96, beds - 1)[name]
    plan = nhpp.plan_staff(steady(5 / 24, 96), at_most=target, seed=1)
    assert plan.staff == (beds,)
    assert "The warm-up lasts until" in str(plan)


@pytest.mark.filterwarnings("ignore:this queue needs a warm-up", "ignore:the queue")
def test_a_plan_has_more_staff_time_than_work_however_long_people_may_wait():
    mail = steady(4, 0.5, 24, within=48)
    assert nhpp.plan_staff(mail, at_least={"in time": 0.8}, seed=1, runs=40).staff == (3,)
    own = partial(own_ward, stay=12, end=240, warmup=48, until=240, within=100, name="beds")
    assert nhpp.plan_staff(own, at_least={"beds in time": 0.5}, edges=[0, 24], seed=1, runs=40).staff == (3,)
