"""Sorting the log's days into kinds, such as working days, weekends and holidays, by their counts alone.

Days are split only where there is a gap between them. Within a kind they then vary round one mean, so that chance
can be taken out of their variance, and a few closed days cannot pass for a wide spread of busy ones.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._util.check import Array
from ..._util.tolerances import TINY
from .days import Days
from .hours import Alike, Hours

# A split must gain this much log-likelihood, which days of one kind do in about one log in a thousand.
_PRICE_OF_A_KIND = 6.0
# Enough for each weekday to differ, and few enough to be a summary.
_MOST_KINDS = 8
# Fewer days than this cannot be tested for a split, since any two days form two groups.
_FEWEST_TO_SPLIT = 3
# The variance of the root of a Poisson count.
_OF_A_ROOT = 1 / 4


class Sorted(NamedTuple):
    """The log's days by kind, quietest kind first."""

    # Each day's kind, or -1 if it was not watched.
    kinds: Array
    # What each day expects in each hour, if it is an ordinary one for its weekday.
    ordinary: Array
    # A row for each kind: its counts over those of an ordinary day.
    profiles: Array

    @property
    def expected(self) -> Array:
        """What each day expects in each hour, given its kind."""
        return self.ordinary * self.profiles[self.kinds]

    def within(self, days: Days, hours: Hours) -> Days:
        """The same cells, but each day expects what its own kind does."""
        middles = days.cell * (np.arange(days.counts.shape[-1]) + 0.5) - days.lead
        factors = (self.expected / (hours.expected + TINY))[:, hours.starts[1:].searchsorted(middles, "right")]
        expected = days.expected * factors.reshape(days.expected.shape)
        return days._replace(counts=days.counts * (expected > 0), expected=expected)


def sorted_days(hours: Hours, alike: Alike) -> Sorted:
    ordinary = _ordinary(hours)
    watched = np.flatnonzero(ordinary.any(axis=1))
    usual = ordinary.sum(axis=0) / np.maximum((ordinary > 0).sum(axis=0), 1)
    # A quiet or partly observed day is padded with its expected arrivals, so that its noise is not magnified.
    full = np.maximum(ordinary, usual)
    levelled = (hours.counts + full - ordinary) * usual / (full + TINY)
    groups, splits = [watched], [_best_split(levelled[watched], alike)]
    # With one realization, the mean itself has each day's shape.
    has_repeats = len(watched) > len(np.unique(hours.weekdays[watched]))
    while has_repeats and len(groups) < _MOST_KINDS and max(gain for gain, _ in splits) > _PRICE_OF_A_KIND:
        best = int(np.argmax([gain for gain, _ in splits]))
        group, (_, is_low) = groups.pop(best), splits.pop(best)
        groups += [group[is_low], group[~is_low]]
        splits += [_best_split(levelled[half], alike) for half in groups[-2:]]
    groups.sort(key=lambda group: hours.counts[group].sum() / ordinary[group].sum())
    kinds = np.full(len(ordinary), -1)
    for kind, group in enumerate(groups):
        kinds[group] = kind
    return Sorted(kinds, ordinary, np.array([_profile(hours.counts[g], ordinary[g], alike) for g in groups]))


def _ordinary(hours: Hours) -> Array:
    """Return the expected counts of an ordinary day, scaled to each weekday's median volume so that holidays drop out.

    With an even number of days, the higher middle value is used, as an unusual day is most often a holiday.
    """
    ordinary, totals = hours.expected.copy(), hours.counts.sum(axis=1)
    for weekday in np.unique(hours.weekdays[totals > 0]):
        is_open = (hours.weekdays == weekday) & (totals > 0)
        volumes = totals[is_open] / hours.expected[is_open].sum(axis=1)
        ordinary[hours.weekdays == weekday] *= np.quantile(volumes, 0.5, method="higher")
    return ordinary


def _best_split(counts: Array, alike: Alike) -> tuple[float, Array]:
    """The gain from parting the days by their totals, or by their main difference in shape; and one of the parts."""
    if len(counts) < _FEWEST_TO_SPLIT or not counts.any():
        return -math.inf, np.zeros(len(counts), bool)
    # Roots vary by chance about equally, whether the day is busy or quiet.
    roots, root_means = np.sqrt(counts), np.sqrt(counts.mean(axis=0))
    noise = _OF_A_ROOT * (alike.chance + alike.rushes * np.outer(root_means, root_means))
    # Assume at least Poisson noise. Appointments vary less, but gaps between their whole counts are not kinds of day.
    noise = np.maximum(noise, _OF_A_ROOT * np.eye(len(noise)))
    volume = root_means / np.linalg.norm(root_means)
    splits = [_best_cut(np.sqrt(counts.sum(axis=1)), volume @ noise @ volume)]
    centred = roots - roots.mean(axis=0)
    for table in (centred, centred - np.outer(centred @ volume, volume)):
        direction = np.linalg.eigh(table.T @ table)[1][:, -1]
        # The direction in which noise varies most has this many times its usual variance (Marchenko and Pastur).
        chosen_noise = (1 + math.sqrt(len(volume) / len(counts))) ** 2 * (direction @ noise @ direction)
        splits.append(_best_cut(table @ direction, chosen_noise))
    return max(splits, key=lambda split: split[0])


def _best_cut(values: Array, least_variance: float) -> tuple[float, Array]:
    """The log-likelihood that two normal groups gain over one, less the cost of saying which each value is in.

    Because of that cost, values with no gap gain nothing, however many there are.
    """
    size, ordered = len(values), np.sort(values - values.mean())
    below = np.arange(1, size)
    total = ordered @ ordered
    # The sums of squares of a one-way analysis of variance, for each place at which to cut.
    between = np.cumsum(ordered)[:-1] ** 2 * size / (below * (size - below))
    within = total - between

    def cost(squares: Array | float, groups: int) -> Array:
        """Minus the normal log-likelihood, apart from a constant."""
        variance = np.maximum(squares / (size - groups), max(least_variance, TINY))
        return size / 2 * np.log(variance) + squares / variance / 2

    # The entropy of the two groups' shares, times the number of values.
    labels = -below * np.log(below / size) - (size - below) * np.log(1 - below / size)
    gains = np.where(np.diff(ordered) > 0, cost(total, 1) - cost(within, 2) - labels, -np.inf)
    return float(gains.max()), values - values.mean() <= ordered[gains.argmax()]


def _profile(counts: Array, ordinary: Array, alike: Alike) -> Array:
    """The counts over the ordinary ones in each hour, shrunk to their overall ratio as far as chance explains them."""
    volume = counts.sum() / ordinary.sum()
    expected = volume * ordinary.sum(axis=0)
    residuals = counts.sum(axis=0) - expected
    _, rushes, chance = alike.covariances(volume * ordinary)
    misfit = (residuals**2 / (np.diag(rushes + chance) + TINY)).sum()
    # Shrink as James and Stein do: by chance alone, Pearson's chi-squared averages its degrees of freedom.
    real_share = max(1 - (np.count_nonzero(expected) - 1) / max(misfit, 1), 0)
    return volume * (1 + real_share * residuals / (expected + TINY))
