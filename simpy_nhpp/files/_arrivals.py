"""Reading a log with one row for each arrival."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._util import check, intervals
from .._util.check import Array
from ..errors import DataError, warn
from ..observations import Realizations, Record
from . import _rows
from ._table.layout import Hints
from ._table.outline import read_table
from ._table.table import Column, Table
from ._time import watching
from ._time.calendar import Calendar, Days, Window, closed_rows, date, empty_notes, weekday
from ._time.moments import Moments, Time, drop_missing, select, time_columns
from ._time.nights import true_dates
from ._time.stamps import DAY
from ._time.watching import Run


def read_arrivals(
    source: Any,
    *,
    time: Time = None,
    unit: str = "min",
    cycle: str | None = "auto",
    window: Window = None,
    unique: Column | None = None,
    where: dict[Column, Any] | None = None,
    days: Days = None,
    realization: Column | None = None,
    observed: Any = None,
    empty: str = "auto",
    dayfirst: bool | None = None,
    format: str | None = None,
    tz: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    heaps: str = "spread",
) -> Realizations:
    """Read a log with one row for each arrival. Print the result to see what was dropped or assumed.

    Parameters
    ----------
    source : path, open file or DataFrame
        Delimited text or an xlsx workbook.
    time : column, or a date column and a time column
        By name or position. It may be left out when only one reading is plausible.
    unit : {"s", "min", "h", "d"}
        The model's time unit. Plain numbers are taken as they are.
    cycle : {"auto", "day", "week", None}
        What one realization is. "auto" gives days for timestamps.
    window : (from, to)
        The hours to keep, such as ``("10:00", "14:30")`` or ``("22:00", "06:00")``; numbers for a log of numbers.
    unique : column
        Keep the first row of each order.
    where : dict
        Keep the rows whose columns have these values, or any of a list of values.
    days : list of str
        The weekdays to keep.
    realization : column
        Names each row's realization.
    observed : "span", "all", list or dict
        When the log was on: (from, to) pairs of timestamps, or intervals for each realization, in order or by label.
        "span" is from each realization's first arrival to its last.
    empty : {"auto", "skip", "count"}
        Whether a day with no rows was closed or had no arrivals. "auto" skips it if zero is implausible.
    dayfirst : bool
        Settles dates such as 03/04/2024.
    format : str
        A ``strptime`` pattern, for an unusual layout.
    tz : str
        The time zone to convert to, for stamps with a UTC offset.
    sheet : str or int
    decimal : {".", ","}
    encoding : str
    heaps : {"spread", "keep"}
        As in `Realizations`.

    Examples
    --------
    >>> import io
    >>> read_arrivals(io.StringIO("at\\n2024-03-25 09:30\\n2024-03-26 10:15\\n")).times
    (array([570.]), array([615.]))
    """
    calendar = Calendar(unit, cycle, window, days, empty)
    spaced = " " in (format or "") and not isinstance(time, (list, tuple))
    hints = Hints(columns=time not in (None, 0) or realization is not None, spaced=spaced)
    table = read_table(source, sheet, encoding, decimal, hints)
    order = None if unique is None else table.find("unique", unique)
    group = None if realization is None else table.find("realization", realization)
    filtered = table.filtered_by(where)
    columns = time_columns(table, time, [order, group, *filtered])
    table.notes.append(f"Read {len(table.rows):,} rows of {table.name}, with the time in {table.titles(columns)}.")
    every_label = table.labels(group) if group is not None else [0]
    moments, every = select(table, columns, where, (dayfirst, format, tz))
    if group is not None and group in filtered:
        every_label = table.labels(group)
    moments = drop_missing(table, moments)
    _rows.check_arrivals(table, columns, moments, calendar, group)
    dated_by_evening = true_dates(table, moments, calendar)
    if dated_by_evening is not moments:
        moments = every = dated_by_evening
    groups = np.zeros(len(table.rows), int) if group is None else table.groups(group, every_label)
    if order is not None:
        first = _first_rows(table, order, moments, groups)
        table.keep(first, f"with the same {table.title(order)} as an earlier one")
        moments, groups = moments[first], groups[first]
    log = _Log(table, calendar, moments, every, groups, every_label if group is not None else None)
    dated = watching.dated_intervals(observed)
    if moments.days is not None:
        runs = log.by_date(dated)
    elif dated is not None:
        raise ValueError("observed gives dates, but the log has none; give intervals for each realization")
    else:
        runs = log.by_label()
    watching.apply(runs, "all" if dated is not None else observed, log.model_hours, table.notes)
    watching.drop_unwatched(runs, log.unwatched, table.notes)
    if not runs:
        raise DataError(f"{table.name}: nothing is left to read; check days= and observed=")
    if not any(len(run.times) for run in runs):
        warn(f"no arrival in {table.name} is left; check window=, days= and observed=")
    return Realizations(
        [run.times for run in runs],
        start=log.start,
        end=log.end,
        observed=Record([run.watched for run in runs], log.closed, tuple(table.notes)),
        unit=unit if moments.on_clock else None,
        cycle=calendar.period if moments.on_clock else None,
        labels=[run.label for run in runs],
        heaps=heaps,
    )


def _first_rows(table: Table, j: int, moments: Moments, groups: Array) -> Array:
    """A till may start its numbers again each day, so a number seen on a later day, hours on, is a new order."""
    codes, _ = table.codes(j)
    days = np.zeros(len(codes), int) if moments.days is None else moments.days
    at = days * DAY + moments.values
    order = np.lexsort((at, codes, groups))
    same = (np.diff(codes[order]) == 0) & (np.diff(groups[order]) == 0) & (codes[order][1:] >= 0)
    again = same & (np.diff(days[order]) != 0) & (np.diff(at[order]) > DAY // 4)
    if again.any():
        table.notes.append(f"Values of {table.title(j)} return on later days {again.sum():,} times, as new arrivals.")
    first = np.ones(len(codes), bool)
    first[order[1:]] = ~same | again
    return first


class _Log:
    """Turns the rows that are left into realizations."""

    def __init__(
        self,
        table: Table,
        calendar: Calendar,
        moments: Moments,
        every: Moments,
        groups: Array,
        labels: list[Any] | None,
    ) -> None:
        self.table, self.calendar, self.moments, self.every = table, calendar, moments, every
        self.groups, self.labels = groups, labels
        self.closed, self.unwatched = intervals.NONE, 0
        self.start = self.end = 0.0

    def model_hours(self, ends: Any) -> tuple[float, float]:
        calendar = self.calendar
        if not self.moments.on_clock or calendar.cycle == "week":
            raise ValueError(f"observed needs model times here, or timestamps with dates, not {ends!r}")
        low, high = calendar.hours("observed", ends)
        late = DAY * (high <= calendar.opens)
        return (low + late) / calendar.tick, (high + late) / calendar.tick

    def by_label(self) -> list[Run]:
        calendar, times = self.calendar, self.moments.values
        calendar.refuse_dates("the time column has none", clock=self.moments.on_clock)
        if self.moments.on_clock:
            calendar.set_hours()
            times = calendar.place(self.groups, times)[1] / calendar.tick
            self.start, self.end = calendar.opens / calendar.tick, calendar.closes / calendar.tick
        elif calendar.window is not None:
            self.start, self.end = check.window(*(check.number("window", end) for end in calendar.window))
        else:
            self._guess_window()
        labels = self.labels or [0]
        totals = np.bincount(self.groups, minlength=len(labels))
        closed = closed_rows(totals, calendar.empty)
        skipped, counted = ([labels[i] for i in np.flatnonzero(which)] for which in (closed, (totals == 0) & ~closed))
        self.table.notes += empty_notes("realization", skipped, counted)
        inside = (times >= self.start) & (times <= self.end)
        self.table.keep(inside, "outside the window")
        parts, whole = _split(times[inside], self.groups[inside], len(labels)), np.array([[self.start, self.end]])
        return [Run(label, part, whole) for label, part, shut in zip(labels, parts, closed) if not shut]

    def _guess_window(self) -> None:
        low, high, last = self.every.values.min(), self.every.values.max(), self.moments.values.max()
        digits = 2 - math.floor(math.log10(high - low or abs(high) or 1))
        from_zero = 0 <= low <= high / 2 or 0 <= low == high
        self.start = 0.0 if from_zero else min(low, round(math.floor(low * 10.0**digits) / 10.0**digits, digits))
        # A row that is not an arrival, after the last one, marks the end of the log.
        self.end = high if high > last else max(high, round(math.ceil(high * 10.0**digits) / 10.0**digits, digits))
        self.end = max(self.end, self.start + 10.0**-digits)
        self.table.notes.append(
            f"The window, {self.start:g} to {self.end:g}, is taken from the rows; set it by window=."
        )

    def by_date(self, dated: Array | None) -> list[Run]:
        calendar, moments = self.calendar, self.moments
        assert moments.days is not None and self.every.days is not None
        calendar.set_hours()
        days, clock = calendar.place(moments.days, moments.values)
        wanted = calendar.weekdays[weekday(days)]
        self.table.keep(wanted, "on other weekdays")
        inside = (clock >= calendar.opens) & (clock <= calendar.closes)
        self.table.keep(inside[wanted], "outside the window")
        inside &= wanted
        every = calendar.place(self.every.days, self.every.values)[0]
        runs: list[Run] = []
        skipped: list[int] = []
        counted: list[int] = []
        for label, rows in zip(
            self.labels or [None], _split(np.arange(len(days)), self.groups, len(self.labels or [0]))
        ):
            if len(rows):
                # With several labels, each has its own first and last day.
                logs = [days[rows]] if self.labels or self.every is moments else [every, days[rows]]
                mine = rows[inside[rows]]
                span, watched = self._coverage(logs[0], moments.days[rows], days[mine], clock[mine], dated)
                span = calendar.open_days(span, [(log, None) for log in logs], skipped, counted)
                found = self._fold(span, days[mine], clock[mine], watched)
                for run in found if self.labels else ():
                    run.label = label if len(found) == 1 else f"{label} {run.label}"
                runs += found
        self.table.notes += empty_notes("day", *([date(day) for day in sorted(which)] for which in (skipped, counted)))
        return runs

    def _coverage(
        self, log: Array, dates: Array, days: Array, clock: Array, dated: Array | None
    ) -> tuple[Array, Array | None]:
        """The days that the log runs over, and the time within them that it was on, if that is not all of it.

        log has a day for every row, dates has the dates as written, and days and clock are the arrivals in the window.
        """
        calendar = self.calendar
        if dated is not None:
            span = np.arange(dated[0, 0] // DAY - 1, dated[-1, 1] // DAY + 1).astype(int)
            hours = (span[:, None] * DAY + np.array([calendar.opens, calendar.closes])).ravel()
            lengths = np.diff(np.interp(hours, dated.ravel(), np.r_[0, np.cumsum(np.diff(dated)).repeat(2)][:-1]))
            return span[lengths[::2] > 0.5], dated
        if calendar.closes <= DAY or not len(days):
            return np.arange(log.min(), log.max() + 1), None
        # An export that is cut at midnight holds only half of its first night and of its last.
        first, last, late = days.min(), days.max(), clock >= DAY
        nights = last - first + 1
        cut_first = late[days == first].all() and (~late).sum() > 5 * nights
        cut_last = not late[days == last].any() and late.sum() > 5 * nights
        if len(dates) > 1.5 * len(days):  # it runs by day as well
            first, last, cut_first, cut_last = dates.min() - 1, dates.max(), True, True
        if cut_first or cut_last:
            self.table.notes.append("The log starts or stops at midnight, so its first or last night counts in part.")
        return np.arange(first, last + 1), np.array([[first + cut_first, last + 2 - cut_last]], float) * DAY

    def _fold(self, span: Array, days: Array, clock: Array, watched: Array | None) -> list[Run]:
        calendar = self.calendar
        known = np.isin(days, span)
        self.unwatched += int((~known).sum())
        if not len(span):
            return []
        origins, which = np.unique(calendar.origins(span), return_inverse=True)
        length = {"day": 1, "week": 7, None: int(span[-1] - span[0]) + 1}[calendar.cycle]
        start, end, closed = calendar.frame(length, origins[0])
        if end > self.end:
            self.start, self.end, self.closed = start, end, closed
        owner = origins.searchsorted(days[known], "right") - 1
        times = ((days[known] - origins[owner]) * DAY + clock[known]) / calendar.tick
        runs = []
        for origin, own, part in zip(origins, _split(span, which, len(origins)), _split(times, owner, len(origins))):
            hours = intervals.join(((own - origin)[:, None] * DAY + np.array([calendar.opens, calendar.closes])) * 1.0)
            if watched is not None:
                hours = intervals.intersect(hours, watched - origin * DAY)
            runs.append(Run(date(origin), part, hours / calendar.tick))
        return runs


def _split(values: Array, groups: Array, count: int) -> list[Array]:
    """The values of each group, sorted."""
    ends = np.cumsum(np.bincount(groups, minlength=count))[:-1]
    return [np.sort(part) for part in np.split(values[np.argsort(groups, kind="stable")], ends)]
