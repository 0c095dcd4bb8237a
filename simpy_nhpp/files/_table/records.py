"""Steps 2 and 3 for sources that come a record at a time: JSON, servers' logs, and a workbook's rows."""

import json
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from ..._util.text import some
from ...errors import DataError
from .cells import as_text, column_of, has_value, joined, kind
from .decoding import Text
from .layout import ROWS_LOOKED_AT, find_header
from .limits import refuse_size, refuse_width
from .table import HEAD_ROWS, Outline, Table, Wishes, sampled

Fields = Mapping[Any, Any]
# A row's number and its cells by key. A row that cannot be split into cells has None.
Record = tuple[int, Fields | None]

# Each is a dict until its batch is packed, so batches are short.
_RECORDS_AT_ONCE = 5000


def from_records(
    blank: Table,
    keys: Sequence[Hashable],
    records: Callable[[], Iterator[Record]],
    later: Sequence[Fields],
    wishes: Wishes,
    fault: str = "is not like the other rows",
) -> Outline:
    """blank has the names, and no rows. keys says under which key a record holds each column."""
    refuse_width(blank.name, len(keys))

    def load(sample: Table, wanted: list[int]) -> Table:
        table, broken = _gathered(sample, {j: keys[j] for j in wanted}, records())
        return table.without(broken, f"this {fault}", "export the file again")

    head = _gathered(blank, dict(enumerate(keys)), islice(records(), HEAD_ROWS))[0]
    for key in _lists_of_times(next(records(), (0, None))[1] or {})[:1]:
        doubt = f"each record of {blank.name} is one row, and its list {key!r} is not read"
        head = head.noted(doubts=[f"{doubt}; if that holds the arrivals, pass pandas.json_normalize's DataFrame"])
    sample = sampled(head, wishes, [[fields.get(key) for fields in later] for key in keys])
    return Outline(sample, load, len(head) % HEAD_ROWS)  # a sample that is not full is all that there is


def _lists_of_times(fields: Fields) -> list[Any]:
    """{"page": 1, "data": [{"at": "09:05"}]}"""
    firsts = {key: _flat(cell[0]).values() for key, cell in fields.items() if isinstance(cell, list) and cell}
    return [key for key, cells in firsts.items() if {"stamp", "time"} & {kind(as_text(cell)) for cell in cells}]


def from_lines(text: Text, split: Callable[[str], Fields | None], wishes: Wishes, fault: str) -> Outline:
    """For a text with one record on each line."""
    survey = text.survey()

    def records() -> Iterator[Record]:
        lines = (line for block in text.blocks() for line in block.decode().split("\n")[:-1])
        return ((number, split(line)) for number, line in enumerate(lines, 1) if line.strip())

    later = [fields for line in survey.excerpts if (fields := split(line.decode()))]
    keys = keys_of([*(fields for _, fields in islice(records(), HEAD_ROWS) if fields), *later])
    blank = blank_table(text.name, keys, "line").noted(*survey.notes)
    return from_records(blank, keys, records, later, wishes, fault)._replace(size=survey.lines)


def keys_of(records: Iterable[Fields]) -> list[Any]:
    return list(dict.fromkeys(key for fields in records for key in fields))


def blank_table(name: str, keys: Iterable[Any], row_noun: str) -> Table:
    names = tuple(key if isinstance(key, str) else "" for key in keys)
    return Table(name, names, {}, np.empty(0, int), lambda row: f"{name}, {row_noun} {row}")


def _gathered(like: Table, keys: Mapping[int, Hashable], records: Iterator[Record]) -> tuple[Table, list[int]]:
    """These columns of the records, and the numbers of those that could not be split."""
    parts: dict[int, list[Any]] = {j: [column_of([])] for j in keys}
    rows, broken = [np.empty(0, np.int32)], []
    while batch := list(islice(records, _RECORDS_AT_ONCE)):
        rows.append(np.array([number for number, _ in batch], np.int32))
        refuse_size(like.name, rows=batch[-1][0] - 1)
        broken += [number for number, fields in batch if fields is None]
        for j, key in keys.items():
            parts[j].append(column_of([fields.get(key) if fields else None for _, fields in batch]))
    return replace(like, columns={j: joined(own) for j, own in parts.items()}, rows=np.concatenate(rows)), broken


# A web server's access log, in the common or the combined format of Apache and nginx.

