"""Plans, against a queue whose least staff is known exactly; and covers, against trying every one."""

import itertools
import re
from functools import partial

import numpy as np
import pytest
from scipy import stats

import simpy_nhpp as nhpp
from simpy_nhpp.planning._targets import targets_of
from simpy_nhpp.planning._trials import erlang_staff

IN_TIME = {"in time": 0.8}
SMALL = nhpp.QueueModel(nhpp.StepRate([9, 10, 11], [20, 55]), 0.1, within=0.05)


def wave(load, hours):
    t = np.linspace(0, hours, 20 * hours + 1)
    return nhpp.QueueModel(nhpp.LinearRate(t, load * (1 + 0.2 * np.sin(t))), 1, patience=1)


def exact_staff(load, hours):
    """With equal means of service and patience, the number present is Poisson whatever the staff."""
    t = (np.arange(1000 * hours).reshape(hours, -1) + 0.5) / 1000
    weights, present = 1 + 0.2 * np.sin(t), load * (1 - np.exp(-t) + 0.1 * (np.sin(t) - np.cos(t) + np.exp(-t)))
    at_once = stats.poisson.cdf(np.arange(2 * load + 9)[:, None, None], present)
    return 1 + ((at_once * weights).sum(axis=2) / weights.sum(axis=1) >= 0.8).argmax(axis=0)


# A day from 07:00 to 19:00 with a closed hour, in minutes.
DAY = nhpp.RandomRate(nhpp.StepRate([420, 600, 780, 840, 1140], [0.5, 1.5, 0, 1]), cv=0.4, unit="min", cycle=1440)
QUEUE = nhpp.QueueModel(DAY, 3, patience=9, within=0.5)


@pytest.fixture(scope="module")
def plan():
    return nhpp.plan_staff(QUEUE, at_least=IN_TIME, at_most={"gave up": 0.05}, seed=1)


def test_the_published_exact_plan():
    right = [61, 100, 115, 113, 101, 95, 102, 116, 123, 119, 106, 96]
    assert exact_staff(100, 12).tolist() == right
    over = np.subtract(nhpp.plan_staff(wave(100, 12), at_least=IN_TIME, seed=1).staff, right)
    assert np.abs(over).max() <= 1
    assert np.count_nonzero(over < 0) <= 1


def test_a_model_of_ones_own_gets_the_exact_plan_on_any_number_of_workers():
    queue = wave(6, 3)
    here, there = (
        nhpp.plan_staff(
            lambda streams, staff: queue(streams, staff), at_least=IN_TIME, edges=range(4), seed=1, runs=100, n_jobs=n
        )
        for n in (1, 2)
    )
    assert str(here) == str(there)
    assert set(here.staff - exact_staff(6, 3)) <= {0, 1}
    assert "Erlang" not in str(here)


def test_every_target_holds_on_fresh_runs_and_one_fewer_would_not_do(plan):
    frame = plan.to_frame()
    assert frame["staff"][6] == 0
    assert (frame["in time"].dropna() >= 0.8).all()
    assert (frame["gave up"].dropna() <= 0.05).all()
    sure = np.flatnonzero(~frame["unsure"] & (frame["staff"] > 0))
    assert len(sure) >= 8
    for hour in sure[::3]:
        result = QUEUE.run(frame["staff"] - (frame.index == hour), 1000, seed=2)
        assert result["in time"].by_time[hour].low < 0.8 or result["gave up"].by_time[hour].high > 0.05
    assert plan.result.streams(0).seed != 1


def test_erlang_c_is_the_textbooks():
    # At two a minute and a mean service of five, 13 servers start 76.6% within 20 seconds, after a mean wait of 0.475.
    for metric, side, (loose, tight) in (
        ("in time", 0, (0.766, 0.767)),
        ("wait", 1, (0.476, 0.475)),
        ("in line", 1, (0.951, 0.950)),
    ):
        targets = (targets_of(*np.roll([{metric: limit}, None], side)) for limit in (loose, tight))
        assert [erlang_staff(10, 5, 1 / 3, one) for one in targets] == [13, 14]


