"""A metric's means over the runs, in a form that can be subtracted and given an interval.

A mean is a sum of values over a sum of counts, where a plain number has a count of 1. A run's *pull* is its sum less
the mean times its count, over the mean count. To first order, the mean's error is the mean of the pulls.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._util.check import Array
from ._design import Design
from ._tally import Stretches, Sums

Metric = float | Sums


class Means(NamedTuple):
    """Each array has a column for the overall figure, and then one for each stretch of a tally."""

    means: Array
    # These have a row for each run.
    values: Array
    pulls: Array
    counts: Array
    # The variance of one run's pull, if no numbers were shared between runs or scenarios.
    plain_variances: Array
    stretches: Stretches | None

    def minus(self, other: Means) -> Means:
        """Run by run. Stretches are kept only if both have the same ones."""
        are_alike = self.stretches and other.stretches and self.stretches[:2] == other.stretches[:2]
        kept = slice(None) if are_alike else slice(1)
        return Means(
            self.means[kept] - other.means[kept],
            self.values[:, kept] - other.values[:, kept],
            self.pulls[:, kept] - other.pulls[:, kept],
            (self.counts[:, kept] + other.counts[:, kept]) / 2,
            self.plain_variances[kept] + other.plain_variances[kept],
            self.stretches if are_alike else None,
        )


def means_of(runs: Sequence[Metric], design: Design) -> Means:
    """Every run has the same kind of metric."""
    tallies = [run for run in runs if isinstance(run, Sums)]
    if tallies:
        sums, counts = np.array([run.values for run in tallies]), np.array([run.counts for run in tallies])
    else:
        sums, counts = np.array(runs, float)[:, None], np.ones((len(runs), 1))
    mean_counts = column_means(design.by_observation(counts))
    means = ratio(column_means(design.by_observation(sums)), mean_counts)
    pulls = ratio(sums - means * counts, mean_counts)
    return Means(means, ratio(sums, counts), pulls, counts, variances(pulls), tallies[0].stretches if tallies else None)


def ratio(top: Array, bottom: Array) -> Array:
    """NaN where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.nan)


def column_means(rows: Array) -> Array:
    """NaN if there are no rows."""
    return rows.mean(axis=0) if len(rows) else np.full(rows.shape[1:], np.nan)


def variances(rows: Array) -> Array:
    """Of each column; NaN without two rows."""
    return rows.var(axis=0, ddof=1) if len(rows) > 1 else np.full(rows.shape[1:], np.nan)
