"""Real and simulated days as arrival times, with the same rounding, bins and unobserved time applied to both."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..._util import intervals
from ..._util.check import Array
from ...fitting import Setting
from ...observations import Counts, Data, Realizations, by_volume, rounding_of
from ...rates import Playable, mean_of
from ...sampling import sample_paths
from ...streams import Rng

# The most arrivals on either side. They take about a second to make and to count.
_MOST_ARRIVALS = 6_000_000
# Simulated: enough arrivals, and enough days to hold the busy ones, within the limit above.
_WANTED_ARRIVALS, _WANTED_DAYS, _MOST_DAYS = 150_000, 400, 20_000


class PlayedDays(NamedTuple):
    """For each realization, its sorted times and the intervals that it watched."""

    times: list[Array]
    watched: list[Array]


def resolution_of(data: Data) -> float:
    """The log's time resolution: the median width of its bins, or the step that its times were rounded to."""
    return float(np.median(np.diff(data.edges))) if isinstance(data, Counts) else rounding_of(data).step


def real_days(data: Data, generator: np.random.Generator) -> PlayedDays:
    """The log's days as arrival times, with counts and rounded times spread out at random.

    From a huge log, only some days are taken, evenly from the quietest to the busiest.
    """
    arrivals = data.counts.sum() if isinstance(data, Counts) else sum(map(len, data.times))
    stride = min(math.ceil(arrivals / _MOST_ARRIVALS), len(data)) or 1
    rows = by_volume(data)[stride // 2 :: stride]
    if isinstance(data, Counts):
        watched = [intervals.where(data.edges, data.observed[row]) for row in rows]
        return PlayedDays([_spread(data.edges, data.counts[row], generator) for row in rows], watched)
    exact = replayable(data, generator)
    return PlayedDays([exact.times[row] for row in rows], [data.observed[row] for row in rows])


def replayable(data: Data, rng: Rng) -> Any:
    """The data with any heaps and rounding spread out at random. Otherwise people would seem to come in batches."""
    rounding = rounding_of(data)
    if isinstance(data, Realizations) and rounding.heaps:
        return Setting(data, rng=rng).exact_times()
    return data.unround(rounding.step, rng=rng) if isinstance(data, Realizations) and rounding.step else data


def simulated_days(arrivals: Playable, data: Data, real: PlayedDays, generator: np.random.Generator) -> PlayedDays:
    """Simulate days, blur them to the log's resolution, and keep of each only the time that a real day observed."""
    in_a_day = max(float(np.diff(mean_of(arrivals).cumulative([data.start, data.end]))[0]), 1)
    wanted = min(max(_WANTED_ARRIVALS / in_a_day, _WANTED_DAYS), _MOST_DAYS, _MOST_ARRIVALS / in_a_day)
    paths = sample_paths(arrivals, math.ceil(wanted), rng=generator, start=data.start, end=data.end)
    watched = [real.watched[i] for i in np.resize(generator.permutation(len(real.times)), len(paths))]
    times = np.concatenate(paths)
    days = np.split(_blurred(times, data, generator), np.cumsum([len(path) for path in paths])[:-1])
    return PlayedDays([_seen(np.sort(day), own, data) for day, own in zip(days, watched)], watched)


def _spread(edges: Array, counts: Array, generator: np.random.Generator) -> Array:
    offsets = np.diff(edges).repeat(counts) * generator.random(counts.sum())
    return np.sort(edges[:-1].repeat(counts) + offsets)


def _blurred(times: Array, data: Data, generator: np.random.Generator) -> Array:
    """Move each time to a random place in the bin, or the rounding step, that holds it."""
    if isinstance(data, Counts):
        bins = intervals.bin_of(data.edges, times)
        return data.edges.take(bins) + np.diff(data.edges).take(bins) * generator.random(len(times))
    step, origin = rounding_of(data).step, rounding_of(data).origin
    if not step:
        return times
    steps = np.floor((times - origin) / step) + generator.random(len(times))
    return np.clip(origin + step * steps, data.start, data.end)


def _seen(times: Array, watched: Array, data: Data) -> Array:
    is_whole = len(watched) == 1 and watched[0, 0] == data.start and watched[0, 1] == data.end
    return times if is_whole else times[intervals.covers(watched, times)]
