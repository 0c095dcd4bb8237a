"""Steps 2 and 3 for delimited text, such as CSV."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np

from ..._util.text import count
from ...errors import DataError
from .blocks import Block, Layout, parse
from .cells import column_of, is_blank, joined, kind
from .decoding import Text
from .layout import DECLARATION, MARKS, ROWS_LOOKED_AT, SPACES, find_header, find_separator, split
from .limits import refuse_width
from .opening import BLOCK
from .table import Outline, Table, Wishes, sampled

# Long enough to repay the milliseconds that pandas takes to start, and short enough to stay in the cache.
_PARSED_AT_ONCE = 4 * BLOCK
_CHARACTERS_LOOKED_AT = 200
_OPEN_CELL = re.compile(rb'(^|[,;|\t]) *"([^"]|"")*$')
_DIRECTIVE = re.compile(rb"#(?<![^\n]#)(Software|Version|Date|Start-Date|End-Date|Remark):.*")
_HALF_OF_THE_DAY = re.compile(rb"(?<=\d) (?=[AP]M\b)", re.IGNORECASE)


def from_one_line(text: Text, wishes: Wishes) -> Outline | None:
    """1.5, 4, 2.25, 7"""
    opening = text.opening().strip()
    start = opening[:_CHARACTERS_LOOKED_AT]
    is_spaced = re.search(r"[;\s]", start)
    first_cells = re.split(r"\s*;\s*|,\s+|\s+" if is_spaced else ",", start)[:-1]
    if re.search("[\r\n]", opening) or len(first_cells) < 2 or any(kind(cell) != "number" for cell in first_cells):
        return None
    line = text.whole("one line", "give each number its own line").strip()
    cells = column_of([cell.rstrip(",") for cell in re.split(r"[;\s]+" if is_spaced else r"[,\n]", line)])
    items = np.flatnonzero(~is_blank(cells))
    table = Table(text.name, ("",), {0: cells[items]}, items + 1, lambda item: f"{text.name}, item {item}")
    return Outline(sampled(table, wishes), lambda sample, _: sample, len(table))


def from_delimited(text: Text, wishes: Wishes) -> Outline:
    """Date,Time,Item"""
    survey = text.survey()
    top = _whole_rows(survey.head.split(b"\n", ROWS_LOOKED_AT)[:ROWS_LOOKED_AT])
    refuse_width(text.name, max(line.count(mark.encode()) for line in top for mark in MARKS))
    separator = find_separator(text.name, [line.decode() for line in top], wishes)
    rows = [_cells_of(line, separator) for line in top]
    header = find_header(rows)
    width = max(map(len, [header.names or [""], *rows[header.first :]]))
    refuse_width(text.name, width)
    fields = next((line for line in top[: header.first] if line.startswith(b"#Fields:")), b"")
    layout = Layout(separator, width, width if header.names is None else len(header.names), fields)
    skipped = sum(1 + row.count(b"\n") for row in top[: header.first])
    body = b"".join(survey.head.split(b"\n", skipped)[skipped:])
    head = parse(_tidied(body, separator, fields), skipped + 1, layout, list(range(layout.named)))
    later_rows = [row for line in survey.excerpts if len(row := _cells_of(line, separator)) == layout.named]
    later = list(zip_longest(*later_rows)) or [()] * width
    names = header.names or [""] * width
    used = [j for j, name in enumerate(names) if name or any(later[j]) or not is_blank(head.columns[j]).all()]
    sample = Table(
        text.name,
        tuple(names[j] for j in used),
        {i: head.columns[j] for i, j in enumerate(used)},
        head.lines,
        lambda line: f"{text.name}, line {line}",
        notes=(*survey.notes, *header.notes),
        separator=separator,
        is_in_utc=bool(fields),
    )
    if not len(sample):
        _refuse_open_quote(text.name, head)
    loader = partial(_load, text, layout, skipped, used)
    return Outline(sampled(sample, wishes, [later[j] for j in used]), loader, survey.lines - skipped)


def _whole_rows(lines: list[bytes]) -> list[bytes]:
    """Lines are joined where a quoted cell runs over them, as a spreadsheet's heading on two lines does."""
    rows, first = [], 0
    while first < len(lines):
        last = first
        if lines[first].count(b'"') % 2 and _OPEN_CELL.search(lines[first]):
            last = next((i for i in range(first + 1, len(lines)) if lines[i].count(b'"') % 2), first)
        rows.append(b"\n".join(lines[first : last + 1]))
        first = last + 1
    return rows


def _cells_of(line: bytes, separator: str) -> list[str]:
    written = _tidied(line, separator).decode()
    cells = [] if DECLARATION.match(written) else split(written, separator)
    return cells[1:] if cells[:1] == ["#Fields:"] else cells  # a web server's header


def _tidied(lines: bytes, separator: str, fields: bytes = b"") -> bytes:
    """A web server's directives become blank lines. Where spaces separate the cells, 9:05 AM must stay one."""
    if fields:
        lines = _DIRECTIVE.sub(b"", lines.replace(fields + b"\n", b"\n"))
    return _HALF_OF_THE_DAY.sub(b"", lines) if separator == SPACES else lines


def _load(text: Text, layout: Layout, skipped: int, used: list[int], sample: Table, wanted: list[int]) -> Table:
    blocks = list(_parsed_blocks(text, layout, skipped, [used[j] for j in wanted]))
    table = replace(
        sample,
        columns={j: joined([block.columns[used[j]] for block in blocks]) for j in wanted},
        rows=np.concatenate([block.lines for block in blocks]),
    )
    if hidden := sum(block.quoted_line_ends for block in blocks):
        table = table.noted(f"{count(hidden, 'line end')} inside quoted cells did not start a row.")
    for line in np.concatenate([block.swallowing for block in blocks])[:1]:
        doubt = f"{table.place(line)}: a quoted cell runs on over lines that look like rows, and they are not counted"
        table = table.noted(doubts=[f"{doubt}; if its quote is a stray, remove it"])
    cause = "a decimal comma or a comma in a name" if layout.separator == "," else "a separator inside a value"
    problem = f"more cells than the table's {count(layout.named, 'column')}, perhaps from {cause}"
    spilt, foreign = (np.concatenate(lines) for lines in zip(*((block.spilt, block.foreign) for block in blocks)))
    table = table.without(spilt, problem, "quote those values, or name every column")
    problem = "its cells are separated in another way than those above"
    return table.without(foreign, problem, "give the whole file one separator")


def _parsed_blocks(text: Text, layout: Layout, skipped: int, wanted: list[int]) -> Iterator[Block]:
    line, unfinished = skipped + 1, b""
    for lines in _long_blocks(text, skipped):
        block = parse(unfinished + _tidied(lines, layout.separator, layout.fields), line, layout, wanted)
        line, unfinished = block.next_line, block.unfinished
        if len(unfinished) > _PARSED_AT_ONCE:
            break
        yield block
    _refuse_open_quote(text.name, block)


def _long_blocks(text: Text, skipped: int) -> Iterator[bytes]:
    """The text after so many lines."""
    held: list[bytes] = []
    for block in text.blocks():
        *above, rest = block.split(b"\n", skipped)
        skipped -= len(above)
        held.append(rest)
        if sum(map(len, held)) >= _PARSED_AT_ONCE:
            yield b"".join(held)
            held = []
    yield b"".join(held)


def _refuse_open_quote(name: str, block: Block) -> None:
    if block.unfinished:
        raise DataError(f"{name}, line {block.next_line}: a quote is never closed; fix it")
