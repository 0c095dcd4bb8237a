"""What step 2 hands on: a sample of the table, and the way to load the columns that turn out to be wanted."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._util import check
from ...errors import DataError
from . import headings
from .cells import as_text, kind, texts
from .table import CELLS_LOOKED_AT, Table, Where

# Enough of the first rows to see how ids repeat and how times are spaced.
HEAD_ROWS = 2000
# Spreadsheets and pandas keep a date as its midnight.
_MIDNIGHT = re.compile(r"(?<=\d)[ T](00:00:00(\.0+)?|0?0:00|12:00(:00)? ?AM)$", re.IGNORECASE)
# Spreadsheets and databases keep a time of day as a stamp on their day zero.
_DAY_ZERO = re.compile(r"[\d/.-]*(?:1899|1900|1970-01-01)[\d/.-]*(?=[ T])")
# 20240312, or a spreadsheet's 45363.
_DATE_AS_NUMBER = re.compile(r"(\d{5}|\d{8})(\.0)?")


@dataclass(frozen=True)
class Wishes:
    """What the caller's options say about the file."""

    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    bad_rows: str = "error"
    # The options make sense only for a table of several columns.
    several_columns: bool = False
    # format= is given, and it shows that a space is part of the time.
    has_format: bool = False
    spaced_time: bool = False
    where: Where = None

    def __post_init__(self) -> None:
        check.choice("decimal", self.decimal, (None, ".", ","))
        check.choice("bad_rows", self.bad_rows, ("error", "skip"))


class Outline(NamedTuple):
    # Every column of the first rows. Its kinds are judged from all over the source.
    sample: Table
    # Gives all rows of these columns, as a changed copy of the sample.
    loader: Callable[[Table, list[int]], Table]
    # The number of rows, or 0 where only loading shows it.
    size: int = 0

    def load(self, columns: Iterable[int | None]) -> Table:
        wanted = sorted({j for j in columns if j is not None})
        # A table that is short enough to be made by hand may label its total in a column that is not wanted.
        table = self.loader(self.sample, sorted({0, *wanted}) if 0 < self.size <= HEAD_ROWS else wanted)
        table = _without_its_total(table)
        table = replace(table, columns={j: table.columns[j] for j in wanted})
        if not len(table):
            raise DataError(f"{table.name} has no rows of data")
        return table


def _without_its_total(table: Table) -> Table:
    last = [cell for cells in table.columns.values() for cell in texts(cells[-1:])]
    has_a_time = any(kind(cell) in ("stamp", "time", "date", "range") for cell in last)
    if table.keeps_totals or has_a_time or not any(map(headings.is_the_total, last)):
        return table
    doubts = [f"dropped the row of totals at {table.where(-1)}"] if table.warns_of_each_skip else []
    return table.keep(np.arange(len(table)) < len(table) - 1, f"of totals, at {table.where(-1)}").noted(doubts=doubts)


def sampled(head: Table, wishes: Wishes, later: Sequence[Sequence[Any]] = ()) -> Table:
    """The head as a sample. later holds cells from further on, by column, since a column may start out empty."""
    seen = [head.glimpse(j) + _thinned(later[j] if later else ()) for j in range(len(head.names))]
    kinds = [_commonest_kind(cells) for cells in seen]
    for rule in (_times_on_day_zero, _dates_as_numbers):
        kinds = [rule(name, cells, found, kinds) or found for name, cells, found in zip(head.names, seen, kinds)]
    skips, keeps = wishes.bad_rows == "skip", "total" in str(wishes.where).lower()
    return replace(head, kinds=tuple(kinds), decimal=wishes.decimal, skips_bad_rows=skips, keeps_totals=keeps)


def _thinned(cells: Sequence[Any]) -> list[str]:
    chosen = map(as_text, cells[:: len(cells) // CELLS_LOOKED_AT + 1])
    return [cell.strip() for cell in chosen if kind(cell) != "missing"]


def _commonest_kind(cells: list[str]) -> str:
    seen = Counter(kind(_MIDNIGHT.sub("", cell)) for cell in cells)
    commonest = seen.most_common(1)[0][0] if seen else "missing"
    return "stamp" if commonest == "date" and seen["stamp"] else commonest


def _times_on_day_zero(name: str, cells: list[str], found: str, kinds: list[str]) -> str | None:
    """1899-12-30 09:05:00 is a time of day. A log from the year 1900 has several dates, and keeps them."""
    if found != "stamp" or len(kinds) == 1:
        return None
    dates = {match and match[0] for match in map(_DAY_ZERO.match, cells)}
    return "time" if len(dates) == 1 and None not in dates else None


def _dates_as_numbers(name: str, cells: list[str], found: str, kinds: list[str]) -> str | None:
    """20240312 or 45363, under "Date" and beside times of day"""
    if found != "number" or not headings.is_date(name) or not {"time", "range"} & set(kinds):
        return None
    return "date" if sum(bool(_DATE_AS_NUMBER.fullmatch(cell)) for cell in cells) > len(cells) / 2 else None
