"""The last part of step 2: which columns hold the time, and the part that each plays."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..._util.text import some
from ...errors import DataError
from .._table import headings
from .._table.cells import MONTHS, column_of
from .._table.numbers import are_whole, numbers_the_rows, rough_numbers
from .._table.table import Column, Conditions, Table, Where, plain
from .formats import matching_share
from .stamps import HOUR, HOURS_IN_A_DAY, read_text

_DATE_PARTS = ("year", "month", "day")


@dataclass(frozen=True)
class When:
    """The columns that together say when a row happened."""

    # One column; or the year, the month and the day.
    date: tuple[int, ...] = ()
    # One column, which alone may be anything from a stamp to a plain number; or the hour, the minute and the second.
    clock: tuple[int, ...] = ()
    # Where an interval ends.
    end: int | None = None
    # AM or PM, in a column of its own.
    half: int | None = None
    # The clock's numbers are hours of the day.
    in_hours: bool = False

    @property
    def columns(self) -> list[int]:
        """As time= would name them."""
        return [*self.date, *self.clock, *([] if self.end is None else [self.end])]

    @property
    def needed(self) -> list[int]:
        return self.columns if self.half is None else [*self.columns, self.half]

    @property
    def main(self) -> int:
        """The column to quote in a message."""
        return self.clock[0] if self.clock else self.date[-1]


def date_parts(sample: Table, columns: Sequence[int]) -> tuple[int, ...]:
    """The year, the month and the day, if these columns have them."""
    found = {headings.part(sample.names[j]): j for j in reversed(columns)}
    if not all(part in found for part in _DATE_PARTS):
        return ()
    year, month, day = (found[part] for part in _DATE_PARTS)
    are_named = all(plain(cell).startswith(MONTHS) for cell in sample.glimpse(month))
    has_months = are_named or sample.kinds[month] == "number"
    return (year, month, day) if has_months and sample.kinds[year] == sample.kinds[day] == "number" else ()


def arranged(sample: Table, columns: list[int], bins: bool) -> When:
    """The role of each column in time=."""
    date = _named_date(sample, columns, bins)
    clock = [j for j in columns if j not in date] or ([] if len(date) > 1 else columns[-1:])
    parts = [headings.part(sample.names[j]) for j in clock]
    in_hours = parts[:1] == ["hour"] and sample.kinds[clock[0]] == "number" and (bool(date) or "minute" in parts)
    if columns and (len(clock) < 2 or parts in (["hour", "minute"], ["hour", "minute", "second"])):
        return When(date, tuple(clock), in_hours=in_hours)
    if bins and len(clock) == 2:
        return When(date, (clock[0],), clock[1], in_hours=in_hours)
    raise ValueError(
        "time must be one column, a date column and a time column, or columns for the year, month, day, hour and "
        f"minute, not [{sample.titles(columns)}]"
    )


def _named_date(sample: Table, columns: list[int], bins: bool) -> tuple[int, ...]:
    kinds = [sample.kinds[j] for j in columns]
    if parts := date_parts(sample, columns):
        return parts
    if len(columns) < 2 or (bins and len(columns) == 2 and kinds[0] == kinds[1] and not _are_parts(sample, columns)):
        return ()
    if headings.part(sample.names[columns[0]]) == "hour" and kinds[0] == "number" and kinds[1] != "date":
        return ()
    clock_is_first = kinds[0] == "time" or (kinds[1] == "date" and kinds[0] in ("number", "range"))
    return (columns[1],) if len(columns) == 2 and clock_is_first else (columns[0],)


def _are_parts(sample: Table, columns: list[int]) -> bool:
    """20240304 under "Date", then 8 under "Hour": both are numbers, but they are no start and end."""
    first, second = (sample.names[j] for j in columns)
    return headings.is_date(first) and headings.part(second) == "hour"


def with_half(sample: Table, when: When) -> When:
    """9:05,AM"""
    after = when.main + 1
    if sample.kinds[when.main] != "time" or after == len(sample.names):
        return when
    halves = {plain(cell).replace(".", "") for cell in sample.glimpse(after)}
    return replace(when, half=after) if halves and halves <= {"am", "pm"} else when


# Finding them, where time= does not say.

Time = Column | Sequence[Column] | None

_MOST_CHOICES = 6
# Few calls or waits last longer than this, and few times of day are earlier.
_LONGEST_DURATION = 5 * HOUR
_NEARLY_ALL = 0.9
# Fewer numbers than this are in order by chance too often.
_FEWEST_IN_ORDER = 4
# A status or a grade has a few values, which keep coming back.
_MOST_STATES, _ROWS_FOR_EACH_STATE = 12, 2


class Asked(NamedTuple):
    """A reader's options that name columns. All but time= are by position."""

    time: Time
    format: str | None
    conditions: Conditions
    group: int | None
    # The reader's own: its ids, its counts or its rates.
    own: list[int]

    @classmethod
    def of(cls, sample: Table, time: Time, format: str | None, where: Where, group: Any, own: list[int]) -> Asked:
        if where is not None and not isinstance(where, dict):
            raise TypeError(f'where must be a dict of column and value, such as {{"Unit": 1}}, not {where!r}')
        conditions = [(sample.find("where", key), value) for key, value in (where or {}).items()]
        return cls(time, format, conditions, sample.find_any("realization", group), own)

    @property
    def taken(self) -> list[int | None]:
        return [*self.own, self.group, *(j for j, _ in self.conditions)]


