"""A quick lower limit on the share of its bound that a table of linear pieces reaches."""

from __future__ import annotations

import numpy as np

from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE

# Several to each step of the bound, so that the limit is nearly as tight as the bound is.
CELLS = 2048


class Squeeze:
    """One share for each even cell of a window. It holds in the next cells too, so a time may be slightly out."""

    def __init__(self, edges: Array, grid: Array, lows: Array, tops: Array) -> None:
        """edges are the cells'. They are in the grid, on whose pieces lows and tops limit the rate and the bound."""
        shares = np.divide(lows, tops, out=np.zeros(len(tops)), where=tops > 0) * (1 - NEGLIGIBLE)
        own = np.pad(np.minimum.reduceat(shares, grid[:-1].searchsorted(edges[:-1]).clip(max=len(shares) - 1)), 1)
        self._shares = np.minimum.reduce([own[:-2], own[1:-1], own[2:]])
        self._start, self._scale = edges[0], CELLS / (edges[-1] - edges[0])

    def __call__(self, t: Array) -> Array:
        # The first and last shares are zero, and so serve for the times outside.
        return self._shares.take(((t - self._start) * self._scale).astype(np.intp), mode="clip")
