"""Reading a table of rates, or of mean gaps, by period."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._util import check
from .._util.borrowing import with_arguments_of
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from .._util.units import SECONDS, day_length
from ..errors import DataError, warn
from ..rates import StepRate, on_clock
from ._arrivals import read_arrivals
from ._table import headings
from ._table.layout import stacked, times_across, weekdays_across
from ._table.limits import explaining_memory
from ._table.numbers import numbers, rough_numbers, value_columns
from ._table.sources import outline_of
from ._table.table import Column, Outline, Table, Where, Wishes, readable
from ._time import checks
from ._time.calendar import Calendar, through_midnight
from ._time.columns import Asked, Time, When, find_time
from ._time.dates import DAYS_IN_A_WEEK
from ._time.moments import Timed
from ._time.reading import Reading
from ._time.steps import End, Steps, by_weekday, steps_of, weekday_column
from ._time.timing import timed_rows

# sim-tools writes a rate and its reciprocal to at least this precision.
_RECIPROCAL = 1e-6


@explaining_memory
@with_arguments_of(read_arrivals)
def read_rates(
    source: Any,
    *,
    unit: str = "min",
    time: Time = None,
    rate: Column | None = None,
    gap: Column | None = None,
    per: str | None = None,
    end: float | str | None = None,
    where: Where = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    dayfirst: bool | None = None,
    format: str | None = None,
    bad_rows: str = "error",
) -> StepRate:
    """Read a table of arrival rates, or of mean times between arrivals, with a row for each period.

    Parameters
    ----------
    time : column or list of two columns, optional
        Where each period starts, by name or by position from 0; or its start and its end. Labels such as ``6AM-7AM``
        work too.
    rate : column, optional
        The column of rates. It is needed if no heading says that it holds rates.
    gap : column, optional
        The column of mean times between arrivals, to be given instead of ``rate``.
    per : {"s", "min", "h", "d", "step"}, optional
        What the rates are per, or what the gaps are in, if the heading does not say. "step" means that each number is
        the expected count in its row's period.
    end : number or time of day, optional
        Where the last period ends. By default it is as long as the one before.

    Returns
    -------
    StepRate
        A table of hours by weekday gives a weekly rate.

    Examples
    --------
    >>> import io
    >>> import simpy_nhpp as nhpp
    >>> nhpp.read_rates(io.StringIO("period,rate\\n9AM-10AM,15\\n10AM-11AM,30\\n")).total
    45.0
    """
    check.choice("per", per, (None, *SECONDS, "step"))
    if rate is not None and gap is not None:
        raise ValueError("give rate= or gap=, not both")
    calendar = Calendar.of(unit)
    reading = Reading(dayfirst, format, None, calendar.tick, bins=True)

    outline = outline_of(source, Wishes(sheet, encoding, decimal, bad_rows, format, where, time))
    # A rate has no summary to count skipped rows in, and the step before a skipped one runs on over it.
    outline = outline._replace(sample=replace(outline.sample, warns_of_each_skip=True))
    named = [outline.sample.find(option, key) for option, key in (("rate", rate), ("gap", gap)) if key is not None]
    asked = Asked.of(outline.sample, time, format, where, None, named)
    loaded = _a_column_for_each_weekday(outline, asked) or _a_row_for_each_weekday(outline, asked)
    loaded = loaded or _a_row_for_each_step(outline, asked, are_gaps=gap is not None)
    rows = timed_rows(loaded.table, loaded.when, reading, asked.conditions)
    rows = rows.within(readable(rows.table, lambda rest: numbers(rest, loaded.value))[0])
    # These come first, since times that are misread may lead to an error that does not mention them.
    for doubt in checks.stamp_doubts(rows):
        warn(doubt)
    days = by_weekday(rows, loaded.weekdays)
    pieces = {day: _piece(own, loaded, calendar, end, per) for day, own in days.items()}

    first_day = next(iter(days.values()))
    for doubt in (*first_day.table.doubts, *checks.unit_doubts(first_day, unit)):
        warn(doubt)
    return _joined(pieces, first_day, unit)


class _RateRows(NamedTuple):
    """A row for each step, and the part that each column plays."""

    table: Table
    when: When
    value: int
    # The column that names each row's weekday.
    weekdays: int | None
    are_gaps: bool = False


def _a_column_for_each_weekday(outline: Outline, asked: Asked) -> _RateRows | None:
    """Hour,Mon,Tue,Wed"""
    across = weekdays_across(outline.sample)
    if across is None or asked.own:
        return None
    when = find_time(outline.sample, asked.time, [*asked.taken, *across.columns], asked.format, bins=True)
    table = outline.load([*asked.taken, *when.needed, *across.columns])
    long, (_, label, value) = stacked(table, across, "weekday", "rate")
    return _RateRows(long, when, value, label)


def _a_row_for_each_weekday(outline: Outline, asked: Asked) -> _RateRows | None:
    """Day,08:00,09:00 over Mon, Tue, Wed"""
    across, weekdays = times_across(outline.sample), weekday_column(outline.sample)
    if across is None or weekdays is None or asked.own:
        return None
    long, (_, label, value) = stacked(outline.load([*asked.taken, weekdays, *across.columns]), across, "time", "rate")
    when = When(clock=(label,), in_hours=long.kinds[label] == "number")
    return _RateRows(long, when, value, weekdays)


def _a_row_for_each_step(outline: Outline, asked: Asked, are_gaps: bool) -> _RateRows:
    """6AM-7AM,2.4"""
    sample = outline.sample
    when = find_time(sample, asked.time, asked.taken, asked.format, bins=True)
    [value] = asked.own or [_value_column(sample, [*asked.taken, *when.needed])]
    are_gaps = are_gaps if asked.own else headings.meaning(sample.names[value]) == "gap"
    weekdays = weekday_column(sample)
    return _RateRows(outline.load([*asked.taken, *when.needed, value, weekdays]), when, value, weekdays, are_gaps)


def _value_column(sample: Table, taken: list[int | None]) -> int:
    options = value_columns(sample, taken)
    known = {j: meaning for j in options if (meaning := headings.meaning(sample.names[j]))}
    if len(known) == 1 or (sorted(known.values()) == ["gap", "rate"] and _are_reciprocal(sample, *known)):
        return next(iter(known))
    if not options:
        raise DataError(f"{sample.name}: no column of numbers is left for the rates; the columns are {sample.titles()}")
    raise DataError(
        f"{sample.name}: cannot tell whether {sample.titles(options)} holds the rates or the mean gaps; "
        "name the column in rate= or in gap="
    )


def _are_reciprocal(sample: Table, j: int, k: int) -> bool:
    first, second = rough_numbers(sample, j), rough_numbers(sample, k)
    return len(first) == len(second) and np.allclose(first * second, 1, rtol=_RECIPROCAL)


def _piece(rows: Timed, loaded: _RateRows, calendar: Calendar, end: End, per: str | None) -> tuple[Steps, Array]:
    """Step 5: the steps and the rates of the whole table, or of one weekday, in model time."""
    rows, j = through_midnight(rows), loaded.value
    order = np.argsort(rows.moments.instants(), kind="stable")
    rows = replace(rows, table=rows.table.taken(order), moments=rows.moments[order])
    values = numbers(rows.table, j)
    starts, ends = steps = steps_of(rows, calendar, end, last_is_blank=np.isnan(values[-1]))
    values = values[: len(starts)]
    rule = "a mean gap above 0; for a closed step, use a table of rates" if loaded.are_gaps else "a rate of 0 or more"
    rows.table.insist(~(values > 0 if loaded.are_gaps else values >= 0), j, f"is not {rule}")
    widths = ends - starts
    # The unit that the table's times are in, where that is known.
    time_unit = calendar.unit if rows.moments.on_clock else headings.unit(rows.heading)
    is_hourly = rows.moments.on_clock and np.allclose(widths * SECONDS[calendar.unit], SECONDS["h"])
    per = per or _per(rows, loaded, time_unit, is_hourly)
    if per == "step" and loaded.are_gaps:
        raise ValueError('per="step" is for expected counts; gaps need a time unit')
    rates = 1 / values if loaded.are_gaps else values
    if per == "step":
        return steps, rates / widths
    return steps, rates if per is None else rates * SECONDS[time_unit or calendar.unit] / SECONDS[per]


def _per(rows: Timed, loaded: _RateRows, time_unit: str | None, is_hourly: bool) -> str | None:
    """What the heading says that the rates are per. None means the table's own time unit, whatever that is."""
    table, are_gaps = rows.table, loaded.are_gaps
    name, title = table.names[loaded.value], table.title(loaded.value)
    own, has_number = headings.unit(name), any(letter.isdigit() for letter in name)
    if not are_gaps and headings.meaning(name) == "count" and own is None:
        return "step"
    if own and time_unit:
        if not (are_gaps or headings.says_per(name) or (own == "h" and is_hourly)):
            warn(f'{title} is taken to be a rate per {own}; pass per="{own}" to agree, or another unit, or "step"')
        return own
    is_labelled_in_a_unit = table.kinds[rows.when.main] == "range" and time_unit
    if not (own or has_number or rows.moments.on_clock or is_labelled_in_a_unit):
        return None
    if is_hourly and not are_gaps and not has_number:
        return "h"  # per hour and per step agree
    if own:
        raise DataError(
            f"{table.name}: {title} has a unit, but the times do not; pass per={own!r}, and the times' own "
            "unit as unit="
        )
    choices = '"s", "min" or "h"' if are_gaps else '"h", "min", "s", or "step" for the count in each step'
    raise DataError(f"{table.name}: {title} does not give its time unit; pass per= as one of {choices}")


