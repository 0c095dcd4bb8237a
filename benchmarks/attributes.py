"""What each arrival brings: python benchmarks/attributes.py [real] [simulated] [speed] FOLDER

FOLDER holds the logs that docs/accuracy.md describes.
"""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import simpy
from joblib import Parallel, delayed
from reading import write_log
from scipy import stats
from speed import DAY, ROUNDS
from timing import peak_memory, ratio

import simpy_nhpp as nhpp

HOURS = np.arange(0, 1441, 60)
CUSTOMERS, BUSY, LOGS = 400_000, 0.03, 12


def logs_with_service(folder):
    """Each log, and its service times in minutes."""
    visits = nhpp.read_arrivals(folder / "hospital_visits.csv", keep="minutes")
    hires = nhpp.read_arrivals(pd.read_csv(folder / "bikes.csv").query("duration < 20_000"), time=0, keep="duration")
    joined = pd.read_csv(folder / "bank_february.tsv", sep="\t").query("outcome == 'AGENT' or q_time > 0")
    # A caller who hung up has no talk time, so a replay draws one for them.
    calls = nhpp.read_arrivals(
        joined.assign(talk=joined["ser_time"].where(joined["outcome"] == "AGENT")),
        time=["date", "vru_exit"],
        format="%y%m%d %H:%M:%S",
        days=["Sun", "Mon", "Tue", "Wed", "Thu"],
        keep="talk",
    )
    return {
        "hospital visits": (visits, "minutes", 1),
        "bikes": (hires, "duration", 60),
        "bank, February": (calls, "talk", 60),
    }


def staff_for(data, services, margin):
    """Each hour's mean number in service, plus a margin times its root."""
    starts = data.to_frame()["time"].to_numpy()[:, None]
    busy = np.diff((HOURS - starts).clip(0, np.asarray(services)[:, None]).sum(axis=0)) / 60 / len(data)
    return np.maximum(np.ceil(busy + margin * np.sqrt(busy)), 1)


def waits(arrivals, service, staff, patience, a_day):
    queue = nhpp.QueueModel(arrivals, service, patience=patience, edges=HOURS)
    return queue.run(staff, int(CUSTOMERS / a_day), seed=1)["wait"]


def judged(seen, unseen, column, per_minute):
    """For each model: the log of its mean wait over the real one, and the mean square of that in the busy hours."""
    services, real_services = (data.to_frame()[column] / per_minute for data in (seen, unseen))
    rate, own = nhpp.fit_random_rate(seen), nhpp.Attributes(seen, services)
    run = partial(
        waits,
        staff=staff_for(seen, services.fillna(services.mean()), 0.7),
        patience=4 * services.mean(),
        a_day=rate.total,
    )
    real = run(unseen, nhpp.Attributes(unseen, real_services))
    hours = real.to_frame()
    is_busy = hours["customers"] > BUSY * hours["customers"].sum()
    for wait in (run(rate, services.dropna()), run(rate, own), run(seen, own)):
        yield np.log(wait.mean / real.mean), np.mean(np.log((wait.to_frame()["mean"] / hours["mean"])[is_busy]) ** 2)


