"""How many times more a log's counts vary than Poisson ones would.

Counts are divided by this, so that a Poisson likelihood gives them the weight that they deserve. Each estimate is a
chi-squared statistic over its mean, and is taken as 1 unless it is higher beyond doubt.
"""

from __future__ import annotations

import math

import numpy as np

from ..._util import intervals
from ..._util.check import Array
from ..._util.tolerances import TINY
from ...observations import Data, Realizations, binned, by_volume
from .bins import Bins

# Standard errors above 1. Poisson data gets there in about one log in three hundred.
_ERRORS_ABOVE_POISSON = 3.0

# Two bins are compared if their exposures agree to this share.
_SAME_EXPOSURE = 1e-6
_FEWEST_PAIRS = 20
# A pair counts for at most this many typical ones, so that a few true jumps do not pass for noise.
_MOST_FROM_ONE_PAIR = 10
# Pairs overlap. Two differences that share a bin correlate at -1/2, so their squares do at 1/4, on each side.
_OVERLAP = 1 + 2 / 4
# The dispersion is capped so that the weighted counts add up to at least this, and a fit can still locate them.
_LEAST_LEFT = 10

# Realizations are compared in up to this many stretches, each with about this many of one realization's arrivals.
_MOST_STRETCHES, _ARRIVALS_IN_A_STRETCH = 32, 4
# Enough realizations to fix the ratio to a few percent.
_MOST_REALIZATIONS = 400
# Pearson's statistic is far from chi-squared in cells that expect less than this.
_LEAST_EXPECTED = 0.2
# So that a stretch ends at the same bin whichever way the counts were rounded.
_HAIR_OF_AN_ARRIVAL = 1e-6


def between_neighbours(bins: Bins) -> float | None:
    """Groups that arrive together make neighbouring fine bins differ. None if there are too few to compare."""
    sums = bins.counts[1:] + bins.counts[:-1]
    is_pair = (np.abs(np.diff(bins.exposure)) < _SAME_EXPOSURE * bins.exposure[1:]) & (sums > 0)
    pairs = int(is_pair.sum())
    if pairs < _FEWEST_PAIRS:
        return None
    # Each has a mean of 1 for Poisson counts with the same rate.
    ratios = np.diff(bins.counts)[is_pair] ** 2 / sums[is_pair]
    capped = np.minimum(ratios, _MOST_FROM_ONE_PAIR * max(np.median(ratios), 1))
    return _if_beyond_doubt(float(capped.mean()), freedom=pairs / _OVERLAP)


def from_ties(data: Realizations) -> float:
    """The size of the group that a typical arrival is in, which is the dispersion of groups that come at random."""
    sizes = np.concatenate([np.unique(times, return_counts=True)[1] for times in data.times])
    return min(float(sizes @ sizes / sizes.sum()), sizes.sum() / _LEAST_LEFT)


def between_realizations(data: Data, bins: Bins, breaks: Array, days: Array) -> float:
    """Estimate the dispersion due to days that differ in shape, and not just in volume. `days` holds their edges."""
    if len(data) < 2:
        return 1.0
    edges = np.union1d(_even_stretches(bins, len(data)), days[1:-1])
    is_in_the_day = intervals.bin_of(days, intervals.middles(edges))[:, None] == np.arange(len(days) - 1)
    rows = by_volume(data)[:: math.ceil(len(data) / _MOST_REALIZATIONS)]
    # Each has a row for a realization, and a column for a stretch.
    counts, exposure = np.array([binned(data, edges, [row], breaks) for row in rows]).swapaxes(0, 1)
    mean_rates = counts.sum(axis=0) / np.maximum(exposure.sum(axis=0), TINY)
    at_mean_volume = exposure * mean_rates
    volumes = counts @ is_in_the_day / np.maximum(at_mean_volume @ is_in_the_day, TINY)
    expected = at_mean_volume * (volumes @ is_in_the_day.T)
    used = expected > _LEAST_EXPECTED
    # Each day of the cycle is a contingency table, in which each row's volume and each column's rate was fitted.
    is_fitted = used @ is_in_the_day
    freedom = used.sum() - used.any(axis=0).sum() - is_fitted.sum() + is_fitted.any(axis=0).sum()
    if freedom < 2:
        return 1.0
    pearson = ((counts - expected)[used] ** 2 / expected[used]).sum()
    return _if_beyond_doubt(float(pearson / freedom), freedom)


def _even_stretches(bins: Bins, realizations: int) -> Array:
    """Edges with about equal numbers of arrivals between them."""
    size = int(np.clip(bins.n / realizations / _ARRIVALS_IN_A_STRETCH, 2, _MOST_STRETCHES))
    wanted = bins.n * np.arange(1, size) / size + _HAIR_OF_AN_ARRIVAL
    inner = np.cumsum(bins.counts).searchsorted(wanted) + 1
    return bins.edges[np.unique(np.r_[0, inner, len(bins.counts)])]


def _if_beyond_doubt(ratio: float, freedom: float) -> float:
    standard_error = math.sqrt(2 / freedom)
    return ratio if ratio > 1 + _ERRORS_ABOVE_POISSON * standard_error else 1.0
