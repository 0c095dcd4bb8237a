"""Step 3 for delimited text: one block of lines becomes the wanted columns, and the line of each row."""

import contextlib
import csv
import io
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ..._util.check import Array
from .cells import LONGEST_VALUE, Cells, as_bytes, characters, column_of, has_value, is_blank, kind, texts
from .decoding import count_lines
from .layout import MARKS, SPACES, UNSPLIT, split

# So many of another separator in a line's first cell are no accident.
_SURELY_SEPARATORS = 3
_LONG_ROWS_LOOKED_AT = 100
_NO_LINES = np.empty(0, np.int32)


class Layout(NamedTuple):
    separator: str
    # The most cells in any of the first lines, and how many of them the header names.
    width: int
    named: int
    # The line that names the columns of a web server's log, which comes again after each restart.
    fields: bytes = b""


class Block(NamedTuple):
    """The rows that have anything in them."""

    columns: Mapping[int, Cells]
    lines: Array
    next_line: int
    # The lines that have too many cells, and those that have another separator.
    spilt: Array = _NO_LINES
    foreign: Array = _NO_LINES
    quoted_line_ends: int = 0
    # The lines on which a quote opens, and runs on over what look like other rows.
    swallowing: Array = _NO_LINES
    # A last row whose quote is still open, which starts at next_line. The next block may close it.
    unfinished: bytes = b""


class _Split(NamedTuple):
    # Of a column that is not wanted, this has enough to tell which cells are blank.
    columns: list[Cells]
    # Where each row starts in the block, from 0; and at the end, where the next one would.
    starts: Array
    too_long: Array


def parse(text: bytes, first_line: int, layout: Layout, wanted: list[int]) -> Block:
    """By the quickest way that can be trusted with this block."""
    if block := _if_regular(text, first_line, layout, wanted):
        return block
    cells = _all_columns(text, layout, wanted) or _row_by_row(text, layout)
    lines = (first_line + cells.starts[:-1]).astype(np.int32)
    filled = [~is_blank(column) for column in cells.columns]
    kept = np.any([*filled, cells.too_long], axis=0)
    spilt = np.any([*filled[layout.named :], cells.too_long], axis=0)
    is_short = kept & ~filled[layout.named - 1]
    suspects = np.flatnonzero(is_short)[_has_another_separator(cells.columns[0][is_short], layout)]
    finished = int(cells.starts[-1])
    written = text.split(b"\n") if len(suspects) or finished > len(lines) else []
    foreign = [i for i in suspects if len(split(written[cells.starts[i]].decode(), layout.separator)) < layout.named]
    return Block(
        {j: cells.columns[j][kept] for j in wanted},
        lines[kept],
        first_line + finished,
        lines[spilt],
        lines[foreign],
        finished - len(lines),
        lines[_swallowing(written, cells.starts, layout, wanted)],
        text.split(b"\n", finished)[-1] if finished < count_lines(text) else b"",
    )


def _if_regular(text: bytes, first_line: int, layout: Layout, wanted: list[int]) -> Block | None:
    """Where each line is one row with all of its cells, the columns that are not wanted need no look."""
    if layout.separator not in (*MARKS, UNSPLIT) or layout.named < layout.width:
        return None
    columns = regular_columns(text, layout.separator, layout.width, wanted)
    # A row that is blank in these columns may be blank in all.
    if not columns or np.all([is_blank(cells) for cells in columns.values()], axis=0).any():
        return None
    next_line = first_line + len(columns[wanted[0]])
    return Block(columns, np.arange(first_line, next_line, dtype=np.int32), next_line)


def _has_another_separator(first_cells: Cells, layout: Layout) -> Array:
    """Such a line lands whole in its first cell."""
    cells = as_bytes(first_cells)
    enough = min(max(layout.named - 1, 1), _SURELY_SEPARATORS)
    others = [ord(mark) for mark in MARKS if mark != layout.separator]
    found = np.any([(characters(cells) == mark).sum(axis=1) >= enough for mark in others], axis=0)
    found[found] = [kind(cell) == "text" and any(map(str.isdigit, cell)) for cell in texts(cells[found])]
    return found


def _swallowing(written: list[bytes], starts: Array, layout: Layout, wanted: list[int]) -> list[int]:
    """Two stray quotes make one cell of all the lines between them. Those then have a row's cells and values."""

    def is_like_a_row(line: bytes) -> bool:
        cells = split(line.decode().replace('"', ""), layout.separator)
        return len(cells) == layout.named and any(has_value(cells[j]) for j in wanted)

    lengths = np.diff(starts)
    long_rows = np.flatnonzero(lengths > 1)
    longest = np.sort(long_rows[np.argsort(-lengths[long_rows])[:_LONG_ROWS_LOOKED_AT]])
    return [i for i in longest if is_like_a_row(written[starts[i]]) and is_like_a_row(written[starts[i] + 1])]


def _all_columns(text: bytes, layout: Layout, wanted: list[int]) -> _Split | None:
    """By pandas, for a block with blank rows, short rows or line ends in its cells, but no fault."""
    widths = {j: LONGEST_VALUE if j in (0, *wanted) else 1 for j in range(layout.width)}
    columns = _read_csv(text, layout, widths, wanted)
    if columns is None:
        return None
    rows = len(columns[0])
    starts = np.arange(rows + 1) if rows == count_lines(text) else _starts_outside_quotes(text)
    return _Split(list(columns.values()), starts, np.zeros(rows, bool)) if len(starts) == rows + 1 else None


