"""Reading a table of counts in intervals."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._util import check, text
from .._util.borrowing import with_arguments_of
from .._util.check import Array
from ..errors import DataError, LooksLikeRates, warn
from ..observations import Counts
from ._arrivals import read_arrivals
from ._rows import running_total_doubts
from ._table import headings
from ._table.cells import label_codes, paired
from ._table.layout import Across, stacked, times_across
from ._table.limits import explaining_memory
from ._table.numbers import count_columns, numbers
from ._table.sources import outline_of
from ._table.table import Column, Conditions, Outline, Table, Where, Wishes, readable
from ._time import checks
from ._time.calendar import Calendar, Weekdays, Window, through_midnight, true_dates
from ._time.columns import Asked, Time, When, date_options, find_time, time_options
from ._time.dates import day_comes_first
from ._time.grid import Series, as_counts, on_a_grid, with_zeros
from ._time.moments import Timed, groups_of
from ._time.reading import Reading
from ._time.steps import in_window, with_ends
from ._time.timing import timed_rows

# Up to so many columns, among the first so many labels, may together tell apart the rows of one interval.
_MOST_PARTING, _MOST_LABELS = 3, 8


@explaining_memory
@with_arguments_of(read_arrivals)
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
    where: Where = None,
    days: Weekdays = None,
    realization: Column | None = None,
    empty: str = "auto",
    dayfirst: bool | None = None,
    format: str | None = None,
    tz: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    bad_rows: str = "error",
) -> Counts:
    """Read counts of arrivals, with a row for each interval or a column for each time of day.

    Parameters
    ----------
    time : column or list of columns, optional
        Where the time is, by name or by position from 0: one column, a date and a time, or a start and an end. It may
        be left out if only one choice is plausible.
    count : column or list of columns, optional
        Where the counts are. Each column in a list is a realization. A blank cell was not observed.
    width : float, optional
        The length of an interval, in model time. By default it is found from the times.
    stamped : {"start", "end"}, optional
        Which end of its interval a time marks. By default it is the start, unless the heading says otherwise.
    empty : {"auto", "skip", "count"}
        Whether a day or an interval with no row was not observed, or had no arrivals. "auto" takes it as not observed
        if the same hours of other days are too busy for chance to explain it.

    Returns
    -------
    Counts
        A row of counts for each day. Print it to see what was dropped or assumed.

    Examples
    --------
    >>> import io
    >>> import simpy_nhpp as nhpp
    >>> nhpp.read_counts(io.StringIO("at,calls\\n09:00,4\\n09:30,7\\n")).edges.tolist()
    [540.0, 570.0, 600.0]
    """
    check.choice("stamped", stamped, (None, "start", "end"))
    calendar = Calendar.of(unit, cycle, window, days, empty)
    reading = Reading(dayfirst, format, tz, calendar.tick, bins=True)

    outline = outline_of(source, Wishes(sheet, encoding, decimal, bad_rows, format, where, time))
    asked = Asked.of(outline.sample, time, format, where, realization, outline.sample.find_all("count", count))
    loaded = _a_column_for_each_time(outline, asked) or _counts_alone(outline, asked, width)
    loaded = loaded or _a_row_for_each_interval(outline, asked)
    reading = reading if dayfirst is not None else replace(reading, dayfirst=loaded.dayfirst)
    rows = timed_rows(loaded.table, loaded.when, reading, loaded.conditions, group=loaded.group)
    calendar.refuse_what_needs_dates(rows)
    rows = true_dates(through_midnight(rows), calendar)
    rows = in_window(with_ends(rows, calendar, width, stamped), calendar)
    rows, series = _series(rows, loaded)
    grid = with_zeros(on_a_grid(rows, series, partial(_way_to_part, outline.sample, loaded)), rows, empty)

    of_times = [*checks.unit_doubts(rows, unit), *checks.stamp_doubts(rows)]
    for doubt in (*rows.table.doubts, *of_times, *running_total_doubts(rows, loaded.counted, series.values)):
        warn(doubt)
    return as_counts(grid, series.names, rows, calendar)


class _CountRows(NamedTuple):
    """A row for each interval, and the part that each column plays."""

    table: Table
    when: When
    counted: list[int]
    group: int | None
    # Those that are still to be applied.
    conditions: Conditions = ()
    # The order of the dates, as rows that where= has dropped already may have shown it.
    dayfirst: bool | None = None


def _a_column_for_each_time(outline: Outline, asked: Asked) -> _CountRows | None:
    """Date,09:00,09:30"""
    sample = outline.sample
    across, dates = times_across(sample), date_options(sample)
    if asked.time is not None:
        dates = [date for date in dates if set(date) == set(sample.find_all("time", asked.time))]
    if across is None or asked.own or (asked.time is not None and not dates):
        return None
    whole = outline.load(range(len(sample.names)))
    long, (origin, label, value) = stacked(_without_totals(whole, across, asked.conditions), across, "time", "count")
    date = dates[0] if len(dates) == 1 else ()
    when = When(date, (label,), in_hours=long.kinds[label] == "number")
    # With no dates, each row is a realization.
    group = origin if asked.group is None and not date else asked.group
    dayfirst = day_comes_first(whole.columns[date[0]]) if asked.conditions and date else None
    return _CountRows(long, when, [value], group, dayfirst=dayfirst)


def _without_totals(table: Table, across: Across, conditions: Conditions) -> Table:
    first, last = (table.title(across.columns[end]) for end in (0, -1))
    table = table.introduced(f"a column of counts for each time from {first} to {last}")
    labels = [j for j in table.columns if j not in across.columns]
    return readable(table.filtered(conditions), lambda rest: checks.refuse_totals(rest, labels))[0]


def _counts_alone(outline: Outline, asked: Asked, width: float | None) -> _CountRows | None:
    """31, 44, 58, each on its own line: one interval after another, from 0"""
    sample = outline.sample
    counted = asked.own or count_columns(sample, asked.taken)
    taken = [*asked.taken, *counted]
    could_be_times = time_options(sample, taken, asked.format, bins=True) or set(sample.of_kind("text")) - set(taken)
    if asked.time is not None or could_be_times or len(counted) != max(len(asked.own), 1):
        return None
    if width is None:
        raise DataError(
            f"{sample.name} has no times for the counts in {sample.titles(counted)}; if each row is one interval after "
            f"the last, give its length in width=, and if the numbers are arrival times, use read_arrivals"
        )
    table = outline.load(taken).filtered(asked.conditions)
    series = np.zeros(len(table)) if asked.group is None else table.codes(asked.group)[0]
    place_in_series = pd.Series(series).groupby([series, table.file_of_each_row()]).cumcount().to_numpy()
    starts, j = place_in_series * check.positive("width", width), len(table.names)
    names, kinds = (*table.names, "start"), (*table.kinds, "number")
    table = replace(table, names=names, kinds=kinds, columns={**table.columns, j: starts})
    table = table.introduced(f"counts in {table.titles(counted)}, one after another from 0")
    return _CountRows(table, When(clock=(j,)), counted, asked.group)


def _a_row_for_each_interval(outline: Outline, asked: Asked) -> _CountRows:
    """2024-03-04 09:00,14"""
    sample = outline.sample
    when = find_time(sample, asked.time, asked.taken, asked.format, bins=True)
    counted = asked.own or [_count_column(sample, [*asked.taken, *when.needed])]
    table = outline.load([*asked.taken, *when.needed, *counted])
    table = table.introduced(f"the time in {table.titles(when.columns)} and counts in {table.titles(counted)}")
    return _CountRows(table, when, counted, asked.group, asked.conditions)


def _count_column(sample: Table, taken: list[int | None]) -> int:
    options = count_columns(sample, taken)
    if len(options) == 1:
        return options[0]
    if not options:
        raise DataError(
            f"{sample.name}: no column of counts among {sample.titles()}; for a row per arrival, use read_arrivals"
        )
    raise DataError(
        f"{sample.name}: the counts could be in {sample.titles(options)}; name one column in count=, "
        "or several if each is a realization"
    )


def _series(rows: Timed, loaded: _CountRows) -> tuple[Timed, Series]:
    """A count that is blank, or that was skipped, was not observed."""
    table, groups = rows.table, groups_of(rows, loaded.group)
    values = np.full((len(loaded.counted), len(table)), np.nan)
    blanks = 0
    for own, j in zip(values, loaded.counted):
        good, counts = readable(replace(table, notes=(), doubts=()), partial(_counts, j))
        own[table.rows.searchsorted(good.rows)] = counts
        blanks += int(np.isnan(counts).sum())
        rows = rows.noted(*good.notes, doubts=good.doubts)
    if blanks:
        taken = text.count(blanks, "blank count")
        rows = rows.noted(f"Took {taken} as not observed.", doubts=(f"took {taken} in {table.name} as not observed",))
    columns = [table.names[j] if len(loaded.counted) > 1 else "" for j in loaded.counted]
    names = [f"{column} {label}".strip() for column in columns for label in groups.labels or [""]]
    return rows, Series(values, groups.codes, names)


def _counts(j: int, table: Table) -> Array:
    values = numbers(table, j, whole=True)
    problem = "is not a whole count of 0 or more"
    table.refuse((values < 0) | (values % 1 > 0), j, problem, "for averages, use read_rates", LooksLikeRates)
    return values


def _way_to_part(sample: Table, loaded: _CountRows) -> str:
    """For intervals with several counts: the column that tells their rows apart, if the sample shows one."""
    known = [j for j in (*loaded.when.needed, loaded.group) if j is not None and j in sample.columns]
    values = loaded.counted + (across.columns if (across := times_across(sample)) else [])
    others = [j for j in sample.of_kind("text", "number", "date") if j not in known + values]
    labels = [j for j in others if _could_label(sample, j)]
    choices = (own for size in range(_MOST_PARTING + 1) for own in combinations(labels[:_MOST_LABELS], size))
    parting = next((own for own in choices if _are_distinct(sample, [*known, *own])), ())
    if not parting:
        return "pick rows with where=, part them with realization=, or add them up first"
    picked = {sample.names[j] or j: sample.glimpse(j)[0] for j in parting}
    or_else = f", or part them with realization={sample.titles(parting)}"
    return f"pick rows, as with where={picked!r}{or_else if loaded.group is None and len(parting) == 1 else ''}"


def _could_label(sample: Table, j: int) -> bool:
    name = sample.names[j]
    repeats = 1 < len(sample.codes(j)[1]) <= max(len(sample) - 1, 2)
    is_headed_so = headings.is_id(name) or headings.is_label(name) or headings.tells_days(name)
    return repeats and (sample.kinds[j] != "number" or is_headed_so)


def _are_distinct(sample: Table, columns: list[int]) -> bool:
    codes = np.zeros(len(sample), int)
    for j in columns:
        codes = paired(codes, label_codes(sample.columns[j])[0] + 1)
    return bool(codes.max() + 1 == len(sample))
