"""The piecewise-linear curve with point masses, which has an exact integral, inverse and bounds."""

from __future__ import annotations

from functools import cached_property
from math import sqrt

import numpy as np

from ..._util.check import Array
from ..._util.intervals import covers, middles, surrounds
from .curve import Curve, within
from .search import Finder, Marks

_BOUND_STEPS = 256


class PiecewiseLinear(Curve):
    """Piece i runs from x[i] to x[i + 1], and its rate from left[i] to right[i].

    levels is the cumulative at each x. A piece with no width whose level rises is a point mass. Pieces are
    [from, to); spots gives the rate at single times where that is not the whole story, such as a closed end.
    """

    def __init__(
        self,
        x: Array,
        left: Array,
        right: Array,
        levels: Array | None = None,
        spots: dict[float, float] | None = None,
        thinned: bool = False,
    ) -> None:
        if levels is None:
            with np.errstate(over="ignore", invalid="ignore"):
                levels = np.r_[0.0, np.cumsum(np.diff(x) * (left / 2 + right / 2))]
        if not np.isfinite(levels[-1]):
            raise ValueError("the rate's total is too large for a float; use a different time unit")
        self.x, self.left, self.right, self.levels = x, left, right, levels
        self.start, self.end = float(x[0]), float(x[-1])
        self.spots = {self.end: float(right[max(int(x.searchsorted(self.end)) - 1, 0)])} if spots is None else spots
        self.has_jumps = bool(((x[1:] == x[:-1]) & (levels[1:] > levels[:-1])).any())
        self.thinned = thinned and not self.has_jumps
        self.flat = left is right or np.array_equal(left, right)

    @classmethod
    def through(cls, t: Array, rates: Array, thinned: bool = False) -> PiecewiseLinear:
        return cls(t, rates[:-1], rates[1:], thinned=thinned)

    @classmethod
    def from_levels(cls, x: Array, levels: Array) -> PiecewiseLinear:
        """The step rate whose cumulative runs in straight lines through these points."""
        widths = np.diff(x)
        widths[widths == 0] = np.inf
        rates = np.diff(levels)
        rates /= widths
        return cls(x, rates, rates, levels)

    @cached_property
    def _find_time(self) -> Finder:
        return Finder(self.x, "right")

    @cached_property
    def _find_level(self) -> Finder:
        return Finder(self.levels)

    # Both tables have an extra column at each end, so that a search needs no clipping.
    @cached_property
    def _by_time(self) -> Array:
        x, levels = self.x, self.levels
        widths = np.diff(x)
        table = np.zeros((6, len(x) + 1))
        table[:, 1:-1] = x[:-1], np.where(widths, widths, 1), self.left, self.right - self.left, levels[:-1], levels[1:]
        table[:, 0] = self.start, np.inf, 0, 0, 0, 0
        table[:, -1] = self.end, np.inf, 0, 0, levels[-1], levels[-1]
        return table

    @cached_property
    def _by_level(self) -> Array:
        x, levels = self.x, self.levels
        if self.flat:
            rows = [levels[:-1], x[:-1], x[1:], np.where(self.left, self.left, np.inf)]
        else:
            both = self.left + self.right
            lean = np.divide(self.left, both, out=np.full(len(both), 0.5), where=both > 0)
            rows = [levels[:-1], x[:-1], x[1:], np.diff(levels), np.diff(x), lean, lean**2, 1 - 2 * lean]
        table = np.empty((len(rows), len(x) + 1))
        table[:, 1:-1] = rows
        for column, t in ((0, self.start), (-1, np.inf)):
            table[:, column] = (0, t, t, np.inf, 0, 1, 1, 0)[: len(rows)]
        return table

    def value(self, t: Array) -> Array:
        i = self._find_time(t)
        if self.flat:
            rates = self._by_time[2].take(i)
        else:
            x, width, left, rise = self._by_time[:4].take(i, axis=1)
            rates = left + rise * ((t - x) / width)
        for time, rate in self.spots.items():
            rates[t == time] = rate
        return rates

    def cumulative(self, t: Array) -> Array:
        x, width, left, rise, below, above = self._by_time.take(self._find_time(t), axis=1)
        dt = t - x
        return np.minimum(below + dt * (left + rise * (dt / width) / 2), above)

    def inverse(self, y: Array) -> Array:
        return self._invert(y, self._by_level.take(self._find_level(y), axis=1, mode="clip"))

    def inverse_sorted(self, y: Array) -> Array:
        if len(y) < 500 + 2 * len(self.x):
            return self.inverse(y)
        # Many values to a piece: find the pieces among the values, not each value among the pieces.
        counts = np.diff(y.searchsorted(self.levels, "right"), prepend=0, append=len(y))
        return self._invert(y, self._by_level.repeat(counts, axis=1))

    def _invert(self, y: Array, rows: Array) -> Array:
        t = y - rows[0]
        t /= rows[3]
        if not self.flat:
            # The stable root of the quadratic, in shares of the piece so that no square can overflow.
            root = rows[7] * t
            root += rows[6]
            np.sqrt(np.abs(root, root), root)
            root += rows[5]
            t /= root
            t *= rows[4]
        t += rows[1]
        return np.minimum(t, rows[2], out=t)

    @cached_property
    def _rows(self) -> list[list[float]]:
        return np.vstack([self.levels[1:], self._by_level[:, 1:-1]]).T.tolist()

    def walk(self, logs: list[float], level: float) -> tuple[list[float], float]:
        """Take each log from the level in turn, until that passes the total. Gives the times, and the last level.

        This is _invert again, bit for bit, in plain Python: for one short day, NumPy's calls cost more than the work.
        """
        times: list[float] = []
        rows, top, flat = iter(self._rows), 0.0, self.flat
        for log in logs:
            level -= log
            if level > top:
                for row in rows:
                    if level <= row[0]:
                        break
                else:
                    break
                top, below, first, last, scale = row[:5]
                width, lean, square, rise = row[5:] or (0.0, 0.0, 0.0, 0.0)
            t = (level - below) / scale
            t = t + first if flat else t / (sqrt(abs(rise * t + square)) + lean) * width + first
            times.append(t if t < last else last)
        return times, level

    def _total(self) -> float:
        return self.levels[-1]

    def _upper(self) -> Curve:
        if self.flat:
            return self
        parts = _BOUND_STEPS // len(self.left) + 1
        grid = self.x[:-1, None] + np.diff(self.x)[:, None] * (np.arange(parts) / parts)
        grid = np.unique(np.r_[grid.ravel(), self.end])
        tops = np.maximum(*self._ends(grid))
        # Fewer steps are quicker to search. Join neighbours for as long as 97% of the candidates are kept.
        while len(tops) > _BOUND_STEPS:
            wider = np.r_[grid[:-1:2], self.end]
            higher = np.maximum.reduceat(tops, np.arange(0, len(tops), 2))
            if 0.97 * (higher * np.diff(wider)).sum() > self.total:
                break
            grid, tops = wider, higher
        spots = {t: max(rate, tops[grid[1:-1].searchsorted(t, "right")]) for t, rate in self.spots.items()}
        return PiecewiseLinear(grid, tops, tops, spots=spots)

    def knots(self, low: float, high: float) -> Array:
        return np.unique(within(self.x, low, high))

    @cached_property
    def marks(self) -> Marks:
        """Where the rate only bends, a rounding step does no harm."""
        smooth = np.isclose(self.right[:-1], self.left[1:], 1e-12, 0) & (self.left[1:] > 0)
        return Marks(np.union1d(self.x[np.r_[True, ~smooth, True]], list(self.spots)))

    def moved(self, dt: float, factor: float) -> PiecewiseLinear:
        spots = {t + dt: rate * factor for t, rate in self.spots.items()}
        return PiecewiseLinear(
            self.x + dt, self.left * factor, self.right * factor, self.levels * factor, spots, self.thinned
        )

    def plus(self, other: PiecewiseLinear) -> PiecewiseLinear:
        grid = np.union1d(self.x, other.x)
        left, right = (a + b for a, b in zip(self._ends(grid), other._ends(grid)))
        t = np.array([*self.spots, *other.spots])
        spots = dict(zip(t.tolist(), (self.value(t) + other.value(t)).tolist()))
        masses = self._masses(grid) + other._masses(grid)
        return _assemble(grid, left, right, masses, spots, self.thinned or other.thinned)

    def without(self, breaks: Array) -> PiecewiseLinear:
        """Zero on each break. A point mass on a break's edge stays."""
        grid = np.union1d(self.x, np.clip(breaks, self.start, self.end))
        left, right = (np.where(in_break(breaks, grid[:-1]), 0.0, side) for side in self._ends(grid))
        spots = {t: rate for t, rate in self.spots.items() if not covers(breaks, np.array(t))}
        return _assemble(grid, left, right, self._masses(grid) * ~surrounds(breaks, grid), spots, self.thinned)

    def with_totals(self, edges: Array, totals: Array) -> PiecewiseLinear:
        """Scaled between each pair of edges so as to hold that total there. For kernels with no point masses."""
        grid = np.union1d(self.x, edges)
        left, right = self._ends(grid)
        part = edges[1:-1].searchsorted(middles(grid))
        held = np.bincount(part, np.diff(grid) * (left + right) / 2, len(totals))
        factors = np.divide(totals, held, out=np.zeros(len(totals)), where=held > 0)[part]
        return PiecewiseLinear(grid, left * factors, right * factors, thinned=self.thinned)

    def _ends(self, grid: Array) -> tuple[Array, Array]:
        """The rate at both ends of each piece of a finer grid."""
        x, width, left, rise = self._by_time[:4].take(self.x.searchsorted(grid[:-1], "right"), axis=1)
        return left + rise * ((grid[:-1] - x) / width), left + rise * ((grid[1:] - x) / width)

    def _masses(self, grid: Array) -> Array:
        points = np.flatnonzero(np.diff(self.x) == 0)
        return np.bincount(grid.searchsorted(self.x[points]), np.diff(self.levels)[points], len(grid))


def in_break(breaks: Array, t: Array) -> Array:
    """Like a step, a break is [from, to)."""
    return breaks.ravel().searchsorted(t, "right") % 2 == 1


def _assemble(
    grid: Array, left: Array, right: Array, masses: Array, spots: dict[float, float], thinned: bool
) -> PiecewiseLinear:
    at = np.flatnonzero(masses)
    levels = np.r_[0.0, np.cumsum(np.insert(np.diff(grid) * (left / 2 + right / 2), at, masses[at]))]
    return PiecewiseLinear(
        np.insert(grid, at, grid[at]), np.insert(left, at, 0), np.insert(right, at, 0), levels, spots, thinned
    )