def names_several(time: Time, realization: Column | None) -> bool:
    return time not in (None, 0) or realization is not None


class _Clues(NamedTuple):
    sample: Table
    # The columns that other options have named.
    taken: Collection[int | None]
    # Whether the rows are intervals.
    bins: bool
    format: str | None

    def free(self, *kinds: str) -> list[int]:
        return [j for j in self.sample.of_kind(*kinds) if j not in self.taken]


def find_time(sample: Table, time: Time, taken: Collection[int | None], format: str | None, *, bins: bool) -> When:
    """The columns that the user named, or the only plausible ones."""
    if time is not None:
        return with_half(sample, arranged(sample, sample.find_all("time", time), bins))
    options = time_options(sample, taken, format, bins=bins)
    if len(options) > 1:
        choices = some([as_option(sample, when) for when in options], _MOST_CHOICES)
        raise DataError(f"{sample.name}: more than one column could be the time; pick one of {choices}")
    if not options and len(sample.names) > 1:
        raise DataError(
            f"{sample.name}: no column looks like the time. The columns are {sample.titles()}; "
            "name one with time=, and describe an unusual layout with format="
        )
    # A lone column is the time, for format= to describe or for an error to quote.
    return with_half(sample, options[0]) if options else When(clock=(0,))


def time_options(sample: Table, taken: Collection[int | None], format: str | None, *, bins: bool) -> list[When]:
    """What the first rule that finds anything finds."""
    search = _Clues(sample, taken, bins, format)
    for rule in (_stamps_and_clocks, _hours_beside_dates, _fitting_the_format, _headed_as_times, _dates_or_numbers):
        if options := rule(search):
            return _start_and_end(sample, options) if bins else options
    return []


def as_option(sample: Table, when: When) -> str:
    """time='At', or time=['Date', 'Time']."""
    titles = sample.titles(when.columns)
    return f"time={titles}" if len(when.columns) == 1 else f"time=[{titles}]"


def date_options(sample: Table) -> list[tuple[int, ...]]:
    """Columns of dates, or else a year, a month and a day."""
    dates = [(j,) for j in sample.of_kind("date") if not headings.is_birthday(sample.names[j])]
    parts = date_parts(sample, range(len(sample.names)))
    return [*dates] or ([parts] if parts else [])


