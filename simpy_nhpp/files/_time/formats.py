"""A column read by the user's format=, which means what it means to pandas."""

import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..._util.check import Array
from .._table.cells import BATCH, Cells, as_bytes, column_of, ends_of, kind, texts

# These two leave the layout of each cell open.
OPEN_FORMATS = ("mixed", "ISO8601")
_DATE_CODES, _YEAR_CODES, _WEEKDAY_CODES = "%[YyGmbBdjxcFDs]", "%[YyGxcFDs]", "%[aAwu]"
# A count since 1970 is in the largest of these units that gives a date before the year 5000.
_EPOCH_UNITS = {"s": 1e11, "ms": 1e14, "us": 1e17, "ns": np.inf}
_OFFSET = r"(?:Z|([-+])(\d\d):?(\d\d)?(?::?\d\d)?)"
# pandas reads these as the time of reading, whatever the format.
_THE_PRESENT = ("now", "today")
# A leap year, for dates that have no year but include 29 February. Others get pandas' own 1900.
LEAP_YEAR = 1904
NO_DATE = np.datetime64("1900-01-01")
# 24:00 is midnight, but strptime's hours stop at 23.
_END_OF_DAY = r"24\D*(?:00\D*)*$"

_PACKED_TIME, _FEWEST_PACKED = re.compile(r"([01]?\d|2[0-3])[0-5]\d|2400|0"), 8

# The layouts that a message may offer. Of those for a clock, the first that fits is the likeliest.
CLOCKS = ("%H", "%H%M", "%H%M%S", "%H.%M")
DATES = ("%y%m%d", "%d%m%y", "%m%d%y", "%d%m%Y", "%m%d%Y", "%d%b%Y", "%d%b%y")
YEAR_FIRST = tuple(f"%y{mark}%m{mark}%d{clock}" for mark in "-/." for clock in ("", " %H:%M", " %H:%M:%S"))
DESCRIBE = "describe its layout with format="


def has_date(format: str) -> bool:
    return bool(re.search(_DATE_CODES, format))


def lacks(format: str) -> str | None:
    """What the format seems to give, and does not: the "year" of its dates, or the "date" of its weekdays."""
    if has_date(format):
        return None if re.search(_YEAR_CODES, format) else "year"
    return "date" if re.search(_WEEKDAY_CODES, format) else None


def matching_share(cells: list[str], format: str) -> float:
    if not cells:
        return 0.0
    written = column_of(cells)
    if format in OPEN_FORMATS:
        return float(np.mean([kind(text) in ("stamp", "date") for text in texts(respelt(written, format, None))]))
    return float((~np.isnat(by_pattern(written, format)[0])).mean())


def fits_the_ends(labels: list[str], format: str) -> bool:
    """Whether these are mostly intervals, such as 9h00-10h00, with ends in this layout."""
    ends = [end for label in labels for end in ends_of(label) or ["", ""]]
    return format not in OPEN_FORMATS and not has_date(format) and matching_share(ends, format) > 1 / 2


def _times_in(cells: list[str]) -> list[str]:
    """The cells, with each range as its two ends."""
    return [end for cell in cells for end in ends_of(cell) or [cell]]


def fitting_layout(cells: list[str], layouts: Iterable[str]) -> str | None:
    """The likeliest of these layouts that reads every cell. No message offers a format that has not passed here."""
    spans = {}
    for layout in layouts:
        times = cells if has_date(layout) else _times_in(cells)
        walls = by_pattern(column_of(times), layout)[0]
        # Minutes since opening would fit %H%M, and 0905 would fit %H%M%S, but all within the first hour.
        if len(walls) and not np.isnat(walls).any() and walls.max() >= NO_DATE + np.timedelta64(1, "h"):
            # In the wrong order, the days of one month would be spread over years.
            spans[layout] = int(np.ptp(walls.view(np.int64))) if has_date(layout) else 0
    return min(spans, key=spans.__getitem__, default=None)


def are_packed_times(cells: list[str]) -> bool:
    """Whether these numbers are surely times such as 0905 or 1340, and not a count of minutes or of hours."""
    ends = [end.removesuffix(".0") for end in _times_in(cells)]
    if not ends or not all(map(_PACKED_TIME.fullmatch, ends)):
        return False
    if any(len(end) == len("0905") and end[0] == "0" for end in ends):
        return True
    numbers = np.unique(list(map(int, ends)))
    step = np.gcd.reduce(np.diff(numbers))
    # Plain numbers would now and then end in 60 to 99, unless they go in steps such as 50, 100 or 500.
    skip_sixty = step in (1, 2, 5, 10) and np.ptp(numbers) > 100
    # Plain steps of 100 mostly count from the first, and do not stop where a day does.
    are_hours = step == 100 and (numbers[0] > 100 or numbers[-1] >= 2300)
    return len(numbers) >= _FEWEST_PACKED and bool(skip_sixty or are_hours)


