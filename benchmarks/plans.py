"""How right and how quick plans are: python benchmarks/plans.py [exact] [real] [speed] FOLDER

FOLDER holds the logs that docs/accuracy.md describes.
"""

import resource
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from hourly import is_in_an_odd_week
from joblib import Parallel, delayed
from real_logs import logs_for_waits
from scipy import stats
from timing import ratio

import simpy_nhpp as nhpp

TARGET, SEEDS = {"in time": 0.8}, 6


def wave(load):
    t = np.linspace(0, 12, 241)
    return nhpp.LinearRate(t, load * (1 + 0.2 * np.sin(t)))


def exact_staff(load):
    """With equal means of service and patience, the number present is Poisson whatever the staff."""
    t = (np.arange(12_000).reshape(12, -1) + 0.5) / 1000
    present = load * (1 - np.exp(-t) + 0.1 * (np.sin(t) - np.cos(t) + np.exp(-t)))
    tried = np.arange(1, 2 * load + 10)[:, None, None]
    shares = (stats.poisson.cdf(tried - 1, present) * (1 + 0.2 * np.sin(t))).sum(axis=2) / (1 + 0.2 * np.sin(t)).sum(
        axis=1
    )
    return 1 + (shares >= TARGET["in time"]).argmax(axis=0)


def planned(load, seed):
    return nhpp.plan_staff(nhpp.QueueModel(wave(load), 1, patience=1), at_least=TARGET, seed=seed).staff


def exact():
    print("| load | furthest from the exact staff | total, at most | stretches under |\n|---|---|---|---|")
    for load in (2, 5, 10, 30, 100, 300):
        plans, right = np.array(Parallel(-1)(delayed(planned)(load, seed) for seed in range(SEEDS))), exact_staff(load)
        over = plans.sum(axis=1).max() / right.sum() - 1
        print(f"| {load} | {np.abs(plans - right).max()} | {over:+.1%} | {(plans < right).sum()} of {plans.size} |")


def on_unseen_weeks(name, data):
    """The service time gives a load of ten at the peak, patience is four times that, and the target a tenth."""
    data = (data[data.observed.all(axis=1)] if isinstance(data, nhpp.Counts) else data)[-364:]
    is_odd, planned, by_erlang, worst = is_in_an_odd_week(data), [], [], []
    for is_seen in (is_odd, ~is_odd):
        arrivals = nhpp.fit_random_rate(data[is_seen])
        service = 10 * 60 / np.diff(arrivals.mean.cumulative(np.arange(0, 1441, 60))).max()
        options = {"patience": 4 * service, "within": service / 10}
        plan = nhpp.plan_staff(nhpp.QueueModel(arrivals, service, **options), at_least=TARGET, seed=1)
        real = nhpp.QueueModel(data[~is_seen], service, edges=plan.edges, **options)
        runs = int((~is_seen).sum()) * (1 + int(2000 / arrivals.total))
        ours, theirs = (
            real.run(staff, runs, seed=2)["in time"] for staff in (plan.staff, plan.to_frame()["Erlang C staff"])
        )
        hours = ours.to_frame()
        planned.append(ours.mean)
        by_erlang.append(theirs.mean)
        worst += hours["mean"][hours.customers > 0.03 * hours.customers.sum()].tolist()
    return f"| {name} | {np.mean(planned):.0%} | {min(worst):.0%} to {max(worst):.0%} | {np.mean(by_erlang):.0%} |"


def real():
    logs = {name: data for name, data in logs_for_waits(Path(sys.argv[-1])).items() if len(data) >= 100}
    print("| log | in time | in its busy hours | with Erlang C's staff |\n|---|---|---|---|")
    print(*Parallel(-1)(delayed(on_unseen_weeks)(name, data) for name, data in logs.items()), sep="\n")


def seconds(job):
    began = time.process_time()
    return job(), time.process_time() - began


def speed():
    logs = logs_for_waits(Path(sys.argv[-1]))
    february = logs["bank, February"]
    working_days = nhpp.fit_random_rate(february[[label.weekday() not in (4, 5) for label in february.labels]])
    print(
        "| arrivals | `replicate` over `run` | a plan, in SimPy runs | the process's peak memory |\n|---|---|---|---|"
    )
    for name, arrivals, runs in (
        ("1,500 calls, from a fixed rate", working_days.mean, 1000),
        ("1,500 calls, from a random rate", working_days, 1000),
        ("15,000 calls, from a random rate", 10 * working_days, 200),
        ("150,000 calls, from a random rate", 100 * working_days, 100),
    ):
        queue = nhpp.QueueModel(arrivals, 3, patience=12, within=1 / 3)
        plan, to_plan = seconds(partial(nhpp.plan_staff, queue, at_least=TARGET, seed=1))
        in_simpy = partial(nhpp.replicate, partial(queue, staff=plan.staff), runs // 50, seed=1)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        gain = 50 * ratio(in_simpy, partial(queue.run, plan.staff, runs, seed=1), 3 if runs > 200 else 1)
        print(
            f"| {name} | {gain:.0f} | {to_plan / seconds(in_simpy)[1] * (runs // 50):.0f} | {megabytes:.0f} MB |",
            flush=True,
        )


if __name__ == "__main__":
    for section in (exact, real, speed):
        if section.__name__ in sys.argv:
            section()
