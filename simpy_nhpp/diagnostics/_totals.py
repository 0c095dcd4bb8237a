"""Whether the realizations' totals vary as much as Poisson ones would."""

from __future__ import annotations

import datetime as dt
import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._util import text
from .._util.check import Array
from .._util.units import WEEKDAYS, Clock
from ..observations import Data, binned, watch_of

TOTALS_SIGNIFICANCE = 0.01


class TotalsTest(NamedTuple):
    dispersion: float
    pvalue: float
    volume_cv: float
    paragraphs: list[str]


def totals_of(data: Data) -> TotalsTest:
    """Each total is compared with what is expected in the time that its own realization watched."""
    noun, watch = Clock.of(data).noun, watch_of(data)
    # Each has a row for a realization, and a column for each stretch of the watch.
    counts, exposure = np.array([binned(data, watch.edges, [row]) for row in range(len(data))]).swapaxes(0, 1)
    # Only time that two realizations share can show how they differ.
    is_shared = (exposure > 0) & (watch.watchers > 1)
    watchers = np.maximum(watch.watchers, 1)
    means = counts.sum(axis=0) / watchers
    used = is_shared @ means > 0
    if used.sum() < 2:
        return TotalsTest(
            math.nan, math.nan, math.nan, [f"Totals: not tested, because that needs two {noun}s with arrivals."]
        )
    totals = (counts * is_shared).sum(axis=1)[used]
    expected = is_shared[used] @ means
    # A realization is part of its own mean, which takes 1 / watchers of its variance away.
    poisson_variances = is_shared[used] @ (means * (1 - 1 / watchers))
    statistic = float(((totals - expected) ** 2 / expected).sum())
    freedom = float((poisson_variances / expected).sum())
    dispersion = statistic / freedom
    pvalue = float(2 * min(stats.chi2.sf(statistic, freedom), stats.chi2.cdf(statistic, freedom)))
    cv = math.sqrt(max(statistic - freedom, 0) / poisson_variances.sum())
    paragraphs = [_finding(dispersion, pvalue, cv, int(used.sum()), noun)]
    if pvalue < TOTALS_SIGNIFICANCE and dispersion > 1:
        paragraphs += _weekdays([label for label, use in zip(data.labels, used) if use], totals / expected)
    return TotalsTest(dispersion, pvalue, cv, paragraphs)


def _finding(dispersion: float, pvalue: float, cv: float, size: int, noun: str) -> str:
    found = f"variance/mean {dispersion:.{1 if dispersion > 2 else 2}f} over {size:,} {noun}s, where Poisson gives 1"
    if pvalue >= TOTALS_SIGNIFICANCE:
        return f"Totals: they vary about as much as chance allows ({found}; {text.pvalue(pvalue)})."
    if dispersion < 1:
        return f"Totals: they vary less than chance would make them ({found}). By hand, fix the count with n=."
    return (
        f"Totals: overdispersed ({found}). Volume varies by about {cv:.0%} from {noun} to {noun}, so one fixed "
        f"rate will understate the busy {noun}s and their waits."
        " By hand, gamma draws with mean 1 can go in rate.repeat(factors=...)."
    )


def _weekdays(labels: list[object], volumes: Array) -> list[str]:
    """A one-way analysis of variance, if the labels are dates."""
    weekdays = np.array([label.weekday() for label in labels if isinstance(label, dt.date)])
    if len(weekdays) < len(labels):
        return []
    groups = {day: volumes[weekdays == day] for day in np.unique(weekdays)}
    freedom_between, freedom_within = len(groups) - 1, len(volumes) - len(groups)
    if freedom_between < 1 or freedom_within <= 2:
        return []
    between = sum(len(group) * (group.mean() - volumes.mean()) ** 2 for group in groups.values())
    explained = between / (len(volumes) * volumes.var())
    if stats.beta.sf(explained, freedom_between / 2, freedom_within / 2) >= TOTALS_SIGNIFICANCE:
        return []
    quietest, *_, busiest = sorted(groups, key=lambda day: groups[day].mean())
    return [
        f"Weekdays explain {explained:.0%} of that variance: {WEEKDAYS[busiest]}s run at {groups[busiest].mean():.0%} "
        f"of the mean and {WEEKDAYS[quietest]}s at {groups[quietest].mean():.0%}. Fit separate weekdays first, with "
        f'days=[...] or cycle="week", and check again.'
    ]
