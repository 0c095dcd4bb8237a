"""Finding the columns that hold the time, and reading them as numbers or as wall-clock times."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from ..._util.check import Array
from ..._util.text import count, some
from ...errors import DataError, warn
from .._table.headings import is_birthday, marks_end, meaning
from .._table.kinds import MISSING, RANGE, kind
from .._table.numbers import numbers
from .._table.table import Column, Table
from .stamps import DAY, SECOND, Stamps, from_text, stamps

Time = Column | Sequence[Column] | None

_TIMELIKE = re.compile(r"time|hour|minute|second|period|interval|start|from|\b(t|min|sec|day|year|date)s?\b", re.I)


@dataclass
class Moments:
    """values are plain numbers, or microseconds since midnight on the clock. ends is for a column of intervals."""

    values: Array
    missing: Array
    on_clock: bool
    days: Array | None = None
    ends: Array | None = None
    offsets: Array | None = None

    def __getitem__(self, rows: Array) -> Moments:
        days, ends, offsets = (None if part is None else part[rows] for part in (self.days, self.ends, self.offsets))
        return Moments(self.values[rows], self.missing[rows], self.on_clock, days, ends, offsets)


def time_columns(table: Table, time: Time, taken: Collection[int | None], *, bins: bool = False) -> list[int]:
    """The columns that the user named, or the only plausible ones. With bins, two may be a start and an end."""
    if time is not None:
        keys = [time] if isinstance(time, (str, int, np.integer)) else list(time)
        if len(keys) not in (1, 2):
            raise ValueError(f"time must be one column, or a date column and a time column, not {time!r}")
        return [table.find("time", key) for key in keys]

    def of(*kinds: str) -> list[int]:
        return [j for j, found in enumerate(table.kinds) if found in kinds]

    clocks = of("time", "range") if bins else of("time")
    dates = [j for j in of("date") if not is_birthday(table.names[j])]
    options = [[j] for j in of("stamp")] + [list(pair) for pair in product(dates, clocks)]
    if not dates:
        options += [[j] for j in clocks]
    if not options:
        options = [[j] for j in of("number", "date") if j not in taken]
        options = [[j] for [j] in options if not _is_filler(table, j)] or options
        if bins:
            options = [[j] for [j] in options if not meaning(table.names[j])] or options
            options = [
                [j] for [j] in options if _TIMELIKE.search(table.names[j]) or marks_end(table.names[j])
            ] or options
    if bins and len(options) == 2 and marks_end(table.names[options[1][-1]]):
        return [*options[0], options[1][-1]]
    if len(options) == 1:
        return options[0]
    if not options and len(table.names) == 1:
        return [0]  # for format= to describe, or for an error that quotes a cell
    if not options:
        raise DataError(
            f"{table.name}: no column looks like dates, times or numbers. The columns are {table.titles()}; "
            "name one with time=, and describe an unusual layout with format="
        )
    choices = some([f"time={table.titles(one) if len(one) == 1 else f'[{table.titles(one)}]'}" for one in options], 6)
    raise DataError(f"{table.name}: more than one column could be the time; pick one of {choices}")


def _is_filler(table: Table, j: int) -> bool:
    """Whether a column only numbers the rows, or names the one thing that they are all about."""
    name = table.names[j]
    if table.kinds[j] != "number" or _TIMELIKE.search(name) or not any(table.names):
        return False
    if not re.fullmatch(r"|.*(row|index|unnamed|unit|\bid|_id|\bno\b|number$).*", name, re.I):
        return False
    steps = np.diff(pd.to_numeric(table.cells(j)[:1000], errors="coerce").astype(float))
    return bool((steps == 1).all() or (steps == 0).all() or not name)


def read_moments(
    table: Table, columns: list[int], dayfirst: bool | None, format: str | None, tz: str | None, *, bins: bool = False
) -> Moments:
    kinds = [table.kinds[j] for j in columns]
    if bins and len(columns) > 1 and kinds[-1] == kinds[-2]:
        result, ends = (read_moments(table, [*columns[:-2], j], dayfirst, format, tz) for j in columns[-2:])
        result.ends, result.missing = ends.values, result.missing | ends.missing
        if result.days is not None:
            result.ends = ends.values + (ends.days - result.days) * DAY
        table.notes[:] = dict.fromkeys(table.notes)
        return _past_midnight(result)
    if kinds[0] == "time" and len(columns) == 2:
        columns, kinds = columns[::-1], kinds[::-1]
    if bins and kinds[-1] == "range":
        result = _intervals(table, columns[-1])
        if len(columns) == 2:
            dates = stamps(table, columns[0], dayfirst, format)
            result.days, result.missing = dates.days, result.missing | dates.missing
        return result
    if len(columns) == 1 and format is None and kinds[0] in ("number", "missing"):
        values = numbers(table, columns[0])
        if tz is not None:
            raise DataError(f"{table.name}: column {table.title(columns[0])} holds plain numbers, so tz= cannot apply")
        return Moments(values, np.isnan(values), False)
    found = (
        stamps(table, columns[0], dayfirst, format) if len(columns) == 1 else _pair(table, columns, dayfirst, format)
    )
    if found.untimed is not None and not bins:
        found.missing |= found.untimed
    clock = np.zeros(len(found.missing), np.int64) if found.clock is None else found.clock
    return _local(table, Moments(clock, found.missing, True, found.days, None, found.offsets), tz)


def _pair(table: Table, columns: list[int], dayfirst: bool | None, format: str | None) -> Stamps:
    # The pattern covers "date time"; each column takes its own part.
    parts = re.fullmatch(r"(.*?)[ T]*(%[HI].*)?", format or "")
    assert parts is not None
    dates, times = (stamps(table, j, dayfirst, part or None) for j, part in zip(columns, parts.groups()))
    if dates.days is None or times.clock is None:
        j, wanted = (columns[0], "date") if dates.days is None else (columns[1], "time of day")
        raise table.error(0, j, f"is not a {wanted}; time= takes a date column and a time column")
    undated = dates.missing & ~times.missing
    if undated.mean() > 0.3:
        raise table.error(int(undated.argmax()), columns[0], "is blank, as most are; fill each date down its rows")
    return Stamps(dates.days, times.clock, times.offsets, dates.missing | times.missing)


def _intervals(table: Table, j: int) -> Moments:
    """Labels such as 6AM-7AM, 9-10am, 09:00 to 09:30, or 0-60."""
    codes, labels = pd.factorize(table.cells(j))
    pairs = []
    for i, label in enumerate(labels):
        if label.strip().lower() in MISSING:
            pairs.append(["", ""])
        elif kind(label) == "range":
            pairs.append([end.strip() for end in RANGE.split(label.strip())])
        else:
            raise table.error(int(np.argmax(codes == i)), j, "is not an interval such as 09:00-10:00; fix that row")
    if all(kind(end) != "time" for pair in pairs for end in pair):
        starts, ends = np.array([[float(end.replace(",", ".") or "nan") for end in pair] for pair in pairs])[codes].T
        return Moments(starts, np.isnan(starts), False, None, ends)
    borrowed = np.zeros(len(pairs), bool)
    for i, pair in enumerate(pairs):
        half = re.search(r"[ap]\.?m\.?$", pair[1], re.I)
        if half and not re.search(r"m\.?$", pair[0], re.I):
            pair[0], borrowed[i] = pair[0] + half[0], True
    first, last = (from_text(table, j, side, None) for side in np.array(pairs, object)[codes].T)
    assert first.clock is not None and last.clock is not None
    # In 11-12PM, the 11 is in the morning.
    flipped = borrowed[codes] & ((last.clock - first.clock) % DAY > DAY // 2)
    return _past_midnight(Moments((first.clock + flipped * DAY // 2) % DAY, first.missing, True, None, last.clock))


def _past_midnight(moments: Moments) -> Moments:
    if moments.on_clock and moments.ends is not None:
        ends = moments.ends + DAY * (moments.ends <= moments.values)
        # 09:00-09:59 takes in the whole of its last minute, as 09:59:59 does its last second.
        for tick in (SECOND, 60 * SECOND):
            if (ends[~moments.missing] // tick % 5 == 4).all() and (ends - moments.values > tick).all():
                ends = ends + tick
                break
        moments.ends = ends
    return moments


def _local(table: Table, moments: Moments, tz: str | None) -> Moments:
    assert moments.offsets is not None
    zoned, present = ~np.isnan(moments.offsets), ~moments.missing
    offsets = pd.unique(moments.offsets[zoned])
    if tz is None:
        if len(offsets) > 2 or (len(offsets) == 2 and np.ptp(offsets) > 3600 * SECOND):
            warn(
                f"{table.name} mixes time zones, and each time was taken as written; pass tz= to put them on one clock"
            )
        if offsets.tolist() == [0]:
            table.notes.append(
                'Times are marked as UTC and were taken as written; for local time, pass tz="Area/City".'
            )
        elif len(offsets) > 1:
            table.notes.append("The UTC offset changes within the log; times were taken as the clock showed them.")
        return moments
    try:
        pd.Timestamp(0, tz="UTC").tz_convert(tz)
    except (KeyError, ValueError, TypeError, OSError):
        raise ValueError(f'tz must name a time zone, such as "Europe/London", not {tz!r}') from None
    if moments.days is None or not len(offsets):
        warn(f"the times in {table.name} have no UTC offset, so tz={tz!r} changes nothing: they are taken as local")
        return moments
    for i in np.flatnonzero(present & ~zoned)[:1]:
        raise DataError(f"{table.where(i)}: this time has no UTC offset, unlike others; add one, or leave out tz=")
    utc = np.where(present, moments.days * DAY + moments.values - np.nan_to_num(moments.offsets).astype(np.int64), 0)
    wall = pd.DatetimeIndex(utc.astype("datetime64[us]"), tz="UTC").tz_convert(tz).tz_localize(None).as_unit("us").asi8
    changes = len(pd.unique((wall - utc)[present])) > 1
    table.notes.append(f"Times are on the clock of {tz}{', which changes within the log' if changes else ''}.")
    return Moments(wall % DAY, moments.missing, True, wall // DAY, None, (wall - utc).astype(float))


def value_columns(table: Table, taken: Collection[int | None]) -> list[int]:
    return [
        j for j, found in enumerate(table.kinds) if found == "number" and j not in taken and not _is_filler(table, j)
    ]


def drop_missing(table: Table, moments: Moments) -> Moments:
    if moments.missing.all():
        raise DataError(f"{table.name}: no row has a time; check time=")
    if moments.missing.any():
        first = table.where(int(moments.missing.argmax()))
        warn(f"dropped {count(int(moments.missing.sum()), 'row')} with no time, the first at {first}")
        table.keep(~moments.missing, "with no time")
        return moments[~moments.missing]
    return moments


def select(
    table: Table,
    columns: list[int],
    where: dict[Column, object] | None,
    options: tuple[bool | None, str | None, str | None],
    *,
    bins: bool = False,
) -> tuple[Moments, Moments]:
    """The times of the rows that `where` keeps, and of every row: the others still show when the log was on."""
    rows = table.rows
    try:
        every = read_moments(table, columns, *options, bins=bins)
    except DataError:
        if not where:
            raise
        # The fault may be in a row that is not wanted.
        table.filter(where)
        every = kept = read_moments(table, columns, *options, bins=bins)
    else:
        table.filter(where)
        kept = every[rows.searchsorted(table.rows)] if where else every
    return kept, every[~every.missing] if every.missing.any() else every
