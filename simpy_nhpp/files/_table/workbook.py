"""Steps 2 and 3 for an xlsx workbook. Only the chosen sheet is read, a row at a time."""

from __future__ import annotations

import contextlib
import datetime as dt
import heapq
import posixpath
import re
import warnings
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, islice
from operator import itemgetter
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

from ...errors import DataError, require
from . import headings
from .cells import UNSAVED_FORMULA, Merged, as_text, is_number
from .layout import ROWS_LOOKED_AT, find_header
from .limits import refuse_piece
from .opening import BLOCK, Opened
from .records import blank_table, from_records
from .table import HEAD_ROWS, Outline, Wishes, plain

# A row's number, and its filled cells by column from 0. So a far cell costs no more than a near one.
_Row = tuple[int, dict[int, Any]]
# When a column starts out empty, one in so many of the later rows is looked at.
_STRIDE = 50
_ROWS_IN_A_SHEET = 2**20


def from_workbook(opened: Opened, wishes: Wishes) -> Outline | None:
    """log.xlsx"""
    if not opened.is_workbook():
        return None
    strings = sum(member.file_size for member in opened.members() if "worksheets/" not in member.filename)
    refuse_piece(opened.name, strings, "what a workbook's sheets share", "export the sheet as CSV")
    with _book(opened) as book:
        title, day_zero = _chosen_sheet(opened.name, book, wishes.sheet), book.epoch
        is_a_guess = wishes.sheet is None and len(book.worksheets) > 1
        unmended = list(islice(_filled_rows(book[title]), HEAD_ROWS + ROWS_LOOKED_AT))
    with _reading(opened.name):
        extras = _extras_of(opened, title)

    def stored_rows() -> Iterator[_Row]:
        """Opening a workbook is slow, so that waits until a row beyond the sample is asked for."""
        yield from unmended
        if len(unmended) == HEAD_ROWS + ROWS_LOOKED_AT:
            with _book(opened) as book:
                yield from islice(_filled_rows(book[title]), len(unmended), None)

    def rows() -> Iterator[_Row]:
        return _mended(stored_rows(), extras, day_zero)

    start = list(islice(rows(), HEAD_ROWS + ROWS_LOOKED_AT))
    columns = _table_columns(start)
    top = [(number, cells) for number, cells in start if not cells.keys().isdisjoint(columns)]
    header = find_header([[as_text(cells.get(j)) for j in columns] for _, cells in top[:ROWS_LOOKED_AT]])
    names = dict(zip(columns, header.names or [""] * len(columns)))
    filled = {j for _, cells in top[header.first :] for j in cells}
    used = [j for j in columns if names[j] or j in filled]
    last_above = top[header.first - 1][0] if header.first else 0

    def records() -> Iterator[_Row]:
        below = ((number, cells) for number, cells in rows() if number > last_above)
        return ((number, cells) for number, cells in below if not cells.keys().isdisjoint(used))

    later = [] if filled.issuperset(used) else [cells for _, cells in islice(records(), HEAD_ROWS, None, _STRIDE)]
    blank = blank_table(opened.name, [names[j] for j in used], "row")
    notes = (f"Took the sheet {title!r}; sheet= picks another.",) * is_a_guess + header.notes
    return from_records(replace(blank, notes=notes, day_zero=day_zero.date()), used, records, later, wishes)


@contextlib.contextmanager
def _reading(name: str) -> Iterator[None]:
    """A damaged workbook can raise nearly anything."""
    try:
        yield
    except (DataError, MemoryError):
        raise
    except Exception as error:
        raise DataError(f"{name} is not a readable xlsx workbook ({error}); export it as CSV") from None


@contextlib.contextmanager
def _book(opened: Opened) -> Iterator[Any]:
    openpyxl = require("openpyxl", "excel")
    with opened.stream() as stream, _reading(opened.name):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        with contextlib.closing(book):
            yield book


def _chosen_sheet(name: str, book: Any, wanted: str | int | None) -> str:
    titles = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        chosen = [title for i, title in enumerate(titles) if wanted == i or plain(str(wanted)) == plain(title)]
    else:
        filled = [title for title in titles if len(titles) > 1 and next(_filled_rows(book[title]), None)]
        chosen = [title for title in filled if not headings.is_about_the_data(title)] or filled or titles[:1]
    if not chosen or (wanted is None and len(chosen) > 1):
        raise DataError(f"{name} has the sheets {', '.join(map(repr, titles))}; pick one with sheet=")
    return chosen[0]


def _filled_rows(sheet: Any) -> Iterator[_Row]:
    # The size that a sheet declares may be wrong, and openpyxl would pad every row out to it.
    sheet.reset_dimensions()
    numbered = _numbered(sheet.iter_rows(values_only=True))
    while True:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about extensions, and dates that it turns into errors
            batch = list(islice(numbered, ROWS_LOOKED_AT))
        if not batch:
            return
        for number, row in batch:
            if cells := {j: cell for j, cell in enumerate(row) if cell is not None and str(cell).strip()}:
                yield number, cells


