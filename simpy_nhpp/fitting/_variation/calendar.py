"""What one mean day hides, in words: weekdays that differ, a drift in volume, and dates that are far from the rest."""

from __future__ import annotations

import datetime as dt
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import fdtrc, stdtrit

from ..._util import text
from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE, TINY
from ..._util.units import WEEKDAYS
from .._setting import Setting
from .days import Days
from .hours import Hours

# The significance level of each of the three remarks.
_SIGNIFICANCE = 0.005
# A smaller difference in volume than this share seldom changes the staff. One date, or one hour, must be further out.
_MATTERS, _FAR = 0.15, 0.3
_FEWEST_DAYS = 8
# A date is compared with the median of this many days round it, so a closure of up to three weeks stands out.
_NEIGHBOURS = 43
# A change of level must last this many days. The search for its date is worth about this many separate tests.
_SHORTEST_LEVEL, _TESTS_IN_A_SEARCH = 3, 10
# A weekday is named if it is this many standard errors from the typical one.
_CLEARLY_UNLIKE = 3.0
# A normal variable's standard deviation over its median absolute deviation, and that estimator's efficiency.
_SD_IN_MEDIANS, _MEDIAN_EFFICIENCY = 1.48, 0.37
# The root of a Poisson count has this standard deviation, whatever its mean.
_SD_OF_A_ROOT = 0.5
# A level below this share of the mean is a closure, against which no weekday can be measured.
_LOWEST_LEVEL = 0.1
# An hour is busy if it has this share of the busiest one's arrivals.
_BUSY = 1 / 3
_MOST_NAMED = 5


class _WatchedDays(NamedTuple):
    """The watched days in order."""

    counts: Array
    expected: Array
    # Monday is 0. Without dates, the first day is.
    weekdays: Array
    names: Array
    # Their rows in `Hours`.
    rows: Array

    @property
    def volumes(self) -> Array:
        return self.counts / self.expected

    def only(self, is_kept: Array) -> _WatchedDays:
        return _WatchedDays(*(column[is_kept] for column in self))


def what_the_mean_hides(days: Days, hours: Hours, setting: Setting) -> list[str]:
    """Return a note with figures and advice for each finding: unlike weekdays, a drift, or unusual dates."""
    is_a_day_or_week = days.dates.shape[1] == 1 or setting.clock.is_weekly
    if not is_a_day_or_week or setting.watch.watchers.max() < 2:
        return []
    calendar = _calendar(days, setting)
    if len(calendar.counts) < _FEWEST_DAYS:
        return []
    levelled = calendar._replace(expected=calendar.expected * _weekday_effects(calendar) + TINY)
    is_far, usual = _far_days(levelled)
    noun = "day" if setting.clock.is_weekly else setting.clock.noun
    return [
        *(_weekdays(calendar.only(~is_far), hours, setting) if setting.clock.is_daily and days.is_dated else []),
        *_drift(levelled.only(~is_far & (levelled.expected > NEGLIGIBLE)), noun),
        *_dates(calendar.only(is_far), usual[is_far], noun),
    ]


def _calendar(days: Days, setting: Setting) -> _WatchedDays:
    labels, dates = setting.data.labels, days.dates.ravel()
    if days.is_dated:
        names = [str(dt.date.fromordinal(date)) for date in dates.tolist()]
    elif setting.clock.is_weekly:
        names = [f"the {WEEKDAYS[day % 7]} of week {label}" for label in labels for day in range(days.dates.shape[1])]
    else:
        names = [f"{setting.clock.noun} {label}" for label in labels]
    has_weekdays = setting.clock.is_daily or setting.clock.is_weekly
    weekdays = (dates - days.is_dated) % len(WEEKDAYS) * has_weekdays
    counts, expected = days.counts.sum(axis=-1).ravel(), days.expected.sum(axis=-1).ravel()
    calendar = _WatchedDays(counts, expected, weekdays, np.array(names), np.arange(len(dates)))
    in_order = calendar.only(np.argsort(dates, kind="stable"))
    return in_order.only(in_order.expected > 0)


