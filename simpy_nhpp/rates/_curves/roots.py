"""Numerical inversion of a cumulative, many levels at a time."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE, ROUNDING

# How far past its start an endless rate is searched before its cumulative counts as settled. Floats there are 256
# apart, so no clock can run that far.
HORIZON = 2.0**60
# Roots are first bracketed on a grid, in one call. It never depends on the levels asked for, so neither does a root.
# A finite window has 256 even cells, and an endless one has 8 for each doubling of the time since its start.
GRID_POINTS = 257
_CELLS_PER_DOUBLING = 8

Function = Callable[[Array], Array]


def invert(cumulative: Function, y: Array, start: float, end: float) -> Array:
    """The earliest times in the window at which the cumulative reaches y, or inf."""
    if end < math.inf:
        grid = np.linspace(start, end, GRID_POINTS)
        levels = cumulative(grid)
    else:
        grid, levels = _grid_reaching(cumulative, y.max(initial=0), start)
    must_rise(grid, levels)
    above = np.maximum.accumulate(levels).searchsorted(y)
    t = np.where(above == 0, start, np.inf)
    is_bracketed = (above > 0) & (above < len(grid))
    above = above[is_bracketed]
    t[is_bracketed] = solve(cumulative, y[is_bracketed], grid[above - 1], grid[above])
    return t


def _grid_reaching(cumulative: Function, level: float, start: float) -> tuple[Array, Array]:
    """Times, and their levels, that go on until this level or the horizon."""
    shares = np.linspace(0, 1, _CELLS_PER_DOUBLING + 1)
    grid = start + shares
    levels = cumulative(grid)
    reach = 1.0
    while levels[-1] < level and reach < HORIZON:
        further = start + reach * (1 + shares[1:])
        grid, levels = np.r_[grid, further], np.r_[levels, cumulative(further)]
        reach *= 2
    return grid, levels


def settled_total(previous: float, level: float) -> float:
    """An endless rate's total, from its last two levels at the horizon: inf if it is still rising."""
    return level if level - previous <= NEGLIGIBLE * level else math.inf


def must_rise(t: Array, levels: Array) -> None:
    """Refuse levels that fall by more than the rounding in a user's function could explain."""
    falls = np.flatnonzero(np.diff(levels) < -NEGLIGIBLE * np.abs(levels[:-1]) - ROUNDING)
    if falls.size:
        i = falls[0]
        raise ValueError(
            f"a cumulative rate cannot fall, but it is {levels[i]:g} at t = {t[i]:g} and {levels[i + 1]:g} at "
            f"t = {t[i + 1]:g}; fix the function, or end the window earlier"
        )


def solve(cumulative: Function, y: Array, low: Array, high: Array) -> Array:
    """Narrow each bracket to neighbouring floats by Chandrupatla's method, and return the upper one.

    SciPy's solvers stop at any root. On a flat stretch or at a jump we need the earliest time, exactly.
    """
    result = high.copy()
    unsolved = np.arange(len(y))
    # a is the newest point, b the other end of the bracket, and c the point last dropped.
    # fa, fb and fc are how far the cumulative is above y at each.
    a, fa = low, cumulative(low) - y
    b, fb = high, cumulative(high) - y
    with np.errstate(all="ignore"):
        share = fa / (fa - fb)  # of the way from a to b, for the next point; at first, along a straight line
    while unsolved.size:
        low, high = np.minimum(a, b), np.maximum(a, b)
        result[unsolved] = high
        first_inside, last_inside = np.nextafter(low, np.inf), np.nextafter(high, -np.inf)
        x = np.clip(a + np.nan_to_num(share, nan=0.5) * (b - a), first_inside, last_inside)
        has_room = first_inside < high
        unsolved, x, a, b, fa, fb, y = (array[has_room] for array in (unsolved, x, a, b, fa, fb, y))

        fx = cumulative(x) - y
        replaces_a = (fx < 0) == (fa < 0)
        c, fc = np.where(replaces_a, a, b), np.where(replaces_a, fa, fb)
        b, fb = np.where(replaces_a, b, a), np.where(replaces_a, fb, fa)
        a, fa = x, fx
        share = _next_share(a, b, c, fa, fb, fc)
    return result


def _next_share(a: Array, b: Array, c: Array, fa: Array, fb: Array, fc: Array) -> Array:
    """Inverse quadratic interpolation where the parabola through the three points is monotone, and else a half."""
    with np.errstate(all="ignore"):
        along = (a - b) / (c - b)
        up = (fa - fb) / (fc - fb)
        is_monotone = (up**2 < along) & ((1 - up) ** 2 < 1 - along)
        interpolated = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        return np.where(is_monotone, interpolated, 0.5)
