"""The positive basis P(t) = sum of r**|j| phi(t - j), and smoothing with it."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._util import check
from .._util.check import Array

# Points to a cell in the tables.
FINEST = 256
_LARGEST_R = 0.95


@lru_cache(maxsize=32)
def scaling_function(name: str) -> Array:
    """phi(i + p / FINEST) in row i, column p."""
    import pywt

    if name not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(name).orthogonal:
        raise ValueError(f'wavelet must name an orthogonal PyWavelets one, such as "db4" or "sym4", not {name!r}')
    taps = np.array(pywt.Wavelet(name).rec_lo) * math.sqrt(2)
    cells = len(taps) - 1
    # At the integers, phi is the refinement equation's eigenvector for the eigenvalue 1.
    k = 2 * np.arange(cells)[:, None] - np.arange(cells)
    roots, vectors = np.linalg.eig(np.where((k >= 0) & (k <= cells), taps[k % len(taps)], 0))
    phi = vectors[:, np.abs(roots - 1).argmin()].real
    while len(phi) < cells * FINEST:
        points, finer = len(phi) // cells, np.zeros(2 * len(phi))
        for i, tap in enumerate(taps):
            finer[i * points : i * points + len(phi)] += tap * phi
        phi = finer
    table = phi.reshape(cells, FINEST)
    return check.frozen(table / table.sum(axis=0))


def _unclipped(name: str, r: float) -> Array:
    phi = scaling_function(name)
    reach = math.ceil(math.log(1e-10) / math.log(r)) if r else 0
    return r ** np.abs(np.arange(-reach, len(phi) + reach)[:, None] - np.arange(len(phi))) @ phi


@lru_cache(maxsize=32)
def least_r(name: str) -> float:
    """The r from which P is nowhere negative."""
    low, high = 0.0, _LARGEST_R
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (middle, high) if _unclipped(name, middle).min() < -1e-12 else (low, middle)
    return high if low else 0.0


def checked_r(name: str, r: float | None) -> float:
    least = least_r(name)
    if r is None:
        return math.ceil(100 * least + 0.2) / 100
    r = check.number("r", r)
    if not least <= r <= _LARGEST_R:
        raise ValueError(
            f"r must lie from {math.ceil(1000 * least) / 1000:g} to {_LARGEST_R} for {name}, not {r:g}: a smaller r "
            "lets the rate go negative. Leave it out for a safe value"
        )
    return r


@lru_cache(maxsize=32)
def positive_basis(name: str, r: float) -> Array:
    """P in the layout of the scaling function, scaled so that its translates add up to 1."""
    table = np.maximum(_unclipped(name, r), 0)
    return check.frozen(table / table.sum(axis=0))


def smooth(weights: Array, basis: Array, phase: int, mode: str) -> Array:
    """The estimate, in weight per grid step, from weights on a grid that starts `phase` points into a cell.

    The grid has as many points to a cell as the basis has columns. mode says what lies beyond its ends.
    """
    span, points = basis.shape
    size, before = len(weights), span * points + phase
    after = span * points + -(phase + size) % points
    if mode == "periodic":
        padded = np.pad(np.r_[weights[0] + weights[-1], weights[1:-1]], (before, after + 1), "wrap")
    elif mode == "reflect":
        # A weight on the edge coincides with its own image.
        padded = np.pad(np.r_[2 * weights[0], weights[1:-1], 2 * weights[-1]], (before, after), "reflect")
    else:
        padded = np.pad(weights, (before, after))
    products = padded.reshape(-1, points) @ basis.T
    coefficients = np.einsum("njj->n", sliding_window_view(products, span, axis=0))
    values = np.ascontiguousarray(sliding_window_view(coefficients, span)) @ basis[::-1]
    # The first whole row is the last cell of the padding.
    return values.ravel()[points + phase :][:size] / points
