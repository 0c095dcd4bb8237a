"""Days as numbers from 1970: how they are read, and which of them were closed rather than quiet."""

import datetime as dt
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._util.check import Array
from ..._util.text import count, some
from ...errors import warn
from .._table.cells import BATCH, MISSING, MONTHS, Cells, as_bytes, factorize, texts
from .._table.numbers import numbers
from .._table.table import Table
from . import formats
from .stamps import Fields, read_text

EPOCH = dt.date(1970, 1, 1)
DAYS_IN_A_WEEK = 7
# Where a busy day has fewer arrivals than this, an empty one is no surprise.
_QUIET_MEAN = 3
# Zeros are plausible if chance would give even this share of them.
_SHARE_BY_CHANCE = 0.02
# A weekday is judged by its own kind once so many of them had arrivals.
_FEWEST_ALIKE = 3
# The negative binomial's formula divides by the variance beyond Poisson's.
_LEAST_EXCESS = 1e-9
_MOST_NAMED = 4
# A guess deserves a warning if the other reading would change the mean by more than this factor.
_MATTERS = 1.1
OR_ZERO = 'If nobody came then, pass empty="count", and if nobody was counting, empty="skip"'


def date(day: int) -> dt.date:
    return EPOCH + dt.timedelta(int(day))


def day_number(year: int) -> int:
    """Of its 1 January."""
    return (dt.date(year, 1, 1) - EPOCH).days


def weekday(days: Array) -> Array:
    """From 0 for Monday."""
    return (days + EPOCH.weekday()) % DAYS_IN_A_WEEK


class OpenDays(NamedTuple):
    days: Array
    # Those with no rows: left out as closed, and kept as zero.
    skipped: list[int]
    counted: list[int]


def open_days(span: Array, logs: Sequence[tuple[Array, Array | None]], empty: str) -> OpenDays:
    """The days of span that count, judged by each log in turn: its rows' days, and their weights if not 1."""
    totals, skipped = np.zeros(len(span)), []
    for days, weights in logs:
        if not len(span):
            break
        first = min(days.min(), span[0])
        totals = np.bincount(days - first, weights, span[-1] - first + 1)[span - first]
        closed = closed_rows(totals, empty, weekday(span))
        skipped += span[closed].tolist()
        span, totals = span[~closed], totals[~closed]
    return OpenDays(span, skipped, span[totals == 0].tolist())


def closed_rows(totals: Array, empty: str, groups: Array | None = None, tries: int = 1) -> Array:
    """Which zeros mean that nobody watched, and not that nobody came. Each total is of a day, or of some hours.

    tries is how many such questions are asked of the log, since one of many rare things is likely to happen.
    """
    zero = totals == 0
    if empty != "auto" or not zero.any():
        return zero & (empty == "skip")
    if _zero_is_plausible(totals, tries):
        return np.zeros(len(totals), bool)
    # A quiet weekday has its own standard.
    for group in () if groups is None else np.unique(groups[zero]):
        alike = totals[groups == group]
        if (alike > 0).sum() >= _FEWEST_ALIKE and _zero_is_plausible(alike, tries):
            zero &= groups != group
    return zero


def _zero_is_plausible(totals: Array, tries: int) -> bool:
    """By the negative binomial, with the spread that the other totals show."""
    others = totals[totals > 0]
    if not len(others):
        return True
    mean = others.mean()
    excess = max(others.var() / mean - 1, _LEAST_EXCESS)
    chance = math.exp(-mean * math.log1p(excess) / excess)
    # Growth or seasons widen the spread. But zeros can be no denser than the totals are just above zero.
    lowest = others.min()
    expected = min(chance * len(totals) * tries, np.count_nonzero(others == lowest) / lowest)
    return mean < _QUIET_MEAN or expected > _SHARE_BY_CHANCE * (len(totals) - len(others))


def weigh_a_guess(guess: str, mean: float, other_mean: float, way_out: str) -> None:
    """Warn, with both figures, if the other reading of what has no rows would change the mean day."""
    if max(mean, other_mean) > _MATTERS * min(mean, other_mean):
        figures = [f"{one:,.0f}" if one >= 100 else f"{one:.3g}" for one in (mean, other_mean)]
        warn(f"{guess}, which gives {figures[0]} arrivals in a mean day; otherwise it would be {figures[1]}. {way_out}")


