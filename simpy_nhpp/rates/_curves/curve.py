"""The arithmetic behind a rate: flat arrays of finite floats in, arrays out, and no argument checks."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..._util.check import Array
from ..._util.intervals import middles
from .search import Marks


class Curve(ABC):
    """The base class of curves. A *level* is a value of the cumulative, and a *point mass* is a jump in it.

    Each result depends only on its own input, and not on the rest of the array, so block sizes cannot change arrivals.
    """

    start: float
    end: float
    # Whether the cumulative jumps anywhere, as it does at tied times.
    has_jumps = False
    # Whether the rate is infinite anywhere.
    has_pole = False
    # Whether thinning is the default method.
    thinned = False
    # Whether upper is a user's claim, which has to be checked.
    claimed_bound = False
    # Whether upper has to be searched for over an endless window.
    lacks_bound = False
    # The mean count in one cycle of a repeat, which is how much a short run is likely to use.
    cycle_total = 0.0

    @abstractmethod
    def value(self, t: Array) -> Array:
        """The rate at each time, which is zero outside the window."""

    @abstractmethod
    def cumulative(self, t: Array) -> Array:
        """The level at each time, with any point mass at that time."""

    @abstractmethod
    def inverse(self, y: Array) -> Array:
        """The earliest time in the window at which each level is reached, or inf."""

    @abstractmethod
    def _total(self) -> float: ...

    @abstractmethod
    def _upper(self) -> Curve: ...

    def _lower(self) -> Curve | None:
        return None

    @cached_property
    def total(self) -> float:
        """The level at the end."""
        return float(self._total())

    @cached_property
    def upper(self) -> Curve:
        """The bound that thinning draws candidates from."""
        return self._upper()

    @cached_property
    def lower(self) -> Curve | None:
        """A cheap curve under this one, where evaluation is costly."""
        return self._lower()

    @cached_property
    def marks(self) -> Marks:
        """The times at which the curve may jump, so that a floating-point error there could change a result."""
        return Marks(self.knots(self.start, self.end))

    @cached_property
    def flat_levels(self) -> Marks:
        """The levels at which a finite curve's cumulative is flat, because the rate is zero for a while."""
        knots = self.knots(self.start, self.end)
        is_flat = self.value(middles(knots)) == 0
        levels = np.unique(self.cumulative(knots[:-1][is_flat]))
        return Marks(levels[(levels > 0) & (levels < self.total)])

    def local_times(self, t: Array, delay: Array | float) -> Array:
        """The times on this curve that a delay moves to t."""
        if self.has_jumps:
            return self.marks.undo_in_order(t, delay)
        return self.marks.undo(t, delay, 1.0)

    def value_and_upper(self, t: Array) -> tuple[Array, Array]:
        """The rate and its bound at each time."""
        return self.value(t), self.upper.value(t)

    def sure_share(self, t: Array) -> Array | None:
        """A share of the bound that the rate exceeds at and around each time, if one is quick to find."""
        return None

    def inverse_sorted(self, y: Array) -> Array:
        """The same as inverse, for callers that know y to be sorted."""
        return self.inverse(y)

    def knots(self, low: float, high: float) -> Array:
        """The known places in [low, high] where the curve bends or jumps, sorted."""
        return within(np.array([self.start, self.end]), low, high)

    def knot_count(self, low: float, high: float) -> float:
        """At least as many as `knots` would give, without listing a repeat's."""
        return 2

    def moved(self, dt: float, factor: float) -> Curve:
        """Later by dt, and multiplied by a positive factor."""
        return _Moved(self, dt, factor)

    def merged(self, other: Curve) -> Curve | None:
        """The sum as one curve of this kind, if it is one."""
        return None

    def laid_out(self) -> Curve | None:
        """The same curve as one table of linear pieces, if it has one of a modest size."""
        return None

    def in_common_cycle(self, other: Curve) -> Curve | None:
        """The sum as a repeat of one table of linear pieces, if it is one."""
        return None

    def level(self, t: float) -> float:
        """The cumulative at one time."""
        return self.total if t >= self.end else float(self.cumulative(np.array([t]))[0])

    def _inverse_where_reached(self, inverse: Callable[[Array], Array], y: Array) -> Array:
        """The inverse of any levels, from one that takes only those above 0 and up to the total."""
        is_reached = (y > 0) & (y <= self.total)
        if is_reached.all():
            return inverse(y)
        t = np.where(y > 0, np.inf, self.start)
        t[is_reached] = inverse(y[is_reached])
        return t

    def _inherit(self, *parts: Curve) -> None:
        """Take the flags of the curves that this one is made from."""
        for part in parts:
            self.has_jumps |= part.has_jumps
            self.has_pole |= part.has_pole
            self.thinned |= part.thinned
            self.claimed_bound |= part.claimed_bound
            self.lacks_bound |= part.lacks_bound
        self.thinned &= not (self.has_jumps or self.has_pole)


