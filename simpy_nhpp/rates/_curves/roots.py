"""Numerical inversion of a cumulative, many levels at a time."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE, ROUNDING
from .curve import Curve

# How far past its start an endless rate is searched before its cumulative counts as settled. Floats there are 256
# apart, so no clock can run that far.
HORIZON = 2.0**60
# Roots are first bracketed on a grid, in one call. It never depends on the levels asked for, so neither does a root.
# A finite window has 256 even cells, and an endless one has 8 for each doubling of the time since its start.
GRID_POINTS = 257
_CELLS_PER_DOUBLING = 8
# The curve's knots are in the grid too, since a root is quick to find between two. Past this many, they are left out.
_MOST_KNOTS = 200_000

# A couple of rounding steps, as a share of a level or of a time.
_BLUR = 2 * np.finfo(float).eps

Function = Callable[[Array], Array]


class _Samples(NamedTuple):
    times: Array
    levels: Array
    # The highest level so far. A user's cumulative may fall by a rounding step.
    highest: Array
    # How far past the start an endless window's grid goes.
    reach: float


class Inverter:
    """Inverts one curve's cumulative. It keeps its grid from call to call."""

    _grid: _Samples | None = None

    def times(self, curve: Curve, y: Array) -> Array:
        """The earliest times in the window at which the cumulative reaches y, or inf."""
        grid = self._grid = _grid_reaching(curve, y.max(initial=0), self._grid or _first_grid(curve))
        above = grid.highest.searchsorted(y)
        t = np.where(above == 0, curve.start, np.inf)
        is_bracketed = (above > 0) & (above < len(grid.times))
        ends = above[is_bracketed] - np.array([[1], [0]])
        t[is_bracketed] = solve(curve.cumulative, y[is_bracketed], grid.times[ends], grid.levels[ends])
        return t


def _first_grid(curve: Curve) -> _Samples:
    if curve.end < math.inf:
        times = _points(curve, curve.start, curve.end, GRID_POINTS)
    else:
        times = _points(curve, curve.start, curve.start + 1, _CELLS_PER_DOUBLING + 1)
    return _checked_grid(times, curve.cumulative(times), 1.0)


def _grid_reaching(curve: Curve, level: float, grid: _Samples) -> _Samples:
    """The grid, carried on until this level or the horizon."""
    while curve.end == math.inf and grid.levels[-1] < level and grid.reach < HORIZON:
        reach = 2 * grid.reach
        further = _points(curve, curve.start + grid.reach, curve.start + reach, _CELLS_PER_DOUBLING + 1)[1:]
        times, levels = np.append(grid.times, further), np.append(grid.levels, curve.cumulative(further))
        grid = _checked_grid(times, levels, reach)
    return grid


def _points(curve: Curve, low: float, high: float, count: int) -> Array:
    """So many even times, with the knots among them. A point mass gets a cell of its own, one float wide."""
    even = np.linspace(low, high, count)
    if curve.knot_count(curve.start, high) > _MOST_KNOTS:
        return even
    knots = curve.knots(low, high)
    before_knots = np.nextafter(knots[knots > low], -np.inf) if curve.has_jumps else np.empty(0)
    return np.sort(np.concatenate([even, knots, before_knots]))


def _checked_grid(times: Array, levels: Array, reach: float) -> _Samples:
    must_rise(times, levels)
    return _Samples(times, levels, np.maximum.accumulate(levels), reach)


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


def solve(cumulative: Function, y: Array, brackets: Array, levels: Array) -> Array:
    """Narrow each bracket to neighbouring floats by Chandrupatla's method, and return the upper one.

    brackets has a row of low times and a row of high ones, and levels has the cumulative at each.
    SciPy's solvers stop at any root. On a flat stretch or at a jump we need the earliest time, exactly.
    """
    result = np.empty(len(y))
    unsolved = np.arange(len(y))
    # a is the newest point, b the other end of the bracket, and c the point last dropped.
    # fa, fb and fc are how far the cumulative is above y at each.
    a, fa = brackets[0], levels[0] - y
    b, fb = brackets[1], levels[1] - y
    with np.errstate(all="ignore"):
        share = fa / (fa - fb)  # of the way from a to b, for the next point; at first, along a straight line
    while unsolved.size:
        low, high = np.minimum(a, b), np.maximum(a, b)
        first_inside, last_inside = np.nextafter(low, np.inf), np.nextafter(high, -np.inf)
        # Step by at least the root's rounding error. A smaller step would not bring the bracket's far end closer.
        with np.errstate(all="ignore"):
            least_share = np.fmin(_BLUR * (np.abs(y / (fb - fa)) + np.abs(a / (b - a))), 0.5)
        share = np.fmin(np.fmax(share, least_share), 1 - least_share)
        x = np.minimum(np.maximum(a + share * (b - a), first_inside), last_inside)
        has_room = first_inside < high
        if not has_room.all():
            result[unsolved] = high
            unsolved, x, a, b, fa, fb, y = (array[has_room] for array in (unsolved, x, a, b, fa, fb, y))
            if not unsolved.size:
                break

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
