"""How much more uncertain a log's mean is when busy and quiet days come in spells (autocorrelation).

Daily volumes are modelled as an AR(1) series, the spell, plus independent noise. A short log cannot fix the spell's
share of the variance or its persistence, so a grid of both is averaged, weighted by the Whittle likelihood.
"""

from __future__ import annotations

import datetime as dt
import math
from typing import NamedTuple

import numpy as np

from .._util.check import Array
from .._util.tolerances import TINY
from .._util.units import WEEKDAYS, Clock
from ..observations import Data, by_realization, watch_of

# The grid of spells: their share of the variance, and their AR(1) coefficient. The prior is uniform.
_SHARES, _PERSISTENCES = (grid.reshape(-1, 1) for grid in np.meshgrid([0.25, 0.5, 0.75, 1], np.linspace(0.2, 0.95, 16)))
# The Bayes factor that spells must reach. About one log of independent days in thirty reaches it by chance.
_LEAST_ODDS = 3.0
_FEWEST_DAYS = 12
# A floor on the degrees of freedom, which long but unlikely spells pull down. Going lower makes the intervals far
# wider than their coverage needs.
_LEAST_FREEDOM = 6
# Each weekday's own mean is taken out if there are this many days for each.
_DAYS_FOR_A_WEEKDAY = 3


class SpellEffect(NamedTuple):
    # The variance of the mean day, over that which as many independent days would give; and its degrees of freedom.
    inflation: float
    freedom: float


def spells_in(data: Data) -> SpellEffect:
    """Estimate how much spells inflate the variance. Days are taken in date order, or as given if they lack dates."""
    independent = SpellEffect(1.0, len(data) - 1)
    table = by_realization(data, watch_of(data).edges, watch_of(data))
    expected = table.expected.sum(axis=1)
    residuals = (table.counts.sum(axis=1) - expected) / np.sqrt(expected + TINY)
    if len(data) < _FEWEST_DAYS or not residuals.any():
        return independent
    places, weekdays = _calendar(data)
    weekday_means = (np.bincount(weekdays, residuals) / np.maximum(np.bincount(weekdays), 1))[weekdays]
    odds, variance, freedom = _weighed(residuals - weekday_means, places, len(set(weekdays.tolist())))
    if odds < math.log(_LEAST_ODDS):
        return independent
    inflation = (variance + weekday_means.var()) / residuals.var(ddof=1)
    return (
        SpellEffect(inflation, min(max(freedom, _LEAST_FREEDOM), independent.freedom)) if inflation > 1 else independent
    )


def _calendar(data: Data) -> tuple[Array, Array]:
    """Each realization's place in time, and its weekday, which is 0 where weekdays are unknown or too few."""
    dates = np.array([label.toordinal() for label in data.labels if isinstance(label, dt.date)], int)
    if len(set(dates.tolist())) < len(data):
        return np.arange(len(data)), np.zeros(len(data), int)
    weekdays = dates % len(WEEKDAYS)
    has_enough = Clock.of(data).is_daily and len(data) >= _DAYS_FOR_A_WEEKDAY * len(set(weekdays.tolist()))
    # Closed days and gaps are closed up: the day before is the last one in the log.
    return dates.argsort().argsort(), weekdays * has_enough


def _weighed(residuals: Array, places: Array, means_fitted: int) -> tuple[float, float, float]:
    """Average over the grid of spells.

    Returns the log odds of spells against independent days, the variance of the mean times the number of days, and
    that variance's degrees of freedom.
    """
    days = len(residuals)
    powers = np.abs(np.fft.rfft(np.bincount(places, residuals))[1:]) ** 2 / (days - means_fitted + 1) + TINY
    cosines = np.cos(2 * np.pi * np.arange(1, len(powers) + 1) / days)
    spectra = 1 - _SHARES + _SHARES * (1 - _PERSISTENCES**2) / (1 - 2 * _PERSISTENCES * cosines + _PERSISTENCES**2)
    variances = (powers / spectra).mean(axis=1)
    gains = len(powers) * np.log(powers.mean() / variances) - np.log(spectra).sum(axis=1)
    weights = np.exp(gains - gains.max())
    lags = np.arange(1, days)
    logs = np.log(variances * (1 + 2 * (_SHARES * _PERSISTENCES**lags) @ (1 - lags / days)))
    typical = np.average(logs, weights=weights)
    # The log of a variance with f degrees of freedom has a variance of about 2 / f.
    doubt = np.average((logs - typical) ** 2, weights=weights) + 1 / len(powers)
    return float(gains.max() + math.log(weights.mean())), math.exp(typical), float(2 / doubt)
