"""One `Table` from a CSV file, a workbook or a DataFrame."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._util import check
from ..._util.check import Array
from ..._util.text import count
from ...errors import DataError, require
from . import layout
from .kinds import kind
from .opening import contents, decode, refuse_size
from .respell import respell
from .table import Table, as_text, plain


def read_table(
    source: Any, sheet: str | int | None, encoding: str | None, decimal: str | None, hints: layout.Hints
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
            table = _from_text(name, decode(name, raw, encoding, notes), decimal, hints, notes)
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
    respell(table, bins=hints.bins)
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
            columns.append(np.array([as_text(cell) for cell in series.tolist()], object))
    return Table("the DataFrame", [str(name).strip() for name in frame.columns], columns, lambda i: f"row {labels[i]}")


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
    rows = [[as_text(cell) for cell in row] for row in sheets[chosen[0]].to_numpy().tolist()]
    top, first = layout.header(rows[: layout.SAMPLE])
    columns = list(np.array(rows[first:], object).T) if rows[first:] else []
    table = _tidy(name, rows, top, first, columns, lambda i: f"row {first + i + 1}", notes)
    table.separator = "workbook"
    return table


def _from_text(name: str, text: str, decimal: str | None, hints: layout.Hints, notes: list[str]) -> Table:
    refuse_size(name, 0, text.count("\n"))
    lines = text[: 2**22].split("\n", layout.SAMPLE)[: layout.SAMPLE]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0])
    numbers = re.split(r"\s*;\s*|,\s+|\s+" if re.search(r"[;\s]", text[:200].strip()) else ",", text[:200].strip())[:-1]
    if "\n" not in text.strip() and len(numbers) > 1 and all(kind(cell) == "number" for cell in numbers):
        cells = re.split(r"[;\s]+" if re.search(r"[;\s]", text[:200].strip()) else ",", text.strip())
        return Table(name, [""], [np.array([cell.rstrip(",") for cell in cells], object)], lambda i: f"item {i + 1}")
    separator = declared[1] if declared else layout.separator(name, lines, decimal, hints)
    if separator == layout.SPACES and re.search(r"\d [AP]M\b", "\n".join(lines), re.IGNORECASE):
        text = re.sub(r"(?<=\d) (?=[AP]M\b)", "", text, flags=re.IGNORECASE)
        lines = text.split("\n", layout.SAMPLE)[: len(lines)]
    rows = [[] if line.startswith(("sep=", '"sep=')) else layout.split(line, separator) for line in lines]
    rows = [row[1:] if row[:1] == ["#Fields:"] else row for row in rows]  # a web server's log
    top, first = layout.header(rows)
    body = "".join(text.split("\n", first)[first:])
    width = max(map(len, rows[first if top is None else top :]), default=1) or 1

    def place(i: int) -> str:
        if separator == layout.SPACES or '"' not in body:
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
