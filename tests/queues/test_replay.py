"""A study that replays a log weighs all of its days alike."""

from functools import partial

import numpy as np
import pytest

import simpy_nhpp as nhpp


def crowds(sizes):
    """Each day's people come together at noon. With one server and jobs of 0.1, the i-th of them waits for 0.1 i."""
    return nhpp.Realizations([[12] * size for size in sizes], end=24)


def mean_wait(sizes):
    return 0.1 * sum(size * (size - 1) / 2 for size in sizes) / sum(sizes)


@pytest.mark.parametrize("runs", [10, 13, 25])
@pytest.mark.parametrize("warmup", [None, 24, 60, "auto"])
def test_with_enough_runs_the_weights_are_exact(runs, warmup):
    sizes = [40, 30, 2, 2, 2, 3, 1, 2, 5, 2]
    options = {} if warmup is None else {"period": 24, "warmup": warmup}
    queue = nhpp.QueueModel(crowds(sizes), [0.1], edges=[0, 24], **options)
    wait = queue.run(1, runs, seed=1)["wait"]
    assert wait.mean == pytest.approx(mean_wait(sizes))
    everyone = np.concatenate([0.1 * np.arange(size) for size in sizes])
    assert wait.quantile(0.75).mean == pytest.approx(np.quantile(everyone, 0.75), abs=0.1)


@pytest.mark.parametrize("sizes", [[2] * 500 + [9] * 200, [2, 2, 9, 2, 2, 2, 9] * 100], ids=["growth", "weekdays"])
def test_a_few_runs_stand_for_a_long_log(sizes):
    queue = nhpp.QueueModel(crowds(sizes), [0.1], edges=[0, 24])
    quick, in_simpy = queue.run(1, 14, seed=1), nhpp.replicate(partial(queue, staff=1), 14, seed=1)
    assert quick["wait"].mean == pytest.approx(mean_wait(sizes))
    assert quick["wait"].values.tolist() == in_simpy["wait"].values.tolist()
    assert queue(quick.streams(13), 1)["wait"].mean == quick["wait"].values[13]
    early = nhpp.replicate(partial(queue, staff=1), 700, seed=1, precision={"wait": 0.3})
    assert early.n < 100
    assert early["wait"].mean == pytest.approx(mean_wait(sizes), rel=0.1)


def test_the_first_day_of_the_log_changes_nothing():
    sizes = [40, 30, 2, 2, 2, 3, 1, 2, 5, 2]
    first, turned = (
        nhpp.QueueModel(crowds(np.roll(sizes, days)), [1], edges=[0, 24], period=24, warmup=240).run(1, 10, seed=1)
        for days in (0, 3)
    )
    assert [one.mean for one in first.values()] == pytest.approx([one.mean for one in turned.values()])
    assert first["utilisation"].mean == pytest.approx(sum(sizes) / 240)


def test_a_plan_sees_the_last_days_of_a_long_log_and_knows_its_load():
    # Nine servers start everyone at once, and eight start only 93%.
    log = crowds([1] * 9000 + [9] * 3000)
    queue = nhpp.QueueModel(log, [0.1], edges=[0, 24], period=24, warmup=24)
    plan = nhpp.plan_staff(queue, at_least={"in time": 0.95}, seed=1)
    assert plan.staff == (9,)
    assert plan.to_frame()["load"].tolist() == pytest.approx([3 * 0.1 / 24])


def test_single_days_cannot_meet_a_weekly_rota():
    with pytest.warns(UserWarning, match='cycle="week"'):
        nhpp.QueueModel(nhpp.Realizations([[1], [2]], end=24, unit="h", cycle=24), 1, period=168)
