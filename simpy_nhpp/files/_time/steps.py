"""Step 5 for a table of rates: where each row's step starts and ends, in model time."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._util import check
from ..._util.check import Array
from ...errors import DataError, warn
from .._table import headings
from .._table.table import Table, readable
from .calendar import Calendar
from .moments import Timed, midnights
from .reading import past_midnight
from .stamps import DAY, HOUR, HOURS_IN_A_DAY

End = float | str | None


class Steps(NamedTuple):
    starts: Array
    ends: Array


def weekday_column(sample: Table) -> int | None:
    """Mon, Tue, Wed. A row of totals may be among them."""
    for j in sample.of_kind("text"):
        if np.mean([headings.weekday(cell) is not None for cell in sample.glimpse(j)]) > 1 / 2:
            return j
    return None


def by_weekday(rows: Timed, j: int | None) -> dict[int | None, Timed]:
    """The rows of each weekday, from 0 for Monday; or all under None, if each time has only one row."""
    moments = rows.moments
    if j is None or moments.days is not None or len(np.unique(moments.values)) == len(moments.values):
        return {None: rows}
    table, weekdays = readable(rows.table, partial(_weekdays, j))
    rows = _in_hours(Timed(table, rows.when, moments[rows.table.rows.searchsorted(table.rows)]))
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
        for i in np.flatnonzero((moments.values < 0) | (moments.values > HOURS_IN_A_DAY))[:1]:
            raise rows.table.error(i, rows.when.main, "is not an hour of the day; write times such as 08:00")
        ends = None if moments.ends is None else np.round(moments.ends * HOUR)
        moments = past_midnight(replace(moments, values=np.round(moments.values * HOUR), ends=ends, on_clock=True))
    if moments.ends is None and (moments.values.min(), moments.values.max()) == (HOUR, DAY):
        warn(f"the hours in {rows.table.name} run from 1 to 24, so each is taken as the end of its step")
        moments = replace(moments, values=moments.values - HOUR)
    return replace(rows, moments=moments)


def in_order(rows: Timed) -> Timed:
    order = np.argsort(rows.moments.instants(), kind="stable")
    return replace(rows, table=rows.table.taken(order), moments=rows.moments[order])


def steps_of(rows: Timed, calendar: Calendar, end: End, last_is_blank: bool) -> Steps:
    """For rows in order. If the last one only marks the end, there is one step fewer than there are rows."""
    moments = rows.moments
    tick = calendar.tick if moments.on_clock else 1.0
    shift = 0 if moments.days is None else midnights(moments.days - moments.days[0])
    starts = moments.values + shift
    if moments.ends is not None:
        ends = moments.ends + shift
    elif end is not None:
        last = (
            calendar.read_hours("end", (starts[-1] / tick, end)).closes
            if moments.on_clock
            else check.number("end", end)
        )
        ends = np.r_[starts[1:], last]
    else:
        starts, ends = _from_left_edges(rows, starts, last_is_blank)
    for i in np.flatnonzero((ends <= starts) | (ends > np.r_[starts[1:], np.inf]))[:1]:
        problem = "is repeated, or overlaps the next step; give each time one row, or pick rows with where="
        raise rows.table.error(i, rows.when.main, problem)
    for i in np.flatnonzero(starts[1:] > ends[:-1])[:1]:
        warn(f"{rows.table.where(i + 1)}: no row covers the time just before this one, so the rate there is zero")
    return Steps(starts / tick, ends / tick)


def _from_left_edges(rows: Timed, starts: Array, last_is_blank: bool) -> Steps:
    table, moments = rows.table, rows.moments
    if len(starts) < 2:
        raise DataError(f"{table.name}: one row does not show how long its step is; pass end=")
    if last_is_blank:
        return Steps(starts[:-1], starts[1:])
    if moments.on_clock and moments.days is None and starts[-1] == starts[0] + DAY:
        warn(f"{table.where(len(starts) - 1)}: this row is a whole day after the first, so it only marks the end")
        return Steps(starts[:-1], starts[1:])
    if headings.marks_end(rows.heading):
        raise DataError(f"{table.name}: {table.title(rows.when.main)} marks ends of steps; add their starts, in time=")
    ends = np.r_[starts[1:], 2 * starts[-1] - starts[-2]]
    if not np.allclose(ends - starts, ends[0] - starts[0]) and (ends > starts).all():
        warn(f"the steps in {table.name} differ in width, and the last is taken to match the one before; see end=")
    return Steps(starts, ends)