class Constant(Curve):
    """One rate over the whole window, which may be endless."""

    def __init__(self, rate: float, start: float, end: float) -> None:
        self.rate, self.start, self.end = rate, start, end

    def value(self, t: Array) -> Array:
        return np.where((t >= self.start) & (t <= self.end), self.rate, 0.0)

    def cumulative(self, t: Array) -> Array:
        return (np.clip(t, self.start, self.end) - self.start) * self.rate

    def inverse(self, y: Array) -> Array:
        t = self.start + np.maximum(y, 0) / (self.rate or math.inf)
        return np.where(y > self.total, np.inf, np.minimum(t, self.end))

    def _total(self) -> float:
        return self.rate * (self.end - self.start) if self.rate else 0.0

    def _upper(self) -> Curve:
        return self


class _Moved(Curve):
    """The base, later by dt and multiplied by a positive factor."""

    def __init__(self, base: Curve, dt: float, factor: float) -> None:
        self.base, self.dt, self.factor = base, dt, factor
        self.start, self.end = base.start + dt, base.end + dt
        self._inherit(base)

    def value(self, t: Array) -> Array:
        return self.factor * self.base.value(self.base.local_times(t, self.dt))

    def cumulative(self, t: Array) -> Array:
        return self.factor * self.base.cumulative(self.base.local_times(t, self.dt))

    def inverse(self, y: Array) -> Array:
        return self.base.inverse(self._base_total.undo(y, 0.0, self.factor)) + self.dt

    @cached_property
    def _base_total(self) -> Marks:
        """The base's total, to which our total must map back exactly. Any level above it would invert to inf."""
        return Marks(np.array([self.base.total] if self.end < math.inf else []))

    def _total(self) -> float:
        return self.factor * self.base.total

    def _upper(self) -> Curve:
        return self.base.upper.moved(self.dt, self.factor)

    def _lower(self) -> Curve | None:
        return self.base.lower and self.base.lower.moved(self.dt, self.factor)


def within(t: Array, low: float, high: float) -> Array:
    """The finite times from low to high."""
    return t[(t >= low) & (t <= high) & np.isfinite(t)]


def pointwise(f: Callable[[Array], Array], x: Any, limits: Callable[[], tuple[float, float]]) -> Any:
    """Apply a curve's method to a user's number, or array of any shape. limits gives the results at -inf and inf."""
    points = np.asarray(x)
    if x is None or points.dtype.kind in "mMUS":
        raise TypeError(f"a rate takes plain numbers in model time, not {x!r:.60}")
    flat = points.astype(float).ravel()
    finite = np.isfinite(flat)
    if finite.all():
        values = f(flat)
    else:
        values = np.where(np.isnan(flat), np.nan, np.where(flat < 0, *limits()))
        values[finite] = f(flat[finite])
    return values.reshape(points.shape) if points.ndim else float(values[0])