def real_row(name, data, *service):
    is_odd = np.array([(date.toordinal() - 1) // 7 % 2 == 1 for date in data.labels])
    both_ways = np.mean([list(judged(data[seen], data[~seen], *service)) for seen in (is_odd, ~is_odd)], axis=0)
    return f"| {name} | {' | '.join(f'{np.exp(ratio):.2f}, {error**0.5:.2f}' for ratio, error in both_ways)} |"


def real():
    print("| log | one pool | `Attributes` | the fitted days, replayed |\n|---|---|---|---|")
    logs = logs_with_service(Path(sys.argv[-1]))
    print(*Parallel(-1)(delayed(real_row)(name, *log) for name, log in logs.items()), sep="\n")


def made_up_log(days, by_hour, by_volume, seed):
    """Days differ by 20%. Service may be 40% longer at 03:00 than on average, and may rise with the day's factor."""
    rng = np.random.default_rng(seed)
    factors = stats.gamma(25, scale=1 / 25).ppf(rng.permutation(np.arange(days) + 0.5) / days)
    times = [nhpp.sample(factor * DAY, rng=rng) for factor in factors]
    means = [
        20 * (1 + 0.4 * by_hour * np.cos((t - 180) * np.pi / 720)) * f ** (0.7 * by_volume)
        for t, f in zip(times, factors)
    ]
    return nhpp.Realizations(times, end=1440, unit="min", cycle=1440), rng.gamma(2, np.concatenate(means) / 2)


def simulated_row(name, *depends):
    many_days, services = made_up_log(6000, *depends, seed=0)
    run = partial(waits, staff=staff_for(many_days, services, 0.7), patience=80, a_day=DAY.total)
    truth = nhpp.QueueModel(many_days, nhpp.Attributes(many_days, services), patience=80, edges=HOURS)
    true_wait, cells = truth.run(run.keywords["staff"], len(many_days), seed=1)["wait"].mean, [name]
    for days in (10, 200):
        ratios = []
        for seed in range(1, LOGS + 1):
            data, services = made_up_log(days, *depends, seed)
            rate = nhpp.fit_random_rate(data)
            ratios.append(
                [
                    run(rate, one, a_day=2 * DAY.total).mean / true_wait
                    for one in (services, nhpp.Attributes(data, services))
                ]
            )
        cells += [f"{np.mean(one):.2f}, {np.sqrt(np.mean(np.log(one) ** 2)):.2f}" for one in np.transpose(ratios)]
    return f"| {' | '.join(cells)} |"


def simulated():
    print("| service depends on | 10 days, one pool | `Attributes` | 200 days, one pool | `Attributes` |")
    print("|---" * 5 + "|")
    truths = {"neither": (0, 0), "the hour": (1, 0), "the day's volume": (0, 1), "both": (1, 1)}
    print(*Parallel(-1)(delayed(simulated_row)(name, *one) for name, one in truths.items()), sep="\n")


def source(rate, values, **options):
    env, streams = simpy.Environment(), nhpp.Streams(1)
    stream = streams["service"]
    if isinstance(values, nhpp.Attributes):
        nhpp.ArrivalSource(env, rate, lambda item: None, items=values, rng=streams["arrivals"], **options)
    else:
        nhpp.ArrivalSource(env, rate, lambda i: stream.draw(values) and None, rng=streams["arrivals"], **options)
    env.run()


def speed():
    data, services = made_up_log(60, 1, 1, seed=1)
    rate, own = nhpp.fit_random_rate(data), nhpp.Attributes(data, services)
    rows = nhpp.Attributes(data, {"service": services, "long": services > 20})
    print("| measure | ratio |\n|---|---|")
    for name, arrivals, items in (
        ("200 days of a fixed rate", rate.mean.repeat(cycles=200), own),
        ("200 days of a random rate, with rows", rate.repeat(cycles=200), rows),
        ("one day of a random rate", rate, own),
    ):
        times = ratio(partial(source, arrivals, items), partial(source, arrivals, services), ROUNDS)
        print(f"| a source with `items=` over one with `Stream.draw`, for {name} | {times:.2f} |")
    more, fewer = (peak_memory(partial(source, rate.repeat(), rows, limit=n)) for n in (10**6, 10**5))
    print(f"| its memory on an endless run, for 10^6 arrivals over 10^5 | {more / fewer:.2f} |")
    for name, arrivals in (("a fixed rate", rate.mean), ("a random rate", rate)):
        runs = (partial(nhpp.QueueModel(arrivals, one).run, 6, 500, seed=1) for one in (own, services))
        print(f"| `QueueModel.run` with `Attributes` over one pool, for {name} | {ratio(*runs):.2f} |")
    with tempfile.TemporaryDirectory() as folder:
        write_log(path := Path(folder) / "log.csv", 1_000_000, ["%Y-%m-%d %H:%M:%S"], 1)
        reads = (partial(nhpp.read_arrivals, path, keep=keep) for keep in (["product", "price"], None))
        print(f"| reading a million rows with two kept columns, over none | {ratio(*reads):.2f} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for section in (real, simulated, speed):
        if section.__name__ in sys.argv:
            section()
