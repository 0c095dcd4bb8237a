"""The day's factor, beyond its variance: how lopsided it is, and how days in a row are correlated."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._util.tolerances import TINY
from .days import Days

# With fewer pairs of days in a row, only a correlation of nearly 1 could be told from none.
FEWEST_PAIRS = 8
# Standard errors. Independent days get there in about one log in forty.
_BEYOND_DOUBT = 2.0
# Standard errors, as for normal totals. That understates them for skewed ones, so the bar is higher.
_CLEARLY_LOPSIDED = 3.0
# Above the floor, the factor is at most as lopsided as an exponential. Any more would rest on one or two days.
_MOST_CV_ABOVE_A_FLOOR = 1.0
# The fading is fitted to lags of up to four whole weeks, so that no weekday counts more than another.
_MOST_LAGS = 28
# Lags beyond this share of the log say more about its mean than about its spells.
_LONGEST_SHARE = 0.25
# The persistences that are tried. A spell that never faded would belong in the mean.
_STEPS, _MOST_PERSISTENCE = 100, 0.99


class Spells(NamedTuple):
    correlation: float = 0.0
    persistence: float = 0.0


def floor_of(days: Days, variance: float) -> float:
    """A floor under the day's factor, if the totals lean further to the right than a gamma factor would make them.

    A gamma factor of variance v, over a floor f, has the third central moment 2 v**2 / (1 - f).
    """
    expected = days.expected.sum(axis=-1).ravel()
    residuals = days.counts.sum(axis=-1).ravel() - expected
    dispersion = (residuals**2).sum() / expected.sum()
    # All of the variation, taken as one gamma factor, would give negative binomial totals.
    overall = (dispersion - 1) * expected.sum() / (expected**2).sum()
    variances = expected + overall * expected**2
    excess = (residuals**3 - variances * (1 + 2 * overall * expected)).sum()
    standard_error = math.sqrt(6 * (np.maximum(variances, expected) ** 3).sum())
    if excess <= _CLEARLY_LOPSIDED * standard_error:
        return 0.0
    as_gamma = 2 * variance**2 * (expected**3).sum()
    return float(
        np.clip(1 - as_gamma / (as_gamma + excess), 0, max(1 - math.sqrt(variance) / _MOST_CV_ABOVE_A_FLOOR, 0))
    )


def pairs_in_a_row(days: Days) -> int:
    """How many watched days were followed by another."""
    dates = days.dates[days.expected.any(axis=-1)]
    return int(np.isin(dates + 1, dates).sum())


def spells_of(days: Days, variance: float) -> Spells:
    """variance is that of the day's factor. Nothing else carries over from one day to the next."""
    place = (days.dates - days.dates.min()).ravel()
    expected = np.bincount(place, days.expected.sum(axis=-1).ravel())
    residuals = np.bincount(place, days.counts.sum(axis=-1).ravel()) - expected
    products = residuals[1:] * residuals[:-1]
    standard_error = math.sqrt(pairs_in_a_row(days)) * (residuals[expected > 0] ** 2).mean()
    if pairs_in_a_row(days) < FEWEST_PAIRS or products.sum() <= _BEYOND_DOUBT * standard_error:
        return Spells()
    lags = np.arange(1, np.clip(int(_LONGEST_SHARE * len(expected)), 1, _MOST_LAGS) + 1)
    weights = np.array([expected[lag:] @ expected[:-lag] for lag in lags])
    correlations = np.array([residuals[lag:] @ residuals[:-lag] for lag in lags]) / (weights * variance + TINY)
    correlation = min(float(correlations[0]), _MOST_PERSISTENCE)
    tried = np.linspace(correlation, _MOST_PERSISTENCE, _STEPS)
    misfits = (correlation * tried[:, None] ** (lags - 1) - correlations) ** 2 @ weights
    return Spells(correlation, float(tried[misfits.argmin()]))
