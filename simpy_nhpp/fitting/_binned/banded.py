"""Symmetric matrices in which only near neighbours, along a line or round a ring, are joined.

Such a matrix is held as a *band*, in SciPy's lower form: band[d, j] is the entry d places below the diagonal in
column j, so band[0] is the diagonal. Solving then takes time in proportion to the number of unknowns.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from ..._util.check import Array


class BandLayout:
    """Where each unknown sits in a band that is just wide enough.

    Each of `groups` is a table, and each row of a table lists unknowns that one term joins.
    """

    def __init__(self, size: int, ring: bool, groups: Sequence[Array]) -> None:
        self.size = size
        unknowns = np.arange(size)
        # Ordering a ring first, last, second, last but one, ... keeps every pair of neighbours within two places.
        self.place = np.minimum(2 * unknowns, 2 * (size - unknowns) - 1) if ring else unknowns
        self.diagonals = 1 + max(int(np.ptp(self.place[table], axis=1).max()) for table in groups)

    def solve(self, factor: Array, right_side: Array) -> Array:
        """Solve the system that has this Cholesky factor. Both sides are in the order of the unknowns."""
        in_band_order = np.empty_like(right_side)
        in_band_order[self.place] = right_side
        return cho_solve_banded((factor, True), in_band_order, check_finite=False)[self.place]


class Terms:
    """Sums over sparse vectors, where vector i is zero except at the unknowns in row i of `members`.

    The methods take `entries`, which has the shape of `members` and holds what the vectors are there.
    """

    def __init__(self, layout: BandLayout, members: Array) -> None:
        self._members, self._size = members, layout.size
        self._cells = layout.diagonals * layout.size
        places = layout.place[members]
        rows, columns = places[:, :, None], places[:, None, :]
        cell_in_band = (rows - columns) * layout.size + columns
        # Products above the diagonal go to one spare cell past the end, which is quicker than picking them out.
        self._cell_of_product = np.where(rows >= columns, cell_in_band, self._cells).ravel()

    def sum(self, entries: Array) -> Array:
        """The sum of the vectors."""
        return np.bincount(self._members.ravel(), entries.ravel(), self._size)

    def sum_of_squares(self, entries: Array) -> Array:
        """The sum of each vector's outer product with itself, as a band."""
        products = entries[:, :, None] * entries[:, None, :]
        cells = np.bincount(self._cell_of_product, products.ravel(), self._cells + 1)
        return cells[:-1].reshape(-1, self._size)


def cholesky(band: Array) -> Array:
    """The lower Cholesky factor, itself a band."""
    return cholesky_banded(band, lower=True, check_finite=False)


def half_log_determinant(factor: Array) -> float:
    """Half the log determinant of the matrix that has this Cholesky factor."""
    return float(np.log(factor[0]).sum())
