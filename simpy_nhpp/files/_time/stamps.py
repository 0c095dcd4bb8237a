"""The digits in a column of dates or times, as they are written.

pandas has no one parser for 24:00, mixed layouts, offsets kept as written, and a day order decided from the whole
column. So cells are grouped by shape, and the digits of each group are read as arrays.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._util.check import Array
from .._table.cells import (
    BATCH,
    MISSING,
    MONTHS,
    NAMED_TIME,
    ZONES,
    Cells,
    as_bytes,
    as_text,
    characters,
    factorize,
    stamp_parts,
)

# Times are whole microseconds, so that equal clock times on different days stay equal.
SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
HOURS_IN_A_DAY, NOON = 24, 12
DAY = HOURS_IN_A_DAY * HOUR

_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_LOOKALIKES = {"\xa0": " ", "\u202f": " ", "\u2212": "-"}
_FRACTION_DIGITS = 6
# A leap second is written as 60.
_LAST_MINUTE, _LAST_SECOND = 59, 60


class Fields(NamedTuple):
    """An array for each. A date with its year last is held as if its day came first."""

    dated: Array
    timed: Array
    unreadable: Array
    impossible: Array
    year: Array
    month: Array
    day: Array
    # The day and the month could be either way round; the year has two digits.
    unordered: Array
    short_year: Array
    clock: Array
    # Minutes ahead of UTC, and NaN where none is given.
    offsets: Array

    @classmethod
    def blank(cls, size: int) -> Fields:
        flags = [np.zeros(size, bool) for _ in range(6)]
        year, month, day = np.zeros(size, np.int16), np.zeros(size, np.int8), np.zeros(size, np.int8)
        clock, offsets = np.zeros(size, np.int64), np.full(size, np.nan, np.float32)
        return cls(flags[0], flags[1], flags[2], flags[3], year, month, day, flags[4], flags[5], clock, offsets)


def read_text(cells: Cells) -> Fields:
    written = as_bytes(cells)
    fields = Fields.blank(len(written))
    for first in range(0, len(written), BATCH):
        batch = _in_ascii(written[first : first + BATCH])
        part = Fields(*(array[first : first + BATCH] for array in fields))
        for shape, rows in _shapes(batch):
            _read_shape(shape, characters(batch)[rows], part, rows)
    return fields


def _in_ascii(cells: Array) -> Array:
    """One byte for each character, so that a place in a shape is a place in the cell."""
    if cells.tobytes().isascii():
        return cells
    for character, plain in _LOOKALIKES.items():
        cells = np.char.replace(cells, character.encode(), plain.encode())
    return cells


def _shapes(cells: Array) -> Iterator[tuple[str, Array | slice]]:
    """Each shape, and the rows that have it."""
    zeroed = cells.tobytes().translate(_DIGITS_TO_ZERO)
    shapes = np.frombuffer(zeroed, cells.dtype)
    # A machine's export has only one, and seeing that is quick.
    if zeroed == zeroed[: cells.dtype.itemsize] * len(cells):
        yield as_text(shapes[0]), slice(None)
        return
    codes, distinct = factorize(shapes)
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    yield from zip(map(as_text, distinct), groups)


class _Digits(NamedTuple):
    """Cells of one shape."""

    parts: re.Match[str]
    written: Array

    def number(self, name: str, most_digits: int = 4) -> Array:
        """0 for a part that is not there."""
        value = np.zeros(len(self.written), np.int32)
        if self.parts[name] and self.parts[name][0] != "0":
            return value + MONTHS.index(self.parts[name][:3].lower()) + 1
        for place in range(*self.parts.span(name))[:most_digits]:
            value *= 10
            value += self.written[:, place] - ord("0")
        return value


def _read_shape(shape: str, written: Array, fields: Fields, rows: Array | slice) -> None:
    if shape.strip().lower() in MISSING:
        return
    if named := NAMED_TIME.fullmatch(shape):
        digits_written = [re.sub(rb"\D", b"", cell.tobytes()) for cell in written]
        fields.impossible[rows] = ~np.isin(digits_written, [b"", b"12", b"1200"])
        fields.timed[rows], fields.clock[rows] = True, 0 if named["midnight"] else NOON * HOUR
        return
    parts = stamp_parts(shape) if shape.isascii() else None
    if parts is None or (parts["a"] != "0000" and parts["c"] == "0"):
        fields.unreadable[rows] = True
        return
    digits = _Digits(parts, written)
    if parts["a"]:
        _read_date(digits, fields, rows)
    if parts["hour"]:
        _read_clock(digits, fields, rows)
    if parts["sign"]:
        minutes = 60 * digits.number("zone_hour") + digits.number("zone_minute")
        fields.offsets[rows] = -minutes if parts["sign"] == "-" else minutes
    elif parts["zone"]:
        fields.offsets[rows] = 60 * ZONES[parts["zone"].lower()]


def _read_date(digits: _Digits, fields: Fields, rows: Array | slice) -> None:
    a, b, c = (digits.parts[name] for name in "abc")
    year_first, month_named_first = a == "0000", a[0] != "0"
    year, month, day = "abc" if year_first else "cab" if month_named_first else "cba"
    fields.year[rows], fields.month[rows], fields.day[rows] = map(digits.number, (year, month, day))
    fields.dated[rows] = True
    fields.unordered[rows] = a in ("0", "00") and b[0] == "0"
    fields.short_year[rows] = not year_first and c != "0000"


def _read_clock(digits: _Digits, fields: Fields, rows: Array | slice) -> None:
    hour, minute, second = map(digits.number, ("hour", "minute", "second"))
    impossible = (minute > _LAST_MINUTE) | (second > _LAST_SECOND)
    if half := (digits.parts["half"] or "").lower():
        impossible |= hour > (NOON if half == "a" else HOURS_IN_A_DAY - 1)
        hour = hour % NOON + NOON * (half == "p")
    missing_digits = max(_FRACTION_DIGITS - len(digits.parts["fraction"] or ""), 0)
    fraction = digits.number("fraction", _FRACTION_DIGITS) * 10**missing_digits
    clock = ((hour * 60 + minute) * 60 + second).astype(np.int64) * SECOND + fraction
    fields.timed[rows], fields.clock[rows], fields.impossible[rows] = True, clock, impossible | (clock > DAY)
