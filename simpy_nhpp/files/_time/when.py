"""The part that each of the time's columns plays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._table import headings
from .._table.cells import MONTHS
from .._table.table import Table, plain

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
    has_months = sample.kinds[month] == "number" or all(
        plain(cell).startswith(MONTHS) for cell in sample.glimpse(month)
    )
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
    comes_second = len(columns) == 2 and (
        kinds[0] == "time" or (kinds[1] == "date" and kinds[0] in ("number", "range"))
    )
    return (columns[comes_second],)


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