def test_the_table_and_the_picture_show_erlang_c_falling_short(plan, folder):
    frame = plan.to_frame()
    assert frame["load"].tolist() == pytest.approx([1.5] * 3 + [4.5] * 3 + [0] + [3] * 5)
    # Erlang C knows nothing of busy days.
    assert (frame["Erlang C staff"] < frame["staff"]).any()
    by_erlang = QUEUE.run(frame["Erlang C staff"], plan.result.n, seed=plan.result.streams(0).seed)["in time"]
    assert frame["Erlang C in time"].dropna().tolist() == pytest.approx(by_erlang.to_frame()["mean"].dropna().tolist())
    assert frame["Erlang C in time"].min() < 0.8
    assert "10:00 to 11:00" in str(plan)
    assert f"{sum(plan.staff)} staff-hours" in str(plan)
    above, in_time, _ = plan.plot()
    assert above.patches[-1].get_data().values.tolist() == list(plan.staff)
    assert in_time.lines[0].get_ydata()[0] == 0.8


def test_a_ward_with_long_jobs_does_not_live_on_unpaid_work():
    rate = nhpp.StepRate([0, 8, 20, 24], [2, 5, 3])
    ward = nhpp.QueueModel(rate, 2.5, within=2, period=24, warmup=24, edges=range(0, 25, 2))
    found = nhpp.plan_staff(ward, at_least=IN_TIME, seed=1, runs=150)
    assert min(one.mean for one in found.result["in time"].by_time) >= 0.8
    assert max(one.mean for one in found.result["utilisation"].by_time) <= 1.05
    # The work alone is 220 server-hours a day.
    assert 220 < 2 * sum(found.staff) < 1.3 * 220


@pytest.mark.parametrize("shrinkage", [0, 0.2])
def test_a_cover_is_the_cheapest(plan, shrinkage):
    shifts = [(420, 780), (570, 1140), [(420, 600), (840, 1140)], (600, 780)]
    minutes = np.arange(420, 1140, 30) + 15
    is_on = np.array(
        [[any(low < t < high for low, high in np.reshape(one, (-1, 2))) for t in minutes] for one in shifts]
    )
    tried = np.array(list(itertools.product(range(13), repeat=4)))
    is_enough = ((1 - shrinkage) * tried @ is_on >= np.repeat(plan.staff, 2) - 1e-9).all(axis=1)
    cover = plan.cover(shifts, shrinkage=shrinkage)
    assert cover.paid_time == 30 * (tried[is_enough] @ is_on).sum(axis=1).min()
    assert (np.array(cover.staff) >= plan.staff).all()
    assert cover.to_frame()["people"].tolist() == list(cover.people)
    assert "rostering tool" in str(cover)


@pytest.mark.parametrize("shifts", [[(1380, 2040), (600, 1140)], [("23:00", "10:00"), ("10am", "7pm")]])
def test_a_night_shift_covers_the_morning(plan, shifts):
    assert plan.cover(shifts).people == (max(plan.staff[:3]), max(plan.staff[3:]))


def test_a_cover_lists_the_shifts_that_are_worked_with_their_breaks(plan):
    cover = plan.cover([("07:00", "19:30"), [("07:00", "13:00"), ("14:00", "19:00")]])
    assert cover.people == (0, max(plan.staff))
    assert str(cover).startswith(f"{max(plan.staff)} shifts, paid for {11 * max(plan.staff)} staff-hours")
    assert "07:00 to 13:00, 14:00 to 19:00" in str(cover)
    assert "19:30" not in str(cover)
    assert cover.to_frame()["breaks"].tolist() == [(), ((780, 840),)]


