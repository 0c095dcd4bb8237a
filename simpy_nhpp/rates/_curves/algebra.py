"""Sums and breaks. They stay exact where they can, and otherwise wrap the curves that they are made from."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._util import intervals
from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE, ROUNDING
from .curve import Curve, within
from .piecewise_linear import PiecewiseLinear, in_break, swallowed
from .roots import Inverter


def add(a: Curve, b: Curve) -> Curve:
    """The sum, with an exact inverse if it can have one."""
    return a.merged(b) or Sum(a, b)


def cut(base: Curve, breaks: Array) -> Curve:
    """Zero on each break."""
    if not len(intervals.clip(breaks, base.start, base.end)):
        return base
    return base.without(breaks) if isinstance(base, PiecewiseLinear) else Cut(base, breaks)


def confine(bound: Curve, window: Curve) -> Curve:
    """A bound, on the window of the rate that it bounds. A user's may be wider or narrower."""
    if (bound.start, bound.end) == (window.start, window.end):
        return bound
    return Cut(bound, intervals.NONE, window)


class Sum(Curve):
    """Any two curves added together. Levels come from one exact table where there is one, and else from the parts."""

    def __init__(self, a: Curve, b: Curve) -> None:
        self.a, self.b = a, b
        self.start, self.end = min(a.start, b.start), max(a.end, b.end)
        self._inverter = Inverter()
        self._inherit(a, b)

    def value(self, t: Array) -> Array:
        return self.a.value(t) + self.b.value(t)

    @property
    def cycle_total(self) -> float:  # type: ignore[override]
        return min(self.a.cycle_total, self.b.cycle_total) or self.a.cycle_total + self.b.cycle_total

    @cached_property
    def _exact(self) -> Curve | None:
        """The sum as a table of linear pieces, or a repeat of one, such as a week of a daily and a weekly rate."""
        a, b = ((isinstance(part, Sum) and part._exact) or part for part in (self.a, self.b))
        repeated = a.in_common_cycle(b)
        if repeated and repeated.end == self.end:  # rounding can move a finite end
            return repeated
        if self.knot_count(self.start, self.end) > MOST_LAID_OUT:
            return None
        a_table = a.laid_out()
        b_table = a_table and b.laid_out()
        if isinstance(a_table, PiecewiseLinear) and isinstance(b_table, PiecewiseLinear):
            return summed(a_table, b_table)
        return None

    def laid_out(self) -> Curve | None:
        return self._exact and self._exact.laid_out()

    def cumulative(self, t: Array) -> Array:
        return self._exact.cumulative(t) if self._exact else self.a.cumulative(t) + self.b.cumulative(t)

    def inverse(self, y: Array) -> Array:
        if self._exact:
            return self._exact.inverse(y)
        t, is_found = self._where_alone(y)
        if not is_found.all():
            t[~is_found] = self._inverter.times(self, y[~is_found])
        return t

    def inverse_sorted(self, y: Array) -> Array:
        return self._exact.inverse_sorted(y) if self._exact else self.inverse(y)

    def _where_alone(self, y: Array) -> tuple[Array, Array]:
        """Invert the levels reached outside the shorter part's window. Return the times, and a mask of those levels."""
        t, is_found = np.zeros(len(y)), np.zeros(len(y), bool)
        short, long = self._by_end
        if short.end == math.inf:
            return t, is_found
        before, after = self._levels_around_short
        is_after = y > after
        alone = np.flatnonzero((is_after | (y < before)) & (y > 0))
        if not len(alone):
            return t, is_found
        t[alone] = long.inverse(y[alone] - short.total * is_after[alone])
        # The subtraction rounds, and could carry a level over a flat stretch or past the total.
        alone = alone[np.isfinite(t[alone])]
        just_earlier = t[alone] - ROUNDING * np.maximum(np.abs(t[alone]), abs(self.start))
        is_found[alone] = self.cumulative(just_earlier) < y[alone]
        return t, is_found

    @cached_property
    def _by_end(self) -> list[Curve]:
        return sorted((self.a, self.b), key=lambda part: part.end)

    @cached_property
    def _levels_around_short(self) -> Array:
        short = self._by_end[0]
        return self.cumulative(np.array([math.nextafter(short.start, -math.inf), short.end]))

    def _total(self) -> float:
        return self._exact.total if self._exact else self.a.total + self.b.total

    def _upper(self) -> Curve:
        return add(confine(self.a.upper, self.a), confine(self.b.upper, self.b))

    def _lower(self) -> Curve | None:
        # A piecewise-linear part is cheap enough to be its own lower bound.
        a, b = (part if isinstance(part, PiecewiseLinear) else part.lower for part in (self.a, self.b))
        return add(a, b) if a and b else a or b

    def knots(self, low: float, high: float) -> Array:
        return np.union1d(self.a.knots(low, high), self.b.knots(low, high))

    def knot_count(self, low: float, high: float) -> float:
        return self.a.knot_count(low, high) + self.b.knot_count(low, high)

    def moved(self, dt: float, factor: float) -> Curve:
        moved = Sum(self.a.moved(dt, factor), self.b.moved(dt, factor))
        if dt == 0:
            moved._exact = self._exact and self._exact.moved(0.0, factor)  # far quicker than laying it out again
        return moved


class _StretchLevels(NamedTuple):
    """The levels of a cut's open stretches."""

    base_before: Array  # the base's, just before each opens
    base_after: Array  # the base's, as each closes
    own: Array  # the cut's, just before each opens, and then its total


