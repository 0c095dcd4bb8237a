"""The piecewise-linear curve with point masses, which has an exact integral, inverse and bounds."""

from __future__ import annotations

from functools import cached_property
from math import isfinite, sqrt
from typing import Any

import numpy as np

from ..._util.check import Array
from ..._util.intervals import covers, join, middles, surrounds
from ..._util.tolerances import NEGLIGIBLE, ROUNDING
from .curve import Curve, within
from .pieces import PieceTerms, Slope, Step, slope_table, span_table, step_table
from .search import FEW_VALUES, Finder, Marks

# A sloping curve's bound has about this many steps: enough to hug it, and few enough to search quickly.
_BOUND_STEPS = 256
# It has more only if thinning would otherwise keep less than this share of its candidates.
_BOUND_EFFICIENCY = 0.97


class PiecewiseLinear(Curve):
    """Piece i runs from x[i] to x[i + 1], and its rate from left[i] to right[i].

    levels is the cumulative at each x. A piece with no width whose level rises is a point mass. Each piece includes its
    start but not its end. spots overrides the rate at single times, such as the end of the window.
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
        _must_be_finite(levels[-1])
        self.x, self.left, self.right, self.levels = x, left, right, levels
        self.start, self.end = float(x[0]), float(x[-1])
        if spots is None:
            last_wide_piece = max(int(x.searchsorted(self.end)) - 1, 0)
            spots = {self.end: float(right[last_wide_piece])}
        self.spots = spots
        self.has_jumps = bool(((x[1:] == x[:-1]) & (levels[1:] > levels[:-1])).any())
        self.thinned = thinned and not self.has_jumps
        # Whether every piece is a step.
        self.flat = left is right or np.array_equal(left, right)

    @classmethod
    def through(cls, t: Array, rates: Array, thinned: bool = False) -> PiecewiseLinear:
        """The rate that runs in straight lines through these points."""
        return cls(t, rates[:-1], rates[1:], thinned=thinned)

    @classmethod
    def from_levels(cls, x: Array, levels: Array) -> PiecewiseLinear:
        """The step rate whose cumulative runs in straight lines through these points."""
        widths = np.diff(x)
        widths[widths == 0] = np.inf
        rates = np.diff(levels)
        rates /= widths
        return cls(x, rates, rates, levels)

    def arrays(self) -> dict[str, Any]:
        """The four arrays that a saved or pickled fit holds."""
        return {"x": self.x, "left": self.left, "right": self.right, "levels": self.levels}

    @cached_property
    def _find_time(self) -> Finder:
        return Finder(self.x, "right")

    @cached_property
    def _find_level(self) -> Finder:
        return Finder(self.levels)

    @cached_property
    def _by_time(self) -> Array:
        return span_table(self.x, self.left, self.right, self.levels)

    @cached_property
    def _by_level(self) -> Array:
        if self.flat:
            return step_table(self.x, self.left, self.levels)
        return slope_table(self.x, self.left, self.right, self.levels)

    @cached_property
    def _spans(self) -> PieceTerms:
        return PieceTerms(*self._by_time)

    def _rate_in(self, column: Array, t: Array) -> Array:
        """The rate at each time, along the line of the piece in that column."""
        spans = self._spans
        share = (t - spans.first.take(column)) / spans.width.take(column)
        return spans.left.take(column) + spans.rise.take(column) * share

    def value(self, t: Array) -> Array:
        column = self._find_time(t)
        rates = self._spans.left.take(column) if self.flat else self._rate_in(column, t)
        for time, rate in self.spots.items():
            rates[t == time] = rate
        return rates

    def cumulative(self, t: Array) -> Array:
        piece = PieceTerms(*self._by_time.take(self._find_time(t), axis=1))
        elapsed = t - piece.first
        mean_rate = piece.left + piece.rise * (elapsed / piece.width) / 2
        return np.minimum(piece.below + elapsed * mean_rate, piece.above)

    def level(self, t: float) -> float:
        """This is `cumulative` again, bit for bit, with no table to make."""
        if not self.start <= t < self.end:
            return 0.0 if t < self.start else self.total
        i = int(self.x.searchsorted(t, "right")) - 1
        first, left = self.x.item(i), self.left.item(i)
        elapsed, width, rise = t - first, self.x.item(i + 1) - first, self.right.item(i) - left
        mean_rate = left + rise * (elapsed / width) / 2
        return min(self.levels.item(i) + elapsed * mean_rate, self.levels.item(i + 1))

    def inverse(self, y: Array) -> Array:
        return self._pieces_in(self._find_level(y)).time_at(y)

    def inverse_sorted(self, y: Array) -> Array:
        if len(y) < FEW_VALUES + 2 * len(self.x):
            return self.inverse(y)
        # With many values in each piece, it is quicker to search the values for the pieces' edges than the reverse.
        counts = np.diff(y.searchsorted(self.levels, "right"), prepend=0, append=len(y))
        return self._named(self._by_level.repeat(counts, axis=1)).time_at(y)

    def _pieces_in(self, columns: Array) -> Step | Slope:
        """A copy of these columns of _by_level."""
        return self._named(self._by_level.take(columns, axis=1, mode="clip"))

    def _named(self, table: Array) -> Step | Slope:
        return Step(*table) if self.flat else Slope(*table)

    @cached_property
    def _plain_pieces(self) -> list[tuple[float, list[float]]]:
        """For each piece, its last level and its `Step` or `Slope`, in Python's own floats."""
        return list(zip(self.levels[1:].tolist(), self._by_level[:, 1:-1].T.tolist()))

    def walk(self, logs: list[float], level: float) -> tuple[list[float], float]:
        """Take each log from the level in turn, until that passes the total. Gives the times, and the last level.

        This is `time_at` again, bit for bit, in plain Python: for one short day, NumPy's calls cost more than the work.
        """
        times: list[float] = []
        pieces, flat = iter(self._plain_pieces), self.flat
        above = 0.0
        for log in logs:
            level -= log
            if level > above:
                for above, piece in pieces:  # noqa: B007 - the piece found is used below
                    if level <= above:
                        break
                else:
                    break
                if flat:
                    below, first, last, rate = piece
                else:
                    below, first, last, mass, width, lean, lean_squared, tilt = piece
            if flat:
                t = (level - below) / rate + first
            else:
                share = (level - below) / mass
                t = share / (sqrt(abs(tilt * share + lean_squared)) + lean) * width + first
            times.append(t if t < last else last)
        return times, level

    def _total(self) -> float:
        return self.levels[-1]

    def _upper(self) -> Curve:
        if self.flat:
            return self
        # Split each piece evenly, and take the higher end of each part.
        parts = _BOUND_STEPS // len(self.left) + 1
        grid = self.x[:-1, None] + np.diff(self.x)[:, None] * (np.arange(parts) / parts)
        grid = np.unique(np.r_[grid.ravel(), self.end])
        tops = np.maximum(*self._ends(grid))
        # Fewer steps are quicker to search, so join neighbours while the bound stays efficient.
        while len(tops) > _BOUND_STEPS:
            wider = np.r_[grid[:-1:2], self.end]
            higher = np.maximum.reduceat(tops, np.arange(0, len(tops), 2))
            if _BOUND_EFFICIENCY * (higher * np.diff(wider)).sum() > self.total:
                break
            grid, tops = wider, higher
        spots = {t: max(rate, tops[grid[1:-1].searchsorted(t, "right")]) for t, rate in self.spots.items()}
        return PiecewiseLinear(grid, tops, tops, spots=spots)

    def sure_share(self, t: Array) -> Array:
        return self._squeeze(t)

    @cached_property
    def _squeeze(self) -> _Squeeze:
        edges = np.linspace(self.start, self.end, _SQUEEZE_CELLS + 1)
        grid = np.unique(np.concatenate([edges, self.x, self.upper.knots(self.start, self.end)]))
        return _Squeeze(edges, grid, np.minimum(*self._ends(grid)), self.upper.value(grid[:-1]))

    def knots(self, low: float, high: float) -> Array:
        return np.unique(within(self.x, low, high))

    def knot_count(self, low: float, high: float) -> float:
        return len(self.x)

    @cached_property
    def marks(self) -> Marks:
        """The knots at which the rate jumps or is zero. At a mere change of slope, rounding does no harm."""
        only_bends = np.isclose(self.right[:-1], self.left[1:], rtol=ROUNDING, atol=0) & (self.left[1:] > 0)
        return Marks(np.union1d(self.x[np.r_[True, ~only_bends, True]], list(self.spots)))

    def moved(self, dt: float, factor: float) -> PiecewiseLinear:
        if dt == 0:
            return _Scaled(self, factor)
        spots = {t + dt: rate * factor for t, rate in self.spots.items()}
        return PiecewiseLinear(
            self.x + dt, self.left * factor, self.right * factor, self.levels * factor, spots, self.thinned
        )

    def merged(self, other: Curve) -> Curve | None:
        return self.plus(other) if isinstance(other, PiecewiseLinear) else None

    def laid_out(self) -> PiecewiseLinear:
        return self

    def plus(self, other: PiecewiseLinear) -> PiecewiseLinear:
        """The exact sum."""
        grid = np.union1d(self.x, other.x)
        left, right = (a + b for a, b in zip(self._ends(grid), other._ends(grid)))
        t = np.array([*self.spots, *other.spots])
        spots = dict(zip(t.tolist(), (self.value(t) + other.value(t)).tolist()))
        masses = self._masses(grid) + other._masses(grid)
        return _assemble(grid, left, right, masses, spots, self.thinned or other.thinned)

    def without(self, breaks: Array) -> PiecewiseLinear:
        """Zero on each break."""
        grid = np.union1d(self.x, np.clip(breaks, self.start, self.end))
        left, right = (np.where(in_break(breaks, grid[:-1]), 0.0, side) for side in self._ends(grid))
        spots = {t: rate for t, rate in self.spots.items() if not covers(breaks, np.array(t))}
        masses = np.where(swallowed(breaks, grid), 0.0, self._masses(grid))
        return _assemble(grid, left, right, masses, spots, self.thinned)

    def with_totals(self, edges: Array, totals: Array) -> PiecewiseLinear:
        """Scaled between each pair of edges so as to hold that total there. For curves with no point masses."""
        grid = np.union1d(self.x, edges)
        left, right = self._ends(grid)
        part = edges[1:-1].searchsorted(middles(grid))
        held = np.bincount(part, np.diff(grid) * (left + right) / 2, len(totals))
        factors = np.divide(totals, held, out=np.zeros(len(totals)), where=held > 0)[part]
        return PiecewiseLinear(grid, left * factors, right * factors, thinned=self.thinned)

    def _ends(self, grid: Array) -> tuple[Array, Array]:
        """The rate at both ends of each piece of a finer grid."""
        column = self.x.searchsorted(grid[:-1], "right")
        return self._rate_in(column, grid[:-1]), self._rate_in(column, grid[1:])

    def _masses(self, grid: Array) -> Array:
        """The point mass at each time of a finer grid."""
        points = np.flatnonzero(np.diff(self.x) == 0)
        return np.bincount(grid.searchsorted(self.x[points]), np.diff(self.levels)[points], len(grid))


