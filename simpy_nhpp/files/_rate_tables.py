"""Reading a table of rates, or of mean gaps, by period."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._util import check
from .._util.check import Array
from .._util.units import SECONDS
from ..errors import DataError, warn
from ..rates import StepRate, on_clock
from . import _rows
from ._table import headings
from ._table.layout import Hints
from ._table.numbers import numbers
from ._table.outline import read_table
from ._table.table import Column, Table
from ._time.calendar import Calendar
from ._time.moments import Moments, Time, drop_missing, select, time_columns, value_columns
from ._time.nights import through_midnight
from ._time.stamps import DAY


def read_rates(
    source: Any,
    *,
    unit: str = "min",
    time: Time = None,
    rate: Column | None = None,
    gap: Column | None = None,
    per: str | None = None,
    end: float | str | None = None,
    where: dict[Column, Any] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> StepRate:
    """Read a table with one row for each step.

    Parameters
    ----------
    source, unit, where, sheet, decimal, encoding
        As in `read_arrivals`.
    time : column, or a start column and an end column
        Left edges, as numbers or times of day, or labels such as ``6AM-7AM``.
    rate, gap : column
        The column of rates, or of mean times between arrivals. Needed when its name does not say which it is.
    per : {"s", "min", "h", "d", "step"}
        What the rates are per, or what the gaps are in. "step" is for the expected count in each row's step.
    end : number or time of day
        Where the last step ends. By default it is as wide as the one before.

    Examples
    --------
    >>> import io
    >>> read_rates(io.StringIO("period,rate\\n9AM-10AM,12\\n10AM-11AM,30\\n")).total
    42.0
    """
    check.choice("per", per, (None, *SECONDS, "step"))
    calendar = Calendar(unit, "day", None, None, "auto")
    if rate is not None and gap is not None:
        raise ValueError("give rate= or gap=, not both")
    table = read_table(source, sheet, encoding, decimal, Hints(bins=True))
    j = table.find("rate", rate) if rate is not None else None if gap is None else table.find("gap", gap)
    taken = [j, *table.filtered_by(where)]
    columns = time_columns(table, time, taken, bins=True)
    moments = drop_missing(table, select(table, columns, where, (None, None, None), bins=True)[0])
    _rows.check_clock(table, columns, moments)
    _rows.check_unit(table, columns[0], moments, unit)
    moments = through_midnight(moments, table.names[columns[0]])
    meaning = "gap" if gap is not None else "rate"
    if j is None:
        j, meaning = _value_column(table, [*taken, *columns])
    order = np.lexsort((moments.values, moments.values if moments.days is None else moments.days))
    table.reorder(order)
    values, moments = numbers(table, j), moments[order]
    starts, ends = _steps(table, columns, moments, calendar, end, np.isnan(values[-1]))
    values = values[: len(starts)]
    for i in np.flatnonzero(~(values > 0 if meaning == "gap" else values >= 0))[:1]:
        rule = (
            "a mean gap above 0; for a closed step, use a table of rates" if meaning == "gap" else "a rate of 0 or more"
        )
        raise table.error(i, j, f"is not {rule}")
    # How many seconds one unit of the table's time lasts, where that is known.
    named = unit if moments.on_clock else headings.unit(table.names[columns[0]])
    per = per or _per(table, j, meaning, named, moments.on_clock and np.allclose((ends - starts) * SECONDS[unit], 3600))
    rates = 1 / values if meaning == "gap" else values
    if per == "step":
        if meaning == "gap":
            raise ValueError('per="step" is for expected counts; gaps need a time unit')
        rates = rates / (ends - starts)
    elif per is not None:
        rates = rates * SECONDS[named or unit] / SECONDS[per]
    edges = np.union1d(starts, ends)
    steps = np.zeros(len(edges) - 1)
    steps[edges.searchsorted(starts)] = rates
    for i in np.flatnonzero(starts[1:] > ends[:-1])[:1]:
        warn(f"{table.where(i + 1)}: no row covers the time just before this one, so the rate there is zero")
    daily = moments.on_clock and moments.days is None and edges[-1] - edges[0] <= DAY / calendar.tick * (1 + 1e-12)
    return on_clock(StepRate(edges, steps), unit if moments.on_clock else None, calendar.period if daily else None)


def _value_column(table: Table, taken: list[int | None]) -> tuple[int, str]:
    options = value_columns(table, taken)
    known = [(j, meaning) for j in options if (meaning := headings.meaning(table.names[j]))]
    if sorted(meaning for _, meaning in known) == ["gap", "rate"]:
        # sim-tools keeps both, one as the reciprocal of the other.
        first, second = (numbers(table, j) for j, _ in known)
        if np.allclose(first * second, 1, rtol=1e-6):
            known = known[:1]
    if len(known) == 1:
        return known[0]
    if not options:
        raise DataError(f"{table.name}: no column of numbers is left for the rates; the columns are {table.titles()}")
    raise DataError(
        f"{table.name}: cannot tell whether {table.titles(options)} holds the rates or the mean gaps; "
        "name the column in rate= or in gap="
    )


def _per(table: Table, j: int, meaning: str, time_unit: str | None, hourly: bool) -> str | None:
    """None means the table's own time unit, whatever that is."""
    name = table.names[j]
    if meaning != "gap" and headings.meaning(name) == "count" and headings.unit(name) is None:
        return "step"
    own = headings.unit(name)
    on_clock = any(kind in ("time", "stamp") or (kind == "range" and time_unit) for kind in table.kinds)
    if own and time_unit:
        return own
    if not own and not on_clock and not any(letter.isdigit() for letter in name):
        return None
    if hourly and meaning != "gap" and not any(letter.isdigit() for letter in name):
        return "h"  # per hour and per step agree
    if own:
        raise DataError(
            f"{table.name}: {table.title(j)} has a unit, but the times do not; pass per={own!r}, and the times' own "
            "unit as unit="
        )
    raise DataError(
        f"{table.name}: {table.title(j)} does not give its time unit; pass per= as one of "
        + ('"s", "min" or "h"' if meaning == "gap" else '"h", "min", "s", or "step" for the count in each step')
    )


