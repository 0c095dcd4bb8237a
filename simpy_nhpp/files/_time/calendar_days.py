"""Days as numbers from 1970, and which of them were closed rather than quiet."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._util.check import Array
from ..._util.text import count

EPOCH = dt.date(1970, 1, 1)
DAYS_IN_A_WEEK = 7
# Where a busy day has fewer arrivals than this, an empty one is no surprise.
_QUIET_MEAN = 3
# Zeros are plausible if chance would give even this share of them.
_SHARE_BY_CHANCE = 0.02
# A weekday is judged by its own kind once so many of them had arrivals.
_FEWEST_ALIKE = 3
# The negative binomial's formula divides by the variance beyond Poisson's.
_LEAST_EXCESS = 1e-9
_MOST_NAMED = 4


def date(day: int) -> dt.date:
    return EPOCH + dt.timedelta(int(day))


def day_number(year: int) -> int:
    """Of its 1 January."""
    return (dt.date(year, 1, 1) - EPOCH).days


def weekday(days: Array) -> Array:
    """From 0 for Monday."""
    return (days + EPOCH.weekday()) % DAYS_IN_A_WEEK


class OpenDays(NamedTuple):
    days: Array
    # Those with no rows: left out as closed, and kept as zero.
    skipped: list[int]
    counted: list[int]


def open_days(span: Array, logs: Sequence[tuple[Array, Array | None]], empty: str) -> OpenDays:
    """The days of span that count, judged by each log in turn: its rows' days, and their weights if not 1."""
    totals, skipped = np.zeros(len(span)), []
    for days, weights in logs:
        if not len(span):
            break
        first = min(days.min(), span[0])
        totals = np.bincount(days - first, weights, span[-1] - first + 1)[span - first]
        closed = closed_rows(totals, empty, weekday(span))
        skipped += span[closed].tolist()
        span, totals = span[~closed], totals[~closed]
    return OpenDays(span, skipped, span[totals == 0].tolist())


def closed_rows(totals: Array, empty: str, groups: Array | None = None) -> Array:
    """Which zeros mean that nobody watched, and not that nobody came. Each total is of a day, or of some hours."""
    zero = totals == 0
    if empty != "auto" or not zero.any():
        return zero & (empty == "skip")
    if _zero_is_plausible(totals):
        return np.zeros(len(totals), bool)
    # A quiet weekday has its own standard.
    for group in () if groups is None else np.unique(groups[zero]):
        alike = totals[groups == group]
        if (alike > 0).sum() >= _FEWEST_ALIKE and _zero_is_plausible(alike):
            zero &= groups != group
    return zero


def _zero_is_plausible(totals: Array) -> bool:
    """By the negative binomial, with the spread that the other totals show."""
    others = totals[totals > 0]
    if not len(others):
        return True
    mean = others.mean()
    excess = max(others.var() / mean - 1, _LEAST_EXCESS)
    chance = math.exp(-mean * math.log1p(excess) / excess)
    # Growth or seasons widen the spread. But zeros can be no denser than the totals are just above zero.
    lowest = others.min()
    expected = min(chance * len(totals), np.count_nonzero(others == lowest) / lowest)
    return mean < _QUIET_MEAN or expected > _SHARE_BY_CHANCE * (len(totals) - len(others))


def empty_day_notes(judged: Sequence[OpenDays]) -> list[str]:
    skipped = sorted(day for own in judged for day in own.skipped)
    counted = sorted(day for own in judged for day in own.counted)
    return empty_notes("day", skipped, counted, date)


def empty_notes(
    noun: str, skipped: Sequence[Any], counted: Sequence[Any], name: Callable[[Any], Any] = str
) -> list[str]:
    def listed(which: Sequence[Any]) -> str:
        more = f" and {len(which) - _MOST_NAMED:,} more" if len(which) > _MOST_NAMED else ""
        return ", ".join(str(name(one)) for one in which[:_MOST_NAMED]) + more

    forms = (
        (skipped, 'Skipped {} with no rows as closed ({}); empty="count" keeps them.'),
        (counted, 'Counted {} with no rows as zero ({}); empty="skip" drops them.'),
    )
    return [form.format(count(len(which), noun), listed(which)) for which, form in forms if which]
