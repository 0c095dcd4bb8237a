"""Step 5 for tables of counts and of rates: where each row's interval starts and ends."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._util import check, intervals
from ..._util.check import Array
from ...errors import DataError, warn
from .._table import headings
from .._table.table import Table, readable
from .calendar import Calendar
from .moments import Timed, midnights
from .reading import past_midnight
from .stamps import DAY, HOUR, HOURS_IN_A_DAY

# Counts.

# Numbers such as 0.1 + 0.2 must meet the next row's 0.3, so plain times are kept to this many figures.
_FIGURES = 12
# Widths that differ by less than this share are the same.
_ALIKE = 1e-6


def with_ends(rows: Timed, calendar: Calendar, width: float | None, stamped: str | None) -> Timed:
    moments = rows.moments
    if moments.ends is not None:
        return rows
    marks_ends = headings.marks_end(rows.heading) or (rows.when.in_hours and _runs_from_1_to_24(moments.values))
    if stamped is None and marks_ends:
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


def _runs_from_1_to_24(clock: Array) -> bool:
    """Hours that are numbered so are known by their ends."""
    return bool(clock.min() == HOUR and clock.max() == DAY)


def _up_to_the_next(gaps: Array, stamped: str | None = None) -> Array:
    """The width at each time. The outermost interval is as wide as its neighbour."""
    return np.r_[gaps[0], gaps] if stamped == "end" else np.r_[gaps, gaps[-1]]


def _widths(rows: Timed, marks: Array, stamped: str | None) -> tuple[Array, str]:
    """The width at each of the distinct times, and how it was guessed if they are uneven."""
    is_dated = rows.moments.days is not None
    gaps = np.array([DAY]) if is_dated and len(marks) == 1 else np.diff(marks)
    if not len(gaps):
        raise DataError(f"{rows.table.name}: one time does not show how long its interval is; pass width=")
    shortest = np.full(len(marks), gaps.min())
    if np.ptp(gaps) <= _ALIKE * gaps.min():
        return _up_to_the_next(gaps, stamped), ""
    # Round the clock they may be even, but for the one gap in which it is closed.
    if is_dated and np.ptp(np.sort(np.r_[gaps, DAY - np.ptp(marks)])[:-1]) == 0:
        return shortest, ""
    if (gaps % gaps.min() == 0).all() and (gaps == gaps.min()).mean() > 1 / 2:
        return shortest, "each interval is as short as the shortest"
    return _up_to_the_next(gaps, stamped), "each interval runs up to the next"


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
    placed = replace(moments, values=starts, ends=ends, days=None if moments.days is None else days)
    return replace(rows, moments=placed)


# Rates.

End = float | str | None
# Their starts and their ends.
Steps = tuple[Array, Array]


def weekday_column(sample: Table) -> int | None:
    """Mon, Tue, Wed. A row of totals may be among them."""
    texts = sample.of_kind("text")
    return next((j for j in texts if sample.mostly(j, lambda cell: headings.weekday(cell) is not None)), None)


def by_weekday(rows: Timed, j: int | None) -> dict[int | None, Timed]:
    """The rows of each weekday, from 0 for Monday; or all under None, if each time has only one row."""
    moments = rows.moments
    if j is None or moments.days is not None or len(np.unique(moments.values)) == len(moments.values):
        return {None: rows}
    table, weekdays = readable(rows.table, partial(_weekdays, j))
    rows = _in_hours(rows.within(table))
    return {int(day): rows.keep(weekdays == day, "on other weekdays") for day in np.unique(weekdays)}


def _weekdays(j: int, table: Table) -> Array:
    codes, labels = table.codes(j)
    weekdays = np.array([*(headings.weekday(str(label)) for label in labels), None], float)[codes]
    table.refuse(np.isnan(weekdays), j, "is not a weekday")
    return weekdays


def _in_hours(rows: Timed) -> Timed:
    """Within a weekday, plain numbers can only be hours."""
    moments = rows.moments
    if not moments.on_clock:
        is_no_hour = (moments.values < 0) | (moments.values > HOURS_IN_A_DAY)
        rows.table.insist(is_no_hour, rows.when.main, "is not an hour of the day; write times such as 08:00")
        ends = None if moments.ends is None else np.round(moments.ends * HOUR)
        moments = past_midnight(replace(moments, values=np.round(moments.values * HOUR), ends=ends, on_clock=True))
    if moments.ends is None and _runs_from_1_to_24(moments.values):
        warn(f"the hours in {rows.table.name} run from 1 to 24, so each is taken as the end of its step")
        moments = replace(moments, values=moments.values - HOUR)
    return replace(rows, moments=moments)


def steps_of(rows: Timed, calendar: Calendar, end: End, last_is_blank: bool) -> Steps:
    """For rows in order. If the last one only marks the end, there is one step fewer than there are rows."""
    moments = rows.moments
    tick = calendar.tick if moments.on_clock else 1.0
    shift = 0 if moments.days is None else midnights(moments.days - moments.days[0])
    starts = moments.values + shift
    if moments.ends is not None:
        ends = moments.ends + shift
    elif end is not None:
        last = calendar.read_hours("end", (starts[-1] / tick, end))[1] if moments.on_clock else check.number("end", end)
        ends = np.r_[starts[1:], last]
    else:
        starts, ends = _from_left_edges(rows, starts, last_is_blank)
    problem = "is repeated, or overlaps the next step; give each time one row, or pick rows with where="
    rows.table.insist((ends <= starts) | (ends > np.r_[starts[1:], np.inf]), rows.when.main, problem)
    for i in np.flatnonzero(starts[1:] > ends[:-1])[:1]:
        warn(f"{rows.table.where(i + 1)}: no row covers the time just before this one, so the rate there is zero")
    return starts / tick, ends / tick


def _from_left_edges(rows: Timed, starts: Array, last_is_blank: bool) -> Steps:
    table, moments = rows.table, rows.moments
    if len(starts) < 2:
        raise DataError(f"{table.name}: one row does not show how long its step is; pass end=")
    is_a_day_on = moments.on_clock and moments.days is None and starts[-1] == starts[0] + DAY
    if is_a_day_on and not last_is_blank:
        warn(f"{table.where(len(starts) - 1)}: this row is a whole day after the first, so it only marks the end")
    if is_a_day_on or last_is_blank:
        return starts[:-1], starts[1:]
    if headings.marks_end(rows.heading):
        raise DataError(f"{table.name}: {table.title(rows.when.main)} marks ends of steps; add their starts, in time=")
    widths = _up_to_the_next(np.diff(starts))
    ends = np.r_[starts[1:], starts[-1] + widths[-1]]
    if not np.allclose(widths, widths[0]) and (widths > 0).all():
        warn(f"the steps in {table.name} differ in width, and the last is taken to match the one before; see end=")
    return starts, ends
