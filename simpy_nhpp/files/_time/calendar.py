"""Which days a log covers, and how they fold into realizations."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..._util import check, intervals, units
from ..._util.check import Array
from ..._util.text import count, some
from ...observations import Data
from .stamps import DAY, SECOND, one_stamp

Window = Sequence[Any] | None
Days = str | Iterable[str] | None


def date(day: int) -> dt.date:
    return dt.date(1970, 1, 1) + dt.timedelta(int(day))


def weekday(days: Array) -> Array:
    return (days + 3) % 7


def pair(option: str, value: Any) -> tuple[Any, Any]:
    if isinstance(value, str) or not isinstance(value, Iterable) or len(ends := list(value)) != 2:
        raise ValueError(f'{option} must be a (from, to) pair, such as ("10:00", "14:30"), not {value!r}')
    return ends[0], ends[1]


def is_number(value: Any) -> bool:
    return isinstance(value, (int, float, np.number))


class Calendar:
    """Each day is open from `opens` to `closes`, in microseconds after its midnight; `closes` may be the next day."""

    def __init__(self, unit: str, cycle: str | None, window: Window, days: Days, empty: str) -> None:
        check.choice("unit", unit, units.SECONDS)
        check.choice("cycle", cycle, ("auto", "day", "week", None))
        check.choice("empty", empty, ("auto", "skip", "count"))
        self.unit, self.empty, self.cycle = unit, empty, "day" if cycle == "auto" else cycle
        self.tick = units.SECONDS[unit] * SECOND
        self.period = {"day": DAY / self.tick, "week": 7 * DAY / self.tick, None: None}[self.cycle]
        self.weekdays = np.ones(7, bool) if days is None else _weekdays(days)
        self.window = None if window is None else pair("window", window)
        self._asked = {"cycle": cycle in ("day", "week"), "days": days is not None}
        self.opens, self.closes = 0, DAY

    def refuse_dates(self, why: str, *, clock: bool) -> None:
        """For a log with no dates, in which these options could only be ignored."""
        for option, given in self._asked.items():
            if given and not (clock and option == "cycle" and self.cycle == "day"):
                raise ValueError(f"{option}= needs dates, but {why}; leave it out, or name the dates in time=")

    def set_hours(self) -> None:
        if self.window is not None:
            self.opens, self.closes = self.hours("window", self.window)
            if not 0 <= self.opens < self.closes <= self.opens + DAY or self.opens >= DAY:
                raise ValueError(f"window must be the hours of one day, up to 24 hours long, not {self.window!r}")

    def hours(self, option: str, ends: Any) -> tuple[int, int]:
        """Clock times or model times, in microseconds. An end that is not after its start is on the next day."""
        result = []
        for end in pair(option, ends):
            if is_number(end):
                result.append(round(check.number(option, end) * self.tick))
                continue
            stamp = one_stamp(option, end)
            if stamp.days is not None or stamp.clock is None:
                raise ValueError(f'{option} takes times of day, such as "14:30", not {end!r}; dates go in observed=')
            result.append(int(stamp.clock[0]))
        return result[0], result[1] + DAY * (result[1] <= result[0])

    def place(self, days: Array | int, clock: Array, *, bins: bool = False) -> tuple[Array, Array]:
        """The day that each time belongs to, and the time since that day's midnight."""
        late = (clock < self.opens) & (clock + DAY + bins <= self.closes)
        return days - late, clock + late * DAY

    def origins(self, days: Array) -> Array:
        """The day at whose midnight each day's realization starts."""
        if self.cycle is None:
            return np.full(len(days), days.min())
        return days if self.cycle == "day" else days - weekday(days)

    def frame(self, length: int, first: int) -> tuple[float, float, Array]:
        """The window in model time, and its closed parts, for a realization of so many days from this one."""
        days = np.arange(length)[self.weekdays[weekday(first + np.arange(length))] | (self.cycle == "day")]
        start, end = self.opens / self.tick, ((length - 1) * DAY + self.closes) / self.tick
        hours = (days[:, None] * DAY + np.array([self.opens, self.closes])) / self.tick
        return start, end, intervals.complement(hours, start, end)

    def open_days(
        self, span: Array, logs: Sequence[tuple[Array, Array | None]], skipped: list[int], counted: list[int]
    ) -> Array:
        """The days of span that count, judged by each log in turn: its rows' days, and their weights if not 1."""
        span = span[self.weekdays[weekday(span)]]
        totals = np.zeros(len(span))
        for days, weights in logs:
            if not len(span):
                break
            first = min(days.min(), span[0])
            totals = np.bincount(days - first, weights, span[-1] - first + 1)[span - first]
            closed = closed_rows(totals, self.empty, weekday(span))
            skipped += span[closed].tolist()
            span, totals = span[~closed], totals[~closed]
        counted += span[totals == 0].tolist()
        return span


