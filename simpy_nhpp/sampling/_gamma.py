"""Gamma gaps with mean 1, for an scv below 1. Importing this loads SciPy."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from scipy.special import expit, gammainc, gammaincc, gammainccinv, gammaincinv

from .._util.check import Array
from .._util.tolerances import ROUNDING, TINY

# The log of a gap is smooth in the log odds of its uniform, which lie within 36.8 of 0. A polynomial of this degree
# on each cell of this width matches SciPy's quantile to 1e-13, and takes a tenth of the time.
_MOST_LOG_ODDS = 37
_CELL = 0.25
_DEGREE = 7
_NODES = (chebyshev.chebpts1(_DEGREE + 1) + 1) / 2  # as shares of a cell
# Below this, SciPy's quantile has small steps in its tails, which no polynomial follows.
_LEAST_TABULATED_SCV = 1e-4
# No first gap is longer. The slowest tail below an scv of 1 is the exponential, and -log(1 - u) is at most 36.8.
_LONGEST_FIRST_GAP = 50.0


@lru_cache(maxsize=32)
def quantile(scv: float) -> Callable[[Array], Array]:
    """The function from uniforms to gaps."""
    if scv < _LEAST_TABULATED_SCV:
        return lambda u: gammaincinv(1 / scv, u) * scv
    middles, coefficients = _table(scv)

    def gaps(u: Array) -> Array:
        place = np.log(u / (1 - u)) / _CELL
        whole = np.floor(place)
        cell, share = whole.astype(np.intp) + len(middles) // 2, place - whole
        log_ratio = coefficients[-1].take(cell)
        for row in coefficients[-2::-1]:
            log_ratio *= share
            log_ratio += row.take(cell)
        return middles.take(cell) * np.exp(log_ratio)

    return gaps


def _table(scv: float) -> tuple[Array, Array]:
    """A gap from the middle of each cell, and a column of coefficients for the log of any other's ratio to it."""
    log_odds = np.arange(-_MOST_LOG_ODDS, _MOST_LOG_ODDS, _CELL) + _CELL * _NODES[:, None]
    # Each half is found from its own tail, since a chance close to 1 has lost its digits.
    below, above = np.hsplit(log_odds, 2)
    gaps = scv * np.hstack([gammaincinv(1 / scv, expit(below)), gammainccinv(1 / scv, expit(-above))])
    middles = gaps[_DEGREE // 2]
    return middles, np.linalg.solve(polynomial.polyvander(_NODES, _DEGREE), np.log(gaps / middles))


def first_gaps(u: Array, scv: float) -> Array:
    """The wait from an arbitrary moment. Its distribution function is concave, so Newton's method climbs to it."""
    shape = 1 / scv
    gap, is_climbing = u.copy(), np.ones(u.shape, bool)
    while is_climbing.any():
        survival = gammaincc(shape, gap / scv)
        share_below = gap * survival + gammainc(shape + 1, gap / scv)  # the survival's integral, by parts
        step = np.maximum(u - share_below, 0) / (survival + TINY) * is_climbing
        gap = np.minimum(gap + step, _LONGEST_FIRST_GAP)
        is_climbing = (step > ROUNDING * gap) & (gap < _LONGEST_FIRST_GAP)
    return gap
