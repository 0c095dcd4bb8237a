"""Step 4 as a whole: the rows that where= keeps and that have a time, each with its moment."""

import contextlib
import datetime as dt
import re
import zoneinfo
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._util.check import Array
from ..._util.text import count
from ...errors import DataError
from .._table import headings
from .._table.cells import DIGITS_TO_ZERO, ZONES, kind, stamp_parts, texts
from .._table.numbers import numbers
from .._table.table import Conditions, Table, readable
from .checks import refuse_placeholders, refuse_totals, refuse_twelve_hours
from .columns import When
from .formats import wall_clock
from .moments import Moments, Timed
from .reading import Reading, read_moments
from .stamps import DAY, MINUTE, SECOND


def timed_rows(
    table: Table,
    when: When,
    reading: Reading,
    conditions: Conditions,
    labels: Sequence[int] = (),
    group: int | None = None,
) -> Timed:
    """labels are the other columns whose cells tell rows apart, and group is the one that names realizations."""
    table = readable(table, lambda rest: rest.refuse_errors(j for j, _ in conditions))[0]
    read = partial(_moments, when, reading, labels, group)
    kept = table.filtered(conditions)
    rows = _among_the_others(table, kept, when, read) if len(kept) < len(table) else None
    if rows is None:
        kept, moments = readable(kept, read)
        rows = Timed(kept, when, moments)
    rows = _with_a_time(rows.noted(*rows.moments.notes, doubts=rows.moments.doubts))
    refuse_twelve_hours(rows)
    return rows


def glance(sample: Table, when: When, reading: Reading, conditions: Conditions = ()) -> Timed | None:
    """The sample's rows, for judging what they are, or None if that must wait. Either order of dates will do."""
    for dayfirst in (reading.dayfirst, True):
        with contextlib.suppress(DataError):
            ordered = replace(reading, dayfirst=dayfirst)
            return timed_rows(replace(sample, skips_bad_rows=True), when, ordered, conditions)
    return None


def _moments(when: When, reading: Reading, labels: Sequence[int], group: int | None, table: Table) -> Moments:
    table.refuse_errors(labels if group is None else [*labels, group])
    moments = read_moments(table, when, reading)
    if not reading.dates_are_given:
        refuse_placeholders(table, when, moments)
    if group is not None:
        unnamed = (table.codes(group)[0] < 0) & ~moments.missing
        if reading.bins:
            refuse_totals(table, [group])
        table.refuse(unnamed, group, "names no realization", "fill it in for each row")
    return on_one_clock(table, when.main, moments, reading.tz) if moments.on_clock else moments


def _among_the_others(table: Table, kept: Table, when: When, read: partial[Moments]) -> Timed | None:
    """Rows that where= drops still show the order of the dates, and when the log was on. Their faults do not matter."""
    try:
        others, moments = readable(replace(table, skips_bad_rows=True), read)
    except DataError:
        return None
    if len(others) < len(table):
        bad = ~np.isin(kept.rows, others.rows)
        if bad.all() or (bad.any() and not table.skips_bad_rows):
            return None
        kept = kept.skip(bad)
    whole = Timed(others, when, moments)
    return replace(whole.within(kept), whole=whole)


def _with_a_time(rows: Timed) -> Timed:
    table, missing = rows.table, rows.moments.missing
    if missing.all():
        raise DataError(f"{table.name}: no row has a time in {rows.title}; check time=")
    if missing.any() and (not table.skips_bad_rows or table.would_be_missed(missing)):
        first = table.where(int(missing.argmax()))
        rows = rows.noted(doubts=(f"dropped {count(int(missing.sum()), 'row')} with no time, the first at {first}",))
    return replace(rows, table=rows.table.losing(missing)).keep(~missing, "with no time")


# Stamps with a UTC offset are taken as written, or moved to the clock of tz=.

# Summer time moves a clock by this many minutes.
_SUMMER = 60


def on_one_clock(table: Table, j: int, moments: Moments, tz: str | None) -> Moments:
    """j is the column that may name the zone."""
    if table.is_in_utc and moments.days is not None and moments.offsets is None:
        moments = replace(moments, offsets=np.zeros(len(table), np.float32))
    if tz is None:
        return moments if moments.offsets is None else _as_written(table, moments)
    own = _names_and_offsets(tz)
    if moments.days is None or moments.offsets is None:
        doubt = f"the times in {table.name} have no UTC offset, so tz={tz!r} changes nothing: they are taken as local"
        return moments.noted(doubts=(doubt,))
    # One name can stand for several zones: CST is used in Chicago and in China.
    written = (stamp_parts(cell.translate(DIGITS_TO_ZERO)) for cell in table.glimpse(j))
    named = {parts["zone"].lower() for parts in written if parts and parts["zone"] and not parts["sign"]}
    if any(own.get(name, ZONES[name]) != ZONES[name] for name in named):
        return moments.noted(f"Times are on the clock of {tz}, which they name.")
    if "cst" in named - set(own):
        doubt = f"CST in {table.name} was taken as Chicago's time; if it is China's, write +08:00 instead"
        moments = moments.noted(doubts=(doubt,))
    return _converted(table, moments, tz)


def _names_and_offsets(tz: Any) -> dict[str, float]:
    """What a zone calls itself in winter and in summer, and its hours ahead of UTC."""
    with contextlib.suppress(KeyError, ValueError, TypeError, OSError):
        if isinstance(tz, (str, dt.tzinfo)):  # pandas would take a number for seconds
            seasons = [pd.Timestamp(f"2024-{month}", tz="UTC").tz_convert(tz) for month in ("01", "07")]
            return {str(one.tzname()).lower(): one.utcoffset() / dt.timedelta(hours=1) for one in seasons}
    if isinstance(tz, str) and not zoneinfo.available_timezones():
        raise ValueError(f"this computer has no list of time zones in which to find {tz!r}; run pip install tzdata")
    raise ValueError(f'tz must name a time zone, such as "Europe/London", not {tz!r}')


