"""A metric's means over the runs, in a form that can be subtracted and given an interval.

Each mean is a ratio estimate: a sum of values over a sum of counts, where a plain number has a count of 1. A run's
*pull* is its influence on that ratio, (sum - mean * count) / mean count. To first order, the error of the mean is the
mean of the pulls (the delta method).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from ._design import Design
from ._sketch import Sketch
from ._tally import Stretches, Sums

Metric = float | Sums

_ANY, _A_SHARE, _NOT_NEGATIVE = (-math.inf, math.inf), (0, 1), (0, math.inf)
# A quantile gets no interval unless at least this many values lie on each side of it.
_FEWEST_BEYOND = 3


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
    # Its interval must lie between these.
    limits: tuple[float, float] = _ANY
    # The source of quantile estimates, if the tally kept a sketch of its values.
    distribution: Distribution | _Difference | None = None
    # How far above the mean the middle of its interval is. Only a quantile's is lopsided.
    leans: Array | float = 0.0

    def minus(self, other: Means) -> Means:
        """Subtract another metric, run by run. Stretches are kept only if both have the same ones."""
        are_alike = self.stretches and other.stretches and self.stretches[:2] == other.stretches[:2]
        kept = slice(None) if are_alike else slice(1)
        ours, theirs = self.counts[:, kept], other.counts[:, kept]
        # The degrees of freedom come from the counts, so keep those of the scenario with customers in fewer runs.
        lead = np.sign(np.count_nonzero(ours, axis=0) - np.count_nonzero(theirs, axis=0))
        return Means(
            self.means[kept] - other.means[kept],
            self.values[:, kept] - other.values[:, kept],
            self.pulls[:, kept] - other.pulls[:, kept],
            (ours * (1 - lead) + theirs * (1 + lead)) / 2,
            self.plain_variances[kept] + other.plain_variances[kept],
            self.stretches if are_alike else None,
            distribution=self.distribution
            and other.distribution
            and _Difference(self.distribution, other.distribution),
        )


def means_of(runs: Sequence[Metric], design: Design) -> Means:
    """The means of one metric, which must be a number in every run or a tally in every run."""
    tallies = [run for run in runs if isinstance(run, Sums)]
    if not tallies:
        return _means(np.array(runs, float)[:, None], np.ones((len(runs), 1)), design, None, np.ones(len(runs)))
    return pooled(tallies, design)


def pooled(parts: Sequence[Sums], design: Design) -> Means:
    """The means of a tally over all the parts, each of which holds one run or several."""
    stretches = parts[0].stretches
    sums, counts = np.vstack([one.values for one in parts]), np.vstack([one.counts for one in parts])
    given = [one.about.weights for one in parts if one.about.weights is not None]
    weights = np.concatenate(given) if len(given) == len(parts) else np.ones(len(sums))
    means = _means(sums, counts, design, stretches, weights)
    if not stretches.quantiles:
        return means
    firsts = np.cumsum([0, *(len(np.atleast_2d(one.counts)) for one in parts)]) * stretches.places
    sketches = [one.sketch.moved(one.sketch.cells + first) for one, first in zip(parts, firsts) if one.sketch]
    return means._replace(distribution=Distribution(Sketch.joined(sketches), counts, stretches, design, weights))


def _means(sums: Array, counts: Array, design: Design, stretches: Stretches | None, weights: Array) -> Means:
    limits = _limits(sums, counts, stretches)
    sums, counts = sums * weights[:, None], counts * weights[:, None]
    mean_counts = column_means(design.by_observation(counts))
    means = ratio(column_means(design.by_observation(sums)), mean_counts)
    pulls = ratio(sums - means * counts, mean_counts)
    return Means(means, ratio(sums, counts), pulls, counts, variances(pulls), stretches, limits)


def _limits(sums: Array, counts: Array, stretches: Stretches | None) -> tuple[float, float]:
    """What a mean cannot pass, as far as the sums can show. A plain number, such as a profit, may have any sign."""
    is_over_time = stretches is not None and stretches.is_over_time
    if not is_over_time and ((sums >= 0) & (sums <= counts) & (sums == sums.round())).all():
        return _A_SHARE
    # A total that was found by subtraction may be a rounding step below zero.
    is_never_negative = (sums >= -NEGLIGIBLE * np.abs(sums).max(initial=0)).all()
    return _NOT_NEGATIVE if stretches is not None and is_never_negative else _ANY


class Distribution:
    """The values of all the runs. The work on them waits until a quantile is asked for."""

    def __init__(self, sketch: Sketch, counts: Array, stretches: Stretches, design: Design, weights: Array) -> None:
        self.sketch, self.counts, self.stretches, self.design = sketch, counts, stretches, design
        self.weights = weights

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An old pickle has no weights."""
        vars(self).update({"weights": np.ones(len(state["counts"]))} | state)

    @cached_property
    def _by_run_and_column(self) -> Sketch:
        """Every value is in the first column, and again in that of its stretch if it has one."""
        run, place = np.divmod(self.sketch.cells, self.stretches.places)
        columns = self.counts.shape[1]
        has_a_stretch = (place > 0) & (place < columns)
        again = Sketch(*(entries[has_a_stretch] for entries in self.sketch.moved(run * columns + place)))
        return Sketch.joined([self.sketch.moved(run * columns), again]).merged()

    @cached_property
    def _by_column(self) -> Sketch:
        run, column = np.divmod(self._by_run_and_column.cells, self.counts.shape[1])
        # A sketch needs counts of 1 or more.
        counts = self._by_run_and_column.counts * (self.weights / self.weights.min())[run]
        return self._by_run_and_column._replace(cells=column, counts=counts).merged()

    def quantile(self, share: float) -> Means:
        """Estimate a quantile, with an interval by Woodruff's method.

        That finds an interval for the share of values up to the quantile, and takes the quantiles at its two ends. The
        share is estimated like any tally's mean, so it allows for the correlation between customers in one run.
        """
        from scipy.special import stdtrit

        (runs, columns), design = self.counts.shape, self.design
        quantiles = self._by_column.quantiles(np.full(columns, share))
        up_to = self._by_run_and_column.up_to(np.tile(quantiles, runs)).reshape(runs, columns)
        below = _means(up_to, self.counts, design, self.stretches, self.weights)
        observations = design.by_observation(below.pulls)
        t = stdtrit(max(len(observations) - 1, 1), (1 + design.confidence) / 2)
        reach = t * np.sqrt(variances(observations) / max(len(observations), 1))
        lows, highs = (self._by_column.quantiles(share + side * np.nan_to_num(reach)) for side in (-1, 1))
        # A run with more values below the quantile pulls it down, by this much for each unit of share.
        slopes = np.nan_to_num(ratio(highs - lows, 2 * reach))
        has_enough = self.counts.sum(axis=0) * min(share, 1 - share) >= _FEWEST_BEYOND
        pulls = np.where(has_enough, -slopes * below.pulls, np.nan)
        own = self._by_run_and_column.quantiles(np.full(runs * columns, share)).reshape(runs, columns)
        stretches, leans = self.stretches._replace(quantiles=()), (lows + highs) / 2 - quantiles
        limits = _NOT_NEGATIVE if self.sketch.lows.min(initial=0) >= 0 else _ANY
        return Means(quantiles, own, pulls, below.counts, variances(pulls), stretches, limits, leans=leans)


class _Difference(NamedTuple):
    first: Distribution | _Difference
    second: Distribution | _Difference

    def quantile(self, share: float) -> Means:
        return self.first.quantile(share).minus(self.second.quantile(share))


def ratio(top: Array, bottom: Array) -> Array:
    """``top / bottom``, or NaN where ``bottom`` is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)


def column_means(rows: Array) -> Array:
    """The mean of each column, or NaN if there are no rows."""
    return rows.mean(axis=0) if len(rows) else np.full(rows.shape[1:], np.nan)


def variances(rows: Array) -> Array:
    """The sample variance of each column, or NaN if there are fewer than two rows."""
    return rows.var(axis=0, ddof=1) if len(rows) > 1 else np.full(rows.shape[1:], np.nan)