def _joined(pieces: dict[int | None, tuple[Steps, Array]], rows: Timed, unit: str) -> StepRate:
    """pieces are by weekday, or under None for a table that has none. Between steps the rate is zero."""
    day = day_length(unit)
    starts, ends = np.hstack([np.array(steps) + (weekday or 0) * day for weekday, (steps, _) in pieces.items()])
    # One day's end and the next one's start may differ by a rounding step.
    is_joined = np.isclose(ends[:-1], starts[1:], rtol=NEGLIGIBLE, atol=0)
    ends[:-1][is_joined] = starts[1:][is_joined]
    if (ends[:-1] > starts[1:]).any():
        raise DataError(f"{rows.table.name}: one day's steps run into the next day's; check the times, and end=")
    edges = np.union1d(starts, ends)
    rates = np.zeros(len(edges) - 1)
    rates[edges.searchsorted(starts)] = np.concatenate([own for _, own in pieces.values()])
    if not rows.moments.on_clock:
        return on_clock(StepRate(edges, rates), None, None)
    period = day if None in pieces else DAYS_IN_A_WEEK * day
    repeats = rows.moments.days is None and edges[-1] - edges[0] <= period * (1 + NEGLIGIBLE)
    return on_clock(StepRate(edges, rates), unit, period if repeats else None)
