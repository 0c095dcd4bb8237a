"""What a cell looks like: a number, a date, a time of day, both, or text."""

from __future__ import annotations

import re
from functools import lru_cache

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
RANGE = re.compile(r"(?<=[\w.)\s])\s*(?:[-\u2010-\u2015]|\bto\b)\s*(?=\d)", re.IGNORECASE)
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
    ends = RANGE.split(shape)
    return "range" if len(ends) == 2 and all(_kind(end.strip()) in ("time", "number") for end in ends) else "text"


def _kind_of_stamp(parts: re.Match[str]) -> str:
    if parts["a"]:
        return "stamp" if parts["hour"] else "date"
    # 09:00-10:00 is far more often an interval than a time with an offset.
    return "range" if parts["sign"] == "-" and not parts["second"] else "time"


def has_value(cell: str) -> bool:
    return kind(cell) not in ("missing", "text")
