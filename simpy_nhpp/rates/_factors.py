"""Random factors as tables of equally likely values, and their correlations under a normal copula."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from .._util.check import Array, frozen
from .._util.tolerances import TINY

# A gamma factor takes one of this many values. That loses under 1% of its variance, up to a cv of 4.
_GAMMA_VALUES = 4096
# Below this, a gamma's quantiles cannot be told apart as floats.
_LEAST_CV = 1e-6
# Terms of the Hermite series. The last stands for all the later ones, which matter only at correlations near 1.
_TERMS = 30


@lru_cache(maxsize=64)
def gamma_table(cv: float) -> Array:
    """The mean of a gamma factor in each of its equally likely slices. The table's own mean is then exactly 1."""
    from scipy.special import gammainc, gammaincinv

    if cv < _LEAST_CV:
        return frozen(np.ones(_GAMMA_VALUES))
    shape = cv**-2
    cuts = gammaincinv(shape, np.arange(_GAMMA_VALUES + 1) / _GAMMA_VALUES)
    share_of_the_mean_below = gammainc(shape + 1, cuts)
    return frozen(_GAMMA_VALUES * np.maximum(np.diff(share_of_the_mean_below), 0))


@lru_cache(maxsize=64)
def day_table(cv: float, floor: float) -> Array:
    """A day's factor: a gamma variable above a floor."""
    return frozen(floor + (1 - floor) * gamma_table(cv / (1 - floor)))


def normal_scores(size: int) -> Array:
    """The middle of each of so many equally likely slices of a standard normal variable."""
    from scipy.special import ndtri

    return ndtri((np.arange(size) + 0.5) / size)


def factor_correlations(tables: Array, normal_correlations: Array) -> Array:
    """How factors correlate, when each is picked from its table by the rank of a normal variable.

    tables has a row for each factor. The result has the axes (factor, factor, correlation of the normal variables).
    It is weaker than that correlation, and the more so the more lopsided the tables are.
    """
    terms = _hermite_terms(tables)
    powers = np.asarray(normal_correlations) ** np.arange(1, _TERMS + 1)[:, None]
    return (terms[:, None] * terms) @ powers


def _hermite_terms(tables: Array) -> Array:
    """Each standardised table's coefficients on the orthonormal Hermite polynomials, from degree 1 up."""
    from scipy.special import ndtri

    size = tables.shape[1]
    cuts = ndtri(np.arange(1, size) / size)
    # A table is a sum of step functions. Integrating by parts, each step's coefficient is the normal density at the
    # step times the polynomial of one degree lower.
    jumps = np.diff(tables) / (tables.std(axis=1, keepdims=True) + TINY)
    before, polynomial = np.zeros(len(cuts)), np.exp(-(cuts**2) / 2) / math.sqrt(2 * math.pi)
    terms = np.zeros((len(tables), _TERMS))
    for degree in range(1, _TERMS):
        terms[:, degree - 1] = jumps @ polynomial / math.sqrt(degree)
        before, polynomial = polynomial, (cuts * polynomial - math.sqrt(degree - 1) * before) / math.sqrt(degree)
    terms[:, -1] = np.sqrt(np.maximum(1 - (terms**2).sum(axis=1), 0))
    return terms
