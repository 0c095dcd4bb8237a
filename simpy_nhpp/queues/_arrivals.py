"""The arrivals of a `QueueModel`: how long a run lasts, in which hours anyone comes, and one run's times."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from .._util.units import WEEKDAYS, Clock, day_length
from ..errors import warn
from ..experiments import Stretches
from ..observations import Counts, Realizations, binned, times_within_bins, watch_of
from ..rates import curve_of, mean_of
from ..sampling import sample
from ..streams import Streams

# A stretch counts as empty if it expects fewer arrivals than this, and also under this share of all arrivals. A test
# for zero would not do, since a fitted rate is never quite zero.
_FEWEST, _LEAST_SHARE = 0.01, 0.001
# With no unit, an hour is taken to be the first of these lengths for which the arrivals last at most a week.
_LIKELY_HOURS, _HOURS_IN_A_WEEK = (1, 60, 3600), 168
_MOST_DEFAULT_STRETCHES = 1000


class Arrivals:
    """A rate, a random rate, or observed data, over one run. The arguments are those of `QueueModel`."""

    def __init__(self, given: Any, edges: ArrayLike | None, period: float | None, warmup: float) -> None:
        self.given, self.is_data = given, isinstance(given, (Realizations, Counts))
        if not self.is_data:
            curve_of(mean_of(given), "arrivals")
        elif (watch_of(given).watchers < len(given)).any():
            warn(
                "parts of some days were not observed, and nobody arrives then in a replay; fit a rate to play instead"
            )
        self.start, self.period = given.start, period
        last_edge = math.inf if edges is None else Stretches.checked(edges, None).edges[-1]
        self.cycles, self.end = self._length(last_edge, warmup)
        if self.end <= warmup:
            raise ValueError(
                f"the arrivals end at {self.end:g}, so nobody comes after the warm-up of {warmup:g}; shorten it, or "
                "give period= to repeat them"
            )
        if self.cycles > 1 and not self.is_data:
            self.given = given.repeat(period, cycles=self.cycles)
        # With default edges, the rare arrivals outside them are dropped, or they would wait all night.
        self.trims = edges is None
        self.stretches = Stretches.checked(self._busy_hours() if edges is None else edges, period, given.unit)
        self.clock = Clock(given.unit, period or given.cycle)

    def _length(self, last_edge: float, warmup: float) -> tuple[int, float]:
        """How many times the arrivals are played in a run, and when they end."""
        start, end, period = self.given.start, self.given.end, self.period
        if not period:
            if min(end, last_edge) == math.inf:
                raise ValueError("the arrivals never end; give period= and warmup=, or edges= that say when to stop")
            return 1, end if end < math.inf else last_edge
        is_one_cycle = end - start <= period * (1 + NEGLIGIBLE)
        if end < math.inf and not (is_one_cycle and warmup > start):
            return 1, end
        # A week of days, or one longer period, after the warm-up.
        is_long = self.given.unit and period > day_length(self.given.unit)
        cycles = math.ceil(max(warmup - start, 0) / period - NEGLIGIBLE) + (1 if is_long else len(WEEKDAYS))
        return cycles if is_one_cycle else 1, start + cycles * period

    def _busy_hours(self) -> Array:
        """Hourly edges, from the first hour that has customers to the last."""
        low, high = self.start, min(self.end, self.start + (self.period or math.inf))
        likely = next((hour for hour in _LIKELY_HOURS if high - low <= hour * _HOURS_IN_A_WEEK), math.inf)
        hour = day_length(self.given.unit) / 24 if self.given.unit else likely
        if not 0 < (high - low) / hour <= _MOST_DEFAULT_STRETCHES:
            raise ValueError(
                "the arrivals last too long to staff by the hour; give edges=, or period= if the staff repeat in cycles"
            )
        inner = hour * np.arange(math.floor(low / hour + NEGLIGIBLE) + 1, math.ceil(high / hour - NEGLIGIBLE))
        edges = np.array([low, *inner, high])
        busy = np.flatnonzero(has_customers(self.expected(edges)))
        return edges[busy[0] : busy[-1] + 2] if len(busy) else edges

    def expected(self, edges: Array) -> Array:
        """The mean number who come in each stretch, in one period if there is one."""
        if not self.period:
            return self._between(edges)
        first, last = ((time - edges[0]) // self.period for time in (self.start, self.end))
        total = np.sum([self._between(edges + cycle * self.period) for cycle in np.arange(first, last + 1)], axis=0)
        return total * (self.cycles if self.is_data else 1) / self.periods

    @property
    def periods(self) -> int:
        """The number of periods that a run spans, or 1 if there is no period."""
        return math.ceil((self.end - self.start) / self.period - NEGLIGIBLE) if self.period else 1

    def in_a_run(self) -> float:
        """The mean number of arrivals in a run."""
        return float(self._between(np.array([self.start, self.end]))[0]) * (self.cycles if self.is_data else 1)

    def _between(self, edges: Array) -> Array:
        if self.is_data:
            inside = edges.clip(self.given.start, self.given.end)
            cuts, where = np.unique(np.r_[self.given.start, inside, self.given.end], return_inverse=True)
            return np.diff(np.r_[0, binned(self.given, cuts)[0].cumsum()][where[1:-1]]) / len(self.given)
        mean = mean_of(self.given)
        # A point mass on an edge belongs to the stretch that it starts.
        return np.diff(mean.cumulative(np.minimum(np.r_[np.nextafter(edges[:-1], -np.inf), edges[-1]], self.end)))

    def times(self, streams: Streams) -> Array:
        """The arrival times of one run, in order."""
        if self.is_data:
            first = streams.replication * self.cycles
            days = [self._day((first + i) % len(self.given), streams) for i in range(self.cycles)]
            times = np.concatenate([day + i * (self.period or 0) for i, day in enumerate(days)])
        else:
            times = sample(self.given, rng=streams["arrivals"], end=self.end)
        if not self.trims:
            return times
        low, high = self.stretches.edges[0], self.stretches.edges[-1]
        if self.period:
            return times[(times - low) % self.period <= high - low]
        return times[times.searchsorted(low) : times.searchsorted(high, "right")]

    def _day(self, number: int, streams: Streams) -> Array:
        if isinstance(self.given, Realizations):
            return self.given.times[number]
        return np.sort(times_within_bins(self.given, number, streams["arrivals"]))


def has_customers(expected: Array) -> Array:
    """Whether each stretch's expected number of arrivals is more than negligible."""
    return expected > min(_FEWEST, _LEAST_SHARE * expected.sum())
