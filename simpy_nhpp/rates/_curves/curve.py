"""The arithmetic behind a rate: flat arrays of finite floats in, arrays out, and no argument checks."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ..._util.check import Array
from .search import Marks


class Curve(ABC):
    """Each result depends on its own input alone, never on its neighbours, so block sizes cannot change arrivals."""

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

    @abstractmethod
    def value(self, t: Array) -> Array: ...

    @abstractmethod
    def cumulative(self, t: Array) -> Array: ...

    @abstractmethod
    def inverse(self, y: Array) -> Array: ...

    @abstractmethod
    def _total(self) -> float: ...

    @abstractmethod
    def _upper(self) -> Curve: ...

    def _lower(self) -> Curve | None:
        return None

    @cached_property
    def total(self) -> float:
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
        return Marks(self.knots(self.start, self.end))

    def value_and_upper(self, t: Array) -> tuple[Array, Array]:
        return self.value(t), self.upper.value(t)

    def inverse_sorted(self, y: Array) -> Array:
        """The same as inverse, for callers that know y to be sorted."""
        return self.inverse(y)

    def knots(self, low: float, high: float) -> Array:
        """The known places in [low, high] where the curve bends or jumps, sorted."""
        return within(np.array([self.start, self.end]), low, high)

    def moved(self, dt: float, factor: float) -> Curve:
        """Later by dt, and multiplied by a positive factor."""
        return _Moved(self, dt, factor)

    def level(self, t: float) -> float:
        return self.total if t >= self.end else float(self.cumulative(np.array([t]))[0])

    def _inherit(self, *parts: Curve) -> None:
        self.has_jumps = any(part.has_jumps for part in parts)
        self.has_pole = any(part.has_pole for part in parts)
        self.thinned = any(part.thinned for part in parts) and not (self.has_jumps or self.has_pole)
        self.claimed_bound = any(part.claimed_bound for part in parts)
        self.lacks_bound = any(part.lacks_bound for part in parts)


class Constant(Curve):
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
        return self.rate and self.rate * (self.end - self.start)

    def _upper(self) -> Curve:
        return self


class _Moved(Curve):
    def __init__(self, base: Curve, dt: float, factor: float) -> None:
        self.base, self.dt, self.factor = base, dt, factor
        self.start, self.end = base.start + dt, base.end + dt
        self._inherit(base)

    def _local(self, t: Array) -> Array:
        return self.base.marks.undo(t, self.dt, 1.0)

    def value(self, t: Array) -> Array:
        return self.factor * self.base.value(self._local(t))

    def cumulative(self, t: Array) -> Array:
        return self.factor * self.base.cumulative(self._local(t))

    def inverse(self, y: Array) -> Array:
        total = Marks(np.array([self.base.total] if self.end < math.inf else []))
        return self.base.inverse(total.undo(y, 0.0, self.factor)) + self.dt

    def _total(self) -> float:
        return self.factor * self.base.total

    def _upper(self) -> Curve:
        return self.base.upper.moved(self.dt, self.factor)

    def _lower(self) -> Curve | None:
        return self.base.lower and self.base.lower.moved(self.dt, self.factor)


def within(t: Array, low: float, high: float) -> Array:
    return t[(t >= low) & (t <= high) & np.isfinite(t)]
