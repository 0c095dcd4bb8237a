"""Finding many values among the same sorted points."""

from __future__ import annotations

from functools import cached_property
from typing import Literal

import numpy as np

from ..._util.check import Array

_FEW_VALUES = 500


class Finder:
    """Gives exactly what ``points.searchsorted`` does. For many values, a table of even cells is four times faster."""

    def __init__(self, points: Array, side: Literal["left", "right"] = "left") -> None:
        self.points, self.side = points, side
        self._cells = max(min(4 * len(points), len(points) + 2**16), 4096)
        span = float(points[-1] - points[0]) if len(points) > 1 else 0.0
        self._scale = self._cells / span if 1e-200 < span < 1e200 else 0.0

    def __call__(self, values: Array) -> Array:
        if len(values) < _FEW_VALUES or not self._scale:
            return self.points.searchsorted(values, self.side)
        cell, (before, first, is_crowded) = self._cell(values), self._table
        found, point = before.take(cell, mode="clip"), first.take(cell, mode="clip")
        found += point < values if self.side == "left" else point <= values
        if is_crowded:
            crowded = np.flatnonzero(np.isnan(point))
            found[crowded] = self.points.searchsorted(values[crowded], self.side)
        return found

    def _cell(self, values: Array) -> Array:
        """It never falls as the value rises, so rounding cannot put a value and a point in the wrong order."""
        place = np.clip(values, self.points[0], self.points[-1])
        place -= self.points[0]
        place *= self._scale
        return place.astype(np.intp)

    @cached_property
    def _table(self) -> tuple[Array, Array, bool]:
        """For each cell, the number of points before it, and the next point: NaN if the cell holds several."""
        counts = np.bincount(self._cell(self.points))
        before = np.cumsum(counts) - counts
        return before, np.where(counts > 1, np.nan, self.points[before]), bool(counts.max() > 1)


class Marks:
    """Values at which a curve jumps or pauses, where one rounding step would change the answer."""

    def __init__(self, values: Array) -> None:
        self.values, self._nearest = values, Finder(values[:-1] + np.diff(values) / 2)

    def undo(self, moved: Array, offset: Array | float, factor: Array | float) -> Array:
        """Solve offset + factor * x = moved, and get a mark back exactly where it is the answer."""
        x = moved - offset
        if np.ndim(factor) or factor != 1:
            x /= factor
        if not self.values.size:
            return x
        nearest = self.values.take(self._nearest(x))
        return np.where(offset + factor * nearest == moved, nearest, x)
