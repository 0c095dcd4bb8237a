"""JSON, in the shapes that services and pandas write, and JSON Lines."""

from __future__ import annotations

import json
import re
from itertools import zip_longest
from typing import Any

from ..._util.text import some
from ...errors import DataError
from .cells import as_text, has_value, kind
from .decoding import Text
from .layout import ROWS_LOOKED_AT, find_header
from .limits import refuse_size, refuse_width
from .records import Fields, blank_table, from_lines, from_records, keys_of
from .table import HEAD_ROWS, Outline, Wishes

# A line of a log may start with a bracket too, as in [2024-03-04 09:05].
_OPENING = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{"\]]|null|-?\d+(\.\d+)?([eE][-+]?\d+)?\s*(,|\]\s*$)))')
_LINES_LOOKED_AT = 5


def from_json_lines(text: Text, wishes: Wishes) -> Outline | None:
    """{"at": "2024-03-04 09:05"} on each line"""
    lines = [line for line in re.split("[\r\n]+", text.opening())[:_LINES_LOOKED_AT] if line.strip()]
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
    blank = blank_table(text.name, [key if isinstance(key, str) else "" for key in keys], "record")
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
