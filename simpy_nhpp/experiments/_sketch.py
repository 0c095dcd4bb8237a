"""The distribution of any number of values, in bounded memory.

Values are counted in narrow buckets, each of which keeps its least and its greatest. A bucket holds the floats that
share a sign, an exponent and their first seven bits, so it is under 0.8% wide, and zero has one to itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._util.check import Array

# Of a float's 63 bits after the sign, these last ones are ignored. That leaves this many buckets of either sign.
_IGNORED_BITS = 45
_BUCKETS = 2 ** (63 - _IGNORED_BITS)


class Sketch(NamedTuple):
    """An entry for each bucket that is in use. It holds several distributions at once, each in a numbered *cell*."""

    cells: Array
    counts: Array
    lows: Array
    highs: Array

    @classmethod
    def of(cls, cells: Array, values: Array) -> Sketch:
        # Most waits are often zero, and those need no sorting.
        is_zero = values == 0
        zeros = np.bincount(cells[is_zero])
        with_zeros, others = zeros.nonzero()[0], values[~is_zero]
        values = np.concatenate([np.zeros(len(with_zeros)), others])
        counts = np.concatenate([zeros[with_zeros], np.ones(len(others), np.int64)])
        return cls(np.concatenate([with_zeros, cells[~is_zero]]), counts, values, values).merged()

    @classmethod
    def joined(cls, parts: Sequence[Sketch]) -> Sketch:
        """Concatenate the entries of several sketches, without merging them."""
        return cls(*(np.concatenate(column) for column in zip(*parts)))

    def moved(self, cells: Array) -> Sketch:
        """The same entries in other cells, not yet merged."""
        return self._replace(cells=cells)

    def merged(self) -> Sketch:
        """Combine the entries that share a cell and a bucket, and sort them."""
        if not len(self.cells):
            return self
        buckets = np.abs(self.lows).view(np.int64) >> _IGNORED_BITS
        keys = 2 * _BUCKETS * self.cells + np.where(self.lows < 0, -buckets, buckets)
        order = keys.argsort()
        keys = keys[order]
        firsts = np.concatenate([[True], keys[1:] != keys[:-1]]).nonzero()[0]
        return Sketch(
            self.cells[order[firsts]],
            np.add.reduceat(self.counts[order], firsts),
            np.minimum.reduceat(self.lows[order], firsts),
            np.maximum.reduceat(self.highs[order], firsts),
        )

    def quantiles(self, shares: Array) -> Array:
        """A quantile for each cell of a merged sketch, or NaN for an empty cell.

        It agrees with ``np.quantile`` to within a bucket's width.
        """
        if not len(self.cells):
            return np.full(len(shares), np.nan)
        sizes = np.bincount(self.cells, self.counts, len(shares))
        # The values of all the cells are numbered in one row. Those in a bucket are taken as evenly spaced.
        lasts = self.counts.cumsum() - 1
        numbers = np.column_stack([lasts - self.counts + 1, lasts]).ravel()
        wanted = sizes.cumsum() - sizes + np.clip(shares, 0, 1) * (sizes - 1)
        found = np.interp(wanted, numbers, np.column_stack([self.lows, self.highs]).ravel())
        return np.where(sizes > 0, found, np.nan)

    def up_to(self, limits: Array) -> Array:
        """For each cell, how many of its values are at most its limit."""
        past_the_low, widths = limits[self.cells] - self.lows, self.highs - self.lows
        shares = np.divide(past_the_low, widths, out=np.ones(len(widths)), where=widths > 0).clip(0, 1)
        return np.bincount(self.cells, (past_the_low >= 0) * (1 + shares * (self.counts - 1)), len(limits))
