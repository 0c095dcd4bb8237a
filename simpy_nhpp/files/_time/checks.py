"""Times that read without a fault, and would give a wrong rate."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..._util.check import Array
from ..._util.text import count
from ...errors import DataError
from .._table import headings
from .._table.cells import as_text, column_of
from .._table.table import Table
from . import formats
from .columns import When
from .dates import day_number
from .moments import Moments, Timed
from .stamps import DAY, HOUR, NOON, read_text

# Dates stand apart if a silence of years, and far longer than any among the rest, cuts them off.
_YEARS_APART, _FAR_LONGER = 5 * 365, 10
# Two studies may be years apart. But not so many, and not if one of them is so small a share of the rows.
_AGES_APART, _A_SLIVER = 25 * 365, 0.05
# Of two dates that are equally alone, the one further from here is the placeholder.
_LIKELY_DAY, _LAST_LIKELY_DAY = day_number(2020), day_number(9000)
# In rows that are in order of time, at most this share of the steps go back.
_SOME = 0.2
# From 12:30 to 1:15, the clock seems to fall by more than this.
_FALL_AT_NOON = 8 * HOUR
# The least and the most that numbers can be if they are stamps of our times, and what to do then.
_STAMPS_AS_NUMBERS = (
    (9e8, 3e9, 'seconds since 1970, pass format="%s"'),
    (9e11, 3e12, 'milliseconds since 1970, pass format="%s"'),
    (9e14, 3e15, 'microseconds since 1970, pass format="%s"'),
    (9e17, 3e18, 'nanoseconds since 1970, pass format="%s"'),
    (1.9e13, 2.1e13, 'packed dates and times, pass format="%Y%m%d%H%M%S"'),
)
_DAYS_IN_A_LOG = 5 * 365
_LAST_PACKED_TIME = 2400
_SERIAL_DATES = (36_000, 55_000, "a spreadsheet's timestamps, format those cells as dates and export again")


def refuse_placeholders(table: Table, when: When, moments: Moments) -> None:
    """9999-12-31 or 1970-01-01, for a date that nobody knew, would stretch the log over ages."""
    if moments.days is None or moments.missing.all():
        return
    days = moments.days[~moments.missing] if moments.missing.any() else moments.days
    if np.ptp(days) > _YEARS_APART:
        bad = np.isin(moments.days, _placeholders(days)) & ~moments.missing
        problem = "is years away from the other dates, like a placeholder or a slip"
        table.refuse(bad, when.columns[0], problem, "remove those rows, or pick the others with where=")


def _placeholders(days: Array) -> Array:
    distinct, rows = np.unique(days, return_counts=True)
    silences = np.diff(distinct)
    usual = np.sort(silences)[:-2].max(initial=0)  # the longest but for two, as each end may have a placeholder
    cuts = np.flatnonzero(silences > max(_YEARS_APART, _FAR_LONGER * usual)) + 1
    clusters = np.split(np.arange(len(distinct)), cuts)
    main = max(clusters, key=lambda own: (len(own), -abs(distinct[own[0]] - _LIKELY_DAY)))

    def is_stray(own: Array) -> bool:
        apart = max(distinct[own[0]] - distinct[main[-1]], distinct[main[0]] - distinct[own[-1]])
        return own is not main and (apart > _AGES_APART or rows[own].sum() < _A_SLIVER * len(days))

    strays = [distinct[own] for own in clusters if is_stray(own)]
    return np.concatenate([distinct[distinct > _LAST_LIKELY_DAY], *strays])


def refuse_twelve_hours(rows: Timed) -> None:
    """Rows that run 11:30, 12:30, 1:15, with nothing from 13:00 to 1:00, are on a twelve-hour clock."""
    moments, times = rows.moments, rows.moments.values
    if not moments.on_clock or times.min() < HOUR or times.max() >= (NOON + 1) * HOUR:
        return
    after = np.r_[times[1:], times[-1] if moments.ends is None else moments.ends[-1] % DAY]
    falls = (after < times) & (moments.days is None or np.r_[np.diff(moments.days) == 0, True])
    at_noon = falls & (times - after > _FALL_AT_NOON) & (after >= HOUR)
    if at_noon.sum() > falls.sum() / 2 and falls.sum() <= max(1, _SOME * len(times)):
        advice = "if that is the afternoon, add AM and PM or use a 24-hour clock, and if not, sort the rows"
        rows.table.insist(at_noon, rows.when.main, f"is followed by a time in the small hours; {advice}")


def refuse_totals(table: Table, columns: Iterable[int]) -> None:
    """These columns label the rows, and a row of totals would pass for one more."""
    for j in columns:
        codes, labels = table.codes(j)
        totals = [i for i, label in enumerate(labels) if headings.is_total(as_text(label))]
        if len(totals) < len(labels):
            table.refuse(np.isin(codes, totals), j, "looks like a row of totals", "pick the others with where=")
        if j == 0 and len(codes) > 1 and codes[-1] < 0 <= codes[:-1].min():
            table.refuse(codes < 0, j, "is blank, as in a row of totals")


def unit_doubts(rows: Timed, unit: str, *, of_gaps: bool = False) -> list[str]:
    """Plain numbers under "hour", for a model in minutes. Gaps that are written as 0:02:30 are converted."""
    named = headings.unit(rows.heading)
    are_plain = rows.table.kinds[rows.when.main] == "number" if of_gaps else not rows.moments.on_clock
    if named in (None, unit) or not are_plain:
        return []
    or_else = "" if of_gaps else ", or write clock times such as 08:00"
    return [
        f"{rows.table.title(rows.when.main)} holds plain numbers, which are not converted, so model time is in "
        f'{named!r} and not {unit!r}; pass unit="{named}" to agree{or_else}'
    ]


def stamp_doubts(rows: Timed) -> list[str]:
    """Plain numbers such as 1710149400, or 0905."""
    if rows.moments.on_clock:
        return []
    low, high = rows.moments.values.min(), rows.moments.values.max()
    # Seconds since midnight can be as large as a spreadsheet's dates, but they spread wider, and are mostly whole.
    like_days = high - low < _DAYS_IN_A_LOG and not headings.unit(rows.heading) and (rows.moments.values % 1).any()
    is_dated = re.search("date|stamp", rows.heading, re.IGNORECASE)
    kinds = [*_STAMPS_AS_NUMBERS, _SERIAL_DATES] if like_days or is_dated else _STAMPS_AS_NUMBERS
    advice = [advice for least, most, advice in kinds if least < low and high < most]
    doubts = [f"{rows.title} is read as plain numbers, in one realization; if they are {one}" for one in advice]
    if high <= _LAST_PACKED_TIME and formats.are_packed_times(cells := rows.table.glimpse(rows.when.main)):
        doubts.append(f"{rows.title} is read as plain numbers; {formats.advice(cells, ['%H%M'])}")
    return doubts


def day_columns(sample: Table) -> list[int]:
    """Columns that may tell the days apart, in a log whose times do not."""
    dates = [j for j in sample.of_kind("date", "stamp") if not headings.is_birthday(sample.names[j])]
    return dates + [j for j, name in enumerate(sample.names) if headings.tells_days(name) and j not in dates]


def refuse_merged_days(rows: Timed, columns: Iterable[int], format: str | None) -> None:
    """Times of day alone, from several days, would all fall into one."""
    table, title = rows.table, rows.title
    for j in (j for j in columns if _has_several_days(rows, j)):
        if table.kinds[j] in ("date", "stamp") and rows.moments.on_clock:
            way_out = f"pass time=[{table.title(j)}, {title}]"
        elif headings.is_date(table.names[j]) and formats.fitting_layout(table.glimpse(j), formats.DATES):
            with_dates = formats.advice(table.glimpse(j), formats.DATES, for_clock=format)
            way_out = f"{with_dates} and time=[{table.title(j)}, {title}]"
        elif _names_each_day_once(table, j):
            way_out = f"pass realization={table.title(j)}"
        else:
            way_out = "its values seem to come round again, so add a column of whole dates, and name it in time="
        problem = f"{title} has no dates, so all the days in {table.title(j)} would merge into one"
        raise DataError(f"{table.name}: {problem}; {way_out}")
    if formats.lacks(format or "") == "date" and _weekdays_differ(rows):
        raise DataError(
            f"{table.name}: {title} has weekdays but no dates, so all its days would merge into one; add the dates, "
            "or name a column that tells days apart in realization="
        )


def _has_several_days(rows: Timed, j: int) -> bool:
    if rows.table.kinds[j] != "stamp":
        return len(rows.table.codes(j)[1]) > 1
    fields = read_text(column_of(rows.table.glimpse(j)))
    return rows.moments.on_clock and len(set(zip(fields.month[fields.dated], fields.day[fields.dated]))) > 1


def _names_each_day_once(table: Table, j: int) -> bool:
    """Not 1 to 31 beside a month, nor Monday to Sunday week after week."""
    if any(headings.part(name) == "month" or headings.words(name) == "week" for name in table.names):
        return False
    codes, labels = table.codes(j)
    spells = 1 + np.count_nonzero(np.diff(codes))
    is_in_order_of_days = spells < len(table) / 2
    return headings.is_date(table.names[j]) or not (is_in_order_of_days and spells > len(labels))


def _weekdays_differ(rows: Timed) -> bool:
    cells = pd.Series(rows.table.codes(rows.when.columns[0])[1], dtype=object).astype(str)
    named = cells.str.lower().str.extract("(mon|tue|wed|thu|fri|sat|sun)")[0]
    return bool(named.nunique() != 1)


def restart_doubts(rows: Timed, has_window: bool) -> list[str]:
    """Times of day that keep starting over are several days. A window may cross midnight once."""
    steps = np.diff(rows.moments.values)
    falls, restarts = int((steps < 0).sum()), int((steps < -np.ptp(rows.moments.values) / 2).sum())
    allowed = 1 if has_window else 0
    if restarts <= allowed or restarts != falls or falls >= _SOME * len(steps):
        return []
    noun, or_else = ("day", ", or give a window= that crosses midnight") if rows.moments.on_clock else ("run", "")
    return [
        f"the times in {rows.title} start over {count(restarts, 'time')}, but are read as one {noun}; name the column "
        f"that tells {noun}s apart in realization={or_else}"
    ]
