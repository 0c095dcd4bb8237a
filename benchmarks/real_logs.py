"""Waits and held-out likelihood on real logs: python benchmarks/real_logs.py FOLDER [splits]

FOLDER holds the logs that docs/accuracy.md describes. With 0 splits, only the waits are measured.
"""

import sys
import time
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from waits import ratios

import simpy_nhpp as nhpp


def logs(folder):
    bakery = {"time": ["Date", "Time"], "unique": "Transaction"}
    return {
        "bakery": nhpp.read_arrivals(folder / "bakery.csv", **bakery),
        "bakery, 08:00 to 18:00": nhpp.read_arrivals(folder / "bakery.csv", window=("8:00", "18:00"), **bakery),
        "bikes": nhpp.read_arrivals(folder / "bikes.csv", time="started_at", tz="Europe/London"),
        "bank calls": nhpp.read_counts(folder / "bank_calls_5min.csv"),
    }


def logs_for_waits(folder):
    return {name: data for name, data in logs(folder).items() if "," not in name} | {
        "loans": nhpp.read_arrivals(folder / "loans.csv"),
        "coffee": nhpp.read_arrivals(folder / "coffee.csv"),
        "emergency": nhpp.read_counts(folder / "emergency_hourly.csv"),
        "help desk": nhpp.read_arrivals(folder / "helpdesk.csv", unique="CaseID"),
        "bike hires by the hour": nhpp.read_counts(
            folder / "capital_bikes.csv", time=["dteday", "hr"], count="cnt", empty="count"
        ),
        "bank, February": nhpp.read_arrivals(
            folder / "bank_february.tsv", time=["date", "vru_exit"], format="%y%m%d %H:%M:%S", rows="arrivals"
        ),
    }


def waits(data):
    """Each fitter's wait ratios, and the time of the second over that of the first."""
    cells, seconds = [], []
    for fitter in (nhpp.fit, nhpp.fit_random_rate):
        began = time.process_time()
        rate = fitter(data)
        seconds.append(time.process_time() - began)
        cells.append(ratios(rate, data))
    return f"{' | '.join(cells)} | {seconds[1] / seconds[0]:.1f}"


def subset(data, days):
    clock = {"unit": data.unit, "cycle": data.cycle}
    if isinstance(data, nhpp.Counts):
        return nhpp.Counts(data.edges, data.counts[days], **clock)
    return nhpp.Realizations([data.times[day] for day in days], start=data.start, end=data.end, **clock)


def score(rate, data):
    """Log-likelihood for each arrival. Both fits keep the same total, so that term is left out."""
    if isinstance(data, nhpp.Counts):
        return np.average(np.log(np.diff(rate.cumulative(data.edges))), weights=data.counts.sum(axis=0))
    return np.log(rate(np.concatenate(data.times))).mean()


def gain(data, size, split):
    days = np.random.default_rng(split).permutation(len(data))
    train, test = subset(data, days[:size]), subset(data, days[size:])
    edges = np.r_[np.arange(data.start, data.end, 60), data.end]
    # An empty hour would score minus infinity, so the steps get half an arrival there.
    floor = 0.5 / size / np.diff(edges)
    steps = nhpp.fit_steps(train, edges)
    hourly = nhpp.StepRate(edges, np.maximum(steps.rates, floor))
    return score(nhpp.fit(train), test) - score(hourly * (steps.total / hourly.total), test)


if __name__ == "__main__":
    splits = int(sys.argv[2]) if len(sys.argv) > 2 else 20
    print("| log | `fit` | `fit_random_rate` | time over `fit` |\n|---|---|---|---|")
    for name, data in logs_for_waits(Path(sys.argv[1])).items():
        print(f"| {name} | {waits(data)} |", flush=True)
    if not splits:
        sys.exit()
    print("\n| log | days trained on | mean gain | least gain | splits won |\n|---|---|---|---|---|")
    for name, data in logs(Path(sys.argv[1])).items():
        for size in (3, len(data) // 2):
            gains = np.array(Parallel(-1)(delayed(gain)(data, size, split) for split in range(splits)))
            print(f"| {name} | {size} | {gains.mean():+.4f} | {gains.min():+.4f} | {(gains > 0).sum()} of {splits} |")
