"""The log by the hour, and how its hours would vary if all of them varied alike."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..._util import intervals
from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE, TINY
from ...observations import ROUNDING_SLACK, Counts
from ...rates import Rate
from .._setting import Setting
from .days import Days, counts_in, expected_in
from .search import DAY, EVENNESS, SWING, Model, Term
from .spectrum import triangles

# With no clock, the window stands for a day.
_HOURS = 24
# Quiet hours are joined until they expect this many arrivals in a day. Below that, counts are mostly noise.
_FEWEST_IN_AN_HOUR = 1.0
# A swing of up to this many hours is a rush within the hour. Longer ones are left to the hours' own factors.
_LONGEST_RUSH = 0.75


class Hours(NamedTuple):
    """counts and expected have a row for each day, in the order of `Days`, and a column for each hour."""

    counts: Array
    expected: Array
    # Which day of the cycle each row is.
    weekdays: Array
    # When each hour begins, from the start of the day.
    starts: Array
    # The length of an hour before any were joined. Coarse counts make it longer than the clock's.
    length: float
    # What a mean day expects in each of those single hours, in the row of the hour that it was joined to.
    parts: Array


def hours_of(setting: Setting, mean: Rate, days: Days) -> Hours:
    data, (realizations, days_in_a_cycle) = setting.data, days.dates.shape
    length, starts = _single_hours(setting, days)
    if isinstance(data, Counts):
        edges, counts = data.edges, data.counts
    else:
        edges = (setting.start + days.day * np.arange(days_in_a_cycle)[:, None] + starts).ravel()
        edges = np.r_[edges[edges < setting.end], setting.end]
        counts = counts_in(data, edges, setting)
    # A bin that spans several hours says nothing of any one of them.
    expected = expected_in(data, edges, mean) * (np.diff(edges) < 2 * length * (1 - NEGLIGIBLE))
    day, since = np.divmod(intervals.middles(edges) - setting.start, days.day)
    places: Any = slice(None), slice(None), day.astype(int), starts.searchsorted(since, "right") - 1
    tables = np.zeros((2, realizations, days_in_a_cycle, len(starts)))
    np.add.at(tables, places, [counts * (expected > 0), expected])
    counts, expected = tables.reshape(2, -1, len(starts))
    usual = expected.sum(axis=0) / np.maximum((expected > 0).sum(axis=0), 1)
    joined = _joined(usual)
    weekdays = np.tile(np.arange(days_in_a_cycle), realizations)
    starts = starts[joined.argmax(axis=1)]
    return Hours(counts @ joined.T, expected @ joined.T, weekdays, starts, length, joined * usual)


def _single_hours(setting: Setting, days: Days) -> tuple[float, Array]:
    """Return the hours' length and starts, aligned with the clock as nearly as the data's resolution allows."""
    span = min(days.day, setting.end - setting.start)
    length = (setting.clock.day if setting.clock.unit else span) / _HOURS
    first = -setting.start % length if setting.clock.unit else 0.0
    if days.hidden:
        length = days.hidden * max(math.ceil(length / days.hidden - ROUNDING_SLACK), 1)
        first = days.hidden * round((first + days.lead) / days.hidden) - days.lead
    inner = np.arange(first, span, length)
    return length, np.r_[0, inner[(inner > NEGLIGIBLE * span) & (inner < (1 - NEGLIGIBLE) * span)]]


def _joined(expected: Array) -> Array:
    """A row for each hour that results, which is True for the single hours in it."""
    numbers, number, so_far = [], 0, 0.0
    for count in expected.tolist():
        numbers.append(number)
        so_far += count
        if so_far >= _FEWEST_IN_AN_HOUR:
            number, so_far = number + 1, 0.0
    # What is left over goes with the last full hour.
    last = max(number - 1, 0)
    return np.minimum(numbers, last) == np.arange(last + 1)[:, None]


def is_slow(term: Term, days: Days, hours: Hours) -> bool:
    """Whether the hours' own factors can stand for this term."""
    if term.kind == SWING:
        return term.width * days.cell > _LONGEST_RUSH * hours.length
    return term.kind == DAY


class Alike(NamedTuple):
    """A model in which every hour varies alike, as matrices with a row and a column for each hour."""

    # The covariance of the rate's factor: from the day and slow swings, and from rushes.
    slow: Array
    rushes: Array
    # The covariance of the counts at a given rate, over the roots of their means. Poisson gives the identity.
    chance: Array

    @classmethod
    def of(cls, model: Model, days: Days, hours: Hours) -> Alike:
        totals = hours.parts.sum(axis=1, keepdims=True) + TINY
        by_rate, by_companion = hours.parts / totals, np.sqrt(hours.parts / totals)
        singles, roots = np.arange(hours.parts.shape[1]), np.sqrt(hours.parts.sum(axis=0))
        slow, rushes, chance = np.zeros((len(totals),) * 2), np.zeros((len(totals),) * 2), np.eye(len(totals))
        for term, size in model.sizes.items():
            if term.kind == DAY:
                slow += size
                continue
            by_lag = triangles(np.array([term.width * days.cell / hours.length]), len(singles))[:, 0]
            shape = by_lag[np.abs(singles - singles[:, None])]
            if term.kind == SWING:
                part = slow if is_slow(term, days, hours) else rushes
                part += size * by_rate @ shape @ by_rate.T
            else:
                # A group is never split between two days, so its covariances are rescaled to keep their sum
                # over the day.
                shape *= (roots @ roots) / (roots @ shape @ roots)
                chance += (-size if term.kind == EVENNESS else size) * by_companion @ shape @ by_companion.T
        return cls(slow, rushes, chance)

    def covariances(self, expected: Array) -> tuple[Array, Array, Array]:
        """Return the residual cross-products due to `slow`, `rushes` and `chance`, given these expected counts."""
        by_rate, by_chance = expected.T @ expected, np.sqrt(expected).T @ np.sqrt(expected)
        return self.slow * by_rate, self.rushes * by_rate, self.chance * by_chance
