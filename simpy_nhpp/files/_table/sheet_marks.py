"""What openpyxl leaves out when it reads a sheet a row at a time: merged cells, and formulas with no value."""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import IO, NamedTuple
from xml.etree import ElementTree

from ...errors import require
from .opening import BLOCK, Opened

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


class Marks(NamedTuple):
    """By row. Columns count from 0."""

    # The column and the last row of each merged cell that starts here.
    merged: dict[int, set[tuple[int, int]]]
    unsaved: dict[int, list[int]]


def marks_of(opened: Opened, title: str) -> Marks:
    column_number = require("openpyxl.utils", "excel").column_index_from_string
    marks = Marks(defaultdict(set), defaultdict(list))
    with opened.stream() as stream, zipfile.ZipFile(stream) as archive, archive.open(_path(archive, title)) as sheet:
        # XlsxWriter saves 0 for every formula, and asks the next program to work them out.
        is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(_book_path(archive)))
        for xml in _overlapping(sheet):
            for column, first, last in _MERGED.findall(xml) if b"mergeCell" in xml else ():
                marks.merged[int(first)].add((column_number(column.decode()) - 1, int(last)))
            for column, row, zero in _UNSAVED.findall(xml) if _FORMULA.search(xml) else ():
                if is_stale or not zero:
                    marks.unsaved[int(row)].append(column_number(column.decode()) - 1)
    return marks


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
