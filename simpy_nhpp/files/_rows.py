"""Files that read without a fault, and would give a wrong rate."""

from __future__ import annotations

import re

import numpy as np

from ..errors import DataError, warn
from ._table import headings
from ._table.table import Table, as_text
from ._time.calendar import Calendar
from ._time.moments import Moments
from ._time.stamps import DAY

_HOUR = DAY // 24
_TOTAL = re.compile(r"\s*((grand |sub ?)?totals?|sum|average|avg|mean|all)\b(?! ?\d)", re.IGNORECASE)


def check_arrivals(table: Table, columns: list[int], moments: Moments, calendar: Calendar, group: int | None) -> None:
    title, meaning = table.titles(columns), headings.meaning(table.names[columns[0]])
    check_clock(table, columns, moments)
    if moments.days is not None:
        if calendar.cycle == "day" and not moments.values.any():
            raise DataError(
                f"{table.name}: {title} has dates but no times of day; add the time column, as in time=[date, time], "
                'or pass cycle=None and unit="d"'
            )
    elif not moments.on_clock:
        if meaning == "rate" and len(table.names) > 1:
            raise DataError(f"{table.name}: {title} looks like rates, not arrival times; use read_rates in Python")
        if meaning == "gap":
            warn(f"{title} is read as arrival times, but its name suggests gaps; if so, add them up first")
        _check_stamps_as_numbers(table, columns[0], moments)
    elif group is None:
        _check_one_day(table, title, moments, calendar)
    for j, name in enumerate(table.names):
        if table.kinds[j] == "number" and j not in columns and headings.meaning(name) == "count":
            steps = np.diff(np.unique(moments.values[:5000]))
            if len(steps) > 1 and (steps == steps[0]).mean() > 0.8:
                warn(f"each row is read as one arrival; if {table.title(j)} counts the arrivals, use read_counts")


def _check_stamps_as_numbers(table: Table, j: int, moments: Moments) -> None:
    low, high = moments.values.min(), moments.values.max()
    for least, most, advice in (
        (9e8, 3e9, 'seconds since 1970, pass format="%s"'),
        (9e11, 3e12, 'milliseconds since 1970, pass format="%s"'),
        (1.9e13, 2.1e13, 'packed dates and times, pass format="%Y%m%d%H%M%S"'),
        (36_000, 55_000, "a spreadsheet's timestamps, format those cells as dates and export again"),
    ):
        if least < low and high < most and (least > 1e5 or re.search("date|stamp", table.names[j], re.IGNORECASE)):
            warn(f"{table.title(j)} is read as plain numbers, in one realization; if they are {advice}")


def _check_one_day(table: Table, title: str, moments: Moments, calendar: Calendar) -> None:
    for j, kind in enumerate(table.kinds):
        name = table.names[j]
        tells_days = (kind == "date" and not headings.is_birthday(name)) or name.lower() in ("date", "day", "weekday")
        if tells_days and len(table.labels(j)) > 1:
            way_out = f"time=[{table.title(j)}, {title}]" if kind == "date" else f"realization={table.title(j)}"
            raise DataError(
                f"{table.name}: {title} has times of day alone, so all the days in {table.title(j)} would merge "
                f"into one; pass {way_out}"
            )
    steps = np.diff(moments.values)
    restarts = int((steps < -np.ptp(moments.values) / 2).sum())
    if restarts > (calendar.window is not None) and restarts == (steps < 0).sum() < len(steps) / 5:
        warn(
            f"the times in {title} start over {restarts} times, but are read as one day; name the column that "
            "tells days apart in realization=, or give a window= that crosses midnight"
        )


def check_clock(table: Table, columns: list[int], moments: Moments) -> None:
    """Rows that run 11:30, 12:30, 1:15, with nothing from 13:00 to 1:00, are on a twelve-hour clock."""
    times = moments.values
    if not moments.on_clock or times.min() < _HOUR or times.max() >= 13 * _HOUR:
        return
    after = np.r_[times[1:], times[-1] if moments.ends is None else moments.ends[-1] % DAY]
    falls = (after < times) & (moments.days is None or np.r_[np.diff(moments.days) == 0, True])
    noon = falls & (times - after > 8 * _HOUR) & (after >= _HOUR)
    if noon.any() and falls.sum() <= max(1, len(times) / 5) and noon.sum() > falls.sum() / 2:
        raise table.error(
            int(noon.argmax()),
            columns[-1],
            "is followed by a time in the small hours; if that is the afternoon, add AM and PM or use a 24-hour "
            "clock, and if not, sort the rows",
        )


def check_unit(table: Table, j: int, moments: Moments, unit: str) -> None:
    named = headings.unit(table.names[j])
    if not moments.on_clock and named not in (None, unit):
        warn(
            f"{table.title(j)} holds plain numbers, which are not converted, so model time is in {named!r} and not "
            f'{unit!r}; pass unit="{named}" to agree, or write clock times such as 08:00'
        )


def refuse_totals(table: Table, columns: list[int]) -> None:
    """These columns label the rows, and a row of totals would pass for one more day."""
    for j in columns:
        codes, labels = table.codes(j)
        totals = [i for i, label in enumerate(labels) if _TOTAL.match(as_text(label))]
        for i in np.flatnonzero(np.isin(codes, totals))[:1] if len(totals) < len(labels) else ():
            raise table.error(i, j, "looks like a row of totals; remove it, or pick the others with where=")
        if j == 0 and len(codes) > 1 and codes[-1] < 0 <= codes[:-1].min():
            raise table.error(len(codes) - 1, j, "is blank, as in a row of totals; label that row, or remove it")