def _weekday_effects(calendar: _WatchedDays) -> Array:
    """For each day, its weekday's upper median volume. The upper one is used as an odd day is most often a holiday."""
    # Divide by the running median first, so that a drift is not mistaken for a weekday effect.
    effects, volumes = np.ones(len(WEEKDAYS)), calendar.volumes / np.maximum(_level(calendar.volumes), _LOWEST_LEVEL)
    for weekday in np.unique(calendar.weekdays):
        effects[weekday] = np.quantile(volumes[calendar.weekdays == weekday], 0.5, method="higher")
    return effects[calendar.weekdays]


def _level(volumes: Array) -> Array:
    return median_filter(volumes, min(_NEIGHBOURS, len(volumes)), mode="mirror") if len(volumes) else volumes


def _far_days(calendar: _WatchedDays) -> tuple[Array, Array]:
    """Which days are far from those round them, and the usual count for each."""
    size, is_open = len(calendar.counts), calendar.expected > NEGLIGIBLE
    usual = np.zeros(size)
    usual[is_open] = calendar.expected[is_open] * _level(calendar.volumes[is_open])
    gaps = np.abs(np.sqrt(calendar.counts) - np.sqrt(usual))
    # Each weekday's median is one of its days, whose residual is then about zero. Leave those out of the spread.
    telling = np.sort(gaps)[len(np.unique(calendar.weekdays)) :]
    sd = max(_SD_IN_MEDIANS * float(np.median(telling)), _SD_OF_A_ROOT)
    # Student's t quantile, with Bonferroni's correction in each tail for testing every day.
    limit = -stdtrit(_MEDIAN_EFFICIENCY * len(telling) + 1, _SIGNIFICANCE / size)
    is_unusual = np.abs(calendar.counts - usual) > _FAR * usual
    # If the log ends on a run of unusual days, that may be the new level. It is left to be found as a drift.
    is_in_the_last_run = np.logical_and.accumulate((is_unusual | (usual < 1))[::-1])[::-1]
    is_a_new_level = is_in_the_last_run & (np.count_nonzero(is_in_the_last_run & is_unusual) >= _SHORTEST_LEVEL)
    return (gaps > limit * sd) & is_unusual & ~is_a_new_level, usual


class _Anova(NamedTuple):
    """An analysis of variance. It is done on the roots of the volumes, since busy days vary more than quiet ones."""

    names: list[int]
    volumes: Array
    # The standard error of the square root of each volume.
    errors: Array
    pvalue: float

    @classmethod
    def of(cls, calendar: _WatchedDays, groups: Array, *, is_levelled: bool = False) -> _Anova:
        """Compare the groups. If `is_levelled` (weekday effects are removed), allow for serial correlation."""
        names, group = np.unique(groups, return_inverse=True)
        weights, roots = np.bincount(group, calendar.expected), np.sqrt(calendar.volumes)
        means = np.bincount(group, calendar.expected * roots) / weights
        residuals = np.sqrt(calendar.expected) * (roots - means[group])
        between, within = len(names) - 1, len(group) - len(names)
        if is_levelled:
            within = max(within - len(np.unique(calendar.weekdays)) + 1, 0)
        variance = max(float(residuals @ residuals) / max(within, 1), _SD_OF_A_ROOT**2)
        if is_levelled:
            # Serial correlation reduces the effective number of days. The variance is inflated as for an AR(1) series.
            correlation = max(float(residuals[1:] @ residuals[:-1]) / (variance * max(within, 1)), 0.0)
            variance *= (1 + correlation) / (1 - correlation)
        squares = float(weights @ (means - np.average(means, weights=weights)) ** 2)
        # The F test.
        pvalue = fdtrc(between, within, squares / between / variance) if between and within else 1.0
        return cls(names.tolist(), np.bincount(group, calendar.counts) / weights, np.sqrt(variance / weights), pvalue)