def _weekdays(days: str | Iterable[str]) -> Array:
    chosen = np.zeros(7, bool)
    for name in [days] if isinstance(days, str) else days:
        text = str(name).strip().lower()
        found = [i for i, day in enumerate(units.WEEKDAYS) if len(text) > 1 and day.lower().startswith(text)]
        if not found:
            raise ValueError(f'days must name weekdays, such as ["Sat", "Sun"], but it holds {name!r}')
        chosen[found] = True
    return chosen


def closed_rows(totals: Array, empty: str, groups: Array | None = None) -> Array:
    """Which zero totals mean closed, rather than a quiet day."""
    zero = totals == 0
    if empty != "auto" or not zero.any():
        return zero & (empty == "skip")
    if _zero_is_plausible(totals):
        return np.zeros(len(totals), bool)
    # A quiet weekday has its own standard.
    for group in () if groups is None else np.unique(groups[zero]):
        alike = totals[groups == group]
        if (alike > 0).sum() >= 3 and _zero_is_plausible(alike):
            zero &= groups != group
    return zero


def _zero_is_plausible(totals: Array) -> bool:
    """Whether chance, with the spread that the other totals show, would give even 2% of the zeros seen."""
    others = totals[totals > 0]
    if not len(others):
        return True
    mean = others.mean()
    excess = max(others.var() / mean - 1, 1e-9)
    chance = math.exp(-mean * math.log1p(excess) / excess)  # negative binomial
    return mean < 3 or chance * len(totals) > 0.02 * (len(totals) - len(others))


def empty_notes(noun: str, skipped: Sequence[Any], counted: Sequence[Any]) -> list[str]:
    notes = []
    if skipped:
        names = some([str(one) for one in skipped])
        notes.append(f'Skipped {count(len(skipped), noun)} with no rows as closed ({names}); empty="count" keeps them.')
    if counted:
        names = some([str(one) for one in counted])
        notes.append(f'Counted {count(len(counted), noun)} with no rows as zero ({names}); empty="skip" drops them.')
    return notes


def breaks_for(data: Data, pairs: Iterable[Sequence[Any]]) -> Array:
    """Breaks in model time. One that is given as times of day comes on every day of the window."""
    rows = [intervals.NONE]
    for ends in pairs:
        if all(map(is_number, ends)):
            rows.append(np.array([ends], float))
        elif data.unit is None:
            raise ValueError(f"the log holds plain numbers, so a break must be two numbers, not {ends!r}")
        else:
            calendar = Calendar(data.unit, "day", None, None, "auto")
            midnights = DAY * np.arange(-1, data.end * calendar.tick // DAY + 1)
            daily = (midnights[:, None] + calendar.hours("a break", ends)) / calendar.tick
            rows.append(intervals.clip(daily, data.start, data.end))
            if not len(rows[-1]):
                raise ValueError(f"the break from {ends[0]} to {ends[1]} is outside the window; leave it out")
    return np.vstack(rows)