class _Scaled(PiecewiseLinear):
    """The base times a positive factor. It borrows the base's tables and bound: a study may scale anew in each run."""

    def __init__(self, base: PiecewiseLinear, factor: float) -> None:
        _must_be_finite(base.total * factor)
        self.base, self.factor = base, factor
        self.x, self.total = base.x, base.total * factor
        self.start, self.end, self.flat = base.start, base.end, base.flat
        self.has_jumps, self.thinned = base.has_jumps, base.thinned

    @cached_property
    def levels(self) -> Array:  # type: ignore[override]
        return self.base.levels * self.factor

    @cached_property
    def left(self) -> Array:  # type: ignore[override]
        return self.base.left * self.factor

    @cached_property
    def right(self) -> Array:  # type: ignore[override]
        return self.base.right * self.factor

    @cached_property
    def spots(self) -> dict[float, float]:  # type: ignore[override]
        return {t: rate * self.factor for t, rate in self.base.spots.items()}

    @cached_property
    def marks(self) -> Marks:
        return self.base.marks

    @cached_property
    def flat_levels(self) -> Marks:
        return Marks(self.base.flat_levels.values * self.factor)

    @cached_property
    def _by_level(self) -> Array:
        table = self.base._by_level.copy()
        self._named(table).scale(self.factor)
        return table

    def _pieces_in(self, columns: Array) -> Step | Slope:
        pieces = self.base._pieces_in(columns)
        pieces.scale(self.factor)
        return pieces

    def value(self, t: Array) -> Array:
        return self.base.value(t) * self.factor

    def sure_share(self, t: Array) -> Array:
        return self.base.sure_share(t)

    def _upper(self) -> Curve:
        return self if self.flat else self.base.upper.moved(0.0, self.factor)

    def moved(self, dt: float, factor: float) -> PiecewiseLinear:
        return super().moved(dt, factor) if dt else _Scaled(self.base, self.factor * factor)


