"""What a cell looks like, and how a column of them is held in little memory."""

import datetime as dt
import decimal
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util.check import Array
from ..._util.clock import LAST_WHOLE_FLOAT

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "<na>", "-", "--", "\\n"})
# What stands in a workbook's cell whose formula was never worked out.
UNSAVED_FORMULA = "#FORMULA"
ERRORS = frozenset({"#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", UNSAVED_FORMULA})
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Hours ahead of UTC: the names that mail uses (RFC 5322), and those of Europe and Japan.
ZONES = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6}
ZONES |= {"pst": -8, "pdt": -7, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
DIGITS_TO_ZERO = str.maketrans("123456789", "0" * 9)

# These patterns match a cell's shape: its text with each digit turned into 0. A column has few shapes.
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,?\s+)?"
_DATE = rf"""
    {_WEEKDAY}
    (?P<a>0000|00?|{_MONTH})(?:st|nd|rd|th)? (?:[-/.]\s?|\s+)
    (?P<b>00?|{_MONTH})(?:st|nd|rd|th)? (?:[-/.]\s?|,?\s+)
    (?P<c>0000|00?(?!:))(?!0)\.?
"""
_FRACTION = r"(?:[.,](?P<fraction>0+))?"
_CLOCK = rf"""
    (?P<hour>00?) (?=:|\s*[ap]\.?m) (?::(?P<minute>00) (?::(?P<second>00) {_FRACTION} )? )?
    (?:\s*(?P<half>[ap])\.?m\.?)?
"""
_ZONE = rf"""
    (?:\s*(?P<zone>{"|".join(ZONES)}))?
    (?:\s*(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))? (?:\s+[a-z]{{3,4}}|\s*\([a-z\s]+\))? )?
"""
_STAMPS = (
    # 2024-03-04T09:05:10Z, or Mon, 04 Mar 2024 09:05:10 +0100, or either half alone
    rf"(?:{_DATE})? (?:(?:t|_|:|,?\s*)(?:at\s+)? {_CLOCK} {_ZONE})?",
    # Mon Mar  4 09:05:10 2024, as C and Unix write it
    rf"{_WEEKDAY} (?P<a>{_MONTH}) \s+ (?P<b>00?) \s+ {_CLOCK} {_ZONE} \s+ (?P<c>0000)",
    # 20240304T090510Z
    rf"(?P<a>0000)(?P<b>00)(?P<c>00) t (?P<hour>00)(?P<minute>00)(?P<second>00)? {_FRACTION} (?P<half>) {_ZONE}",
)
_PATTERNS = [re.compile(rf"\s*['\[]?{stamp}\]?\s*", re.IGNORECASE | re.VERBOSE) for stamp in _STAMPS]
_NUMBER = re.compile(r"'?[-+\u2212]?(?:0[0.,'\u2019\s]*|[.,]0+)(?:e[-+]?0+)?", re.IGNORECASE)
_THREE_NUMBERS = re.compile(r"0+ 0+ 0+")
# In a column of times, these are times. Elsewhere they may be the names of shifts, so `kind` calls them text.
NAMED_TIME = re.compile(r"\s*(?:00(?::00)?\s*)?(?:noon|midday|(?P<midnight>midnight))\s*", re.IGNORECASE)
_RANGE = re.compile(r"(?<=[\w.)\s])\s*(?:[-\u2010-\u2015]|\bto\b)\s*(?=\d|noon|midday|midnight)", re.IGNORECASE)
# No date, time or number is longer than this, in characters.
LONGEST_VALUE = 64
_SHAPES_REMEMBERED = 4096


@lru_cache(maxsize=_SHAPES_REMEMBERED)
def stamp_parts(shape: str) -> re.Match[str] | None:
    """Where the parts of a date or a time are. The date's are called a, b and c, in the order written."""
    matches = (pattern.fullmatch(shape) for pattern in _PATTERNS)
    return next((match for match in matches if match and (match["a"] or match["hour"])), None)


def kind(cell: str) -> str:
    """One of "missing", "error", "number", "date", "time", "stamp", "range" and "text"."""
    text = cell.strip()
    if text in ERRORS:
        return "error"
    return "text" if len(text) > LONGEST_VALUE else _kind(text.translate(DIGITS_TO_ZERO))


@lru_cache(maxsize=_SHAPES_REMEMBERED)
def _kind(shape: str) -> str:
    if shape.lower() in MISSING:
        return "missing"
    parts = stamp_parts(shape)
    if parts and not _THREE_NUMBERS.fullmatch(shape):
        return _kind_of_stamp(parts)
    if _NUMBER.fullmatch(shape):
        return "number"
    are_ends = [_kind(end) in ("time", "number") or NAMED_TIME.fullmatch(end) for end in ends_of(shape)]
    return "range" if are_ends and all(are_ends) else "text"


