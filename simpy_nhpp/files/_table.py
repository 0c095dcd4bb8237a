"""One table of text cells from a CSV file, a workbook or a DataFrame, with a line number for each row."""

from __future__ import annotations

import contextlib
import csv
import datetime as dt
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks as check
from .._checks import Array
from .._summary import count, some
from ..errors import DataError, require
from . import _layout
from ._bytes import contents, decode, refuse_size
from ._shapes import MISSING, kind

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
        for column in self._columns:
            cells = [_text(cell) for cell in column[self.rows[:: len(self.rows) // 200 + 1]].tolist()]
            # Spreadsheets and pandas keep a date as its midnight.
            seen = Counter(kind(re.sub(r"(?<=\d)[ T]00:00:00$", "", cell)) for cell in cells)
            del seen["missing"]
            common = seen.most_common(1)[0][0] if seen else "missing"
            result.append("stamp" if common == "date" and seen["stamp"] else common)
        return result

    def spell_out_dates(self) -> None:
        """Beside times of day, whole numbers under "Date" are dates: 20240312, or a spreadsheet's 45363."""
        for j, name in enumerate(self.names):
            if (
                self.kinds[j] == "number"
                and re.search(r"\bdate\b", plain(name))
                and {"time", "range"} & set(self.kinds)
            ):
                codes, labels = pd.factorize(self._columns[j])
                with contextlib.suppress(ValueError):
                    self._columns[j] = np.array([*(_date(_text(label)) for label in labels), ""], object)[codes]
                    self.kinds[j] = "date"
                    self.notes.append(f"The numbers in {self.title(j)} were read as dates.")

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


def _date(text: str) -> str:
    digits = text.strip().removesuffix(".0")
    if len(digits) not in (0, 5, 8):
        raise ValueError(text)
    if len(digits) == 5:
        return str(dt.date(1899, 12, 30) + dt.timedelta(int(digits)))
    return digits and str(dt.date(int(digits[:-4]), int(digits[-4:-2]), int(digits[-2:])))


def _key(value: Any) -> Any:
    text = plain(_text(value))
    try:
        return int(text) if text.isdigit() else float(text.replace(",", "."))
    except ValueError:
        return text


def read_table(
    source: Any, sheet: str | int | None, encoding: str | None, decimal: str | None, positional: bool = False
) -> Table:
    check.choice("decimal", decimal, (None, ".", ","))
    notes: list[str] = []
    if isinstance(source, (pd.DataFrame, pd.Series)):
        table = _from_frame(source.to_frame() if isinstance(source, pd.Series) else source)
    else:
        name, raw = contents(source)
        if isinstance(raw, bytes) and raw.startswith(b"PK\x03\x04"):
            table = _from_workbook(name, raw, sheet, notes)
        else:
            table = _from_text(name, decode(name, raw, encoding, notes), decimal, positional, notes)
    table.notes, table.decimal = notes, decimal
    # Narrowing down column by column touches few cells, since most rows have something in the first.
    blank = table.rows
    for column in table._columns:
        cells = column[blank]
        blank = blank[_is_blank(cells) if cells.dtype == object else pd.isna(cells)]
    if len(table._columns) == 1 and isinstance(source, (pd.DataFrame, pd.Series)):
        blank = blank[:0]  # a missing time, which the reader counts
    table.rows = np.delete(table.rows, blank)
    if not len(table.rows):
        raise DataError(f"{table.name} has no rows of data")
    table.spell_out_dates()
    return table


def _is_blank(cells: Array) -> Array:
    blank = cells < "!"
    blank[blank] = [not cell.strip() for cell in cells[blank]]
    return blank


def _from_frame(frame: Any) -> Table:
    refuse_size("the DataFrame", 0, len(frame))
    labels = frame.index
    if isinstance(labels, pd.DatetimeIndex) or (labels.name is not None and labels.name not in frame.columns):
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for _, series in frame.items():
        if series.dtype.kind == "M":
            columns.append(pd.DatetimeIndex(series))
        elif isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf":
            columns.append(series.to_numpy())
        else:
            columns.append(np.array([_text(cell) for cell in series.tolist()], object))
    return Table("the DataFrame", [str(name).strip() for name in frame.columns], columns, lambda i: f"row {labels[i]}")


def _text(cell: Any) -> str:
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


def _from_workbook(name: str, raw: bytes, sheet: str | int | None, notes: list[str]) -> Table:
    require("openpyxl", "excel")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles
            sheets = pd.read_excel(io.BytesIO(raw), None, header=None, dtype=object, na_filter=False, engine="openpyxl")
    except Exception as error:
        raise DataError(f"{name} is not a readable xlsx workbook ({error}); export it as CSV") from None
    if sheet is None:
        chosen = [title for title, frame in sheets.items() if frame.size] or list(sheets)[:1]
    else:
        chosen = [title for i, title in enumerate(sheets) if sheet == i or plain(str(sheet)) == plain(title)][:1]
    if len(chosen) != 1:
        raise DataError(f"{name} has the sheets {', '.join(map(repr, sheets))}; pick one with sheet=")
    rows = [[_text(cell) for cell in row] for row in sheets[chosen[0]].to_numpy().tolist()]
    top, first = _layout.header(rows[: _layout.SAMPLE])
    columns = list(np.array(rows[first:], object).T) if rows[first:] else []
    table = _tidy(name, rows, top, first, columns, lambda i: f"row {first + i + 1}", notes)
    table.separator = "workbook"
    return table


def _from_text(name: str, text: str, decimal: str | None, positional: bool, notes: list[str]) -> Table:
    refuse_size(name, 0, text.count("\n"))
    lines = text[: 2**22].split("\n", _layout.SAMPLE)[: _layout.SAMPLE]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0])
    numbers = re.split(r"\s*;\s*|,\s+|\s+" if re.search(r"[;\s]", text[:200].strip()) else ",", text[:200].strip())[:-1]
    if "\n" not in text.strip() and len(numbers) > 1 and all(kind(cell) == "number" for cell in numbers):
        cells = re.split(r"[;\s]+" if re.search(r"[;\s]", text[:200].strip()) else ",", text.strip())
        return Table(name, [""], [np.array([cell.rstrip(",") for cell in cells], object)], lambda i: f"item {i + 1}")
    separator = declared[1] if declared else _layout.separator(name, lines, decimal, positional)
    if separator == _layout.SPACES and re.search(r"\d [AP]M\b", "\n".join(lines), re.IGNORECASE):
        text = re.sub(r"(?<=\d) (?=[AP]M\b)", "", text, flags=re.IGNORECASE)
        lines = text.split("\n", _layout.SAMPLE)[: len(lines)]
    rows = [[] if line.startswith(("sep=", '"sep=')) else _layout.split(line, separator) for line in lines]
    top, first = _layout.header(rows)
    body = "".join(text.split("\n", first)[first:])
    width = max(map(len, rows[first if top is None else top :]), default=1) or 1

    def place(i: int) -> str:
        if separator == _layout.SPACES or '"' not in body:
            return f"line {first + i + 1}"
        # A quoted cell can hold line ends, so rows and lines may differ.
        reader = csv.reader(io.StringIO(body), delimiter=separator, skipinitialspace=True)
        for _ in zip(range(i), reader):
            pass
        return f"line {first + reader.line_num + 1}"

    try:
        frame = pd.read_csv(
            io.BytesIO(body.encode(errors="replace")),
            sep=separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        long = re.search(r"line (\d+), saw (\d+)", str(error))
        quote = re.search(r"starting at row (\d+)", str(error))
        if long:
            problem = f"{place(int(long[1]) - 1)}: {long[2]} cells, where other rows have {width}; fix or quote it"
        else:
            problem = f"{place(int(quote[1]))}: a quote is never closed; fix it" if quote else str(error).strip()
        raise DataError(f"{name}, {problem}") from None
    columns = [frame[j].to_numpy() for j in range(width)]
    if top is not None:
        _refuse_spill(name, rows[top], columns, place, separator)
    if body.count("\n") > len(frame):
        notes.append(f"{count(body.count(chr(10)) - len(frame), 'line end')} inside quoted cells did not start a row.")
    table = _tidy(name, rows, top, first, columns, place, notes)
    table.separator = separator
    return table


def _refuse_spill(
    name: str, names: list[str], columns: list[Array], place: Callable[[int], str], separator: str
) -> None:
    """More cells than names means that a separator got into a value, and the columns no longer line up."""
    for column in columns[len(names) :]:
        for i in np.flatnonzero(~_is_blank(column))[:1]:
            cause = "a decimal comma or a comma in a name" if separator == "," else "a separator inside a value"
            raise DataError(
                f"{name}, {place(i)}: more cells than the header's {len(names)} names, perhaps from {cause}; "
                "quote that value, or name every column"
            )


def _tidy(
    name: str,
    rows: list[list[str]],
    top: int | None,
    first: int,
    columns: list[Array],
    place: Callable[[int], str],
    notes: list[str],
) -> Table:
    titles = sum(any(cell.strip() for cell in row) for row in rows[: first if top is None else top])
    if titles:
        notes.append(f"Skipped {count(titles, 'title line')} above the table.")
    names = [cell.strip().lstrip("#").strip() for cell in ([] if top is None else rows[top])] + [""] * len(columns)
    used = [j for j, column in enumerate(columns) if names[j] or not _is_blank(column).all()]
    return Table(name, [names[j] for j in used], [columns[j] for j in used], place)
