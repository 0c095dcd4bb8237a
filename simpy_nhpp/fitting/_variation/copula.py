"""Each kind of day, hour by hour: the distribution of each hour's factor, and the correlations between the hours.

Each estimate starts from the model in which all hours vary alike, and moves towards the log's own figures as far as
they differ by more than chance. So a short log keeps the simple model, and a long one gets its own.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtr

from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE, TINY
from ...rates import SCORES, factor_correlations, normal_scores, table_of
from .hours import Alike, Hours
from .kinds import Sorted

# With this many days, an hour's own shape and a gamma's have equal weight.
_DAYS_FOR_A_SHAPE = 2
# A factor that varies less is as good as constant. One that varies more has most of its mean beyond the last score.
_LEAST_CV, _MOST_CV = 1e-4, 5.0
# An hour whose counts never varied is taken to have this share of the others' variance, so that it has a logarithm.
_LEAST_RATIO = 0.02
# The correlations of normal variables among which those of the factors are looked up.
_TRIED = np.linspace(-1, 1, 81)


class Copula(NamedTuple):
    """The first three are as in `DayKinds`, for factors with a mean of 1."""

    quantiles: Array
    loadings: Array
    rushes: Array
    # The variance of the day's total factor.
    variance: float
    # In standard errors, how far the log is from the model in which all hours vary alike.
    departure: float


def copulas_of(hours: Hours, by_kind: Sorted, alike: Alike) -> list[Copula]:
    """Estimate a Copula for each kind of day."""
    copulas = []
    for kind in range(len(by_kind.profiles)):
        is_of_the_kind = by_kind.kinds == kind
        counts, expected = hours.counts[is_of_the_kind], by_kind.expected[is_of_the_kind]
        weekdays = hours.weekdays[is_of_the_kind]
        # Residuals are from the weekday's mean. That includes the day itself, so they are scaled up to compensate.
        is_on = weekdays[:, None] == np.unique(weekdays)
        all_counts, all_expected = (is_on @ (is_on.T @ table) for table in (counts, expected))
        own_share = expected / (all_expected + TINY)
        has_others = own_share < 1 - NEGLIGIBLE
        residuals = (counts - own_share * all_counts) / np.sqrt(np.where(has_others, 1 - own_share, np.inf))
        copulas.append(_copula(residuals, expected * has_others, alike))
    return copulas


def _copula(residuals: Array, expected: Array, alike: Alike) -> Copula:
    """Estimate one kind's Copula. `residuals` and `expected` are by (day, hour), and 0 where nothing is known."""
    slow, rushes, chance = alike.covariances(expected)
    products, departure = _shrunk_products(residuals, expected, slow + rushes + chance)
    # An hour that varies less than the usual one has weaker rushes too.
    beyond_chance, usual = np.maximum(np.diag(products - chance), 0), np.diag(slow + rushes)
    strengths = np.sqrt(np.divide(beyond_chance, usual, out=np.ones(len(usual)), where=usual > beyond_chance))
    # Where no two days can be compared, keep the simple model. A kind with one day gets no variation in its hours.
    covariance, by_rate = alike.slow * expected.any(), expected.T @ expected
    np.divide(products - chance - rushes * np.outer(strengths, strengths), by_rate, out=covariance, where=by_rate > 0)
    cvs = np.sqrt(np.clip(np.diag(covariance), _LEAST_CV**2, _MOST_CV**2))
    reliabilities = np.clip(cvs**2 * np.diag(by_rate) / (np.diag(products) + TINY), NEGLIGIBLE, 1)
    quantiles = np.array([_quantiles(*hour) for hour in zip(residuals.T, expected.T, cvs, reliabilities)])
    shares = _shares(expected)
    correlations = _normal_correlations(covariance / np.outer(cvs, cvs), table_of(quantiles))
    loadings = _loadings(correlations, shares * cvs, reliabilities)
    departure = max(departure, _lopsidedness(residuals.sum(axis=1), expected.sum(axis=1)))
    return Copula(quantiles, loadings, strengths, max(float(shares @ covariance @ shares), 0), departure)


def _shares(expected: Array) -> Array:
    """Each hour's share of the arrivals, which is how much it matters. None is quite 0."""
    totals = expected.sum(axis=0) + NEGLIGIBLE
    return totals / totals.sum()


def _shrunk_products(residuals: Array, expected: Array, simple: Array) -> tuple[Array, float]:
    """The residuals' sums of products, shrunk towards the simple model's; and how far from those they were."""
    simple_sds = np.sqrt(np.maximum(np.diag(simple), NEGLIGIBLE))
    is_seen = (expected > 0).astype(float)
    days, shares = np.maximum(is_seen.T @ is_seen, 1), _shares(expected)
    ratios, variances_differ = _variance_ratios(residuals / simple_sds, np.diag(days), shares)
    simple_correlations = simple / np.outer(simple_sds, simple_sds)
    correlations, correlations_differ = _correlations(residuals, simple_correlations, days, shares)
    sds = np.sqrt(np.diag(simple).clip(0) * ratios)
    products, room = correlations * np.outer(sds, sds), (1 - correlations) * np.outer(sds, sds)
    # The variance of the day's total is estimated better than any one covariance, so the covariances are adjusted to
    # add up to it. Each moves in proportion to its room, which is its distance from a correlation of 1.
    missing = (residuals.sum(axis=1) ** 2).sum() - products.sum()
    products += room * np.clip(missing / max(room.sum(), NEGLIGIBLE), -1, 1)
    return products, max(variances_differ, correlations_differ)


