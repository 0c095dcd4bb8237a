"""Finding many values among the same sorted points."""

from __future__ import annotations

from functools import cached_property
from typing import Literal

import numpy as np

from ..._util.check import Array
from ..._util.intervals import middles

# Below this many values, a plain binary search is quicker than the extra NumPy calls that anything cleverer takes.
FEW_VALUES = 500
# With several cells to a point, most cells hold one point or none. The limits keep a short table useful, and a long
# one not much bigger than its points.
_CELLS_PER_POINT = 4
_LEAST_CELLS = 4096
_MOST_SPARE_CELLS = 2**16
# With this few points, most cells are empty, and values in the other cells can go to a binary search.
_FEW_POINTS = _LEAST_CELLS // 32
# A span outside these would make the cells' scale overflow or vanish.
_LEAST_SPAN, _MOST_SPAN = 1e-200, 1e200


class Finder:
    """Gives exactly what ``points.searchsorted`` does. For many values, a table of even cells is four times faster."""

    def __init__(self, points: Array, side: Literal["left", "right"] = "left") -> None:
        self.points, self.side = points, side
        self._searches = 0

    @cached_property
    def _scale(self) -> float:
        """Cells to a unit, or 0 if there can be no table."""
        points = self.points
        cells = max(min(_CELLS_PER_POINT * len(points), len(points) + _MOST_SPARE_CELLS), _LEAST_CELLS)
        span = float(points[-1] - points[0]) if len(points) > 1 else 0.0
        return cells / span if _LEAST_SPAN < span < _MOST_SPAN else 0.0

    def __call__(self, values: Array) -> Array:
        self._searches += len(values)
        # Making the table costs about one search for each point, so it waits until that many have been asked for.
        if len(values) < FEW_VALUES or self._searches < len(self.points) or not self._scale:
            return self.points.searchsorted(values, self.side)
        cell = self._cell(values)
        if len(self.points) <= _FEW_POINTS:
            found = self._answers.take(cell, mode="clip")
            undecided = np.flatnonzero(found < 0)
        else:
            points_before, next_point, any_crowded = self._table
            found, point = points_before.take(cell, mode="clip"), next_point.take(cell, mode="clip")
            found += point < values if self.side == "left" else point <= values
            if not any_crowded:
                return found
            undecided = np.flatnonzero(np.isnan(point))
        found[undecided] = self.points.searchsorted(values[undecided], self.side)
        return found

    def _cell(self, values: Array) -> Array:
        """It never falls as the value rises, so rounding cannot put a value and a point in the wrong order."""
        place = values.clip(self.points[0], self.points[-1])
        place -= self.points[0]
        place *= self._scale
        return place.astype(np.intp)

    @cached_property
    def _answers(self) -> Array:
        """For each cell, the number of points before it, or -1 if it holds any."""
        counts = np.bincount(self._cell(self.points))
        return np.where(counts, -1, np.cumsum(counts))

    @cached_property
    def _table(self) -> tuple[Array, Array, bool]:
        """For each cell, the number of points before it, and the next point: NaN if the cell holds several."""
        counts = np.bincount(self._cell(self.points))
        before = np.cumsum(counts) - counts
        return before, np.where(counts > 1, np.nan, self.points[before]), bool(counts.max() > 1)


class Marks:
    """Values at which a curve jumps or stands still, where one rounding step would change the answer."""

    def __init__(self, values: Array) -> None:
        self.values = values

    @cached_property
    def _nearest(self) -> Finder:
        return Finder(middles(self.values))

    def undo(self, moved: Array, offset: Array | float, factor: Array | float) -> Array:
        """Solve offset + factor * x = moved, and get a mark back exactly where it is the answer."""
        x = moved - offset
        if isinstance(factor, np.ndarray) or factor != 1:
            x /= factor
        if not self.values.size:
            return x
        nearest = self.values.take(self._nearest(x))
        return np.where(offset + factor * nearest == moved, nearest, x)

    def undo_one(self, moved: float, offset: float) -> float:
        """`undo`, for one value and no factor."""
        x = moved - offset
        nearest = self.values.item(self._nearest.points.searchsorted(x))
        return nearest if offset + nearest == moved else x

    @cached_property
    def _fenced(self) -> Array:
        return np.r_[-np.inf, self.values, np.inf]

    def undo_in_order(self, moved: Array, offset: Array | float) -> Array:
        """Solve offset + x = moved, with x before a mark just when `moved` is before that mark's new place.

        Without this, the last float before a point mass could round to the mass's own time, and count it early.
        """
        x = moved - offset
        fenced = self._fenced
        # The last mark that has been passed. The subtraction rounds, so the search may be out by a mark or more.
        last = self.values.searchsorted(x, "right")
        while (is_short := (last < len(self.values)) & (offset + fenced[last + 1] <= moved)).any():
            last += is_short
        while (is_over := offset + fenced[last] > moved).any():
            last -= is_over
        passed, coming = fenced[last], fenced[last + 1]
        return np.where(offset + passed == moved, passed, np.clip(x, passed, np.nextafter(coming, -np.inf)))