class Cut(Curve):
    """The base on each open stretch, and zero between them. It has the window of `window`, or else of the base."""

    def __init__(self, base: Curve, breaks: Array, window: Curve | None = None) -> None:
        self.base, self.breaks, self.window = base, breaks, window
        self.start, self.end = (window or base).start, (window or base).end
        # A stretch includes both its ends. Where a break reaches the window's edge, one has no length.
        inner_edges = intervals.clip(breaks, self.start, self.end).ravel()
        stretches = np.r_[self.start, inner_edges, self.end].reshape(-1, 2)
        self.opens, self.closes = stretches[stretches[:, 0] < math.inf].T
        self._inherit(base)

    @cached_property
    def _levels(self) -> _StretchLevels:
        after = np.array([math.inf if t == math.inf else self.base.level(t) for t in self.closes])
        # A stretch with no length may lie inside a break, and then keeps nothing.
        before = np.where(swallowed(self.breaks, self.opens), after, self._base_before(self.opens))
        return _StretchLevels(before, after, np.r_[0.0, np.cumsum(after - before)])

    @property
    def cycle_total(self) -> float:  # type: ignore[override]
        return self.base.cycle_total

    def _base_before(self, t: Array) -> Array:
        """The base's level at each t, less any point mass there."""
        just_before = self.base.cumulative(np.nextafter(t, -np.inf))
        if self.has_jumps:
            return just_before
        # A user's cumulative can jump without saying so.
        at = self.base.cumulative(t)
        return np.where(at - just_before > NEGLIGIBLE * at, just_before, at)

    def value(self, t: Array) -> Array:
        rates = np.zeros(len(t))
        is_open = ~in_break(self.breaks, t) & (t >= self.start) & (t <= self.end)
        rates[is_open] = self.base.value(t[is_open])
        return rates

    def cumulative(self, t: Array) -> Array:
        levels = self._levels
        stretch = self.opens[1:].searchsorted(t, "right")
        gained = self.base.cumulative(np.minimum(t, self.closes[stretch])) - levels.base_before[stretch]
        return levels.own[stretch] + np.maximum(gained, 0)

    def inverse(self, y: Array) -> Array:
        levels = self._levels
        stretch = levels.own[1:-1].searchsorted(y)
        before, after = levels.base_before[stretch], levels.base_after[stretch]
        # Both clips keep rounding from carrying an arrival out of its stretch.
        base_level = np.clip(y - levels.own[stretch] + before, np.nextafter(before, np.inf), after)
        t = np.clip(self.base.inverse(base_level), self.opens[stretch], self.closes[stretch])
        return np.where(y <= 0, self.start, np.where(y > levels.own[-1], np.inf, t))

    def _total(self) -> float:
        levels = self._levels
        if self.closes[-1] < math.inf:
            return levels.own[-1]
        return levels.own[-2] + (self.base.total - levels.base_before[-1])

    def _upper(self) -> Curve:
        return cut(self.base.upper, self.breaks)

    def _lower(self) -> Curve | None:
        return self.base.lower and cut(self.base.lower, self.breaks)

    def knots(self, low: float, high: float) -> Array:
        return np.union1d(self.base.knots(low, high), within(np.r_[self.opens, self.closes], low, high))

    def knot_count(self, low: float, high: float) -> float:
        return self.base.knot_count(low, high) + 2 * len(self.opens)

    def moved(self, dt: float, factor: float) -> Curve:
        return Cut(self.base.moved(dt, factor), self.breaks + dt, self.window and self.window.moved(dt, factor))


# Laying the cycles of repeats out as one table, so that their sum has an exact inverse. A delay rounds the width of a
# narrow piece by a large share. So levels come from the parts' levels, and never from areas.

# Laying out this many knots takes some hundredths of a second, and some tens of megabytes.
MOST_LAID_OUT = 250_000


def tiled(table: PiecewiseLinear, delays: Array, factors: Array) -> PiecewiseLinear:
    """Copies that do not overlap, each with its delay and its factor. The rate is zero between them."""
    # Rounding can take the end of one copy past the start of the next.
    x = np.minimum.accumulate((delays[:, None] + table.x).ravel()[::-1])[::-1]
    left, right = (np.outer(factors, np.append(side, 0)).ravel()[:-1] for side in (table.left, table.right))
    gained = np.outer(factors, table.levels)
    # A copy starts at the very level that the last one ended on.
    before = np.append(0, np.cumsum(gained[:-1, -1]))
    return PiecewiseLinear(x, left, right, (before[:, None] + gained).ravel())


def summed(a: PiecewiseLinear, b: PiecewiseLinear) -> PiecewiseLinear:
    """As ``a.plus(b)``."""
    both = a.plus(b)
    x = both.x
    starts_a_mass = np.append(x[:-1] == x[1:], False)
    levels = sum(np.where(starts_a_mass, _level_before_mass(part, x), part.cumulative(x)) for part in (a, b))
    return PiecewiseLinear(x, both.left, both.right, np.maximum.accumulate(levels))


def _level_before_mass(table: PiecewiseLinear, t: Array) -> Array:
    """The level at each time, without any point mass there."""
    first = np.minimum(table.x.searchsorted(t), len(table.x) - 1)
    return np.where(table.x[first] == t, table.levels[first], table.cumulative(t))