def ends_of(label: str) -> list[str]:
    """The two ends of a label such as 9am-10am, or nothing if it does not have two."""
    ends = [end.strip() for end in _RANGE.split(label)]
    return ends if len(ends) == 2 else []


def _kind_of_stamp(parts: re.Match[str]) -> str:
    if parts["a"]:
        return "stamp" if parts["hour"] else "date"
    # 09:00-10:00 is far more often an interval than a time with an offset.
    return "range" if parts["sign"] == "-" and not parts["second"] else "time"


def has_value(cell: str) -> bool:
    return kind(cell) not in ("missing", "text")


# A column. Text is held as UTF-8 bytes of one width, at a quarter of the cost of Python's strings. A DataFrame's
# numbers, timestamps and lengths of time stay as they are. Long text, or a mix with numbers, is an array of objects.

# An array, a DatetimeIndex or a TimedeltaIndex.
Cells = Any

# Rows that are worked on at once, so that the temporary arrays stay small.
BATCH = 2**16
_WORD, _HALF_A_WORD = 8, np.uint64(32)
# An odd number with well-mixed bits: 2**64 over the golden ratio.
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# What a cell that is missing may start with. The last two start the wider spaces.
_STARTS_OF_MISSING = list(b"\0\t -#<\\nN\xc2\xe2")
_SHARE_ALIKE, _FAR_MORE = 0.25, 3
# Spreadsheets keep a time of day as a date on their day 0, and 24:00 on their day 1.
_DAY_ZERO_YEAR, _DAY_ONE = 1899, dt.datetime(1900, 1, 1)


class Merged(NamedTuple):
    """A number that a workbook's merged cell shows in a later row. It may label that row, but must not be added up."""

    number: float


def is_number(cell: Any) -> bool:
    return isinstance(cell, (int, float, np.integer, np.floating, decimal.Decimal)) and not isinstance(cell, bool)


def as_text(cell: Any) -> str:
    if isinstance(cell, (str, bytes)):
        return cell if isinstance(cell, str) else cell.decode(errors="replace")
    if cell is None or (pd.api.types.is_scalar(cell) and pd.isna(cell)):
        return ""
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, dt.datetime) and cell.year >= _DAY_ZERO_YEAR and cell.date() <= _DAY_ONE.date():
        return "24:00" if cell == _DAY_ONE else str(cell.time())
    return str(cell.number if isinstance(cell, Merged) else cell)


def texts(cells: Cells) -> list[str]:
    return [as_text(cell) for cell in cells.tolist()]


def column_of(values: Sequence[Any]) -> Cells:
    """Python's values as a column. Numbers stay numbers, and everything else becomes text."""
    if len(values) > BATCH:
        return joined([column_of(values[first : first + BATCH]) for first in range(0, len(values), BATCH)])
    cells = [value if type(value) is str else _number_or_text(value) for value in values]
    if all(type(cell) is str for cell in cells):
        encoded = [cell.encode(errors="backslashreplace") for cell in cells]
        if max(map(len, encoded), default=0) <= LONGEST_VALUE:
            return np.array(encoded, "S")
    return np.fromiter(cells, object, len(cells))


def _number_or_text(value: Any) -> Any:
    if isinstance(value, bytes):
        # A binary id would lose bytes as text, and two could become one.
        text = as_text(value)
        return text if text.isprintable() and text.encode() == value else f"0x{value.hex()}"
    return value if isinstance(value, Merged) or (is_number(value) and value == value) else as_text(value)


def joined(parts: Sequence[Cells]) -> Cells:
    """Columns, one below the other."""
    kinds = {part.dtype.kind for part in parts}
    if len(parts) == 1:
        return parts[0]
    # NumPy would join signed, unsigned and float columns as floats, which cannot tell long ids apart.
    if kinds == {"S"} or (kinds <= set("iuf") and (len(kinds) == 1 or all(map(_fit_in_floats, parts)))):
        return np.concatenate(parts)
    if kinds <= set("mM") and len({str(part.dtype) for part in parts}) == 1:
        return parts[0].append(list(parts[1:]))
    return np.concatenate([_as_objects(part) for part in parts])


def _fit_in_floats(numbers: Array) -> bool:
    return not (np.abs(numbers.astype(float)) >= LAST_WHOLE_FLOAT).any()


def _as_objects(cells: Cells) -> Array:
    convert = as_text if cells.dtype.kind == "S" else _number_or_text
    return cells if cells.dtype == object else np.fromiter(map(convert, cells.tolist()), object, len(cells))


def as_bytes(cells: Cells) -> Array:
    """Any column as text of one width. What is too long to be a value is cut short."""
    if cells.dtype.kind == "S":
        return cells
    written = (
        f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else as_text(cell) for cell in cells.tolist()
    )
    return np.array([text.strip().encode(errors="replace")[: LONGEST_VALUE + 1] for text in written], "S")


