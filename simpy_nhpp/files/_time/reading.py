"""Step 4: cells to moments."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._util.check import Array
from ...errors import DataError
from .._table import headings
from .._table.cells import Cells, as_bytes, column_of, ends_of, is_missing, kind
from .._table.numbers import numbers
from .._table.table import Table
from . import formats
from .columns import When
from .dates import (
    MOST_DAYS_IN_A_MONTH,
    SAY_THE_ORDER,
    days_from_numbers,
    days_from_parts,
    days_of,
    is_undecided,
    with_years,
)
from .moments import Moments, midnights
from .stamps import DAY, HOUR, HOURS_IN_A_DAY, MINUTE, SECOND, read_text

# If more of the times than this have no date, each date was written only once, for the rows below it.
_MOST_UNDATED = 0.3
_DOTTED_TIME = re.compile(r"([01]?\d|2[0-3])(\.[0-5]\d){2}")


@dataclass(frozen=True)
class Reading:
    """What the caller's options say about the times."""

    dayfirst: bool | None = None
    format: str | None = None
    tz: str | None = None
    # The model's time unit, in microseconds.
    tick: float = MINUTE
    # Whether the rows are intervals.
    bins: bool = False
    # observed= says which dates count, so a far one does no harm.
    dates_are_given: bool = False
    # While a column of clock times is read: the part of the format that went to the dates.
    for_dates: str | None = None


def read_moments(table: Table, when: When, reading: Reading) -> Moments:
    for rule in (_start_and_end, _date_and_clock, _clock_alone):
        if (moments := rule(table, when, reading)) is not None:
            return moments
    return _dates(table, when.date, reading)


def _start_and_end(table: Table, when: When, reading: Reading) -> Moments | None:
    """09:00,09:30"""
    if when.end is None:
        return None
    starts = read_moments(table, replace(when, end=None), reading)
    ends = read_moments(table, When(when.date, (when.end,), in_hours=when.in_hours), reading)
    if starts.on_clock != ends.on_clock or (starts.days is None) != (ends.days is None):
        raise table.error(0, when.end, "is not written like the start of its interval; write both in one way")
    closes = ends.values + (0 if starts.days is None or ends.days is None else midnights(ends.days - starts.days))
    if starts.offsets is not None and ends.offsets is not None:
        # An hour that ends as the clocks change seems to last for two hours, or for none.
        lengths = closes - starts.values - np.nan_to_num(ends.offsets - starts.offsets).astype(np.int64) * MINUTE
        closes = np.where(lengths == np.median(lengths), starts.values + lengths, closes)
    return past_midnight(replace(starts, ends=closes, missing=starts.missing | ends.missing))


def _date_and_clock(table: Table, when: When, reading: Reading) -> Moments | None:
    """2024-03-04,09:05"""
    if not (when.date and when.clock):
        return None
    for_dates, for_clock = _halves(reading.format)
    dates = _dates(table, when.date, replace(reading, format=for_dates))
    clock = _clock(table, when, replace(reading, format=for_clock, for_dates=for_dates))
    if not clock.on_clock:
        advice = formats.advice(table.glimpse(when.main), formats.CLOCKS, for_dates)
        if not formats.fitting_layout(table.glimpse(when.main), formats.CLOCKS):
            options = f"time={table.title(when.main)} and realization={table.title(when.date[0])}"
            advice += f"; for time since opening, pass {options}"
        raise table.error(0, when.main, f"is not a time of day; {advice}")
    undated = dates.missing & ~clock.missing
    if undated.mean() > _MOST_UNDATED:
        raise table.error(int(undated.argmax()), when.date[0], "is blank, as most are; fill each date down its rows")
    both = replace(clock, days=dates.days, missing=dates.missing | clock.missing, yearless=dates.yearless)
    return both.noted(*dates.notes, doubts=dates.doubts)


def _halves(format: str | None) -> tuple[str | None, str | None]:
    """A pattern covers "date time", and each column takes its own part."""
    if format is None or format in formats.OPEN_FORMATS:
        return format, None
    start = re.search(r"[ T]*(?=%[HI])", format)
    return (format[: start.start()] or None, format[start.end() :]) if start else (format, None)