def _stamps_and_clocks(search: _Clues) -> list[When]:
    """2024-03-04 09:05, or 09:05 with or without a column of dates"""
    sample = search.sample
    stamps = [j for j in sample.of_kind("stamp") if not headings.is_birthday(sample.names[j])]
    clocks = sample.of_kind("time") + (_intervals(sample) if search.bins else [])
    clocks = [j for j in sorted(clocks) if not _is_duration(sample, j, has_rivals=len(stamps + clocks) > 1)]
    unsaved = [j for j in sample.of_kind("error") if _is_headed_as_time(sample.names[j])] if stamps or clocks else []
    paired = [When(date, (j,)) for date, j in product(date_options(sample) or [(j,) for j in stamps] or [()], clocks)]
    return [*(When(clock=(j,)) for j in stamps + unsaved), *paired]


def _intervals(sample: Table) -> list[int]:
    """An age band such as 18-25 is an interval too."""
    ranges = sample.of_kind("range")
    return [j for j in ranges if not headings.is_measure(sample.names[j]) and not headings.is_duration(sample.names[j])]


def _is_duration(sample: Table, j: int, has_rivals: bool) -> bool:
    """0:04:10, under "AHT" or beside a column that looks more like the time"""
    if sample.kinds[j] != "time" or len(sample.names) == 1:
        return False
    fields = read_text(column_of(sample.glimpse(j)))
    lengths = fields.clock[fields.timed]
    if not len(lengths):
        return False
    name = sample.names[j]
    if headings.is_duration(name) or headings.meaning(name) == "gap":
        return bool(np.median(lengths) < _LONGEST_DURATION)
    return has_rivals and lengths.max() < HOUR and not headings.is_time(name) and not headings.marks_end(name)


def _hours_beside_dates(search: _Clues) -> list[When]:
    """2024-03-04,8 under Date,Hour; or Year,Month,Day,Hour,Minute"""
    sample = search.sample
    parts = {j: headings.part(sample.names[j]) for j in search.free("number")}
    hours = [j for j, part in parts.items() if part == "hour" and _holds_hours(search, j)]
    minutes, seconds = ([j for j, part in parts.items() if part == finer][:1] for finer in ("minute", "second"))
    finer = (*minutes, *seconds) if minutes else ()
    # Hours with no dates are plain numbers, unless minutes show that they are on a clock.
    dates = date_options(sample) or ([()] if finer else [])
    return [When(date, (j, *finer), in_hours=True) for date, j in product(dates, hours)]


def _holds_hours(search: _Clues, j: int) -> bool:
    values = rough_numbers(search.sample, j)
    is_plural = "hours" in headings.words(search.sample.names[j])  # as in hours worked
    return are_whole(values) and values.max(initial=0) <= HOURS_IN_A_DAY and (search.bins or not is_plural)


def _fitting_the_format(search: _Clues) -> list[When]:
    """20240304-0905, with format="%Y%m%d-%H%M" """
    sample, format = search.sample, search.format
    if format is None:
        return []
    others = [j for j in search.free("text", "number", "range", "date") if not headings.is_id(sample.names[j])]
    fitting = [j for j in others if matching_share(sample.glimpse(j), format) > 1 / 2]
    fitting = _preferring(fitting, lambda j: _is_headed_as_time(sample.names[j]))
    dates = [] if re.search("%[^HIMSfpz]", format) else date_options(sample)
    dates = [date for date in dates if date[0] not in fitting]  # 09.05.00 looks like a date too
    return [When(date, (j,)) for date, j in product(dates or [()], fitting)]


def _headed_as_times(search: _Clues) -> list[When]:
    """9h05 or 905, under "Time". It may need format=, but no other column is the time."""
    sample = search.sample
    dates = date_options(sample)
    odd = [j for j in search.free("text", "error") if _is_headed_as_time(sample.names[j])]
    odd = [j for j in odd if sample.kinds[j] == "error" or sample.mostly(j, re.compile(r"\d.*\d").search)]
    if dates:
        numbers = [j for j in search.free("number") if "time" in headings.words(sample.names[j]).split()]
        clocks = [j for j in odd + numbers if _is_headed_as_time(sample.names[j])]
        return [When(date, (j,)) for date, j in product(dates, clocks)]
    has_rival = any(_is_headed_as_time(sample.names[j]) for j in search.free("number"))
    return [] if has_rival else [When(clock=(j,)) for j in odd]


