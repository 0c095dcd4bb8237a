"""A table of cells, with a line number for each row and a count of every row dropped."""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._util.check import Array
from ..._util.text import count, some
from ...errors import DataError
from .kinds import MISSING, kind

Column = str | int


class Table:
    """Columns are arrays of text, or a DataFrame's own numbers or timestamps. `rows` are the ones still in use."""

    def __init__(self, name: str, names: list[str], columns: list[Any], place: Callable[[int], str]) -> None:
        self.name, self.names, self._columns, self._place = name, names, columns, place
        self.rows = np.arange(len(columns[0]) if columns else 0)
        self.notes: list[str] = []
        self.separator: str | None = None
        self.decimal: str | None = None

    def cells(self, j: int) -> Any:
        return self._columns[j][self.rows]

    def reorder(self, order: Array) -> None:
        self.rows = self.rows[order]

    def reshaped(self, names: list[str], rows: Array, kept: list[int], added: list[Array]) -> Table:
        """A table whose rows come from these rows of ours, and still report their lines."""
        lines = self.rows[rows]
        table = Table(self.name, names, [*(self.cells(j)[rows] for j in kept), *added], lambda i: self._place(lines[i]))
        table.notes, table.separator, table.decimal = self.notes, self.separator, self.decimal
        return table

    def keep(self, wanted: Array, reason: str | None = None) -> None:
        """Drop the other rows, and count them in a note."""
        if reason and not wanted.all():
            self.notes.append(f"Dropped {count(int((~wanted).sum()), 'row')} {reason}.")
        self.rows = self.rows[wanted]

    def where(self, i: int) -> str:
        return f"{self.name}, {self._place(int(self.rows[i]))}"

    def error(self, i: int, j: int, problem: str) -> DataError:
        return DataError(f"{self.where(i)}: {str(self.cells(j)[i])[:60]!r} in column {self.title(j)} {problem}")

    def title(self, j: int) -> str:
        return repr(self.names[j]) if self.names[j] else str(j)

    def titles(self, columns: Any = None) -> str:
        return some([self.title(j) for j in (range(len(self.names)) if columns is None else columns)], 15)

    def find(self, option: str, key: Column) -> int:
        if isinstance(key, (list, tuple)):
            raise TypeError(f"{option} takes one column, by name or position, not {key!r}")
        if isinstance(key, (int, np.integer)) and -len(self.names) <= key < len(self.names):
            return int(key) % len(self.names)
        found = [j for j, name in enumerate(self.names) if name == key]
        loose = plain(str(key).replace("_", " "))
        found = found or [j for j, name in enumerate(self.names) if name and plain(name.replace("_", " ")) == loose]
        if len(found) == 1:
            return found[0]
        problem = "matches several columns; give a position, from 0" if found else "is not a column"
        raise DataError(f"{self.name}: {key!r}, given in {option}=, {problem}. The columns are {self.titles()}")

    @cached_property
    def kinds(self) -> list[str]:
        """The commonest kind of cell in each column."""
        result = []
        for j in range(len(self._columns)):
            # Spreadsheets and pandas keep a date as its midnight.
            seen = Counter(kind(re.sub(r"(?<=\d)[ T]00:00:00$", "", cell)) for cell in self.sample(j))
            common = seen.most_common(1)[0][0] if seen else "missing"
            result.append("stamp" if common == "date" and seen["stamp"] else common)
        return result

    def sample(self, j: int) -> list[str]:
        """Some cells from all over a column, leaving out the missing ones."""
        cells = map(as_text, self._columns[j][self.rows[:: len(self.rows) // 200 + 1]].tolist())
        return [cell for cell in cells if kind(cell) != "missing"]

    def rewrite(self, j: int, change: Callable[[str], str], new_kind: str) -> None:
        codes, cells = pd.factorize(self._columns[j])
        self._columns[j] = np.array([*(change(as_text(cell).strip()) for cell in cells), ""], object)[codes]
        self.kinds[j] = new_kind

    def join(self, j: int, other: int) -> None:
        self._columns[j] = self._columns[j] + " " + self._columns[other]

    def codes(self, j: int) -> tuple[Array, list[Any]]:
        """A number for each row's label, or -1 where it is missing, and the labels in order of appearance."""
        codes, values = pd.factorize(self.cells(j))
        labels = values.tolist()
        if values.dtype == object:
            trimmed = np.array(
                [None if (text := label.strip()).lower() in MISSING else text for label in labels], object
            )
            merged, values = pd.factorize(trimmed)
            codes, labels = merged[codes], values.tolist()
        return codes, labels

    def labels(self, j: int) -> list[Any]:
        """In their natural order, so that the order of the rows does not matter."""
        keys = {label: _key(label) for label in self.codes(j)[1]}
        return sorted(keys, key=lambda label: (isinstance(keys[label], str), keys[label]))

    def groups(self, j: int, labels: list[Any]) -> Array:
        """The position in labels of each row's realization."""
        codes, own = self.codes(j)
        for i in np.flatnonzero(codes < 0)[:1]:
            raise self.error(i, j, "names no realization; fill it in, or remove that row")
        position = {label: i for i, label in enumerate(labels)}
        return np.array([position[label] for label in own])[codes]

    def filtered_by(self, where: dict[Column, Any] | None) -> list[int]:
        if where is not None and not isinstance(where, dict):
            raise TypeError(f'where must be a dict of column and value, such as {{"Unit": 1}}, not {where!r}')
        return [self.find("where", key) for key in where or ()]

    def filter(self, where: dict[Column, Any] | None) -> None:
        for j, value in zip(self.filtered_by(where), (where or {}).values()):
            codes, labels = self.codes(j)
            wanted = {_key(one) for one in (value if isinstance(value, (list, tuple, set, range)) else [value])}
            matches = np.array([*(_key(label) in wanted for label in labels), "" in wanted])[codes]
            if not matches.any():
                options = some([repr(label) for label in labels[:1000]], 8)
                raise DataError(f"{self.name}: no row has {value!r} in column {self.title(j)}, which holds {options}")
            self.keep(matches, f"where {self.title(j)} is not {value!r}")


def plain(name: str) -> str:
    return " ".join(name.split()).casefold()


def _key(value: Any) -> Any:
    text = plain(as_text(value))
    try:
        return int(text) if text.isdigit() else float(text.replace(",", "."))
    except ValueError:
        return text


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if cell is None or cell is pd.NaT or cell is pd.NA or cell != cell:
        return ""
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, dt.datetime) and cell.date() <= dt.date(1900, 1, 1) and cell.year >= 1899:
        # A spreadsheet keeps a time of day as a date on its day 0, and 24:00 on its day 1.
        return "24:00" if cell == dt.datetime(1900, 1, 1) else str(cell.time())
    return str(cell)
