"""Reading a log with one row for each arrival."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from .._util import check
from ..errors import DataError, warn
from ..observations import Realizations, Record
from . import _rows
from ._ids import one_for_each
from ._table.limits import explaining_memory
from ._table.sources import outline_of
from ._table.table import Column, Table, Where, Wishes
from ._time import checks
from ._time.calendar import Calendar, Weekdays, Window, true_dates
from ._time.columns import Asked, Time, When, find_time, names_several, rises
from ._time.folding import Arrivals, Folded, arrivals_of, as_watched, dated_intervals, fold, fold_gaps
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
) -> Realizations:
    """Read a log with one row for each arrival. Print the result to see what was dropped or assumed.

    Parameters
    ----------
    source : path, open file or DataFrame, or a list of them
        Delimited text, xlsx, Parquet, JSON, JSON Lines or a web server's log, plain or in gz, bz2, xz or zip.
    time : column, or a list of columns
        By name or position: a date and a time, say, or a year, a month, a day and an hour. It may be left out when
        only one reading is plausible.
    unit : {"s", "min", "h", "d"}
        The model's time unit. Plain numbers are taken as they are.
    cycle : {"auto", "day", "week", None}
        What one realization is. "auto" gives days for timestamps.
    window : (from, to)
        The hours to keep, such as ``("10:00", "14:30")`` or ``("22:00", "06:00")``; numbers for a log of numbers.
    unique : column, or a list of columns
        Keep the first row of each order or case.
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
        For an unusual layout, as in ``pandas.to_datetime``; or "%s" for a count since 1970.
    tz : str
        The time zone to convert to, for stamps with a UTC offset.
    sheet : str or int
    decimal : {".", ","}
    encoding : str
    heaps : {"spread", "keep"}
        As in `Realizations`.
    gap : column
        Times between arrivals, which are added up. Needed when the heading does not say so.
    restarts : bool
        Whether an id in `unique` that comes back on a later day is a new arrival. By default it is only if the
        numbering plainly starts again.
    rows : {"auto", "arrivals"}
        "arrivals" vouches that each row is one, so nothing is said of items, events, gaps or counts.
    bad_rows : {"error", "skip"}
        "skip" drops the rows that cannot be read, such as a total at the foot, and counts them.

    Examples
    --------
    >>> import io
    >>> read_arrivals(io.StringIO("at\\n2024-03-25 09:30\\n2024-03-26 10:15\\n")).times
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
    plan = _plan(outline.sample, asked, outline.sample.find_any("gap", gap), reading, is_vouched_for=rows == "arrivals")
    arrivals = _as_arrivals(_timed(outline.load(plan.columns), plan, reading), plan, calendar, restarts)
    folded = fold_gaps(arrivals, calendar) if plan.has_gaps else fold(arrivals, calendar, watched)
    clock = calendar if arrivals.moments.on_clock else None
    return _realizations(arrivals.name, as_watched(folded, observed if watched is None else "all", clock), clock, heaps)


class _Plan(NamedTuple):
    """The part that each column plays, as far as the sample shows."""

    sample: Table
    when: When
    has_gaps: bool
    asked: Asked
    is_vouched_for: bool
    suspects: _rows.Suspects
    # These are loaded only to see whether they tell days apart.
    day_columns: list[int]

    @property
    def named(self) -> list[int | None]:
        return [*self.when.needed, *self.asked.taken]

    @property
    def columns(self) -> list[int | None]:
        # Under gaps, the first column may mark a row of totals.
        return [*self.named, *self.suspects.ids, *self.suspects.tills, *self.day_columns, 0 if self.has_gaps else None]


def _plan(sample: Table, asked: Asked, gap: int | None, reading: Reading, is_vouched_for: bool) -> _Plan:
    """The end of step 2."""
    taken, format = asked.taken, asked.format
    if asked.time is None and gap is None:
        _rows.refuse_tables(sample, taken, format)
        gap = _rows.gap_column(sample, taken, format)
    when = find_time(sample, asked.time, taken, format, bins=False) if gap is None else When(clock=(gap,))
    suspects = _rows.Suspects()
    if not (is_vouched_for or asked.own or gap is not None):
        suspects = _rows.suspect_ids(sample, glance(sample, when, reading), [*taken, *when.needed])
    may_merge = asked.group is None and (gap is not None or _may_start_over(sample, when))
    day_columns = [j for j in checks.day_columns(sample) if may_merge and j != when.main]
    return _Plan(sample, when, gap is not None, asked, is_vouched_for, suspects, day_columns)


def _may_start_over(sample: Table, when: When) -> bool:
    """Whether the times could be within each day."""
    kind = sample.kinds[when.main]
    return not when.date and (kind in ("time", "text") or (kind == "number" and not rises(sample, when.main)))


def _timed(table: Table, plan: _Plan, reading: Reading) -> Timed:
    """Step 4."""
    table = table.introduced(f"the {'gaps' if plan.has_gaps else 'time'} in {table.titles(plan.when.columns)}")
    if plan.has_gaps:
        rows = summed_gaps(table, plan.when.main, reading, plan.asked.conditions, plan.asked.group)
    else:
        rows = timed_rows(table, plan.when, reading, plan.asked.conditions, plan.asked.own, plan.asked.group)
    if rows.moments.days is None and plan.asked.group is None and not table.files:
        checks.refuse_merged_days(rows, plan.day_columns, reading.format)
    return rows


def _as_arrivals(rows: Timed, plan: _Plan, calendar: Calendar, restarts: bool | None) -> Arrivals:
    """One row for each arrival, and a warning for each reason to doubt that."""
    calendar.refuse_what_needs_dates(rows)
    if calendar.cycle == "day":
        _rows.refuse_dates_alone(rows, plan.sample, plan.named)
    doubts = _doubts_about_times(rows, plan, calendar)
    rows = true_dates(rows, calendar)
    unique, group = plan.asked.own, plan.asked.group
    if unique:
        rows = one_for_each(rows, unique, groups_of(rows, group), restarts)
    groups = groups_of(rows, group, with_dropped=group not in dict(plan.asked.conditions))
    if not (plan.is_vouched_for or plan.has_gaps):
        doubts += _rows.doubts(rows, plan.sample, plan.named, plan.suspects, groups, has_ids=bool(unique))
    for doubt in (*rows.table.doubts, *doubts):
        warn(doubt)
    return arrivals_of(rows, groups)


def _doubts_about_times(rows: Timed, plan: _Plan, calendar: Calendar) -> list[str]:
    if plan.has_gaps:
        return checks.unit_doubts(rows, calendar.unit, of_gaps=True)
    is_one_run = rows.moments.days is None and plan.asked.group is None and not rows.table.files
    return checks.stamp_doubts(rows) or (checks.restart_doubts(rows, calendar.window is not None) if is_one_run else [])


def _realizations(name: str, folded: Folded, calendar: Calendar | None, heaps: str) -> Realizations:
    """calendar is for times that are on the clock."""
    runs = folded.runs
    if not runs:
        raise DataError(f"{name}: nothing is left to read; check days= and observed=")
    if not any(len(run.times) for run in runs):
        warn(f"no arrival in {name} is left; check window=, days= and observed=")
    return Realizations(
        [run.times for run in runs],
        start=folded.frame.start,
        end=folded.frame.end,
        observed=Record([run.watched for run in runs], folded.frame.closed, folded.notes),
        unit=None if calendar is None else calendar.unit,
        cycle=None if calendar is None else calendar.period,
        labels=[run.label for run in runs],
        heaps=heaps,
    )
