"""Reading a log with one row for each arrival."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._util import check
from ..errors import DataError, warn
from ..observations import Realizations, Record
from . import _rows
from ._ids import one_for_each
from ._kept import kept_columns, kept_values
from ._table.limits import explaining_memory
from ._table.sources import outline_of
from ._table.table import Column, Outline, Table, Where, Wishes
from ._time import checks
from ._time.calendar import Calendar, Weekdays, Window, true_dates
from ._time.columns import Asked, Time, When, find_time, names_several, rises
from ._time.folding import ArrivalRows, Folded, arrivals_of, as_watched, dated_intervals, fold, fold_gaps
from ._time.moments import Timed, groups_of
from ._time.reading import Reading
from ._time.timing import glance, summed_gaps, timed_rows


@explaining_memory
def read_arrivals(
    source: Any,
    *,
    time: Time = None,
    unit: str = "min",
    cycle: str | None = "auto",
    window: Window = None,
    unique: Column | Sequence[Column] | None = None,
    where: Where = None,
    days: Weekdays = None,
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
    gap: Column | None = None,
    restarts: bool | None = None,
    rows: str = "auto",
    bad_rows: str = "error",
    keep: Column | Sequence[Column] | None = None,
) -> Realizations:
    """Read a log with one row for each arrival. A column is given by its name, or by its position from 0.

    Parameters
    ----------
    source : path, open file or DataFrame, or a list of them
        Delimited text such as CSV, xlsx, Parquet, JSON, JSON Lines or a web server's log. It may be packed in gz, bz2,
        xz or zip. The files in a list are read as one table.
    time : column or list of columns, optional
        Where the time is: one column, a date and a time, or a year, a month, a day and an hour. It may be left out if
        only one choice is plausible.
    unit : {"s", "min", "h", "d"}
        The model's time unit. Clock times become the time since midnight in this unit. Plain numbers are not converted.
    cycle : {"auto", "day", "week", None}
        The length of one realization. A week starts on Monday, and None keeps the whole log as one. "auto" gives days
        if there are dates.
    window : (from, to), optional
        The opening hours, such as ``("10:00", "14:30")`` or ``("22:00", "06:00")``. Rows outside them are dropped. For
        a log of plain numbers, give two numbers.
    unique : column or list of columns, optional
        An id, such as an order number. Only the first row of each id is an arrival.
    where : dict, optional
        Keep only the rows that have these values in these columns, as in ``{"shop": "north"}``. A value may be a list
        of choices.
    days : list of str, optional
        The weekdays to keep, such as ``["Sat", "Sun"]``.
    realization : column, optional
        A column that says which run or day each row belongs to, for when its time does not.
    observed : "span", "all", list or dict, optional
        When the log was recording. Give (from, to) pairs of timestamps, or intervals for each realization, in order or
        by label. "span" is from each realization's first arrival to its last, and "all" is the whole window.
    empty : {"auto", "skip", "count"}
        Whether a day with no rows is skipped as closed, or counts as a day on which nobody came. "auto" skips it if the
        other days are too busy for chance to explain it.
    dayfirst : bool, optional
        Whether 03/04/2024 is the 3rd of April. It is needed only if no date in the column shows the order.
    format : str, optional
        The layout of unusual dates or times, such as ``"%y%m%d %H:%M"``, in the codes of ``strptime``. Use ``"%s"`` for
        a count of seconds, or of smaller units, since 1970. ``"ISO8601"`` and ``"mixed"`` also work.
    tz : str, optional
        The time zone to convert to, such as ``"Europe/London"``, if the times have a UTC offset.
    sheet : str or int, optional
        The name of a workbook's sheet, or its position from 0. It is needed if several sheets hold data.
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if a number such as 1,234 could be read either way.
    encoding : str, optional
        The text encoding, such as ``"cp1250"``. UTF-8, UTF-16 and Windows-1252 are recognised without it.
    heaps : {"spread", "keep"}
        Times written by hand pile up on round minutes, and fitters spread those out. "keep" says that the piles are
        real.
    gap : column, optional
        A column of times between arrivals, which are added up. It is needed if the heading does not say so.
    restarts : bool, optional
        Whether an id in ``unique`` that comes back on a later day is a new arrival. By default it is, only if the
        numbering plainly starts again.
    rows : {"auto", "arrivals"}
        "arrivals" says that each row really is one, which ends the warnings about items, events, gaps and counts.
    bad_rows : {"error", "skip"}
        Whether a row that cannot be read raises `DataError`, or is dropped and counted.
    keep : column or list of columns, optional
        Columns to carry along with each arrival, such as its service time, for `Attributes` and ``to_frame()``. A
        column of numbers comes as numbers, in the file's own unit, and any other as text, even True and False. With
        ``unique``, the values are those of each id's first row.

    Returns
    -------
    Realizations
        The arrival times of each day. Print it to see what was dropped or assumed.

    Examples
    --------
    >>> import io
    >>> import simpy_nhpp as nhpp
    >>> nhpp.read_arrivals(io.StringIO("at\\n2024-03-25 09:30\\n2024-03-26 10:15\\n")).times
    (array([570.]), array([615.]))
    """
    check.choice("rows", rows, ("auto", "arrivals"))
    check.choice("restarts", restarts, (None, True, False))
    if time is not None and gap is not None:
        raise ValueError("give time= or gap=, not both")
    if restarts is not None and unique is None:
        raise ValueError("restarts= is about the ids in unique=, so give that too")
    calendar, watched = Calendar.of(unit, cycle, window, days, empty), dated_intervals(observed)
    reading = Reading(dayfirst, format, tz, calendar.tick, dates_are_given=watched is not None)
    wishes = Wishes(sheet, encoding, decimal, bad_rows, format, where, time, names_several(time, realization))

    outline = outline_of(source, wishes)
    asked = Asked.of(outline.sample, time, format, where, realization, outline.sample.find_all("unique", unique))
    roles = _roles(outline, asked, outline.sample.find_any("gap", gap), reading, is_vouched_for=rows == "arrivals")
    kept = kept_columns(outline.sample, keep)
    arrivals = _as_arrivals(
        _timed(outline.load([*roles.columns, *kept.values()]), roles, reading), roles, calendar, restarts, kept
    )
    folded = fold_gaps(arrivals, calendar) if roles.has_gaps else fold(arrivals, calendar, watched)
    clock = calendar if arrivals.moments.on_clock else None
    return _realizations(arrivals, as_watched(folded, observed if watched is None else "all", clock), clock, heaps)


class _Roles(NamedTuple):
    """The part that each column plays, as far as the sample shows."""

    outline: Outline
    when: When
    has_gaps: bool
    asked: Asked
    is_vouched_for: bool
    suspects: _rows.Suspects | None
    # These are loaded only to see whether they tell days apart.
    day_columns: list[int]

    @property
    def named(self) -> list[int | None]:
        return [*self.when.needed, *self.asked.taken]

    @property
    def columns(self) -> list[int | None]:
        # Under gaps, the first column may mark a row of totals.
        return [
            *self.named,
            *(self.suspects.ids if self.suspects else ()),
            *self.day_columns,
            0 if self.has_gaps else None,
        ]


def _roles(outline: Outline, asked: Asked, gap: int | None, reading: Reading, is_vouched_for: bool) -> _Roles:
    """The end of step 2."""
    sample, taken, format = outline.sample, asked.taken, asked.format
    if asked.time is None and gap is None:
        _rows.refuse_tables(sample, taken, format)
        gap = _rows.gap_column(sample, taken, format)
    when = find_time(sample, asked.time, taken, format, bins=False) if gap is None else When(clock=(gap,))
    suspects = None
    if not (is_vouched_for or asked.own or gap is not None):
        suspects = _rows.suspect_ids(sample, glance(sample, when, reading), [*taken, *when.needed])
    may_merge = asked.group is None and (gap is not None or _may_start_over(sample, when))
    day_columns = [j for j in checks.day_columns(sample) if may_merge and j != when.main]
    return _Roles(outline, when, gap is not None, asked, is_vouched_for, suspects, day_columns)


def _may_start_over(sample: Table, when: When) -> bool:
    """Whether the times could be within each day."""
    kind = sample.kinds[when.main]
    return not when.date and (kind in ("time", "text") or (kind == "number" and not rises(sample, when.main)))


def _timed(table: Table, roles: _Roles, reading: Reading) -> Timed:
    """Step 4."""
    table = table.introduced(f"the {'gaps' if roles.has_gaps else 'time'} in {table.titles(roles.when.columns)}")
    if roles.has_gaps:
        rows = summed_gaps(table, roles.when.main, reading, roles.asked.conditions, roles.asked.group)
    else:
        rows = timed_rows(table, roles.when, reading, roles.asked.conditions, roles.asked.own, roles.asked.group)
    if rows.moments.days is None and roles.asked.group is None and not table.files:
        checks.refuse_merged_days(rows, roles.day_columns, reading.format)
    return rows


def _as_arrivals(
    rows: Timed, roles: _Roles, calendar: Calendar, restarts: bool | None, kept: dict[str, int]
) -> ArrivalRows:
    """One row for each arrival, and a warning for each reason to doubt that."""
    calendar.refuse_what_needs_dates(rows)
    if calendar.cycle == "day":
        _rows.refuse_dates_alone(rows, roles.outline.sample, roles.named)
    doubts = _doubts_about_times(rows, roles, calendar)
    rows = true_dates(rows, calendar)
    unique, group = roles.asked.own, roles.asked.group
    if unique:
        rows = one_for_each(rows, unique, groups_of(rows, group), restarts)
    groups = groups_of(rows, group, with_dropped=group not in dict(roles.asked.conditions))
    if not (roles.is_vouched_for or roles.has_gaps):
        doubts += _rows.doubts(rows, roles.outline, roles.named, roles.suspects, groups)
        rows = _rows.naming_unused_counts(
            rows, roles.outline.sample, [*roles.named, *kept.values()], may_warn=not doubts
        )
    for doubt in (*rows.table.doubts, *doubts):
        warn(doubt)
    table, values = kept_values(rows.table, kept)
    return arrivals_of(replace(rows, table=table), groups, values)


def _doubts_about_times(rows: Timed, roles: _Roles, calendar: Calendar) -> list[str]:
    if roles.has_gaps:
        return checks.unit_doubts(rows, calendar.unit, of_gaps=True)
    is_one_run = rows.moments.days is None and roles.asked.group is None and not rows.table.files
    return checks.stamp_doubts(rows) or (checks.restart_doubts(rows, calendar.window is not None) if is_one_run else [])


def _realizations(arrivals: ArrivalRows, folded: Folded, calendar: Calendar | None, heaps: str) -> Realizations:
    """calendar is for times that are on the clock."""
    name, runs = arrivals.name, folded.runs
    if not runs:
        raise DataError(f"{name}: nothing is left to read; check days= and observed=")
    if not any(len(run.times) for run in runs):
        warn(f"no arrival in {name} is left; check window=, days= and observed=")
    rows = np.concatenate([run.rows for run in runs])
    was_reordered = bool((rows[1:] < rows[:-1]).any())
    kept = {title: column[rows] for title, column in arrivals.kept.items()}
    return Realizations(
        [run.times for run in runs],
        start=folded.frame.start,
        end=folded.frame.end,
        observed=Record([run.watched for run in runs], folded.frame.closed, folded.notes, kept, was_reordered),
        unit=None if calendar is None else calendar.unit,
        cycle=None if calendar is None else calendar.period,
        labels=[run.label for run in runs],
        heaps=heaps,
    )