def _numbered(rows: Iterator[Any]) -> Iterator[tuple[int, Any]]:
    """Without the empty rows. openpyxl makes every one of those, up to whatever number the next row claims."""
    last = 0
    for number, row in enumerate(rows, 1):
        if row:
            yield (last := number), row
        elif number - last > _ROWS_IN_A_SHEET:
            raise ValueError("a row lies beyond the end of the sheet")


def _mended(rows: Iterator[_Row], extras: _Extras, day_zero: dt.datetime) -> Iterator[_Row]:
    """The cells as a person sees them: a merged one stands in each of its rows, and a formula is never blank."""
    end_of_day = day_zero + dt.timedelta(1)
    above: dict[int, tuple[int, Any]] = {}
    for number, stored in _with_formulas(rows, extras.unsaved) if extras.unsaved else rows:
        cells: dict[int, Any] = {j: "24:00" if cell == end_of_day else cell for j, cell in stored.items()}
        carried = {j: cell for j, (last, cell) in above.items() if number <= last}
        for j, last in extras.merged.get(number, ()):
            above[j] = last, Merged(cells[j]) if is_number(cells.get(j)) else cells.get(j)
        yield number, cells | carried


def _with_formulas(rows: Iterator[_Row], unsaved: dict[int, list[int]]) -> Iterator[_Row]:
    """A row may hold nothing but formulas with no value."""
    formulas = ((number, dict.fromkeys(unsaved[number], UNSAVED_FORMULA)) for number in sorted(unsaved))
    for number, parts in groupby(heapq.merge(rows, formulas, key=itemgetter(0)), itemgetter(0)):
        yield number, {j: cell for _, cells in parts for j, cell in cells.items()}


def _table_columns(rows: list[_Row]) -> list[int]:
    """Every column but those with one stray cell, in a row that has nothing of the table's."""
    uses = Counter(j for _, cells in rows for j in cells)
    main = {j for j, times in uses.items() if times > 1} or set(uses)
    return sorted({j for _, cells in rows if not main.isdisjoint(cells) for j in cells})


# What openpyxl leaves out when it reads a row at a time: merged cells, and formulas with no value.

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s[^>]*?ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
# A cell with a formula and then no value, or 0. One whose value is empty text is marked t="str".
_UNSAVED = re.compile(
    rb"""
    <(?:\w+:)?c\s (?![^>]*t="str") [^>]*? \br="([A-Z]+)(\d+)" [^>]*>
    \s* <(?:\w+:)?f\b (?:[^>]*/> | [^>]*>[^<]*</(?:\w+:)?f>)
    \s* (?:<(?:\w+:)?v\s*/> | <(?:\w+:)?v>(0)?</(?:\w+:)?v>)? \s* </
    """,
    re.VERBOSE,
)
_FORMULA = re.compile(rb"[<:]f[ >/]")
# Longer than any cell: a formula has at most 8,192 characters.
_OVERLAP = 2**15


class _Extras(NamedTuple):
    """By row. Columns count from 0."""

    # The column and the last row of each merged cell that starts here.
    merged: dict[int, set[tuple[int, int]]]
    unsaved: dict[int, list[int]]


def _extras_of(opened: Opened, title: str) -> _Extras:
    column_number = require("openpyxl.utils", "excel").column_index_from_string
    extras = _Extras(defaultdict(set), defaultdict(list))
    with opened.stream() as stream, zipfile.ZipFile(stream) as archive, archive.open(_path(archive, title)) as sheet:
        # XlsxWriter saves 0 for every formula, and asks the next program to work them out.
        is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(_book_path(archive)))
        for xml in _overlapping(sheet):
            for column, first, last in _MERGED.findall(xml) if b"mergeCell" in xml else ():
                extras.merged[int(first)].add((column_number(column.decode()) - 1, int(last)))
            for column, row, zero in _UNSAVED.findall(xml) if _FORMULA.search(xml) else ():
                if is_stale or not zero:
                    extras.unsaved[int(row)].append(column_number(column.decode()) - 1)
    return extras


def _overlapping(file: IO[bytes]) -> Iterator[bytes]:
    """Blocks that between them hold every cell whole."""
    xml = b""
    while block := file.read(BLOCK):
        xml = xml[-_OVERLAP:] + block
        yield xml


def _book_path(archive: zipfile.ZipFile) -> str:
    return next(path for kind, path in _links(archive, "").values() if kind.endswith("/officeDocument"))


def _path(archive: zipfile.ZipFile, title: str) -> str:
    """Where in the archive a sheet is."""
    book = _book_path(archive)
    sheets = ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet")
    attributes = next(sheet.attrib for sheet in sheets if sheet.get("name") == title)
    link = next(value for key, value in attributes.items() if key.endswith("}id"))
    return _links(archive, book)[link][1]


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The type and the path of everything that a part of the workbook refers to, by id."""
    folder, name = posixpath.split(part)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    paths = [posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/") for link in links]
    return {link.attrib["Id"]: (link.attrib["Type"], path) for link, path in zip(links, paths)}
