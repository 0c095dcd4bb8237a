"""A curve given by Python functions, with whatever is missing worked out numerically."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..._util.check import Array
from .curve import Curve
from .quadrature import tabulate
from .roots import HORIZON, invert, must_rise

UserFunction = Callable[[Any], Any]


def evaluate(f: UserFunction, x: Array) -> Array:
    """f at each x, whether it takes arrays or only single numbers."""
    if len(x) > 1:
        try:
            # np.where computes both branches, so its warnings are noise. The caller checks the values.
            with np.errstate(all="ignore"):
                values = np.array(f(x.copy()), dtype=float)
            if values.shape == x.shape:
                return values
        except Exception:  # a real fault comes back in the loop below
            pass
    return np.array([f(one) for one in x.tolist()], dtype=float).reshape(x.shape)


class Formula(Curve):
    """f is the rate, F its integral and G the inverse of F. At least one of f and F is given."""

    def __init__(
        self,
        start: float,
        end: float,
        *,
        f: UserFunction | None = None,
        F: UserFunction | None = None,
        G: UserFunction | None = None,
        bound: Curve | None = None,
        floor: Curve | None = None,
        thinned: bool = False,
    ) -> None:
        self.start, self.end, self.f, self.F, self.G = start, end, f, F, G
        self.bound, self.floor, self.thinned = bound, floor, thinned
        self.claimed_bound = bound is not None
        self.lacks_bound = bound is None and end == math.inf

    @cached_property
    def _table(self) -> Curve:
        return tabulate(self.value, self.start, self.end)

    @cached_property
    def _origin(self) -> float:
        if self.end < math.inf:
            grid = np.linspace(self.start, self.end, 257)
            must_rise(grid, self._raw(grid))
        return float(self._raw(np.array([self.start]))[0])

    def _raw(self, t: Array) -> Array:
        assert self.F is not None
        levels = evaluate(self.F, t)
        for i in np.flatnonzero(~np.isfinite(levels))[:1]:
            raise ValueError(f"a cumulative rate must be finite, but it is {levels[i]} at t = {t[i]:g}")
        return levels

    def value(self, t: Array) -> Array:
        inside = (t >= self.start) & (t <= self.end)
        t = t[inside]
        values = self._slope(t) if self.f is None else evaluate(self.f, t)
        for i in np.flatnonzero(~((values >= 0) & (values < np.inf)))[:1]:
            raise ValueError(
                f"a rate must be finite and never negative, but it is {values[i]:g} at t = {t[i]:g}; "
                "fix the function, or narrow its window with start= and end="
            )
        rates = np.zeros(len(inside))
        rates[inside] = values
        return rates

    def _slope(self, t: Array) -> Array:
        scale = (self.end - self.start) / 6 if self.end < math.inf else np.cbrt(1 + t - self.start)
        step = np.maximum(6e-6 * scale, 1000 * np.spacing(np.abs(t)))
        before, after = np.maximum(t - step, self.start), np.minimum(t + step, self.end)
        top = self._raw(after)
        rise = top - self._raw(before)
        return np.where(np.abs(rise) <= 4 * np.spacing(np.abs(top)), 0.0, rise) / (after - before)

    def cumulative(self, t: Array) -> Array:
        if self.F is None:
            return self._table.cumulative(t)
        t = np.clip(t, self.start, self.end)
        levels = self._raw(t)
        for i in np.flatnonzero(levels < self._origin)[:1]:
            must_rise(np.array([self.start, t[i]]), np.array([self._origin, levels[i]]))
        return np.maximum(levels - self._origin, 0)

    def inverse(self, y: Array) -> Array:
        if self.G is None:
            return self._table.inverse(y) if self.F is None else invert(self.cumulative, y, self.start, self.end)
        t = np.where(y > 0, np.inf, self.start)
        inside = (y > 0) & (y <= self.total)
        y = y[inside]
        with np.errstate(all="ignore"):
            found = np.clip(evaluate(self.G, y + (self._origin if self.F else 0)), self.start, self.end)
        self._check_inverse(y, found)
        t[inside] = found
        return t

    def _check_inverse(self, y: Array, t: Array) -> None:
        spot = np.r_[np.flatnonzero(np.isnan(t))[:1], np.flatnonzero(np.isfinite(t))[:: len(t) // 8 + 1]]
        y, t = y[spot], t[spot]
        near = np.nan_to_num(t, nan=self.start)
        slack = 1e-6 * (near - self.start) + 4 * np.spacing(np.abs(near))
        right = (self.cumulative(near - slack) <= y * 1.000001 + 1e-9) & (
            self.cumulative(near + slack) >= y * 0.999999 - 1e-9
        )
        for i in np.flatnonzero(~right | np.isnan(t))[:1]:
            raise ValueError(
                f"inverse does not undo the cumulative: it gives t = {t[i]:g} for {y[i]:g}, where the cumulative is "
                f"{self.level(near[i]):g}; fix it, or leave it out to have it found numerically"
            )

    def _total(self) -> float:
        if self.F is None:
            return self._table.total
        if self.end < math.inf:
            return self.cumulative(np.array([self.end]))[0]
        before, level, reach = 0.0, 0.0, 1.0
        while reach <= HORIZON and level < HORIZON:
            before, level, reach = level, self.level(self.start + reach), 2 * reach
        return level if level - before <= 1e-9 * level else math.inf

    def _upper(self) -> Curve:
        if self.bound is not None:
            return self.bound
        if self.F and self.end < math.inf and not math.isclose(self._table.total, self.total, rel_tol=1e-4):
            raise ValueError('the cumulative jumps or is too steep for a finite bound; use method="inversion"')
        return self._table.upper

    def _lower(self) -> Curve | None:
        return self.floor
