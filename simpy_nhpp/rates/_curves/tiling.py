"""Laying the cycles of repeats out as one table, so that their sum has an exact inverse.

A delay rounds the width of a narrow piece by a large share. So levels come from the parts' levels, and never from
areas.
"""

from __future__ import annotations

import numpy as np

from ..._util.check import Array
from .piecewise_linear import PiecewiseLinear

# Laying out this many knots takes some hundredths of a second, and some tens of megabytes.
MOST_LAID_OUT = 250_000


def tiled(table: PiecewiseLinear, delays: Array, factors: Array) -> PiecewiseLinear:
    """Copies that do not overlap, each with its delay and its factor. The rate is zero between them."""
    # Rounding can take the end of one copy past the start of the next.
    x = np.minimum.accumulate((delays[:, None] + table.x).ravel()[::-1])[::-1]
    left, right = (np.outer(factors, np.append(side, 0)).ravel()[:-1] for side in (table.left, table.right))
    gained = np.outer(factors, table.levels)
    # A copy starts at the very level that the last one ended on.
    before = np.append(0, np.cumsum(gained[:-1, -1]))
    return PiecewiseLinear(x, left, right, (before[:, None] + gained).ravel())


def summed(a: PiecewiseLinear, b: PiecewiseLinear) -> PiecewiseLinear:
    """As ``a.plus(b)``."""
    both = a.plus(b)
    x = both.x
    starts_a_mass = np.append(x[:-1] == x[1:], False)
    levels = sum(np.where(starts_a_mass, _level_before_mass(part, x), part.cumulative(x)) for part in (a, b))
    return PiecewiseLinear(x, both.left, both.right, np.maximum.accumulate(levels))


def _level_before_mass(table: PiecewiseLinear, t: Array) -> Array:
    """The level at each time, without any point mass there."""
    first = np.minimum(table.x.searchsorted(t), len(table.x) - 1)
    return np.where(table.x[first] == t, table.levels[first], table.cumulative(t))