def _as_written(table: Table, moments: Moments) -> Moments:
    offsets = pd.unique(moments.offsets)
    offsets = offsets[~np.isnan(offsets)]
    if len(offsets) > 2 or np.ptp(offsets) > _SUMMER:
        doubt = f"{table.name} mixes time zones, and each time was taken as written; pass tz= to put them on one clock"
        moments = moments.noted(doubts=(doubt,))
    if len(offsets) > 1:
        return moments.noted("The UTC offset changes within the log; times were taken as the clock showed them.")
    if offsets[0] == 0:
        return moments.noted('Times are marked as UTC and were taken as written; for local time, pass tz="Area/City".')
    return moments


def _converted(table: Table, moments: Moments, tz: str) -> Moments:
    assert moments.offsets is not None
    present = ~moments.missing
    for i in np.flatnonzero(present & np.isnan(moments.offsets))[:1]:
        raise DataError(f"{table.where(i)}: this time has no UTC offset, unlike others; add one, or leave out tz=")
    ahead = (np.nan_to_num(moments.offsets).astype(float) * MINUTE).astype(np.int64)
    utc = np.where(present, moments.instants() - ahead, 0).view("datetime64[us]")
    walls, offsets = wall_clock(pd.DatetimeIndex(utc, tz="UTC").tz_convert(tz))
    days, clock = np.divmod(walls.view(np.int64), DAY)
    ends = None if moments.ends is None else moments.ends + (clock - moments.values)
    changes = ", which changes within the log" if len(pd.unique(offsets[present])) > 1 else ""
    moved = replace(moments, values=clock, days=days.astype(np.int32), ends=ends, offsets=offsets)
    return moved.noted(f"Times are on the clock of {tz}{changes}.")


# Times between arrivals, as a stopwatch gives them, are added up.

# 0:02:30, or 2:30.5. With no hours and no fraction, 2:30 could be minutes or hours.
_STOPWATCH = re.compile(r"(?:(\d+):(?=\d\d:)|(?=.*[.,]))(\d+):([0-5]\d(?:[.,]\d+)?)")
_MINUTES_AND_SECONDS = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")


def summed_gaps(table: Table, j: int, reading: Reading, conditions: Conditions, group: int | None) -> Timed:
    """Each realization starts at 0. Gaps that are written as lengths of time are converted to the model's unit."""
    kept = table.filtered(conditions)
    # Rows that where= picks from among others, such as one kind of customer, still come after those others' gaps.
    is_scattered = np.ptp(table.rows.searchsorted(kept.rows)) >= len(kept)
    table, gaps = readable(table if is_scattered else kept, partial(_gaps, j, reading, group))
    groups = np.zeros(len(table), int) if group is None else table.codes(group)[0]
    times = pd.Series(gaps).groupby(groups).cumsum().to_numpy()
    kept = table.filtered(conditions)
    moments = Moments(times, np.zeros(len(table), bool), False)[table.rows.searchsorted(kept.rows)]
    of_all = ", over all rows," if is_scattered else ""
    note = f"The gaps in {table.title(j)} were added up{of_all} from 0; if they are times, pass time={table.title(j)}."
    return Timed(kept.noted(note), When(clock=(j,)), moments)


def _gaps(j: int, reading: Reading, group: int | None, table: Table) -> Array:
    refuse_totals(table, [k for k in table.columns if k == 0 != j])
    groups = np.zeros(len(table), int) if group is None else table.codes(group)[0]
    if group is not None:
        table.refuse(groups < 0, group, "names no realization", "fill it in for each row")
    are_lengths = table.mostly(j, lambda cell: ":" in cell)
    gaps = _lengths(table, j, reading.format) * SECOND / reading.tick if are_lengths else numbers(table, j)
    # The first arrival has nobody before it, so its gap is often left blank. A row of units is no such arrival.
    is_first = ~pd.Series(groups).duplicated().to_numpy()
    if j != 0:
        is_first[is_first] = [kind(cell) == table.kinds[0] for cell in texts(table.columns[0][is_first])]
    table.refuse(np.isnan(gaps) & ~is_first, j, "is a missing gap, which would move every later arrival")
    table.refuse(gaps < 0, j, "is not a gap of 0 or more")
    return np.nan_to_num(gaps)


def _lengths(table: Table, j: int, format: str | None) -> Array:
    """In seconds."""
    if table.columns[j].dtype.kind == "m":
        return np.asarray(table.columns[j].total_seconds())
    codes, labels = table.codes(j)
    is_settled = format == "%M:%S" or headings.says_minutes_and_seconds(table.names[j])
    pattern = _MINUTES_AND_SECONDS if is_settled else _STOPWATCH
    matches = [pattern.fullmatch(str(label)) for label in labels]
    unclear = np.array([*(match is None for match in matches), False])[codes]
    advice = 'write hours, minutes and seconds, or a number; for minutes and seconds alone, pass format="%M:%S"'
    table.refuse(unclear, j, "is not a length of time such as 0:02:30", advice)
    seconds = [3600 * int(m[1] or 0) + 60 * int(m[2]) + float(m[3].replace(",", ".")) for m in matches if m]
    return np.array([*seconds, np.nan])[codes]
