"""Each realization's own counts and exposure, and whether their totals vary more than Poisson ones would."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._util import intervals
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from ._access import Data
from ._counts import Counts
from ._realizations import Realizations
from ._watch import Watch

# A table of 16 MB. Past this, bins are joined.
_MOST_ENTRIES = 2_000_000
# The significance level of the test for overdispersion.
_FALSE_ALARMS = 0.001
# A smaller variance-to-mean ratio is ignored even if significant: it costs a 95% band under 3 points of coverage.
_LEAST_THAT_MATTERS = 1.2


class ByRealization(NamedTuple):
    """A row for each realization, and a column for each bin."""

    counts: Array
    # What the row would hold at the bin's pooled rate.
    expected: Array
    # The share of the bin's exposure that is other rows'. It is 0 where only this row watched.
    others_share: Array
    # One entry for each bin: how many watched its open time, on average, or inf if none did.
    watchers: Array


class Dispersion(NamedTuple):
    """The overdispersion of the realizations' totals, counting only time that two or more of them observed."""

    # Variance over mean, which is 1 for Poisson arrivals.
    ratio: float
    # The coefficient of variation of a factor for each realization that would explain any excess.
    cv: float
    is_overdispersed: bool


def is_overdispersed(data: Data) -> bool:
    """Whether the totals vary more than Poisson ones would, beyond doubt. One realization never shows that."""
    dispersion = dispersion_of(by_realization(data, data._watch.edges, data._watch))
    return dispersion is not None and dispersion.is_overdispersed


def dispersion_of(table: ByRealization) -> Dispersion | None:
    """Pearson's test, on bins within which the watchers do not change. None if no two rows can be compared."""
    from scipy.special import chdtrc

    is_shared = table.others_share > 0
    expected = (table.expected * is_shared).sum(axis=1)
    used = expected > 0
    if used.sum() < 2:
        return None
    totals, expected = (table.counts * is_shared).sum(axis=1)[used], expected[used]
    # Each realization contributes to the pooled mean, which reduces the variance of its residual.
    variances = (table.expected * table.others_share).sum(axis=1)[used]
    statistic = float(((totals - expected) ** 2 / expected).sum())
    freedom = float((variances / expected).sum())
    # Small totals give the statistic a longer tail, so it is compared with a chi-squared of the same skewness.
    stretch = 1 + float((1 / expected).sum()) / (2 * freedom)
    matched_freedom = freedom / stretch**2
    pvalue = chdtrc(matched_freedom, max(matched_freedom + (statistic - freedom) / stretch, 0))
    ratio = statistic / freedom
    cv = math.sqrt(max(statistic - freedom, 0) / variances.sum())
    return Dispersion(ratio, cv, bool(pvalue < _FALSE_ALARMS and ratio > _LEAST_THAT_MATTERS))


def by_realization(data: Data, edges: Array, watch: Watch) -> ByRealization:
    """The table for these edges, which hold every arrival. Times are taken as written; Counts need their own edges."""
    stride = math.ceil(len(edges) / max(_MOST_ENTRIES // len(data), 1))
    edges = np.concatenate([edges[:-1:stride], edges[-1:]])
    open_so_far = _open_so_far(watch, edges)
    if isinstance(data, Counts):
        counts, exposure = _of_counts(data, edges, watch)
    else:
        counts, exposure = _counted(data, edges), _exposure(data, open_so_far, watch)
    # A tiny exposure is only the floating-point error between two edges that should coincide.
    exposure = exposure * (exposure > NEGLIGIBLE * (edges[1:] - edges[:-1]))
    everyones = exposure.sum(axis=0)
    is_watched = everyones > 0
    share = exposure / np.where(is_watched, everyones, 1)
    watchers = np.divide(everyones, np.diff(open_so_far), out=np.full(len(everyones), np.inf), where=is_watched)
    return ByRealization(counts, share * counts.sum(axis=0), 1 - share, watchers)


def _open_so_far(watch: Watch, t: Array) -> Array:
    """The open time before each t."""
    if not len(watch.breaks) and watch.watchers.all():
        return t - watch.start
    return intervals.length_before(watch.open, t)


def _of_counts(data: Counts, edges: Array, watch: Watch) -> tuple[Array, Array]:
    exposure = data.observed * np.diff(_open_so_far(watch, data.edges))
    *firsts, last = intervals.middles(data.edges).searchsorted(edges)
    return np.add.reduceat(data.counts[:, :last], firsts, axis=1), np.add.reduceat(exposure[:, :last], firsts, axis=1)


def _counted(data: Realizations, edges: Array) -> Array:
    """Count each realization's arrivals in [left, right) bins. One at the end of a watch goes in the earlier bin."""
    inner = edges[1:-1]
    so_far = np.zeros((len(data), len(edges)))
    so_far[:, 1:-1] = [times.searchsorted(inner) for times in data.times]
    so_far[:, -1] = [len(times) for times in data.times]
    for row, last_moments in enumerate(data._last_moments if data._is_partial else ()):
        if len(last_moments):
            so_far[row, 1:-1] += last_moments.searchsorted(inner, "right") - last_moments.searchsorted(inner)
    return so_far[:, 1:] - so_far[:, :-1]


def _exposure(data: Realizations, open_so_far: Array, watch: Watch) -> Array:
    if not data._is_partial:
        return np.diff(open_so_far)[None].repeat(len(data), axis=0)
    exposure = np.zeros((len(data), len(open_so_far) - 1))
    for row, watched in enumerate(data.observed):
        # Time is counted only while it is open.
        exposure[row] = np.diff(intervals.length_before(_open_so_far(watch, watched), open_so_far))
    return exposure
