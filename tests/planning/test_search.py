"""Overall targets, shifts and kinds of staff, against answers that are known exactly."""

import itertools
import math

import numpy as np
import pytest
from known import steady_queue
from scipy import stats

import simpy_nhpp as nhpp

T = np.linspace(0, 12, 241)
WAVE = nhpp.QueueModel(nhpp.LinearRate(T, 20 + 12 * np.sin(T / 2)), 1, patience=1)
SHIFTS = [(0, 8), (2, 10), (4, 12)]


def at_once(staff):
    """The exact share who start at once, overall and in the worst hour. The number present is Poisson."""
    t = (np.arange(2400).reshape(12, -1) + 0.5) / 200
    rates = 20 + 12 * np.sin(t / 2)
    present = 20 * (1 - np.exp(-t)) + 9.6 * (np.sin(t / 2) - np.cos(t / 2) / 2 + np.exp(-t) / 2)
    started = stats.poisson.cdf(np.array(staff)[:, None] - 1, present) * rates
    return started.sum() / rates.sum(), (started.sum(axis=1) / rates.sum(axis=1)).min()


@pytest.mark.parametrize(
    ("options", "least", "overall", "in_each"),
    [
        ({"overall_at_least": {"in time": 0.8}}, 279, 0.8, 0.6),
        ({"overall_at_least": {"in time": 0.8}, "at_least": {"in time": 0.75}, "start": 90}, 281, 0.8, 0.75),
        ({"overall_at_least": {"in time": 0.8}, "shifts": SHIFTS, "start": 1}, 360, 0.8, 0.6),
        ({"at_least": {"in time": 0.8}, "shifts": SHIFTS}, 400, 0.8, 0.8),
    ],
)
def test_the_least_cost(options, least, overall, in_each):
    plan = nhpp.plan_staff(WAVE, seed=1, runs=1000, **options)
    assert sum(plan.staff) <= 1.03 * least
    assert np.all(np.array(at_once(plan.staff)) >= [overall - 0.005, in_each - 0.02])
    assert plan.result.n == 1000
    if "shifts" in options:
        assert plan.cover(SHIFTS).staff == plan.staff
        assert plan.cover(SHIFTS).paid_time == sum(plan.staff)


RATES, SERVICES, COSTS = [20, 8, 35], {"nurses": 0.25, "doctors": 0.5}, {"nurses": 1, "doctors": 2.5}


def total_wait(rate, staff):
    waits = (steady_queue(rate, s, n)["wait"] if n > rate * s else math.inf for s, n in zip(SERVICES.values(), staff))
    return sum(waits)


class Stages:
    """Two steady Erlang C queues in each stretch, with a little noise. Too few staff give waits of hours."""

    def __init__(self, stretches, is_a_number):
        self.stretches, self.is_a_number, self.runs, self.known = stretches, is_a_number, 0, {}

    def __call__(self, streams, staff):
        self.runs += 1
        waits, noise = nhpp.Tally(np.arange(0, self.stretches + 0.1, 0.5)), 0.9 + 0.2 * streams["a"].random()
        for i, both in enumerate(zip(*staff.values())):
            if (i, both) not in self.known:
                self.known[i, both] = min(total_wait(RATES[i], both), 5 + 9 / both[0] + 9 / both[1])
            waits.add(i + 0.25, noise * self.known[i, both])
            waits.add(i + 0.75, noise * self.known[i, both])
        return {"total": waits.mean if self.is_a_number else waits}


@pytest.mark.parametrize("start", [None, {"nurses": 40, "doctors": 2}])
@pytest.mark.parametrize("is_a_number", [False, True])
def test_two_stages_get_the_cheapest_staff(is_a_number, start):
    options = {"edges": [0, 1], "costs": COSTS, "overall_at_most": {"total": 0.1}, "start": start}
    assert nhpp.plan_staff(Stages(1, is_a_number), seed=1, **options).staff == {"nurses": (7,), "doctors": (13,)}


@pytest.mark.parametrize("is_a_number", [False, True])
def test_two_kinds_on_three_shifts_keep_to_their_budget(is_a_number, capsys, folder):
    model = Stages(3, is_a_number)
    plan = nhpp.plan_staff(model, edges=range(4), costs=COSTS, overall_at_most={"total": 0.1}, seed=1, progress=True)
    options = []
    for rate in RATES:
        near = itertools.product(*(range(int(rate * s) + 1, int(rate * s) + 7) for s in SERVICES.values()))
        options.append([(np.dot(staff, [1, 2.5]), total_wait(rate, staff)) for staff in near])
    costs, waits = np.array(list(itertools.product(*options))).sum(axis=1).T
    assert sum(plan.staff["nurses"]) + 2.5 * sum(plan.staff["doctors"]) <= 1.03 * costs[waits <= 0.3].min()
    assert np.mean(list(map(total_wait, RATES, zip(*plan.staff.values())))) <= 0.1
    assert model.runs <= 3000
    assert f"{model.runs}/{model.runs}" in capsys.readouterr().err
    assert plan.to_frame()["doctors"].tolist() == list(plan.staff["doctors"])
    assert plan.cover([(0, 3)]).people == {kind: (max(staff),) for kind, staff in plan.staff.items()}
    assert len(plan.plot()) == 3 - is_a_number


