"""A curve given by Python functions, with whatever is missing worked out numerically."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE
from .curve import Curve
from .quadrature import tabulate
from .roots import GRID_POINTS, HORIZON, Function, Inverter, must_rise, settled_total
from .user_functions import UserFunction, Vectorized

# A central difference is most accurate with a step of the cube root of the float precision, times the scale on which
# the function bends. That scale is taken to be a sixth of the window: about one radian, if it holds one wave.
_STEP = 6e-6
_SCALES_IN_WINDOW = 6
# Far from time 0, the step still spans this many floats, so that rounding the times costs 0.1% at most.
_FLOATS_IN_STEP = 1000
# A difference of this many floats may be rounding in the user's function.
_NOISE_FLOATS = 4
# A user's inverse is checked at about this many levels in each call. It may come from a solver, hence the tolerance.
_INVERSE_CHECKS = 8
_INVERSE_TOLERANCE = 1e-6
# If the integral of a cumulative's slope misses its total by more than this share, the slope has missed a jump.
_SLOPE_TOLERANCE = 1e-4


def rates_inside(f: Function, t: Array, start: float, end: float) -> Array:
    """f at the times in the window, where it must be a possible rate, and zero at the others."""
    inside = (t >= start) & (t <= end)
    t = t[inside]
    values = f(t)
    is_possible = (values >= 0) & (values < np.inf)
    if not is_possible.all():
        i = is_possible.argmin()
        raise ValueError(
            f"a rate must be finite and never negative, but it is {values[i]:g} at t = {t[i]:g}; "
            "fix the function, or narrow its window with start= and end="
        )
    rates = np.zeros(len(inside))
    rates[inside] = values
    return rates


class Formula(Curve):
    """f is the rate, F its integral and G the inverse of F. At least one of f and F is given.

    F need not be 0 at the start. bound and floor are the user's claims about f. takes_arrays is for an f of our own,
    which needs no checking.
    """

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
        takes_arrays: bool = False,
    ) -> None:
        self.start, self.end = start, end
        self.f = f if f is None or takes_arrays else Vectorized(f, start, end)
        self.F = None if F is None else Vectorized(F, start, end)
        self.G = G
        self._inverter = Inverter()
        self.bound, self.floor, self.thinned = bound, floor, thinned
        self.claimed_bound = bound is not None
        self.lacks_bound = bound is None and end == math.inf

    @cached_property
    def _table(self) -> Curve:
        return tabulate(self.value, self.start, self.end)

    def value(self, t: Array) -> Array:
        return rates_inside(self.f or self._slope, t, self.start, self.end)

    def _slope(self, t: Array) -> Array:
        """The rate, as a central difference of F."""
        # With no end, the step grows as F's rounding does: by the cube root of the time that has passed.
        scale = (self.end - self.start) / _SCALES_IN_WINDOW if self.end < math.inf else np.cbrt(1 + t - self.start)
        step = np.maximum(_STEP * scale, _FLOATS_IN_STEP * np.spacing(np.abs(t)))
        before, after = np.maximum(t - step, self.start), np.minimum(t + step, self.end)
        top = self._finite_F(after)
        rise = top - self._finite_F(before)
        is_noise = np.abs(rise) <= _NOISE_FLOATS * np.spacing(np.abs(top))
        return np.where(is_noise, 0.0, rise) / (after - before)

    def _finite_F(self, t: Array) -> Array:
        assert self.F is not None
        values = self.F(t)
        is_finite = np.isfinite(values)
        if not is_finite.all():
            i = is_finite.argmin()
            raise ValueError(f"a cumulative rate must be finite, but it is {values[i]} at t = {t[i]:g}")
        return values

    @cached_property
    def _F_at_start(self) -> float:
        """Every use of F needs this first, so it is also where F is checked to rise."""
        if self.end < math.inf:
            grid = np.linspace(self.start, self.end, GRID_POINTS)
            must_rise(grid, self._finite_F(grid))
        return float(self._finite_F(np.array([self.start]))[0])

    def cumulative(self, t: Array) -> Array:
        if self.F is None:
            return self._table.cumulative(t)
        t = np.clip(t, self.start, self.end)
        values = self._finite_F(t)
        has_fallen = values < self._F_at_start
        if has_fallen.any():
            i = has_fallen.argmax()
            must_rise(np.array([self.start, t[i]]), np.array([self._F_at_start, values[i]]))
        return np.maximum(values - self._F_at_start, 0)

    def inverse(self, y: Array) -> Array:
        if self.G is not None:
            return self._inverse_where_reached(self._users_inverse, y)
        if self.F is not None:
            return self._inverter.times(self, y)
        return self._table.inverse(y)

    def _users_inverse(self, y: Array) -> Array:
        """G's times, of which a few are checked."""
        t = self._times_by(self._offset_G, y)
        first_nan = np.flatnonzero(np.isnan(t))[:1]
        spread = np.flatnonzero(np.isfinite(t))[:: len(t) // _INVERSE_CHECKS + 1]
        checked = np.concatenate([first_nan, spread])
        wrong = checked[~self._reaches(t[checked], y[checked])]
        if wrong.size:
            time, level = t[wrong[0]], y[wrong[0]]
            reached = 0.0 if math.isnan(time) else self.level(time)
            raise ValueError(
                f"inverse does not undo the cumulative: it gives t = {time:g} for {level:g}, where the cumulative is "
                f"{reached:g}; fix it, or leave it out to have it found numerically"
            )
        return t

    def _times_by(self, G: Vectorized, y: Array) -> Array:
        """Return the time of each level by the user's inverse G, whose argument is G.low at level 0."""
        with np.errstate(all="ignore"):
            return np.clip(G(y + G.low), self.start, self.end)

    @cached_property
    def _offset_G(self) -> Vectorized:
        """G undoes F, and so takes F(start) + level. One that was written to take the level itself works too."""
        assert self.G is not None
        offset = self._F_at_start if self.F else 0.0
        of_F, of_level = (Vectorized(self.G, low, low + self.total) for low in (offset, 0.0))
        return of_level if offset and not self._undoes(of_F) and self._undoes(of_level) else of_F

    def _undoes(self, G: Vectorized) -> bool:
        """Whether G is right at a few levels across the whole range, or in an endless one's first few arrivals."""
        top = self.total if self.total < math.inf else _INVERSE_CHECKS
        y = top * (np.arange(_INVERSE_CHECKS) + 0.5) / _INVERSE_CHECKS
        try:
            return bool(self._reaches(self._times_by(G, y), y).all())
        except (ArithmeticError, TypeError, ValueError):  # with the wrong offset, a level may be outside G's domain
            return False

    def _reaches(self, t: Array, y: Array) -> Array:
        """Whether the cumulative passes each level at about its time."""
        is_number = ~np.isnan(t)
        t = np.where(is_number, t, self.start)
        time_slack = _INVERSE_TOLERANCE * (t - self.start) + _NOISE_FLOATS * np.spacing(np.abs(t))
        level_slack = _INVERSE_TOLERANCE * y + NEGLIGIBLE
        is_not_late = self.cumulative(t - time_slack) <= y + level_slack
        is_not_early = self.cumulative(t + time_slack) >= y - level_slack
        return is_number & is_not_late & is_not_early

    def _total(self) -> float:
        if self.F is None:
            return self._table.total
        if self.end < math.inf:
            return self.cumulative(np.array([self.end]))[0]
        previous, level, reach = 0.0, 0.0, 1.0
        while reach <= HORIZON and level < HORIZON:
            previous, level = level, self.level(self.start + reach)
            reach *= 2
        return settled_total(previous, level)

    def _upper(self) -> Curve:
        if self.bound is not None:
            return self.bound
        can_compare = self.F is not None and self.end < math.inf
        if can_compare and not math.isclose(self._table.total, self.total, rel_tol=_SLOPE_TOLERANCE):
            raise ValueError('the cumulative jumps or is too steep for a finite bound; use method="inversion"')
        return self._table.upper

    def _lower(self) -> Curve | None:
        return self.floor