def _is_headed_as_time(name: str) -> bool:
    return headings.is_time(name) and not headings.is_duration(name) and headings.meaning(name) is None


def _dates_or_numbers(search: _Clues) -> list[When]:
    """2024-03-04 alone, or 1.382"""
    sample, names = search.sample, search.sample.names
    dates = [date for date in date_options(sample) if date[0] not in search.taken]
    numbers = [j for j in _possible_numbers(search) if not any(j in date for date in dates)]
    headed = [j for j in numbers if _is_headed_as_time(names[j]) or headings.marks_end(names[j])]
    if dates or (search.bins and headed):
        numbers = headed
    elif search.bins:
        numbers = _preferring(numbers, lambda j: not headings.meaning(names[j]))
    elif any(rises(sample, j) for j in headed):
        numbers = [j for j in numbers if j in headed or (rises(sample, j) and not numbers_the_rows(sample, j))]
    by_date = [When(clock=date) if len(date) == 1 else When(date) for date in dates]
    return [*by_date, *(When(clock=(j,)) for j in numbers)]


def _possible_numbers(search: _Clues) -> list[int]:
    sample = search.sample
    numbers = [j for j in search.free("number") if not _is_something_else(search, j)]
    within_days = [j for j in numbers if not _numbers_the_days(sample, j)]
    if any(_is_headed_as_time(sample.names[j]) for j in within_days):
        return within_days
    # The age or the distance at which a part failed serves as its time.
    measures = [j for j in search.free("number") if headings.is_measure(sample.names[j])]
    return numbers or [j for j in measures if rises(sample, j) and len(sample) >= _FEWEST_IN_ORDER]


def _is_something_else(search: _Clues, j: int) -> bool:
    """Whether a column of numbers is an id, a status, a duration or a measurement."""
    sample, name = search.sample, search.sample.names[j]
    if len(sample.names) == 1 or _is_headed_as_time(name):
        return False
    said = (headings.is_id, headings.is_order, headings.is_label, headings.is_duration, headings.is_measure)
    if any(test(name) for test in said) or headings.meaning(name) == "gap":
        return True
    if not name and any(sample.names):
        return True  # the row numbers that pandas and R write
    return not search.bins and _is_a_state(sample, j)


def _numbers_the_days(sample: Table, j: int) -> bool:
    """1, 1, 1, 2, 2, 2 under "Day", beside the times within each"""
    values = rough_numbers(sample, j)
    return headings.tells_days(sample.names[j]) and len(np.unique(values)) < len(values)


def _is_a_state(sample: Table, j: int) -> bool:
    values = rough_numbers(sample, j)
    are_few = len(np.unique(values)) <= min(_MOST_STATES, len(values) / _ROWS_FOR_EACH_STATE)
    return are_whole(values) and are_few and not rises(sample, j)


def rises(sample: Table, j: int) -> bool:
    """Whether the numbers are in order, as times mostly are."""
    steps = np.diff(rough_numbers(sample, j))
    return bool(steps.any() and (steps >= 0).mean() >= _NEARLY_ALL)


def _preferring(columns: list[int], test: Callable[[int], bool]) -> list[int]:
    return [j for j in columns if test(j)] or columns


def _start_and_end(sample: Table, options: list[When]) -> list[When]:
    """From and To are one interval."""
    if len(options) == 2 and options[0].clock and headings.marks_end(sample.names[options[1].main]):
        first, second = options
        if sample.kinds[first.main] == sample.kinds[second.main]:
            return [replace(first, end=second.main)]
    return options