_QUOTED = r'(?:[^"\\]|\\.)*'
_REQUEST = re.compile(
    rf"""
    (?:\S+:\d+\ )? (?P<host>\S+(?:,\ \S+)*) \ (?P<identity>\S+) \ (?P<user>[^\[]*?)
    \ \[(?P<time>\d\d?/\w{{3}}/\d{{4}}:[^\]]+)\]
    (?:\ "(?P<method>[^\s"]*) (?:\ (?P<path>[^\s"]*))? (?:[\s"].*?)?? " \ (?P<status>\d{{3}}|-) \ (?P<bytes>\d+|-)
        (?:\ "(?P<referer>{_QUOTED})" \ "(?P<agent>{_QUOTED})")? )?
    """,
    re.VERBOSE,
)
_LINES_LOOKED_AT = 20
# A line's stamp comes well within this many characters.
_START_OF_A_LINE = 500


def from_access_log(text: Text, wishes: Wishes) -> Outline | None:
    """192.0.2.1 - - [04/Mar/2024:09:05:03 +0000] "GET /a HTTP/1.1" 200 512"""
    lines = [line for line in text.opening().splitlines()[:_LINES_LOOKED_AT] if line.strip()]
    matching = sum(bool(_fields_of(line[:_START_OF_A_LINE])) for line in lines)
    # A format= describes the cells that spaces separate, with their brackets.
    if matching <= len(lines) / 2 or wishes.format is not None:
        return None
    return from_lines(text, _fields_of, wishes, "is not a line of an access log")


def _fields_of(line: str) -> Fields | None:
    match = _REQUEST.match(line)
    return match.groupdict() if match else None


# JSON, in the shapes that services and pandas write, and JSON Lines.