def _clock_alone(table: Table, when: When, reading: Reading) -> Moments | None:
    """2024-03-04 09:05, 09:05, 09:00-09:30 or 1.382"""
    if not when.clock:
        return None
    moments = _clock(table, when, reading)
    on_day_zero = table.kinds[when.main] == "time" and reading.format is None
    return replace(moments, days=None) if on_day_zero else moments


def _dates(table: Table, columns: tuple[int, ...], reading: Reading) -> Moments:
    """Each at its midnight."""
    j, midnight = columns[0], np.broadcast_to(np.int64(0), len(table))
    if len(columns) > 1:
        days, missing = days_from_parts(table, columns)
        return Moments(midnight, missing, True, days)
    if reading.format is None and table.mostly(j, lambda cell: kind(cell) == "number"):
        days, missing = days_from_numbers(table, j)
        return Moments(midnight, missing, True, days, notes=(f"The numbers in {table.title(j)} were read as dates.",))
    moments = _stamps(table, j, table.columns[j], replace(reading, bins=True))
    if moments.days is None:
        raise table.error(0, j, "is not a date; time= takes a date column and a time column")
    return replace(moments, values=midnight, offsets=None)


def _clock(table: Table, when: When, reading: Reading) -> Moments:
    """The clock's columns, as the first rule that fits reads them."""
    j = when.main
    for rule in (_hour_numbers, _lengths_of_time, _interval_labels, _plain_numbers):
        if (moments := rule(table, when, reading)) is not None:
            return moments
    if reading.format is None:
        _refuse_unclear_clock(table, j, reading.for_dates)
    cells = table.columns[j]
    if when.half is not None:
        cells = np.char.add(np.char.add(as_bytes(cells), b" "), as_bytes(table.columns[when.half]))
    moments = _stamps(table, j, cells, reading)
    if when.date and table.kinds[j] == "date" and not moments.values.any():
        raise table.error(0, j, "is not a time of day; time= takes a date column and a time column")
    return moments


def _hour_numbers(table: Table, when: When, reading: Reading) -> Moments | None:
    """8, or 8,30 under Hour,Minute"""
    if not when.in_hours or reading.format is not None:
        return None
    clock = np.zeros(len(table))
    for j, length, most in zip(when.clock, (HOUR, MINUTE, SECOND), (HOURS_IN_A_DAY, 59, 60)):
        values = numbers(table, j)
        is_fraction = (values % 1 > 0) & (length > SECOND)
        if (bad := (values < 0) | (values > most) | is_fraction).any():
            advice = formats.advice(table.glimpse(j), formats.CLOCKS, reading.for_dates)
            table.refuse(bad, j, f"is not a whole number from 0 to {most}", advice)
        clock += values * length
    return Moments(np.nan_to_num(clock).round().astype(np.int64), np.isnan(clock), True)


def _lengths_of_time(table: Table, when: When, reading: Reading) -> Moments | None:
    """A DataFrame's timedeltas are times of day, or model time if they run past a day."""
    cells = table.columns[when.main]
    if cells.dtype.kind != "m":
        return None
    missing = np.asarray(cells.isna())
    lengths = np.where(missing, 0, cells.as_unit("us").asi8)
    if lengths.min() >= 0 and lengths.max() <= DAY:
        return Moments(lengths, missing, True)
    return Moments(np.where(missing, np.nan, lengths / reading.tick), missing, False)


def _interval_labels(table: Table, when: When, reading: Reading) -> Moments | None:
    """6AM-7AM, or 0900-1000 with format="%H%M" """
    j, format = when.main, reading.format
    if reading.bins and format is not None and formats.fits_the_ends(table.glimpse(j), format):
        return _intervals_by_pattern(table, j, format)
    return _labelled_intervals(table, j) if reading.bins and table.kinds[j] == "range" else None


def _plain_numbers(table: Table, when: When, reading: Reading) -> Moments | None:
    """1.382"""
    j = when.main
    # A column that is all but empty shows its kind only now.
    are_numbers = table.kinds[j] == "number" or (table.kinds[j] == "missing" and _only_numbers(table.columns[j]))
    if not are_numbers or reading.format is not None:
        return None
    if reading.tz is not None and not when.date:
        raise DataError(
            f"{table.name}: column {table.title(j)} holds plain numbers, so tz= cannot apply; "
            'if they count from 1970, pass format="%s"'
        )
    values = numbers(table, j)
    return Moments(values, np.isnan(values), False)


