"""What one mean day hides, in words: weekdays that differ, a drift in volume, and dates that are far from the rest."""

from __future__ import annotations

import datetime as dt
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import fdtrc, stdtrit

from ..._util import text
from ..._util.check import Array
from ..._util.tolerances import TINY
from ..._util.units import WEEKDAYS
from .._setting import Setting
from .days import Days

# Like days give each of the three remarks about this often.
_SIGNIFICANCE = 0.005
# A smaller difference in volume than this share seldom changes the staff. One date must be further out to matter.
_MATTERS, _FAR = 0.15, 0.3
_FEWEST_DAYS = 8
# A date is compared with the median of this many days round it.
_NEIGHBOURS = 15
# The drift is between this many parts of the log.
_PARTS = 4
# A normal variable's standard deviation over its median deviation, and the share of the days that the latter is worth.
_SD_IN_MEDIANS, _MEDIAN_EFFICIENCY = 1.48, 0.37
# Far dates and weekdays each hide the other, so they are looked for in turn, this many times.
_ROUNDS = 2
_MOST_NAMED = 5


class _Calendar(NamedTuple):
    """The watched days in order."""

    counts: Array
    expected: Array
    # Monday is 0. Without dates, all are 0.
    weekdays: Array
    names: Array

    @property
    def volumes(self) -> Array:
        return self.counts / self.expected

    def only(self, is_kept: Array) -> _Calendar:
        return _Calendar(*(column[is_kept] for column in self))


def what_the_mean_hides(days: Days, setting: Setting) -> list[str]:
    """A line for each of the three that the log shows, with its figures and the way out."""
    is_a_day_or_week = days.dates.shape[1] == 1 or setting.clock.is_weekly
    if not is_a_day_or_week or setting.watch.watchers.max() < 2:
        return []
    calendar = _calendar(days, setting)
    if len(calendar.counts) < _FEWEST_DAYS:
        return []
    is_far = np.zeros(len(calendar.counts), bool)
    for _ in range(_ROUNDS):
        effects = _weekday_effects(calendar.only(~is_far))
        levelled = calendar._replace(expected=calendar.expected * effects[calendar.weekdays] + TINY)
        is_far, of_the_usual = _far_days(levelled, int((effects != 1).sum()))
    noun = "day" if setting.clock.is_weekly else setting.clock.noun
    return [
        *(_weekdays(calendar.only(~is_far)) if setting.clock.is_daily else []),
        *_drift(levelled.only(~is_far), noun),
        *_dates(calendar.names[is_far], of_the_usual[is_far], noun),
    ]


def _calendar(days: Days, setting: Setting) -> _Calendar:
    labels, dates = setting.data.labels, days.dates.ravel()
    weekdays = np.tile(np.arange(days.dates.shape[1]), len(labels))
    if days.is_dated:
        names = [str(dt.date.fromordinal(date)) for date in dates.tolist()]
        weekdays = (dates - 1) % len(WEEKDAYS)
    elif setting.clock.is_weekly:
        names = [f"day {day + 1} of week {label}" for label in labels for day in range(days.dates.shape[1])]
    else:
        names = [f"{setting.clock.noun} {label}" for label in labels]
    counts, expected = days.counts.sum(axis=-1).ravel(), days.expected.sum(axis=-1).ravel()
    calendar = _Calendar(counts, expected, weekdays, np.array(names)).only(np.argsort(dates, kind="stable"))
    return calendar.only(calendar.expected > 0)


def _weekday_effects(calendar: _Calendar) -> Array:
    """Each weekday's median volume, which one holiday hardly moves. They are all 1 if a weekday has too few days."""
    effects = np.ones(len(WEEKDAYS))
    for weekday in np.unique(calendar.weekdays):
        effects[weekday] = np.median(calendar.volumes[calendar.weekdays == weekday])
    return effects if len(calendar.counts) > 2 * len(set(calendar.weekdays.tolist())) else np.ones(len(effects))


