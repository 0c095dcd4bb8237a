"""Cubic B-splines on equal pieces of the window, and how they meet the bins."""

from __future__ import annotations

import numpy as np

from ..._util.check import Array
from .banded import BandLayout, Terms
from .bins import Bins

# A *slope* is a first difference of neighbouring coefficients, and a *bend* is a second difference.
SLOPE = np.array([1.0, -1.0])
BEND = np.array([1.0, -2.0, 1.0])

# A cubic has four coefficients, and so four B-splines are above zero on each piece.
_ORDER = 4

# The prior sets the smoothness, so the pieces need only be plentiful. These numbers were chosen: more pieces would
# allow a sharper peak, and cost time in proportion.
_FEWEST_PIECES = 12
_BINS_TO_A_FINE_PIECE = 3
# Wide bins, such as hourly counts, get two pieces each, so that the curve can rise and fall within one ...
_PIECES_TO_A_WIDE_BIN = 2
# ... but no more in all than exact times get from their smallest number of bins, which is 480.
_MOST_PIECES_FOR_WIDE_BINS = 480 // _BINS_TO_A_FINE_PIECE


class SplineBasis:
    """The B-splines for these bins. If the window wraps round, the coefficients form a ring."""

    def __init__(self, bins: Bins) -> None:
        self.wraps = bins.wraps
        self.pieces = _number_of_pieces(len(bins.counts))
        self.size = self.pieces if self.wraps else self.pieces + _ORDER - 1
        # A row for each seen bin, bend and slope: the coefficients that it depends on.
        self._in_bin, self._heights_in_bin = self._on_nodes(bins.nodes)
        self._in_bend = self._runs(len(BEND))
        self._in_slope = self._runs(len(SLOPE))
        self.bend_count, self.slope_count = len(self._in_bend), len(self._in_slope)

        self.layout = BandLayout(self.size, self.wraps, [self._in_bin, self._in_bend, self._in_slope])
        self.bin_terms = Terms(self.layout, self._in_bin)
        self.bend_terms = Terms(self.layout, self._in_bend)
        self.slope_terms = Terms(self.layout, self._in_slope)
        # What the slopes add to the prior's precision, for each unit of weight.
        self.slope_band = self.slope_terms.sum_of_squares(np.tile(SLOPE, (self.slope_count, 1)))

    def at(self, coefficients: Array, positions: Array) -> Array:
        """The spline at these positions, with the window as (0, 1)."""
        piece, heights = self._locate(positions)
        return (heights * coefficients[self._following(piece, _ORDER)]).sum(axis=1)

    def at_nodes(self, coefficients: Array) -> Array:
        """The spline at the bins' nodes, with a row for each seen bin."""
        return np.einsum("bnc,bc->bn", self._heights_in_bin, coefficients[self._in_bin])

    def summed_over_nodes(self, weights: Array) -> Array:
        """For each bin, the weighted sum over its nodes of each B-spline in it: entries for `bin_terms`."""
        return np.einsum("bn,bnc->bc", weights, self._heights_in_bin)

    def slopes(self, coefficients: Array) -> Array:
        return coefficients[self._in_slope] @ SLOPE

    def bends(self, coefficients: Array) -> Array:
        return coefficients[self._in_bend] @ BEND

    def bend_variances(self, factor: Array) -> Array:
        """The variance of each bend, given the Cholesky factor of the coefficients' precision."""
        bend = np.arange(self.bend_count)[:, None]
        # Column j of this, times the coefficients, is bend j.
        differences = np.zeros((self.size, self.bend_count))
        differences[self._in_bend, bend] = BEND
        covariance_with_bends = self.layout.solve(factor, differences)
        return covariance_with_bends[self._in_bend, bend] @ BEND

    def _locate(self, positions: Array) -> tuple[Array, Array]:
        """The piece that each position is in, and the heights there of that piece's four B-splines."""
        piece = np.minimum((positions * self.pieces).astype(int), self.pieces - 1)
        s = positions * self.pieces - piece
        cubics = [(1 - s) ** 3, 3 * s**3 - 6 * s**2 + 4, -3 * s**3 + 3 * s**2 + 3 * s + 1, s**3]
        return piece, np.stack(cubics, axis=-1) / 6

    def _on_nodes(self, nodes: Array) -> tuple[Array, Array]:
        """Each bin's coefficients, and the heights of their B-splines by (bin, node, coefficient)."""
        piece, heights = self._locate(nodes)
        first_piece = piece[:, 0]
        pieces_into_bin = piece - first_piece[:, None]
        # Every bin gets as many coefficients as the widest needs. The spare ones have a height of zero.
        per_bin = pieces_into_bin.max() + _ORDER
        padded = np.zeros((*nodes.shape, per_bin))
        np.put_along_axis(padded, pieces_into_bin[..., None] + np.arange(_ORDER), heights, axis=2)
        return self._following(first_piece, per_bin), padded

    def _runs(self, length: int) -> Array:
        """Every run of this many neighbouring coefficients."""
        count = self.size if self.wraps else self.size - length + 1
        return self._following(np.arange(count), length)

    def _following(self, firsts: Array, length: int) -> Array:
        """A row of `length` coefficients from each of `firsts`. Past the end, a ring goes round and a line stays."""
        index = firsts[:, None] + np.arange(length)
        return index % self.size if self.wraps else np.minimum(index, self.size - 1)


def _number_of_pieces(bin_count: int) -> int:
    if_wide = min(_PIECES_TO_A_WIDE_BIN * bin_count, _MOST_PIECES_FOR_WIDE_BINS)
    if_fine = bin_count // _BINS_TO_A_FINE_PIECE
    return max(_FEWEST_PIECES, if_wide, if_fine)
