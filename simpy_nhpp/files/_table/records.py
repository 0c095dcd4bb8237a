"""Step 3 for sources that come a row at a time: workbooks, JSON and servers' logs."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from .cells import column_of, joined
from .decoding import Text
from .limits import refuse_size, refuse_width
from .table import HEAD_ROWS, Outline, Table, Wishes, readable, sampled, unreadable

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

        def refuse_broken(rest: Table) -> None:
            if broken and (bad := np.isin(rest.rows, broken)).any():
                raise unreadable(bad, f"{rest.where(int(bad.argmax()))}: this {fault}", "export the file again")

        return readable(table, refuse_broken)[0]

    head = _gathered(blank, dict(enumerate(keys)), islice(records(), HEAD_ROWS))[0]
    sample = sampled(head, wishes, [[fields.get(key) for fields in later] for key in keys])
    return Outline(sample, load, len(head) % HEAD_ROWS)  # a sample that is not full is all that there is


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


def blank_table(name: str, names: Iterable[str], row_noun: str) -> Table:
    return Table(name, tuple(names), {}, np.empty(0, int), lambda row: f"{name}, {row_noun} {row}")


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
    if matching <= len(lines) / 2 or wishes.has_format:
        return None
    return from_lines(text, _fields_of, wishes, "is not a line of an access log")


def _fields_of(line: str) -> Fields | None:
    match = _REQUEST.match(line)
    return match.groupdict() if match else None
