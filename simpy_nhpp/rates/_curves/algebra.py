"""Curves built from other curves: sums, breaks and repeats."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..._util.check import Array, fits_in_memory
from ..._util.intervals import clip, middles
from .curve import Curve, within
from .piecewise_linear import PiecewiseLinear, in_break
from .roots import invert
from .search import Marks

_TINY = np.finfo(float).tiny


def add(a: Curve, b: Curve) -> Curve:
    if isinstance(a, PiecewiseLinear) and isinstance(b, PiecewiseLinear):
        return a.plus(b)
    # Two repeats that keep in step are one repeat, which has an exact inverse.
    if isinstance(a, Repeat) and isinstance(b, Repeat) and a.schedule == b.schedule:
        both = add(a.base, b.base)
        if both.end - both.start <= a.period:
            return Repeat(both, a.period, a.cycles, a.factors)
    return _Sum(a, b)


def cut(base: Curve, breaks: Array) -> Curve:
    if not len(clip(breaks, base.start, base.end)):
        return base
    return base.without(breaks) if isinstance(base, PiecewiseLinear) else _Cut(base, breaks)


class _Sum(Curve):
    def __init__(self, a: Curve, b: Curve) -> None:
        self.a, self.b = a, b
        self.start, self.end = min(a.start, b.start), max(a.end, b.end)
        self._inherit(a, b)

    def value(self, t: Array) -> Array:
        return self.a.value(t) + self.b.value(t)

    def cumulative(self, t: Array) -> Array:
        return self.a.cumulative(t) + self.b.cumulative(t)

    def inverse(self, y: Array) -> Array:
        return invert(self.cumulative, y, self.start, self.end)

    def _total(self) -> float:
        return self.a.total + self.b.total

    def _upper(self) -> Curve:
        return add(*(_confine(part.upper, part) for part in (self.a, self.b)))

    def _lower(self) -> Curve | None:
        a, b = (part if isinstance(part, PiecewiseLinear) else part.lower for part in (self.a, self.b))
        return add(a, b) if a and b else a or b

    def knots(self, low: float, high: float) -> Array:
        return np.union1d(self.a.knots(low, high), self.b.knots(low, high))

    def moved(self, dt: float, factor: float) -> Curve:
        return _Sum(self.a.moved(dt, factor), self.b.moved(dt, factor))


class _Cut(Curve):
    """The base on each open stretch, and zero between them."""

    def __init__(self, base: Curve, breaks: Array, window: Curve | None = None) -> None:
        self.base, self.breaks = base, breaks
        self.start, self.end = (window or base).start, (window or base).end
        stretches = np.r_[self.start, clip(breaks, self.start, self.end).ravel(), self.end].reshape(-1, 2)
        self.opens, self.closes = stretches[stretches[:, 0] < math.inf].T
        self.window = window
        self._inherit(base)

    @cached_property
    def _levels(self) -> tuple[Array, Array, Array]:
        """The base's level where each stretch opens and closes, and our own level where it opens."""
        opens = np.nextafter(self.opens, -np.inf) if self.has_jumps else self.opens
        below = self.base.cumulative(opens)
        above = np.array([math.inf if t == math.inf else self.base.level(t) for t in self.closes])
        return below, above, np.r_[0.0, np.cumsum(above - below)]

    def value(self, t: Array) -> Array:
        rates = np.zeros(len(t))
        is_open = ~in_break(self.breaks, t) & (t >= self.start) & (t <= self.end)
        rates[is_open] = self.base.value(t[is_open])
        return rates

    def cumulative(self, t: Array) -> Array:
        below, _, levels = self._levels
        j = self.opens[1:].searchsorted(t, "right")
        gained = self.base.cumulative(np.minimum(t, self.closes[j])) - below[j]
        return levels[j] + np.maximum(gained, 0)

    def inverse(self, y: Array) -> Array:
        below, above, levels = self._levels
        j = levels[1:-1].searchsorted(y)
        wanted = np.clip(y - levels[j] + below[j], np.nextafter(below[j], np.inf), above[j])
        t = np.clip(self.base.inverse(wanted), self.opens[j], self.closes[j])
        return np.where(y <= 0, self.start, np.where(y > levels[-1], np.inf, t))

    def _total(self) -> float:
        below, _, levels = self._levels
        return levels[-1] if self.closes[-1] < math.inf else levels[-2] + (self.base.total - below[-1])

    def _upper(self) -> Curve:
        return cut(self.base.upper, self.breaks)

    def _lower(self) -> Curve | None:
        return self.base.lower and cut(self.base.lower, self.breaks)

    def knots(self, low: float, high: float) -> Array:
        return np.union1d(self.base.knots(low, high), within(np.r_[self.opens, self.closes], low, high))

    def moved(self, dt: float, factor: float) -> Curve:
        return _Cut(self.base.moved(dt, factor), self.breaks + dt, self.window and self.window.moved(dt, factor))


