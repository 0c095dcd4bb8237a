"""Freak hours: one hour of one day that is far from the same hour of every other, as after an outage or an advert."""

from __future__ import annotations

import datetime as dt
from typing import NamedTuple

import numpy as np

from ..._util import intervals, text
from ..._util.check import Array
from ..._util.tolerances import TINY
from ..._util.units import SECONDS
from ...observations import Counts, Data, unobserved_in, watch_of
from .._setting import Setting
from .days import Days
from .hours import Hours

_FEWEST_DAYS = 8
# A weekday has its own usual hours once a median of its days can ignore one of them.
_FEWEST_OF_A_WEEKDAY = 3
# A freak is this many standard deviations from the usual count, on the scale of roots, and this factor from it.
_FAR, _FACTOR = 5.0, 2.0
# The variance of the root of a Poisson count, which is steadiest if this is added to the count (Anscombe).
_OF_A_ROOT, _STEADYING = 1 / 4, 3 / 8
# A day with more such hours than this is another kind of day.
_MOST_IN_A_DAY = 3
_MOST_NAMED, _MOST_PAIRS = 3, 6


class Freak(NamedTuple):
    realization: int
    # In model time.
    start: float
    end: float
    arrivals: float
    usual: float
    # Whether it alone has most of its hour's variance, and so would give that hour a distribution of its own.
    dominates: bool


def freaks_in(hours: Hours, days: Days, setting: Setting) -> list[Freak]:
    """The freak hours, furthest first."""
    is_seen = hours.expected > 0
    if is_seen.any(axis=1).sum() < _FEWEST_DAYS or len(hours.starts) <= _MOST_IN_A_DAY:
        return []
    usual = _usual(hours)
    squares = (np.sqrt(hours.counts + _STEADYING) - np.sqrt(usual + _STEADYING)) ** 2 * is_seen
    in_the_others, others = squares.sum(axis=0) - squares, is_seen.sum(axis=0) - 1
    # A few days may happen to agree in one hour, so it is taken to vary at least as much as most hours do.
    least = max(float(np.median(squares.sum(axis=0) / np.maximum(others, 1))), _OF_A_ROOT)
    distances = np.sqrt(squares / np.maximum(in_the_others / np.maximum(others, 1), least))
    is_far = (distances > _FAR) & (np.maximum(hours.counts, usual) > _FACTOR * np.minimum(hours.counts, usual))
    is_far &= (others >= _FEWEST_DAYS - 1) & (is_far.sum(axis=1, keepdims=True) <= _MOST_IN_A_DAY)
    edges, found = np.r_[hours.starts, days.day], []
    for row, hour in sorted(np.argwhere(is_far).tolist(), key=lambda place: -distances[tuple(place)]):
        realization, weekday = divmod(row, days.dates.shape[1])
        start, end = np.minimum(setting.start + weekday * days.day + edges[hour : hour + 2], setting.end).tolist()
        dominates = bool(squares[row, hour] > in_the_others[row, hour])
        found.append(Freak(realization, start, end, hours.counts[row, hour], usual[row, hour], dominates))
    return found


def _usual(hours: Hours) -> Array:
    """Each hour's median count over like days, scaled by how busy its own day's median hour was."""
    has_weekdays = np.bincount(hours.weekdays).min() >= _FEWEST_OF_A_WEEKDAY
    groups = hours.weekdays * has_weekdays
    medians = np.zeros(hours.counts.shape)
    for group in np.unique(groups):
        counts, expected = hours.counts[groups == group], hours.expected[groups == group]
        # An hour that was watched in part counts in proportion.
        watched = np.minimum(expected / (np.ma.median(np.ma.masked_equal(expected, 0), axis=0).filled(0) + TINY), 1)
        watched = watched if has_weekdays else np.ceil(watched)
        in_full = np.ma.masked_where(watched == 0, counts / (watched + TINY))
        medians[groups == group] = watched * np.ma.median(in_full, axis=0).filled(0)
    # Adding one keeps the ratios of quiet hours near 1.
    ratios = np.ma.masked_where(hours.expected == 0, (hours.counts + 1) / (medians + 1))
    return np.maximum((medians + 1) * np.ma.median(ratios, axis=1).filled(1)[:, None] - 1, 0)


def without(freaks: list[Freak], data: Data) -> Data:
    """The log, as if it had not been recording in those hours."""
    gaps = [np.reshape([one[1:3] for one in freaks if one.realization == i], (-1, 2)) for i in range(len(data))]
    return unobserved_in(data, [intervals.join(own) for own in gaps])


def freak_notes(freaks: list[Freak], days: Days, setting: Setting, is_random: bool) -> list[str]:
    if not freaks:
        return []
    named = [f"{_when(one, days, setting)} ({one.arrivals:,.0f} against the usual {one.usual:,.0f})" for one in freaks]
    is_left_out = is_random and any(one.dominates for one in freaks)
    return [
        f"A freak rush or lull: {text.some(named, _MOST_NAMED)}. Such an event is part of the mean rate"
        f"{', but simulated days do not repeat it' * is_left_out}. If it will not come again, "
        f"{_way_out(freaks[:_MOST_NAMED], days, setting)}."
    ]


def _stamp(t: float, setting: Setting) -> str:
    """A model time that is counted from the calendar's first day, as a date and a time."""
    seconds = round(t * SECONDS[str(setting.clock.unit)])
    return f"{dt.datetime.fromordinal(1) + dt.timedelta(seconds=seconds):%Y-%m-%d %H:%M}"


def _origins(days: Days, setting: Setting) -> Array | None:
    """When each realization's time 0 was, in model time from the calendar's first day, if the log has dates."""
    return (days.dates[:, 0] - 1) * setting.clock.day if days.is_dated and setting.clock.unit else None


def _when(freak: Freak, days: Days, setting: Setting) -> str:
    if (origins := _origins(days, setting)) is not None:
        start, end = (_stamp(origins[freak.realization] + t, setting).split() for t in (freak.start, freak.end))
        return f"{start[0]} from {start[1]} to {end[1]}"
    clock, label = setting.clock, setting.data.labels[freak.realization]
    return f"{clock.noun} {label} from {clock.label(freak.start)} to {clock.label(freak.end)}"


def _way_out(freaks: list[Freak], days: Days, setting: Setting) -> str:
    data, origins = setting.data, _origins(days, setting)
    if isinstance(data, Counts):
        return "leave its counts blank in the table, so that it is unobserved"
    in_words = "leave it out of the time that is listed in observed="
    if origins is None:
        return in_words
    # Whatever was unobserved must stay so. Nights and days with no realization are left to the reader, as before.
    open_time = watch_of(data).open
    missed = (intervals.intersect(open_time, intervals.complement(own, data.start, data.end)) for own in data.observed)
    gaps = [origins[one.realization] + np.array([[one.start, one.end]]) for one in freaks]
    gaps += [origin + own for origin, own in zip(origins, missed)]
    watched = intervals.complement(
        intervals.join(np.vstack(gaps)), origins.min() + data.start, origins.max() + data.end
    )
    if len(watched) > _MOST_PAIRS:
        return in_words
    pairs = [(_stamp(start, setting), _stamp(end, setting)) for start, end in watched]
    return f"leave it out by reading the log with observed={pairs}"
