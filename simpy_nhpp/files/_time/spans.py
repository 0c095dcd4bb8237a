"""Step 5 for counts, first half: each row gets its interval, and those outside the window go."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._util import check, intervals
from ..._util.check import Array
from ...errors import DataError
from .._table import headings
from .calendar import Calendar
from .moments import Timed, midnights
from .stamps import DAY, HOUR

# Numbers such as 0.1 + 0.2 must meet the next row's 0.3, so plain times are kept to this many figures.
_FIGURES = 12
# Widths that differ by less than this share are the same.
_ALIKE = 1e-6


def with_ends(rows: Timed, calendar: Calendar, width: float | None, stamped: str | None) -> Timed:
    moments = rows.moments
    if moments.ends is not None:
        return rows
    if stamped is None and _marks_ends(rows):
        stamped = "end"
        rows = rows.noted('Each time is taken as the end of its interval; stamped="start" says otherwise.')
    scale = 1.0 if moments.on_clock else 10.0 ** (_FIGURES - 1 - np.floor(np.log10(np.abs(moments.values).max() or 1)))
    times = np.round(moments.values * scale)
    marks = np.unique(times)
    if width is None:
        widths, reading = _widths(rows, marks, stamped)
    else:
        length = check.positive("width", width) * (calendar.tick if moments.on_clock else 1)
        widths, reading = np.full(len(marks), np.round(length * scale)), ""
    if reading:
        uneven = f"are unevenly spaced, and {reading}; width= settles it"
        rows = rows.noted(f"The times {uneven}.", doubts=(f"the times in {rows.table.name} {uneven}",))
    others = times + (-1 if stamped == "end" else 1) * widths[marks.searchsorted(times)]
    nearest = marks[intervals.middles(marks).searchsorted(others)]
    others = np.where(np.abs(others - nearest) < _ALIKE * widths.min(), nearest, others)
    return _from_their_starts(rows, np.minimum(times, others) / scale, np.maximum(times, others) / scale)


def _marks_ends(rows: Timed) -> bool:
    """Its heading may say so. And hours that are numbered from 1 to 24 are known by their ends."""
    values = rows.moments.values
    return headings.marks_end(rows.heading) or (rows.when.in_hours and values.min() == HOUR and values.max() == DAY)


def _widths(rows: Timed, marks: Array, stamped: str | None) -> tuple[Array, str]:
    """The width at each of the distinct times, and how it was guessed if they are uneven."""
    is_dated = rows.moments.days is not None
    gaps = np.array([DAY]) if is_dated and len(marks) == 1 else np.diff(marks)
    if not len(gaps):
        raise DataError(f"{rows.table.name}: one time does not show how long its interval is; pass width=")
    shortest = np.full(len(marks), gaps.min())
    up_to_the_next = np.r_[gaps[0], gaps] if stamped == "end" else np.r_[gaps, gaps[-1]]
    if np.ptp(gaps) <= _ALIKE * gaps.min():
        return up_to_the_next, ""
    # Round the clock they may be even, but for the one gap in which it is closed.
    if is_dated and np.ptp(np.sort(np.r_[gaps, DAY - np.ptp(marks)])[:-1]) == 0:
        return shortest, ""
    if (gaps % gaps.min() == 0).all() and (gaps == gaps.min()).mean() > 1 / 2:
        return shortest, "each interval is as short as the shortest"
    return up_to_the_next, "each interval runs up to the next"


def _from_their_starts(rows: Timed, starts: Array, ends: Array) -> Timed:
    """An interval belongs to the day on which it starts."""
    moments = rows.moments
    if not moments.on_clock:
        return replace(rows, moments=replace(moments, values=starts, ends=ends))
    shift = -(starts < 0).astype(int) if moments.days is None else (starts // DAY).astype(int)
    days = None if moments.days is None else moments.days + shift
    moved = replace(moments, values=starts - midnights(shift), ends=ends - midnights(shift), days=days)
    return replace(rows, moments=moved)


def in_window(rows: Timed, calendar: Calendar) -> Timed:
    low, high = -np.inf, np.inf
    if calendar.window is not None and rows.moments.on_clock:
        low, high = calendar.hours
        rows = _placed(rows, calendar)
    elif window := calendar.numbers():
        low, high = window
    if rows.moments.days is not None:
        rows = rows.keep(calendar.wants(rows.moments.days), "on other weekdays")
    assert rows.moments.ends is not None
    rows = rows.keep((rows.moments.values >= low) & (rows.moments.ends <= high), "not wholly inside the window")
    if not len(rows.table):
        raise DataError(f"{rows.table.name}: nothing is left to read; check window= and days=")
    return rows


def _placed(rows: Timed, calendar: Calendar) -> Timed:
    """The small hours join the evening before, if the window crosses midnight."""
    moments = rows.moments
    written = np.zeros(len(rows.table), int) if moments.days is None else moments.days
    days, starts = calendar.place(written, moments.values, bins=True)
    ends = moments.ends + (starts - moments.values)
    return replace(
        rows, moments=replace(moments, values=starts, ends=ends, days=None if moments.days is None else days)
    )