def weigh_closed_days(name: str, judged: Sequence[OpenDays], arrivals: float, empty: str) -> None:
    """A weekday that never has rows is plainly closed, so only the other skipped days were a guess."""
    days, skipped = sum(len(own.days) for own in judged), sum(len(own.skipped) for own in judged)
    guessed = sum(int(np.isin(weekday(np.array(own.skipped)), weekday(own.days)).sum()) for own in judged)
    if empty == "auto" and days + guessed > _MATTERS * days:
        guess = f"{name} has no rows on {count(skipped, 'day')}, taken as closed"
        weigh_a_guess(guess, arrivals / days, arrivals / (days + skipped), OR_ZERO)


def empty_day_notes(judged: Sequence[OpenDays]) -> list[str]:
    skipped = sorted(day for own in judged for day in own.skipped)
    counted = sorted(day for own in judged for day in own.counted)
    return empty_notes("day", skipped, counted, date)


def empty_notes(
    noun: str, skipped: Sequence[Any], counted: Sequence[Any], name: Callable[[Any], Any] = str
) -> list[str]:
    forms = (
        (skipped, 'Skipped {} with no rows as closed ({}); empty="count" keeps them.'),
        (counted, 'Counted {} with no rows as zero ({}); empty="skip" drops them.'),
    )
    named = [(form, [str(name(one)) for one in which]) for which, form in forms if which]
    return [form.format(count(len(names), noun), some(names, _MOST_NAMED)) for form, names in named]


# From a year, a month and a day to a date. The order of day and month is decided from the whole column.

_MONTHS_IN_A_YEAR, MOST_DAYS_IN_A_MONTH, _FEWEST_DAYS_IN_A_MONTH = 12, 31, 28
# As in C and Python, 68 is 2068 and 69 is 1969.
_FIRST_SHORT_YEAR = 69
# Dates that lie this many times closer together when read another way were probably written that way.
_FAR_CLOSER = 20
_FEWEST_DATES = 3
_SERIAL_DIGITS, _PACKED_DIGITS = 5, 8
SAY_THE_ORDER = "pass dayfirst=True or dayfirst=False"
# The leap day is counted from 0 for 1 January.
_HALF_A_YEAR, _DAYS_IN_A_YEAR, _LEAP_DAY = 183, 365, 59
# With more of its rows out of order than this, a log's order does not show its years.
_FEW_OUT_OF_ORDER = 0.01


def civil(year: Array, month: Array, day: Array) -> tuple[Array, Array]:
    """Days since 1970, and which are not real dates."""
    days, unreal = np.zeros(len(year), np.int32), np.zeros(len(year), bool)
    for first in range(0, len(year), BATCH):
        rows = slice(first, first + BATCH)
        months = (year[rows].astype(np.int64) - EPOCH.year) * _MONTHS_IN_A_YEAR + month[rows] - 1
        earliest = months.min()
        starts = np.arange(earliest, months.max() + 2).astype("datetime64[M]").astype("datetime64[D]").astype(np.int32)
        days[rows] = starts[months - earliest] + day[rows] - 1
        unreal[rows] = days[rows] >= starts[months - earliest + 1]
    return days, unreal | (month < 1) | (month > _MONTHS_IN_A_YEAR) | (day < 1) | (year < 1)


def days_of(table: Table, j: int, fields: Fields, dayfirst: bool | None, cell_by_cell: bool) -> Array:
    """With cell_by_cell, a date that is impossible in the usual order takes the other, as in pandas."""
    year = fields.year
    if fields.short_year.any():
        year = year + fields.short_year * np.where(year < _FIRST_SHORT_YEAR, 2000, 1900).astype(np.int16)
    only_day_first, only_month_first = _witnesses(fields)
    decided = dayfirst if dayfirst is not None else _order_shown(table, j, fields, cell_by_cell)
    swapped, order = fields.unordered & (not decided), "day" if decided else "month"
    in_favour, against = (only_day_first, only_month_first) if decided else (only_month_first, only_day_first)
    if cell_by_cell:
        swapped = (swapped | only_month_first) & ~only_day_first
    elif dayfirst is not None and against.sum() > in_favour.sum():
        table.insist(against, j, f"is not a date when read {order} first; pass dayfirst={not dayfirst}")
    days, unreal = _dated(year, fields, swapped)
    as_read = f" when read {order} first" if fields.unordered.any() else ""
    table.refuse(unreal & fields.dated, j, f"is not a date{as_read}", formats.DESCRIBE)
    if dayfirst is None and not cell_by_cell and fields.unordered.any():
        _refuse_change_of_order(table, j, fields, days, _dated(year, fields, fields.unordered & ~swapped)[0])
    _refuse_year_first(table, j, fields, days)
    return days


