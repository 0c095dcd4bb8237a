"""The arrivals of a `QueueModel`: how they repeat, in which hours anyone comes, and one run's times."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._util import check, intervals
from .._util.check import Array
from .._util.intervals import GOLDEN
from .._util.tolerances import NEGLIGIBLE
from .._util.units import WEEKDAYS, Clock, day_length, likely_hour, warn_of_another_unit
from ..errors import UnobservedReplay, warn
from ..experiments import Stretches
from ..observations import Counts, Realizations, binned, times_within_bins, watch_of
from ..rates import RandomRate, curve_of, longest_cycle_of, mean_of
from ..sampling import sample
from ..streams import Streams, run_of_study
from ._span import Span

# A stretch counts as empty if it expects fewer arrivals than this, and also under this share of all arrivals. A test
# for zero would not do, since a fitted rate is never quite zero.
_FEWEST, _LEAST_SHARE = 0.01, 0.001
_MOST_DEFAULT_STRETCHES = 2500
# A spell of busy days is taken to last at most this many, or one that never faded would need an endless warm-up.
_LONGEST_SPELL = 50
# An endless rate's cycle and the period are taken to meet again within this many of those cycles.
_MOST_CYCLES = 60
_MINUTES_IN_A_WEEK = 10_080


class Drawn(NamedTuple):
    """One run's arrival times, in order, and the run's weight in its study."""

    times: Array
    weight: float
    # In a replay of arrival times, the position of each among all of the log's.
    rows: Array | None = None

    def only(self, some: Array | slice) -> Drawn:
        return Drawn(self.times[some], self.weight, None if self.rows is None else self.rows[some])


class Arrivals:
    """A rate, a random rate, or observed data, as a queue plays it. The arguments are those of `QueueModel`.

    A *lap* is the time after which the arrivals are played again. It is None if they are endless, or are played once.
    From ``start`` to ``end`` they go through their whole pattern, which spans ``periods`` periods.
    """

    def __init__(self, given: Any, edges: ArrayLike | None, period: float | None) -> None:
        self.given, self.is_data = given, isinstance(given, (Realizations, Counts))
        if not self.is_data:
            curve_of(mean_of(given), "arrivals")
        elif watch_of(given).is_partial(len(given)):
            fact = "parts of some days were not observed, and nobody arrives then in a replay"
            warn(f"{fact}; fit a rate to play instead", UnobservedReplay)
        self.start, self.period = given.start, period
        self.lap = period and _lap_of(given, period)
        self.played = given.repeat(self.lap) if self.lap and not self.is_data else given
        # A number is the length of each stretch, and leaves the opening hours to be found as they are by default.
        every = check.positive("edges", edges) if np.isscalar(edges) else None
        edges = None if every else edges
        self.end = self._end(math.inf if edges is None else Stretches.checked(edges, None).edges[-1])
        self.periods = math.ceil((self.end - self.start) / period - NEGLIGIBLE) if period else 1
        # With default edges, the rare arrivals outside them are dropped, or they would wait all night.
        self.trims = edges is None
        self.stretches = Stretches.checked(self._busy_hours(every) if edges is None else edges, period, given.unit)
        self.clock = Clock(given.unit, period or given.cycle)

    def _end(self, last_edge: float) -> float:
        if self.period and self.lap:
            return self.start + max(self.lap, self.period)
        if self.given.end < math.inf:
            return self.given.end
        if self.period:
            cycle = longest_cycle_of(mean_of(self.given)) or len(WEEKDAYS) * self.period
            return self.start + self.period * max(
                Fraction(cycle / self.period).limit_denominator(_MOST_CYCLES).numerator, 1
            )
        if last_edge == math.inf:
            raise ValueError("the arrivals never end; give period= and warmup=, or edges= that say when to stop")
        return last_edge

    @property
    def usual_span(self) -> float:
        """Seven periods, or one that is known to be longer than a day; and in either case whole patterns."""
        assert self.period
        is_long = self.given.unit and self.period > day_length(self.given.unit)
        return self.in_whole_patterns(self.period * (1 if is_long else len(WEEKDAYS)))

    def in_whole_patterns(self, length: float) -> float:
        """A length of time, rounded up so that the arrivals and the staff both come round at least once."""
        assert self.period
        pattern = self.periods * self.period
        return pattern * max(math.ceil(length / pattern - NEGLIGIBLE), 1)

    @property
    def can_go_on(self) -> bool:
        """Whether a run may be as long as it needs to be."""
        return bool(self.period) and (bool(self.lap) or self.given.end == math.inf)

    def _busy_hours(self, every: float | None) -> Array:
        """Edges that are an hour apart, or as given, from the first stretch that has customers to the last."""
        low, high = self.start, min(self.played.end, self.end, self.start + (self.period or math.inf))
        if self.lap and self.lap == self.period:
            high = min(high, self.given.end)
        hour = every or (day_length(self.given.unit) / 24 if self.given.unit else likely_hour(high - low))
        if not 0 < (high - low) / hour <= _MOST_DEFAULT_STRETCHES:
            raise ValueError(
                f"the arrivals last too long to staff {f'every {every:g}' if every else 'by the hour'}; give edges= "
                "that are further apart, or period= if the staff repeat in cycles"
            )
        edges = intervals.on_the_hour(low, high, hour)
        busy = np.flatnonzero(has_customers(self.expected(edges)))
        return edges[busy[0] : busy[-1] + 2] if len(busy) else edges

    def expected(self, edges: Array) -> Array:
        """The mean number who come in each stretch, in one period if there is one."""
        if not self.period:
            return self._between(edges)
        first, last = ((time - edges[0]) // self.period for time in (self.start, self.end))
        total = np.sum([self._between(edges + cycle * self.period) for cycle in np.arange(first, last + 1)], axis=0)
        return total / self.periods

    @cached_property
    def total(self) -> float:
        """The mean number of arrivals in a period, or in a run if there is no period."""
        return float(self._between(np.array([self.start, self.end]))[0]) / self.periods

    def _between(self, edges: Array) -> Array:
        if self.is_data:
            inside = edges.clip(self.given.start, self.given.end)
            cuts, where = np.unique(np.r_[self.given.start, inside, self.given.end], return_inverse=True)
            return np.diff(np.r_[0, binned(self.given, cuts)[0].cumsum()][where[1:-1]]) / len(self.given)
        mean = mean_of(self.played if self.lap != self.period else self.given)
        # A point mass on an edge belongs to the stretch that it starts.
        return np.diff(mean.cumulative(np.minimum(np.r_[np.nextafter(edges[:-1], -np.inf), edges[-1]], self.end)))

    @cached_property
    def profile(self) -> tuple[Array, Array]:
        """Many evenly spaced times in the arrivals' pattern, and the mean number who come round each."""
        edges = np.linspace(self.start, self.end, _MINUTES_IN_A_WEEK + 1)
        return intervals.middles(edges), self._between(edges)

    @cached_property
    def daily_cv(self) -> float:
        """How much one day's number of arrivals varies."""
        if self.is_data:
            return self._volumes(1).std() / max(self._volumes(1).mean(), NEGLIGIBLE)
        if not isinstance(rate := self.played, RandomRate):
            return 0.0
        return math.sqrt(rate.cv**2 + sum(cv**2 * min(size / rate.day, 1) for size, cv in rate.swings))

    @cached_property
    def dispersion(self) -> float:
        """About the variance of the number who come in a long time, over its mean. It errs on the high side."""
        if self.is_data:
            # Busy days may come in spells, so the variance is taken over runs of 1, 2, 4 and more days.
            lengths = 2 ** np.arange(len(self.given).bit_length())
            variance = max(self._volumes(int(days)).var() / days for days in lengths)
            return 1 + variance / max(self._volumes(1).mean(), NEGLIGIBLE)
        if not isinstance(rate := self.played, RandomRate):
            return 1.0
        per_time = self.total / (self.period or self.end - self.start)
        spells = 1 + 2 * rate.correlation / max(1 - rate.persistence, 1 / _LONGEST_SPELL)
        of_the_factors = per_time * (rate.day * rate.cv**2 * spells + sum(size * cv**2 for size, cv in rate.swings))
        return 1 + rate.group_share * rate.group_size + of_the_factors

    @cached_property
    def _before_each_day(self) -> Array:
        """The number of arrivals in a log before each of its days, and in all."""
        data = self.given
        return np.r_[0, np.cumsum(data.counts.sum(axis=1) if isinstance(data, Counts) else list(map(len, data.times)))]

    def _volumes(self, days: int) -> Array:
        """The number of arrivals in so many days in a row, from each day of a log. Its first day follows its last."""
        rounds, last = np.divmod(np.arange(len(self.given)) + days, len(self.given))
        return rounds * self._before_each_day[-1] + self._before_each_day[last] - self._before_each_day[:-1]

    def drawn(self, streams: Streams, span: Span) -> Drawn:
        """One run's arrivals, up to the end of its span. Later ones would keep nobody in the span waiting."""
        end = span.ends if self.period else self.end
        if self.is_data:
            drawn = self._replayed(streams, span)
        else:
            goes_on = bool(self.lap) and (self.lap != self.period or end > self.end)
            # The span's end starts another day, which need not be drawn.
            rate, end = (self.played, math.nextafter(end, -math.inf)) if goes_on else (self.given, end)
            drawn = Drawn(sample(rate, rng=streams["arrivals"], end=end), 1.0)
        if span.ends < math.inf:
            drawn = drawn.only(slice(drawn.times.searchsorted(span.ends)))
        if not self.trims:
            return drawn
        low, high = self.stretches.edges[0], self.stretches.edges[-1]
        if self.period:
            return drawn.only((drawn.times - low) % self.period <= high - low)
        return drawn.only(slice(drawn.times.searchsorted(low), drawn.times.searchsorted(high, "right")))

    def _replayed(self, streams: Streams, span: Span) -> Drawn:
        """Some days of the log in a row. Those before the run's own first day are its warm-up."""
        warming, laps = 0, 1
        if self.lap:
            warming = math.floor((span.begins - self.start) / self.lap + NEGLIGIBLE)
            laps = math.ceil((span.ends - self.start) / self.lap - NEGLIGIBLE)
        first, weight = turn_of(streams, self._volumes(laps - warming))
        days = [(first - warming + lap) % len(self.given) for lap in range(laps)]
        if isinstance(self.given, Realizations):
            times = [self.given.times[day] for day in days]
            rows = np.concatenate([np.arange(*self._before_each_day[day : day + 2]) for day in days])
        else:
            times, rows = [np.sort(times_within_bins(self.given, day, streams["arrivals"])) for day in days], None
        return Drawn(np.concatenate([own + i * (self.lap or 0) for i, own in enumerate(times)]), weight, rows)


