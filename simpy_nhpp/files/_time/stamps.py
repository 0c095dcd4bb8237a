"""A column of dates or times, read as the wall clock showed them.

pandas has no one parser for 24:00, mixed layouts, offsets kept as written, and a day order decided from the whole
column. So cells are grouped by shape, and the digits of each group are read as arrays.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._util.check import Array
from ...errors import DataError
from .._table.kinds import DIGITS_TO_ZERO, MISSING, MONTHS, STAMP
from .._table.table import Table

# Times are whole microseconds, so that equal clock times on different days stay equal.
SECOND = 1_000_000
DAY = 86_400 * SECOND


@dataclass
class Stamps:
    """days count from 1970; clock is the time since midnight; offsets are ahead of UTC, and NaN where not given."""

    days: Array | None
    clock: Array | None
    offsets: Array
    missing: Array
    # Rows that have a date alone, where others have a time too.
    untimed: Array | None = None


def stamps(table: Table, j: int, dayfirst: bool | None = None, format: str | None = None) -> Stamps:
    cells = table.cells(j)
    if cells.dtype.kind == "M":
        return _from_index(cells)
    if cells.dtype != object:
        cells = np.array(["" if x != x else f"{x:.0f}" if x == int(x) else str(x) for x in cells.tolist()], object)
    if format is not None:
        return _by_format(table, j, cells, format)
    return from_text(table, j, cells, dayfirst)


def _from_index(index: Any) -> Stamps:
    missing = np.asarray(index.isna())
    wall = np.where(missing, 0, index.tz_localize(None).as_unit("us").asi8)
    offsets = (
        np.full(len(index), np.nan) if index.tz is None else np.where(missing, np.nan, wall - index.as_unit("us").asi8)
    )
    return Stamps(wall // DAY, wall % DAY, offsets, missing)


def _by_format(table: Table, j: int, cells: Array, format: str) -> Stamps:
    texts = pd.Series(cells, dtype=object).str.strip()
    if format in ("%H%M", "%H%M%S"):
        # Spreadsheets drop leading zeros, and strptime would read 130 as 13:00.
        texts = texts.where(~texts.str.isdigit(), texts.str.zfill(len(format)))
    try:
        if format == "%s":
            seconds = pd.to_numeric(texts, errors="coerce")
            unit = "ms" if seconds.median() > 1e11 else "s"
            parsed = pd.DatetimeIndex(pd.to_datetime(seconds, unit=unit, errors="coerce", utc=True))
        else:
            parsed = pd.DatetimeIndex(pd.to_datetime(texts, format=format, errors="coerce", utc="%z" in format))
    except ValueError as error:
        raise ValueError(f'format must be a strptime pattern, such as "%d/%m/%Y %H:%M": {error}') from None
    for i in np.flatnonzero(parsed.isna()).tolist():
        if texts[i].lower() not in MISSING:
            raise table.error(i, j, f"does not match format={format!r}; fix the row or the format")
    result = _from_index(parsed)
    if "%z" in format:
        parts = texts.str.extract(r"([-+])(\d\d):?(\d\d)\D*$").fillna("0")
        minutes = (60 * parts[1].astype(int) + parts[2].astype(int)) * np.where(parts[0] == "-", -1, 1)
        offsets = 60 * SECOND * minutes.to_numpy()
        days, clock = np.divmod(np.where(result.missing, 0, parsed.as_unit("us").asi8) + offsets, DAY)
        result = Stamps(days, clock, offsets.astype(float), result.missing)
    if format.startswith("%") and not any(f"%{code}" in format for code in "djxcFDs"):
        result.days = None
    return result


def from_text(table: Table, j: int, cells: Array, dayfirst: bool | None) -> Stamps:
    # Dates, and times of day, repeat a great deal.
    head = cells[:: len(cells) // 2000 + 1]
    repeats = len(cells) > 2000 and (len(set(head)) < len(head) - 5)
    codes, texts = pd.factorize(cells) if repeats else (np.arange(len(cells)), cells)
    fields = _Fields(table, j, texts, codes)
    days = fields.days(dayfirst)[codes] if fields.dated.any() else None
    clock = fields.clock[codes] if fields.timed.any() else None
    untimed = None if clock is None else (fields.dated & ~fields.timed)[codes]
    return Stamps(days, clock, fields.offsets[codes], ~(fields.dated | fields.timed)[codes], untimed)


class _Fields:
    def __init__(self, table: Table, j: int, texts: Array, codes: Array) -> None:
        self.table, self.j, self.codes = table, j, codes
        size = len(texts)
        self.dated, self.timed, self.unordered, self.short_year = np.zeros((4, size), bool)
        self.year, self.month, self.day, self.clock = np.zeros((4, size), np.int64)
        self.offsets = np.full(size, np.nan)
        # One byte for each character, so that a place in a shape is a place in the cell.
        joined = "\0".join(texts.tolist()).replace("\xa0", " ").replace("\u202f", " ").replace("\u2212", "-")
        raw = joined.encode("ascii", "replace")
        self.digits = np.frombuffer(raw, np.uint8)
        starts = np.r_[0, np.flatnonzero(self.digits == 0) + 1]
        groups, shapes = _shapes(raw.decode().translate(DIGITS_TO_ZERO), size)
        order = np.argsort(groups, kind="stable")
        bounds = np.r_[0, np.cumsum(np.bincount(groups))]
        for shape, low, high in zip(shapes, bounds, bounds[1:]):
            if shape.strip().lower() not in MISSING:
                self._read(shape, order[low:high], starts[order[low:high]])
        if self.dated.any():
            self._refuse(self.timed & ~self.dated, "has no date, unlike other rows; fix or remove that row")

    def _refuse(self, bad: Array, problem: str, rows: Array | None = None) -> None:
        if bad.any():
            first = bad.argmax() if rows is None else rows[bad.argmax()]
            raise self.table.error(int(np.argmax(self.codes == first)), self.j, problem)

    def _read(self, shape: str, rows: Array, starts: Array) -> None:
        match = STAMP.fullmatch(shape)
        unreadable = "cannot be read as a date or a time; fix or remove that row, or describe it with format="
        if match is None or not (match["a"] or match["hour"]):
            return self._refuse(np.ones(1, bool), unreadable, rows)

        def number(name: str, most: int = 4) -> Array:
            value = np.zeros(len(rows), np.int64)
            if match[name] and match[name][0] != "0":
                return value + MONTHS.index(match[name][:3].lower()) + 1
            for place in range(*match.span(name))[:most]:
                value = 10 * value + (self.digits[starts + place] - 48)
            return value

        if match["a"]:
            a, b, c = (match[name] for name in "abc")
            names = "abc" if a == "0000" else "cab" if a[0] != "0" else "cba"
            self.year[rows], self.month[rows], self.day[rows] = map(number, names)
            self.dated[rows], self.unordered[rows] = True, a in ("0", "00") and b[0] == "0"
            self.short_year[rows] = a != "0000" and c != "0000"
            self._refuse(np.array([a != "0000" and c == "0"]), unreadable, rows)
        if match["hour"]:
            hour, minute, second = map(number, ("hour", "minute", "second"))
            bad = (minute > 59) | (second > 60)
            if match["half"]:
                bad |= (hour > 12) & (match["half"].lower() == "a") | (hour > 23)
                hour = hour % 12 + 12 * (match["half"].lower() == "p")
            clock = (hour * 3600 + minute * 60 + second) * SECOND
            clock += number("fraction", 6) * 10 ** max(6 - len(match["fraction"] or ""), 0)
            self._refuse(bad | (clock > DAY), "is not a time of day; fix or remove that row", rows)
            self.timed[rows], self.clock[rows] = True, clock
            if match["utc"] or match["sign"]:
                minutes = 60 * number("zone_hour") + number("zone_minute")
                self.offsets[rows] = minutes * 60 * SECOND * (-1 if match["sign"] == "-" else 1)
        return None

    def days(self, dayfirst: bool | None) -> Array:
        """Dates with the year last were read as day first. Swap them if the column, or the user, says otherwise."""
        day, month, loose = self.day, self.month, self.unordered
        if dayfirst is None and (loose & (day != month)).any():
            for_day, for_month = (loose & (day > 12)).sum(), (loose & (month > 12)).sum()
            if not for_day and not for_month:
                self._refuse(
                    loose & (day != month),
                    "may be day first or month first, and no date in the column settles it; "
                    "pass dayfirst=True or dayfirst=False",
                )
            dayfirst = bool(for_day >= for_month)
        if dayfirst is not None and not dayfirst:
            day, month = np.where(loose, month, day), np.where(loose, day, month)
        year = self.year + self.short_year * np.where(self.year < 69, 2000, 1900)
        days, bad = _civil(year, month, day)
        order = "" if dayfirst is None else f" when read {'day' if dayfirst else 'month'} first"
        self._refuse(bad & self.dated, f"is not a date{order}; fix that row, or check dayfirst=")
        short = self.short_year & loose
        if short.any():
            other, bad = _civil(2000 + self.day[short], self.month[short], self.year[short])
            if not bad.any() and 20 * np.ptp(other) < np.ptp(days[short]) and len(np.unique(other)) > 3:
                self._refuse(short, 'may have its year first; give the layout with format=, such as "%y-%m-%d %H:%M"')
        return days


def _shapes(joined: str, size: int) -> tuple[Array, Any]:
    """The distinct shapes, and which one each cell has."""
    first = joined[: len(joined) // size]
    # A machine's export has only one, and seeing that is much quicker than splitting it.
    if joined + "\0" == (first + "\0") * size:
        return np.zeros(size, int), [first]
    return pd.factorize(np.array(joined.split("\0"), object))


def _civil(year: Array, month: Array, day: Array) -> tuple[Array, Array]:
    """Days since 1970, and which are not real dates."""
    months = (year - 1970) * 12 + month - 1
    low = months.min()
    firsts = np.arange(low, months.max() + 2).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    days = firsts[months - low] + day - 1
    return days, (month < 1) | (month > 12) | (day < 1) | (days >= firsts[months - low + 1]) | (year < 1)


def one_stamp(option: str, value: Any, dayfirst: bool | None = None) -> Stamps:
    """A date or a time that the user gave as an argument."""
    table = Table(f"{option}=", [option], [np.array([str(value)], object)], lambda _: "its value")
    try:
        result = stamps(table, 0, dayfirst)
    except DataError:
        result = None
    if result is None or result.missing.any():
        raise ValueError(f'{option} needs times such as "14:30" or "2024-03-25 14:30", not {value!r}')
    return result
