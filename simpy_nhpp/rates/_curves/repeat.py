"""A curve that comes again and again."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..._util.check import Array, fits_in_memory
from ..._util.intervals import middles
from .algebra import add, confine
from .curve import Curve, within
from .piecewise_linear import PiecewiseLinear
from .search import Marks

# A level just above 0. At 0 itself, the base's inverse is its start and not the time at which arrivals begin.
_JUST_ABOVE_ZERO = np.finfo(float).tiny


class Repeat(Curve):
    """Cycle k is the base, later by k periods and multiplied by factors[k % len(factors)].

    A round is one pass through the factors. A local time or level is the base's own.
    """

    def __init__(self, base: Curve, period: float, cycles: float, factors: Array) -> None:
        self.base, self.period, self.cycles, self.factors = base, period, cycles, factors
        self.start, self.end = base.start, base.end + (cycles - 1) * period
        self.schedule = (period, cycles, factors.tolist())
        self._has_factors = factors.tolist() != [1.0]
        # The sum of the factors before each cycle of a round, and of them all.
        self._factors_before = np.r_[0.0, np.cumsum(factors)]
        self._factors_in_round = self._factors_before[-1]
        self._inherit(base)

    @cached_property
    def _base_knots(self) -> Array:
        return self.base.knots(self.base.start, self.base.end)

    @cached_property
    def _flat_levels(self) -> Marks:
        """The local levels at which the base stands still part-way."""
        is_flat = self.base.value(middles(self._base_knots)) == 0
        levels = np.unique(self.base.cumulative(self._base_knots[:-1][is_flat]))
        return Marks(levels[(levels > 0) & (levels < self.base.total)])

    def _factor(self, cycle: Array) -> Array | float:
        return self.factors[(cycle % len(self.factors)).astype(int)] if self._has_factors else 1.0

    def _level_before(self, cycle: Array) -> Array:
        """The level at which each cycle starts."""
        if not self._has_factors:
            return cycle * self.base.total
        rounds, place = np.divmod(cycle, len(self.factors))
        so_far = self._factors_before[place.astype(int)]
        # Trailing zero factors must give the next round's level exactly, not to within rounding.
        is_complete = so_far == self._factors_in_round
        return ((rounds + is_complete) * self._factors_in_round + so_far * ~is_complete) * self.base.total

    def _locate(self, t: Array) -> tuple[Array, Array]:
        """Each time's cycle, and its local time."""
        cycle = np.floor((t - self.start) / self.period)
        # Near the turn of a cycle, the division can round to the wrong side.
        cycle -= t < cycle * self.period + self.start
        cycle += t >= (cycle + 1) * self.period + self.start
        cycle = np.clip(cycle, 0, self.cycles - 1)
        return cycle, self.base.local_times(t, cycle * self.period)

    def value(self, t: Array) -> Array:
        cycle, local = self._locate(t)
        return self._factor(cycle) * self.base.value(local)

    def value_and_upper(self, t: Array) -> tuple[Array, Array]:
        if not isinstance(self.base, PiecewiseLinear):
            return super().value_and_upper(t)
        # Finding the cycle is most of the work, so it is done once for both.
        cycle, local = self._locate(t)
        factor = self._factor(cycle)
        rates, tops = self.base.value_and_upper(local)
        return factor * rates, factor * tops

    def cumulative(self, t: Array) -> Array:
        cycle, local = self._locate(t)
        gained = self.base.cumulative(local)
        levels = self._level_before(cycle) + self._factor(cycle) * gained
        # A finished cycle has exactly the level at which the next one starts.
        next_level = self._level_before(cycle + 1)
        return np.where(gained >= self.base.total, next_level, np.minimum(levels, next_level))

    def inverse(self, y: Array) -> Array:
        if not len(y):
            return y
        if y.min() <= 0 or y.max() > self.total:
            return self._inverse_where_reached(self.inverse, y)
        cycle = self._cycle_reaching(y)
        local = self._flat_levels.undo(y, self._level_before(cycle), self._factor(cycle))
        np.clip(local, _JUST_ABOVE_ZERO, self.base.total, out=local)
        t = self.base.inverse(local)
        t += np.multiply(cycle, self.period, out=cycle)
        return t

    def _cycle_reaching(self, y: Array) -> Array:
        """The first cycle by whose end the cumulative has reached each level."""
        rounds = np.floor(y / (self._factors_in_round * self.base.total))
        factors_spent = rounds * self._factors_in_round if self._has_factors else rounds
        # A level that a round ends on belongs to that round, and not to the next.
        rounds[y <= factors_spent * self.base.total] -= 1
        if len(self.factors) == 1:
            return rounds if self.cycles == math.inf else np.minimum(rounds, self.cycles - 1)
        # Only a cycle whose factor is not zero can reach anything.
        live = np.flatnonzero(self.factors)
        factors_needed = y / self.base.total - rounds * self._factors_in_round
        which = self._factors_before[live + 1][:-1].searchsorted(factors_needed)
        first_of_round = rounds * len(self.factors)
        which -= (which > 0) & (y <= self._level_before(first_of_round + live[which]))
        return first_of_round + live[which]

    def _total(self) -> float:
        if self.cycles == math.inf:
            return math.inf if self._factors_in_round * self.base.total else 0.0
        return self._level_before(np.array([self.cycles]))[0]

    def _in_step(self, base: Curve) -> Repeat:
        """Another curve, repeated as this one is."""
        return Repeat(base, self.period, self.cycles, self.factors)

    def _upper(self) -> Curve:
        return self._in_step(confine(self.base.upper, self.base))

    def _lower(self) -> Curve | None:
        return self.base.lower and self._in_step(confine(self.base.lower, self.base))

    def knots(self, low: float, high: float) -> Array:
        (first, last), _ = self._locate(np.array([low, high]))
        fits_in_memory((last - first + 1) * len(self._base_knots), "knots", "ask for a shorter stretch of time")
        # The cycle before the first may end just where that one starts.
        cycles = np.arange(max(first - 1, 0), last + 1)
        return np.unique(within((cycles[:, None] * self.period + self._base_knots).ravel(), low, high))

    def moved(self, dt: float, factor: float) -> Curve:
        return self._in_step(self.base.moved(dt, factor))

    def merged(self, other: Curve) -> Curve | None:
        """Two repeats that keep in step are one repeat, if their bases fit in one period together."""
        if not isinstance(other, Repeat) or self.schedule != other.schedule:
            return None
        both = add(self.base, other.base)
        return self._in_step(both) if both.end - both.start <= self.period else None
