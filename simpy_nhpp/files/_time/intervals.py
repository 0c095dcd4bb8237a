"""Step 4 for labels such as 6AM-7AM, 9-10am, 09:00 to 09:30, or 0-60."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from .._table.cells import RANGE, column_of, kind
from .._table.table import Table
from .moments import Moments
from .stamps import DAY, MINUTE, SECOND, read_text

_HALF = re.compile(r"[ap]\.?m\.?$", re.IGNORECASE)
# Intervals are whole multiples of five minutes or seconds, so one that ends on a 4 or a 9 includes that last one.
_ROUND = 5


def labelled_intervals(table: Table, j: int) -> Moments:
    codes, labels = table.codes(j)
    problem = "is not an interval such as 09:00-10:00"
    table.refuse(np.array([*(kind(label) != "range" for label in labels), False])[codes], j, problem)
    # The last pair is for the missing cells, whose code is -1.
    pairs = [*([end.strip() for end in RANGE.split(label)] for label in labels), ["", ""]]
    table.refuse(np.array([len(pair) != 2 for pair in pairs])[codes], j, problem)
    if all(kind(end) != "time" for pair in pairs for end in pair):
        starts, ends = np.array([[float(end.replace(",", ".") or "nan") for end in pair] for pair in pairs])[codes].T
        return Moments(starts, np.isnan(starts), False, ends=ends)
    borrowed = [_borrowed_half(first, last) for first, last in pairs]
    first = read_text(column_of([pair[0] + half for pair, half in zip(pairs, borrowed)]))
    last = read_text(column_of([pair[1] for pair in pairs]))
    table.refuse((first.unreadable | first.impossible | last.unreadable | last.impossible)[codes], j, problem)
    # In 11-12PM, the 11 is in the morning.
    is_other_half = np.array(list(map(bool, borrowed))) & ((last.clock - first.clock) % DAY > DAY // 2)
    starts = (first.clock + is_other_half * (DAY // 2)) % DAY
    return past_midnight(Moments(starts[codes], codes < 0, True, ends=last.clock[codes]))


def _borrowed_half(first: str, last: str) -> str:
    """In 9-10am, the am is the 9's too."""
    half = _HALF.search(last)
    return half[0] if half and not _HALF.search(first) else ""


def past_midnight(moments: Moments) -> Moments:
    """With each end after its start."""
    if not moments.on_clock or moments.ends is None:
        return moments
    ends = moments.ends + DAY * (moments.ends <= moments.values)
    # 09:00-09:59 takes in the whole of its last minute, as 09:59:59 does its last second.
    for tick in (SECOND, MINUTE):
        if (ends[~moments.missing] // tick % _ROUND == _ROUND - 1).all() and (ends - moments.values > tick).all():
            return replace(moments, ends=ends + tick)
    return replace(moments, ends=ends)