def is_undecided(fields: Fields) -> bool:
    """Whether the order matters, and no date shows it."""
    return bool((fields.unordered & (fields.day != fields.month)).any()) and not np.any(_witnesses(fields))


def day_comes_first(cells: Cells) -> bool | None:
    """None unless some dates show the order, and they agree."""
    for_day, for_month = (bool(shown.any()) for shown in _witnesses(read_text(cells)))
    return None if for_day == for_month else for_day


def _dated(year: Array, fields: Fields, swapped: Array) -> tuple[Array, Array]:
    return civil(year, np.where(swapped, fields.day, fields.month), np.where(swapped, fields.month, fields.day))


def _witnesses(fields: Fields) -> tuple[Array, Array]:
    """The dates that can only be day first, and those that can only be month first."""
    plausible = fields.unordered & (np.maximum(fields.day, fields.month) <= MOST_DAYS_IN_A_MONTH)
    first_is_large, second_is_large = fields.day > _MONTHS_IN_A_YEAR, fields.month > _MONTHS_IN_A_YEAR
    return plausible & first_is_large & ~second_is_large, plausible & second_is_large & ~first_is_large


def _order_shown(table: Table, j: int, fields: Fields, cell_by_cell: bool) -> bool:
    """Whether the column is day first."""
    for_day, for_month = _witnesses(fields)
    if is_undecided(fields) and not cell_by_cell:
        problem = f"may be day first or month first, and no date in the column settles it; {SAY_THE_ORDER}"
        table.insist(fields.unordered & (fields.day != fields.month), j, problem)
    dayfirst = for_day.sum() >= for_month.sum() and (for_day.any() or not cell_by_cell)
    against = for_month if dayfirst else for_day
    # One odd date is a slip. With more, the dates that fit both orders cannot be trusted either.
    if not cell_by_cell and len(set(zip(fields.day[against].tolist(), fields.month[against].tolist()))) > 1:
        problem = f"is {'month' if dayfirst else 'day'} first, but other dates are not; write them all in one order"
        table.insist(against, j, problem)
    return bool(dayfirst)


def _refuse_change_of_order(table: Table, j: int, fields: Fields, days: Array, other_way: Array) -> None:
    """A daily log that runs 30/01, 31/01, 02/01, 02/02, 02/03 has changed its order, and not turned monthly."""
    shown = np.logical_or(*_witnesses(fields))
    if not shown.any() or not _are_close(days[shown]):
        return
    before, after = slice(int(shown.argmax())), slice(len(shown) - int(shown[::-1].argmax()), None)
    for rows in (before, after):
        doubtful = fields.unordered[rows] & ~np.isin(days[rows], days[shown][[0, -1]])
        as_read, otherwise = days[rows][doubtful], other_way[rows][doubtful]
        if _are_close(otherwise) and np.median(np.diff(np.unique(as_read))) >= _FEWEST_DAYS_IN_A_MONTH:
            problem = "and the dates near it seem to have day and month the other way round from the rest"
            raise table.error(
                (rows.start or 0) + int(doubtful.argmax()),
                j,
                f"{problem}; if not, {SAY_THE_ORDER}",
            )


def _are_close(days: Array) -> bool:
    """Whether these are the days of a log that has most days."""
    distinct = np.unique(days)
    return len(distinct) >= _FEWEST_DATES and np.median(np.diff(distinct)) == 1


def _refuse_year_first(table: Table, j: int, fields: Fields, days: Array) -> None:
    """24-03-13, 24-03-14 and 24-03-15 are not one date in three years."""
    short = fields.short_year & fields.unordered
    if not short.any():
        return
    other, unreal = civil(2000 + fields.day[short].astype(np.int16), fields.month[short], fields.year[short])
    if not unreal.any() and _FAR_CLOSER * np.ptp(other) < np.ptp(days[short]) and len(np.unique(other)) > _FEWEST_DATES:
        table.insist(short, j, f"may have its year first; {formats.advice(table.glimpse(j), formats.YEAR_FIRST)}")


