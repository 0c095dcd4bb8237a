"""The positive basis P(t) = sum of r**|j| phi(t - j), and smoothing with it.

A *cell* is one unit of t. A function is held as a table with a row for each cell in which it is not zero: row i,
column p is its value p / FINEST of the way through that cell.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._util import check
from .._util.check import Array

# Points to a cell in the tables. It must be a power of two, since each refinement of phi doubles them. More would
# follow a rough phi more closely, and cost time in proportion.
FINEST = 256
# Chosen. P's tails grow without limit as r nears 1, and here they already reach 450 cells each way.
_LARGEST_R = 0.95
# The sum over j stops where r**|j| falls below this.
_SMALLEST_TERM = 1e-10
# A dip in P that is shallower than this is rounding.
_ROUNDING = 1e-12
# These find the least r to within 0.95 / 2**16, or 1.5e-5.
_BISECTIONS = 16
# The default r is the first whole hundredth that is at least this many hundredths above the least.
_MARGIN_IN_HUNDREDTHS = 0.2


@lru_cache(maxsize=32)
def scaling_function(name: str) -> Array:
    """The table of phi, which solves the refinement equation phi(t) = sum of taps[k] * phi(2t - k)."""
    import pywt

    if name not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(name).orthogonal:
        raise ValueError(f'wavelet must name an orthogonal PyWavelets one, such as "db4" or "sym4", not {name!r}')
    # PyWavelets' taps add up to sqrt(2), and the equation's to 2.
    taps = np.array(pywt.Wavelet(name).rec_lo) * math.sqrt(2)
    cells = len(taps) - 1
    phi = _at_integers(taps)
    while len(phi) < cells * FINEST:
        phi = _refined(phi, taps)
    return _adding_up_to_one(phi.reshape(cells, FINEST))


def _at_integers(taps: Array) -> Array:
    """A multiple of phi at 0, 1, ...: there the equation says that it is an eigenvector with the eigenvalue 1."""
    integers = np.arange(len(taps) - 1)
    # phi(i) takes phi(j) with the tap 2i - j, if there is one.
    tap = 2 * integers[:, None] - integers
    refinement = np.where((tap >= 0) & (tap < len(taps)), taps[tap % len(taps)], 0)
    eigenvalues, eigenvectors = np.linalg.eig(refinement)
    return eigenvectors[:, np.abs(eigenvalues - 1).argmin()].real


def _refined(phi: Array, taps: Array) -> Array:
    """phi at twice as many points, by the refinement equation."""
    points_to_a_cell = len(phi) // (len(taps) - 1)
    finer = np.zeros(2 * len(phi))
    for k, tap in enumerate(taps):
        shift = k * points_to_a_cell
        finer[shift : shift + len(phi)] += tap * phi
    return finer


def _adding_up_to_one(table: Array) -> Array:
    """The table, scaled so that the function's translates by whole cells add up to 1 everywhere."""
    return check.frozen(table / table.sum(axis=0))


def _raw_basis(name: str, r: float) -> Array:
    """The table of P, unscaled, and with any dips below zero."""
    phi = scaling_function(name)
    tail_cells = math.ceil(math.log(_SMALLEST_TERM) / math.log(r)) if r else 0
    cells_of_phi = np.arange(len(phi))
    cells_of_basis = np.arange(-tail_cells, len(phi) + tail_cells)
    shifts = cells_of_basis[:, None] - cells_of_phi
    return r ** np.abs(shifts) @ phi


@lru_cache(maxsize=32)
def least_r(name: str) -> float:
    """The r from which P is nowhere negative."""
    too_small, enough = 0.0, _LARGEST_R
    for _ in range(_BISECTIONS):
        middle = (too_small + enough) / 2
        if _raw_basis(name, middle).min() < -_ROUNDING:
            too_small = middle
        else:
            enough = middle
    # If no r was too small, phi itself is nowhere negative, as Haar's is.
    return enough if too_small else 0.0


def checked_r(name: str, r: float | None) -> float:
    """The user's r if it keeps the rate from going negative, or a default that does."""
    least = least_r(name)
    if r is None:
        return math.ceil(100 * least + _MARGIN_IN_HUNDREDTHS) / 100
    r = check.number("r", r)
    if not least <= r <= _LARGEST_R:
        least_rounded_up = math.ceil(1000 * least) / 1000
        raise ValueError(
            f"r must lie from {least_rounded_up:g} to {_LARGEST_R} for {name}, not {r:g}: a smaller r "
            "lets the rate go negative. Leave it out for a safe value"
        )
    return r


@lru_cache(maxsize=32)
def positive_basis(name: str, r: float) -> Array:
    """The table of P, scaled so that its translates add up to 1."""
    return _adding_up_to_one(np.maximum(_raw_basis(name, r), 0))


def smooth(weights: Array, basis: Array, phase: int, mode: str) -> Array:
    """The estimate, in weight per grid step, from weights on a grid that starts `phase` points into a cell.

    The grid has as many points to a cell as the basis has columns. mode says what lies beyond its ends.
    """
    span, points = basis.shape
    # Pad each end by the span of P, and on to the edge of a cell.
    before = span * points + phase
    after = span * points + -(phase + len(weights)) % points
    weights_by_cell = _padded(weights, before, after, mode).reshape(-1, points)

    # Entry (c, i) is the weights in cell c times row i of P. The translate that starts in cell l has its row i in cell
    # l + i, so its coefficient is the sum down a diagonal.
    products = weights_by_cell @ basis.T
    coefficients = np.einsum("lii->l", sliding_window_view(products, span, axis=0))

    # A cell is covered by the `span` translates that start in it or before, the earliest with its last row. The copy
    # lets the product run at full speed.
    covering = np.ascontiguousarray(sliding_window_view(coefficients, span))
    estimate = (covering @ basis[::-1]).ravel()
    # The first cell that has all its translates is the last whole cell of the padding.
    first = points + phase
    return estimate[first : first + len(weights)] / points


def _padded(weights: Array, before: int, after: int, mode: str) -> Array:
    """The weights, with this many points more at each end."""
    first, inner, last = weights[0], weights[1:-1], weights[-1]
    if mode == "periodic":
        # The two ends are one point.
        return np.pad(np.r_[first + last, inner], (before, after + 1), "wrap")
    if mode == "reflect":
        # A weight on the edge coincides with its own image.
        return np.pad(np.r_[2 * first, inner, 2 * last], (before, after), "reflect")
    return np.pad(weights, (before, after))
