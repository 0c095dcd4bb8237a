"""Making the days of a random rate.

A *party* is one person or one group. Parties arrive at the mean rate times the factors of the day, hour and swings.
Each person is then moved to a random time near their party's. Times are held as *levels*, which are values of the
mean's cumulative. No step changes the expected count up to any level.
"""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import pdtr

from .._util import check
from .._util.check import Array
from .._util.tolerances import TINY
from ..rates import RandomRate, curve_of, day_table, kinds_of
from ..streams import Stream, Substreams, take, unit_gaps
from ._random_factors import DayRanks, FactorSteps, cells_in_a_day, picked, same_for_twins, swing_cells, with_hours

# A stream for each purpose, so that busy days and rushes stay put when the number of arrivals changes.
# Seeds depend on these numbers.
_DAYS, _SWINGS, _SLOTS, _GAPS, _LATENESS, _SIZES, _GROUP_WINDOWS, _MEMBERS, _HOURS = range(9)
# Gaps are drawn for this many standard deviations over the mean count, so that a second draw is seldom needed.
_MARGIN = 4
# The Poisson table ends this many standard deviations over its mean, and at least 40 over. No uniform is close enough
# to 1 to need more.
_TAIL, _LEAST_TAIL = 10, 40


class _Points(NamedTuple):
    """Levels of the mean, and the row of the day that each is in. The rows never fall."""

    levels: Array
    rows: Array


