"""Waits by the hour, on days that the fit has not seen: python benchmarks/hourly.py FOLDER

FOLDER holds the logs that docs/accuracy.md describes. The even weeks of a log's last year are fitted and the odd ones
judge the fit, and then the other way round.
"""

import heapq
import sys
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from real_logs import logs_for_waits

import simpy_nhpp as nhpp

HOURS = np.arange(0, 1441, 60)
ARRIVALS, FEWEST_DAYS, PEAK_LOAD, PATIENCE, BUSY = 500_000, 1000, 10, 4, 0.03


def times_of(data, generator):
    """Counts are spread evenly within their bins."""
    if isinstance(data, nhpp.Realizations):
        return list(data.times)
    starts, widths = data.edges[:-1], np.diff(data.edges)
    return [np.sort(starts.repeat(row) + widths.repeat(row) * generator.random(row.sum())) for row in data.counts]


def queue_for(days):
    """A service time that keeps ten busy at the peak, and the load plus its root in staff for each hour."""
    rates = np.histogram(np.concatenate(days), 1440, (0, 1440))[0] / len(days)
    service = PEAK_LOAD / rates.reshape(24, 60).mean(axis=1).max()
    still_there = np.exp(-np.arange(1440) / service)
    loads = np.convolve(rates, service * (1 - still_there[1]) * still_there)[:1440].reshape(24, 60).mean(axis=1)
    return service, np.maximum(np.ceil(loads + np.sqrt(loads)), 1)


def waits(times, service, staff, generator):
    """First come, first served, with customers who give up."""
    needs, patiences = generator.exponential([[service], [PATIENCE * service]], (2, len(times))).tolist()
    ends, now, found = [], 0.0, []
    for time, need, patience in zip(times.tolist(), needs, patiences):
        now = max(now, time)
        while ends and (ends[0] <= now or len(ends) >= staff[min(int(now // 60), 23)]):
            next_shift = 60 * (now // 60 + 1)
            now = next_shift if next_shift < ends[0] else max(now, heapq.heappop(ends))
        found.append(min(now - time, patience))
        if now - time <= patience:
            heapq.heappush(ends, now + need)
    return found


def by_hour(days, queue, generator):
    """The total wait of those who came in each hour, and their number."""
    days = days * -(-ARRIVALS // sum(map(len, days)))
    times, waited = np.concatenate(days), np.concatenate([waits(day, *queue, generator) for day in days])
    return np.histogram(times, HOURS, weights=waited)[0], np.histogram(times, HOURS)[0]


def judged(seen, unseen):
    """For each model: the log of its mean wait over the real one, and the mean square of that in the busy hours."""
    generator = np.random.default_rng(1)
    replayed, arrivals = times_of(seen, generator), nhpp.fit_random_rate(seen)
    paths, queue = max(round(ARRIVALS / arrivals.total), FEWEST_DAYS), queue_for(replayed)
    real, came = by_hour(times_of(unseen, generator), queue, generator)
    is_busy = came > BUSY * came.sum()
    for days in (*(nhpp.sample_paths(rate, paths, rng=1) for rate in (arrivals.mean, arrivals)), replayed):
        total, people = by_hour(days, queue, generator)
        hourly = np.log(total[is_busy] / people[is_busy] * came[is_busy] / real[is_busy])
        yield np.log(total.sum() / people.sum() * came.sum() / real.sum()), np.mean(hourly**2)


def is_in_an_odd_week(data):
    return np.array([(date.toordinal() - 1) // 7 % 2 == 1 for date in data.labels])


def row(name, data):
    data = (data[data.observed.all(axis=1)] if isinstance(data, nhpp.Counts) else data)[-364:]
    is_odd = is_in_an_odd_week(data)
    both_ways = np.mean([list(judged(data[is_seen], data[~is_seen])) for is_seen in (is_odd, ~is_odd)], axis=0)
    return f"| {name} | {' | '.join(f'{np.exp(ratio):.2f}, {error**0.5:.2f}' for ratio, error in both_ways)} |"


if __name__ == "__main__":
    logs = {
        name: data for name, data in logs_for_waits(Path(sys.argv[1])).items() if name not in ("bikes", "bank calls")
    }
    print("| log | a fixed rate | `fit_random_rate` | the fitted days, replayed |\n|---|---|---|---|")
    print(*Parallel(-1)(delayed(row)(name, data) for name, data in logs.items()), sep="\n")