def with_years(days: Array) -> tuple[Array, int | None]:
    """For dates with no year, which were all read into one. A log that runs from December into January has two.

    Dates that come round again may be of another year, or of the same one in a log that is sorted by shop, say. Then
    the number of days under the other reading is given too.
    """
    if len(np.unique(days)) < 2:
        return days, None
    within_a_year = _in_years(days, _years_by_silence(days))
    steps = np.diff(days)
    # The shorter way round the year, so that 31 December to 1 January is a step forward.
    forward = (steps[steps != 0] + _HALF_A_YEAR) % _DAYS_IN_A_YEAR - _HALF_A_YEAR
    is_newest_first = len(forward) > 1 and np.median(forward) < 0
    steps = -steps if is_newest_first else steps
    # A row may be a day late, even at the new year.
    is_new_year, is_back_in_december = steps < -_HALF_A_YEAR, steps >= _DAYS_IN_A_YEAR - 1
    is_out_of_order = (steps < -1) & ~is_new_year
    if is_out_of_order.mean() > _FEW_OUT_OF_ORDER:
        return within_a_year, None
    years = np.r_[0, np.cumsum(is_new_year) - np.cumsum(is_back_in_december)]
    by_order = _in_years(days, years.max() - years if is_newest_first else years - years.min())
    fewer, more = len(np.unique(within_a_year)), len(np.unique(by_order))
    if fewer == more:
        return by_order, None
    return (within_a_year, more) if is_newest_first or is_out_of_order.any() else (by_order, fewer)


def _years_by_silence(days: Array) -> Array:
    """A log with a silence of over half a year is taken to start after it, so the rest is of a second year."""
    distinct = np.unique(days)
    silences = np.diff(distinct)
    is_before = days <= distinct[silences.argmax()]
    return is_before.astype(int) if silences.max() > _HALF_A_YEAR else np.zeros(len(days), int)


def _in_years(days: Array, years: Array) -> Array:
    """Move dates of one made-up year into these years, which count from 0."""
    year = date(days[0]).year
    since_new_year = days - day_number(year)
    # If some row is on 29 February, all were read into a leap year, but only those in that row's year are in one.
    is_leap = np.isin(np.arange(years.max() + 1), years[(since_new_year == _LEAP_DAY) & (year == formats.LEAP_YEAR)])
    since_new_year -= (since_new_year > _LEAP_DAY) & ~is_leap[years] & (year == formats.LEAP_YEAR)
    new_years = np.r_[0, np.cumsum(_DAYS_IN_A_YEAR + is_leap)]
    return day_number(year) + new_years[years] - new_years[is_leap.argmax()] + since_new_year


def days_from_numbers(table: Table, j: int) -> tuple[Array, Array]:
    """From 20240312, or from a spreadsheet's 45363. Gives the days, and which are missing."""
    codes, distinct = factorize(as_bytes(table.columns[j]))
    written = [text.strip().removesuffix(".0") for text in texts(distinct)]
    missing = np.array([text.lower() in MISSING for text in written])[codes]
    dates = [_date_from_number(text, table.day_zero) for text in written]
    if (bad := np.array([date is None for date in dates])[codes] & ~missing).any():
        table.refuse(bad, j, "is not a date", formats.advice(table.glimpse(j), formats.DATES))
    return np.array([((date or EPOCH) - EPOCH).days for date in dates], np.int32)[codes], missing


def _date_from_number(text: str, day_zero: dt.date) -> dt.date | None:
    try:
        if len(text) == _SERIAL_DIGITS:
            return day_zero + dt.timedelta(int(text))
        return dt.datetime.strptime(text, "%Y%m%d").date() if len(text) == _PACKED_DIGITS else None
    except ValueError:
        return None


def days_from_parts(table: Table, columns: tuple[int, ...]) -> tuple[Array, Array]:
    """From columns for the year, the month and the day. Gives the days, and which are missing."""
    parts = np.array([_months(table, j) if table.kinds[j] == "text" else numbers(table, j) for j in columns])
    missing = np.isnan(parts).any(axis=0)
    year, month, day = np.clip(np.nan_to_num(parts), 0, dt.MAXYEAR).astype(np.int16)
    table.refuse(~missing & (year < 1000), columns[0], "is not a year of four digits", "write the years in full")
    days, unreal = civil(year, month, day)
    table.refuse(~missing & (unreal | (parts % 1 > 0).any(axis=0)), columns[-1], "is not a day of that month")
    return days, missing


def _months(table: Table, j: int) -> Array:
    codes, labels = table.codes(j)
    named = [MONTHS.index(start) + 1 if (start := label[:3].lower()) in MONTHS else 0 for label in labels]
    months = np.array([*named, np.nan])[codes]
    table.refuse(months == 0, j, "is not a month")
    return months