def test_a_miss_on_fresh_runs_adds_staff():
    def model(streams, staff):
        """The fresh runs, which have another seed, are twice as busy in the second stretch."""
        waits = nhpp.Tally([0, 1, 2])
        for time, busy in ((0.5, 1), (1.5, 1 if streams.seed == 1 else 2)):
            waits.add(time, busy * (9.5 + 0.01 * streams["a"].random()) / max(staff[int(time)], 0.5))
        return {"wait": waits}

    plan = nhpp.plan_staff(model, at_most={"wait": 1}, edges=[0, 1, 2], seed=1, runs=20)
    assert plan.staff == (10, 20)
    assert plan.to_frame()["unsure"].tolist() == [False, True]


def test_an_hour_that_was_empty_in_the_pilot_runs_is_staffed():
    def model(streams, staff):
        in_time = nhpp.Tally([0, 1, 2, 3])
        for hour in (0, 1, 2) if streams.replication % 50 == 49 else (0, 2):
            in_time.add(hour, staff[hour] > streams["a"].random())
        return {"in time": in_time}

    assert nhpp.plan_staff(model, at_least={"in time": 0.8}, edges=range(4), seed=1, runs=100).staff == (1, 1, 1)


def test_an_interrupted_search_keeps_its_best_plan():
    model = Stages(1, is_a_number=True)

    def interrupted(streams, staff):
        if model.runs > 400:
            raise KeyboardInterrupt
        return model(streams, staff)

    with pytest.raises(KeyboardInterrupt) as stop:
        nhpp.plan_staff(interrupted, edges=[0, 1], costs=COSTS, overall_at_most={"total": 0.1}, seed=1)
    assert total_wait(20, np.ravel(list(stop.value.result.staff.values()))) <= 0.1
    assert "interrupted" in str(stop.value.result)


def test_an_overall_target_that_early_arrivals_put_out_of_reach_is_refused():
    early = nhpp.QueueModel(nhpp.StepRate([7, 11], [20]), 0.1, edges=[8, 9, 11])
    with pytest.warns(UserWarning, match="outside the edges"), pytest.raises(ValueError, match="no staff can meet"):
        nhpp.plan_staff(early, overall_at_least={"in time": 0.8}, seed=1)


def test_a_large_centres_runs_are_picked_to_stand_for_all_its_days():
    rate = nhpp.RandomRate(nhpp.StepRate([0, 2], [10_000]), cv=0.3)
    queue = nhpp.QueueModel(rate, 1e-4, edges=[0, 1, 2])
    plans = [nhpp.plan_staff(queue, at_most={"utilisation": 0.8}, seed=seed, runs=20) for seed in range(4)]
    errors = [plan.result["wait"].to_frame()["customers"].sum() / 20_000 - 1 for plan in plans]
    # Independent runs would be out by 0.3 / sqrt(20) = 0.067, and the 260 that are looked at by 0.019.
    assert np.sqrt(np.mean(np.square(errors))) < 0.035
    result = plans[0].result
    assert queue(result.streams(3), plans[0].staff)["wait"].mean == pytest.approx(result["wait"].values[3])


def test_a_miss_on_fresh_runs_is_mended_by_the_kind_that_helps():
    def model(streams, staff):
        doctors = (9 if streams.seed == 1 else 12) / np.array(staff["doctors"]).sum() ** 2
        return {"wait": 0.01 / np.array(staff["nurses"]).sum() + doctors + 1e-4 * streams["a"].random()}

    plan = nhpp.plan_staff(model, edges=[0, 1, 2], costs=COSTS, overall_at_most={"wait": 0.1}, seed=1, runs=10)
    assert (sum(plan.staff["nurses"]), sum(plan.staff["doctors"])) == (2, 12)


@pytest.mark.filterwarnings("ignore:this queue needs a warm-up")
def test_whole_shifts_just_keep_up_with_work_that_may_wait():
    rate = nhpp.StepRate([8, 9, 18], [40, 2])
    mail = nhpp.QueueModel(rate, 0.5, within=48, period=24, warmup=240, edges=range(8, 19))
    plan = nhpp.plan_staff(mail, at_least={"in time": 0.8}, shifts=[("08:00", "18:00")], seed=1, runs=30)
    # A day brings 29 hours of work.
    assert plan.staff == (3,) * 10


def test_quiet_hours_are_staffed_if_an_overall_target_needs_it():
    queue = nhpp.QueueModel(nhpp.StepRate([0, 6, 16], [0.15, 20]), 0.1)
    plan = nhpp.plan_staff(queue, overall_at_most={"wait": 0.005}, seed=1, runs=200)
    assert any(plan.staff[:6])
    assert plan.result["wait"].mean <= 0.005


def test_a_loose_overall_target_abandons_no_hour():
    assert at_once(nhpp.plan_staff(WAVE, overall_at_least={"in time": 0.5}, seed=1, runs=300).staff)[1] > 0.1
    plan = nhpp.plan_staff(WAVE, overall_at_most={"utilisation": 0.85}, seed=1, runs=100)
    assert plan.to_frame()["utilisation"].max() < 0.97


def test_a_model_is_never_run_with_nobody_and_a_target_may_be_idle():
    def model(streams, staff):
        assert all(staff)
        return WAVE(streams, staff[0] * 3)

    plan = nhpp.plan_staff(model, edges=[0, 12], at_least={"in time": 0.01}, seed=1, runs=10)
    assert plan.staff[0] > 1
    patient = nhpp.QueueModel(nhpp.StepRate([0, 1], [3]), 0.01)
    options = {"at_least": {"in time": 0.8}, "at_most": {"gave up": 0.05}, "edges": [0, 1], "runs": 20}
    assert nhpp.plan_staff(lambda streams, staff: patient(streams, staff), seed=1, **options).staff == (1,)