def advice(cells: list[str], layouts: Iterable[str], for_dates: str | None = None, for_clock: str | None = None) -> str:
    """How to have these cells read. The last two are the formats that another column already needs."""
    layout = fitting_layout(cells, layouts)
    if layout is None:
        return DESCRIBE
    middle = cells[len(cells) // 2]
    example = middle if has_date(layout) else _times_in([middle])[0]
    day, clock = str(by_pattern(column_of([example]), layout)[0][0].astype("datetime64[s]")).split("T")
    meaning = f"{day * has_date(layout)} {clock.removesuffix(':00') * ('%H' in layout)}".strip()
    whole = " ".join(filter(None, [for_dates, layout, for_clock]))
    return f'if {example} is {meaning}, pass format="{whole}"'


def by_pattern(cells: Cells, format: str) -> tuple[Array, Array]:
    """The wall clock's datetime64, with NaT where a cell does not match; and minutes ahead of UTC, or NaN."""
    written = as_bytes(cells)
    walls, offsets = _in_batches(written, format, "")
    if lacks(format) == "year" and np.isnat(walls).any():
        with_leap_day = _in_batches(written, f"%Y {format}", f"{LEAP_YEAR} ")
        if np.isnat(with_leap_day[0]).sum() < np.isnat(walls).sum():
            return with_leap_day
    return walls, offsets


def _in_batches(written: Array, format: str, prefix: str) -> tuple[Array, Array]:
    walls, offsets = np.empty(len(written), "datetime64[us]"), np.empty(len(written), np.float32)
    for first in range(0, len(written), BATCH):
        rows = slice(first, first + BATCH)
        batch = [prefix + cell.decode(errors="replace").strip() for cell in written[rows].tolist()]
        try:
            walls[rows], offsets[rows] = _parsed(pd.Series(batch, dtype=object), format)
        except (ValueError, re.error) as error:
            raise ValueError(f'format must be a strptime pattern, such as "%d/%m/%Y %H:%M": {error}') from None
    return walls, offsets


def _parsed(cells: Any, format: str) -> tuple[Array, Array]:
    if format == "%s":
        return wall_clock(_since_1970(cells))
    if format.endswith(("%H%M", "%H%M%S")) and not has_date(format):
        # Spreadsheets drop leading zeros, and strptime would read 130 as 13:00.
        cells = cells.where(~cells.str.isdigit(), cells.str.zfill(len(format)))
    cells = cells.mask(cells.isin(_THE_PRESENT), "?")
    stamps = pd.DatetimeIndex(pd.to_datetime(cells, format=format, errors="coerce", utc="%z" in format))
    walls, offsets = wall_clock(stamps)
    if format.startswith("%H") and not has_date(format) and "%z" not in format and stamps.hasnans:
        is_the_end = np.isnat(walls) & cells.str.match(_END_OF_DAY).to_numpy(bool)
        midnight = pd.to_datetime(cells[is_the_end].str.replace("24", "00", n=1), format=format, errors="coerce")
        walls = walls.copy()
        walls[is_the_end] = midnight.to_numpy("datetime64[us]") + np.timedelta64(1, "D")
    if "%z" not in format:
        return walls, offsets
    offsets = _offsets_written(cells, format)
    return walls + offsets.astype("timedelta64[m]"), offsets


def _since_1970(cells: Any) -> Any:
    counts = pd.to_numeric(cells, errors="coerce")
    unit = next((unit for unit, most in _EPOCH_UNITS.items() if counts.dropna().median() < most), "s")
    counts = counts.where(counts.abs() < _EPOCH_UNITS[unit])
    return pd.DatetimeIndex(pd.to_datetime(counts, unit=unit, errors="coerce", utc=True))


def _offsets_written(cells: Any, format: str) -> Array:
    """pandas applies each offset and forgets it, so it is looked for where the format puts it."""
    before, after = (_as_regex(part) for part in format.split("%z", 1))
    parts = cells.str.extract(f"(?i)^{before}{_OFFSET}{after}$").fillna("0")
    sign, hours, minutes = (part for _, part in parts.items())
    return np.where(sign == "-", -1, 1) * (60 * hours.astype(int) + minutes.astype(int)).to_numpy()


def _as_regex(format: str) -> str:
    pieces = re.findall(r"%.|\s+|.", format)
    return "".join(".+?" if piece[0] == "%" else r"\s+" if piece.isspace() else re.escape(piece) for piece in pieces)


def wall_clock(stamps: Any) -> tuple[Array, Array]:
    """A DatetimeIndex as its own clock showed it, and that clock's minutes ahead of UTC."""
    walls = stamps.tz_localize(None).as_unit("us").to_numpy()
    if stamps.tz is None:
        return walls, np.full(len(walls), np.nan, np.float32)
    ahead = walls - stamps.tz_convert(None).as_unit("us").to_numpy()
    return walls, (ahead / np.timedelta64(1, "m")).astype(np.float32)


def respelt(cells: Cells, format: str, dayfirst: bool | None) -> Cells:
    """For an open format. A cell in a layout that only pandas knows is rewritten, and one that it refuses is marked."""
    written = pd.Series(texts(as_bytes(cells)), dtype=object).str.strip()
    kinds = written.map(kind)
    if format == "ISO8601":
        refused = pd.to_datetime(written, format=format, errors="coerce", utc=True).isna() & (kinds != "missing")
        written, kinds = written.mask(refused, "?"), kinds.mask(refused, "missing")
    unknown = ~kinds.isin(["stamp", "date", "time", "missing"])
    rewritten = {text: _in_iso(text, format, dayfirst) for text in written[unknown].unique()}
    return column_of([rewritten.get(text, text) for text in written.tolist()])


def _in_iso(text: str, format: str, dayfirst: bool | None) -> str:
    # pandas would take the day first even after a year, where nobody writes it.
    dayfirst = bool(dayfirst) and not re.match(r"(19|20)\d\d", text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about names of zones
        stamp = pd.to_datetime(text, format=format, dayfirst=dayfirst, errors="coerce")
    return text if pd.isna(stamp) or text in _THE_PRESENT else str(stamp.isoformat())
