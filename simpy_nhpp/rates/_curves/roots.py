"""Numerical inversion of a cumulative, many levels at a time."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..._util.check import Array

# How far past its start an endless rate is searched before its cumulative counts as settled.
HORIZON = 2.0**60

Function = Callable[[Array], Array]


def invert(cumulative: Function, y: Array, start: float, end: float) -> Array:
    """The earliest times in the window at which the cumulative reaches y, or inf."""
    if end < math.inf:
        grid = np.linspace(start, end, 257)
        levels = cumulative(grid)
    else:
        grid = start + np.linspace(0, 1, 9)
        levels = cumulative(grid)
        reach = 1.0
        while levels[-1] < y.max(initial=0) and reach < HORIZON:
            more = start + reach * (1 + np.arange(1, 9) / 8)
            grid, levels, reach = np.r_[grid, more], np.r_[levels, cumulative(more)], 2 * reach
    must_rise(grid, levels)
    i = np.maximum.accumulate(levels).searchsorted(y)
    t = np.where(i == 0, start, np.inf)
    inside = (i > 0) & (i < len(grid))
    t[inside] = solve(cumulative, y[inside], grid[i[inside] - 1], grid[i[inside]])
    return t


def must_rise(t: Array, levels: Array) -> None:
    falls = np.flatnonzero(np.diff(levels) < -1e-9 * np.abs(levels[:-1]) - 1e-12)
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
    index = np.arange(len(y))
    # a is the newest point, b the other end of the bracket, c the point last dropped.
    a, b, fa, fb = low, high, cumulative(low) - y, cumulative(high) - y
    with np.errstate(all="ignore"):
        share = fa / (fa - fb)
    while index.size:
        low, high = np.minimum(a, b), np.maximum(a, b)
        first, last = np.nextafter(low, np.inf), np.nextafter(high, -np.inf)
        result[index] = high
        going = first < high
        x = np.clip(a + np.nan_to_num(share, nan=0.5) * (b - a), first, last)
        index, x, a, b, fa, fb, y = (v[going] for v in (index, x, a, b, fa, fb, y))
        fx = cumulative(x) - y
        same = (fx < 0) == (fa < 0)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        a, fa, b, fb = x, fx, np.where(same, b, a), np.where(same, fb, fa)
        with np.errstate(all="ignore"):
            along, up = (a - b) / (c - b), (fa - fb) / (fc - fb)
            guess = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
            share = np.where((up**2 < along) & ((1 - up) ** 2 < 1 - along), guess, 0.5)
    return result
