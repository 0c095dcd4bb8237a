"""Calling a user's function on many numbers, when it may have been written for one at a time.

Most such functions fail on an array, and are then called for each number in turn. But one that uses ``np.max``, ``len``
or the like returns an array of wrong values, perhaps in only a small part of the window. So a result for an array is
trusted only if the same inputs give the same values in smaller arrays, and one at a time.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE, ROUNDING

UserFunction = Callable[[Any], Any]

# A check calls the function for this many runs of neighbouring numbers, and for one number in each run alone.
_RUNS = 12
# How many times across the window a function is checked at. A prime, so that they do not keep step with a cycle.
_CHECKED_TIMES = 2039


def evaluate(f: UserFunction, x: Array) -> Array:
    """f at each x, for a function about which nothing is known."""
    # For a few numbers, single calls cost less than the check.
    values = _together(f, x) if len(x) > 2 * _RUNS else None
    return values if values is not None and _holds_apart(f, x, values) else _singly(f, x)


class Vectorized:
    """Gives what `evaluate` does for numbers from low to high, but checks that range once and not at each call."""

    def __init__(self, f: UserFunction, low: float, high: float) -> None:
        self.f, self.low, self.high = f, low, high
        self._checked_to = -math.inf
        self._is_wrong_on_arrays = False

    def __call__(self, x: Array) -> Array:
        values = None if len(x) < 2 or self._is_wrong_on_arrays else _together(self.f, x)
        if values is None:
            return _singly(self.f, x)
        if self._can_trust(x, values):
            return values
        self._is_wrong_on_arrays = True
        return _singly(self.f, x)

    def _can_trust(self, x: Array, values: Array) -> bool:
        if self._checked_to < self.high and self._checked_to < x.max():
            if not self._check_as_far_as(float(x.max())):
                return False
            if len(x) > _CHECKED_TIMES:  # these see finer detail than that check did
                return _holds_apart(self.f, x, values)
        # A fault may lie between the times that were checked, so each call has one more look.
        peak = values.argmax()
        peak_holds = math.isclose(_alone(self.f, x.item(peak)), values.item(peak), rel_tol=NEGLIGIBLE)
        return peak_holds or _holds_apart(self.f, x, values)

    def _check_as_far_as(self, furthest: float) -> bool:
        """Check the whole range. If it is endless, check twice as far as is needed, so that checks become rare."""
        first = max(self.low, self._checked_to)
        last = self.high if self.high < math.inf else furthest + (furthest - self.low)
        grid = first + (last - first) * (np.arange(_CHECKED_TIMES) + 0.5) / _CHECKED_TIMES
        values = _together(self.f, grid)
        holds = values is not None and _holds_apart(self.f, grid, values)
        self._checked_to = last
        return holds


def _singly(f: UserFunction, x: Array) -> Array:
    return np.array([f(one) for one in x.tolist()], dtype=float).reshape(x.shape)


def _together(f: UserFunction, x: Array) -> Array | None:
    """f of the whole array, or None if that fails or has another shape."""
    try:
        # np.where computes both branches, so its warnings are noise. The caller checks the values.
        with np.errstate(all="ignore"):
            values = np.array(f(x.copy()), dtype=float)
    except Exception:  # a real fault comes back in the single calls
        return None
    return values if values.shape == x.shape else None


def _alone(f: UserFunction, one: float) -> float:
    """f of one number. A function that takes only arrays gets an array of one."""
    try:
        with np.errstate(all="ignore"):
            return float(f(one))
    except Exception:
        values = _together(f, np.array([one]))
        return math.nan if values is None else values.item()


def _holds_apart(f: UserFunction, x: Array, values: Array) -> bool:
    """Whether f gives every one of these values again in a smaller array, and some of them in single calls."""
    # NumPy's routines for arrays and for single numbers may round differently.
    noise = ROUNDING * np.abs(values[np.isfinite(values)]).max(initial=0)
    in_runs, alone, chosen = np.empty(len(x)), [], []
    for run in np.array_split(x.argsort(), min(_RUNS, len(x))):
        # Backwards, to catch what depends on order, as np.cumsum does.
        again = _together(f, x[run[::-1]])
        if again is None:
            return False
        in_runs[run[::-1]] = again
        chosen.append(run[values[run].argmax()])
        alone.append(_alone(f, x.item(chosen[-1])))
    found, claimed = np.r_[in_runs, alone], np.r_[values, values[chosen]]
    return np.allclose(found, claimed, rtol=NEGLIGIBLE, atol=noise, equal_nan=True)