def _variance_ratios(scaled: Array, days: Array, shares: Array) -> tuple[Array, float]:
    """Each hour's variance over the simple model's, shrunk towards their mean; and how far apart they were."""
    ratios = (scaled**2).sum(axis=0)
    overall = ratios @ shares
    # The log of a sample variance has a variance of (kurtosis - 1) / days, which is 2 / days for a normal variable.
    errors = np.maximum((scaled**4).sum(axis=0) / (ratios**2 + TINY) - 1 / days, 2 / days)
    # Shrink on the log scale, so that a steady hour is not swamped by a small share of a wild one's variance.
    # The log of an estimate is too low by about half its variance, which is added back.
    logs = np.log(np.maximum(ratios / (overall + TINY), _LEAST_RATIO)) + errors / 2
    real_share, departure = _beyond_chance(logs - logs @ shares, errors, shares)
    shrunk = np.exp(real_share * logs)
    return overall * shrunk / (shrunk @ shares), departure


def _correlations(residuals: Array, simple: Array, days: Array, shares: Array) -> tuple[Array, float]:
    """Return the counts' correlations, shrunk towards the simple model's, and their distance in standard errors."""
    standard = residuals / (np.linalg.norm(residuals, axis=0) + TINY)
    own = standard.T @ standard
    # A normal sample's correlation has a variance of (1 - r**2)**2 / days. Long tails raise the 1 / days.
    errors = np.maximum((standard**2).T @ standard**2 - own**2 / days, 1 / days) * (1 - simple**2) ** 2
    pairs = np.triu_indices(len(shares), 1)
    real_share, departure = _beyond_chance((own - simple)[pairs], errors[pairs], np.outer(shares, shares)[pairs])
    return simple + real_share * (own - simple), departure


def _beyond_chance(gaps: Array, errors: Array, weights: Array) -> tuple[float, float]:
    """The share of the squared gaps that their variances do not explain, and that excess in standard errors."""
    squares, by_chance = weights @ gaps**2, weights @ errors
    if squares <= by_chance:
        return 0.0, 0.0
    # The share is a shrinkage factor like James and Stein's. A normal gap with variance v has a square with 2 v**2.
    error_of_squares = math.sqrt(2) * np.linalg.norm(weights * errors)
    return 1 - by_chance / squares, (squares - by_chance) / (error_of_squares + TINY)


def _lopsidedness(residuals: Array, expected: Array) -> float:
    """In standard errors, how far the third moment of the days' totals is from that which a gamma factor gives."""
    if not residuals.any():
        return 0.0
    residuals, expected = residuals[expected > 0], expected[expected > 0]
    variances = expected**2 * (residuals @ residuals) / (expected @ expected)
    # Under a gamma factor the totals are negative binomial, and this is that distribution's third central moment.
    as_gamma = variances * np.maximum(2 * variances / expected - 1, 0)
    # The cube of a normal variable has 6 times its variance cubed, and that of a skewed one has more.
    errors = 6 * (variances**3 + 3 * as_gamma**2)
    return float(abs((residuals**3 - as_gamma).sum()) / math.sqrt(errors.sum() + TINY))


def _quantiles(residuals: Array, expected: Array, cv: float, reliability: float) -> Array:
    """Estimate the quantiles of one hour's factor. `reliability` is the factor's share of the counts' variance."""
    # The standardised quantiles of a gamma variable with a mean of 1 and this cv.
    shape = (gammaincinv(cv**-2, ndtr(SCORES)) * cv**2 - 1) / cv
    if residuals.any():
        residuals, expected = residuals[expected > 0], expected[expected > 0]
        # Days that expect fewer arrivals show the factor less clearly.
        noise = (1 / reliability - 1) * expected.mean() / expected
        own = np.sort(residuals / expected / np.sqrt(1 + noise))
        own = (own - own.mean()) / (own.std() + TINY)
        scores = normal_scores(len(own))
        # This correction is constant beyond the observed range, so the tails are a gamma's and can exceed the data.
        off_the_gamma = np.interp(SCORES, scores, own - np.interp(scores, SCORES, shape))
        shape += reliability * len(own) / (len(own) + _DAYS_FOR_A_SHAPE) * off_the_gamma
    values = table_of(shape)
    quantiles = np.maximum.accumulate(np.maximum(1 + cv * (shape - values.mean()) / (values.std() + TINY), 0))
    return quantiles / table_of(quantiles).mean()


def _normal_correlations(wanted: Array, tables: Array) -> Array:
    """Return the normal correlations that give these factors the wanted correlations, or come nearest."""
    given = np.maximum.accumulate(factor_correlations(tables, _TRIED), axis=2)
    found = [np.interp(one, row, _TRIED) for one, row in zip(wanted.ravel(), given.reshape(-1, len(_TRIED)))]
    correlations = np.reshape(found, wanted.shape)
    np.fill_diagonal(correlations, 1)
    return correlations


def _loadings(correlations: Array, sizes: Array, reliabilities: Array) -> Array:
    """Factorise the correlations into the loadings of `DayKinds`. `sizes` is each hour's effect on the day's total."""
    # The estimated matrix may have negative eigenvalues, which `_square_root` drops. With these weights, that changes
    # mainly the hours that are noisiest or have fewest arrivals.
    trust = np.sqrt(np.maximum(reliabilities * sizes / sizes.max(), NEGLIGIBLE))
    root = _square_root(correlations * np.outer(trust, trust))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    volume = sizes @ root
    on_volume = root @ volume / (np.linalg.norm(volume) + TINY)
    loadings = np.column_stack([on_volume, _square_root(root @ root.T - np.outer(on_volume, on_volume))])
    return loadings / np.linalg.norm(loadings, axis=1, keepdims=True)


def _square_root(matrix: Array) -> Array:
    """The symmetric one, which is unique, with any negative eigenvalues taken as zero."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