@pytest.mark.parametrize("shifts", [[(9, 17), (33, 41)], [("09:00", "17:00")]])
def test_each_day_of_a_longer_plan_has_its_own_shifts(shifts):
    day = nhpp.fit(nhpp.Counts([9, 17], [[80]] * 3, unit="h", cycle=24))
    queue = nhpp.QueueModel(day + (day / 4).shift(24), 0.5, edges=[9, 17, 33, 41])
    plan = nhpp.plan_staff(queue, at_least=IN_TIME, seed=1, runs=50)
    assert plan.cover(shifts).people == plan.staff[::2]
    assert plan.staff[0] > plan.staff[2]


def test_a_week_is_a_grid_and_hours_with_hardly_anyone_get_nobody(folder):
    edges = (24 * np.arange(5)[:, None] + [9, 15, 17]).ravel()
    rates = np.tile([40, 20, 0], 5)[:-1].astype(float)
    rates[4] = 0.2
    week = nhpp.RandomRate(nhpp.StepRate(edges, rates), unit="h", cycle=168)
    plan = nhpp.plan_staff(nhpp.QueueModel(week, 0.1, patience=0.2, edges=0.5), at_least=IN_TIME, seed=1, runs=60)
    lines, staff = str(plan).replace("*", " ").splitlines(), dict(zip(plan.edges, plan.staff))
    assert lines[1].split() == ["staff", "Mon", "Tue", "Wed", "Thu", "Fri"]
    assert lines[2].split() == ["09:00", "to", "09:30", *(str(staff[9 + 24 * day]) for day in range(5))]
    assert len(lines) < 28
    assert staff[24 + 15] == 0 < staff[15]
    assert "Hardly anyone comes at Tue 15:00 to" in str(plan)
    drawn = plan.plot()[0].collections[0].get_array()
    assert (drawn.size, drawn.sum()) == (5 * 48, sum(plan.staff))
    cover = plan.cover([("09:00", "17:00")])
    assert str(cover).splitlines()[2].split()[3:] == list(map(str, cover.people[:5]))


def test_a_stretch_that_starts_at_midnight_starts_at_zero():
    night = nhpp.QueueModel(nhpp.RandomRate(nhpp.StepRate([23, 25], [20]), unit="h", cycle=24), 0.1)
    printed = str(nhpp.plan_staff(night, at_least=IN_TIME, seed=1, runs=20))
    assert re.findall(r"\d\d:00 to \d\d:00", printed) == ["23:00 to 24:00", "00:00 to 01:00"]


@pytest.mark.parametrize(
    ("shifts", "shrinkage", "message"),
    [
        ([(420, 780), (900, 1140)], 0, "no shift covers 14:00 to 15:00"),
        ([(7, 19)], 0, "the plan runs from 420 to 1140"),
        ([(420, 1140)], 20, "write 5% as"),
        ((420, 1140), 0, r"must be \(from, to\) pairs"),
    ],
)
def test_mistakes_in_a_cover(plan, shifts, shrinkage, message):
    with pytest.raises(ValueError, match=message):
        plan.cover(shifts, shrinkage=shrinkage)


def own(streams, staff, **more):
    return SMALL(streams, staff) | more


def nurses_alone(streams, staff):
    return SMALL(streams, staff["nurses"])