def _steps(
    table: Table, columns: list[int], moments: Moments, calendar: Calendar, end: float | str | None, closing_row: bool
) -> tuple[Array, Array]:
    """Where each row's step starts and ends, in model time."""
    tick = calendar.tick if moments.on_clock else 1.0
    shift = 0 if moments.days is None else (moments.days - moments.days[0]) * DAY
    starts = moments.values + shift
    if moments.ends is not None:
        ends = moments.ends + shift
    elif end is not None:
        last = calendar.hours("end", (starts[-1] / tick, end))[1] if moments.on_clock else check.number("end", end)
        ends = np.r_[starts[1:], last]
    elif len(starts) < 2:
        raise DataError(f"{table.name}: one row does not show how long its step is; pass end=")
    elif closing_row or (moments.on_clock and starts[-1] == starts[0] + DAY and moments.days is None):
        starts, ends = starts[:-1], starts[1:]
        if not closing_row:
            warn(f"{table.where(len(starts))}: this row is a whole day after the first, so it only marks the end")
    else:
        if headings.marks_end(table.names[columns[-1]]):
            raise DataError(f"{table.name}: {table.title(columns[-1])} marks ends of steps; add their starts, in time=")
        ends = np.r_[starts[1:], 2 * starts[-1] - starts[-2]]
        if not np.allclose(ends - starts, ends[0] - starts[0]) and (ends > starts).all():
            warn(f"the steps in {table.name} differ in width, and the last is taken to match the one before; see end=")
    for i in np.flatnonzero((ends <= starts) | (ends > np.r_[starts[1:], np.inf]))[:1]:
        raise table.error(
            i, columns[-1], "is repeated, or overlaps the next step; give each time one row, or pick rows with where="
        )
    return starts / tick, ends / tick