def _confine(curve: Curve, window: Curve) -> Curve:
    """A bound, on the window of the rate that it bounds. A user's may be wider or narrower."""
    if (curve.start, curve.end) == (window.start, window.end):
        return curve
    return _Cut(curve, np.empty((0, 2)), window)


class Repeat(Curve):
    """Cycle k is the base, later by k periods and multiplied by factors[k % len(factors)]."""

    def __init__(self, base: Curve, period: float, cycles: float, factors: Array) -> None:
        self.base, self.period, self.cycles, self.factors = base, period, cycles, factors
        self.start, self.end = base.start, base.end + (cycles - 1) * period
        self.schedule = (period, cycles, factors.tolist())
        self._sums = np.r_[0.0, np.cumsum(factors)]
        self._plain = self.schedule[2] == [1.0]
        self._inherit(base)

    @cached_property
    def _knots(self) -> Array:
        return self.base.knots(self.base.start, self.base.end)

    @cached_property
    def _flats(self) -> Marks:
        """The levels at which the base pauses part-way."""
        levels = np.unique(self.base.cumulative(self._knots[:-1][self.base.value(middles(self._knots)) == 0]))
        return Marks(levels[(levels > 0) & (levels < self.base.total)])

    def _factor(self, k: Array) -> Array | float:
        return 1.0 if self._plain else self.factors[(k % len(self.factors)).astype(int)]

    def _before(self, k: Array) -> Array:
        """The level at which cycle k starts."""
        if self._plain:
            return k * self.base.total
        rounds, rest = np.divmod(k, len(self.factors))
        # Trailing zero factors must give the next round's level exactly, not to within rounding.
        full = self._sums[rest.astype(int)] == self._sums[-1]
        return ((rounds + full) * self._sums[-1] + self._sums[rest.astype(int)] * ~full) * self.base.total

    def _locate(self, t: Array) -> tuple[Array, Array]:
        k = np.floor((t - self.start) / self.period)
        k -= t < k * self.period + self.start
        k += t >= (k + 1) * self.period + self.start
        k = np.clip(k, 0, self.cycles - 1)
        return k, self.base.marks.undo(t, k * self.period, 1.0)

    def value(self, t: Array) -> Array:
        k, local = self._locate(t)
        return self._factor(k) * self.base.value(local)

    def value_and_upper(self, t: Array) -> tuple[Array, Array]:
        if not isinstance(self.base, PiecewiseLinear):
            return super().value_and_upper(t)
        # Finding the cycle is most of the work, so it is done once for both.
        k, local = self._locate(t)
        factor, (rates, tops) = self._factor(k), self.base.value_and_upper(local)
        return factor * rates, factor * tops

    def cumulative(self, t: Array) -> Array:
        k, local = self._locate(t)
        gained, top = self.base.cumulative(local), self._before(k + 1)
        return np.where(gained >= self.base.total, top, np.minimum(self._before(k) + self._factor(k) * gained, top))

    def inverse(self, y: Array) -> Array:
        if not len(y):
            return y
        if y.min() <= 0 or y.max() > self.total:
            inside, t = (y > 0) & (y <= self.total), np.where(y > 0, np.inf, self.start)
            t[inside] = self.inverse(y[inside])
            return t
        k = self._cycle_reaching(y)
        local = self._flats.undo(y, self._before(k), self._factor(k))
        t = self.base.inverse(np.clip(local, _TINY, self.base.total, out=local))
        k *= self.period
        t += k
        return t

    def _cycle_reaching(self, y: Array) -> Array:
        per_round = self._sums[-1] * self.base.total
        rounds = np.floor(y / per_round)
        rounds[y <= (rounds if self._plain else rounds * self._sums[-1]) * self.base.total] -= 1
        if len(self.factors) == 1:
            return rounds if self.cycles == math.inf else np.minimum(rounds, self.cycles - 1)
        live = np.flatnonzero(self.factors)
        j = self._sums[live + 1][:-1].searchsorted(y / self.base.total - rounds * self._sums[-1])
        j -= (j > 0) & (y <= self._before(rounds * len(self.factors) + live[j]))
        return rounds * len(self.factors) + live[j]

    def _total(self) -> float:
        if self.cycles == math.inf:
            return math.inf if self._sums[-1] * self.base.total else 0.0
        return self._before(np.array([self.cycles]))[0]

    def _around(self, base: Curve) -> Curve:
        return Repeat(_confine(base, self.base), self.period, self.cycles, self.factors)

    def _upper(self) -> Curve:
        return self._around(self.base.upper)

    def _lower(self) -> Curve | None:
        return self.base.lower and self._around(self.base.lower)

    def knots(self, low: float, high: float) -> Array:
        first, last = self._locate(np.array([low, high]))[0]
        fits_in_memory((last - first + 1) * len(self._knots), "knots", "ask for a shorter stretch of time")
        cycles = np.arange(max(first - 1, 0), last + 1)
        return np.unique(within((cycles[:, None] * self.period + self._knots).ravel(), low, high))

    def moved(self, dt: float, factor: float) -> Curve:
        return Repeat(self.base.moved(dt, factor), self.period, self.cycles, self.factors)
