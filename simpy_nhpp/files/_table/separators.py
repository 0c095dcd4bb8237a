"""Step 2 for text: what separates the cells, from the first lines."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable
from itertools import takewhile
from typing import NamedTuple

from ...errors import DataError
from .kinds import has_value, kind
from .outline import Wishes

SPACES = r"\s+"
# A separator that no file holds, for a table of one column.
UNSPLIT = "\x1f"
MARKS = ("\t", ";", "|", ",")
DECLARATION = re.compile(r'"?sep=(.)"?\s*')

_LINES_OF_DATA, _LINES_AT_THE_TOP = 100, 20
_NEARLY_ALL = 0.9
_COMMA_DECIMAL = re.compile(r"\s*(?:[-+]?\d+|(?:[^,]|, )*\d:\d\d:\d\d)(?:,\d+(?:[eE][-+]?\d+)?)?\s*")


class _Sample(NamedTuple):
    name: str
    wishes: Wishes
    first: str
    # The first lines that are not blank.
    top: list[str]
    # The last line that has no digit, which is the header if there is one.
    above: str
    # Lines that have digits.
    body: list[str]

    def mostly(self, test: Callable[[str], object], share: float = 0.5) -> bool:
        return sum(bool(test(line)) for line in self.body) > share * len(self.body)

    def splits_at(self, separator: str) -> bool:
        return self.mostly(lambda line: len(split(line, separator)) > 1)

    def is_one_time_a_line(self) -> bool:
        return self.mostly(lambda line: kind(line.strip('" ')) in ("stamp", "time", "date", "range"))


def split(line: str, separator: str) -> list[str]:
    """The cells of a line that stands alone."""
    if separator == SPACES:
        line, separator = line.replace("\t", " ").strip(), " "
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def find_separator(name: str, lines: list[str], wishes: Wishes) -> str:
    filled = [line for line in lines if line.strip()]
    wordy = [line for line in filled if not re.search(r"\d", line)]
    body = [line for line in filled if re.search(r"\d", line)][-_LINES_OF_DATA:] or filled
    sample = _Sample(name, wishes, "".join(lines[:1]), filled[:_LINES_AT_THE_TOP], "".join(wordy[-1:]), body)
    rules = (
        _declared,
        _a_heading_for_each_cell,
        _tabs_semicolons_or_bars,
        _commas_in_the_header,
        _decimal_commas,
        _commas,
        _spaces,
    )
    for rule in rules:
        if found := rule(sample):
            return found
    return UNSPLIT


def _declared(sample: _Sample) -> str | None:
    """sep=;"""
    match = DECLARATION.fullmatch(sample.first)
    return match[1] if match else None


def _a_heading_for_each_cell(sample: _Sample) -> str | None:
    """at,line1 over 2024-03-12 09:05,Main St; Station 3"""
    marks = [mark for mark in MARKS if _parts_off_a_time(sample, mark)]
    # Two headings are too few to beat a likelier mark, since a title may hold a comma.
    return next((mark for mark in marks if _fitting_headings(sample, mark) > (1 if mark == marks[0] else 2)), None)


def _fitting_headings(sample: _Sample, mark: str) -> int:
    """How many cells the line above the data has, or 0 unless most lines of data have as many."""
    above = list(takewhile(lambda row: not any(map(has_value, row)), (split(line, mark) for line in sample.top)))
    width = len(above[-1]) if above else 0
    return width if sample.mostly(lambda line: len(split(line, mark)) == width) else 0


def _parts_off_a_time(sample: _Sample, mark: str) -> bool:
    def has_a_time(line: str) -> bool:
        return any(kind(cell) in ("stamp", "time") for cell in split(line, mark))

    return sample.splits_at(mark) and sample.mostly(has_a_time)


def _tabs_semicolons_or_bars(sample: _Sample) -> str | None:
    """12.03.2024 09:05;2,50"""
    return next(filter(sample.splits_at, MARKS[:-1]), None)


def _commas_in_the_header(sample: _Sample) -> str | None:
    """time,note over lines that may leave the note out"""
    agrees = sample.splits_at(",") or not sample.splits_at(SPACES)
    return "," if agrees and len(split(sample.above, ",")) > 1 else None


def _decimal_commas(sample: _Sample) -> str | None:
    """2,25 on each line, with no header that vouches for two columns"""
    if not sample.splits_at(",") or not sample.mostly(_COMMA_DECIMAL.fullmatch, _NEARLY_ALL):
        return None
    wishes = sample.wishes
    if sample.above or wishes.decimal == "," or not all("," in line for line in sample.body):
        return UNSPLIT
    if wishes.decimal is None and not wishes.several_columns:
        raise DataError(
            f"{sample.name}: a line such as {sample.body[0].strip()!r} may be one number with a decimal comma, or two "
            'columns; pass decimal="," for one number, or decimal="." for two columns'
        )
    return None


def _commas(sample: _Sample) -> str | None:
    """2024-03-12,09:05 has two cells, but Mar 12, 2024 09:05 has one"""
    if not sample.splits_at(","):
        return None
    ends_in_a_value = any(has_value(split(line, ",")[-1]) and ", " not in line for line in sample.body)
    return UNSPLIT if sample.is_one_time_a_line() and not ends_in_a_value else ","


def _spaces(sample: _Sample) -> str | None:
    """101 1.382 report. A stamp is one cell, unless its header is "Date Time"."""
    names_two = re.fullmatch(r"\s*(date|day)\s+time\s*", sample.above, re.IGNORECASE)
    names_one = re.fullmatch(r"\s*\S*(time|stamp|date|_at)\s*", sample.above, re.IGNORECASE)
    is_one_cell = names_one or sample.is_one_time_a_line() or sample.wishes.spaced_time
    return SPACES if sample.splits_at(SPACES) and (names_two or not is_one_cell) else None