def _weekdays(calendar: _WatchedDays, hours: Hours, setting: Setting) -> list[str]:
    """Return a note if weekdays differ in their totals, or else in the hour with the smallest p-value."""
    found, when = _unlike_weekdays(_Anova.of(calendar, calendar.weekdays), _SIGNIFICANCE, _MATTERS), ""
    if not found:
        counts, expected = hours.counts[calendar.rows], hours.expected[calendar.rows]
        by_hour = {}
        for hour in np.flatnonzero(expected.sum(axis=0) > _BUSY * expected.sum(axis=0).max()):
            one = calendar._replace(counts=counts[:, hour], expected=expected[:, hour]).only(expected[:, hour] > 0)
            by_hour[hour] = _Anova.of(one, one.weekdays)
        if by_hour:
            hour = min(by_hour, key=lambda hour: by_hour[hour].pvalue)
            found = _unlike_weekdays(by_hour[hour], _SIGNIFICANCE / len(by_hour), _FAR)
            edges = np.r_[setting.start + hours.starts, setting.end]
            when = f" from {text.spans(edges[None, hour : hour + 2], setting.clock)}"
    if not found:
        return []
    return [
        f'Weekdays differ: {found}{when}. To staff each for its own, read the log with cycle="week", or fit like '
        f"days apart with days=[...]."
    ]


def _unlike_weekdays(groups: _Anova, significance: float, matters: float) -> str:
    if groups.pvalue > significance:
        return ""
    ranked = np.argsort(groups.volumes, kind="stable")
    typical = ranked[len(ranked) // 2] if groups.volumes[ranked[len(ranked) // 2]] else ranked[-1]
    shares, roots = groups.volumes / groups.volumes[typical], np.sqrt(groups.volumes)
    is_clear = np.abs(roots - roots[typical]) > _CLEARLY_UNLIKE * np.hypot(groups.errors, groups.errors[typical])
    unlike = [i for i in ranked if is_clear[i] and abs(shares[i] - 1) > matters]
    parts = [f"{WEEKDAYS[groups.names[i]]}s have {shares[i]:.0%}" for i in unlike]
    return f"{text.listed(parts)} of a {WEEKDAYS[groups.names[typical]]}'s arrivals" if parts else ""


def _drift(calendar: _WatchedDays, noun: str) -> list[str]:
    """The date that best parts the log into an earlier and a later level."""
    size = len(calendar.counts)
    if size < _FEWEST_DAYS:
        return []
    roots = np.sqrt(calendar.volumes)
    before = np.arange(_SHORTEST_LEVEL, size - _SHORTEST_LEVEL + 1)
    # The least-squares change point is where the weighted CUSUM statistic is largest.
    cusum = np.cumsum(roots - roots.mean())[before - 1] ** 2 / (before * (size - before))
    cut = before[cusum.argmax()]
    groups = _Anova.of(calendar, np.arange(size) >= cut, is_levelled=True)
    earlier, later = groups.volumes
    if groups.pvalue > _SIGNIFICANCE / _TESTS_IN_A_SEARCH or max(earlier, later) < (1 + _MATTERS) * min(earlier, later):
        return []
    overall = calendar.counts.sum() / calendar.expected.sum()
    return [
        f"Volume drifted: it was {earlier / overall:.0%} of the mean before {calendar.names[cut]}, and "
        f"{later / overall:.0%} from then on. To plan for the present, fit only the later {noun}s, or scale the rate "
        "to a forecast."
    ]


def _dates(far: _WatchedDays, usual: Array, noun: str) -> list[str]:
    if not len(usual):
        return []
    furthest_first = np.argsort(-np.abs(np.sqrt(far.counts) - np.sqrt(usual)), kind="stable")
    named = [f"{far.names[i]} ({far.counts[i]:,.0f} against {usual[i]:,.0f})" for i in furthest_first]
    return [
        f"Far from the usual number of arrivals: {text.some(named, _MOST_NAMED)}. If such {noun}s will not come again, "
        "or are staffed apart, leave them out of the log."
    ]
