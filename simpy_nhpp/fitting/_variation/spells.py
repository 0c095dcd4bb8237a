"""Estimating the serial correlation of daily volumes. A *spell* is a run of busy or of quiet days."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._util.check import Array
from ..._util.tolerances import TINY
from ...rates import factor_correlations
from .days import Days

# With fewer pairs of days in a row, only a correlation of nearly 1 could be told from none.
FEWEST_PAIRS = 8
# The lag-1 covariance must exceed this many standard errors, as independent days do in about one log in forty.
_ERRORS_FOR_SPELLS = 2.0
# The fading is fitted to lags of up to four whole weeks, so that no weekday counts more than another.
_MOST_LAGS = 28
# Lags beyond this share of the log say more about its mean than about its spells.
_LONGEST_SHARE = 0.25
# The persistences that are tried. A spell that never faded would belong in the mean.
_STEPS, _MOST_PERSISTENCE = 100, 0.99


class Spells(NamedTuple):
    correlation: float = 0.0
    persistence: float = 0.0


def pairs_in_a_row(days: Days) -> int:
    """How many watched days were followed by another."""
    dates = days.dates[days.expected.any(axis=-1)]
    return int(np.isin(dates + 1, dates).sum())


def spells_of(days: Days, factors: Array) -> Spells:
    """Estimate `correlation` and `persistence`. `factors` holds the daily factor's equally likely values, in order."""
    place = (days.dates - days.dates.min()).ravel()
    expected = np.bincount(place, days.expected.sum(axis=-1).ravel())
    residuals = np.bincount(place, days.counts.sum(axis=-1).ravel()) - expected
    products = residuals[1:] * residuals[:-1]
    # For independent days, each product has a variance of v**2, where v is that of the residuals.
    standard_error = math.sqrt(pairs_in_a_row(days)) * (residuals[expected > 0] ** 2).mean()
    if pairs_in_a_row(days) < FEWEST_PAIRS or products.sum() <= _ERRORS_FOR_SPELLS * standard_error:
        return Spells()
    lags = np.arange(1, np.clip(int(_LONGEST_SHARE * len(expected)), 1, _MOST_LAGS) + 1)
    weights = np.array([expected[lag:] @ expected[:-lag] for lag in lags])
    covariances = np.array([residuals[lag:] @ residuals[:-lag] for lag in lags]) / (weights + TINY)
    # A RandomRate's `correlation` is that of its Gaussian copula. Skewed factors correlate less than the normal
    # variables that they are made from, so the observed correlations are converted by inverting that relation.
    normal = np.linspace(-1, 1, 2 * _STEPS + 1)
    given = np.maximum.accumulate(factor_correlations(factors[None], normal)[0, 0])
    correlations = np.interp(covariances / (factors.var() + TINY), given, normal)
    correlation = min(float(correlations[0]), _MOST_PERSISTENCE)
    tried = np.linspace(correlation, _MOST_PERSISTENCE, _STEPS)
    # Weighted least squares for the model in which the correlation at lag k is correlation * persistence**(k - 1).
    misfits = (correlation * tried[:, None] ** (lags - 1) - correlations) ** 2 @ weights
    return Spells(correlation, float(tried[misfits.argmin()]))
