"""What every fitter needs to know about its data: where it was watched, and where it was closed."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from .._util import intervals, text, units
from .._util.check import Array
from ..errors import DataError, warn
from ..observations import Counts, Data, Realizations, checked, unwatched
from ..rates import Breaks, PiecewiseLinear, on_clock


class Setting:
    """`there` tells the user what the fit does in time that nobody watched; None is for a caller with no fit."""

    def __init__(self, data: Data, breaks: Breaks = (), *, there: str | None = "is set to zero there") -> None:
        self.data, self.start, self.end = checked(data), data.start, data.end
        given = intervals.parse_breaks(breaks, data.start, data.end)
        data._refuse_arrivals_in(given)
        self.breaks = intervals.join(intervals.clip(np.vstack([given, data._closed]), data.start, data.end))
        gaps = unwatched(*data._watch, self.breaks)
        if len(gaps) and there:
            warn(
                f"{text.spans(gaps, data._at)} was not observed, so there is no estimate for it, and the rate "
                f"{there}. Simulate only the observed time, or list the rest in breaks= if it was closed"
            )
        # Where the fit is zero, and the rest.
        edges, watchers = data._watch
        self.shut = intervals.join(np.vstack([self.breaks, intervals.where(edges, watchers == 0)]))
        self.open = intervals.complement(self.shut, self.start, self.end)
        if not len(self.open) and self.totals.any():
            raise DataError("the breaks cover all of the observed time, yet there are arrivals; shorten them")

    @cached_property
    def days(self) -> Array:
        """The edges of the parts that each keep their own total: the days of a week, or else the whole window."""
        if not self.data._is_cycle(7):
            return np.array([self.start, self.end])
        assert self.data.unit is not None
        day = units.day_length(self.data.unit)
        # A nightly window that crosses midnight moves the turn of the day to its own start.
        turn = self.start % day if self.end > 7 * day else 0.0
        turns = turn + day * np.arange(np.floor(self.start / day), np.ceil(self.end / day))
        return np.r_[self.start, turns[(turns > self.start) & (turns < self.end)], self.end]

    @cached_property
    def regions(self) -> tuple[Array, Array]:
        """Edges, and the number of watchers between each pair. Neither that number nor the day changes within one."""
        edges, watchers = self.data._watch
        cuts = np.union1d(edges[1:-1][np.diff(watchers) != 0], self.days)
        return cuts, watchers[edges.searchsorted(cuts[:-1], "right") - 1]

    @cached_property
    def totals(self) -> Array:
        """The mean count in each of `days`, over the realizations that watched."""
        edges, watchers = self.regions
        means = self.data._binned(edges)[0] / np.maximum(watchers, 1)
        return np.bincount(self.days[1:-1].searchsorted(edges[:-1], "right"), means, len(self.days) - 1)

    @property
    def wraps(self) -> bool:
        return self.data.cycle is not None and self.end - self.start >= self.data.cycle * (1 - 1e-9)

    def zero(self) -> PiecewiseLinear:
        return PiecewiseLinear.through(np.array([self.start, self.end]), np.zeros(2))

    def finish(self, kernel: PiecewiseLinear) -> PiecewiseLinear:
        """Zero where shut, and with the observed totals."""
        kernel = kernel.without(self.shut)
        edges, watchers = self.regions
        if len(edges) == len(self.days):
            return kernel.with_totals(self.days, self.totals)
        day, weights = self.days[1:-1].searchsorted(edges[:-1], "right"), 1 / np.maximum(watchers, 1)

        def over(a: Array, b: Array) -> Array:
            """For each region, its day's a over its day's sum of b."""
            sums = np.bincount(day, b)
            return np.divide(a, sums, out=np.zeros(len(sums)), where=sums > 0)[day]

        # First the level that the likelihood gives. What the total still lacks goes mostly where few watched.
        masses = np.diff(kernel.cumulative(edges))
        masses *= over(np.bincount(day, self.data._binned(edges)[0]), masses * watchers)
        for _ in range(20):
            powers = weights * over(np.bincount(day, masses), masses * weights)
            masses *= over(self.totals, masses) ** powers
        return kernel.with_totals(edges, masses * over(self.totals, masses))

    def on_clock(self, rate: Any) -> Any:
        return on_clock(rate, self.data.unit, self.data.cycle)


def times_of(data: Data, fitter: str) -> Realizations:
    if isinstance(data, Counts):
        raise TypeError(f"{fitter} needs arrival times, not Counts; use fit, fit_steps or fit_spline")
    return data