def slow(streams, staff):
    stay = nhpp.Tally([9, 10, 11])
    stay.add(9.5, 1 + streams["a"].random())
    return {"stay": stay}


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (SMALL, {}, "there is no target"),
        (SMALL, {"at_least": 0.8}, "must be a dict"),
        (SMALL, {"at_least": {"in time": 80}}, r"write 80% as 0\.8"),
        (SMALL, {"at_least": {"in time": 1}}, "no staff can meet"),
        (SMALL, {"at_most": {"wait": 0}}, "no staff can meet"),
        (SMALL, {"at_least": {"utilisation": 0.5}}, "more staff lower"),
        (SMALL, {"at_least": {"intime": 0.8}}, "no metric is called 'intime'"),
        (SMALL, {"at_least": IN_TIME, "edges": [9, 11]}, "give them to the QueueModel"),
        (own, {"at_least": IN_TIME}, "needs edges="),
        (own, {"at_least": {"intime": 0.8}, "edges": [9, 10, 11]}, "no metric is called"),
        (own, {"at_least": IN_TIME, "edges": [9, 10, 12]}, "the same edges as the plan"),
        (partial(own, cost=1), {"at_most": {"cost": 2}, "edges": [9, 10, 11]}, "'cost' has no edges"),
        (slow, {"at_most": {"stay": 1}, "edges": [9, 10, 11]}, "with 10,000 in every stretch"),
        (slow, {"at_most": {"stay": 3}, "edges": [9, 10, 11]}, "never uses its staff"),
        (partial(own, cost=1), {"overall_at_most": {"cost": 2}, "edges": [9, 10, 11]}, "'cost' is no better with"),
        (
            nurses_alone,
            {"at_least": IN_TIME, "edges": [9, 10, 11], "costs": {"nurses": 1, "doctors": 2}},
            r"never uses staff\['doctors'\]",
        ),
        (own, {"overall_at_least": {"wait": 0.0001}, "edges": [9, 10, 11]}, "more staff lower"),
        (SMALL, {"at_least": IN_TIME, "costs": {"agents": 1}}, "has one kind of staff"),
        (SMALL, {"overall_at_most": IN_TIME}, "overall_at_least="),
        (SMALL, {"at_least": IN_TIME, "shifts": [(9, 10.5)]}, "no shift covers 10.5 to 11"),
        (SMALL, {"at_least": IN_TIME, "shifts": [("09:00", "11:00")]}, "no time unit"),
        (SMALL, {"at_least": IN_TIME, "start": [1, 2, 3]}, "each of the 2 stretches"),
        (SMALL, {"at_least": IN_TIME, "runs": 1}, "runs must be 2 or more"),
    ],
)
def test_mistakes(model, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nhpp.plan_staff(model, seed=1, **options)


@pytest.mark.parametrize(
    ("rate", "options", "targets", "remark"),
    [
        (([9, 11, 33, 35], [30, 0, 30]), {"service": 0.1}, {"wait": 0.5}, "in line at closing waits until staff"),
        # One server does a sixteenth of the work in each hour, and the rest waits for the last.
        (([8, 12], [200]), {"service": 0.08}, {"wait": 6}, r"About [789]\d% of the work is done after closing"),
        # One server takes 20 of the 400 who come in an hour.
        (([8, 10], [400]), {"service": 0.05, "patience": 0.02}, {"wait": 0.03}, "95% give up"),
        (([9, 10, 11], [30, 0.2]), {"service": 0.1}, {"wait": 0.5}, "Hardly anyone comes at 10 to 11"),
        # A load of 20 gets far fewer in the first hour, since the second hour's staff are soon there.
        (([0, 2], [120]), {"service": 1 / 6}, {"wait": 0.4}, "The line at 0 to 1 carries over to the next stretch"),
    ],
)
def test_a_plan_says_what_its_targets_let_through(rate, options, targets, remark):
    plan = nhpp.plan_staff(nhpp.QueueModel(nhpp.StepRate(*rate), **options), at_most=targets, seed=1, runs=200)
    assert re.search(remark, " ".join(str(plan).split()))


@pytest.mark.parametrize(
    ("edges", "targets", "message"),
    [
        (None, {"gave up": 0.05}, "nobody gives up"),
        ([9, 13, 17], {"wait": 1}, "hardly anyone comes between 9 and 17"),
        (None, {"utilisation": 1e-7}, "over 1,000,000 staff"),
    ],
)
def test_a_plan_that_would_mean_nothing_is_refused(edges, targets, message):
    with pytest.raises(ValueError, match=message):
        nhpp.plan_staff(nhpp.QueueModel(nhpp.StepRate([540, 1020], [1]), 3, edges=edges), at_most=targets, seed=1)