def _read_csv(text: bytes, layout: Layout, widths: dict[int, int], wanted: list[int]) -> dict[int, Cells] | None:
    """Each column cut to its width, except that a wanted one is never cut. None if pandas finds a fault."""
    # pandas takes the number of columns from the first line, so it is given one that has them all.
    first = (" " if layout.separator == SPACES else layout.separator).join("x" * layout.width).encode() + b"\n"

    def read(dtypes: dict[int, str]) -> dict[int, Array]:
        frame = pd.read_csv(
            io.BytesIO(first + text),
            sep=layout.separator,
            header=None,
            dtype=dtypes,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
        return {j: np.asarray(frame[j].to_numpy()[1:], dtype) for j, dtype in dtypes.items()}

    dtypes = {j: f"S{width}" for j, width in widths.items()}
    try:
        columns = read(dtypes)
        if too_long := [j for j in wanted if characters(columns[j])[:, -1].any()]:
            columns = read(dtypes | dict.fromkeys(too_long, "object"))
    except pd.errors.ParserError:
        return None
    return {j: _trimmed(cells) if j in wanted else cells for j, cells in columns.items()}


def _trimmed(cells: Array) -> Array:
    """As narrow as its longest cell, which is found eight bytes at a time."""
    if cells.dtype == object:
        return cells
    in_use = np.bitwise_or.reduce(characters(cells).view(np.uint64), axis=0).view(np.uint8)
    return cells.astype(f"S{max(int(np.count_nonzero(in_use)), 1)}")


def _starts_outside_quotes(text: bytes) -> Array:
    """A line starts a row if an even number of quotes come before it."""
    written = np.frombuffer(text, np.uint8)
    quotes_before = np.flatnonzero(written == ord('"')).searchsorted(np.flatnonzero(written == ord("\n")))
    return np.r_[0, 1 + np.flatnonzero(quotes_before % 2 == 0)]


def _row_by_row(text: bytes, layout: Layout) -> _Split:
    """The slow way, which shows which rows are at fault."""
    lines, separator = text.decode().split("\n")[:-1], layout.separator
    if separator == SPACES:
        lines, separator = [line.replace("\t", " ").strip() for line in lines], " "
    # One more line goes at the end. It is a row of its own only if no quote is open.
    reader = csv.reader((line + "\n" for line in [*lines, UNSPLIT]), delimiter=separator, skipinitialspace=True)
    rows, starts = [], [0]
    with contextlib.suppress(csv.Error):  # a quoted cell has run on past any sensible length
        for row in reader:
            if reader.line_num <= len(lines):
                rows.append(row)
                starts.append(reader.line_num)
    columns = [column_of([row[j] if j < len(row) else "" for row in rows]) for j in range(layout.width)]
    return _Split(columns, np.array(starts), np.array([len(row) > layout.width for row in rows], bool))


# The quick way, for a block in which each line is one row with all of its cells. Asked for some columns, pandas does
# not notice a row with too many cells, and asked for all, it takes three times as long as this.

_QUOTE, _LINE_END = ord('"'), ord("\n")


def regular_columns(text: bytes, separator: str, width: int, wanted: list[int]) -> dict[int, Array] | None:
    """None for any block that is not regular, or whose wanted cells are long or hold quotes of their own."""
    # The padding lets a window of any cell's length start at the last cell.
    written = np.frombuffer(text + bytes(LONGEST_VALUE), np.uint8)
    ends = _ends_of_cells(written, ord(separator), has_quotes=b'"' in text)
    if ends is None or not len(ends) or len(ends) % width:
        return None
    is_line_end = (written[ends] == _LINE_END).reshape(-1, width)
    if not is_line_end[:, -1].all() or np.count_nonzero(is_line_end) != len(is_line_end):
        return None
    line_starts = np.r_[0, ends[width - 1 : -1 : width] + 1]
    columns = {j: _cells(written, ends[j - 1 :: width] + 1 if j else line_starts, ends[j::width]) for j in wanted}
    found = {j: cells for j, cells in columns.items() if cells is not None}
    return found if len(found) == len(wanted) else None


def _ends_of_cells(written: Array, separator: int, has_quotes: bool) -> Array | None:
    """Where the line ends are, and the separators that are outside quotes."""
    is_end = (written == separator) | (written == _LINE_END)
    if not has_quotes:
        return np.flatnonzero(is_end)
    places = np.flatnonzero(is_end | (written == _QUOTE))
    marks = written[places]
    is_quote = marks == _QUOTE
    is_inside = np.logical_xor.accumulate(is_quote)
    # A quote opens only at the start of a cell, or straight after one that seemed to close, as in "say ""no""".
    follows_a_mark = np.diff(places, prepend=-1) == 1
    if (is_inside & ((marks == _LINE_END) | (is_quote & ~follows_a_mark))).any():
        return None
    return places[~(is_inside | is_quote)]


def _cells(written: Array, starts: Array, ends: Array) -> Array | None:
    is_quoted = written[starts] == _QUOTE
    if (is_quoted & (written[ends - 1] != _QUOTE)).any():
        return None
    starts, lengths = starts + is_quoted, ends - starts - 2 * is_quoted
    longest = max(int(lengths.max()), 1)
    if longest > LONGEST_VALUE:
        return None
    cells = sliding_window_view(written, longest)[starts]
    if lengths.min() < longest:
        # Row n of this table has n ones, and so keeps a cell of that length.
        cells *= np.tri(longest + 1, longest, -1, np.uint8).take(lengths, axis=0)
    return None if (cells == _QUOTE).any() else cells.view(f"S{longest}").ravel()
