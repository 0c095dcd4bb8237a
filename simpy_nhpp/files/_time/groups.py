"""Which realization each row belongs to, where something other than its date says so."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._util.check import Array
from .moments import Timed


class Groups(NamedTuple):
    # The position of each row's label among the labels.
    codes: Array
    # None where the rows are all one group.
    labels: list[Any] | None


def groups_of(rows: Timed, column: int | None, *, with_dropped: bool = False) -> Groups:
    """With with_dropped, a label whose rows were all dropped is still a realization, with no arrivals."""
    table = rows.table
    if column is not None:
        labels = (rows.whole.table if with_dropped and rows.whole else table).labels(column)
        return Groups(table.groups(column, labels), labels)
    # With no dates to tell them apart, the days of several files would merge into one.
    if table.files and rows.moments.days is None:
        return Groups(table.file_of_each_row(), [name for name, _ in table.files])
    return Groups(np.broadcast_to(np.int32(0), len(table)), None)
