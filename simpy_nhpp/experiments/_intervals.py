"""Confidence intervals that allow for simulation noise, and for the uncertainty of a fit to a log."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._util.check import Array
from .._util.tolerances import ROUNDING, TINY
from ._design import Design
from ._means import Means, ratio, variances

# Skewing leaves an end at most this many half-widths from the mean. Cubing a wide interval would make it huge.
_MOST_STRETCH = 2.0
# The largest factor by which the refits' spread is corrected for unusually busy or quiet runs.
_MOST_CORRECTION = 3.0


class Refitted(NamedTuple):
    """A metric under each refit, all on the same random numbers."""

    means: list[Means]
    # The variance between refits, times this, is that of the fit to the whole log.
    scale: float
    freedom: float

    def quantile(self, share: float) -> Refitted:
        return self._replace(means=[one.distribution.quantile(share) for one in self.means if one.distribution])

    def minus(self, other: Refitted) -> Refitted:
        return self._replace(means=[ours.minus(theirs) for ours, theirs in zip(self.means, other.means)])


class Intervals(NamedTuple):
    """An entry for each of a metric's columns."""

    lows: Array
    highs: Array
    half_widths: Array
    variance_ratios: Array
    # The share of the variance that is due to the log.
    log_shares: Array


def intervals_of(metric: Means, refitted: Refitted | None, design: Design) -> Intervals:
    from scipy.special import stdtrit

    in_one, variance = _by_the_runs(metric, design)
    # Runs in which nobody came say nothing of how the values vary.
    freedom = np.count_nonzero(design.by_observation(metric.counts), axis=0) - 1.0
    freedom[freedom < 1] = np.nan
    by_the_log = np.zeros(len(in_one))
    if refitted is not None:
        between, _ = _between_refits(refitted.means, design)
        by_the_log = refitted.scale * between * _to_typical_runs(metric, refitted.means) ** 2
        variance = variance + by_the_log
        # Welch's formula would square the shares. They are noisy estimates, so its intervals would be too narrow.
        log_share = np.nan_to_num(ratio(by_the_log, variance))
        freedom = 1 / ((1 - log_share) / freedom + log_share / refitted.freedom)
    half_widths = stdtrit(freedom, (1 + design.confidence) / 2) * np.sqrt(variance)
    variance_ratios = np.where(metric.plain_variances == 0, 1.0, ratio(design.group * in_one, metric.plain_variances))
    lows, highs = metric.means - half_widths, metric.means + half_widths
    if refitted is not None:
        lows, highs = _skewed(metric, refitted.means, lows, highs)
        half_widths = (highs - lows) / 2
    else:
        lows, highs = lows + metric.leans, highs + metric.leans
        # A quantile of exactly zero must not be left outside its interval by rounding.
        lows, highs = np.minimum(lows, metric.means), np.maximum(highs, metric.means)
    lows, highs = lows.clip(*metric.limits), highs.clip(*metric.limits)
    return Intervals(
        lows, highs, half_widths, variance_ratios, np.where(variance == 0, 0.0, ratio(by_the_log, variance))
    )


def _skewed(metric: Means, refits: list[Means], lows: Array, highs: Array) -> tuple[Array, Array]:
    """For a metric that never changes sign, the same interval on the scale of its cube root.

    A log that was quiet by chance gives a short wait and a narrow interval too, so the truth is more often above
    than below. The cube root is what makes a gamma variable nearly normal.
    """
    has_one_sign = _has_one_sign(metric, refits)
    means = np.where(has_one_sign, metric.means, 1.0)
    low, high = (means * np.maximum(1 + (end / means - 1) / 3, 0) ** 3 for end in (lows, highs))
    furthest = _MOST_STRETCH * (highs - lows) / 2
    low, high = np.maximum(low, means - furthest), np.minimum(high, means + furthest)
    return np.where(has_one_sign, low, lows), np.where(has_one_sign, high, highs)


def _has_one_sign(metric: Means, refits: list[Means]) -> Array:
    """Whether each column keeps one sign in every run, including the refits' runs.

    The refits matter because a profit may be positive in every run under one fit, and negative under another.
    """
    values = np.nan_to_num(np.vstack([one.values for one in (metric, *refits)]))
    # A wait that was found by subtraction may be a rounding step below zero, which is no change of sign.
    rounding = ROUNDING * np.abs(values).max(axis=0)
    changes = (values < -rounding).any(axis=0) & (values > rounding).any(axis=0)
    return ~changes & (metric.means != 0)


def _to_typical_runs(metric: Means, refits: list[Means]) -> Array:
    """What to multiply the refits' spread by, since their few runs may have been busier or quieter than most.

    The study's own first runs had the same random numbers, so they show by how much.
    """
    shared = slice(len(refits[0].values))
    runs_worth = ratio(metric.counts[shared].sum(axis=0), metric.counts.mean(axis=0))
    in_those_runs = metric.means + ratio(metric.pulls[shared].sum(axis=0), runs_worth)
    factors = np.nan_to_num(ratio(np.abs(metric.means), np.abs(in_those_runs)), nan=1.0)
    return np.where(_has_one_sign(metric, refits), np.clip(factors, 1 / _MOST_CORRECTION, _MOST_CORRECTION), 1.0)


def noise_share(metric: Means, refitted: Refitted, design: Design) -> float:
    """The share of the overall figure's variance that is simulation noise in the refits' runs.

    One extreme run can make it large.
    """
    between, noise = _between_refits(refitted.means, design)
    variance = _by_the_runs(metric, design)[1][0] + refitted.scale * between[0]
    return float(refitted.scale * noise[0]) / float(variance + TINY)


def _by_the_runs(metric: Means, design: Design) -> tuple[Array, Array]:
    """The variance of one observation, and that of their mean."""
    observations = design.by_observation(metric.pulls)
    in_one = variances(observations)
    return in_one, in_one / max(len(observations), 1)


def _between_refits(refits: list[Means], design: Design) -> tuple[Array, Array]:
    """The variance between the refits' means with simulation noise subtracted, and the variance of that noise.

    The refits share their random numbers. Noise that moves them all alike adds nothing to their spread, so only the
    part that differs between refits is counted.
    """
    means = np.array([refit.means for refit in refits])
    pulls = np.array([design.by_observation(refit.pulls) for refit in refits])
    _, observations, columns = pulls.shape
    between, noise = np.zeros(columns), np.zeros(columns)
    for column in range(columns):
        # Under some refits, nobody may come in a stretch.
        has_a_mean = np.isfinite(means[:, column])
        if has_a_mean.sum() < 2:
            continue
        noise[column] = np.nan_to_num(pulls[has_a_mean, :, column]).var(axis=0, ddof=1).sum() / (
            observations * (observations - 1)
        )
        # Subtracting too much would hide the fit's uncertainty, so the noise is first cut by one standard error.
        relative_error = math.sqrt(2 / (has_a_mean.sum() - 1))
        at_least = noise[column] * max(1 - relative_error, 0)
        between[column] = max(means[has_a_mean, column].var(ddof=1) - at_least, 0)
    return between, noise
