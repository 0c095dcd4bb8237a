"""A curve that comes again and again."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

import numpy as np

from ..._util.check import Array, fits_in_memory
from .algebra import MOST_LAID_OUT, add, confine, summed, tiled
from .curve import Curve, within
from .piecewise_linear import PiecewiseLinear

# A level just above 0. At 0 itself, the base's inverse is its start and not the time at which arrivals begin.
_JUST_ABOVE_ZERO = np.finfo(float).tiny
# Far beyond this many cycles, floats cannot tell one from the next.
_MOST_COUNTED = 2**40


class Repeat(Curve):
    """Cycle k is the base, later by k periods and multiplied by factors[k % len(factors)].

    A round is one pass through the factors. A local time or level is the base's own.
    """

    def __init__(self, base: Curve, period: float, cycles: float, factors: Array) -> None:
        self.base, self.period, self.cycles, self.factors = base, period, cycles, factors
        self.start, self.end = base.start, base.end + (cycles - 1) * period
        self.schedule = (period, cycles, factors.tolist())
        self._has_factors = self.schedule[2] != [1.0]
        # The sum of the factors before each cycle of a round, and of them all.
        self._factors_before = np.array([0.0, *accumulate(self.schedule[2])])
        self._factors_in_round = self._factors_before.item(-1)
        self._inherit(base)

    @property
    def cycle_total(self) -> float:  # type: ignore[override]
        return self.base.total * self._factors_in_round / len(self.factors)

    @cached_property
    def _base_knots(self) -> Array:
        return self.base.knots(self.base.start, self.base.end)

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
        cycle.clip(0, self.cycles - 1, out=cycle)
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

    def sure_share(self, t: Array) -> Array | None:
        # The base's share holds in neighbouring cells too, so rounding is harmless. A cycle's factor cancels in it.
        return self.base.sure_share(t - np.floor((t - self.start) / self.period) * self.period)

    def cumulative(self, t: Array) -> Array:
        cycle, local = self._locate(t)
        gained = self.base.cumulative(local)
        levels = self._level_before(cycle) + self._factor(cycle) * gained
        # A finished cycle has exactly the level at which the next one starts.
        next_level = self._level_before(cycle + 1)
        return np.where(gained >= self.base.total, next_level, np.minimum(levels, next_level))

    def level(self, t: float) -> float:
        """This is `cumulative` again, bit for bit, in plain Python for the usual repeat."""
        if self._has_factors or self.has_jumps or not self.start <= t < self.end:
            return super().level(t)
        cycle = math.floor((t - self.start) / self.period)
        cycle -= t < cycle * self.period + self.start
        cycle += t >= (cycle + 1) * self.period + self.start
        cycle = int(min(cycle, self.cycles - 1))
        gained = self.base.level(self.base.marks.undo_one(t, cycle * self.period))
        next_level = (cycle + 1) * self.base.total
        return next_level if gained >= self.base.total else min(cycle * self.base.total + gained, next_level)

    def inverse(self, y: Array) -> Array:
        if not len(y):
            return y
        if y.min() <= 0 or y.max() > self.total:
            return self._inverse_where_reached(self.inverse, y)
        cycle = self._cycle_reaching(y)
        return self._times_in(y, self._level_before(cycle), self._factor(cycle), cycle * self.period)

    def inverse_sorted(self, y: Array) -> Array:
        if not len(y) or y[0] <= 0 or y[-1] > self.total:
            return self.inverse(y)
        if y[-1] <= self.base.total and not self._has_factors:  # a run of one cycle is common
            return self.base.inverse_sorted(y)
        # A round to spare at each end allows for rounding.
        round_total = self._factors_in_round * self.base.total
        first = max(y.item(0) // round_total - 1, 0) * len(self.factors)
        last = (y.item(-1) // round_total + 2) * len(self.factors)
        if last - first > len(y) or last > _MOST_COUNTED:
            return self.inverse(y)
        # With many levels in each cycle, search the levels for the cycles' edges, and do each cycle's work once.
        cycles = np.arange(first, last + 1.0)
        before = self._level_before(cycles)
        places = y.searchsorted(before, "right")
        counts = places[1:] - places[:-1]
        cycles = cycles[:-1]
        factors = np.repeat(self._factor(cycles), counts) if self._has_factors else 1.0
        return self._times_in(y, before[:-1].repeat(counts), factors, (cycles * self.period).repeat(counts))

    def _times_in(self, y: Array, level_before: Array, factor: Array | float, delay: Array) -> Array:
        """The time of each level, given these facts about its cycle."""
        local = self.base.flat_levels.undo(y, level_before, factor)
        t = self.base.inverse(local.clip(_JUST_ABOVE_ZERO, self.base.total, out=local))
        t += delay
        return t

    def _cycle_reaching(self, y: Array) -> Array:
        """The first cycle by whose end the cumulative has reached each level."""
        rounds = np.floor(y / (self._factors_in_round * self.base.total))
        # A level that a round ends on belongs to that round, and not to the next.
        rounds -= y <= rounds * self._factors_in_round * self.base.total
        if self._has_factors:  # then the division can round down too far as well
            rounds += y > (rounds + 1) * self._factors_in_round * self.base.total
        if len(self.factors) == 1:
            return rounds if self.cycles == math.inf else np.minimum(rounds, self.cycles - 1)
        # The cumulative rises only in cycles whose factor is not zero, so search only those.
        live = np.flatnonzero(self.factors)
        factors_needed = y / self.base.total - rounds * self._factors_in_round
        which = self._factors_before[live + 1][:-1].searchsorted(factors_needed)
        first_of_round = rounds * len(self.factors)
        which -= (which > 0) & (y <= self._level_before(first_of_round + live[which]))
        which += (which < len(live) - 1) & (y > self._level_before(first_of_round + live[which] + 1))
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

    def knot_count(self, low: float, high: float) -> float:
        return min((high - low) / self.period + 2, self.cycles) * self.base.knot_count(self.base.start, self.base.end)

    def moved(self, dt: float, factor: float) -> Curve:
        return self._in_step(self.base.moved(dt, factor))

    def merged(self, other: Curve) -> Curve | None:
        """Two repeats that keep in step are one repeat, if their bases fit in one period together."""
        if not isinstance(other, Repeat) or self.schedule != other.schedule:
            return None
        both = add(self.base, other.base)
        return self._in_step(both) if both.end - both.start <= self.period else None

    def laid_out(self) -> PiecewiseLinear | None:
        return self._first_cycles(self.cycles)

    def _first_cycles(self, count: float) -> PiecewiseLinear | None:
        table = self.base.laid_out()
        if not isinstance(table, PiecewiseLinear) or count * len(table.x) > MOST_LAID_OUT:
            return None
        cycles = np.arange(count)
        return tiled(table, cycles * self.period, np.resize(self.factors, len(cycles)))

    def in_common_cycle(self, other: Curve) -> Curve | None:
        # A point mass must keep its time exactly, and counting in longer cycles could round that.
        if not isinstance(other, Repeat) or self.has_jumps or other.has_jumps:
            return None
        my_round, its_round = (Fraction(one.period) * len(one.factors) for one in (self, other))
        rounds = its_round / my_round
        my_count, its_count = rounds.numerator * len(self.factors), rounds.denominator * len(other.factors)
        if max(my_count, its_count) > MOST_LAID_OUT:
            return None
        cycles = self.cycles / my_count
        ends_together = cycles == other.cycles / its_count and (cycles == math.inf or cycles.is_integer())
        if not ends_together:
            return None
        mine, its = self._first_cycles(my_count), other._first_cycles(its_count)
        if mine is None or its is None:
            return None
        both, period = summed(mine, its), my_count * self.period
        return Repeat(both, period, cycles, np.ones(1)) if both.end - both.start <= period else None
