"""A table: some columns, with the place of each row, and a count of every row dropped."""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..._util import check
from ..._util.check import Array
from ..._util.text import count, some
from ...errors import DataError
from . import headings
from .cells import MISSING, UNSAVED_FORMULA, Cells, as_text, factorize, is_error, kind, label_codes, texts

Column = str | int
Where = dict[Column, Any] | None
# where=, by the position of each column.
Conditions = Sequence[tuple[int, Any]]
Result = TypeVar("Result")

_LONGEST_QUOTE, _MOST_TITLES, _MOST_CHOICES = 60, 15, 8
CELLS_LOOKED_AT = 200
# Up to this many bad rows are strays, however short the table.
_A_FEW = 10
# Skipping more than this share of the rows would change a rate.
_NOTICEABLE = 0.01


class Unreadable(DataError):
    """A fault that lies in some rows alone, so that the others can be read without them."""

    # Errors are rebuilt from their args alone, so this is set after construction.
    rows: Array


@dataclass(frozen=True)
class Table:
    """A table never changes: each method that drops a row gives a new one."""

    name: str
    names: tuple[str, ...]
    # By position. Only the wanted ones are loaded.
    columns: Mapping[int, Cells]
    # The number by which `place` knows each row, such as its line. They increase.
    rows: Array
    place: Callable[[int], str]
    # The commonest kind of cell in each column.
    kinds: tuple[str, ...] = ()
    # What was dropped or assumed, for the summary; and what deserves a warning.
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    # The numbers of the rows that could not be read. What they held is unknown, and so is not zero.
    lost: tuple[int, ...] = ()
    skips_bad_rows: bool = False
    warns_of_each_skip: bool = False
    decimal: str | None = None
    separator: str | None = None
    # The format says so, though the times do not.
    is_in_utc: bool = False
    # where= asks for a row of totals.
    keeps_totals: bool = False
    # The date that a spreadsheet writes as 0.
    day_zero: dt.date = dt.date(1899, 12, 30)
    # The last so many columns are a DataFrame's index, which has no position.
    index_columns: int = 0
    # For a list of files: the name of each, and the number of its first row.
    files: tuple[tuple[str, int], ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def noted(self, *notes: str, doubts: Iterable[str] = ()) -> Table:
        return replace(self, notes=(*self.notes, *notes), doubts=(*self.doubts, *doubts))

    def introduced(self, parts: str) -> Table:
        return self.noted(f"Read {len(self):,} rows of {self.name}, with {parts}.")

    def taken(self, rows: Array) -> Table:
        return replace(self, columns={j: cells[rows] for j, cells in self.columns.items()}, rows=self.rows[rows])

    def keep(self, wanted: Array, reason: str) -> Table:
        """Without the other rows, which a note counts."""
        return self if wanted.all() else self.taken(wanted).noted(*dropped(int((~wanted).sum()), reason))

    def skip(self, bad: Array) -> Table:
        """Without rows that cannot be read."""
        if not bad.any():
            return self
        reason = f"that could not be read, the first at {self.where(int(bad.argmax()))}"
        doubts = [f"skipped {count(int(bad.sum()), 'row')} {reason}"] if self.would_be_missed(bad) else []
        return self.losing(bad).keep(~bad, reason).noted(doubts=doubts)

    def losing(self, bad: Array) -> Table:
        return replace(self, lost=(*self.lost, *self.rows[bad].tolist()))

    def would_be_missed(self, rows: Array) -> bool:
        """Whether dropping these deserves a warning, even where the user said to skip bad rows."""
        return self.warns_of_each_skip or bool(rows.sum() > max(_A_FEW, _NOTICEABLE * len(self)))

    def where(self, i: int) -> str:
        return self.place(int(self.rows[i]))

    def error(self, i: int, j: int, problem: str) -> DataError:
        cell = as_text(self.columns[j][i])
        if cell == UNSAVED_FORMULA:
            return DataError(
                f"{self.where(i)}: column {self.title(j)} has a formula with no saved value, which a spreadsheet "
                f"program would work out and save; as it is, it {problem}"
            )
        return DataError(f"{self.where(i)}: {cell[:_LONGEST_QUOTE]!r} in column {self.title(j)} {problem}")

    def refuse(
        self,
        bad: Array,
        j: int,
        problem: str,
        if_most: str = "check that column",
        as_error: type[DataError] = DataError,
    ) -> None:
        """Raise `Unreadable` if any row is bad. When most are, the fault is not in the rows, so the advice differs."""
        if bad.any():
            raise _unreadable(bad, str(self.error(int(bad.argmax()), j, problem)), if_most, as_error)

    def insist(self, bad: Array, j: int, problem: str) -> None:
        """As `refuse`, for a fault that skipping those rows would not cure."""
        if bad.any():
            raise self.error(int(bad.argmax()), j, problem)

    def without(self, rows: ArrayLike, problem: str, if_most: str) -> Table:
        """Refuse, or skip, the rows with these numbers, whose cells are not to be trusted."""

        def refuse(rest: Table) -> None:
            if (bad := np.isin(rest.rows, rows)).any():
                raise _unreadable(bad, f"{rest.where(int(bad.argmax()))}: {problem}", if_most)

        return readable(self, refuse)[0] if np.size(rows) else self

    def title(self, j: int) -> str:
        return repr(self.names[j]) if self.names[j] else str(j)

    def titles(self, columns: Iterable[int] | None = None) -> str:
        return some([self.title(j) for j in (range(len(self.names)) if columns is None else columns)], _MOST_TITLES)

    def of_kind(self, *kinds: str) -> list[int]:
        return [j for j, found in enumerate(self.kinds) if found in kinds]

    def glimpse(self, j: int) -> list[str]:
        """Some cells from all over a column, leaving out the missing ones."""
        cells = texts(self.columns[j][:: len(self) // CELLS_LOOKED_AT + 1])
        return [cell.strip() for cell in cells if kind(cell) != "missing"]

    def mostly(self, j: int, test: Callable[[str], object]) -> bool:
        cells = self.glimpse(j)
        return sum(bool(test(cell)) for cell in cells) > len(cells) / 2

    def find(self, option: str, key: Column) -> int:
        """The position of a column that the user gave, by name or by position."""
        if isinstance(key, (list, tuple)):
            raise TypeError(f"{option} takes one column, by name or position, not {key!r}")
        positions = len(self.names) - self.index_columns
        if isinstance(key, (int, np.integer)) and -positions <= key < positions:
            return int(key) % positions
        exact = [j for j, name in enumerate(self.names) if name == key]
        found = exact or [j for j, name in enumerate(self.names) if name and loose(name) == loose(str(key))]
        if len(found) == 1:
            return found[0]
        problem = "matches several columns; give a position, from 0" if found else "is not a column"
        raise DataError(f"{self.name}: {key!r}, given in {option}=, {problem}. The columns are {self.titles()}")

    def find_any(self, option: str, key: Column | None) -> int | None:
        return None if key is None else self.find(option, key)

    def find_all(self, option: str, keys: Column | Sequence[Column] | None) -> list[int]:
        listed = [] if keys is None else keys if isinstance(keys, Iterable) and not isinstance(keys, str) else [keys]
        return [self.find(option, key) for key in listed]

    def codes(self, j: int) -> tuple[Array, list[Any]]:
        """A number for each row's label, or -1 where it is missing, and the labels in order of appearance."""
        codes, labels = label_codes(self.columns[j])
        return codes, texts(labels) if labels.dtype.kind == "S" else labels.tolist()

    def labels(self, j: int) -> list[Any]:
        """In their natural order, so that the order of the rows does not matter."""
        keys = {label: _key(label) for label in self.codes(j)[1]}
        return sorted(keys, key=lambda label: (isinstance(keys[label], str), keys[label]))

    def refuse_errors(self, columns: Iterable[int]) -> None:
        """As a label, #REF! would quietly match nothing, or join rows that are unrelated."""
        for j in columns:
            self.refuse(is_error(self.columns[j]), j, "is a spreadsheet's error")

    def file_of_each_row(self) -> Array:
        return np.searchsorted([first for _, first in self.files], self.rows, "right") - 1

    def filtered(self, conditions: Conditions) -> Table:
        table = self
        for j, value in conditions:
            table = table._having(j, value)
        return table

    def _having(self, j: int, value: Any) -> Table:
        codes, distinct = factorize(self.columns[j])
        labels = [*(text.strip() for text in texts(distinct)), ""]  # the last is for the code -1
        values = value if isinstance(value, (list, tuple, set, range)) else [value]
        exact, alike = _matches(labels, values)
        if not exact[codes].any():
            options = some([repr(label) for label in self.codes(j)[1]], _MOST_CHOICES)
            raise DataError(f"{self.name}: no row has {value!r} in column {self.title(j)}, which holds {options}")
        near = [repr(labels[i]) for i in np.flatnonzero(alike & ~exact)]
        doubt = f"rows with {some(near)} in {self.title(j)} were dropped; to keep them, list that spelling too"
        return self.keep(exact[codes], f"where {self.title(j)} is not {value!r}").noted(doubts=[doubt] if near else [])


def _matches(labels: list[str], values: Iterable[Any]) -> tuple[Array, Array]:
    """Which labels are among the values, and which are like one. That does for a value that no label spells."""
    spelt = {value.strip() for value in values if isinstance(value, str)}.intersection(labels) - {""}
    unspelt = {_key(value) for value in values if not (isinstance(value, str) and value.strip() in spelt)}
    unspelt |= MISSING if "" in unspelt else set()
    keys = [label.lower() if label.lower() in MISSING else _key(label) for label in labels]
    exact = np.array([label in spelt or key in unspelt for label, key in zip(labels, keys)])
    like_the_spelt = set(map(_key, spelt))
    return exact, np.array([key in like_the_spelt for key in keys])


def _unreadable(bad: Array, fault: str, if_most: str, as_error: type[DataError] = DataError) -> DataError:
    """The error for these rows, which can be skipped only if they are the lesser part."""
    number = int(bad.sum())
    others = f" (and {number - 1:,} more)" if number > 1 else ""
    if number == len(bad) or number > max(_A_FEW, len(bad) / 2):
        return as_error(f"{fault}{others}; {if_most}")
    error = Unreadable(f'{fault}{others}; fix or remove {"them" if others else "that row"}, or pass bad_rows="skip"')
    error.rows = bad
    return error


def readable(table: Table, read: Callable[[Table], Result]) -> tuple[Table, Result]:
    """Apply `read`. With bad_rows="skip", drop the rows that it refuses, and give it the rest."""
    bad, rest = np.zeros(len(table), bool), table
    while True:
        try:
            return rest, read(rest)
        except Unreadable as error:
            if not table.skips_bad_rows:
                raise DataError(*error.args) from None
            bad[~bad] = error.rows
        rest = table.skip(bad)


def dropped(rows: int, reason: str) -> list[str]:
    """The note for so many rows, if there are any."""
    return [f"Dropped {count(rows, 'row')} {reason}."] if rows else []


def plain(name: str) -> str:
    return " ".join(name.split()).casefold()


def loose(name: str) -> str:
    """Case, spaces and underscores make no difference to a column's name."""
    return plain(name.replace("_", " "))


def _key(value: Any) -> Any:
    text = plain(as_text(value))
    try:
        return int(text) if text.isdigit() else float(text.replace(",", "."))
    except ValueError:
        return text


# What step 2 hands on: a sample, and the way to load the columns that turn out to be wanted.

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
    format: str | None = None
    where: Where = None
    time: Any = None
    # The options make sense only for a table of several columns.
    several_columns: bool = True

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

    def widened(self, table: Table, columns: Sequence[int]) -> Table:
        """With more columns, for the rows that it still has. That reads the source again."""
        try:
            more = self.loader(self.sample, sorted(columns)) if columns else table
        except DataError:  # another file in the list lacks them
            return table
        added = {j: more.columns[j][more.rows.searchsorted(table.rows).clip(max=len(more) - 1)] for j in columns}
        return replace(table, columns={**table.columns, **added})


def _without_its_total(table: Table) -> Table:
    last = {j: texts(cells[-1:])[0] for j, cells in table.columns.items() if len(cells)}
    labels = [table.columns[j] for j, cell in last.items() if headings.is_the_total(cell)]
    has_a_time = any(kind(cell) in ("stamp", "time", "date", "range") for cell in last.values())
    if table.keeps_totals or has_a_time or not any(np.count_nonzero(cells == cells[-1]) == 1 for cells in labels):
        return table
    doubts = [f"dropped the row of totals at {table.where(-1)}"] if table.warns_of_each_skip else []
    return table.keep(np.arange(len(table)) < len(table) - 1, f"of totals, at {table.where(-1)}").noted(doubts=doubts)


def sampled(head: Table, wishes: Wishes, later: Sequence[Sequence[Any]] = ()) -> Table:
    """The head as a sample. later holds cells from further on, by column, since a column may start out empty."""
    seen = [head.glimpse(j) + _thinned(later[j] if later else ()) for j in range(len(head.names))]
    kinds = [_commonest_kind(cells) for cells in seen]
    for rule in (_times_on_day_zero, _dates_as_numbers):
        kinds = [rule(name, cells, found, kinds) or found for name, cells, found in zip(head.names, seen, kinds)]
    picked = headings.words(str(list(wishes.where.values()))).split() if isinstance(wishes.where, dict) else ()
    skips, keeps = wishes.bad_rows == "skip", any(map(headings.is_the_total, picked))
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