# A line of a log may start with a bracket too, as in [2024-03-04 09:05].
_OPENING = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{"\]]|null|-?\d+(\.\d+)?([eE][-+]?\d+)?\s*(,|\]\s*$)))')
_JSON_LINES_LOOKED_AT = 5


def from_json_lines(text: Text, wishes: Wishes) -> Outline | None:
    """{"at": "2024-03-04 09:05"} on each line"""
    lines = [line for line in re.split("[\r\n]+", text.opening())[:_JSON_LINES_LOOKED_AT] if line.strip()]
    are_records = [bool(_OPENING.match(line) and _record_on(line)) for line in lines]
    # In one document, a line can be whole by itself only if it is the last of a list.
    if len(lines) < 2 or not (are_records[0] or sum(are_records) > 1):
        return None
    return from_lines(text, _record_on, wishes, "is not a JSON record")


def _record_on(line: str) -> Fields | None:
    try:
        value = json.loads(line)
        return _flat(value) if isinstance(value, (dict, list)) else None
    except (ValueError, RecursionError):
        return None


def from_json(text: Text, wishes: Wishes) -> Outline | None:
    """[{"at": "2024-03-04 09:05"}, ...]"""
    if not _OPENING.match(text.opening()):
        return None
    written = text.whole("one JSON document", "export it as JSON Lines or CSV")
    try:
        document = json.loads(written)
        records = [_flat(item) for item in _items(text.name, document)]
    except json.JSONDecodeError as error:
        raise DataError(f"{text.name}, line {error.lineno}: this is not JSON ({error.msg}); export it again") from None
    except RecursionError:
        raise DataError(f"{text.name} is nested too deeply to be a table; export it as CSV") from None
    keys = keys_of(records)
    blank = blank_table(text.name, keys, "record")
    if isinstance(document, dict) and (unread := _unread_lists(document, len(records))):
        doubt = f"the lists {some(unread)} in {text.name} differ in length from the table, and were left out"
        blank = blank.noted(doubts=[f"{doubt}; if they hold rows too, join them and pass a DataFrame"])
    later = records[HEAD_ROWS :: len(records) // HEAD_ROWS + 1]
    return from_records(blank, keys, lambda: enumerate(records, 1), later, wishes)


def _unread_lists(document: dict[str, Any], rows: int) -> list[str]:
    """Lists of numbers or times that are no column of the table, nor its headings, nor the values of one label."""
    lists = {key: cells for key, cells in _flat(document).items() if isinstance(cells, list)}
    others = [key for key, cells in lists.items() if 0 < len(cells) != rows and key != "columns" and not has_value(key)]
    return [repr(key) for key in others if has_value(as_text(lists[key][-1]))]


def _flat(item: Any) -> dict[Any, Any]:
    """{"a": {"b": 1}} has the column a.b. The columns of a list, or of a lone value, have only positions."""
    if not isinstance(item, dict):
        return dict(enumerate(item if isinstance(item, list) else [item]))
    flat = {}
    for key, value in item.items():
        if isinstance(value, dict):
            flat.update({f"{key}.{inner}": cell for inner, cell in _flat(value).items()})
        else:
            flat[key] = value
    return flat


def _items(name: str, document: Any) -> list[Any]:
    """One item for each row."""
    if isinstance(document, list):
        return _under_their_header(document)
    for rule in (_names_and_rows, _one_list_of_rows, _a_list_for_each_column, _a_dict_for_each_column, _keyed_rows):
        if (found := rule(name, document)) is not None:
            return found
    return [document]


def _under_their_header(items: list[Any]) -> list[Any]:
    """[["at", "shop"], ["09:05", "north"]]"""
    if not all(isinstance(item, list) for item in items):
        return items
    header = find_header([[as_text(cell) for cell in row] for row in items[:ROWS_LOOKED_AT]])
    return items if header.names is None else [dict(zip(header.names, row)) for row in items[header.first :]]


def _names_and_rows(name: str, document: dict[str, Any]) -> list[Any] | None:
    """{"columns": ["at"], "index": [0], "data": [["09:05"]]}"""
    names, rows = document.get("columns"), document.get("data")
    if not (isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows)):
        return None
    records = [dict(zip(map(str, names), row)) for row in rows]
    index = document.get("index")
    return _with_index(records, index) if isinstance(index, list) and len(index) == len(rows) else records


def _one_list_of_rows(name: str, document: dict[str, Any]) -> list[Any] | None:
    """{"page": 1, "results": [{"at": "09:05"}]}, at any depth"""
    lists = {key: value for key, value in _flat(document).items() if isinstance(value, list) and value}
    tables = {key: rows for key, rows in lists.items() if isinstance(rows[0], (dict, list))}
    timed = [key for key, rows in tables.items() if any(has_value(as_text(cell)) for cell in _flat(rows[-1]).values())]
    if len(timed) > 1:
        raise DataError(f"{name} holds several tables: {some(list(map(repr, timed)))}; export the one that you want")
    return _under_their_header(tables[timed[0]]) if timed else None


def _a_list_for_each_column(name: str, document: dict[str, Any]) -> list[Any] | None:
    """{"at": ["09:05", "09:40"], "shop": ["north", "south"]}"""
    lists = {key: value for key, value in _flat(document).items() if isinstance(value, list)}
    if not lists or any(has_value(key) for key in lists):
        return None
    longest = max(map(len, lists.values()))
    columns = {key: cells for key, cells in lists.items() if len(cells) == longest}
    return [dict(zip(columns, row)) for row in zip_longest(*columns.values())]


def _a_dict_for_each_column(name: str, document: dict[str, Any]) -> list[Any] | None:
    """{"at": {"0": "09:05", "1": "09:40"}}"""
    if not document or not all(isinstance(value, dict) for value in document.values()):
        return None
    index = keys_of(document.values())
    if not all(map(has_value, index)):
        return None
    refuse_width(name, len(document))
    refuse_size(name, rows=len(document) * len(index))
    return _with_index([{key: cells.get(row) for key, cells in document.items()} for row in index], index)


def _keyed_rows(name: str, document: dict[str, Any]) -> list[Any] | None:
    """{"a1": {"at": "09:05"}, "a2": {"at": "09:40"}}, or {"09:00": 4, "09:30": 7}"""
    are_records = all(isinstance(value, dict) for value in document.values())
    if not are_records and not all(map(has_value, document)):
        return None
    rows = [cell for value in document.values() for cell in (value if isinstance(value, list) else [value])]
    index = [key for key, value in document.items() for _ in (value if isinstance(value, list) else [value])]
    return _with_index([row if isinstance(row, dict) else {"value": row} for row in rows], index)


def _with_index(records: list[dict[str, Any]], index: list[Any]) -> list[Any]:
    """The index is a last column. Numbers there are called ids, so that they are not taken for times."""
    key = "index" if all(kind(as_text(label)) == "number" for label in index[:ROWS_LOOKED_AT]) else "label"
    return [{**record, key: label} if key not in record else record for record, label in zip(records, index)]