def _only_numbers(cells: Cells) -> bool:
    written = as_bytes(cells)
    return all(kind(cell.decode(errors="replace")) == "number" for cell in written[~is_missing(written)][:1])


def _stamps(table: Table, j: int, cells: Cells, reading: Reading) -> Moments:
    if cells.dtype.kind == "M":
        return _from_wall_clock(*formats.wall_clock(cells))
    if reading.format is None:
        return _from_text(table, j, cells, reading)
    if reading.format in formats.OPEN_FORMATS:
        return _from_text(table, j, formats.respelt(cells, reading.format, reading.dayfirst), reading)
    return _by_pattern(table, j, cells, reading.format)


def _refuse_unclear_clock(table: Table, j: int, for_dates: str | None) -> None:
    """02:30 under "Arrival (mm:ss)", or 07.02.15 under "Time" """
    name, cells = table.names[j], table.glimpse(j)
    if headings.says_minutes_and_seconds(name) and any(re.fullmatch(r"\d+:\d\d", cell) for cell in cells):
        raise DataError(
            f"{table.name}: {table.title(j)} is headed as minutes and seconds, but would be read as hours and "
            'minutes; pass format="%M:%S", or format="%H:%M" if the heading is wrong'
        )
    if cells and all(map(_DOTTED_TIME.fullmatch, cells)):
        is_no_date = max(int(cell.split(".")[1]) for cell in cells) > MOST_DAYS_IN_A_MONTH
        if is_no_date or "time" in headings.words(name).split():
            layouts = [one for one in ("%H.%M.%S", "%d.%m.%y") if formats.fitting_layout(cells, [one])]
            choices = "; ".join(formats.advice(cells, [layout], for_dates) for layout in layouts)
            raise table.error(0, j, f"may be a time or a date; {choices}")


def _from_wall_clock(walls: Array, offsets: Array) -> Moments:
    missing = np.isnat(walls)
    days, clock = np.divmod(np.where(missing, 0, walls.view(np.int64)), DAY)
    return Moments(clock, missing, True, days.astype(np.int32), offsets=_if_any(np.where(missing, np.nan, offsets)))


def _if_any(offsets: Array) -> Array | None:
    return None if np.isnan(offsets).all() else offsets


def _from_text(table: Table, j: int, cells: Cells, reading: Reading) -> Moments:
    fields, is_open = read_text(cells), reading.format is not None
    advice = "fix the column or the format" if is_open else formats.DESCRIBE
    table.refuse(fields.unreadable, j, "cannot be read as a date or a time", advice)
    table.refuse(fields.impossible, j, "is not a time of day", advice)
    missing = ~(fields.dated | fields.timed)
    if not fields.dated.any():
        return Moments(fields.clock, missing, True, offsets=_if_any(fields.offsets))
    table.refuse(fields.timed & ~fields.dated, j, "has no date, unlike other rows", "write each with its date")
    days = days_of(table, j, fields, reading.dayfirst, cell_by_cell=is_open)
    # Among stamps, a date alone is an arrival whose time is unknown, but an interval that starts at midnight.
    if fields.timed.any() and not (reading.bins or is_open):
        missing = ~fields.timed
    moments = Moments(fields.clock, missing, True, days, offsets=_if_any(fields.offsets))
    if is_open and reading.dayfirst is None and is_undecided(fields):
        doubt = f"the dates in {table.title(j)} were read month first, and none settles it; {SAY_THE_ORDER}"
        return moments.noted(doubts=(doubt,))
    return moments


def _by_pattern(table: Table, j: int, cells: Cells, format: str) -> Moments:
    moments = _from_wall_clock(*formats.by_pattern(cells, format))
    unmatched = moments.missing & ~is_missing(as_bytes(cells))
    table.refuse(unmatched, j, f"does not match format={format!r}", "fix the format")
    if formats.lacks(format) == "year":
        return _with_no_year(table, j, moments)
    if formats.has_date(format):
        return moments
    is_end_of_day = moments.days == formats.NO_DATE.astype(int) + 1
    return replace(moments, values=moments.values + DAY * is_end_of_day, days=None)