def _must_be_finite(total: float) -> None:
    if not isfinite(total):
        raise ValueError("the rate's total is too large for a float; use a different time unit")


def in_break(breaks: Array, t: Array) -> Array:
    """Like a step, a break is [from, to)."""
    return breaks.ravel().searchsorted(t, "right") % 2 == 1


def swallowed(breaks: Array, t: Array) -> Array:
    """Whether a point mass at each time is lost. One on a break's edge stays, unless another break touches it there."""
    return surrounds(join(breaks), t)


def _assemble(
    grid: Array, left: Array, right: Array, masses: Array, spots: dict[float, float], thinned: bool
) -> PiecewiseLinear:
    """The curve with these pieces, and a piece of no width wherever a time of the grid has a point mass."""
    at = np.flatnonzero(masses)
    areas = np.diff(grid) * (left / 2 + right / 2)
    levels = np.r_[0.0, np.cumsum(np.insert(areas, at, masses[at]))]
    x = np.insert(grid, at, grid[at])
    return PiecewiseLinear(x, np.insert(left, at, 0), np.insert(right, at, 0), levels, spots, thinned)


# A quick lower limit on the share of its bound that a table of linear pieces reaches.

# Several to each step of the bound, so that the limit is nearly as tight as the bound is.
_SQUEEZE_CELLS = 2048


class _Squeeze:
    """One share for each even cell of a window. It holds in the next cells too, so a time may be slightly out."""

    def __init__(self, edges: Array, grid: Array, lows: Array, tops: Array) -> None:
        """edges are the cells'. They are in the grid, on whose pieces lows and tops limit the rate and the bound."""
        shares = np.divide(lows, tops, out=np.zeros(len(tops)), where=tops > 0) * (1 - NEGLIGIBLE)
        own = np.pad(np.minimum.reduceat(shares, grid[:-1].searchsorted(edges[:-1]).clip(max=len(shares) - 1)), 1)
        self._shares = np.minimum.reduce([own[:-2], own[1:-1], own[2:]])
        self._start, self._scale = edges[0], _SQUEEZE_CELLS / (edges[-1] - edges[0])

    def __call__(self, t: Array) -> Array:
        # The first and last shares are zero, and so serve for the times outside.
        return self._shares.take(((t - self._start) * self._scale).astype(np.intp), mode="clip")
