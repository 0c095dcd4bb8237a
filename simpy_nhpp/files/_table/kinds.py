"""What a cell looks like: a number, a date, a time of day, both, or text."""

from __future__ import annotations

import re
from functools import lru_cache

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "<na>", "-", "--", "\\n"})
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
DIGITS_TO_ZERO = str.maketrans("123456789", "0" * 9)

# These patterns match a cell's shape: its text with each digit turned into 0. A column has few shapes.
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DATE = rf"""
    (?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{{0,6}}\.?,?\s+)?
    (?P<a>0000|00?|{_MONTH})(?:st|nd|rd|th)? (?:[-/.]\s?|\s+)
    (?P<b>00?|{_MONTH})(?:st|nd|rd|th)? (?:[-/.]\s?|,?\s+)
    (?P<c>0000|00?(?!:))(?!0)\.?
"""
_TIME = r"""
    (?P<hour>00?) (?=:|\s*[ap]\.?m) (?::(?P<minute>00) (?::(?P<second>00) (?:[.,](?P<fraction>0+))? )? )?
    (?:\s*(?P<half>[ap])\.?m\.?)?
    (?:\s*(?P<utc>z|utc|gmt))? (?:\s*(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)? (?:\s+utc)?
"""
STAMP = re.compile(rf"\s*'?(?:{_DATE})? (?:(?:t|_|:|,?\s*)(?:at\s+)? {_TIME})?\s*", re.IGNORECASE | re.VERBOSE)
_NUMBER = re.compile(r"'?[-+\u2212]?(?:0[0.,'\u2019\s]*|[.,]0+)(?:e[-+]?0+)?", re.IGNORECASE)
RANGE = re.compile(r"(?<=[\w.)\s])\s*(?:[-\u2010-\u2015]|\bto\b)\s*(?=\d)", re.IGNORECASE)


def kind(cell: str) -> str:
    """One of "missing", "number", "date", "time", "stamp", "range" and "text"."""
    return _kind(cell.strip().translate(DIGITS_TO_ZERO))


@lru_cache(maxsize=4096)
def _kind(shape: str) -> str:
    if shape.lower() in MISSING:
        return "missing"
    match = STAMP.fullmatch(shape)
    if match and match["hour"]:
        # 09:00-10:00 is far more often an interval than a time with an offset.
        return "stamp" if match["a"] else "range" if match["sign"] == "-" and not match["second"] else "time"
    if match and match["a"] and not (shape.count(" ") == 2 and not shape.strip("0 ")):
        return "date"
    if _NUMBER.fullmatch(shape):
        return "number"
    ends = RANGE.split(shape)
    return "range" if len(ends) == 2 and all(_kind(end.strip()) in ("time", "number") for end in ends) else "text"


def has_value(cell: str) -> bool:
    return kind(cell) not in ("missing", "text")