def _lap_of(given: Any, period: float) -> float | None:
    """A day or a week comes round again as itself, whatever the staff's period. Other arrivals must fit in a period."""
    clock = Clock.of(given)
    warn_of_another_unit(period, clock.unit)
    if clock.is_weekly and _is_a_multiple(given.cycle, period):
        return given.cycle
    if clock.is_daily and period > given.cycle and _is_a_multiple(period, given.cycle):
        if isinstance(given, (Realizations, Counts)):
            warn(
                f"period is {period:g}, but the log is of single days, which will not meet their own weekday's staff; "
                f'read it with cycle="week", or give period={given.cycle:g}'
            )
        return given.cycle
    return period if given.end - given.start <= period * (1 + NEGLIGIBLE) else None


def _is_a_multiple(length: float, of: float) -> bool:
    return abs(math.remainder(length, of)) < NEGLIGIBLE * length


def has_customers(expected: Array) -> Array:
    """Whether each stretch's expected number of arrivals is more than negligible."""
    return expected > min(_FEWEST, _LEAST_SHARE * expected.sum())


# Which of a log's days each run replays, so that a study weighs them all alike.


class Turn(NamedTuple):
    """The first day that a run measures, and the run's weight in its study."""

    day: int
    weight: float = 1.0


def turn_of(streams: Streams, volumes: Array) -> Turn:
    """``volumes`` has the number of customers that a run would measure, if it began on each day of the log.

    With at least as many runs as days, the days are taken in turn, and one that comes round once more than the others
    has less weight each time. With fewer runs, days are picked evenly from the quietest to the busiest.
    """
    days, replication, run = len(volumes), streams.replication, run_of_study(streams)
    if run is None:
        return Turn(replication % days)
    if run.runs >= days and not run.may_stop_early:
        rounds, more = divmod(run.runs, days)
        day = run.number % days
        return Turn(day, run.runs / days / (rounds + (day < more)))
    # The offset gives every day the same chance, and other days to a study with another seed.
    offset = Streams(streams.seed)["simpy_nhpp: days to replay"].random()
    by_volume = volumes.argsort(kind="stable")
    if run.may_stop_early:
        return Turn(int(by_volume[int((offset + run.number * GOLDEN) % 1 * days)]))
    picked = by_volume[((np.arange(run.runs) + offset) * days / run.runs).astype(int)]
    return Turn(int(np.sort(picked)[run.number % run.runs]))