def _with_no_year(table: Table, j: int, moments: Moments) -> Moments:
    assert moments.days is not None
    days, is_dated = moments.days.copy(), ~moments.missing
    days[is_dated], other_number = with_years(days[is_dated])
    doubts: tuple[str, ...] = ()
    if other_number is not None:
        doubts = (
            f"the dates in {table.title(j)} have no year, and go round the calendar more than once, so they could be "
            f"{other_number:,} days; they are read as {len(np.unique(days[is_dated])):,}. Add the year to settle it",
        )
    note = "The dates have no year, so the one shown is made up."
    return replace(moments, days=days, yearless=True).noted(note, doubts=doubts)


def one_moment(option: str, value: Any) -> tuple[int | None, int | None]:
    """The day and the time of day in an argument, either of which it may leave out."""
    table = Table(f"{option}=", (option,), {0: np.array([str(value).encode()])}, np.arange(1), str)
    fields = read_text(table.columns[0])
    try:
        moments = _from_text(table, 0, table.columns[0], Reading())
    except DataError:
        moments = None
    if moments is None or moments.missing.any():
        raise ValueError(f'{option} needs times such as "14:30" or "2024-03-25 14:30", not {value!r}')
    return None if moments.days is None else int(moments.days[0]), int(fields.clock[0]) if fields.timed[0] else None


# Labels such as 6AM-7AM, 9-10am, 09:00 to 09:30, or 0-60.

_HALF = re.compile(r"[ap]\.?m\.?$", re.IGNORECASE)
_NOON, _MIDNIGHT = re.compile("noon|midday", re.IGNORECASE), re.compile("midnight", re.IGNORECASE)
# Intervals are whole multiples of five minutes or seconds, so one that ends on a 4 or a 9 includes that last one.
_ROUND = 5


def _intervals_by_pattern(table: Table, j: int, format: str) -> Moments:
    codes, labels = table.codes(j)
    pairs = [ends_of(str(label)) or ["?", "?"] for label in labels]
    # The last pair is for the missing cells, whose code is -1.
    columns = (column_of(ends)[codes] for ends in zip(*pairs, ["", ""]))
    starts, ends = (_by_pattern(table, j, cells, format) for cells in columns)
    return past_midnight(replace(starts, ends=ends.values))


def _labelled_intervals(table: Table, j: int) -> Moments:
    codes, labels = table.codes(j)
    problem = "is not an interval such as 09:00-10:00"
    # The last pair is for the missing cells, whose code is -1.
    pairs = [*(ends_of(str(label)) for label in labels), ["", ""]]
    are_intervals = [kind(str(label)) == "range" and bool(pair) for label, pair in zip(labels, pairs)]
    table.refuse(~np.array([*are_intervals, True])[codes], j, problem)
    if all(kind(end) in ("number", "missing") for pair in pairs for end in pair):
        starts, ends = np.array([[float(end.replace(",", ".") or "nan") for end in pair] for pair in pairs])[codes].T
        return Moments(starts, np.isnan(starts), False, ends=ends)
    borrowed = [_borrowed_half(first, last) for first, last in pairs]
    first = read_text(column_of([pair[0] + half for pair, half in zip(pairs, borrowed)]))
    last = read_text(column_of([pair[1] for pair in pairs]))
    table.refuse((first.unreadable | first.impossible | last.unreadable | last.impossible)[codes], j, problem)
    # In 11-12PM, the 11 is in the morning.
    is_other_half = np.array(list(map(bool, borrowed))) & ((last.clock - first.clock) % DAY > DAY // 2)
    starts = (first.clock + is_other_half * (DAY // 2)) % DAY
    return past_midnight(Moments(starts[codes], codes < 0, True, ends=last.clock[codes]))


def _borrowed_half(first: str, last: str) -> str:
    """In 9-10am, the am is the 9's too. 11-noon is read like 11-12pm."""
    half = _HALF.search(_NOON.sub("pm", _MIDNIGHT.sub("am", last)))
    return half[0] if half and first[-1].isdigit() else ""


def past_midnight(moments: Moments) -> Moments:
    """With each end after its start."""
    if not moments.on_clock or moments.ends is None:
        return moments
    ends = moments.ends + DAY * (moments.ends <= moments.values)
    # 09:00-09:59 takes in the whole of its last minute, as 09:59:59 does its last second.
    for tick in (SECOND, MINUTE):
        if (ends[~moments.missing] // tick % _ROUND == _ROUND - 1).all() and (ends - moments.values > tick).all():
            return replace(moments, ends=ends + tick)
    return replace(moments, ends=ends)
