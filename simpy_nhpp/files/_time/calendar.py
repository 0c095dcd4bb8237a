"""The options that say which hours and days count, and what one realization is."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util import check, intervals, units
from ..._util.check import Array
from ...errors import DataError
from ...observations import Data
from .._table import headings
from .._table.cells import is_number
from .dates import DAYS_IN_A_WEEK, weekday
from .moments import Timed, midnights
from .reading import one_moment
from .stamps import DAY, HOURS_IN_A_DAY, SECOND

Window = Sequence[Any] | None
Weekdays = str | Iterable[str] | None


class OpenHours(NamedTuple):
    """In microseconds after a day's midnight. It may close on the next day."""

    opens: float = 0
    closes: float = DAY

    def on(self, days: Array) -> Array:
        """A (from, to) row for each of these days."""
        return midnights(days)[:, None] + np.array(self)


class Frame(NamedTuple):
    """A realization's window in model time, and the parts of it that are closed."""

    start: float
    end: float
    closed: Array = intervals.NONE


def pair(option: str, value: Any) -> tuple[Any, Any]:
    if isinstance(value, str) or not isinstance(value, Iterable) or len(ends := list(value)) != 2:
        raise ValueError(f'{option} must be a (from, to) pair, such as ("10:00", "14:30"), not {value!r}')
    return ends[0], ends[1]


@dataclass(frozen=True)
class Calendar:
    unit: str
    # As the user gave them.
    asked_cycle: str | None = "auto"
    window: tuple[Any, Any] | None = None
    chosen_days: tuple[int, ...] | None = None
    empty: str = "auto"

    @classmethod
    def of(
        cls, unit: str, cycle: str | None = "auto", window: Window = None, days: Weekdays = None, empty: str = "auto"
    ) -> Calendar:
        """From the readers' options, checked."""
        check.choice("unit", unit, units.SECONDS)
        check.choice("cycle", cycle, ("auto", "day", "week", None))
        check.choice("empty", empty, ("auto", "skip", "count"))
        return cls(unit, cycle, None if window is None else pair("window", window), _weekdays(days), empty)

    @property
    def cycle(self) -> str | None:
        return "day" if self.asked_cycle == "auto" else self.asked_cycle

    @property
    def tick(self) -> float:
        """The model's time unit, in microseconds."""
        return units.SECONDS[self.unit] * SECOND

    @property
    def period(self) -> float | None:
        return None if self.cycle is None else self.days_in_a_realization(1) * DAY / self.tick

    def days_in_a_realization(self, days_in_the_log: int) -> int:
        return {"day": 1, "week": DAYS_IN_A_WEEK, None: days_in_the_log}[self.cycle]

    def wants(self, days: Array) -> Array:
        """Which of these days are on the chosen weekdays."""
        return np.ones(len(days), bool) if self.chosen_days is None else np.isin(weekday(days), self.chosen_days)

    @cached_property
    def hours(self) -> OpenHours:
        """The window, for times that are on the clock."""
        hours = OpenHours() if self.window is None else self.read_hours("window", self.window)
        if not 0 <= hours.opens < min(hours.closes, DAY) or hours.closes > hours.opens + DAY:
            raise ValueError(f"window must be the hours of one day, up to 24 hours long, not {self.window!r}")
        return hours

    def numbers(self) -> tuple[float, float] | None:
        """The window, for plain numbers."""
        return None if self.window is None else check.window(*(check.number("window", end) for end in self.window))

    def read_hours(self, option: str, ends: Any) -> OpenHours:
        """From times of day or model times. An end that is not after its start is on the next day."""
        opens, closes = (self._time_of_day(option, end) for end in pair(option, ends))
        return OpenHours(opens, closes + DAY * (closes <= opens))

    def _time_of_day(self, option: str, value: Any) -> int:
        if is_number(value):
            return round(check.number(option, value) * self.tick)
        day, clock = one_moment(option, value)
        if day is not None or clock is None:
            raise ValueError(f'{option} takes times of day, such as "14:30", not {value!r}; dates go in observed=')
        return clock

    def refuse_what_needs_dates(self, rows: Timed) -> None:
        """These options could only be ignored, or go by made-up weekdays."""
        by_weekday = {"cycle": self.cycle == "week", "days": self.chosen_days is not None}
        option = next((option for option, is_given in by_weekday.items() if is_given), None)
        option = "cycle" if self.asked_cycle == "day" and not rows.moments.on_clock else option
        if option and rows.moments.days is None:
            way_out = "leave it out, or name the dates in time="
            raise ValueError(f"{option}= needs dates, but the time column has none; {way_out}")
        if option and rows.moments.yearless:
            problem = f"{option}= needs weekdays, but the dates in {rows.title} have no year"
            raise DataError(f"{rows.table.name}: {problem}; add the year to the dates, or leave it out")

    def place(self, days: Array, clock: Array, *, bins: bool = False) -> tuple[Array, Array]:
        """The day that each time belongs to, and the time since that day's midnight."""
        opens, closes = self.hours
        late = (clock < opens) & (clock + bins <= closes - DAY)
        return (days - late, clock + late * DAY) if late.any() else (days, clock)

    def origins(self, days: Array) -> Array:
        """The day at whose midnight each day's realization starts."""
        if self.cycle is None:
            return np.full(len(days), days.min())
        return days if self.cycle == "day" else days - weekday(days)

    def frame(self, length: int, first: int, hours: OpenHours) -> Frame:
        """For a realization of so many days from this one."""
        days = np.arange(length)
        days = days[self.wants(first + days) | (self.cycle == "day")]
        start, end = hours.opens / self.tick, ((length - 1) * DAY + hours.closes) / self.tick
        return Frame(start, end, intervals.complement(hours.on(days) / self.tick, start, end))


