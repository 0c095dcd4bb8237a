"""Tables with a column for each time or each weekday, which become a row for each value."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from . import headings
from .cells import column_of, joined, kind
from .layout import HOURS, SURELY_HOURS
from .table import Table

_VALUES = ("number", "missing", "error")


class Across(NamedTuple):
    """Columns that each hold the values for one time or weekday, and what each stands for."""

    columns: list[int]
    labels: list[str]


class Long(NamedTuple):
    """The other columns keep their positions. These three are new."""

    table: Table
    # The number of the row that a value came from, what its column stood for, and the value.
    origin: int
    label: int
    value: int


def times_across(sample: Table) -> Across | None:
    return _clock_headings(sample) or _hour_headings(sample)


def _clock_headings(sample: Table) -> Across | None:
    """Date,09:00,09:30"""
    columns = [j for j, name in enumerate(sample.names) if kind(name) in ("time", "range")]
    return Across(columns, [sample.names[j] for j in columns]) if len(columns) > 1 else None


def _hour_headings(sample: Table) -> Across | None:
    """Date,8,9,10"""
    hours = {j: hour for j, name in enumerate(sample.names) if (hour := headings.hour(name)) is not None}
    others = {found for j, found in enumerate(sample.kinds) if j not in hours}
    if len(hours) < 2 or max(hours.values()) > HOURS or not all(sample.kinds[j] in _VALUES for j in hours):
        return None
    counts_up = all((after - before) % HOURS == 1 for before, after in pairwise(hours.values()))
    # Beside times, or on their own, a few numbered columns are more likely days or runs.
    are_hours = not others & {"time", "stamp", "range"} and (others & {"date", "text"} or len(hours) >= SURELY_HOURS)
    return Across(list(hours), [str(hour) for hour in hours.values()]) if counts_up and are_hours else None


def weekdays_across(sample: Table) -> Across | None:
    """Hour,Mon,Tue,Wed"""
    columns = [j for j in sample.of_kind(*_VALUES) if headings.weekday(sample.names[j]) is not None]
    return Across(columns, [sample.names[j] for j in columns]) if len(columns) > 1 else None


def stacked(table: Table, across: Across, label_name: str, value_name: str) -> Long:
    """Each new row still reports the line that it came from."""
    each, first = len(across.columns), len(table.names)
    origins = np.arange(len(table)).repeat(each)
    which = np.tile(np.arange(each), len(table))
    values = joined([table.columns[j] for j in across.columns])[which * len(table) + origins]
    columns = {j: cells[origins] for j, cells in table.columns.items() if j not in across.columns}
    columns |= {first: origins + 1, first + 1: column_of(across.labels)[which], first + 2: values}
    label_kinds = [kind(label) for label in across.labels]
    long = replace(
        table,
        names=(*table.names, "row", label_name, value_name),
        kinds=(*table.kinds, "number", max(label_kinds, key=label_kinds.count), "number"),
        columns=columns,
        rows=np.arange(len(origins)),
        place=lambda row: table.where(row // each),
        files=(),
    )
    return Long(long, first, first + 1, first + 2)
