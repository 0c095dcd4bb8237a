"""The quick way through a block in which each line is one row, with all of its cells.

Asked for some columns, pandas does not notice a row with too many cells, and asked for all, it takes three times as
long as this. Proving that a block is regular means finding its separators, and then the cells lie between them.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._util.check import Array
from .kinds import LONGEST_VALUE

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
        cells *= np.arange(longest) < lengths[:, None]
    return None if (cells == _QUOTE).any() else cells.view(f"S{longest}").ravel()
