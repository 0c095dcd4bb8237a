"""What every fitter needs to know about its data: where it was open, and what totals it saw."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._util import intervals, text
from .._util.check import Array
from .._util.units import WEEKDAYS, Clock
from ..errors import DataError, warn
from ..observations import Data, Realizations, as_written, checked, rounding_of, watch_of
from ..rates import Breaks, PiecewiseLinear
from ..streams import Rng, as_stream
from ._heaps import without_heaps

# Heaps are spread with the same random numbers every time, so that a fit is a function of its data.
_HEAP_SEED = 0
# Each round of matching the totals cuts the gap several times over, and a last scaling closes what is left.
_MATCHING_ROUNDS = 20


class Regions(NamedTuple):
    """Stretches in which neither the number of watchers nor the day changes."""

    edges: Array
    watchers: Array
    # The arrivals that those watchers saw.
    arrivals: Array
    # Which of the setting's days each is in.
    day: Array

    def day_sums(self, values: Array) -> Array:
        """For each region, the sum of the values over its day."""
        return np.bincount(self.day, values)[self.day]


class Setting:
    """Checked data with any heaps spread out, and its `watch` with the user's breaks added."""

    def __init__(self, data: Data, breaks: Breaks = (), *, rng: Rng = _HEAP_SEED) -> None:
        self.start, self.end = checked(data).start, data.end
        self.clock = Clock.of(data)
        self.watch = watch_of(data, intervals.parse_breaks(breaks, data.start, data.end))
        self.has_arrivals = bool(as_written(data, np.array([data.start, data.end])).any())
        if self.has_arrivals and not len(self.watch.open):
            raise DataError("the breaks cover all of the observed time, yet there are arrivals; shorten them")
        self.rounding = rounding_of(data)
        self.data = data
        if isinstance(data, Realizations) and self.rounding.heaps:
            self.data = without_heaps(data, self.watch, as_stream(rng))

    def exact_times(self) -> Realizations:
        """Return the times with their heaps spread out. Call it only if the data had heaps."""
        assert isinstance(self.data, Realizations)
        return self.data

    def warn_of_unwatched(self, the_rate: str = "is set to zero there") -> None:
        """Warn if part of the window was never observed. `the_rate` says what the fitted rate does there."""
        if len(self.watch.unwatched):
            warn(
                f"{text.spans(self.watch.unwatched, self.clock)} was not observed, so there is no estimate for it, and "
                f"the rate {the_rate}. Simulate only the observed time, or list the rest in breaks= if it was closed"
            )

    @cached_property
    def days(self) -> Array:
        """The edges of the parts that each keep their own total: the days of a week, or else the whole window."""
        if not self.clock.is_weekly:
            return np.array([self.start, self.end])
        day = self.clock.day
        # A nightly window that crosses midnight moves the turn of the day to its own start.
        turn = self.start % day if self.end > len(WEEKDAYS) * day else 0.0
        turns = turn + day * np.arange(np.floor(self.start / day), np.ceil(self.end / day))
        return np.r_[self.start, turns[(turns > self.start) & (turns < self.end)], self.end]

    @cached_property
    def regions(self) -> Regions:
        watchers_change = self.watch.edges[1:-1][np.diff(self.watch.watchers) != 0]
        edges = np.union1d(watchers_change, self.days)
        starts = edges[:-1]
        arrivals = as_written(self.data, edges)
        return Regions(edges, self.watch.watchers_at(starts), arrivals, intervals.bin_of(self.days, starts))

    def flat(self, rate: float) -> PiecewiseLinear:
        """A constant over the whole window."""
        return PiecewiseLinear.through(np.array([self.start, self.end]), np.full(2, rate))

    def conform(self, shape: PiecewiseLinear) -> PiecewiseLinear:
        """The shape, made zero outside the open time, and scaled so that each day has its observed total."""
        shape = shape.without(self.watch.not_open)
        masses = np.diff(shape.cumulative(self.regions.edges))
        return shape.with_totals(self.regions.edges, _matched(masses, self.regions))


def _matched(masses: Array, regions: Regions) -> Array:
    """What each region should hold, near to these masses, so that each day holds the sum of its regions' means.

    Moving a region's mass by a share d costs about watchers * mass * d**2 / 2 in log-likelihood. The cheapest way
    to a given total therefore moves each by a share in proportion to 1 / watchers.
    """
    freedom = 1 / np.maximum(regions.watchers, 1)
    totals = regions.day_sums(regions.arrivals * freedom)
    # Scale by maximum likelihood, so that each day's expected count in the observed time equals its actual count.
    masses = masses * _ratio(regions.day_sums(regions.arrivals), regions.day_sums(masses * regions.watchers))
    for _ in range(_MATCHING_ROUNDS):
        shortfall = _ratio(totals, regions.day_sums(masses))
        mean_freedom = _ratio(regions.day_sums(masses * freedom), regions.day_sums(masses))
        masses = masses * shortfall ** _ratio(freedom, mean_freedom)
    return _ratio(masses, regions.day_sums(masses)) * totals


def _ratio(top: Array, bottom: Array) -> Array:
    """top / bottom, and 0 for a day that has nothing."""
    return np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0)
