"""Steps 1 and 2 together: from whatever the user gave to one outline."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._util.text import some
from ...errors import DataError
from .cells import joined
from .decoding import text_of
from .delimited import from_delimited, from_one_line
from .frames import from_frame, from_parquet
from .limits import refuse_size
from .opening import Opened, open_source, unpacked
from .records import from_access_log, from_json, from_json_lines
from .table import Outline, Table, Wishes, loose
from .workbook import from_workbook

# The rows of the nth file in a list are numbered from n times this, which is more than any file has.
_ROWS_FOR_EACH_FILE = 2**32


def outline_of(source: Any, wishes: Wishes) -> Outline:
    """Files in a list, or in a zip archive, are read as one table."""
    sources = list(source) if isinstance(source, (list, tuple)) else [source]
    _refuse_repeats(sources)
    outlines = [outline for one in sources for outline in _outlines(one, wishes)]
    filled = [outline for outline in outlines if len(outline.sample)]
    if not filled:
        raise DataError(f"{outlines[0].sample.name if outlines else 'the list of files'} has no rows of data")
    whole = filled[0] if len(filled) == 1 else _as_one(filled)
    empty = [f"{outline.sample.name} has no rows." for outline in outlines if not len(outline.sample)]
    return whole._replace(loader=lambda sample, wanted: whole.loader(sample, wanted).noted(*empty))


def _refuse_repeats(sources: list[Any]) -> None:
    seen = set()
    for name in (one for one in sources if isinstance(one, (str, os.PathLike))):
        path = Path(name).expanduser().resolve()
        if path in seen:
            raise DataError(f"{os.fspath(name)} is given twice, so its rows would count twice; give each file once")
        seen.add(path)


def _outlines(source: Any, wishes: Wishes) -> list[Outline]:
    if isinstance(source, (pd.DataFrame, pd.Series)):
        return [from_frame(source, wishes)]
    if isinstance(source, (str, os.PathLike)) and Path(source).expanduser().is_dir():
        raise DataError(f"{os.fspath(source)} is a folder; give a list of its files, or load it and pass the DataFrame")
    files = unpacked(source if isinstance(source, Opened) else open_source(source))
    found = [(file, _from_file(file, wishes)) for file in files]
    return [own._replace(sample=own.sample.noted(*file.notes, doubts=file.doubts)) for file, own in found]


def _from_file(opened: Opened, wishes: Wishes) -> Outline:
    """A format is known by the contents, whatever the name ends in."""
    for binary_rule in (from_workbook, from_parquet):
        if found := binary_rule(opened, wishes):
            return found
    text = text_of(opened, wishes.encoding)
    for rule in (from_json_lines, from_json, from_access_log, from_one_line):
        if found := rule(text, wishes):
            return found
    return from_delimited(text, wishes)


def _as_one(outlines: list[Outline]) -> Outline:
    """The first file names the columns. The others may have them in another order."""
    names = [outline.sample.name for outline in outlines]
    name = some(names, 2)
    refuse_size(name, rows=sum(outline.size for outline in outlines))
    first = outlines[0].sample

    def load(sample: Table, wanted: list[int]) -> Table:
        positions = [[_counterpart(first, j, outline.sample) for j in wanted] for outline in outlines]
        tables = [outline.load(own) for outline, own in zip(outlines, positions)]
        _refuse_unlike(tables)
        places = [table.place for table in tables]
        return replace(
            sample,
            columns={
                j: joined([table.columns[own[i]] for table, own in zip(tables, positions)])
                for i, j in enumerate(wanted)
            },
            rows=np.concatenate([table.rows + np.int64(n * _ROWS_FOR_EACH_FILE) for n, table in enumerate(tables)]),
            place=lambda row: places[row // _ROWS_FOR_EACH_FILE](row % _ROWS_FOR_EACH_FILE),
            notes=tuple(note for table in tables for note in table.notes),
            doubts=tuple(doubt for table in tables for doubt in table.doubts),
            lost=tuple(row + n * _ROWS_FOR_EACH_FILE for n, table in enumerate(tables) for row in table.lost),
            files=tuple((own, n * _ROWS_FOR_EACH_FILE) for n, own in enumerate(names)),
        )

    kinds = [_first_kind(outlines, j) for j in range(len(first.names))]
    return Outline(replace(first, name=name, kinds=tuple(kinds)), load)


def _matching(first: Table, j: int, other: Table) -> list[int]:
    if other.names == first.names:
        return [j]
    return [k for k, name in enumerate(other.names) if name and loose(name) == loose(first.names[j])]


def _counterpart(first: Table, j: int, other: Table) -> int:
    found = _matching(first, j, other)
    if len(found) != 1:
        raise DataError(
            f"{other.name} needs one column {first.title(j)}, as {first.name} has, but its columns are "
            f"{other.titles()}; give the files the same headings, or read them apart"
        )
    return found[0]


def _first_kind(outlines: list[Outline], j: int) -> str:
    """A column may be empty in the first file."""
    samples = [outline.sample for outline in outlines]
    kinds = (sample.kinds[k] for sample in samples for k in _matching(samples[0], j, sample))
    return next((kind for kind in kinds if kind != "missing"), "missing")


def _refuse_unlike(tables: list[Table]) -> None:
    """A number stands for another date in a workbook that counts from 1904."""
    dates = [table.columns[j] for table in tables for j in table.columns if table.kinds[j] == "date"]
    has_serials = any(cells.dtype == object for cells in dates)
    if has_serials and len({table.day_zero for table in tables}) > 1:
        raise DataError("these workbooks count their dates from different years; format the cells as dates")