def characters(cells: Array) -> Array:
    """Text of one width, as a row of bytes for each cell."""
    return np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), cells.dtype.itemsize)


def is_blank(cells: Cells) -> Array:
    if cells.dtype.kind not in "SO":
        return np.asarray(pd.isna(cells))
    if cells.dtype == object:
        return np.array([isinstance(cell, str) and not cell.strip() for cell in cells.tolist()], bool)
    blank = characters(cells)[:, 0] <= ord(" ")
    blank[blank] = (characters(cells[blank]) <= ord(" ")).all(axis=1)
    return blank


def is_missing(cells: Array) -> Array:
    """Which cells of text are blank, or say NA or the like."""
    missing = np.isin(characters(cells)[:, 0], _STARTS_OF_MISSING)
    codes, distinct = factorize(cells[missing])
    missing[missing] = np.array([text.strip().lower() in MISSING for text in texts(distinct)], bool)[codes]
    return missing


def is_error(cells: Cells) -> Array:
    """Which cells are a spreadsheet's errors, such as #REF!."""
    if cells.dtype == object:
        return np.asarray(pd.Series(cells, dtype=object).isin(ERRORS))
    if cells.dtype.kind != "S":
        return np.zeros(len(cells), bool)
    errors = characters(cells)[:, 0] == ord("#")
    errors[errors] = np.isin(cells[errors], [error.encode() for error in ERRORS])
    return errors


def _hashes(cells: Array) -> Array:
    """A 64-bit number for each cell of text, which different cells hardly ever share."""
    words = -(-cells.dtype.itemsize // _WORD)
    hashes = np.zeros(len(cells), np.uint64)
    for first in range(0, len(cells), BATCH):
        own = hashes[first : first + BATCH]
        padded = np.ascontiguousarray(cells[first : first + BATCH], f"S{words * _WORD}")
        for word in padded.view(np.uint64).reshape(-1, words).T:
            own += word
            own *= _MIXER
            own ^= own >> _HALF_A_WORD
    return hashes


def factorize(cells: Cells) -> tuple[Array, Cells]:
    """A number for each cell, and the distinct cells in order of appearance. NaN and NaT get -1."""
    if cells.dtype.kind != "S":
        return pd.factorize(cells)
    codes, seen = pd.factorize(_hashes(cells))
    distinct = np.empty(len(seen), cells.dtype)
    distinct[codes] = cells
    if cells.dtype.itemsize <= _WORD or np.array_equal(characters(distinct[codes]), characters(cells)):
        return codes, distinct
    codes, distinct = pd.factorize(cells.astype(object))  # two cells share a hash
    return codes, distinct.astype(cells.dtype)


def paired(first: Array, second: Array) -> Array:
    """A number for each distinct pair of numbers, in order of appearance."""
    return pd.factorize(first * (np.int64(second.max(initial=0)) + 1) + second)[0]


def may_repeat(cells: Cells) -> bool:
    """False if every cell is different, which takes far less memory to find out than `factorize` needs."""
    if cells.dtype.kind != "S":
        return bool(pd.Index(cells).has_duplicates)
    hashes = _hashes(cells)
    hashes.sort()
    return bool((hashes[1:] == hashes[:-1]).any())


def label_codes(cells: Cells) -> tuple[Array, Cells]:
    """As `factorize`, but spaces around a label do not count, and a missing one gets -1."""
    codes, distinct = factorize(cells)
    if distinct.dtype.kind not in "SO" or _are_tidy(distinct):
        return codes, distinct
    trimmed = [text.strip() for text in texts(distinct)]
    rows = dict(zip(trimmed, np.bincount(codes + 1)[1:].tolist()))
    missing = {label for label in rows if label.lower() in MISSING and not _is_like_the_others(label, rows)}
    merged, labels = pd.factorize(np.array([None if label in missing else label for label in trimmed], object))
    return merged[codes], labels


def _is_like_the_others(word: str, rows: dict[str, int]) -> bool:
    """NA is a label beside MA and EU, unless it has far more rows than they do. Beside 17 or North it is missing."""
    shape = len(word), True, word.isupper()
    alike = [rows[label] for label in rows if label != word and (len(label), label.isalpha(), label.isupper()) == shape]
    return word.isalpha() and len(alike) > _SHARE_ALIKE * len(rows) and rows[word] <= _FAR_MORE * max(alike)


def _are_tidy(labels: Array) -> bool:
    """Whether none is missing or has a space at an end. Millions of ids must not each become a Python string."""
    if labels.dtype == object or not labels.tobytes().isascii() or is_missing(labels).any():
        return False
    written = characters(labels)
    has_spaces = ((written > 0) & (written <= ord(" "))).any()
    return not has_spaces or bool((np.char.strip(labels) == labels).all())
