"""Reading a table of counts in intervals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._util import check, intervals, text
from .._util.check import Array
from ..errors import DataError, warn
from ..observations import Counts, Record
from . import _rows
from ._table import headings
from ._table.kinds import kind
from ._table.layout import Hints
from ._table.numbers import numbers
from ._table.outline import read_table
from ._table.table import Column, Table
from ._time.calendar import Calendar, Days, Window, date, empty_notes, weekday
from ._time.moments import Moments, Time, drop_missing, select, time_columns, value_columns
from ._time.nights import through_midnight, true_dates
from ._time.stamps import DAY


def read_counts(
    source: Any,
    *,
    time: Time = None,
    count: Column | Sequence[Column] | None = None,
    width: float | None = None,
    stamped: str | None = None,
    unit: str = "min",
    cycle: str | None = "auto",
    window: Window = None,
    where: dict[Column, Any] | None = None,
    days: Days = None,
    realization: Column | None = None,
    empty: str = "auto",
    dayfirst: bool | None = None,
    format: str | None = None,
    tz: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Counts:
    """Read counts of arrivals in intervals: one row for each interval, or one column for each time of day.

    Parameters
    ----------
    count : column, or a list of columns
        The counts. Each column in a list is a realization. A blank cell was not observed.
    width : float, optional
        The length of an interval, in model time. By default it is found from the times.
    stamped : {"start", "end"}, optional
        Which end of its interval a time marks. By default the start, unless the column's name says otherwise.
    empty : {"auto", "skip", "count"}
        Whether a day or an interval with no row was not observed, or had no arrivals.

    The other arguments are those of `read_arrivals`.

    Examples
    --------
    >>> import io
    >>> read_counts(io.StringIO("at,calls\\n09:00,4\\n09:30,7\\n")).edges.tolist()
    [540.0, 570.0, 600.0]
    """
    check.choice("stamped", stamped, (None, "start", "end"))
    calendar = Calendar(unit, cycle, window, days, empty)
    table = read_table(source, sheet, encoding, decimal, Hints(bins=True))
    if time is None and count is None and sum(kind(name) in ("time", "range") for name in table.names) > 1:
        table.filter(where)
        table, time, count, realization = _unpivot(table, realization)
        where = None
    group = None if realization is None else table.find("realization", realization)
    keys = [] if count is None else [count] if isinstance(count, (str, int)) else count
    counted = [table.find("count", key) for key in keys]
    taken = [group, *counted, *table.filtered_by(where)]
    columns = time_columns(table, time, taken, bins=True)
    counted = counted or [_count_column(table, [*taken, *columns])]
    table.notes.append(
        f"Read {len(table.rows):,} rows of {table.name}, with the time in {table.titles(columns)} "
        f"and counts in {table.titles(counted)}."
    )
    moments = drop_missing(table, select(table, columns, where, (dayfirst, format, tz), bins=True)[0])
    _rows.check_clock(table, columns, moments)
    _rows.check_unit(table, columns[-1], moments, unit)
    _rows.refuse_totals(table, [] if group is None else [group])
    moments = true_dates(table, through_midnight(moments, table.names[columns[-1]]), calendar)
    tick = calendar.tick if moments.on_clock else 1.0
    if stamped is None and moments.ends is None and headings.marks_end(table.names[columns[-1]]):
        stamped = "end"
        table.notes.append('Each time is taken as the end of its interval; stamped="start" says otherwise.')
    moments = _with_ends(table, moments, None if width is None else check.positive("width", width) * tick, stamped)
    moments = _clip(table, moments, calendar)
    labels = [""] if group is None else table.labels(group)
    groups = np.zeros(len(table.rows), int) if group is None else table.groups(group, labels)
    values = np.array([_counts(table, j) for j in counted])
    names = [
        " ".join(filter(None, [table.names[j] * (len(counted) > 1), str(label)])) for j in counted for label in labels
    ]
    grid = _Grid(table, columns[-1], moments, calendar, groups, values)
    counts, watched, row_labels = grid.rows(names)
    return Counts(
        grid.edges / tick,
        counts,
        observed=Record(watched, grid.closed, tuple(table.notes)),
        unit=unit if moments.on_clock else None,
        cycle=calendar.period if moments.on_clock else None,
        labels=row_labels,
    )


def _unpivot(table: Table, realization: Column | None) -> tuple[Table, Time, Column, Column | None]:
    """A row for each day and a column for each time becomes a row for each count."""
    clocks = [j for j, name in enumerate(table.names) if kind(name) in ("time", "range")]
    others = [j for j in range(len(table.names)) if j not in clocks]
    _rows.refuse_totals(table, others)
    rows = np.arange(len(table.rows)).repeat(len(clocks))
    times = np.tile(np.array([table.names[j] for j in clocks], object), len(table.rows))
    counts = np.column_stack([table.cells(j) for j in clocks]).ravel()
    long = table.reshaped(
        [*(table.names[j] for j in others), "row", "time", "count"], rows, others, [rows + 1, times, counts]
    )
    dates = [i for i, j in enumerate(others) if table.kinds[j] == "date"]
    if len(dates) == 1:
        return long, [dates[0], -2], -1, realization
    return long, -2, -1, -3 if realization is None else realization


def _count_column(table: Table, taken: list[int | None]) -> int:
    options = value_columns(table, taken)
    if len(options) == 1:
        return options[0]
    if not options:
        raise DataError(
            f"{table.name}: no column of counts among {table.titles()}; for a row per arrival, use read_arrivals"
        )
    raise DataError(
        f"{table.name}: the counts could be in {table.titles(options)}; name one column in count=, "
        "or a list of them if each is a realization"
    )


def _counts(table: Table, j: int) -> Array:
    values = numbers(table, j, whole=True)
    for i in np.flatnonzero((values < 0) | (values % 1 > 0))[:1]:
        raise table.error(i, j, "is not a whole count of 0 or more; fix that row, or use read_rates for averages")
    return values


def _with_ends(table: Table, moments: Moments, width: float | None, stamped: str | None) -> Moments:
    if moments.ends is not None:
        return moments
    # Numbers such as 0.1 + 0.2 must meet the next row's 0.3, so plain times are kept to twelve figures.
    scale = 1.0 if moments.on_clock else 10.0 ** (11 - np.floor(np.log10(np.abs(moments.values).max() or 1)))
    times = np.round(moments.values * scale)
    marks = np.unique(times)
    gaps = np.diff(marks) if len(marks) > 1 or moments.days is None else np.array([DAY])
    if width is None and not len(gaps):
        raise DataError(f"{table.name}: one time does not show how long its interval is; pass width=")
    if width is not None:
        widths = np.full(len(marks), np.round(width * scale))
    else:
        widths = np.r_[gaps[0], gaps] if stamped == "end" else np.r_[gaps, gaps[-1]]
        if moments.days is not None and len(gaps) > 1 and np.ptp(np.sort(np.r_[gaps, DAY - np.ptp(marks)])[:-1]) == 0:
            widths = np.full(len(marks), gaps.min())  # even, but for the one gap in which it is closed
        elif np.ptp(gaps) > 1e-6 * gaps.min():
            regular = (gaps % gaps.min() == 0).all() and (gaps == gaps.min()).mean() > 0.5
            widths = np.full(len(marks), gaps.min()) if regular else widths
            reading = "each interval is as short as the shortest" if regular else "each interval runs up to the next"
            table.notes.append(f"The times are unevenly spaced, and {reading}; width= settles it.")
            warn(f"the times in {table.name} are unevenly spaced, and {reading}; width= settles it")
    others = times + (-1 if stamped == "end" else 1) * widths[marks.searchsorted(times)]
    nearest = marks[intervals.middles(marks).searchsorted(others)]
    others = np.where(np.abs(others - nearest) < 1e-6 * widths.min(), nearest, others)
    starts, ends = np.minimum(times, others) / scale, np.maximum(times, others) / scale
    if not moments.on_clock:
        return Moments(starts, moments.missing, False, None, ends)
    shift = (starts // DAY).astype(int) if moments.days is not None else -(starts < 0).astype(int)
    days = None if moments.days is None else moments.days + shift
    return Moments(starts - shift * DAY, moments.missing, True, days, ends - shift * DAY, moments.offsets)


def _clip(table: Table, moments: Moments, calendar: Calendar) -> Moments:
    assert moments.ends is not None
    low, high = -np.inf, np.inf
    if moments.days is None:
        calendar.refuse_dates("the time column has none", clock=moments.on_clock)
    if calendar.window is not None and moments.on_clock:
        calendar.set_hours()
        low, high = calendar.opens, calendar.closes
        days, starts = calendar.place(0 if moments.days is None else moments.days, moments.values, bins=True)
        ends = moments.ends + (starts - moments.values)
        moments = Moments(starts, moments.missing, True, None if moments.days is None else days, ends, moments.offsets)
    elif calendar.window is not None:
        low, high = check.window(*(check.number("window", end) for end in calendar.window))
    if moments.days is not None:
        wanted = calendar.weekdays[weekday(moments.days)]
        table.keep(wanted, "on other weekdays")
        moments = moments[wanted]
    assert moments.ends is not None
    inside = (moments.values >= low) & (moments.ends <= high)
    table.keep(inside, "not wholly inside the window")
    if not inside.any():
        raise DataError(f"{table.name}: nothing is left to read; check window= and days=")
    return moments[inside]


class _Grid:
    """The counts by series, day and bin. A series is one label in one column of counts."""

    def __init__(
        self, table: Table, j: int, moments: Moments, calendar: Calendar, groups: Array, values: Array
    ) -> None:
        assert moments.ends is not None
        self.table, self.calendar, self.dated = table, calendar, moments.days is not None
        self.edges = self.hours = np.union1d(moments.values, moments.ends)
        self.closed = intervals.NONE
        bins = self.hours.searchsorted(moments.values)
        for i in np.flatnonzero(self.hours.searchsorted(moments.ends) != bins + 1)[:1]:
            raise table.error(i, j, "overlaps another interval; check width=, or use rows that share their intervals")
        days = np.zeros(len(bins), int) if moments.days is None else moments.days
        self.days = np.arange(days.min(), days.max() + 1)
        shape = (groups.max() + 1, len(self.days), len(self.hours) - 1)
        check.fits_in_memory(
            np.prod(shape, dtype=float) * len(values), "intervals", "check the dates, or use read_arrivals"
        )
        cells = np.ravel_multi_index((groups, days - self.days[0], bins), shape)
        keep = self._first_of_each(j, cells, moments)
        counts, present = np.full((len(values), np.prod(shape)), np.nan), np.zeros((len(values), np.prod(shape)), bool)
        counts[:, cells[keep]], present[:, cells[keep]] = values[:, keep], True
        self.counts, self.present = counts.reshape(-1, *shape[1:]), present.reshape(-1, *shape[1:])
        blank = int(np.isnan(values).sum())
        if blank:
            table.notes.append(f"Took {text.count(blank, 'blank count')} as not observed.")
            warn(f"took {text.count(blank, 'blank count')} in {table.name} as not observed")

    def _first_of_each(self, j: int, cells: Array, moments: Moments) -> Array:
        offsets = np.zeros(len(cells)) if moments.offsets is None else np.nan_to_num(moments.offsets)
        order = np.lexsort((-offsets, cells))
        again = np.diff(cells[order]) == 0
        unexplained = order[1:][again & (np.diff(offsets[order]) == 0)]
        # With no offsets, a clock change shows as one repeated hour, early on a Sunday.
        if moments.days is not None and len(unexplained):
            days, clock = moments.days[unexplained], moments.values[unexplained] % DAY
            rare = (np.diff(np.unique(days)) > 300).all() and np.ptp(clock) < DAY // 24
            if rare and (weekday(days) == 6).all() and clock.max() < DAY // 6:
                unexplained = unexplained[:0]
        for i in unexplained[:1]:
            raise self.table.error(
                i, j, "is an interval that has a count already; pick rows with where=, or part them with realization="
            )
        keep = np.ones(len(cells), bool)
        keep[order[1:][again]] = False
        self.table.keep(keep, "from the hour that a clock change repeats")
        return keep

    def _fill(self, counts: Array, present: Array) -> None:
        """Intervals with no row, on days that have some, become zero where that is the likelier meaning."""
        absent = ~present & present.any(axis=1, keepdims=True)
        if not absent.any():
            return
        zero = np.full(counts.shape[1], self.calendar.empty == "count")
        # A file that writes its zeros does not leave them out.
        if self.calendar.empty == "auto" and not (counts == 0).any():
            means = np.nansum(counts, axis=0) / np.maximum(present.sum(axis=0), 1)
            zero = np.where(present.any(axis=0), means, means[means > 0].min(initial=0)) < 6
        counts[absent & zero] = 0
        for which, reading in (
            (absent & zero, 'as zero; empty="skip"'),
            (absent & ~zero, 'as not observed; empty="count"'),
        ):
            if which.any():
                self.table.notes.append(
                    f"Took {text.count(which.sum(), 'interval')} with no row {reading} changes that."
                )

    def rows(self, names: list[str]) -> tuple[Array, Array, list[Any]]:
        calendar = self.calendar
        self._fill(self.counts.reshape(-1, self.counts.shape[2]), self.present.reshape(-1, self.counts.shape[2]))
        if not self.dated:
            return self.counts[:, 0], ~np.isnan(self.counts[:, 0]), [name or 0 for name in names]
        skipped: list[int] = []
        zeros: list[int] = []
        origins = calendar.origins(self.days)
        length = {"day": 1, "week": 7, None: len(self.days)}[calendar.cycle]
        calendar.opens, calendar.closes = self.hours[0], self.hours[-1]
        self.edges = np.unique(np.arange(length)[:, None] * DAY + self.hours)
        self.closed = calendar.frame(length, origins[0])[2]
        rows: dict[tuple[str, int], Array] = {}
        for name, counts, present in zip(names, self.counts, self.present):
            has: Array = np.asarray(present.any(axis=1))
            span = self.days[has.argmax() : len(has) - has[::-1].argmax()]
            # A day whose rows add up to zero still has rows.
            totals = np.where(has, np.maximum(np.nansum(counts, axis=1), 1), 0)
            for i in calendar.open_days(span, [(self.days, totals)], skipped, zeros) - self.days[0]:
                row = rows.setdefault((name, origins[i]), np.full(len(self.edges) - 1, np.nan))
                at = self.edges.searchsorted((self.days[i] - origins[i]) * DAY + self.hours[:-1])
                row[at] = counts[i] if has[i] else 0
        self.table.notes += empty_notes("day", *([date(day) for day in sorted(which)] for which in (skipped, zeros)))
        table = np.array(list(rows.values()))
        return table, ~np.isnan(table), [f"{name} {date(day)}" if name else date(day) for name, day in rows]