def _far_days(calendar: _Calendar, fitted: int) -> tuple[Array, Array]:
    """Which days are far from those round them, and each one's count over the usual. So many effects were fitted."""
    size = len(calendar.counts)
    usual = calendar.expected * median_filter(calendar.volumes, min(_NEIGHBOURS, size), mode="mirror")
    # The root of a Poisson count has a standard deviation of a half.
    gaps = np.abs(np.sqrt(calendar.counts) - np.sqrt(usual))
    # A median is one of its own days, whose gap then says nothing.
    telling = np.sort(gaps)[fitted + size // _NEIGHBOURS :]
    sd = max(_SD_IN_MEDIANS * float(np.median(telling)), 1 / 2)
    limit = -stdtrit(_MEDIAN_EFFICIENCY * len(telling) + 2, _SIGNIFICANCE / size)
    of_the_usual = calendar.counts / np.maximum(usual, 1)
    return (gaps > limit * sd) & (np.abs(of_the_usual - 1) > _FAR), of_the_usual


def _differ(calendar: _Calendar, groups: Array, *, in_spells: bool = False) -> dict[int, float]:
    """Each group's volume, if an analysis of variance shows that they differ. Otherwise none."""
    names, group = np.unique(groups, return_inverse=True)
    weights = np.bincount(group, calendar.expected)
    volumes = np.bincount(group, calendar.counts) / weights
    # On roots, since busy days vary more than quiet ones.
    roots = np.sqrt(calendar.volumes)
    means = np.bincount(group, calendar.expected * roots) / weights
    residuals = np.sqrt(calendar.expected) * (roots - means[group])
    between, within = len(names) - 1, len(group) - len(names)
    if not between or not within:
        return {}
    variance = residuals @ residuals / within + TINY
    if in_spells:
        # Days that resemble the day before count as fewer days.
        correlation = max(float(residuals[1:] @ residuals[:-1] / (residuals @ residuals + TINY)), 0.0)
        variance *= (1 + correlation) / (1 - correlation)
    statistic = weights @ (means - np.average(means, weights=weights)) ** 2 / between / variance
    return dict(zip(names.tolist(), volumes.tolist())) if fdtrc(between, within, statistic) < _SIGNIFICANCE else {}


def _weekdays(calendar: _Calendar) -> list[str]:
    volumes = _differ(calendar, calendar.weekdays)
    ranked = sorted(volumes, key=volumes.__getitem__)
    if not ranked:
        return []
    typical = ranked[len(ranked) // 2] if volumes[ranked[len(ranked) // 2]] else ranked[-1]
    shares = {day: volumes[day] / volumes[typical] for day in ranked}
    unlike = [f"{WEEKDAYS[day]}s have {share:.0%}" for day, share in shares.items() if abs(share - 1) > _MATTERS]
    if not unlike:
        return []
    return [
        f"Weekdays differ: {text.listed(unlike)} of a {WEEKDAYS[typical]}'s arrivals. To staff each for its own, "
        'read the log with cycle="week", or fit like days apart with days=[...].'
    ]


def _drift(calendar: _Calendar, noun: str) -> list[str]:
    parts = np.arange(len(calendar.counts)) * _PARTS // len(calendar.counts)
    volumes = _differ(calendar, parts, in_spells=True)
    if not volumes or max(volumes.values()) < (1 + _MATTERS) * min(volumes.values()):
        return []
    overall = calendar.counts.sum() / calendar.expected.sum()
    shares = [f"{volume / overall:.0%}" for volume in volumes.values()]
    return [
        f"Volume drifted: the log's four quarters ran at {text.listed(shares)} of the mean. To plan for the present, "
        f"fit only the {noun}s from {calendar.names[parts == _PARTS - 1][0]} on, or scale the rate to a forecast."
    ]


def _dates(names: Array, of_the_usual: Array, noun: str) -> list[str]:
    if not len(names):
        return []
    furthest_first = np.argsort(-np.abs(np.sqrt(of_the_usual) - 1), kind="stable")
    named = text.some([f"{names[i]} ({of_the_usual[i]:.0%})" for i in furthest_first], _MOST_NAMED)
    return [
        f"Far from the usual count: {named}. If such {noun}s will not come again, or are staffed apart, leave them "
        "out of the log."
    ]