class RandomDays:
    """A supply of days. Each stream is read in the order of the days, so later days never change earlier ones."""

    def __init__(self, rate: RandomRate, stream: Stream) -> None:
        self.rate, self.curve, self.kinds = rate, curve_of(rate.mean), kinds_of(rate)
        self.streams = Substreams(stream)
        self.parties_per_person = 1 - rate.group_share + rate.group_share / rate.group_size
        self.cells_in_a_day = (len(self.kinds.starts) if self.kinds else 1) + sum(cells_in_a_day(rate))

    @cached_property
    def _ranks(self) -> DayRanks:
        return DayRanks(self.rate, self.streams[_DAYS])

    def cells(self, numbers: Array, is_first: Array) -> tuple[Array, Array]:
        """For the days with these numbers: the levels that cut each into cells, and each cell's factor for parties."""
        rate = self.rate
        cells = FactorSteps(np.array([[0, rate.day]]), np.ones((len(numbers), 1)))
        if rate.swings:
            cells = swing_cells(rate, self.streams[_SWINGS], len(numbers))
        if self.kinds:
            cells = with_hours(cells, self.kinds, numbers, self._ranks.next(is_first), self.streams[_HOURS])
        factors = cells.factors * self.parties_per_person
        if rate.cv and not self.kinds:
            factors *= picked(day_table(rate.cv, rate.floor), self._ranks.next(is_first))[:, None]
        return self._levels(numbers, cells.edges), factors

    def arrivals(self, numbers: Array, is_first: Array) -> _Points:
        """Everyone who comes on the days with these numbers, unsorted within a day. is_first marks a new path."""
        rate, (levels, factors) = self.rate, self.cells(numbers, is_first)
        limits = levels[:, 0], levels[:, -1]
        points = self._parties(levels, factors)
        if rate.lateness:
            u = take(self.streams[_LATENESS], 2 * len(points.rows)).reshape(-1, 2)
            low, high = self._windows(points, limits, rate.lateness, u[:, 0])
            points = _Points(low + (high - low) * u[:, 1], points.rows)
        return self._people(points, limits) if rate.group_share else points

    def _levels(self, numbers: Array, edges: Array) -> Array:
        """The mean's level at each day's edges. A point mass at the turn of the day is in the day that it starts."""
        curve = self.curve
        begins = curve.start + numbers * self.rate.day
        ends = curve.start + (numbers + 1) * self.rate.day
        turns = np.array([begins, ends]).T
        if curve.has_jumps:
            turns = np.where(turns < curve.end, np.nextafter(turns, -np.inf), turns)
        t = np.minimum(begins[:, None] + edges, turns[:, 1:])
        t[:, 0], t[:, -1] = turns.T
        return curve.cumulative(t.ravel()).reshape(t.shape)

    def _parties(self, levels: Array, factors: Array) -> _Points:
        """Draw the parties by inversion. Each cell's expected count is its rise in level times its factor."""
        days, cells = factors.shape
        lengths = np.maximum(levels[:, 1:] - levels[:, :-1], 0) * factors
        # A random part of a slot is skipped before each day, so that days do not share their slots' phase.
        skips = self.rate.evenness * same_for_twins(take(self.streams[_SLOTS], days)) if self.rate.evenness else 0.0
        line = np.empty((days, cells + 1))
        line[:, 0], line[:, 1:] = skips, lengths
        ends = line.cumsum()
        check.fits_in_memory(ends[-1], "arrivals in one day", "give the RandomRate a shorter day=")
        points = self._points_up_to(ends[-1])
        so_far = points.searchsorted(np.concatenate([[-np.inf], ends]), "right")
        counts = (so_far[1:] - so_far[:-1]).reshape(line.shape)
        if self.rate.evenness:
            is_in_a_day = np.tile(np.arange(cells + 1) > 0, days)
            points = points[is_in_a_day.repeat(counts.ravel())]
        counts = counts[:, 1:]
        cell = np.arange(days * cells).repeat(counts.ravel())
        past_its_start = points - ends.reshape(line.shape)[:, :-1].take(cell)
        found = levels[:, :-1].take(cell) + past_its_start / factors.take(cell)
        return _Points(np.minimum(found, levels[:, 1:].take(cell)), cell // cells)

    def _points_up_to(self, length: float) -> Array:
        """Return the points up to `length` of a process with rate 1: Poisson, or on slots if there is evenness."""
        evenness, stream = self.rate.evenness, self.streams[_GAPS]
        gaps, points = np.empty(0), np.zeros(1)
        while points[-1] <= length:
            left = length - points[-1]
            more = unit_gaps(take(stream, int(left + _MARGIN * math.sqrt(left)) + _MARGIN))
            if evenness:
                # Slots are `evenness` apart, and each is filled with that chance, so the empty ones are geometric.
                empty_slots = np.floor(more / -math.log(max(1 - evenness, TINY)))
                more = evenness * (1 + empty_slots)
            gaps = np.concatenate([gaps, more])
            points = gaps.cumsum()
        return points[: points.searchsorted(length, "right")]

    def _windows(self, points: _Points, limits: tuple[Array, Array], width: float, u: Array) -> tuple[Array, Array]:
        """The levels at both ends of a stretch of time that lies at random over each point, and within its day.

        A point that is drawn again from the mean rate in such a stretch leaves the mean as it was.
        """
        begins = self.curve.inverse(points.levels) - width * u
        low = np.maximum(self.curve.cumulative(begins), limits[0].take(points.rows))
        high = np.minimum(self.curve.cumulative(begins + width), limits[1].take(points.rows))
        return np.minimum(low, points.levels), np.maximum(high, points.levels)

    def _people(self, parties: _Points, limits: tuple[Array, Array]) -> _Points:
        """Some parties are groups, of two plus a Poisson number."""
        rate = self.rate
        chance = rate.group_share / rate.group_size / self.parties_per_person
        u = take(self.streams[_SIZES], len(parties.rows))
        is_group = u > 1 - chance
        sizes = np.ones(len(u), np.intp)
        sizes[is_group] = 2 + _poisson_cdf(rate.group_size - 2).searchsorted(1 - (1 - u[is_group]) / chance)
        levels = parties.levels.repeat(sizes)
        if rate.group_spread:
            groups, members = _Points(parties.levels[is_group], parties.rows[is_group]), sizes[is_group]
            places = take(self.streams[_GROUP_WINDOWS], len(members))
            low, high = (end.repeat(members) for end in self._windows(groups, limits, rate.group_spread, places))
            levels[is_group.repeat(sizes)] = low + (high - low) * take(self.streams[_MEMBERS], len(low))
        return _Points(levels, parties.rows.repeat(sizes))


@lru_cache(maxsize=16)
def _poisson_cdf(mean: float) -> Array:
    return check.frozen(pdtr(np.arange(mean + max(_TAIL * math.sqrt(mean), _LEAST_TAIL)), mean))
