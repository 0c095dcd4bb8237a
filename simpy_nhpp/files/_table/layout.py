"""Step 2: how a table is laid out. That is its separator, its header, and whether its times run across."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from ..._util.text import count
from ...errors import DataError
from . import headings
from .cells import column_of, has_value, joined, kind
from .table import Table, Wishes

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
    has_a_space = " " in (sample.wishes.format or "") and not isinstance(sample.wishes.time, (list, tuple))
    is_one_cell = names_one or sample.is_one_time_a_line() or has_a_space
    return SPACES if sample.splits_at(SPACES) and (names_two or not is_one_cell) else None


# The header.

ROWS_LOOKED_AT = 300
HOURS = 24
# So many numbers in a row do not count upward by chance.
SURELY_HOURS = 6


class Header(NamedTuple):
    """The names, if there are any; the index of the first row of data; and how many titles come before both."""

    names: list[str] | None
    first: int
    titles: int

    @property
    def notes(self) -> tuple[str, ...]:
        return (f"Skipped {count(self.titles, 'title line')} above the table.",) if self.titles else ()


class _NumberedRow(NamedTuple):
    number: int
    cells: list[str]
    kinds: list[str]


class _Top:
    """The first rows that have anything in them, and what a row of data usually holds."""

    def __init__(self, rows: list[_NumberedRow]) -> None:
        self.rows = rows
        with_values = [row for row in rows if set(row.kinds) - {"missing", "text"}]
        # In a short table, a row of totals would outvote the data.
        without_totals = [row for row in with_values if not headings.is_total(row.cells[0])]
        body = [row.kinds for row in without_totals or with_values]
        self.has_values = bool(body)
        self.usual: dict[int, str] = {}
        for j in range(max(map(len, body), default=0)):
            seen = [kinds[j] for kinds in body[::-1] if j < len(kinds) and kinds[j] != "missing"]
            if len(seen) > len(body) / 2:
                self.usual[j] = Counter(seen).most_common(1)[0][0]
        self.valued = [j for j, usual in self.usual.items() if usual != "text"] or list(self.usual)
        self.first_good = next((n for n, row in enumerate(rows) if self._is_data(row)), 0)
        # Whatever lies between the header and the first good row is data, so that a bad first row is reported.
        self.above = [row for row in rows[: self.first_good] if self._could_head(row)]

    def width(self, row: _NumberedRow) -> int:
        return sum(j < len(row.kinds) and row.kinds[j] != "missing" for j in self.usual)

    def matches(self, row: _NumberedRow) -> int:
        return sum(j < len(row.kinds) and row.kinds[j] == self.usual[j] for j in self.valued)

    def _is_full(self, row: _NumberedRow) -> bool:
        return self.width(row) > len(self.usual) / 2

    def _could_head(self, row: _NumberedRow) -> bool:
        # R and pandas give their row numbers no heading.
        lacks_only_the_first = row.kinds[0] == "missing" and self.width(row) == len(self.usual) - 1 > 0
        return self._is_full(row) or lacks_only_the_first or not self.usual

    def _is_data(self, row: _NumberedRow) -> bool:
        # A title such as "Exported, 2024-03-01" fits one column by chance.
        return self.matches(row) >= len(self.valued) / 2 and self._is_full(row)

    def widest(self, rows: list[_NumberedRow]) -> _NumberedRow | None:
        """With several columns, a second full row of text is a fault in the data. With one, the first was a title."""
        in_order = rows if len(self.usual) > 2 else rows[::-1]
        return max(in_order, key=self.width, default=None)


def find_header(rows: list[list[str]]) -> Header:
    numbered = enumerate(rows[:ROWS_LOOKED_AT])
    filled = [_NumberedRow(i, row, [kind(cell) for cell in row]) for i, row in numbered if any(map(str.strip, row))]
    if not filled:
        return Header(None, 0, 0)
    top = _Top(filled)
    for rule in (_nothing_but_text, _hours_across, _words_above_the_data, _unlike_the_data):
        if row := rule(top):
            names = [cell.strip().lstrip("#").strip() or cell.strip() for cell in row.cells]
            return Header(names, row.number + 1, filled.index(row))
    first = top.above[0] if top.above else filled[top.first_good]
    # With no header between them and the data, sparse rows that have its values are data too, and not titles.
    titles = filled.index(first)
    while titles and top.matches(filled[titles - 1]) == len(top.valued):
        titles -= 1
    return Header(None, filled[titles].number, titles)


def _nothing_but_text(top: _Top) -> _NumberedRow | None:
    """when, over times in a layout that only format= can describe"""
    return None if top.has_values else top.rows[0]


def _hours_across(top: _Top) -> _NumberedRow | None:
    """Date,8,9,10"""
    row = top.rows[top.first_good]
    hours = [hour for cell in row.cells if (hour := headings.hour(cell)) is not None]
    others = [j for j, cell in enumerate(row.cells) if headings.hour(cell) is None]
    counts_up = len(hours) > 1 and max(hours) <= HOURS and all((b - a) % HOURS == 1 for a, b in pairwise(hours))
    if not counts_up or any(row.kinds[j] not in ("text", "missing") for j in others):
        return None
    is_named = any(top.usual.get(j, "text") != "text" or headings.tells_days(row.cells[j]) for j in others)
    has_corner = others[:1] == [0] and row.kinds[0] == "missing" and not top.above
    return row if is_named or has_corner or (len(hours) >= SURELY_HOURS and not top.above) else None


def _words_above_the_data(top: _Top) -> _NumberedRow | None:
    """Date,Time,Item"""
    return top.widest([row for row in top.above if not any(re.match(r"\s*[-+]?\d", cell) for cell in row.cells)])


def _unlike_the_data(top: _Top) -> _NumberedRow | None:
    """Date,09:00,09:30"""

    def has_clocks(row: _NumberedRow) -> bool:
        return row.kinds.count("time") + row.kinds.count("range") > 1

    return top.widest([row for row in top.above if not top.matches(row) and (len(top.valued) > 2 or has_clocks(row))])


# Tables with a column for each time or each weekday, which become a row for each value.

_VALUES = ("number", "missing", "error")


class Across(NamedTuple):
    """Columns that each hold the values for one time or weekday, and what each stands for."""

    columns: list[int]
    labels: list[str]


def times_across(sample: Table) -> Across | None:
    return _clock_headings(sample) or _hour_headings(sample)


def _clock_headings(sample: Table) -> Across | None:
    """Date,09:00,09:30"""
    columns = [j for j, name in enumerate(sample.names) if kind(name) in ("time", "range")]
    return Across(columns, [sample.names[j] for j in columns]) if len(columns) > 1 else None


def _hour_headings(sample: Table) -> Across | None:
    """Date,8,9,10"""
    hours = {j: hour for j, name in enumerate(sample.names) if (hour := headings.hour(name)) is not None}
    others = {found for j, found in enumerate(sample.kinds) if j not in hours}
    if len(hours) < 2 or max(hours.values()) > HOURS or not all(sample.kinds[j] in _VALUES for j in hours):
        return None
    counts_up = all((after - before) % HOURS == 1 for before, after in pairwise(hours.values()))
    # Beside times, or on their own, a few numbered columns are more likely days or runs.
    are_hours = not others & {"time", "stamp", "range"} and (others & {"date", "text"} or len(hours) >= SURELY_HOURS)
    return Across(list(hours), [str(hour) for hour in hours.values()]) if counts_up and are_hours else None


def weekdays_across(sample: Table) -> Across | None:
    """Hour,Mon,Tue,Wed"""
    columns = [j for j in sample.of_kind(*_VALUES) if headings.weekday(sample.names[j]) is not None]
    return Across(columns, [sample.names[j] for j in columns]) if len(columns) > 1 else None


def stacked(table: Table, across: Across, label_name: str, value_name: str) -> tuple[Table, range]:
    """It adds three columns, whose positions it gives too: a value's old row, its label, and the value itself."""
    each, first = len(across.columns), len(table.names)
    origins = np.arange(len(table)).repeat(each)
    which = np.tile(np.arange(each), len(table))
    values = joined([table.columns[j] for j in across.columns])[which * len(table) + origins]
    columns = {j: cells[origins] for j, cells in table.columns.items() if j not in across.columns}
    columns |= {first: origins + 1, first + 1: column_of(across.labels)[which], first + 2: values}
    label_kinds = [kind(label) for label in across.labels]
    long = replace(
        table,
        names=(*table.names, "row", label_name, value_name),
        kinds=(*table.kinds, "number", max(label_kinds, key=label_kinds.count), "number"),
        columns=columns,
        rows=np.arange(len(origins)),
        place=lambda row: table.where(row // each),
        lost=tuple(table.rows.searchsorted(table.lost) * each),
        files=(),
    )
    return long, range(first, first + 3)