def _weekdays(days: Weekdays) -> tuple[int, ...] | None:
    if days is None:
        return None
    chosen = []
    for name in [days] if isinstance(days, str) else days:
        if (day := headings.weekday(str(name))) is None:
            raise ValueError(f'days must name weekdays, such as ["Sat", "Sun"], but it holds {name!r}')
        chosen.append(day)
    return tuple(chosen)


def hours_between(option: str, ends: Any, unit: str) -> tuple[float, float]:
    """A pair of times of day, in model time. An end that is not after its start is on the next day."""
    calendar = Calendar.of(unit)
    opens, closes = calendar.read_hours(option, ends)
    return opens / calendar.tick, closes / calendar.tick


def breaks_for(data: Data, pairs: Iterable[Sequence[Any]]) -> Array:
    """Breaks in model time. One that is given as times of day comes on every day of the window."""
    return np.vstack([intervals.NONE, *(_one_break(data, ends) for ends in pairs)])


def _one_break(data: Data, ends: Sequence[Any]) -> Array:
    if all(map(is_number, ends)):
        return np.array([ends], float)
    if data.unit is None:
        raise ValueError(f"the log holds plain numbers, so a break must be two numbers, not {ends!r}")
    calendar = Calendar.of(data.unit)
    days = np.arange(-1, data.end * calendar.tick // DAY + 1)
    daily = intervals.clip(calendar.read_hours("a break", ends).on(days) / calendar.tick, data.start, data.end)
    if not len(daily):
        raise ValueError(f"the break from {ends[0]} to {ends[1]} is outside the window; leave it out")
    return daily


# Rows that run on past midnight without saying so.

# Rows are in order of time if at most this share of their steps go back.
_A_FEW = 0.1


def through_midnight(rows: Timed) -> Timed:
    """Times of day that run 22:00, 23:00, 00:00, 01:00 are one night, not both ends of a day. So are such hours."""
    moments = rows.moments
    if moments.days is not None or not (moments.on_clock or headings.unit(rows.heading) == "h"):
        return rows
    seen, day = pd.unique(moments.values), DAY if moments.on_clock else HOURS_IN_A_DAY
    steps = np.diff(seen)
    falls_once = (steps < 0).sum() == 1 and len(seen) > 2 and seen[0] > seen[-1]
    if not (falls_once and steps.max() >= day - np.ptp(seen) > 0):
        return rows
    late = day * (moments.values < seen[0])
    ends = None if moments.ends is None else moments.ends + late
    return replace(rows, moments=replace(moments, values=moments.values + late, ends=ends))


def true_dates(rows: Timed, calendar: Calendar) -> Timed:
    """A bar's till may give 01:00 the date of the evening before. The order of its rows shows that."""
    moments = rows.moments
    if moments.days is None or calendar.hours.closes < DAY or calendar.window is None:
        return rows
    late = moments.values + DAY <= calendar.hours.closes
    date_steps = np.diff(moments.days)
    same_date = date_steps == 0
    steps, turns = np.diff(moments.values + DAY * late)[same_date], np.diff(late.astype(np.int8))[same_date]
    in_order = (date_steps >= 0).all() and (steps < 0).sum() <= _A_FEW * len(steps)
    if not (in_order and (turns > 0).any() and not (turns < 0).any()):
        return rows
    redated = Timed(rows.table, rows.when, replace(moments, days=moments.days + late))
    doubt = (
        f"in {rows.table.name}, rows after midnight follow the evening of the same date, so they are taken as its night"
    )
    note = "Rows after midnight carry the date of the evening before, and stay with that evening."
    return redated.noted(note, doubts=(doubt,))
